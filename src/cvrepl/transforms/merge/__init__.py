"""Merging branches and arrays (§5.1.15, §5.1.16)."""
