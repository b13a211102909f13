"""The syntactic transformations (§5.1.1-14)."""
