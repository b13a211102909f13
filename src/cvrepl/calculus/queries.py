"""Security properties (§2.7). A query is equal only to itself, in every game that keeps it."""

from __future__ import annotations

from enum import Enum
from typing import TypeAlias

import attrs

from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import FALSE, App, Term, Var, Variable
from cvrepl.calculus.values import frozen


@frozen(eq=False)
class Query:
    """`public` are the variables that the adversary may read: `public_vars`."""

    public: tuple[Variable, ...] = attrs.field(default=(), kw_only=True)


class Notion(Enum):
    REAL_OR_RANDOM = "real_or_random"
    REACHABILITY = "reachability"
    BIT = "bit"


@frozen(eq=False)
class Secrecy(Query):
    variable: Variable
    notion: Notion = Notion.REAL_OR_RANDOM
    one_session: bool = False


@frozen
class EventAtom:
    """`event(e(args))` or `inj-event(e(args))`; `args` leaves out the hidden tuple of indices."""

    event: Function
    args: tuple[Term, ...] = ()
    injective: bool = False


@frozen
class Both:
    left: Conclusion
    right: Conclusion


@frozen
class Either:
    left: Conclusion
    right: Conclusion


Conclusion: TypeAlias = EventAtom | Both | Either | Term


@frozen(eq=False)
class Correspondence(Query):
    """`forall universal; premises ==> exists existential; conclusion`."""

    premises: tuple[EventAtom, ...]
    conclusion: Conclusion = FALSE
    universal: tuple[Variable, ...] = ()
    existential: tuple[Variable, ...] = ()


@frozen(eq=False)
class Unreachable(Correspondence):
    """`event(e) ==> false` for an event that the proof introduced: a Shoup event or a non-unique one (§2.7.4)."""

    non_unique: bool = False

    @property
    def event(self) -> Function:
        return self.premises[0].event


@frozen(eq=False)
class Indistinguishability(Query):
    """The two sides of an `equivalence` or a `query_equiv` are indistinguishable (§2.7.5).

    A `query_equiv` claims it only `up_to_events`: until its right side aborts with an event (§2.7.6).
    """

    up_to_events: bool = False


@frozen(eq=False)
class NoQuery(Query):
    """The model has no query: the proof bounds the distance to its final game."""


def unreachable(event: Function, public: tuple[Variable, ...], *, non_unique: bool = False) -> Unreachable:
    """The query that a step adds with the new event `event`."""
    return Unreachable((EventAtom(event),), non_unique=non_unique, public=public)


def event_atoms(conclusion: Conclusion) -> list[EventAtom]:
    if isinstance(conclusion, (Both, Either)):
        return event_atoms(conclusion.left) + event_atoms(conclusion.right)
    return [conclusion] if isinstance(conclusion, EventAtom) else []


def hidden_variables(query: Correspondence) -> list[Variable]:
    """The universal variables whose values cannot be read off the events, such as `x` in `event(e(hash(x)))`."""
    shown, pending = set(), [arg for premise in query.premises for arg in premise.args]
    while pending:
        term = pending.pop()
        if isinstance(term, Var):
            shown.add(term.variable)
        elif isinstance(term, App) and term.function.original.data:
            pending += term.args
    return [variable for variable in query.universal if variable not in shown]


def is_injective(query: Correspondence) -> bool:
    return any(event.injective for event in event_atoms(query.conclusion))
