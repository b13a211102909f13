"""The query is `e ==> e' || leaked`, and no assumption allows for the leak.

Before `e`, look for an earlier `e'` or `leaked`, and abort with a new event if there is none. That event ends the run,
so `success simplify` then knows that the key has not leaked.
"""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Event
from cvrepl.calculus.queries import Conclusion, Correspondence, Either, EventAtom, event_atoms
from cvrepl.calculus.substitution import at_indices, substitute
from cvrepl.calculus.terms import TRUE, Term, Var, conjunction, make_equal
from cvrepl.calculus.usage import cells
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, Writer, body_of, branch_text
from cvrepl.strategy.search.recipes import guessing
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


def _check(reading: Reading, query: Correspondence, flags: list[str], place: int, event: str) -> tuple[Point, str]:
    """The test before the premise number `place`. `flags` has a variable for each place of each alternative."""
    point, arguments = _places(reading, query.premises[0])[place]
    pairs = list(zip(query.premises[0].args, arguments, strict=True))
    values: dict[Term, Term] = {written: actual for written, actual in pairs if isinstance(written, Var)}
    guard = conjunction(make_equal(actual, written) for written, actual in pairs if not cells(written))
    writer, branches, names = Writer(reading.game), [], iter(flags)
    for atom in _alternatives(query.conclusion):
        for there, theirs in _places(reading, atom):
            own = tuple(index for index in there.indices if index not in point.indices)
            fresh = writer.indices(own)
            tests = [
                (substitute(written, values), at_indices(actual, own, fresh))
                for written, actual in zip(atom.args, theirs, strict=True)
                if all(cell in values for cell in cells(written))
            ]
            tests = [(ours, other) for ours, other in tests if ours is not other]
            needed = [at_indices(reading.game.variables[next(names)].term, own, fresh)]
            needed += [cell for _, other in tests for cell in cells(other)]
            condition = conjunction(make_equal(other, ours) for ours, other in tests)
            branches.append(branch_text(fresh, needed, None if condition is TRUE else condition))
    text = f"find {' orfind '.join(branches)} else event_abort {event}"
    return point, text if guard is TRUE else f"if {show_term(guard)} then {text}"


def _introduce(player: Player, query: Correspondence) -> bool:
    """Leaves only the new event active, if `query` follows from it."""
    reading, writer = Reading(player.game), Writer(player.game)
    events = [(atom, point) for atom in _alternatives(query.conclusion) for point, _ in _places(reading, atom)]
    places, known = [point for _, point in events], player.game.queries
    flags = [writer.name(f"{atom.event.name}_done") for atom, _ in events]
    insert_all(player, [(body_of(point), f"let {flag} = true in") for point, flag in zip(places, flags, strict=True)])
    if not all(flag in player.game.variables for flag in flags):
        return False
    reading, event = Reading(player.game), writer.name("forged")
    count = len(_places(reading, query.premises[0]))
    if not insert_all(player, [_check(reading, query, flags, place, event) for place in range(count)]):
        return False
    player.run("success")
    added = [one for one in player.game.queries if one not in known]
    return bool(added) and (query in player.game.queries or focus(player, added[0]))


def moves(position: Position) -> Iterator[Move]:
    reading = position.reading
    for query in position.game.queries:
        if not isinstance(query, Correspondence) or query in position.dropped or len(query.premises) != 1:
            continue
        atoms = [*query.premises, *_alternatives(query.conclusion)]
        if len(atoms) == 1 or not all(0 < len(_places(reading, atom)) <= MOST_PLACES for atom in atoms):
            continue
        above = guessing.replications(reading, query)
        # With nested replications, the outer one is over keys.
        for depth in [0, None, 1] if len(above) > 1 else [None, 0]:

            def play(player: Player, query: Correspondence = query, depth: int | None = depth) -> bool:
                if not _introduce(player, query):
                    return False
                if depth is None:
                    prune(player)
                    return True
                replications = guessing.replications(Reading(player.game), query)
                return depth < len(replications) and guessing.guess(player, replications[depth])

            yield Move(f"abort, guessing {depth}, for {show_query(query)}", play, 1.5 * (len(atoms) == 2))
