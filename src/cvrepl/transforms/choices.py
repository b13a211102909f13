"""What a `find` may do besides choosing a branch, and the cost of changing how it chooses."""

from __future__ import annotations

from cvrepl.calculus.probability import ZERO, EpsFind, Poly, atom, count, product
from cvrepl.calculus.processes import Branch, EventAbort, Find, Get
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import Index, Node, subnodes


def has_one_choice(branches: tuple[Branch, ...]) -> bool:
    """Whether a `find` with these branches is unique on the face of it."""
    return len(branches) == 1 and not branches[0].indices


def may_abort(term: Node) -> bool:
    """Whether `term` holds an `event_abort`, or a `find` or `get` that is not yet proved unique."""
    return not term.simple and any(
        isinstance(node, EventAbort) or (isinstance(node, (Find, Get)) and node.event is not None)
        for node in subnodes(term)
    )


def choice_bias(indices: tuple[Index, ...], settings: Settings) -> Poly:
    """`eps_find` for each run of a `find` under `indices`, unless small probabilities are ignored."""
    if settings.ignore_small_times > 0:
        return ZERO
    return product([count(index.param) for index in indices]) * atom(EpsFind())
