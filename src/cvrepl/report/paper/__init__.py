"""A proof as a short LaTeX paper: a theorem, the first game, and what changes at each hop."""
