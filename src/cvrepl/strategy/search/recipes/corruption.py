"""A key reaches an output. A `[manual]` assumption that can give the key away then serves as the usual one would."""

from __future__ import annotations

from cvrepl.calculus.terms import App, Var
from cvrepl.strategy.search.openings import Opening
from cvrepl.strategy.search.reading import Reading


def is_revealed(reading: Reading, opening: Opening) -> bool:
    """Whether an output has a key of `opening`, bare or under a function that the assumption has no oracle for."""
    for field in reading.sent:
        derived = isinstance(field, App) and len(field.args) == 1 and field.function not in opening.tool.heads
        key = field.children[0] if derived else field
        if isinstance(key, Var) and key.variable in opening.variables:
            return True
    return False
