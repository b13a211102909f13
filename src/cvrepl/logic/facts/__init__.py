"""What is known at each point of a game (§3.2)."""
