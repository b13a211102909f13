"""The adversary names a party, and the claim is only about some of the names. Test for those as soon as it is known."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.queries import Correspondence
from cvrepl.calculus.symbols import BITSTRING, BOOL
from cvrepl.calculus.terms import Term, Var, Variable, subnodes
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, body_of, is_comparison, is_constant, variables_in
from cvrepl.strategy.search.recipes.splitting import Insertion, split
from cvrepl.syntax.print.printer import show_term

MOST_NAMES = 2


def _names(reading: Reading, variable: Variable | None = None) -> list[Term]:
    """The honest values that are compared with `variable`, or with any input."""
    found = []
    for call in filter(is_comparison, reading.applications):
        for given, name in (call.args, call.args[::-1]):
            is_input = isinstance(given, Var) and given.variable in reading.received
            inside = variables_in(reading.value(name))
            if is_input and (variable is None or given is variable.term) and not reading.received.keys() & set(inside):
                # What a keyed function gives is a tag to verify, not a name.
                found += [name] if isinstance(name, Var) or len(inside) < 2 else []
    return found


def _insertions(position: Position) -> Iterator[Insertion]:
    reading, first = position.reading, Reading(position.start.proof.game)
    queries = [query for query in position.game.queries if isinstance(query, Correspondence)]
    claimed = [one for query in queries for event in query.premises for arg in event.args for one in subnodes(arg)]
    named = [*filter(is_constant, claimed), *_names(reading)]
    for variable in reading.received:
        definitions = position.game.definitions[variable]
        body = body_of(definitions[0])
        tested = any(is_comparison(test) and variable.term in test.children for test in body.node.children[:1])
        if len(definitions) > 1 or tested or variable.type in (BOOL, BITSTRING):
            continue
        for names in (_names(first, variable), named):
            fitting = [name for name in names if name.type is variable.type and reading.in_scope(name, body)]
            if fitting:
                tests = [f"if {variable.name} = {show_term(name)} then" for name in dict.fromkeys(fitting)]
                yield body, " else ".join(tests[:MOST_NAMES])
                break


def moves(position: Position) -> Iterator[Move]:
    insertions = [] if position.used("identities") else list(_insertions(position))
    if 1 < len(insertions) <= 4:
        yield split(insertions)
    for insertion in insertions:
        yield split([insertion], 0.5 * (len(insertions) > 1))
