"""Guessing a value or a branch (§5.1.18, §5.1.19)."""
