"""The proof tree, and the bound of each query from it (§2.7.4)."""
