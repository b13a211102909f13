"""Facts, rewriting, the equational prover and collision elimination (§3)."""
