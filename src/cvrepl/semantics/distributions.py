"""The exact distribution of what an adaptive adversary sees of a game, over a finite instance."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import attrs

from cvrepl.calculus.processes import Process
from cvrepl.calculus.symbols import Function, Type
from cvrepl.calculus.terms import Variable
from cvrepl.semantics.finite import Anonymous, DrawCounts, Instance, ScriptedWorld, every_run
from cvrepl.semantics.machine import AbortError, Address, Built, Configuration, Machine, Raised, Value, World

T = TypeVar("T")


class TooManyRunsError(Exception):
    """The enumeration is over its limit."""


class AdversaryCall(NamedTuple):
    address: Address
    message: Value


class Observation(NamedTuple):
    """`kind` is "output", "yield" or "absent" (nothing listens); `cells` are those that the adversary may read."""

    kind: str
    address: Address | None = None
    message: Value = None
    cells: tuple[tuple[str, tuple[Value, ...], Value], ...] = ()


View: TypeAlias = tuple[Observation, ...]
"""The answers so far. Anonymous values are numbered in order of appearance in it, in calls too."""

Adversary: TypeAlias = Callable[[View, Configuration], AdversaryCall | None]
"""Gives the next call. It must be a function of the view; the state is one that fits, as a hint."""


@attrs.frozen
class Disclosure:
    """The variables that the adversary reads after each call; for those `randomised`, it gets fresh randoms."""

    public: tuple[Variable, ...] = ()
    randomised: tuple[Variable, ...] = ()
    only: Mapping[Variable, tuple[Value, ...]] = attrs.Factory(dict)  # variables of which it reads one cell


class Transcript(NamedTuple):
    """One complete run. `abort` is set when the game stopped itself."""

    probability: Fraction
    view: View
    state: Configuration
    shown: tuple[Anonymous, ...]
    abort: AbortError | None

    def events(self, instance: Instance, kept: Container[Function]) -> tuple[Raised, ...]:
        """The `kept` events, with their values numbered as in the view."""
        numbering = _Numbering(instance, self.shown)
        return tuple(
            Raised(raised.event, tuple(map(numbering.public, raised.args)))
            for raised in self.state.events
            if raised.event in kept
        )


class _Numbering:
    """Translates between a run's own numbers of anonymous values and those of its view."""

    def __init__(self, instance: Instance, shown: tuple[Anonymous, ...]) -> None:
        self.named = instance.anonymous
        self.shown = shown

    def public(self, value: Value) -> Value:
        if isinstance(value, Built):
            args = tuple([self.public(arg) for arg in value.args])
            return value if args == value.args else Built(value.function, args)
        if not isinstance(value, Anonymous) or value.number < self.named[value.type.name]:
            return value
        if value not in self.shown:
            self.shown += (value,)
        return Anonymous(value.type, self.named[value.type.name] + self.shown.index(value))

    def private(self, value: Value) -> Value:
        if isinstance(value, Built):
            args = tuple([self.private(arg) for arg in value.args])
            return value if args == value.args else Built(value.function, args)
        if not isinstance(value, Anonymous) or value.number < self.named[value.type.name]:
            return value
        return self.shown[value.number - self.named[value.type.name]]


class _Partial(NamedTuple):
    probability: Fraction
    state: Configuration
    draws: DrawCounts
    shown: tuple[Anonymous, ...]


@attrs.frozen
class Experiment:
    """An adversary and what it may read. `limit` bounds the number of runs that are followed."""

    instance: Instance
    adversary: Adversary
    disclosure: Disclosure = Disclosure()
    limit: int = 100_000
    machine: Callable[[World, Configuration], Machine] = Machine

    def outcomes(self, process: Process) -> list[Transcript]:
        """Every run of `process`; their probabilities add up to 1, less what `max_repeats` leaves out."""
        initial = Configuration()
        self.machine(ScriptedWorld(self.instance, DrawCounts(), []), initial).start(process)
        done: list[Transcript] = []
        pending: list[tuple[View, list[_Partial]]] = [((), [_Partial(Fraction(1), initial, DrawCounts(), ())])]
        followed = 0
        while pending:
            view, runs = pending.pop()
            call = self.adversary(view, runs[0].state)
            if call is None:
                done += [Transcript(run.probability, view, run.state, run.shown, None) for run in runs]
                continue
            following: dict[Observation, list[_Partial]] = {}
            for run in runs:
                for chance, draws, result in every_run(self.instance, run.draws, partial(self._call, run, call)):
                    state, shown, answer = result
                    followed += 1
                    if followed > self.limit:
                        raise TooManyRunsError
                    probability = run.probability if chance == 1 else run.probability * chance
                    if isinstance(answer, AbortError):
                        done.append(Transcript(probability, view, state, shown, answer))
                    else:
                        following.setdefault(answer, []).append(_Partial(probability, state, draws, shown))
            pending += [((*view, answer), runs) for answer, runs in following.items()]
        return done

    def _call(
        self, before: _Partial, call: AdversaryCall, run: ScriptedWorld
    ) -> tuple[Configuration, tuple[Anonymous, ...], Observation | AbortError]:
        if call.address not in before.state.waiting:
            return before.state, before.shown, Observation("absent")
        state, numbering = before.state.copy(), _Numbering(self.instance, before.shown)
        try:
            reply = self.machine(run, state).call(call.address, numbering.private(call.message))
        except AbortError as abort:
            return state, before.shown, abort
        answer = (
            Observation("yield")
            if reply is None
            else Observation("output", reply.address, numbering.public(reply.message))
        )
        if self.disclosure.public or self.disclosure.randomised:
            cells = tuple([(name, indices, numbering.public(value)) for name, indices, value in self._read(state, run)])
            answer = Observation(answer.kind, answer.address, answer.message, cells)
        return state, numbering.shown, answer

    def _read(self, state: Configuration, run: ScriptedWorld) -> list[tuple[str, tuple[Value, ...], Value]]:
        disclosure, result = self.disclosure, []
        for variable in (*disclosure.public, *disclosure.randomised):
            for indices in sorted((at for owner, at in state.cells if owner is variable), key=repr):
                if disclosure.only.get(variable, indices) != indices:
                    continue
                cell = (variable, indices)
                if variable in disclosure.randomised:
                    cell = (_STAND_IN, (variable.name, indices))
                    if cell not in state.cells:
                        state.cells[cell] = run.draw(variable.type)
                result.append((variable.name, indices, state.cells[cell]))
        return result


_STAND_IN = Variable("random answers", Type("any"))


def excess(first: Mapping[T, Fraction], second: Mapping[T, Fraction]) -> Fraction:
    """The largest `first(D) - second(D)` over all sets D of outcomes."""
    return sum((max(Fraction(0), chance - second.get(key, 0)) for key, chance in first.items()), Fraction(0))
