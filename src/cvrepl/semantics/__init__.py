"""The semantics of §2.4 as an interpreter. It shares no reasoning with the prover, so it can test it."""
