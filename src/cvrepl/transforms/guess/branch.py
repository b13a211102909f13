"""`guess_branch`: one game for each branch of a test that runs at most once (§5.1.19)."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, locate
from cvrepl.calculus.probability import ONE
from cvrepl.calculus.processes import Find, If, Let, PatVar, make_assign, make_event_abort
from cvrepl.calculus.queries import Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.symbols import BOOL, PROCESS
from cvrepl.calculus.terms import TRUE, Node, disjunction, make_different
from cvrepl.logic.facts.facts import Facts, fresh_indices
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.guess.step import BAD_GUESS, Builder, Guess, refuse_guess, without_collisions


def guess_branch(game: Game, settings: Settings, occurrence: int, no_test: bool = False) -> Guess | Refusal:
    """The `else` branch comes first. In each game the other branches abort, or with `no_test` the test is gone."""
    refusal = refuse_guess(game, no_test=no_test)
    if refusal is not None:
        return refusal
    point = locate(game.process, occurrence)
    if point is None or not _is_test(point.node):
        return Refusal("a branch is guessed only at a process `if`, `find`, or `let` with a pattern", occurrence)
    test = point.node
    if no_test and not isinstance(test, If):
        return Refusal("no_test applies only to `if`", occurrence)
    if not runs_at_most_once(Prover(game, without_collisions(settings)), point):
        return Refusal("the guessed test is not proved to be executed at most once", occurrence)
    builder = Builder(game, settings)
    secrecy = any(isinstance(query, Secrecy) for query in game.queries)
    cases = []
    for kept in _untested(builder, point, test) if no_test and isinstance(test, If) else _one_branch(builder, test):
        marker = builder.supply.variable("guess_br_defined", BOOL, point.indices) if secrecy else None
        process = point.replace(kept if marker is None else make_assign(marker, TRUE, kept))
        cases.append(builder.case(process, builder.with_defined(marker, ONE)))
    return builder.guess(f"guess branch at {occurrence}{' no_test' if no_test else ''}", cases)


def _is_test(node: Node) -> bool:
    return node.type is PROCESS and (
        isinstance(node, If)
        or (isinstance(node, Find) and bool(node.branches))
        or (isinstance(node, Let) and not isinstance(node.pattern, PatVar))
    )


def runs_at_most_once(prover: Prover, point: Point) -> bool:
    """Otherwise one run could take several branches, and be in none of the games."""
    again = fresh_indices(point.indices)
    facts = prover.facts_at(point)
    apart = Facts(terms=(disjunction(make_different(index, copy) for index, copy in again.items()),))
    return prover.empty.assume(facts.renamed({}) + facts.renamed(again) + apart).contradictory


def _one_branch(builder: Builder, test: Node) -> list[Node]:
    abort = make_event_abort(builder.reserved(BAD_GUESS))
    if not isinstance(test, Find):
        *head, body, otherwise = test.children
        return [test.rebuild((*head, abort, otherwise)), test.rebuild((*head, body, abort))]
    dead = tuple(branch.rebuild((*branch.children[:-1], abort)) for branch in test.branches)
    taken = [(*dead[:n], branch, *dead[n + 1 :], abort) for n, branch in enumerate(test.branches)]
    return [test.rebuild(children) for children in [(*dead, test.otherwise), *taken]]


def _untested(builder: Builder, point: Point, test: If) -> list[Node]:
    if test.condition.simple:
        return [test.otherwise, test.body]
    return [
        make_assign(builder.supply.variable("ignore", BOOL, point.indices), test.condition, branch)
        for branch in (test.otherwise, test.body)
    ]
