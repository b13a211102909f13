"""Finds the query of a game that the text of a `focus` command means."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cvrepl.calculus.queries import Both, Conclusion, Correspondence, Either, EventAtom, Query, Secrecy, Unreachable
from cvrepl.calculus.terms import App, Var, Variable
from cvrepl.kernel.tree import Proof


def _shape(part: Conclusion, numbers: dict[Variable, int]) -> object:
    """`part` with its quantified variables numbered in the order in which they appear."""
    if isinstance(part, (Both, Either)):
        return type(part), _shape(part.left, numbers), _shape(part.right, numbers)
    if isinstance(part, EventAtom):
        return part.event.name, part.injective, [_shape(arg, numbers) for arg in part.args]
    if isinstance(part, App):
        return part.function, [_shape(arg, numbers) for arg in part.args]
    if isinstance(part, Var):
        return numbers.setdefault(part.variable, len(numbers)), part.variable.type
    return part


def _claim(query: Query) -> object:
    """What `query` says, apart from its public variables and the names of its quantified ones."""
    if isinstance(query, Secrecy):
        return query.variable.name, query.notion, query.one_session
    if isinstance(query, Correspondence):
        numbers: dict[Variable, int] = {}
        return [_shape(part, numbers) for part in (*query.premises, query.conclusion)]
    return type(query)


def same_queries(written: Query, among: Sequence[Query]) -> list[Query]:
    """The queries that `written` means. It may leave out their public variables."""
    alike = [query for query in among if _claim(query) == _claim(written)]
    names = {variable.name for variable in written.public}
    exact = [query for query in alike if {variable.name for variable in query.public} == names]
    return exact or [query for query in alike if names <= {variable.name for variable in query.public}]


def queries_by_name(named: Mapping[str, tuple[Query, ...]], proof: Proof) -> dict[str, list[Query]]:
    """The active queries that each name stands for: one of the model, or that of an event that the proof has added."""
    result = {one.event.name: list[Query]([one]) for one in proof.game.queries if isinstance(one, Unreachable)}
    for name, queries in named.items():
        for snapshot in proof.current.path()[1:]:  # a guess puts other queries in their place
            images = [one for query in queries if query in snapshot.images for one in snapshot.images[query].queries]
            queries = tuple(one for one in images if not isinstance(one, Unreachable))
        result[name] = [query for query in proof.game.queries if query in queries]
    return result
