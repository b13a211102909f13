"""How a lemma gets its loss: from a finished proof of its own model, and from nothing else."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.lemmas import Lemma, LemmaSource
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.probability import (
    ONE,
    ZERO,
    Atom,
    Count,
    MaxLength,
    NamedTime,
    OracleCount,
    Poly,
    atom,
    count,
    maximum,
    product,
)
from cvrepl.calculus.processes import Input, pattern_variables
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.terms import Variable
from cvrepl.kernel.bounds import results
from cvrepl.kernel.growth import copied_channels
from cvrepl.kernel.rules import GuessValue
from cvrepl.kernel.tree import Proof
from cvrepl.logic.cost.lengths import InputLengths
from cvrepl.syntax.elaborate.equivalence_checks import oracles


class _FlawError(Exception):
    pass


def with_lemmas(games: list[Game], settings: Settings, proofs: Iterable[Proof]) -> list[Game]:
    """The games of a model, in which each lemma has either its proved bound or the reason why it has none."""
    genuine = {proof.model: proof for proof in proofs if type(proof) is Proof}
    declared = games[0].declarations
    statements = [
        _judged(one, genuine.get(one.source.games), settings) if isinstance(one, Lemma) else one
        for one in declared.equivalences
    ]
    declarations = attrs.evolve(declared, equivalences=tuple(statements))
    return [attrs.evolve(game, declarations=declarations) for game in games]


def _judged(lemma: Lemma, proof: Proof | None, settings: Settings) -> Lemma:
    try:
        if proof is None:
            raise _FlawError("its proof has not been checked")
        (result,) = results(proof)
        if result.unproved_lemmas:
            raise _FlawError(f"it rests on the lemma {result.unproved_lemmas[0].name}, which is not proved")
        if not result.proved:
            raise _FlawError("its proof has an unchecked command" if result.assumed else "its proof is not finished")
        if beyond := (proof.stated | proof.supposed) - settings.suppositions:
            raise _FlawError(f"its proof has `set {min(beyond)} = true`, and this model does not")
        loss, uses = result.bound.substitute(_InOwnTerms(lemma.source, proof).value), result.uses
    except _FlawError as flaw:
        return attrs.evolve(lemma, loss=ZERO, flaw=str(flaw), rests_on=())
    for translation in lemma.translations:
        loss, uses = translation(loss), translation(uses)
    return attrs.evolve(lemma, loss=loss, flaw=None, rests_on=uses)


class _InOwnTerms:
    """A bound speaks of the games of its proof. An importer sees only the oracles of the statement."""

    def __init__(self, source: LemmaSource, proof: Proof) -> None:
        self._model = source.games[0]
        self._sides = {root.mark: game for root, game in zip(proof.roots, proof.model, strict=True)}
        self._oracles = {oracle.name.name: oracle for oracle in oracles(source.statement.left)}
        self._arguments: dict[Variable, Variable] = {}
        self._most_calls: dict[str, Poly] = {}
        for point in walk(Point(self._model.process)):
            if isinstance(point.node, Input):
                name = point.node.channel.name
                self._most_calls[name] = product([count(index.param) for index in point.indices])
                stated = self._oracles[name].arguments if name in self._oracles else ()
                self._arguments.update(zip(pattern_variables(point.node.pattern), stated, strict=True))
        self._copied: dict[str, str] = {}
        for verdict in proof.proved_queries:
            self._copied.update(copied_channels(verdict.snapshot))
        rules = [one.edge.rule for verdict in proof.proved_queries for one in verdict.snapshot.path() if one.edge]
        self._guessed = {rule.cell.type.param for rule in rules if isinstance(rule, GuessValue)}

    def value(self, unknown: Atom) -> Poly | None:
        if isinstance(unknown, NamedTime):
            return unknown.args[0]
        if isinstance(unknown, Count) and unknown.param in self._guessed:
            return maximum([atom(unknown), ONE])  # an importer may make no such call, and one guess is still needed
        if isinstance(unknown, OracleCount):
            name = self._copied.get(unknown.oracle.name, unknown.oracle.name)
            if name not in self._most_calls or unknown.foreach:
                raise _FlawError(f"its bound counts the calls to {name}, which its statement does not have")
            return atom(OracleCount(self._oracles[name].name)) if name in self._oracles else self._most_calls[name]
        if not isinstance(unknown, MaxLength):
            return None
        side = None if unknown.process is None else self._sides.get(unknown.process)
        length = None if side is None else InputLengths(side, self._model, None).bound(unknown.term)
        if length is None:
            raise _FlawError(f"its bound has the length of {unknown.term}, which its inputs do not bound")
        return length.substitute(self._stated)

    def _stated(self, unknown: Atom) -> Poly | None:
        if not isinstance(unknown, MaxLength):
            return None
        return atom(MaxLength(next(new.term for old, new in self._arguments.items() if old.term is unknown.term)))
