"""The adversary names a party, and the claim is only about some of the names. Test for those as soon as it is known."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cvrepl.calculus.points import walk
from cvrepl.calculus.queries import Correspondence
from cvrepl.calculus.symbols import BITSTRING, BOOL
from cvrepl.calculus.terms import App, Term, Var, Variable, subnodes
from cvrepl.strategy.search.openings import Opening
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, body_of, is_comparison, is_constant, variables_in
from cvrepl.strategy.search.recipes.splitting import Insertion, insert_all, split
from cvrepl.strategy.search.script import Player, at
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


def _cases(position: Position) -> Iterator[tuple[Variable, list[Term]]]:
    """Each input that may be a name, with the names to set apart."""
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
                yield variable, list(dict.fromkeys(fitting))[:MOST_NAMES]
                break


def _insertion(position: Position, variable: Variable, names: list[Term]) -> Insertion:
    tests = [f"if {variable.name} = {show_term(name)} then" for name in names]
    return body_of(position.game.definitions[variable][0]), " else ".join(tests)


def _derive_once(player: Player, cases: dict[App, list[Term]]) -> None:
    """`cases` has calls on a key and an input, and the names that this input has been tested for."""
    writer, definitions = Writer(player.game), player.game.definitions
    terms = {call.rebuild((call.args[0], name)) for call, names in cases.items() for name in names}
    shared = {term: writer.name("derived") for term in sorted(terms, key=show_term)}
    lets = [(term, f"let {name} = {show_term(term)} in") for term, name in shared.items()]
    insert_all(player, [(body_of(definitions[variables_in(term)[0]][0]), text) for term, text in lets])
    points = [point for site in Reading(player.game).sites for point in walk(site, into_simple=True)]
    for point in reversed(points):
        if isinstance(call := point.node, App) and call in cases:
            names = [shared[call.rebuild((call.args[0], name))] for name in cases[call]]
            any(player.run(f'replace {at(point)} "{name}"') for name in names)


def needed(position: Position, openings: Sequence[Opening]) -> Iterator[Move]:
    """Keys are derived from names. Before the table is made, derive those of the known names once."""
    keys = [opening.key.term for opening in openings if opening.key]
    known = {} if position.used("identities") else dict(_cases(position))
    cases = {
        call: names
        for call in position.reading.applications
        if call.function in openings[0].tool.heads and len(call.args) == 2 and call.args[0] in keys
        for variable, names in known.items()
        if call.args[1] is variable.term and all(map(is_constant, names))
    }
    tested = [one for one in known if any(call.args[1] is one.term for call in cases)]

    def play(player: Player) -> bool:
        if not split([_insertion(position, one, known[one]) for one in tested]).play(player):
            return False
        if all(one in player.game.definitions for call in cases for one in variables_in(call)):
            _derive_once(player, cases)
        return True

    if len(cases) > 1:
        yield Move("derive the keys of the known names once", play, doubt=0.5)


def moves(position: Position) -> Iterator[Move]:
    insertions = [] if position.used("identities") else [_insertion(position, *case) for case in _cases(position)]
    if 1 < len(insertions) <= 4:
        yield split(insertions)
    for insertion in insertions:
        yield split([insertion], 0.5 * (len(insertions) > 1))
