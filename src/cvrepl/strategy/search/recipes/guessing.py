"""One of many keys or sessions is attacked while the others may be corrupted: guess which."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Event, EventAbort, Repl
from cvrepl.calculus.queries import Correspondence, Query, Secrecy
from cvrepl.calculus.symbols import Param
from cvrepl.calculus.terms import App, Term, Variable
from cvrepl.strategy.search.position import Move, Position
from cvrepl.strategy.search.reading import Reading, body_of, is_comparison
from cvrepl.strategy.search.recipes import corruption
from cvrepl.strategy.search.recipes.pruning import focus, prune
from cvrepl.strategy.search.recipes.splitting import insert_all, rename_copies
from cvrepl.strategy.search.script import Player, at
from cvrepl.syntax.print.printer import show_query, show_term

BLIND_COST = 2
"""For a guess that no leak calls for."""


class Guess(NamedTuple):
    """The copy of the replication at `depth` above the claim, with those above it unless `alone`.

    With `peer`, also which of that many parties this copy has looked up.
    """

    depth: int
    alone: bool = False
    peer: Param | None = None

    def __str__(self) -> str:
        return f"guess {self.depth} deep{' alone' * self.alone}{' and its peer' * (self.peer is not None)}"


def claims(reading: Reading, query: Query) -> list[Point]:
    """The places that `query` makes a claim about: its premise, or the definitions of its secret."""
    if isinstance(query, Secrecy):
        return reading.game.definitions.get(query.variable, [])
    events = [premise.event for premise in query.premises] if isinstance(query, Correspondence) else []
    return [
        point
        for point in reading.points
        if (isinstance(point.node, Event) and point.node.call.function in events)
        or (isinstance(point.node, EventAbort) and point.node.event in events)
    ]


def replications(places: list[Point]) -> list[Point]:
    """Those above all of `places`, the outermost first."""
    above = [[one for one in point.ancestors() if isinstance(one.node, Repl)] for point in places]
    common = set.intersection(*[{one.occurrence for one in points} for points in above]) if above else set()
    return [one for one in reversed(above[0]) if one.occurrence in common] if above else []


def _peer(places: list[Point], parties: Param) -> Variable | None:
    """The outermost variable that a `find` above each of `places` binds to one of `parties`."""

    def found(point: Point) -> list[Variable]:
        branches = [one.node for one in point.ancestors() if isinstance(one.node, Branch)]
        return [
            variable
            for branch in reversed(branches)
            for variable, index in zip(branch.variables, branch.indices, strict=True)
            if index.param is parties and any(cell.args == (index,) for cell in branch.defined)
        ]

    return next((one for one in found(places[0]) if all(one in found(other) for other in places)), None)


def called_for(position: Position, places: list[Point]) -> list[Guess]:
    """The guesses that single out the leaking key on which the claims at `places` may rest."""
    above = [one.node.index for one in replications(places) if isinstance(one.node, Repl)]
    owners = [leak.key.indices for leak in corruption.leaks(position) if leak.key.indices]
    parties = [indices[0].param for indices in owners if len(indices) == 1 and above]
    peers = [Guess(len(above) - 1, peer=param) for param in parties if _peer(places, param)]
    return list(dict.fromkeys(peers + [Guess(above.index(one[0])) for one in owners if one[0] in above]))


def _guessed(reading: Reading) -> dict[Term, Term]:
    """For each index or variable that is compared with a guess, that guess."""
    tests = [call.args for call in reading.applications if is_comparison(call)]
    return {value: guess for value, guess in tests if isinstance(guess, App) and guess.function.guessed}


def _guess_peer(player: Player, peer: Variable) -> bool:
    """Guess the value of `peer` in the guessed session, and set that party apart."""
    guesses = _guessed(Reading(player.game))
    if not all(index in guesses for index in peer.indices):
        return False
    cell = peer.term.rebuild(tuple(guesses[index] for index in peer.indices))
    if not player.run(f'guess "{show_term(cell)}"'):
        return False
    reading = Reading(player.game)
    guess = _guessed(reading).get(peer.term)
    tests = [
        (body_of(body_of(point)), f"if {node.index.name} = {show_term(guess)} then")
        for point in reading.all(Repl)
        if guess is not None and isinstance(node := point.node, Repl) and node.index.type is peer.type
    ]
    return insert_all(player, tests)


def guess(player: Player, query: Query, choice: Guess) -> bool:
    """Make the guess, remove the runs that no longer matter, and name the randoms of the guessed copies apart."""
    before = player.game
    places = claims(Reading(before), query)
    above = replications(places)
    node = above[choice.depth].node if choice.depth < len(above) else None
    if not isinstance(node, Repl):
        return False
    if isinstance(query, Secrecy):
        player.run("set guessRemoveUnique = true")  # the marks would come back as queries, which no pruning survives
    also = " && above" * (choice.depth > 0 and not choice.alone)
    if not (player.run(f"guess {node.index.name}{also}") or player.run(f"guess {at(above[choice.depth])}{also}")):
        return False
    if choice.peer is not None:
        peer = _peer(places, choice.peer)
        if peer is None or not _guess_peer(player, peer):
            return False
        rename_copies(player, before)
    prune(player)
    rename_copies(player, before)
    if player.run("all_simplify"):
        prune(player)
    return True


def _focus_and_guess(player: Player, query: Query, choice: Guess) -> bool:
    return focus(player, query) and guess(player, query, choice)


def moves(position: Position) -> Iterator[Move]:
    if position.used("guessing"):
        return
    found = []
    for query in [query for query in position.game.queries if query not in position.dropped][::-1]:
        places = claims(position.reading, query)
        likely = called_for(position, places)
        cheap = likely if corruption.has_bare_leak(position) else []
        blind = [Guess(depth, alone) for depth in range(len(replications(places))) for alone in {False, depth > 0}]
        for choice in dict.fromkeys(likely + blind):
            play = partial(_focus_and_guess, query=query, choice=choice)
            found.append(Move(f"{choice} for {show_query(query)}", play, BLIND_COST * (choice not in cheap)))
    yield from sorted(found, key=lambda move: move.cost)
