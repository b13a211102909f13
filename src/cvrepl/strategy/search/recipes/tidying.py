"""Steps that are cheap to try, and that `auto` leaves out: more simplification, and renamings."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

from cvrepl.calculus.points import Point, locate
from cvrepl.calculus.processes import Branch, If
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import Term, Variable, conjuncts
from cvrepl.strategy.search.position import Move, Position, commands
from cvrepl.strategy.search.reading import Reading, assigned, instruction_of, variables_in
from cvrepl.strategy.search.script import Player, at

MOST_RENAMED = 4
MOST_DEAD = 24
MOST_ROUNDS = 3


def _is_refuted(reading: Reading, test: Term, point: Point) -> bool:
    """Whether `point` is in the `else` of a test like `test`, on this copy's variables or on another's."""
    wanted = {one.name for one in variables_in(reading.value(test)) if one.type.param is None}
    return any(
        isinstance(one.node, If) and wanted == {v.name for v in variables_in(reading.value(one.node.condition))}
        for one in reading.all(If)
    )


def _without_dead_branches(player: Player) -> bool:
    """`simplify` leaves some branches that are never taken, as scripts rely on them. `replace` sees through them."""
    reading = Reading(player.game)
    conditions = [point.children()[-2] for point in reading.all(Branch)]
    suspects = [one for one in conditions if any(_is_refuted(reading, test, one) for test in conjuncts(one.node))]
    replaced = [player.run(f'replace {at(one)} "false"') for one in suspects[:MOST_DEAD][::-1]]
    return any(replaced) and player.run("simplify")


def inline(player: Player) -> bool:
    """Remove every assignment that can be, so that two games differ only in what they do."""
    for variable, points in player.game.definitions.items():
        if len(points) > 1 and any(assigned(one.node) for one in points) and player.game.has_array_access(variable):
            player.run(f"SArename {variable.name}")
    game = player.game
    variables = [one for one, points in game.definitions.items() if all(assigned(point.node) for point in points)]
    names = [one.name for one in variables if one not in game.public_variables and one.type.param is None]
    if not names or not player.run(f"remove_assign binder {' '.join(names)}"):
        return False
    player.run("simplify")
    player.run("remove_assign useless")
    return True


def _simplify_further(player: Player) -> bool:
    """`simplify` stops after a few passes, and a merge may give it more to do."""
    return sum(takewhile(bool, (player.run("all_simplify") for _ in range(MOST_ROUNDS)))) > 0


def _ambiguous(position: Position) -> list[Variable]:
    """The variables with several definitions that a failure is about: at its place, or in a `find` above it."""
    game, found = position.game, []
    for failure in position.failures:
        point = None if failure.occurrence is None else locate(game.process, failure.occurrence)
        if point is not None:
            point = instruction_of(point)
            terms = [child for child in point.node.children if child.simple]
            terms += [cell for one in point.ancestors() if isinstance(one.node, Branch) for cell in one.node.defined]
            found += [one for term in terms for one in variables_in(term) if one.type.param is None]
    return [
        one
        for one in dict.fromkeys(found)
        if len(game.definitions.get(one, ())) > 1 and one not in game.public_variables
    ]


def moves(position: Position) -> Iterator[Move]:
    yield Move("all_simplify", _simplify_further)
    yield Move("remove dead branches", _without_dead_branches, 0.5)
    for variable in _ambiguous(position)[:MOST_RENAMED]:
        yield commands(f"SArename {variable.name}", cost=0.5)
    if any(call.function.kind is Kind.IF_FUN for call in position.reading.applications):
        yield commands("move_if_fun level 1", "simplify", cost=0.5)
        yield commands("move_if_fun to_term", "all_simplify", cost=1)
