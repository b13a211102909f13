"""The best-first search itself. Its order depends on counted work and on sizes, never on a clock."""

from __future__ import annotations

import gc
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush
from itertools import count
from math import inf, log2
from zlib import crc32

import attrs

from cvrepl.calculus.queries import Query
from cvrepl.calculus.stopping import move_on
from cvrepl.strategy.search.measures import digest, open_goals
from cvrepl.strategy.search.openings import Catalogue
from cvrepl.strategy.search.position import Move, Position, Recipe
from cvrepl.strategy.search.script import GIVEN, Interpreter, Player, Script, Stage

BASE_WORK = 120_000
WORK_PER_NODE = 300
"""A move may take `BASE_WORK`, and this much for each node of its game."""
RETRY_FACTOR = 4
RETRY_COST = 1.5
"""A move that overruns its budget comes back, that much dearer, with `RETRY_FACTOR` times the budget."""
SMALL_GAME = 300
BASE_SIZE = 40_000
MAX_GROWTH = 20
MAX_SIZE = 400_000
"""Bounds on the games inside a move, which are many times larger before they are simplified."""
UNTIMELY_COST = 2.5
"""For a late recipe, where the main one applies."""
GOING_BACK_COST = 0.2
UNDO_COST = 0.1
SAME_WAY_COST = 2.5
"""For the main recipe, in a game that is gone back to and that it has already left once."""
AFTER_AUTO_COST = 0.9
AFTER_DETOUR_COST = 1
REVISIT_GAIN = 0.8
"""A game is visited again if it is reached for that much less."""
FOREIGN_COST = 6
"""For a move that falls to another of several processes."""
MAX_NODES = 250_000
"""The sum of the sizes of the games in the queue. With the steps that led to it, a node takes about 3 kB."""
_NUMBERS = re.compile(r"_[0-9]+\b|\{[0-9]+\}")


@attrs.define(eq=False)
class _Node:
    """`cost` is that of the moves since a query was last proved, and `depth` their number."""

    position: Position
    cost: float = 0
    depth: int = 0
    shared: bool = True
    """Whether each of several processes comes here."""
    widened: bool = False
    """Whether the recipes other than the main one are in the queue."""


@attrs.define(eq=False)
class _Task:
    """The moves that `recipe` has left at `node`; without a recipe, the going back to the game after `back` lines."""

    node: _Node
    recipe: Recipe | None
    cost: float
    moves: Iterator[Move] | None = None
    move: Move | None = None
    effort: int = 1
    back: int = 0


