"""From games, queries and formulas to text."""
