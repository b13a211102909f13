"""`hybrid` and `induction`: two games that differ in N copies of a process, from two that differ in one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply, split_suffix
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.probability import Poly, count
from cvrepl.calculus.processes import (
    NIL,
    Event,
    EventAbort,
    Find,
    Get,
    Input,
    Output,
    Repl,
    make_find,
    make_get,
    make_par,
)
from cvrepl.calculus.queries import Indistinguishability
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.substitution import map_children
from cvrepl.calculus.symbols import RETURN, Channel
from cvrepl.calculus.terms import Index, Node, Var, Variable, subnodes
from cvrepl.calculus.translation import Translation
from cvrepl.calculus.usage import defines
from cvrepl.transforms.hybrid import chain
from cvrepl.transforms.hybrid.context import DifferError, Surroundings


class Premise(NamedTuple):
    """The given games are at most `factor` times as far apart as `games`, which come in the same order.

    `copied` has, for each new channel, the one that it is a copy of; or no name, if it takes other messages.
    """

    games: tuple[Game, Game]
    factor: Poly
    title: str
    details: tuple[Detail, ...]
    copied: Mapping[str, str]


def hybrid(left: Game, right: Game, index: Index, *, induction: bool) -> Premise | Refusal:
    """`index` is that of a replication of `left`. With `induction`, the challenge starts from a fresh state."""
    for game in (left, right):
        if len(game.queries) != 1 or not isinstance(game.queries[0], Indistinguishability) or game.public_variables:
            return Refusal("each side must have indistinguishability as its one open query, with no public variable")
        if any(isinstance(node, EventAbort) for node in subnodes(game.process)):
            return Refusal("a game may abort, and the games in between could do so more often")
    left, right = [game.with_process(_any_choice(game.process)) for game in (left, right)]
    found = [point for point in walk(Point(left.process)) if _replicates(point.node, index)]
    if len(found) != 1 or not isinstance(part := found[0].node, Repl):
        return Refusal(f"the first game must have exactly one replication with the index {index}")
    if fault := _entanglement(left, part):
        return Refusal(fault)
    supply = _supply_of(left, right)
    try:
        context = Surroundings(left.process, right.process, part, supply)
    except DifferError:
        return Refusal(f"the two games differ elsewhere than under the replication of {index}", found[0].occurrence)
    parts = (part, context.their_part)
    if fault := _entanglement(right, parts[1]):
        return Refusal(fault)
    hole = next((point for point in walk(Point(context.process)) if point.node is part), None)
    if hole is None:
        return Refusal(f"the replication of {index} is never reached")
    around = hole.replace(NIL)
    outer: list[dict[Any, Any]] = [{one: one for one in _bound(around)}, context.bound]
    words = ("left", "right")
    copies = [_Copy(shared, supply, word, set()) for shared, word in zip(outer, words, strict=True)]
    others = [copy(one) for copy, one in zip(copies, parts, strict=True)]
    challenges = [
        _Copy(shared, supply, "", {one.name for one in _bound(around)}, one.index)(one.body)
        for shared, one in zip(outer, parts, strict=True)
    ]
    processes = [hole.replace(make_par(one, make_par(*others))) for one in challenges]
    if induction:
        try:
            table = chain.chained_table(hole, others, challenges)
            processes = [chain.handed_over(x, y, table, supply) for x, y in zip(processes, challenges, strict=True)]
        except chain.ChainError as error:
            return Refusal(str(error))
    first, second = [
        attrs.evolve(game.with_process(process, supply), expanded=False)
        for game, process in zip((left, right), processes, strict=True)
    ]
    copied = {new: old for copy in copies for new, old in copy.channels.items()}
    title = f"{'induction' if induction else 'hybrid argument'} on {index} <= {index.param}"
    details = (Detail(Did.COPIES_OFFERED, about=(tuple(copied),)),)
    if induction and not left.declarations.oracles:  # a message may now hold a record too, so its length is its own
        copied = dict.fromkeys([*_channels(first.process), *_channels(second.process)], "")
    return Premise((first, second), count(index.param), title, details, copied)


def _replicates(node: Node, index: Index) -> bool:
    return isinstance(node, Repl) and node.index is index


def _bound(node: Node) -> Iterator[Variable | Index]:
    yield from defines(node)
    for part in subnodes(node):
        if isinstance(part, (Index, Repl)):
            yield part.index if isinstance(part, Repl) else part
        yield from [one for one in getattr(part, "indices", ()) if isinstance(one, Index)]


def _channels(node: Node) -> set[str]:
    return {x.channel.name for x in subnodes(node) if isinstance(x, (Input, Output)) and x.channel is not RETURN}


def _supply_of(left: Game, right: Game) -> Supply:
    """It draws no name that either game has."""
    supply = Supply(attrs.evolve(right.names, own=frozenset()))
    for game in (left, right):
        for name in [*game.names.issued, *_channels(game.process), *[one.name for one in _bound(game.process)]]:
            supply.claim(name)
    return supply


def _entanglement(game: Game, part: Repl) -> str | None:
    """Why a copy of `part` could not run under other names, in another replication or in none."""
    places = [point for point in walk(Point(game.process)) if _replicates(point.node, part.index)]
    if len(places) != 1:
        return f"the replication of {part.index} stands at several places"
    around, own = places[0].replace(NIL), set(defines(part))
    outside = [*defines(around), *[node.variable for node in subnodes(around) if isinstance(node, Var)]]
    if shared := next((variable for variable in outside if variable in own), None):
        return f"{shared} is defined under the replication, and read or defined outside it"
    if channels := _channels(part) & _channels(around):
        return f"{min(channels)} is used both under the replication and outside it"
    if any(isinstance(node, Event) for node in subnodes(part)):
        return "an event under the replication would show which copy runs"
    return _use_of_index(part.body, (part.index, *places[0].indices), own)


def _use_of_index(node: Node, current: tuple[Index, ...], own: set[Variable]) -> str | None:
    """The index, the first of `current`, may only designate the copy's own cells and channels."""
    children = node.children
    if node is current[0]:
        return f"the index {node} is used as a value"
    if isinstance(node, (Input, Output)) and node.channel is not RETURN:
        if node.indices[-len(current) :] != current:
            return f"the channel {node.channel} does not have the current indices"
        children = node.indices[: -len(current)] + children[-2:]
    elif isinstance(node, Var) and node.variable in own:
        if node.args[-len(current) :] != current:
            return f"{node.variable} is read in another copy than the one that defines it"
        children = node.args[: -len(current)]
    for child in children:
        if fault := _use_of_index(child, current, own):
            return fault
    return None


