"""The criteria of `success` (§4): what proves each kind of query in a game."""
