"""`global_dep_anal x` (§5.1.20). The analysis is with `simplify`, which also starts it on its own."""

from cvrepl.transforms.simplify.global_analysis import global_dep_anal

__all__ = ["global_dep_anal"]