class _Copy(Translation):
    """Renames what is not in `outer`: by adding `word`, or else only if its name is `taken`. Leaves out `dropped`."""

    def __init__(
        self, outer: Mapping[Any, Any], supply: Supply, word: str, taken: set[str], dropped: Index | None = None
    ) -> None:
        super().__init__()
        self.images.update(outer)
        self.channels: dict[str, str] = {}
        self._supply, self._word, self._taken, self._dropped = supply, word, taken, dropped

    def __call__(self, value: Any) -> Any:
        if isinstance(value, tuple):
            value = tuple([part for part in value if part is not self._dropped])
        return super().__call__(value)

    def build(self, value: Any) -> Any:
        if isinstance(value, Variable):
            return Variable(self._name(value.name), value.type, self(value.indices))
        if isinstance(value, Index):
            return Index(self._name(value.name), value.param)
        if isinstance(value, Channel) and value is not RETURN and self._word:
            known = [new for new, old in self.channels.items() if old == value.name]
            name = known[0] if known else self._supply.claim(self._supply.draw(f"{value.name}_{self._word}"))
            self.channels[name] = value.name
            return Channel(name)
        return super().build(value)

    def _name(self, name: str) -> str:
        if self._word:
            return self._supply.draw(f"{split_suffix(name)[0]}_{self._word}")
        return self._supply.draw(name) if name in self._taken else name


def _any_choice(node: Node) -> Node:
    """Without `[unique]`: it was proved of the given games, and says nothing of those in between."""
    node = node if node.simple else map_children(node, _any_choice)
    if isinstance(node, Find):
        return make_find(node.branches, node.otherwise)
    if isinstance(node, Get):
        return make_get(node.table, node.patterns, node.condition, node.body, node.otherwise)
    return node
