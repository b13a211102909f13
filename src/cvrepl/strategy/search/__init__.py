"""The proof search: a best-first search over commands, whose moves come from the recipes in `recipes/`.

It is untrusted. It only writes commands, which a session runs through the kernel as it runs a user's.
"""
