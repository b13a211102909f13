"""From text to a checked model, and from a game to text. Trusted."""
