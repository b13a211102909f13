from cvrepl.strategy import crypto as search
from cvrepl.transforms.crypto.step import crypto


def apply(game, settings, equivalence, choices):
    """Search for a mapping and run the transformation on it, outside any proof."""
    return search.apply(
        game, settings, equivalence, choices, lambda mapping, unmapped: crypto(game, settings, mapping, "", unmapped)
    )
