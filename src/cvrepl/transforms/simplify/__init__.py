"""`simplify` (§5.1.21)."""

from cvrepl.transforms.simplify.driver import simplify, simplify_nonexpanded, simplify_steps

__all__ = ["simplify", "simplify_nonexpanded", "simplify_steps"]
