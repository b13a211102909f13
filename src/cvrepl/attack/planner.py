"""Works back from a goal to the calls that reach it.

A plan is a partial order of steps and of messages that the adversary must know. Each open
need is met by building the message, or by taking it out of the answer of a step, which joins
the plan with its own needs. An unknown needs nothing until a later choice binds it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random
from typing import NamedTuple, TypeAlias

import attrs

from cvrepl.attack.algebra import Algebra
from cvrepl.attack.recipes import Own, Part, PlannedCall, Received, Recipe, Suspect, openings
from cvrepl.attack.unfolding import Stored, Turn
from cvrepl.attack.unify import Pair, Substitution, Symbolic, Unknown, resolve, same, type_of, unify, walk
from cvrepl.calculus.symbols import BOOL, Function, Type
from cvrepl.calculus.terms import App, Variable
from cvrepl.semantics.machine import Built, Value
from cvrepl.semantics.properties import evaluate

MAX_OPENINGS = 4
MAX_NODES = 600
ORDERS = 4


@attrs.frozen(eq=False)
class Know:
    """The adversary must compute `term`. In a recipe of a plan, it stands for the recipe of `term`."""

    term: Value


@attrs.frozen(eq=False)
class Read:
    """Another step must have stored this before `reader`."""

    wanted: Stored
    reader: Turn


@attrs.frozen
class Key:
    """In the recipe of a `Leak`, the recipe of its key at this position."""

    position: int


Vertex: TypeAlias = Turn | Know


class Leak(NamedTuple):
    """`term` can be taken from the answer of `step` by `recipe`, given `keys`, if `equations` hold."""

    step: Turn
    term: Value
    recipe: Recipe
    keys: tuple[Value, ...] = ()
    equations: tuple[Pair, ...] = ()


class Objective(NamedTuple):
    """Execute `steps` under `equations` and `different`, then compute `secret`, if any."""

    steps: tuple[Turn, ...]
    equations: tuple[Pair, ...] = ()
    different: tuple[Pair, ...] = ()
    secret: Value | None = None


class AttackPlan:
    """Changed only just after it is copied."""

    __slots__ = ("bound", "copies", "different", "earlier", "open", "recipes", "secret", "steps")

    def __init__(self) -> None:
        self.bound: Substitution = {}
        self.steps: dict[object, Turn] = {}
        self.copies: dict[object, int] = {}
        self.different: tuple[Pair, ...] = ()
        self.earlier: dict[Vertex, tuple[Vertex, ...]] = {}
        self.recipes: dict[Know, Recipe] = {}
        self.open: list[Know | Read] = []
        self.secret: Know | None = None

    def copy(self, bound: Substitution) -> AttackPlan:
        other = AttackPlan()
        other.bound, other.different, other.secret = bound, self.different, self.secret
        other.steps, other.copies, other.earlier = dict(self.steps), dict(self.copies), dict(self.earlier)
        other.recipes, other.open = dict(self.recipes), list(self.open)
        return other

    def depends(self, late: Vertex, early: Vertex) -> bool:
        """Whether `late` is `early` or comes after it."""
        seen, pending = {late}, [late]
        while pending:
            for vertex in self.earlier.get(pending.pop(), ()):
                if vertex not in seen:
                    seen.add(vertex)
                    pending.append(vertex)
        return early in seen

    def order(self, early: Vertex, late: Vertex) -> bool:
        """Put `early` before `late`, unless that makes a cycle."""
        if self.depends(early, late):
            return False
        self.earlier[late] = (*self.earlier.get(late, ()), early)
        return True

    def need(self, term: Value, user: Vertex) -> Know:
        know = Know(term)
        self.open.append(know)
        self.earlier[user] = (*self.earlier.get(user, ()), know)
        return know

    def missing(self, step: Turn | None, *, in_turn: bool) -> list[Turn] | None:
        """`step` and its parents that are not in the plan, parents first; None if they cannot join it.

        Copies are interchangeable, so with `in_turn` one is used only after those with lower numbers.
        """
        chain: list[Turn] = []
        while step is not None and step.slot not in self.steps:
            if in_turn and any(number > self.copies.get(family, 0) + 1 for family, number in step.copies):
                return None
            chain.append(step)
            step = step.parent
        return chain[::-1] if step is None or self.steps[step.slot] is step else None

    def add(self, chain: Sequence[Turn]) -> None:
        for step in chain:
            self.steps[step.slot] = step
            for family, number in step.copies:
                self.copies[family] = max(number, self.copies.get(family, 0))
            self.earlier[step] = (step.parent,) if step.parent else ()
            self.different += step.path.different
            self.need(step.message, step)
            self.open += [Read(wanted, step) for wanted in step.path.needs]


class _Option(NamedTuple):
    """A way to meet a need: from `step`, which brings `chain`, or by applying a function when there is no step."""

    bound: Substitution
    recipe: Recipe = None
    keys: tuple[Value, ...] = ()
    step: Turn | None = None
    chain: Sequence[Turn] = ()


def _equations(chain: Iterable[Turn]) -> list[Pair]:
    return [pair for step in chain for pair in step.equations]


def _fill(recipe: Recipe, leaf: Callable[[Recipe], Recipe]) -> Recipe:
    if isinstance(recipe, Built):
        args = tuple([_fill(arg, leaf) for arg in recipe.args])
        whole = args[0].whole if args and isinstance(args[0], Part) else None
        if args and args == tuple([Part(recipe.function, position, whole) for position in range(len(args))]):
            return whole  # it was taken apart only to be put together again
        return Built(recipe.function, args)
    if isinstance(recipe, Part):
        return Part(recipe.function, recipe.position, _fill(recipe.whole, leaf))
    return leaf(recipe)


def _exposed(term: Value) -> Iterator[Value]:
    """The parts of `term` that anybody who has it can read."""
    if isinstance(term, Built) and term.function.data:
        for arg in term.args:
            yield from _exposed(arg)
    else:
        yield term


class Planner:
    """`steps` are those that a plan may use to meet its needs. `cut` says whether the last search hit its limit."""

    def __init__(self, algebra: Algebra, steps: list[Turn], tick: Callable[[], None]) -> None:
        self.algebra = algebra
        self.cut = False
        self.locked: list[Leak] = []  # every part of an answer that takes a key to read
        self.in_clear: list[Leak] = []  # every application that anybody can read in an answer
        self._limit = 0
        self._openings = openings(algebra.rules)
        self._sources: dict[Type | None, list[Leak]] = {}
        self._stores: dict[object, list[tuple[Turn, Stored]]] = {}
        self._builders = [
            rule
            for group in algebra.rules.values()
            for rule in group
            if isinstance(rule.right, App) and rule.right.args and not rule.right.function.data
        ]
        for step in steps:
            tick()
            for stored in step.path.stores:
                self._stores.setdefault(stored.place, []).append((step, stored))
            if step.answer is not None:
                sent = self._sent(step)
                for source in self._parts(Leak(step, step.answer, step), MAX_OPENINGS):
                    if source.term not in sent:
                        self._sources.setdefault(type_of(source.term), []).append(source)
                        if isinstance(source.term, Built) and not source.keys:
                            self.in_clear.append(source)

    @staticmethod
    def _sent(step: Turn) -> list[Value]:
        """What the adversary knew before `step`, because it sent it."""
        sent: list[Value] = []
        call: Turn | None = step
        while call is not None:
            sent += _exposed(resolve(call.message, step.path.bound))
            call = call.parent
        return sent

    def _parts(self, source: Leak, depth: int) -> Iterator[Leak]:
        term = source.term
        if isinstance(term, Built) and term.function.data:
            for position, arg in enumerate(term.args):
                part = Part(term.function, position, source.recipe)
                yield from self._parts(source._replace(term=arg, recipe=part), depth)
        elif isinstance(term, Symbolic) or (isinstance(term, Built) and term.args):
            yield source
            if isinstance(term, Built) and depth:
                for opened in self._opened(source, term):
                    self.locked.append(opened)
                    yield from self._parts(opened, depth - 1)

    def _opened(self, source: Leak, term: Built) -> Iterator[Leak]:
        for opening in self._openings.get(term.function, ()):
            fresh: dict[Variable, Value] = {one: self.algebra.unknown(one.type) for one in opening.rule.variables}
            form = evaluate(opening.rule.left.args[opening.position], fresh, self.algebra)
            for bound in unify([(form, term)], {}):
                keys = [resolve(evaluate(key, fresh, self.algebra), bound) for key in opening.keys]
                recipe = opening.recipe(source.recipe, [Key(len(source.keys) + n) for n in range(len(keys))])
                content = resolve(evaluate(opening.content, fresh, self.algebra), bound)
                yield Leak(source.step, content, recipe, (*source.keys, *keys), (*source.equations, *bound.items()))
        theory = term.function.theory
        if theory is not None and theory.product is term.function and (theory.nilpotent or theory.inverse):
            key: Recipe = Key(len(source.keys))
            undo = Built(theory.inverse, (key,)) if theory.inverse else key
            for position, operands in enumerate([(source.recipe, undo), (undo, source.recipe)]):
                keys = [*source.keys, term.args[1 - position]]
                yield source._replace(term=term.args[position], recipe=Built(term.function, operands), keys=tuple(keys))

    def plans(
        self, goals: Iterable[Objective], limit: int, hopeless: Callable[[AttackPlan], bool]
    ) -> Iterator[AttackPlan | None]:
        """The complete plans of exactly `limit` steps. None comes after each unit of work, so the caller can pause."""
        self._limit, self.cut = limit, False
        for goal in goals:
            yield None
            pending = self._roots(goal)
            while pending:
                plan = pending.pop()
                yield None
                if any(same(left, right, plan.bound) for left, right in plan.different) or hopeless(plan):
                    continue
                if not self._simplify(plan):
                    continue
                choice = self._hardest(plan)
                if choice is not None:
                    refined = (self._refine(plan, choice[0], option) for option in reversed(choice[1]))
                    pending += [one for one in refined if one is not None]
                elif len(plan.steps) == limit:
                    yield plan

    def _roots(self, goal: Objective) -> list[AttackPlan]:
        plan = AttackPlan()
        for step in goal.steps:
            chain = plan.missing(step, in_turn=True)
            if chain is None:
                return []
            plan.add(chain)
        plan.different += goal.different
        if goal.secret is not None:
            plan.secret = Know(goal.secret)
            plan.open.append(plan.secret)
        roots = [plan.copy(bound) for bound in unify([*goal.equations, *_equations(plan.steps.values())], {})]
        if roots and len(plan.steps) > self._limit:
            self.cut = True
            return []
        return roots

    def _simplify(self, plan: AttackPlan) -> bool:
        """Meet the needs that leave no choice. False if the plan turns out to be circular."""
        pending, plan.open = plan.open, []
        waiting: list[Know | Read] = []
        while pending:
            need = pending.pop()
            term = walk(need.term, plan.bound) if isinstance(need, Know) else None
            if isinstance(need, Read) or isinstance(term, Unknown):
                waiting.append(need)
            elif isinstance(term, int):
                plan.recipes[need] = term
            elif isinstance(term, Built) and (term.function.data or not term.args):
                plan.recipes[need] = Built(term.function, tuple([plan.need(arg, need) for arg in term.args]))
                pending += plan.open
                plan.open = []
            else:
                known = next((one for one in plan.recipes if same(one.term, term, plan.bound)), None)
                if known is None:
                    waiting.append(need)
                elif plan.order(known, need):
                    plan.recipes[need] = known
                else:
                    return False
        plan.open = waiting[::-1]
        return len(plan.earlier) < MAX_NODES

    def _hardest(self, plan: AttackPlan) -> tuple[Know | Read, list[_Option]] | None:
        """The open need that has the fewest options."""
        best: tuple[Know | Read, list[_Option]] | None = None
        cut = False
        for need in reversed(plan.open):
            if isinstance(need, Know) and isinstance(walk(need.term, plan.bound), Unknown):
                continue
            every = self._ways_to_know(plan, need) if isinstance(need, Know) else self._ways_to_read(plan, need)
            options = [one for one in every if len(plan.steps) + len(one.chain) <= self._limit]
            if best is None or len(options) < len(best[1]):
                best, cut = (need, options), len(options) < len(every)
                if len(options) <= 1:
                    break
        self.cut = self.cut or cut
        return best and (best[0], sorted(best[1], key=lambda option: len(option.chain)))

    def _ways_to_read(self, plan: AttackPlan, need: Read) -> list[_Option]:
        options = []
        for step, stored in self._stores.get(need.wanted.place, ()):
            chain = plan.missing(step, in_turn=not isinstance(stored.place, tuple))
            if chain is not None:
                pairs = [*_equations(chain), *zip(need.wanted.values, stored.values, strict=True)]
                options += [_Option(bound, step=step, chain=chain) for bound in unify(pairs, plan.bound)]
        return options

    def _ways_to_know(self, plan: AttackPlan, need: Know) -> list[_Option]:
        term = walk(need.term, plan.bound)
        options = list(self._ways_to_build(term, plan.bound)) if isinstance(term, Built) else []
        head = term.function if isinstance(term, Built) else None
        for source in self._sources.get(type_of(term), ()):
            if isinstance(source.term, Built) and source.term.function is not head:
                continue
            chain = plan.missing(source.step, in_turn=True)
            if chain is None:
                continue
            for bound in unify([*_equations(chain), *source.equations, (source.term, term)], plan.bound):
                option = _Option(bound, source.recipe, source.keys, source.step, chain)
                if bound is plan.bound and not chain and not source.keys and self._is_free(plan, source.step):
                    return [option]
                options.append(option)
        return options

    @staticmethod
    def _is_free(plan: AttackPlan, step: Turn | None) -> bool:
        """Whether `step` can come first, since it needs nothing."""
        while step is not None:
            message = step.message
            if step.path.needs or (message is not True and not (isinstance(message, Built) and not message.args)):
                return False
            step = step.parent
        return True

    def _ways_to_build(self, term: Built, bound: Substitution) -> Iterator[_Option]:
        def applying(function: Function, args: tuple[Value, ...]) -> _Option:
            return _Option(bound, Built(function, tuple(map(Key, range(len(args))))), args)

        for whole, inverses in self.algebra.signature.inverses.items():
            if term.function in inverses:
                yield _Option(bound, Part(whole, inverses.index(term.function), Key(0)), term.args)
                return
        yield applying(term.function, term.args)
        for rule in self._builders:
            if isinstance(rule.right, App) and rule.right.function is term.function:
                for values in self.algebra.match(rule.right, resolve(term, bound), {}):
                    if len(values) == len(rule.variables):
                        args = tuple([evaluate(arg, values, self.algebra) for arg in rule.left.args])
                        yield applying(rule.left.function, args)

    @staticmethod
    def _refine(parent: AttackPlan, need: Know | Read, option: _Option) -> AttackPlan | None:
        plan = parent.copy(option.bound)
        plan.open.remove(need)
        plan.add(option.chain)
        if option.step is not None and not plan.order(option.step, need if isinstance(need, Know) else need.reader):
            return None
        if isinstance(need, Know):
            keys = [plan.need(key, need) for key in option.keys]
            plan.recipes[need] = _fill(option.recipe, lambda x: keys[x.position] if isinstance(x, Key) else x)
        return plan


def _schedule(plan: AttackPlan, random: Random | None) -> tuple[Turn, ...]:
    """The steps in an order that the plan allows, with last the tests whose answers no step uses."""
    placed: dict[Vertex, None] = {}

    def place(vertices: Iterable[Vertex]) -> None:
        listed = list(vertices)
        if random is not None:
            random.shuffle(listed)
        for vertex in listed:
            if vertex not in placed:
                place(plan.earlier.get(vertex, ()))
                placed[vertex] = None

    place(plan.steps.values())
    used = {early for earlier in plan.earlier.values() for early in earlier}
    steps = [vertex for vertex in placed if isinstance(vertex, Turn)]
    return tuple(sorted(steps, key=lambda step: step.tested and step not in used))


def _candidate(plan: AttackPlan, steps: tuple[Turn, ...], *, alike: bool) -> Suspect:
    """With `alike`, the adversary has one value of each type for all its free choices."""
    own: dict[Type, dict[object, Own]] = {}

    def leaf(recipe: Recipe) -> Recipe:
        if isinstance(recipe, Turn):
            return Received(steps.index(recipe))
        if not isinstance(recipe, Know):
            return recipe
        if recipe in plan.recipes:
            return _fill(plan.recipes[recipe], leaf)
        unknown = walk(recipe.term, plan.bound)
        of = type_of(unknown)
        if of is None or of is BOOL or of.param is not None:
            return alike if of is BOOL else 1
        drawn = own.setdefault(of, {})
        return drawn.setdefault(None if alike else unknown, Own(of, len(drawn) + 1))

    calls = []
    for step in steps:
        message = next(vertex for vertex in plan.earlier[step] if isinstance(vertex, Know))
        calls.append(PlannedCall(step.address, step.role, leaf(message), step.cell, step.tested))
    return Suspect(tuple(calls), plan.secret and leaf(plan.secret))


def candidates(plan: AttackPlan, random: Random) -> list[Suspect]:
    """A few traces that carry out a complete plan, in different orders and with different free choices."""
    orders = dict.fromkeys(_schedule(plan, random if attempt else None) for attempt in range(ORDERS))
    return list(dict.fromkeys(_candidate(plan, steps, alike=alike) for alike in (False, True) for steps in orders))
