"""What a `find` may do besides choosing a branch, and the cost of changing how it chooses."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import ZERO, EpsFind, Poly, atom, count, product
from cvrepl.calculus.processes import Branch, EventAbort, Find, Get
from cvrepl.calculus.queries import Unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import Index, Node, subnodes


def has_one_choice(branches: tuple[Branch, ...]) -> bool:
    """Whether a `find` with these branches is unique on the face of it."""
    return len(branches) == 1 and not branches[0].indices


def pending_events(game: Game) -> frozenset[Function]:
    """The events whose probability is still to be bounded. A `find[unique?e]` with another `e` counts as proved."""
    return frozenset(query.event for query in game.queries if isinstance(query, Unreachable))


def may_raise_event(term: Node, pending: frozenset[Function]) -> bool:
    """Whether `term` holds an `event_abort`, or a `find` or `get` that is not yet proved unique."""
    return not term.simple and any(
        isinstance(node, EventAbort) or (isinstance(node, (Find, Get)) and node.event in pending)
        for node in subnodes(term)
    )


def choice_bias(indices: tuple[Index, ...], settings: Settings) -> Poly:
    """`eps_find` for each run of a `find` under `indices`, unless small probabilities are ignored."""
    if settings.ignore_small_times > 0:
        return ZERO
    return product([count(index.param) for index in indices]) * atom(EpsFind())