class Frontier:
    """`best` is the most promising position so far, and `proofs` those in which no goal is left.

    With `share`, (k, n), this is the process number k of n: it leaves most of the others' moves to them.
    """

    def __init__(self, interpreter: Interpreter, recipes: Sequence[Recipe], start: Stage, given: Script) -> None:
        self._interpreter = interpreter
        self._recipes = recipes
        self._queue: list[tuple[float, int, _Task]] = []
        self._serials = count()
        self._seen: dict[object, float] = {}
        self._overruns: set[object] = set()
        self._played: Counter[str] = Counter()
        self._fresh_nodes = 0
        self._size = start.proof.game.process.size
        self.share = (0, 1)
        self.tried = 0
        self.work = 0
        self.proofs: list[Position] = []
        self.best = Position(start, given, Catalogue(start))
        self._promise = 0.0
        self._goals = open_goals(self.best.stage.proof)
        self._restart(self.best, first_effort=1)

    @property
    def goals(self) -> frozenset[Query]:
        """What is still looked for."""
        return self._goals - self.best.dropped

    @property
    def on_first_path(self) -> bool:
        """Whether the search has only followed the main recipe so far."""
        return bool(self._queue) and self._queue[0][2].node.shared and self._queue[0][2].cost < 1

    def drop(self, queries: frozenset[Query]) -> None:
        """Give up these queries."""
        if queries - self.best.dropped:
            self.best.dropped |= queries
            self._restart(self.best)

    def follow(self, lines: Sequence[tuple[str, str, int | None]]) -> None:
        """Take in a script from another process: the command, the recipe and the target of each line."""
        known = self.best.script
        alike = [line == (one.command, one.recipe, one.target) for line, one in zip(lines, known, strict=False)]
        player = Player(self._interpreter, self.best.start, known[: [*alike, False].index(False)])
        for command, recipe, target in lines[len(player.script) :]:
            player.recipe = recipe
            if target is not None:
                player.go_back(target)
            elif not player.run(command):
                return
        self._arrive(_Node(self.best.after(player)))

    def advance(self) -> bool:
        """Do a piece of work. False when none is left."""
        if not self._queue:
            return False
        priority, _, task = heappop(self._queue)
        if task.recipe is None:
            self._go_back(task)
        elif task.move is None:
            self._propose(task, task.recipe)
        elif self._priority(task) > priority:
            self._push(task)
        else:
            self._play(task, task.recipe, task.move)
            self._fresh_nodes += _footprint(task.node)
            if self._fresh_nodes > MAX_NODES // 4:
                self._prune()
        return True

    def _restart(self, position: Position, first_effort: int = RETRY_FACTOR) -> None:
        """Go on from `position`, and from the games before it."""
        self._queue.clear()
        self._seen.clear()
        self._played.clear()
        self.best, self._promise, self._goals = position, 0, open_goals(position.stage.proof)
        if not self.goals:
            self.proofs.append(position)
            return
        node = _Node(position, _bias(position))
        for back in reversed(range(len(position.script))):
            undoes = open_goals(position.script[back].before.proof) != self._goals
            self._push(_Task(_Node(position), None, GOING_BACK_COST + UNDO_COST * undoes, back=back))
        self._visit(node)
        for recipe in self._recipes:
            if recipe.when == "first" and not position.used(recipe.name):
                self._push(_Task(_Node(position), recipe, recipe.cost, effort=first_effort))

    def _go_back(self, task: _Task) -> None:
        origin = task.node.position
        player = Player(self._interpreter, origin.start, origin.script, "going back")
        earlier = player.after(task.back).proof
        if open_goals(earlier) == self._goals:
            player.take_back(task.back)
        elif origin.stage.proof.active(earlier.current) and not earlier.current.forgotten:
            player.go_back(task.back)
        else:
            return
        position = origin.after(player)
        position.refused.clear()
        node, tried = _Node(position, task.cost), origin.script[task.back].recipe not in ("auto", GIVEN)
        if self._visit(node, SAME_WAY_COST * tried) and tried:
            self._widen(node, stuck=False)

    def _visit(self, node: _Node, cost: float = 0) -> bool:
        key = digest(node.position.stage)
        if self._seen.get(key, inf) <= node.cost + REVISIT_GAIN:
            return False
        self._seen[key] = node.cost
        self._push(_Task(node, next(recipe for recipe in self._recipes if recipe.when == "main"), cost))
        return True

    def _widen(self, node: _Node, *, stuck: bool) -> None:
        if node.widened:
            return
        node.widened = True
        for recipe in (one for one in self._recipes if one.when in ("early", "late")):
            delay = min(len(node.position.lines), 20) / 20 if recipe.when == "early" else 0 if stuck else UNTIMELY_COST
            self._push(_Task(node, recipe, recipe.cost + delay))
        promise = node.depth - 4 * (node.cost + self._growth(node)) + stuck
        if stuck and not self.proofs and promise > self._promise:
            self.best, self._promise = node.position, promise

    def _growth(self, node: _Node, doublings: float = 2) -> float:
        ratio = (node.position.game.process.size + SMALL_GAME) / (self._size + SMALL_GAME)
        return 2 * max(0, log2(ratio) - doublings)

    def _price(self, task: _Task) -> float:
        """What the move of `task` adds to the cost of the path."""
        price = task.cost + (0 if task.move is None else task.move.cost)
        if task.move is not None and price >= 1 and task.node.shared:
            mine, processes = self.share
            price += FOREIGN_COST * (crc32(task.move.idea.encode()) % processes != mine)
        return price

    def _priority(self, task: _Task) -> float:
        price = self._price(task)
        boredom = 0 if task.move is None or price == 0 else log2(1 + self._played[_NUMBERS.sub("", task.move.idea)])
        # A table makes the game large, and the next assumption mostly makes it small again.
        growth = self._growth(task.node, 3.3 if price == 0 else 2)
        return task.node.cost + growth + price + boredom + RETRY_COST * log2(task.effort) / 2

    def _push(self, task: _Task) -> None:
        heappush(self._queue, (self._priority(task), -next(self._serials), task))

    def _budget(self, task: _Task) -> move_on:
        size = task.node.position.game.process.size
        # A doubtful move in a game that has grown gets what it would have got at the start.
        doubtful = task.move is not None and self._price(task) > 0 and size > 4 * self._size + SMALL_GAME
        nodes, steps = (self._size, 1) if doubtful else (size, 1 if task.move is None else task.move.steps)
        work = (BASE_WORK + WORK_PER_NODE * nodes) * task.effort * steps
        work = max(work, min(self.work // 3, RETRY_FACTOR * work))  # a long search can afford longer steps
        return move_on(work=work, size=min(BASE_SIZE + MAX_GROWTH * size * task.effort, MAX_SIZE))

    def _propose(self, task: _Task, recipe: Recipe) -> None:
        with self._budget(task) as limit:
            task.moves = task.moves or iter(recipe.moves(task.node.position))
            task.move = next(task.moves, None)
        self.work += limit.spent
        if task.move is not None:
            self._push(task)
        if recipe.when == "main" and (task.move is None or task.move.cost > 0):
            self._widen(task.node, stuck=True)

    def _play(self, task: _Task, recipe: Recipe, move: Move) -> None:
        node, position = task.node, task.node.position
        player, kept = Player(self._interpreter, position.start, position.script, recipe.name), False
        attempt = position.shape, position.stage.settings, move.idea, task.effort
        overrun = recipe.when == "main" and attempt in self._overruns
        if not overrun:
            with self._budget(task) as limit:
                if move.play(player) and len(player.script) > len(position.script):
                    while not player.stage.proof.finished and player.run("success"):
                        pass  # the end of a `focus` comes back to a game that may be done too
                    kept = True
            self.work, self.tried, overrun = self.work + limit.spent, self.tried + 1, bool(limit.reached)
        if overrun:
            self._overruns.add(attempt)
            self._push(attrs.evolve(task, moves=iter(()), effort=task.effort * RETRY_FACTOR))
        elif not kept:
            position.refused.add(move.idea)
        price = self._price(task)
        if price > 0 and (kept or overrun):
            self._played[_NUMBERS.sub("", move.idea)] += 1
        doubt = recipe.step if move.doubt is None else move.doubt
        self._push(attrs.evolve(task, move=None, effort=1, cost=task.cost + doubt * kept))
        if kept:
            reached = position.after(player)
            if recipe.when == "main":
                turned = reached.stage.proof.other is position.stage.proof.current
                self._widen(node, stuck=turned and digest(reached.stage) in self._seen)
            cost = node.cost + price + _bias(reached)
            if _ends_detour(position, reached):
                cost = min(cost, AFTER_DETOUR_COST)
            self._arrive(_Node(reached, cost, node.depth + 1, node.shared and price < 1))

    def _arrive(self, node: _Node) -> None:
        position = node.position
        left = open_goals(position.stage.proof) - position.dropped
        if not left:
            self.proofs.append(position)
        elif left < self.goals and not self.proofs:
            self._restart(position)
        else:
            self._visit(node)

    def _prune(self) -> None:
        """Forget the least promising tasks, once their games take too much memory."""
        self._queue.sort()
        sizes: dict[_Node, int] = {}
        total = 0
        for number, (_, _, task) in enumerate(self._queue):
            if task.node not in sizes:
                sizes[task.node] = _footprint(task.node)
                total += sizes[task.node]
            if total > MAX_NODES:
                self._queue[number:] = [entry for entry in self._queue[number:] if entry[2].node in sizes]
                break
        heapify(self._queue)
        self._fresh_nodes = 0
        gc.collect()  # a snapshot and its edge refer to each other, and the collector is set to run seldom


def _bias(position: Position) -> float:
    """Where `auto` has ended without a proof, it has mostly gone wrong on the way."""
    return AFTER_AUTO_COST * any(line.recipe == "auto" for line in position.script[-1:])


def _ends_detour(before: Position, after: Position) -> bool:
    """Whether the queries of a `focus` have just been proved, so that what led to them was worth its price."""
    proof = after.stage.proof
    return (
        len(proof.proved_queries) > len(before.stage.proof.proved_queries)
        and proof.current.serial < before.stage.proof.current.serial
    )


def _footprint(node: _Node) -> int:
    return node.position.game.process.size + SMALL_GAME // 3
