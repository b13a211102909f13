"""`success` and `crypto` with their advice, and the automatic strategy that alternates them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, product
from typing import NamedTuple

import attrs

from cvrepl.calculus.assumptions import Equivalence, Group, Identifier, SpecialArgument, SpecialEquivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.lemmas import Lemma
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice, Refusal
from cvrepl.calculus.terms import App, Variable, subnodes
from cvrepl.criteria.outcome import Success
from cvrepl.kernel import equivalences, rules
from cvrepl.kernel.entry import Longer
from cvrepl.kernel.equivalences import GeneratedEquivalence
from cvrepl.kernel.tree import Snapshot
from cvrepl.strategy import crypto
from cvrepl.strategy.cleanup import advice_commands, follow, separate_reused, tidy
from cvrepl.strategy.crypto import Choices
from cvrepl.strategy.crypto.attempts import Advised, may_apply
from cvrepl.strategy.runner import Generated, Note, Runner

Statement = Equivalence | SpecialEquivalence


class Request(NamedTuple):
    """An equivalence to apply, and what is imposed on the way to apply it."""

    statement: Statement
    choices: Choices = Choices()
    arguments: tuple[SpecialArgument, ...] = ()
    generated: GeneratedEquivalence | None = None
    """The kernel's word for a `statement` that the model does not declare."""

    @property
    def subject(self) -> str:
        """How the step is named after the word "equivalence"."""
        return (self.statement.name or "(unnamed)") + (f" with {self.asked}" if self.asked else "")

    @property
    def asked(self) -> str:
        choices = self.choices
        if choices.terms or any(random for _, random in choices.variables):
            pairs = ", ".join(f"{one} -> {random}" if random else one.name for one, random in choices.variables)
            terms = ", ".join(f"{occurrence} -> {oracle}" for occurrence, oracle in choices.terms)
            parts = [f"variables: {pairs}{'.' * choices.only_variables}"] * bool(pairs)
            given = "; ".join(parts + [f"terms: {terms}{'.' * choices.only_terms}"] * bool(terms))
        else:
            given = ", ".join(variable.name for variable, _ in reversed(choices.variables))
            given += "." * choices.only_variables
        return given


class _Retry(NamedTuple):
    """Go to `origin`, follow `plan`, and try `request` again; `advise` allows it to ask for more.

    `followed` is the advice that led to `origin`. `spares` are other choices that asked for the same plan. They are
    the `last_resort`, and ask for no more `SArename`: it is slow, and draws names even if it does not help.
    """

    request: Request
    origin: Snapshot
    plan: tuple[Advice, ...]
    advise: bool
    followed: tuple[Advice, ...]
    spares: tuple[Choices, ...] = ()
    last_resort: bool = False


def written_out(runner: Runner, request: Request) -> Equivalence | Refusal:
    """The equivalence of `request`. The names of a generated one are not taken from the game."""
    found = _source(runner, request)
    return found.equivalence if isinstance(found, GeneratedEquivalence) else found


def _source(runner: Runner, request: Request) -> Equivalence | GeneratedEquivalence | Refusal:
    statement, game = request.statement, runner.game
    if isinstance(statement, Equivalence):
        return request.generated or statement
    oracles = tuple(oracle for _, oracle in request.choices.terms)
    key = (statement, request.arguments, oracles)
    if key not in runner.generated:
        result = equivalences.special(statement, game, runner.settings, request.arguments, oracles)
        if isinstance(result, Refusal):
            return result
        runner.generated[key] = result
        runner.tell(Generated(game, result.equivalence))
    return runner.generated[key]


def _submit(runner: Runner, request: Request, *, advise: bool) -> Longer | Refusal:
    """Search for a mapping that the kernel accepts."""
    source, settings = _source(runner, request), runner.settings
    if isinstance(source, Refusal):
        return source
    equivalence, generated = (source, None) if isinstance(source, Equivalence) else (source.equivalence, source)
    if not advise or request.choices.terms:  # advice would renumber the chosen terms
        settings = attrs.evolve(settings, no_advice_crypto=True)
    return crypto.apply(
        runner.game,
        settings,
        equivalence,
        request.choices,
        lambda mapping, unmapped: runner.submit(rules.Crypto(mapping, generated, request.asked, unmapped)),
    )


