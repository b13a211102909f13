"""The search for a proof: clean-up, advice and `auto`. A fault here can lose a proof, never make a false one."""
