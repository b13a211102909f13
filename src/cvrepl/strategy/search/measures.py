"""How the search compares states and proofs."""

from __future__ import annotations

from math import inf, prod

from cvrepl.calculus import probability as formulas
from cvrepl.calculus.probability import Atom, Poly
from cvrepl.calculus.processes import Branch, EventAbort, Find, Input, New, Output, PatApp, PatVar, Repl
from cvrepl.calculus.queries import Query
from cvrepl.calculus.terms import App, Index, Node, Var, subnodes
from cvrepl.kernel import bounds
from cvrepl.kernel.tree import Proof
from cvrepl.strategy.search.script import Stage

_CALLS = 2.0**10
_ADVANTAGE = 2.0**-80
_ROUNDING = 2.0**-300


def open_goals(proof: Proof) -> frozenset[Query]:
    """The queries of the model that are not proved yet."""
    return frozenset(query for root in proof.roots for query in proof.active(root))


def shape(process: Node) -> int:
    """A hash of `process` up to the names of its variables and indices."""
    numbers: dict[object, int] = {}
    parts: list[object] = []
    for node in subnodes(process):
        named: tuple[object, ...] = ()
        if isinstance(node, (Var, New, PatVar)):
            named = (node.variable,)
        elif isinstance(node, Index):
            named = (node,)
        elif isinstance(node, Repl):
            named = (node.index,)
        elif isinstance(node, Branch):
            named = (*node.variables, *node.indices)
        elif isinstance(node, (App, PatApp)):
            parts.append(node.function.digest)
        elif isinstance(node, (Input, Output)):
            parts.append(node.channel.name)
        elif isinstance(node, EventAbort):
            parts.append(node.event.digest)
        elif isinstance(node, Find):
            parts.append(node.unique)
        parts += [type(node), len(node.children), *[numbers.setdefault(one, len(numbers)) for one in named]]
    return hash(tuple(parts))


def digest(stage: Stage) -> tuple[object, ...]:
    """Equal for two states that have the same games up to renaming, and the same left to prove."""
    proof = stage.proof
    other = None if proof.other is None else shape(proof.other.game.process)
    left = len(proof.game.queries), open_goals(proof)
    return shape(proof.game.process), other, proof.current.side, left, stage.settings


def weight(proof: Proof) -> float:
    """The sum of the bounds of the proved queries, at fixed figures for the counts and the advantages."""
    try:
        return sum(_value(result.bound) for result in bounds.results(proof) if result.proved)
    except (OverflowError, ZeroDivisionError):
        return inf


def _value(formula: Poly) -> float:
    return sum(
        float(coefficient) * prod(_figure(unknown) ** power for unknown, power in monomial)
        for monomial, coefficient in formula.terms
    )


def _figure(unknown: Atom) -> float:
    if isinstance(unknown, (formulas.Count, formulas.OracleCount)):
        return _CALLS
    if isinstance(unknown, formulas.Advantage):
        return _ADVANTAGE
    if isinstance(unknown, formulas.Cardinal):
        return 2.0 ** min(max(unknown.type.min_size, 1), 256)
    if isinstance(unknown, (formulas.Pcoll1rand, formulas.Pcoll2rand)):
        return 2.0 ** -min(unknown.type.pcoll, 256)
    if isinstance(unknown, (formulas.EpsFind, formulas.EpsRand)):
        return _ROUNDING
    if isinstance(unknown, formulas.OptimIf):
        return max(map(_value, unknown.args[:2]))
    if isinstance(unknown, (formulas.Max, formulas.Min, formulas.Parenthesis)):
        return (min if isinstance(unknown, formulas.Min) else max)(map(_value, unknown.args))
    return 1.0
