"""The query is `e ==> e' || leaked`, and no assumption allows for the leak.

Before `e`, look for an earlier `e'` or `leaked`, and abort with a new event if there is none. That event ends the run,
so `success simplify` then knows that the key has not leaked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Event
from cvrepl.calculus.queries import Conclusion, Correspondence, Either, EventAtom, event_atoms
from cvrepl.calculus.substitution import at_indices, substitute
from cvrepl.calculus.terms import TRUE, Index, Term, Var, Variable, conjunction, make_equal
from cvrepl.calculus.usage import cells
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, body_of, branch_text, variables_in
from cvrepl.strategy.search.recipes import corruption, guessing
from cvrepl.strategy.search.recipes.guessing import Guess
from cvrepl.strategy.search.recipes.pruning import focus, prune
from cvrepl.strategy.search.recipes.splitting import insert_all
from cvrepl.strategy.search.script import Player
from cvrepl.syntax.print.printer import show_query, show_term

MOST_PLACES = 4


def _alternatives(conclusion: Conclusion) -> list[EventAtom]:
    """An event for each way in which `conclusion` can hold."""
    if isinstance(conclusion, Either):
        return _alternatives(conclusion.left) + _alternatives(conclusion.right)
    return event_atoms(conclusion)[:1]


def _places(reading: Reading, atom: EventAtom) -> list[tuple[Point, tuple[Term, ...]]]:
    """Where the event is executed, with its arguments."""
    found = [(point, point.node) for point in reading.all(Event)]
    return [
        (at, node.call.args[1:]) for at, node in found if isinstance(node, Event) and node.call.function is atom.event
    ]


def partner_branch(writer: Writer, flag: Variable, own: tuple[Index, ...], tests: Sequence[tuple[Term, Term]]) -> str:
    """The branch that finds a copy, by its indices `own`, that has set `flag` and has the second term of each test."""
    fresh = writer.indices(own)
    tests = [(ours, at_indices(theirs, own, fresh)) for ours, theirs in tests]
    tests = [(ours, theirs) for ours, theirs in tests if ours is not theirs]
    needed = [at_indices(flag.term, own, fresh), *[cell for _, theirs in tests for cell in cells(theirs)]]
    condition = conjunction(make_equal(theirs, ours) for ours, theirs in tests)
    return branch_text(fresh, needed, None if condition is TRUE else condition)


def _check(reading: Reading, query: Correspondence, flags: list[Variable], place: int, event: str) -> tuple[Point, str]:
    """The test before the premise number `place`. `flags` has a variable for each place of each alternative."""
    point, arguments = _places(reading, query.premises[0])[place]
    pairs = list(zip(query.premises[0].args, arguments, strict=True))
    values: dict[Term, Term] = {written: actual for written, actual in pairs if isinstance(written, Var)}
    guard = conjunction(make_equal(actual, written) for written, actual in pairs if not cells(written))
    writer, branches, remaining = Writer(reading.game), [], iter(flags)
    for atom in _alternatives(query.conclusion):
        for there, theirs in _places(reading, atom):
            tests = [
                (substitute(written, values), actual)
                for written, actual in zip(atom.args, theirs, strict=True)
                if all(cell in values for cell in cells(written))
            ]
            # The event may be another party's, if it has a value of its party where the claim has something else.
            foreign = any(
                ours is not other and reading.in_scope(other, point) and any(one.indices for one in variables_in(other))
                for ours, other in tests
            )
            own = tuple(index for index in there.indices if foreign or index not in point.indices)
            branches.append(partner_branch(writer, next(remaining), own, tests))
    text = f"find {' orfind '.join(branches)} else event_abort {event}"
    return point, text if guard is TRUE else f"if {show_term(guard)} then {text}"


def flagged(player: Player, places: Sequence[tuple[Point, str]]) -> list[Variable]:
    """Define a new variable before each of these places, with a name like that; empty if one fails."""
    writer = Writer(player.game)
    names = [writer.name(stem) for _, stem in places]
    insert_all(player, [(point, f"let {name} = true in") for (point, _), name in zip(places, names, strict=True)])
    variables = player.game.variables
    return [variables[name] for name in names] if all(name in variables for name in names) else []


def _introduce(player: Player, query: Correspondence) -> bool:
    """Leaves only the new event active, if `query` follows from it."""
    reading, known = Reading(player.game), player.game.queries
    events = [(atom, point) for atom in _alternatives(query.conclusion) for point, _ in _places(reading, atom)]
    flags = flagged(player, [(body_of(point), f"{atom.event.name}_done") for atom, point in events])
    if not flags:
        return False
    reading, event = Reading(player.game), Writer(player.game).name("forged")
    count = len(_places(reading, query.premises[0]))
    if not insert_all(player, [_check(reading, query, flags, place, event) for place in range(count)]):
        return False
    player.run("success")
    added = [one for one in player.game.queries if one not in known]
    return bool(added) and (query in player.game.queries or focus(player, added[0]))


def _abort(player: Player, query: Correspondence, choice: Guess | None) -> bool:
    if not _introduce(player, query):
        return False
    if choice is None:
        prune(player)
    return choice is None or guessing.guess(player, query, choice)


def _move(query: Correspondence, choice: Guess | None, cost: float) -> Move:
    return Move(
        f"abort, {choice or 'no guess'}, for {show_query(query)}", partial(_abort, query=query, choice=choice), cost
    )


def _queries(position: Position) -> Iterator[Correspondence]:
    for query in position.game.queries:
        if isinstance(query, Correspondence) and query not in position.dropped and len(query.premises) == 1:
            atoms = [*query.premises, *_alternatives(query.conclusion)]
            if len(atoms) > 1 and all(0 < len(_places(position.reading, atom)) <= MOST_PLACES for atom in atoms):
                yield query


def needed(position: Position) -> Iterator[Move]:
    """Before any assumption, where a claim has an exception and a key leaks."""
    queries = [query for query in _queries(position) if len(_alternatives(query.conclusion)) > 1]
    if queries and corruption.is_untouched(position) and corruption.has_bare_leak(position):
        for query in queries:
            likely = guessing.called_for(position, guessing.claims(position.reading, query))
            yield _move(query, likely[0] if likely else None, 0)._replace(doubt=0.3)


def moves(position: Position) -> Iterator[Move]:
    for query in _queries(position):
        places = guessing.claims(position.reading, query)
        # With nested replications, the outer one is over keys.
        usual = [Guess(0), None, Guess(1)] if len(guessing.replications(places)) > 1 else [None, Guess(0)]
        for choice in dict.fromkeys([*guessing.called_for(position, places), *usual]):
            yield _move(query, choice, 1.5 * (len(_alternatives(query.conclusion)) == 1))
