"""Budgets, memory, going back, and the shortening of a script."""

import pytest

from cvrepl.calculus.work import spend
from cvrepl.session.searching import Commands
from cvrepl.strategy.search import frontier as module
from cvrepl.strategy.search.frontier import Frontier
from cvrepl.strategy.search.measures import digest, weight
from cvrepl.strategy.search.position import Move, Recipe, commands
from cvrepl.strategy.search.script import Player
from cvrepl.strategy.search.shorten import Shortener
from cvrepl.strategy.search.transplant import transplant
from tests.session.models import HEADER, PROVABLE, started

TWO_KEYS = f"""{HEADER}query secret key.
process
  Ostart() := k <-R seed; spare <-R seed; return();
  ( (foreach i <= N do Oother(x: block) := return(f(spare, x)))
  | (foreach i <= N do Oderive() := label <-R block; key: block <- f(k, label); return(label)))
"""


def played(text, *lines):
    session = started(text)
    player = Player(Commands(session), session.state, recipe="test")
    for line in lines:
        assert player.go_back(line) is None if isinstance(line, int) else player.run(line)
    return session, player


def exhausted(text, *recipes):
    session = started(text)
    frontier = Frontier(Commands(session), recipes, session.state, ())
    while not frontier.proofs and frontier.advance():
        pass
    return frontier


def test_a_move_that_overruns_gives_way_then_gets_more_work():
    order = []

    def slow(player):
        order.append("slow")
        spend(2 * module.BASE_WORK)
        return player.run("crypto prf(f)")

    moves = [Move("slow", slow), Move("quick", lambda _: order.append("quick"))]
    assert exhausted(PROVABLE, Recipe("main", lambda _: moves, "main")).proofs
    assert order == ["slow", "quick", "slow"]


def test_a_game_is_visited_once_up_to_renaming():
    visits = []

    def moves(position):
        visits.append(position)
        return [] if position.script else [commands(f'insert 3 "{name} <-R block"') for name in "yz"]

    exhausted(PROVABLE, Recipe("main", moves, "main"))
    assert len(visits) == 2


def test_the_queue_lets_go_of_the_least_promising_games(monkeypatch):
    def moves(position):
        return [commands(f'insert 3 "y{len(position.script)} <-R {of}"', cost=1) for of in ("block", "seed")]

    monkeypatch.setattr(module, "MAX_NODES", 1500)
    session = started(PROVABLE)
    frontier = Frontier(Commands(session), [Recipe("main", moves, "main")], session.state, ())
    while frontier.tried < 40 and frontier.advance():
        pass
    assert frontier.tried == 40
    assert len({task.node for _, _, task in frontier._queue}) < 20


@pytest.mark.parametrize(
    "lines",
    [
        ["crypto prf(f) spare", "crypto prf(f) k", "success"],
        ['insert 4 "unused <-R block"', "crypto prf(f) k", "success"],
        ["crypto prf(f) spare", 0, "crypto prf(f) k", "success"],
    ],
)
def test_steps_that_are_not_needed_are_dropped(lines):
    session, player = played(TWO_KEYS, *lines)
    shortener = Shortener(Commands(session), session.state, player.script)
    shortener.run()
    assert [line.command for line in shortener.script] == ["crypto prf(f) k", "success"]
    assert weight(shortener.script[-1].after.proof) <= weight(player.stage.proof)


def test_an_assumption_that_is_used_in_vain_weighs_on_the_bound():
    _, short = played(TWO_KEYS, "crypto prf(f) k", "success")
    _, long = played(TWO_KEYS, "crypto prf(f) spare", "crypto prf(f) k", "success")
    assert weight(long.stage.proof) == pytest.approx(2 * weight(short.stage.proof))
    assert digest(long.stage) != digest(short.stage)


def test_a_command_follows_its_variable_and_its_place_to_another_game():
    _, old = played(TWO_KEYS, "crypto prf(f) spare", "crypto prf(f) k")
    _, new = played(TWO_KEYS, "crypto prf(f) k")

    def command(game):
        point = game.definitions[game.variables["key"]][0]
        return f"move up {point.node.term.variable.name} to {{{point.occurrence}}}"

    assert command(old.game) != command(new.game)
    assert transplant(command(old.game), old.game, new.game) == command(new.game)
