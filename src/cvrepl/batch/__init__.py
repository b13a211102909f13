"""Proves many models, each in a process of its own, here or on a cluster."""

CHILD_FLAG = "--child-of-batch"
"""Tells `cvrepl prove` to take an order and give an answer, as `child.py` describes."""