def _may_apply(statement: Statement, game: Game, settings: Settings) -> bool:
    """Whether the functions of `statement` are still in the game."""
    if isinstance(statement, Equivalence):
        return may_apply(game, settings, statement)
    functions = [argument.symbol for argument in statement.arguments if isinstance(argument, Identifier)]
    return any(isinstance(node, App) and node.function in functions for node in subnodes(game.process))


class Applications:
    """The ways to apply one of several equivalences: first those that need no advice."""

    def __init__(self, runner: Runner, requests: Sequence[Request], *, follow_advice: bool = True) -> None:
        self.refusal: Refusal | None = None
        """The first obstacle that no advice removes, else the first of all."""
        self.followed: tuple[Advice, ...] = ()
        """The advice after which `refusal` came; its occurrence is one of that game."""
        self._runner = runner
        self._requests = requests
        self._follow_advice = follow_advice

    def first(self) -> bool:
        """Apply the first way. Without one, the game stays as it is."""
        return next(self.ways(), None) is not None

    def ways(self) -> Iterator[Request]:
        """At each item, the runner stands just after another way."""
        runner, origin = self._runner, self._runner.here
        pending: list[_Retry] = []
        last_resorts: list[_Retry] = []
        for request in self._requests:
            runner.go_to(origin)
            retries = self._attempt(request, (), advise=True)
            if retries is None:
                yield request
            else:
                pending += retries
        while pending or last_resorts:
            retry = (pending or last_resorts).pop(0)
            runner.go_to(retry.origin)
            if retry.plan:
                if self._follow_advice and follow(runner, retry.plan):
                    again = _Retry(retry.request, runner.here, (), True, retry.followed + retry.plan)
                    pending[:0] = self._renamed(again._replace(last_resort=retry.last_resort))
                    for spare in retry.spares:
                        request = retry.request._replace(choices=spare)
                        last_resorts += self._renamed(again._replace(request=request, last_resort=True))
                continue
            retries = self._attempt(retry.request, retry.followed, advise=retry.advise)
            if retries is None:
                yield retry.request
                done = retry.request.statement, retry.request.choices
                pending = [other for other in pending if (other.request.statement, other.request.choices) != done]
            elif retry.last_resort:
                plain = [one for one in retries if all(advice.command != "SArename" for advice in one.plan)]
                pending[:0] = [one._replace(last_resort=True) for one in plain]
            else:
                pending[:0] = retries
        runner.go_to(origin)

    def _attempt(self, request: Request, followed: tuple[Advice, ...], *, advise: bool) -> list[_Retry] | None:
        """None when the equivalence has been applied, else what to try next."""
        runner = self._runner
        applied = runner.attempt("crypto", request.subject, lambda: _submit(runner, request, advise=advise))
        if applied.changed:
            separate_reused(runner, followed)
            return None
        refusal = applied.refusal or Refusal("the equivalence leaves the game as it is")
        if self.refusal is None or (self.refusal.advice and not refusal.advice and self._follow_advice):
            self.refusal, self.followed = refusal, followed
        choices = refusal.retries if isinstance(refusal, Advised) else [(request.choices,)] * len(refusal.advice)
        return [
            _Retry(request._replace(choices=found[0]), runner.here, plan, False, followed, found[1:])
            for plan, found in zip(refusal.advice, choices, strict=True)
            if advise
        ]

    def _renamed(self, retry: _Retry) -> list[_Retry]:
        """`retry` over the present variables. Each part of a split variable is an alternative."""
        request, runner = retry.request, self._runner
        choices = request.choices
        parts = [[(part, random) for part in runner.descendants(one)] for one, random in choices.variables]
        lists = [tuple(pair for pairs in parts for pair in pairs)] if choices.only_variables else product(*parts)
        requests = [request._replace(choices=attrs.evolve(choices, variables=variables)) for variables in lists]
        return [retry._replace(request=one) for one in requests]


