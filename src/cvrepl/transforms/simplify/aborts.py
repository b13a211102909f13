"""Which conditions of `find` may abort: the side conditions of §5.1.21."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import Branch, EventAbort, Find, If, Let, New, make_find
from cvrepl.calculus.queries import Correspondence
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import FALSE, Node, Term
from cvrepl.calculus.work import pulse
from cvrepl.transforms.choices import has_one_choice


def is_proved_unique(find: Find) -> bool:
    return (find.unique and find.event is None) or has_one_choice(find.branches)


def is_queried(game: Game, event: Function) -> bool:
    """Whether the non-unique `event` is still to be bounded here; if not, another branch of the proof bounds it."""
    return any(
        atom.event is event for query in game.queries if isinstance(query, Correspondence) for atom in query.premises
    )


def find_of(branches: tuple[Branch, ...], otherwise: Node, unique: bool, event: Function | None) -> Find:
    """A `find`, marked unique if its shape says so: it then stays unique when its branch is split."""
    if has_one_choice(branches):
        return make_find(branches, otherwise, True, None)
    return make_find(branches, otherwise, unique, event)


def may_abort(term: Node) -> bool:
    """Whether `term` contains an `event_abort`, or a `find[unique]` that could have several choices."""
    pulse(0)
    if term.simple:
        return False
    if isinstance(term, EventAbort) or (isinstance(term, Find) and term.unique and not has_one_choice(term.branches)):
        return True
    return any(may_abort(child) for child in term.children)


def may_raise_event(term: Node) -> bool:
    """Whether `term` may abort in a trace that counts: by `event_abort` or by an unproved `find[unique]`."""
    pulse(0)
    if term.simple:
        return False
    if isinstance(term, EventAbort) or (isinstance(term, Find) and term.event is not None):
        return True
    return any(may_raise_event(child) for child in term.children)


def any_raises_event(branches: tuple[Branch, ...]) -> bool:
    return any(may_raise_event(branch.condition) for branch in branches)


def is_never_true(condition: Term) -> bool:
    """Whether every path through `condition` ends in `false` or aborts."""
    if isinstance(condition, (New, Branch)):
        return is_never_true(condition.body)
    if isinstance(condition, (If, Let)):
        return is_never_true(condition.body) and (condition.otherwise is None or is_never_true(condition.otherwise))
    if isinstance(condition, Find):
        return all(is_never_true(child) for child in condition.children)
    return condition is FALSE or isinstance(condition, EventAbort)
