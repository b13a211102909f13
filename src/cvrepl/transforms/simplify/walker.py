"""The rules that `expand` and `simplify` share, for every construct but `find`.

The walk carries the prover's state down the game. It is in continuation style, so that it
can also turn a control construct inside a term into a process: `rest` is what remains to be
done with the value of the term. A result of None says that the code is never reached.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias, cast

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.functions import projected
from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import (
    YIELD,
    Event,
    EventAbort,
    Find,
    If,
    Input,
    Let,
    New,
    Output,
    Par,
    PatEqual,
    Pattern,
    PatVar,
    Repl,
    make_assign,
    make_event,
    make_event_abort,
    make_if,
    make_input,
    make_let,
    make_new,
    make_output,
    make_par,
    make_pat_var,
    make_repl,
    pattern_term,
    pattern_variables,
)
from cvrepl.calculus.queries import Correspondence, Secrecy, event_atoms
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import AND, BOOL, OR, PROCESS, Function, Type
from cvrepl.calculus.terms import (
    FALSE,
    TRUE,
    App,
    Node,
    Term,
    Var,
    Variable,
    conjunction,
    make_and,
    make_equal,
    make_not,
    make_or,
)
from cvrepl.calculus.work import pulse, spend
from cvrepl.logic.prover.dependency import DependencyPath, Watcher
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.state import State
from cvrepl.transforms.simplify.patterns import Split, postponed
from cvrepl.transforms.simplify.settled import EarlierPasses

Rest: TypeAlias = Callable[[State, Node], "Node | None"]
Code: TypeAlias = Callable[[State], "Node | None"]
"""A branch that is still to be transformed, under the facts of the place where it is put."""


def observed_events(game: Game) -> frozenset[Function] | None:
    """The events that the queries speak of; None if the adversary sees them all, as in an equivalence."""
    events: set[Function] = set()
    for query in game.queries:
        if isinstance(query, Correspondence):
            events.update([atom.event for atom in (*query.premises, *event_atoms(query.conclusion))])
        elif not isinstance(query, Secrecy):
            return None
    return frozenset(events)


class Walker:
    """One pass over a game. The definitions of the `pinned` variables are kept even if nothing reads them."""

    def __init__(self, game: Game, settings: Settings, prover: Prover, pinned: frozenset[Variable]) -> None:
        self.game = game
        self.settings = settings
        self.prover = prover
        self.pinned = pinned
        self.events = observed_events(game)
        self.supply = Supply(game.names)
        self.notes: list[Detail] = []
        self.dropped: set[Variable] = set()
        """The variables that lost a reachable definition because they had no array access."""
        self.guarded: set[Variable] = set()
        """The variables that were added to a `defined` condition."""
        self.dropped_last: set[Variable] = set()
        """Like `dropped`, for the definitions just before a `yield`, which no other definition comes after."""
        self.guarded_later: set[Variable] = set()
        """The `guarded` variables that are only defined after the cells that the condition used to name."""
        self.duplicated = False
        self.visited = 0
        """It counts as a size, since copying code into branches can take exponential time."""
        self._watcher = Watcher()
        self._earlier: EarlierPasses | None = None
        self._entered: set[int] = set()
        self.dead: Node = YIELD
        """What stands for unreachable code: `yield`, or `false` in the condition of a `find`."""

    def run(self, watcher: Watcher | None) -> Node:
        game, state = self.game, self.prover.empty
        if watcher is not None:
            self._watcher = watcher
            state = state.with_analysis(DependencyPath(watcher))
        if not self.pinned:
            bounded = [atom.event for one in game.queries if isinstance(one, Correspondence) for atom in one.premises]
            context = (self.settings, self.prover.context.coll_elim, self.events, set(bounded), game.public_variables)
            self._earlier = EarlierPasses(self.prover, type(self), context)
        return self.inputs(Point(game.process), state)

    def unless_settled(self, point: Point, state: State) -> Node | None:
        """Transform the input or the `find` process at `point`, unless an earlier pass found nothing to do there."""
        earlier, watcher = self._earlier, self._watcher
        if earlier is None:
            return self._transformed(point, state)
        if point.occurrence in self._entered:  # another copy of the code, which other facts lead to
            self._earlier = None
            result = self._transformed(point, state)
            self._earlier = earlier
            return result
        self._entered.add(point.occurrence)
        settled = earlier.settled(point)
        if settled is not None and watcher.meet_again(settled.randoms):
            self.prover.charge_again(settled.receipt)
            return point.node
        notes, draws, met = len(self.notes), self.supply.draws, len(watcher.met)
        result, receipt = self.prover.itemised(lambda: self._transformed(point, state))
        if result is point.node and receipt is not None and notes == len(self.notes) and draws == self.supply.draws:
            watcher.met[met:] = randoms = list(dict.fromkeys(watcher.met[met:]))
            earlier.settle(point, receipt, randoms)
        return result

    def _transformed(self, point: Point, state: State) -> Node | None:
        node = point.node
        return (
            self.input(point, node, state)
            if isinstance(node, Input)
            else self.find(point, cast(Find, node), state, None)
        )

    # What the two passes do differently.

    def term(self, point: Point, state: State) -> Term:
        """What replaces the simple term at `point`."""
        return point.node

    def drawn(self, state: State, variable: Variable) -> State:
        return state.define((variable,))

    def computed(self, state: State, variables: tuple[Variable, ...], sources: tuple[Node, ...]) -> State:
        """`state`, when `variables` are about to get values that depend on `sources` only."""
        return state

    def tested(self, state: State, conditions: tuple[Node, ...]) -> State:
        """`state`, under a test whose outcome depends on `conditions` only."""
        return state

    def ended(self, state: State) -> State:
        return state.end_block()

    def find(self, point: Point, node: Find, state: State, rest: Rest | None) -> Node | None:
        raise NotImplementedError

    # Helpers.

    @property
    def in_condition(self) -> bool:
        return self.dead is FALSE

    def note(self, did: Did, point: Point, *about: object) -> None:
        self.notes.append(Detail(did, (point.occurrence,), about))

    def is_local(self, variable: Variable) -> bool:
        """Whether `variable` is read only in the scope of its definition."""
        return not self.game.has_array_access(variable) and variable not in self.pinned

    def can_drop(self, variables: tuple[Variable, ...]) -> bool:
        """Whether these definitions can go when only `yield` follows them; if so, they are taken to be gone."""
        if not all(self.is_local(variable) for variable in variables):
            return False
        self.dropped_last.update(variables)
        return True

    def code(self, point: Point, rest: Rest | None) -> Code:
        return lambda state: self.walk(point, state, rest)

    def reached(self, code: Code, state: State) -> Node | None:
        """`code` under `state`, or None if these facts are contradictory."""
        return None if state.contradictory else code(state)

    # Input processes.

    def inputs(self, point: Point, state: State) -> Node:
        node = point.node
        if isinstance(node, Par):
            left, right = point.children()
            second = self.inputs(right, state)
            return make_par(self.inputs(left, state), second)
        if isinstance(node, Repl):
            (body,) = point.children()
            return make_repl(node.index, self.inputs(body, state.under(body.indices)))
        if isinstance(node, Input):
            return self.unless_settled(point, state) or node
        return node

    def input(self, point: Point, node: Input, state: State) -> Node:
        *_, pattern_point, body = point.children()
        if not _is_simple_pattern(node.pattern):
            message = self.supply.variable("patv", node.pattern.type, point.indices)
            code = self.code(body, None)
            matching = self.evaluate(
                pattern_point,
                state.define((message,)),
                lambda inner, pattern: self.match(point, inner, cast(Pattern, pattern), message.term, code, _stop),
            )
            return make_input(node.channel, node.indices, make_pat_var(message), matching or YIELD)
        later: list[tuple[Pattern, Term]] = []
        pattern = postponed(self.pattern(pattern_point, state), self.fresh(point), later)
        result = self.then_match(point, later, self.code(body, None))(state.define(pattern_variables(pattern)))
        return make_input(node.channel, node.indices, pattern, result or YIELD)

    def pattern(self, point: Point, state: State) -> Pattern:
        """The pattern at `point`, whose terms are simple."""
        node = point.node
        if not node.size:
            return cast(Pattern, node)
        if isinstance(node, PatEqual):
            return cast(Pattern, node.rebuild((self.term(point.children()[0], state),)))
        return cast(Pattern, node.rebuild(tuple([self.pattern(child, state) for child in point.children()])))

    # Terms and output processes.

    def evaluate(self, point: Point, state: State, rest: Rest) -> Node | None:
        """Compute the term or the pattern at `point`, then go on with it, now simple."""
        node = point.node
        if node.simple:
            return rest(state, self.term(point, state))
        if isinstance(node, Pattern) and _is_simple_pattern(node):
            return rest(state, self.pattern(point, state))
        if isinstance(node, (App, Var, Pattern)):
            return self._evaluate_children(node, point.children(), (), state, rest)
        return self.walk(point, state, lambda inner, value: rest(_with_cells_of(state, inner), value))

    def _evaluate_children(
        self, node: Node, children: list[Point], done: tuple[Node, ...], state: State, rest: Rest
    ) -> Node | None:
        if len(done) == len(children):
            return rest(state, _rebuilt(node, done))
        return self.evaluate(
            children[len(done)],
            state,
            lambda inner, value: self._evaluate_children(node, children, (*done, value), inner, rest),
        )

    def walk(self, point: Point, state: State, rest: Rest | None) -> Node | None:
        """Transform the output process or the term at `point`."""
        spend(4)
        self.visited += 1
        pulse(self.visited)
        node = point.node
        if isinstance(node, Let):
            return self.let(point, node, state, rest)
        if isinstance(node, New):
            return self.new(point, node, state, rest)
        if isinstance(node, Find):
            return self.unless_settled(point, state) if node.type is PROCESS else self.find(point, node, state, rest)
        if isinstance(node, If):
            return self.conditional(point, state, point.children(), rest)
        if isinstance(node, Output):
            return self.output(point, node, state)
        if isinstance(node, Event):
            return self.event(point, node, state, rest)
        if isinstance(node, EventAbort):
            return make_event_abort(node.event, BOOL if self.in_condition else PROCESS)
        if node.simple or isinstance(node, (App, Var)):
            return self.evaluate(point, state, rest or _value)
        return node

    def new(self, point: Point, node: New, state: State, rest: Rest | None) -> Node | None:
        body = self.walk(point.children()[0], self.drawn(state, node.variable), rest)
        return None if body is None else make_new(node.variable, body)

    def output(self, point: Point, node: Output, state: State) -> Node | None:
        *_, message, following = point.children()
        return self.evaluate(
            message,
            state,
            lambda inner, sent: make_output(
                node.channel, node.indices, sent, self.inputs(following, self.ended(inner).past(point))
            ),
        )

    def event(self, point: Point, node: Event, state: State, rest: Rest | None) -> Node | None:
        call, following = point.children()

        def raised(inner: State, value: Node) -> Node | None:
            if self.events is not None and node.call.function not in self.events:
                self.note(Did.EVENT_REMOVED, point)
                return self.walk(following, inner, rest)
            body = self.walk(following, inner, rest)
            return None if body is None else make_event(cast(App, value), body)

        return self.evaluate(call, state, raised)

    def conditional(self, point: Point, state: State, parts: list[Point], rest: Rest | None) -> Node | None:
        """The test whose condition and branches are at `parts`."""
        condition, body, otherwise = parts
        return self.evaluate(
            condition,
            state,
            lambda inner, value: self.test(point, inner, value, self.code(body, rest), self.code(otherwise, rest)),
        )

    def test(self, point: Point, state: State, condition: Term, body: Code, otherwise: Code) -> Node | None:
        """`if condition then body else otherwise`."""
        if condition is TRUE or condition is FALSE:
            self.note(Did.TEST_DECIDED, point, condition)
            return body(state) if condition is TRUE else otherwise(state)
        inner = self.tested(state, (condition,))
        second = self.reached(otherwise, inner.add(make_not(condition)))
        if second is None:
            self.note(Did.TEST_DECIDED, point, TRUE)
            return self.reached(body, state.add(condition))
        return self.then_branch(point, inner, condition, body, second)

    def then_branch(self, point: Point, state: State, condition: Term, body: Code, second: Node) -> Node:
        """The rest of a test whose `else` branch has become `second`."""
        first = self.reached(body, state.add(condition))
        if first is None:
            self.note(Did.TEST_DECIDED, point, FALSE)
            return second
        if first is YIELD and second is YIELD:
            self.note(Did.EMPTY_TEST_REMOVED, point)
            return YIELD
        return make_if(condition, first, second)

    def let(self, point: Point, node: Let, state: State, rest: Rest | None) -> Node | None:
        children = point.children()
        pattern = node.pattern
        if isinstance(pattern, PatVar):
            if node.otherwise is not None and node.otherwise is not YIELD:
                self.note(Did.LET_ELSE_REMOVED, point)
            variable = pattern.variable
            if node.term.simple:
                term = self.term(children[1], state)
                return self.assigned(
                    point, variable, term, self.walk(children[2], self.assigning(state, variable, term), rest)
                )
            return self.evaluate(
                children[1],
                state,
                lambda inner, value: self.bind(point, inner, [(variable, value)], self.code(children[2], rest)),
            )
        body = self.code(children[2], rest)
        otherwise = _stop if node.otherwise is YIELD else self.code(children[3], rest)
        return self.evaluate(
            children[1],
            state,
            lambda middle, value: self.evaluate(
                children[0],
                middle,
                lambda inner, parts: self.match(point, inner, cast(Pattern, parts), value, body, otherwise),
            ),
        )

    def assigning(self, state: State, variable: Variable, term: Term) -> State:
        return self.computed(state, (variable,), (term,)).assign(variable, term)

    def assigned(self, point: Point, variable: Variable, term: Term, body: Node | None) -> Node | None:
        if body is YIELD and self.can_drop((variable,)):
            self.note(Did.LET_REMOVED, point)
            return YIELD
        return None if body is None else make_assign(variable, term, body)

    def bind(self, point: Point, state: State, bindings: list[tuple[Variable, Term]], body: Code) -> Node | None:
        """Assign `bindings`, the last one first."""
        if not bindings:
            return body(state)
        variable, term = bindings[-1]
        inner = self.bind(point, self.assigning(state, variable, term), bindings[:-1], body)
        return self.assigned(point, variable, term, inner)

    def match(
        self, point: Point, state: State, pattern: Pattern, term: Term, body: Code, otherwise: Code
    ) -> Node | None:
        """`let pattern = term in body else otherwise`, where `pattern` is not a variable."""
        split = Split(state, pattern, term, self.fresh(point))
        if not split.steps or not self.can_split(split, otherwise):
            return self.whole_match(point, state, pattern, term, body, otherwise)
        self.note(Did.PATTERN_SPLIT, point, *reversed(split.steps))
        return self.bind(point, state, split.wholes, lambda last: self.split_match(point, last, split, body, otherwise))

    def fresh(self, point: Point) -> Callable[[Type], Variable]:
        """Makes a variable for a value that a bijective pattern takes apart at `point`."""
        return lambda of: self.supply.variable("v", of, point.indices)

    def then_match(self, point: Point, matches: list[tuple[Pattern, Term]], body: Code) -> Code:
        """`body`, after `matches` that cannot fail."""
        if not matches:
            return body
        (pattern, term), *others = matches
        parts = projected(pattern, term)
        self.note(Did.PATTERN_SPLIT, point, pattern)
        return lambda state: self.bind(point, state, parts, self.then_match(point, others, body))

    def can_split(self, split: Split, otherwise: Code) -> bool:
        """No variable with an array access may get a value when a later part of the pattern fails."""
        early = [variable for pattern, _ in split.matches[:-1] for variable in pattern_variables(pattern)]
        return not early or (all(self.is_local(variable) for variable in early) and otherwise is _stop)

    def _matching(self, point: Point, split: Split, position: int, body: Code, otherwise: Code) -> Code:
        """The matches of `split` from `position` on, its bindings, then `body`."""
        if position == len(split.matches):
            return lambda state: self.bind(point, state, split.bindings, body)
        pattern, term = split.matches[position]
        return lambda state: self.whole_match(
            point, state, pattern, term, self._matching(point, split, position + 1, body, otherwise), otherwise
        )

    def split_match(self, point: Point, state: State, split: Split, body: Code, otherwise: Code) -> Node | None:
        matching = self._matching(point, split, 0, body, otherwise)
        self.dropped.update([variable for part, _ in split.matches[:-1] for variable in pattern_variables(part)])
        condition = self.pattern_test(point, state, split.tests)
        if condition is TRUE:
            if not split.matches and otherwise is not _stop:
                self.note(Did.LET_ELSE_REMOVED, point)
            return matching(state)
        self.duplicated = self.duplicated or bool(split.matches)
        return self.test(point, state, condition, matching, otherwise)

    def pattern_test(self, point: Point, state: State, tests: list[Term]) -> Term:
        """The condition under which the `=M` parts of a pattern match."""
        kept: list[Term] = []
        for test in reversed(tests):
            left, right = test.children
            if left is not right and test not in kept and make_equal(right, left) not in kept:
                kept.insert(0, test)
        return conjunction(kept)

    def whole_match(
        self, point: Point, state: State, pattern: Pattern, term: Term, body: Code, otherwise: Code
    ) -> Node | None:
        later: list[tuple[Pattern, Term]] = []
        pattern = postponed(pattern, self.fresh(point), later)
        body = self.then_match(point, later, body)
        variables = pattern_variables(pattern)
        if self.never_matches(state, pattern, term):
            self.note(Did.LET_REMOVED, point)
            return otherwise(state)
        inner = self.tested(state, (pattern, term))
        matched = self.computed(inner, variables, (pattern, term)).define(variables)
        matched = matched.add(make_equal(pattern_term(pattern), term))
        if matched.contradictory:
            self.note(Did.LET_REMOVED, point)
            return otherwise(state)
        second = YIELD if otherwise is _stop else self.reached(otherwise, inner.mismatch(pattern, term))
        if second is None:
            self.note(Did.LET_ELSE_REMOVED, point)
        first = body(matched)
        if first is None or (first is YIELD and (second or YIELD) is YIELD and self.can_drop(variables)):
            self.note(Did.LET_REMOVED, point)
            return first or second
        return make_let(pattern, term, first, second or self.dead)

    def never_matches(self, state: State, pattern: Pattern, term: Term) -> bool:
        return False


def _with_cells_of(before: State, after: State) -> State:
    """`after` a term. As in CryptoVerif, a later `defined` condition goes on naming the cells that the term defined."""
    if after.defined is before.defined:
        return after
    result = after.fork()
    result.defined, result.tested = before.defined, before.tested
    return result


def _rebuilt(node: Node, children: tuple[Node, ...]) -> Node:
    """`node` over the values of its operands; a branch of an operand often ends in `true` or `false`."""
    if isinstance(node, App) and node.function is AND:
        return make_and(children[0], children[1])
    if isinstance(node, App) and node.function is OR:
        return make_or(children[0], children[1])
    return node.rebuild(children)


def _value(state: State, value: Node) -> Node:
    return value


def _stop(state: State) -> Node:
    return YIELD


def _is_simple_pattern(pattern: Pattern) -> bool:
    if isinstance(pattern, PatEqual):
        return pattern.term.simple
    return not pattern.size or all(_is_simple_pattern(cast(Pattern, part)) for part in pattern.children)
