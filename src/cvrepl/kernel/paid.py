"""Paying once for a coincidence that several steps rely on. docs/bounds.md has the argument.

Once a step has paid for a coincidence, what is left to bound are the runs without it. That stays so through a step
that keeps the draws: run on the same coins, its new game draws the same cells as the old one, or fewer.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from cvrepl.calculus.coincidences import Coincidence
from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import ZERO, Poly
from cvrepl.calculus.queries import Correspondence, Query, Secrecy
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.terms import Variable
from cvrepl.calculus.values import frozen
from cvrepl.kernel import rules

_SAME_COINS = (
    rules.Expand,
    rules.ExpandTables,
    rules.GlobalDepAnal,
    rules.IfFunToTerm,
    rules.InsertEvent,
    rules.InsertInstruction,
    rules.Move,
    rules.MoveIfFun,
    rules.RemoveAssign,
    rules.Replace,
    rules.SARename,
    rules.Simplify,
    rules.SimplifyNonExpanded,
    rules.UseVariable,
)
"""The merges are not here, as they give one random the role of another; nor `move up`, which draws more cells."""


@frozen(eq=False)
class Draws:
    """A step keeps the draws, and relies on `coincidences`. The cells of a variable of `parts` go to its parts.

    Under `only_equalities` the step is a reduction, which has no time to look for any other coincidence.
    """

    coincidences: tuple[Coincidence, ...] = ()
    parts: tuple[tuple[Variable, tuple[Variable, ...]], ...] = ()
    only_equalities: bool = False


def draws_kept(rule: rules.Rule, before: Game, step: Step, settings: Settings) -> Draws | None:
    """None if the runs without a coincidence may become runs with one."""
    if isinstance(rule, rules.Crypto):
        # The events of the right side are raised whether or not there has been a coincidence.
        if settings.ignore_small_times < 3 or step.game.queries != before.queries:
            return None
        kept = [one for one in step.coincidences if step.game.randoms.issuperset(one.randoms)]
        return Draws(tuple([one for one in kept if _is_free_to_test(one.shape, one.randoms)]), only_equalities=True)
    prunes = isinstance(rule, rules.SuccessSimplify) and are_about_runs(before.queries)
    if step.redraws or not (prunes or isinstance(rule, _SAME_COINS)):
        return None
    return Draws(step.coincidences, step.copies)


def are_about_runs(queries: Iterable[Query]) -> bool:
    """Whether each run breaks `queries` or not. Secrecy is about distributions, which leaving out runs may bias."""
    return all(isinstance(query, Correspondence) for query in queries)


def _is_free_to_test(shape: int | tuple[object, ...], randoms: Iterable[Variable]) -> bool:
    """Runtimes leave out the comparisons of bounded values."""
    return isinstance(shape, int) and all(random.type.bounded for random in randoms)


class _Excluded(NamedTuple):
    """The coincidence `shape`, for each way to take one variable from each of `randoms`."""

    shape: int | tuple[object, ...]
    randoms: tuple[frozenset[Variable], ...]

    def covers(self, coincidence: Coincidence) -> bool:
        shape, orders = coincidence.shape, [coincidence.randoms]
        if isinstance(shape, int) and isinstance(self.shape, int) and self.shape <= shape:
            orders.append(coincidence.randoms[::-1])
        elif shape != self.shape:
            return False
        return any(all(one in group for one, group in zip(order, self.randoms, strict=True)) for order in orders)


@frozen
class Paid:
    """The coincidences that the runs still to be bounded do not have."""

    _excluded: tuple[_Excluded, ...] = ()

    def with_all(self, coincidences: Iterable[Coincidence]) -> tuple[Paid, Poly]:
        """With `coincidences` too, and the price of those that were already paid for."""
        excluded, saved = list(self._excluded), ZERO
        for coincidence in coincidences:
            if any(one.covers(coincidence) for one in excluded):
                saved += coincidence.price
            else:
                excluded.append(_Excluded(coincidence.shape, tuple([frozenset([one]) for one in coincidence.randoms])))
        return Paid(tuple(excluded)), saved

    def across(self, draws: Draws | None) -> tuple[Paid, Poly]:
        """What is paid for after a step, and the part of its loss that was before it."""
        if draws is None:
            return Paid(), ZERO
        kept = self._excluded
        if draws.only_equalities:
            kept = tuple([one for one in kept if _is_free_to_test(one.shape, frozenset().union(*one.randoms))])
        paid, saved = Paid(kept).with_all(draws.coincidences)
        for whole, parts in draws.parts:
            paid = paid._split(whole, parts)
        return paid, saved

    def in_cases(self, rule: rules.Rule | None, queries: Iterable[Query]) -> Paid:
        """What is paid for in the cases into which `rule` splits a game."""
        guesses = isinstance(rule, (rules.GuessSession, rules.GuessValue, rules.GuessBranch))
        return self if guesses and are_about_runs(queries) else Paid()

    def in_parts(self, queries: Iterable[Query]) -> Paid:
        """What is paid for once `queries` are bounded apart. Two sides share their events, but not their randoms."""
        return self if all(isinstance(query, (Correspondence, Secrecy)) for query in queries) else Paid()

    def _split(self, whole: Variable, parts: tuple[Variable, ...]) -> Paid:
        return Paid(
            tuple(
                _Excluded(shape, tuple([group.union(parts) if whole in group else group for group in randoms]))
                for shape, randoms in self._excluded
            )
        )
