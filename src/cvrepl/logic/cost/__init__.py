"""What a step costs: its collisions, counts, runtimes and lengths."""
