"""What the user imposes on a mapping."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cvrepl.calculus.assumptions import Equivalence, Group, Oracle
from cvrepl.calculus.symbols import Channel
from cvrepl.calculus.terms import Variable
from cvrepl.calculus.values import frozen


@frozen
class Choices:
    """Variables of the game, each with the name of a random or None, and occurrences, each with that of an oracle.

    Under `only_variables` or `only_terms`, the search adds none of its own.
    """

    variables: tuple[tuple[Variable, str | None], ...] = ()
    terms: tuple[tuple[int, str], ...] = ()
    only_variables: bool = False
    only_terms: bool = False


def choices_error(equivalence: Equivalence, choices: Choices) -> str | None:
    """Why `choices` does not fit the names and the types of `equivalence`."""
    members = list(_members(equivalence.left))
    randoms = {random.name: random for group in members if isinstance(group, Group) for random in group.randoms}
    oracles = [oracle.name for oracle in oracle_names(equivalence.left)]
    given: dict[Variable, str] = {}
    for variable, name in choices.variables:
        if name is None:
            continue
        if name not in randoms:
            return f"the equivalence has no random called {name}; it has {', '.join(randoms) or 'none'}"
        if randoms[name].type is not variable.type:
            return f"{variable} has type {variable.type}, but {name} has type {randoms[name].type}"
        if given.setdefault(variable, name) != name:
            return f"{variable} is mapped to both {given[variable]} and {name}"
    chosen: dict[int, str] = {}
    for occurrence, name in choices.terms:
        if name not in oracles:
            return f"the equivalence has no oracle called {name}; it has {', '.join(oracles)}"
        if chosen.setdefault(occurrence, name) != name:
            return f"the term at {occurrence} is mapped to both {chosen[occurrence]} and {name}"
    return None


def oracle_names(groups: Sequence[Group]) -> list[Channel]:
    return [member.name for member in _members(groups) if isinstance(member, Oracle)]


def _members(members: Sequence[Group | Oracle]) -> Iterator[Group | Oracle]:
    for member in members:
        yield member
        if isinstance(member, Group):
            yield from _members(member.members)
