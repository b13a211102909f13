"""The calculus of §2: symbols, terms, processes, games, queries and probabilities. Trusted."""