def succeed(runner: Runner) -> tuple[Success, bool]:
    """`success` with its advice, whose steps are dropped unless they help to prove a query.

    Gives the failures in the game where it ends, and whether it has finished a `focus` or a case of a guess.
    """
    kept = runner.here
    shown = None
    while True:
        here = runner.here
        outcome = runner.check()
        if runner.proof.finished or runner.here is not here:
            return outcome, runner.here is not here
        if outcome.proved or shown is None:
            kept, shown = here, outcome
        if outcome.advice and not runner.settings.auto_advice:
            runner.tell(Note("Advice: " + "; ".join(advice_commands(outcome.advice))))
        if not runner.settings.auto_advice or not follow(runner, outcome.advice[::-1]):
            runner.go_to(kept)
            return shown, False


def by_priority(game: Game) -> list[list[Statement]]:
    """The equivalences that `auto` tries, in classes of equal priority; the last declared comes first."""
    automatic = [one for one in reversed(game.declarations.equivalences) if not one.manual]
    automatic.sort(key=lambda one: one.priority)
    return [list(equals) for _, equals in groupby(automatic, lambda one: one.priority)]


class _Spent:
    """The randoms that each lemma has left behind. Unlike an axiom, a lemma is seldom written so that its right side
    no longer matches its left one, and `auto` would apply it to the same key for ever."""

    def __init__(self) -> None:
        self._randoms: dict[Statement, set[Variable]] = {}

    def note(self, statement: Statement, before: Game, after: Game) -> None:
        if isinstance(statement, Lemma):
            self._randoms.setdefault(statement, set())
        for lemma, randoms in self._randoms.items():
            if lemma is statement or any(x in before.randoms and x not in after.randoms for x in randoms):
                randoms.update(x for x in after.randoms if x not in before.randoms)

    def requests(self, statement: Statement, game: Game) -> list[Request]:
        if not isinstance(statement, Lemma) or statement not in self._randoms:
            return [Request(statement)]
        types = {random.type for group in statement.left for random in _first_randoms(group)}
        keys = [x for x in game.definitions if x in game.randoms and x.type in types]
        return [Request(statement, Choices(((x, None),))) for x in keys if x not in self._randoms[statement]]


def _first_randoms(group: Group) -> list[Variable]:
    inner = [one for one in group.members if isinstance(one, Group)]
    return list(group.randoms) or [random for one in inner for random in _first_randoms(one)]


def _next_steps(runner: Runner, spent: _Spent) -> Iterator[Request]:
    for statements in by_priority(runner.game):
        # A command follows even hopeless advice, as later commands name what it draws. Here that would only cost time.
        hopeful = [one for one in statements if _may_apply(one, runner.game, runner.settings)]
        yield from Applications(runner, [way for one in hopeful for way in spent.requests(one, runner.game)]).ways()


def auto(runner: Runner) -> None:
    """Alternate `success` and `crypto` until all is proved or nothing applies."""
    settings = runner.settings
    runner.settings = attrs.evolve(settings, auto_advice=True)
    try:
        _explore(runner)
    finally:
        runner.settings = settings


def _explore(runner: Runner) -> None:
    """`choices` holds, for each cryptographic step on the way here, the ways that have not been tried."""
    choices: list[Iterator[Request]] = []
    spent = _Spent()
    while True:
        _, elsewhere = succeed(runner)
        if runner.proof.finished:
            return
        if elsewhere:
            choices.clear()
            continue
        choices.append(_next_steps(runner, spent))
        before = runner.game
        while (applied := next(choices[-1], None)) is None:
            choices.pop()
            if not choices or not runner.settings.backtrack_on_crypto:
                return
            runner.tell(Note("Backtracking..."))
        tidy(runner)
        spent.note(applied.statement, before, runner.game)
        if not runner.settings.backtrack_on_crypto:
            choices.clear()
            if runner.settings.forget_old_games:
                runner.forget()
