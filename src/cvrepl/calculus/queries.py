"""Security properties (§2.7). A query is equal only to itself, in every game that keeps it."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import TypeAlias

import attrs

from cvrepl.calculus.symbols import Function, Kind
from cvrepl.calculus.terms import FALSE, App, Term, Var, Variable, conjuncts, subnodes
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
    shown = _shown([arg for premise in query.premises for arg in premise.args])
    return [variable for variable in query.universal if variable not in shown]


def sought_variables(query: Correspondence) -> list[Variable]:
    """The variables whose values one would have to search for, to tell whether a trace satisfies `query`."""
    used = _variables([arg for premise in query.premises for arg in premise.args])
    sought = _sought(query.conclusion, set(query.universal)) | (used & set(hidden_variables(query)))
    return [variable for variable in (*query.universal, *query.existential) if variable in sought]


def _sought(conclusion: Conclusion, known: set[Variable]) -> set[Variable]:
    while (more := _fixed(conclusion, known)) != known:
        known = more
    if isinstance(conclusion, (Both, Either)):
        return _sought(conclusion.left, known) | _sought(conclusion.right, known)
    return _variables(conclusion.args if isinstance(conclusion, EventAtom) else [conclusion]) - known


def _fixed(conclusion: Conclusion, known: set[Variable]) -> set[Variable]:
    """`known`, and the variables that `conclusion` lets one read off an event or off a value made of `known`."""
    if isinstance(conclusion, (Both, Either)):
        left, right = _fixed(conclusion.left, known), _fixed(conclusion.right, known)
        return left | right if isinstance(conclusion, Both) else left & right
    if isinstance(conclusion, EventAtom):
        return known | _shown(conclusion.args)
    equations = [one.args for one in conjuncts(conclusion) if isinstance(one, App) and one.function.kind is Kind.EQUAL]
    return known | _shown(side for sides in equations if any(_variables([s]) <= known for s in sides) for side in sides)


def _shown(terms: Iterable[Term]) -> set[Variable]:
    """The variables that `terms` have under `[data]` functions only."""
    shown, pending = set(), list(terms)
    while pending:
        term = pending.pop()
        if isinstance(term, Var):
            shown.add(term.variable)
        elif isinstance(term, App) and term.function.original.data:
            pending += term.args
    return shown


def _variables(terms: Iterable[Term]) -> set[Variable]:
    return {node.variable for term in terms for node in subnodes(term) if isinstance(node, Var)}


def is_injective(query: Correspondence) -> bool:
    return any(event.injective for event in event_atoms(query.conclusion))
