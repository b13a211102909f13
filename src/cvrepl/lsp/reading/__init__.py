"""What the text alone tells: its errors, its names and its commands."""
