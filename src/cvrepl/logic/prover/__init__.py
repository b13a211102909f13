"""The equational prover (§3.3)."""
