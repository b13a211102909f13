"""Turns proofs and what commands return into text, JSON and LaTeX. Nothing here prints."""
