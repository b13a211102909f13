"""The adversary names a party, and the claim is only about some of the names. Test for those as soon as it is known."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.queries import Correspondence
from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import Term, Variable, subnodes
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, body_of, is_comparison, is_constant
from cvrepl.strategy.search.recipes.splitting import Insertion, split
from cvrepl.syntax.print.printer import show_term

MOST_NAMES = 2


def _compared_constants(reading: Reading, variable: Variable | None = None) -> list[Term]:
    """The constants that are compared with `variable`, or with anything."""
    tests = [call for call in reading.applications if is_comparison(call)]
    tests = [call for call in tests if variable is None or variable.term in call.args]
    return [side for call in tests for side in call.args if is_constant(side) and side.type is not BOOL]


def _insertions(position: Position) -> Iterator[Insertion]:
    reading, first = position.reading, Reading(position.start.proof.game)
    queries = [query for query in position.game.queries if isinstance(query, Correspondence)]
    claimed = [one for query in queries for event in query.premises for arg in event.args for one in subnodes(arg)]
    named = [*filter(is_constant, claimed), *_compared_constants(reading)]
    for variable in reading.received:
        definitions = position.game.definitions[variable]
        body = body_of(definitions[0])
        names = _compared_constants(first, variable) or [one for one in named if one.type is variable.type]
        tested = body.node.children and is_comparison(test := body.node.children[0]) and variable.term in test.children
        if names and len(definitions) == 1 and not tested and not variable.type.name.startswith("bitstring"):
            tests = [f"if {variable.name} = {show_term(name)} then" for name in dict.fromkeys(names)]
            yield body, " else ".join(tests[:MOST_NAMES])


def moves(position: Position) -> Iterator[Move]:
    insertions = [] if position.used("identities") else list(_insertions(position))
    if 1 < len(insertions) <= 4:
        yield split(insertions)
    for insertion in insertions:
        yield split([insertion], 0.5 * (len(insertions) > 1))
