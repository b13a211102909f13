"""The program points of a game, each with the facts that reaching it adds (§3.2)."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import (
    Branch,
    Event,
    Find,
    Get,
    If,
    Input,
    Insert,
    Let,
    New,
    Output,
    Par,
    PatApp,
    PatEqual,
    Pattern,
    PatVar,
    Repl,
    bound_variables,
    pattern_term,
    pattern_variables,
)
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import FALSE, Node, Term, Variable, make_different, make_equal, make_not
from cvrepl.logic.facts.conditions import failure_facts, success_facts
from cvrepl.logic.facts.facts import NO_FACTS, ElseFind, EventFact, Facts, with_subcells
from cvrepl.logic.rewriting.rules import Rules

_MAX_ELSEFINDS: Final = 200


class Site:
    """A point, unique in its game.

    `own` are the facts that hold here and not at `parent`, and `elsefinds` all those true here.
    If it is one of the exclusive outcomes of a test, `test` is that test. A site holds only those above it, so
    that all go with their prover and do not wait for the garbage collector.
    """

    __slots__ = ("_arm", "_block", "elsefinds", "own", "parent", "point", "test")

    def __init__(self, point: Point, parent: Site | None, own: Facts, elsefinds: tuple[ElseFind, ...]) -> None:
        self.point: Final = point
        self.parent: Final = parent
        self.own: Final = own
        self.elsefinds: Final = elsefinds
        self._block: Site | None = None
        self._arm: Site | None = None
        self.test: Site | None = None
        if parent is not None:
            self._block = None if isinstance(point.node, (Par, Repl)) else parent.block
            self._arm = parent.arm
            if is_outcome(parent.point.node, point.position):
                self.test = parent.parent if isinstance(parent.point.node, Branch) else parent

    @property
    def block(self) -> Site | None:
        """The input that started the code now running."""
        return self if isinstance(self.point.node, Input) else self._block

    @property
    def arm(self) -> Site | None:
        """The nearest site, at or above this one, that has a `test`."""
        return self._arm if self.test is None else self

    def covers(self, other: Site) -> bool:
        """Whether `other` is at or under this site."""
        return self.point.covers(other.point)


def is_refutable(node: Let) -> bool:
    return not isinstance(node.pattern, PatVar)


def is_outcome(node: Node, position: int) -> bool:
    """Whether this child of `node` excludes the other outcomes of the same test."""
    last = len(node.children) - 1
    if isinstance(node, (Branch, Find)):
        return position == last
    if isinstance(node, (If, Get)):
        return position >= last - 1
    return isinstance(node, Let) and is_refutable(node) and position >= 2


def body_position(node: Node) -> int:
    """The child of a definition in which its variables are in scope."""
    if isinstance(node, Let):
        return 2
    return len(node.children) - (2 if isinstance(node, Get) else 1)


def has_simple_tests(pattern: Pattern) -> bool:
    if isinstance(pattern, PatApp):
        return all(has_simple_tests(arg) for arg in pattern.args)
    return not isinstance(pattern, PatEqual) or pattern.term.simple


def mismatch_fact(rules: Rules, pattern: Pattern, term: Term) -> Term | None:
    """What holds when `term` does not match `pattern`."""
    if not term.simple or not has_simple_tests(pattern):
        return None
    if not pattern_variables(pattern):
        return make_different(term, pattern_term(pattern))
    return make_not(rules.matches(pattern, term))


def latest(older: tuple[ElseFind, ...], newer: tuple[ElseFind, ...]) -> tuple[ElseFind, ...]:
    """Both, but for the oldest of a very long chain of `find ... else`, which would cost quadratic time."""
    return older[-_MAX_ELSEFINDS:] + newer if newer else older


def surviving(elsefinds: tuple[ElseFind, ...], variables: tuple[Variable, ...]) -> tuple[ElseFind, ...]:
    """The facts that still hold after `variables` are defined at the current indices."""
    for variable in variables if elsefinds else ():
        if any(variable in fact.variables for fact in elsefinds):
            weakened = [fact.after(variable) for fact in elsefinds]
            elsefinds = tuple([fact for fact in weakened if fact.condition is not FALSE])
    return elsefinds


def _defined_in_terms(node: Node) -> tuple[Variable, ...]:
    """The variables that evaluating the operands of `node` may define."""
    if isinstance(node, (New, Branch, Find, Par, Repl)):
        return ()  # what a `find` condition defines is never in a `defined` list outside it
    continuations = 0
    if isinstance(node, (If, Get)):
        continuations = 2
    elif isinstance(node, Let):
        continuations = len(node.children) - 2
    elif isinstance(node, (Event, Insert, Output, Input)):
        continuations = 1
    found: list[Variable] = []
    stack = list(node.children[: len(node.children) - continuations])
    while stack:
        operand = stack.pop()
        if not operand.simple:
            found += bound_variables(operand)
            stack += operand.children
    return tuple(found)


class Sites:
    """Builds the sites of one game on demand."""

    __slots__ = ("_children", "_known", "_max_elsefind", "_root", "_rules")

    def __init__(self, process: Node, rules: Rules, max_elsefind: int) -> None:
        self._root: Final = Site(Point(process), None, NO_FACTS, ())
        self._rules: Final = rules
        self._max_elsefind: Final = max_elsefind
        self._known: Final[dict[Point, Site]] = {}
        self._children: Final[dict[Site, list[Site | None]]] = {}

    def of(self, point: Point) -> Site:
        site = self._known.get(point)
        if site is None:
            above = point.parent
            site = self._root if above is None else self._child_at(self.of(above), point)
            self._known[point] = site
        return site

    def child(self, parent: Site, position: int) -> Site:
        children = self._children.get(parent)
        site = None if children is None else children[position]
        return site if site is not None else self._child_at(parent, parent.point.children()[position])

    def _child_at(self, parent: Site, point: Point) -> Site:
        children = self._children.get(parent)
        if children is None:
            children = self._children[parent] = [None] * len(parent.point.node.children)
        site = children[point.position]
        if site is None:
            site = children[point.position] = self._enter(parent, point)
        return site

    def _enter(self, parent: Site, point: Point) -> Site:
        node = parent.point.node
        if node.simple:
            return Site(point, parent, NO_FACTS, parent.elsefinds)
        own = self._own_facts(parent.point, point.position)
        elsefinds = parent.elsefinds
        if isinstance(node, (Output, Input)) and point.position == len(node.children) - 1:
            elsefinds = ()
        elif elsefinds:
            elsefinds = surviving(elsefinds, _defined_in_terms(node))
            body = body_position(node)
            if point.position == body or (point.position < body and not isinstance(node, Branch)):
                elsefinds = surviving(elsefinds, bound_variables(node))
        return Site(point, parent, own, latest(elsefinds, own.elsefinds))

    def _rivals_fail(self, point: Point) -> Facts:
        """A `find[unique]` goes on with the branch at `point` only if no other branch succeeds.

        While its uniqueness is still to be proved, that is left out: these facts would make a branch look
        impossible just when its success raises the non-unique event.
        """
        find = None if point.parent is None else point.parent.node
        if not isinstance(find, Find) or not find.unique or len(find.branches) == 1:
            return NO_FACTS
        if find.event is not None:
            return NO_FACTS
        rivals = find.branches[: point.position] + find.branches[point.position + 1 :]
        facts = failure_facts(rivals, self._max_elsefind)
        return Facts(facts.terms, elsefinds=surviving(facts.elsefinds, bound_variables(point.node)))

    def _own_facts(self, point: Point, position: int) -> Facts:
        node = point.node
        last = position == len(node.children) - 1
        if isinstance(node, Branch):
            own = _branch_facts(node, position, self._max_elsefind)
            return own + self._rivals_fail(point) if last else own
        if isinstance(node, If):
            if position == 0 or not node.condition.simple:
                return NO_FACTS
            return Facts((node.condition if position == 1 else make_not(node.condition),))
        if isinstance(node, Find):
            return failure_facts(node.branches, self._max_elsefind) if last else NO_FACTS
        if isinstance(node, Event):
            return Facts(events=(EventFact(node.call, (point,)),)) if last and node.call.simple else NO_FACTS
        if isinstance(node, Let) and position == 3:
            fact = mismatch_fact(self._rules, node.pattern, node.term)
            return NO_FACTS if fact is None else Facts((fact,))
        if not isinstance(node, (New, Let, Input, Get)) or position != body_position(node):
            return NO_FACTS
        terms: tuple[Term, ...] = ()
        if isinstance(node, Let) and node.term.simple and has_simple_tests(node.pattern):
            terms = (make_equal(pattern_term(node.pattern), node.term),)
        return Facts(terms, tuple([variable.term for variable in bound_variables(node)]))


def _branch_facts(branch: Branch, position: int, limit: int) -> Facts:
    if position < len(branch.defined):
        return NO_FACTS
    if position > len(branch.defined):
        return success_facts(branch, limit)
    cells = tuple(with_subcells(branch.defined))
    return Facts((), cells, tested=cells)


def is_process(site: Site) -> bool:
    return site.point.node.type is PROCESS


def process_of(site: Site) -> Site:
    """The process that evaluates the term or the pattern at `site`."""
    while not is_process(site) and site.parent is not None:
        site = site.parent
    return site


def parting_depth(one: Site, other: Site) -> int:
    """If the sites are in different outcomes of a test, the number of replication indices above it, else -1."""
    arm = one.arm
    while arm is not None and not arm.covers(other):
        test = arm.test
        if test is None:
            break
        if test.covers(other):
            rival = other.arm
            while rival is not None and rival.test is not None and rival.test is not test:
                rival = rival.test.arm
            return len(test.point.indices) if rival is not None and rival is not arm else -1
        arm = test.arm
    return -1
