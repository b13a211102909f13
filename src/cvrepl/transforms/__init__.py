"""The game transformations of §5, one module each."""
