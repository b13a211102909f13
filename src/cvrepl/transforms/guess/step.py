"""What the guessing transformations share, and what they return (§5.1.17-19)."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from cvrepl.calculus.assumptions import Collision, Equation, Equivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import ONE, Poly
from cvrepl.calculus.processes import Find, Process, make_find
from cvrepl.calculus.queries import Indistinguishability, NoQuery, Query, Secrecy, Unreachable, unreachable
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.substitution import map_children
from cvrepl.calculus.symbols import Function, Type, event_symbol
from cvrepl.calculus.terms import Node, Term, Variable, make_app
from cvrepl.calculus.values import frozen

BAD_GUESS = event_symbol("bad_guess")
_NON_UNIQUE = event_symbol("non_unique")


@frozen(eq=False)
class Image:
    """What a query becomes: its advantage is at most `factor` times that against `queries`.

    `queries` are its new form, then the events that must be bounded with it. A `separate`
    query shares no part of its bound with the others.
    """

    queries: tuple[Query, ...]
    factor: Poly = ONE
    separate: bool = False


@frozen(eq=False)
class Case:
    """One game of a guess, with the image in it of each query that was active."""

    game: Game
    images: Mapping[Query, Image]


@frozen(eq=False)
class Guess:
    """The advantage against a query is at most the sum over `cases`, plus its entry in `losses`."""

    title: str
    cases: tuple[Case, ...]
    losses: Mapping[Query, Poly] = attrs.Factory(dict)
    uses: tuple[Equivalence | Collision | Equation, ...] = ()


def needs_every_trace(game: Game) -> Refusal | None:
    """Indistinguishability speaks of all runs at once, so no step may give some of them up."""
    if any(isinstance(query, (Indistinguishability, NoQuery)) for query in game.queries):
        return Refusal("this does not apply while indistinguishability is to be proved")
    return None


def refuse_guess(game: Game, *, no_test: bool = False) -> Refusal | None:
    """Removing a test also removes what it leaks, so `no_test` would hide a flow from a secret."""
    if no_test and any(isinstance(query, Secrecy) for query in game.queries):
        return Refusal("no_test is not allowed while there are secrecy queries")
    return needs_every_trace(game)


def without_collisions(settings: Settings) -> Settings:
    """The settings under which the prover's answers hold with no loss at all."""
    return attrs.evolve(settings, allowed_collisions=(), collision_threshold=None)


def base_name(name: str) -> str:
    base, _, suffix = name.rpartition("_")
    return base if base and suffix.isdigit() else name


class Builder:
    """Draws the names of a guess, declares its symbols, and makes its games."""

    def __init__(self, game: Game, settings: Settings) -> None:
        self.game = game
        self.supply = Supply(game.names)
        self._symbols = dict(game.declarations.symbols)
        self._drop_unique = settings.guess_remove_unique

    def _declare(self, function: Function) -> Function:
        self._symbols[function.name] = function
        return function

    def tested(self, name: str, of: Type) -> Term:
        """The guessed value of `name`: a constant that may be equal to any other."""
        return make_app(self._declare(Function(self.supply.draw(f"{base_name(name)}_tested"), (), of, guessed=True)))

    def event_like(self, event: Function) -> Function:
        return self._declare(event_symbol(self.supply.draw(event.name), event.arguments[1:]))

    def reserved(self, event: Function) -> Function:
        """`event`, unless the model has taken its name."""
        return event if self._symbols.setdefault(event.name, event) is event else self.event_like(event)

    def with_defined(self, marker: Variable | None, factor: Poly) -> dict[Query, Image]:
        """The images when a wrong guess aborts. Against a secret, the adversary may see that `marker` is defined."""
        return {
            query: Image((attrs.evolve(query, public=(*query.public, marker)),), factor, separate=True)
            if isinstance(query, Secrecy) and marker is not None
            else Image((query,), factor)
            for query in self.game.queries
        }

    def case(self, process: Process, images: dict[Query, Image]) -> Case:
        """The game of `process`. A guessed secrecy query needs every `find[unique]` to be proved again."""
        queries = list(dict.fromkeys(query for image in images.values() for query in image.queries))
        secrets: list[Query] = [
            query for query, image in images.items() if isinstance(query, Secrecy) and image.separate
        ]
        if secrets:
            known: dict[Function, Query] = {q.event: q for q in queries if isinstance(q, Unreachable)}
            claims: dict[Query, None] = {}
            process = self._reopen(process, known, claims)
            queries = [*(claim for claim in reversed(claims) if claim not in queries), *queries]
            again = {q: attrs.evolve(images[q], queries=(*images[q].queries, *claims)) for q in secrets}
            images = {**images, **again}
        return Case(attrs.evolve(self.game, process=process, queries=tuple(queries)), images)

    def _reopen(self, node: Node, known: dict[Function, Query], claims: dict[Query, None]) -> Node:
        """Give each `find[unique]` an event, and add to `claims` the query that bounds it."""
        if node.simple:
            return node
        if isinstance(node, Find) and node.unique:
            event = node.event
            pending = any(isinstance(q, Unreachable) and q.event is event for q in self.game.queries)
            if self._drop_unique and not pending and event not in known:
                node = make_find(node.branches, node.otherwise)
            else:
                event = event or self.event_like(_NON_UNIQUE)
                if event not in known:
                    known[event] = unreachable(event, self.game.public_variables, non_unique=True)
                claims[known[event]] = None
                node = make_find(node.branches, node.otherwise, True, event)
        return map_children(node, lambda child: self._reopen(child, known, claims))

    def finish(self, game: Game) -> Game:
        """`game`, with the names drawn and the symbols declared so far."""
        declarations = attrs.evolve(game.declarations, symbols=dict(self._symbols))
        return attrs.evolve(game, declarations=declarations, names=self.supply.freeze())

    def guess(self, title: str, cases: list[Case]) -> Guess:
        return Guess(title, tuple(Case(self.finish(case.game), case.images) for case in cases))
