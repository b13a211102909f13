"""The only way to a proof: `entry.apply` runs one of `rules`, and `bounds` reads the tree (§2.7.4)."""
