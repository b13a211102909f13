"""Collecting facts: at a point, at the definitions of a cell, and at the end of a block (§3.2)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, Event, EventAbort, Find, Get, If, Insert, Let, New
from cvrepl.calculus.substitution import paired
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import FALSE, TRUE, Node, Term, Var, Variable, subnodes
from cvrepl.calculus.work import pulse
from cvrepl.logic.facts.facts import NO_FACTS, Facts, indices_differ, intersection, shared_indices, union, with_subcells
from cvrepl.logic.facts.sites import Site, Sites, body_position, is_process, is_refutable, parting_depth, process_of
from cvrepl.logic.rewriting.rules import Rules

_MAX_EXPANDED: Final = 40
"""Tests of tests can multiply: the most cells whose definitions are read for one `defined` list, beyond its own."""
_MAX_CELL_SIZE: Final = 16


class Definition:
    """`site` defines a variable, which is in scope from `body` on."""

    __slots__ = ("body", "site")

    def __init__(self, site: Site, body: Site) -> None:
        self.site: Final = site
        self.body: Final = body

    def may_be_running(self, now: Site) -> bool:
        """Whether the block that is executing `now` may be the one that made this definition."""
        if now.block is not self.site.block:
            return False
        if not is_process(self.site):  # a term that has been evaluated need not be above `now`
            return parting_depth(self.body, now) < 0
        return (self.body if isinstance(self.site.point.node, Branch) else self.site).covers(now)


class Closure:
    """What some defined cells imply. The cells `older` were defined before the running block started."""

    __slots__ = ("facts", "future", "older")

    def __init__(self, future: bool) -> None:
        self.future: Final = future
        self.facts = NO_FACTS
        self.older: list[Var] = []


class Collector:
    """The facts of one game. `now` is always the site being executed, or None between two blocks."""

    __slots__ = (
        "_above", "_apart_from", "_closures", "_definitions", "_exclusions", "_future", "_game", "_instances",
        "_parting", "_renamings", "_summaries", "sites",
    )  # fmt: skip

    def __init__(self, game: Game, rules: Rules, max_elsefind: int, exclusions: bool) -> None:
        self._game: Final = game
        self._exclusions: Final = exclusions
        self.sites: Final = Sites(game.process, rules, max_elsefind)
        self._definitions: Final[dict[Variable, list[Definition]]] = {}
        self._above: Final[dict[Site, Facts]] = {}
        self._closures: Final[dict[tuple[tuple[Var, ...], Site | None, bool], Closure]] = {}
        self._future: Final[dict[Site, Facts]] = {}
        self._summaries: Final[dict[tuple[Variable, int, int], Facts]] = {}
        self._instances: Final[dict[tuple[Var, int, int], Facts]] = {}
        self._apart_from: Final[dict[tuple[Variable, Variable, int], int]] = {}
        self._renamings: Final = rules.shared_renamings()
        self._parting: Final[dict[Variable, dict[Variable, int]]] = {}

    def definitions(self, variable: Variable) -> list[Definition]:
        found = self._definitions.get(variable)
        if found is None:
            found = self._definitions[variable] = []
            for point in self._game.definitions.get(variable, ()):
                site = self.sites.of(point)
                found.append(Definition(site, self.sites.child(site, body_position(point.node))))
        return found

    def above(self, site: Site) -> Facts:
        """The lasting facts that the path to `site` states."""
        found = self._above.get(site)
        if found is None:
            parts: list[Facts] = []
            current: Site | None = site
            while current is not None:
                known = self._above.get(current)
                parts.append(current.own if known is None else known)
                current = current.parent if known is None else None
            parts.reverse()
            whole = union(parts)
            tested = whole.tested
            if tested:  # to test a variable that is in scope says nothing new
                on_path = {cell for part in parts for cell in part.untested()}
                tested = tuple([cell for cell in tested if cell not in on_path])
            found = self._above[site] = Facts(whole.terms, whole.defined, whole.events, (), tested)
        return found

    def future(self, site: Site) -> Facts:
        """The lasting facts that every path from `site` to the end of its block states."""
        site = process_of(site)
        found = self._future.get(site)
        if found is None:
            parts: list[Facts] = []
            successors = self._successors(site)
            while len(successors) == 1:  # a straight run of instructions is joined at once, not again at each
                parts.append(_lasting(successors[0].own))
                successors = self._successors(successors[0])
            found = self._future[site] = union([*parts, self._common_future(successors)])
        return found

    def _common_future(self, successors: list[Site]) -> Facts:
        paths: list[Facts] = []
        for following in successors:
            paths.append(union([_lasting(following.own), self.future(following)]))
            if not (paths[-1].terms or paths[-1].defined or paths[-1].events):
                return NO_FACTS
        return intersection(paths) if paths else NO_FACTS

    def _successors(self, site: Site) -> list[Site]:
        """The processes that may run next in the same block, `else` first since it tends to state least."""
        node, child = site.point.node, self.sites.child
        last = len(node.children) - 1
        if not is_process(site) or _operand_may_abort(node):
            return []
        if isinstance(node, (New, Event, Insert)):
            return [child(site, last)]
        if isinstance(node, Let) and not is_refutable(node):
            return [child(site, 2)]
        if isinstance(node, (Let, If, Get)):
            return [child(site, last), child(site, last - 1)]
        if isinstance(node, Find):
            bodies = [child(child(site, k), len(branch.children) - 1) for k, branch in enumerate(node.branches)]
            return [child(site, last), *bodies]
        return []

    def renaming(self, variable: Variable, args: tuple[Term, ...]) -> dict[Term, Term]:
        """The substitution of `args` for the indices of `variable`, as a memo for `replace`."""
        return self.substitution(variable.term.args, args)

    def substitution(self, indices: tuple[Term, ...], values: tuple[Term, ...]) -> dict[Term, Term]:
        """The memo for `replace` that all the substitutions of `values` for `indices` share."""
        key = (indices, values)
        found = self._renamings.get(key)
        if found is None:
            found = self._renamings[key] = paired(indices, values)
        return found

    def at_definition(self, definition: Definition, finished: bool) -> Facts:
        facts = self.above(definition.body)
        return union([facts, self.future(definition.body)]) if finished else facts

    def _running(self, variable: Variable, now: Site | None) -> int:
        """One bit for each definition of `variable` that the block now running may have executed."""
        running = 0
        if now is not None:
            for position, definition in enumerate(self.definitions(variable)):
                if definition.may_be_running(now):
                    running |= 1 << position
        return running

    def _ruled_out(self, cell: Var, others: tuple[Var, ...], now: Site | None) -> int:
        """One bit for each definition that cannot have defined `cell`, as the `others` are defined and `now` runs."""
        definitions = self.definitions(cell.variable)
        if not self._exclusions or len(definitions) < 2:
            return 0
        excluded = 0
        for other in others if now is None else (*others, *_tested_above(now)):
            if other.variable is not cell.variable:
                excluded |= self._apart(cell.variable, other.variable, shared_indices(cell.args, other.args))
        if now is not None:
            shared = shared_indices(cell.args, now.point.indices)
            for position, definition in enumerate(definitions):
                if 0 <= parting_depth(definition.body, now) <= shared:
                    excluded |= 1 << position
        return excluded

    def _apart(self, variable: Variable, other: Variable, shared: int) -> int:
        """The definitions of `variable` that no execution of the `shared` outermost indices makes with `other`."""
        found = self._apart_from.get((variable, other, shared))
        if found is None:
            found = 0
            for position, definition in enumerate(self.definitions(variable)):
                if 0 <= self._parting_from(other, definition.body) <= shared:
                    found |= 1 << position
            self._apart_from[variable, other, shared] = found
        return found

    def _of_cell(self, cell: Var, running: int, excluded: int) -> Facts:
        """What each definition of `cell` but the `excluded` states, with the end of its block unless `running`."""
        found = self._instances.get((cell, running, excluded))
        if found is None:
            variable = cell.variable
            found = self._summaries.get((variable, running, excluded))
            if found is None:
                each = [
                    self.at_definition(one, not running >> position & 1)
                    for position, one in enumerate(self.definitions(variable))
                    if not excluded >> position & 1
                ]
                found = intersection(each) if each else Facts((FALSE,)) if excluded else NO_FACTS
                self._summaries[variable, running, excluded] = found
            if cell is not variable.term:
                found = found.replaced(self.renaming(variable, cell.args))
            self._instances[cell, running, excluded] = found
        return found

    def closure(self, cells: Iterable[Var], now: Site | None, future: bool = True) -> Facts:
        """All that `defined(cells)` implies."""
        return self._closure(tuple(cells), now, future).facts

    def _closure(self, cells: tuple[Var, ...], now: Site | None, future: bool) -> Closure:
        found = self._closures.get((cells, now, future))
        if found is None:
            found = self._closures[cells, now, future] = Closure(future)
            named = tuple(with_subcells(cells))
            parts = [Facts((), named, tested=named)]
            self._expand(named, now, found, set(), [], parts)
            found.facts = union(parts)
        return found

    def _expand(
        self,
        cells: tuple[Var, ...],
        now: Site | None,
        closure: Closure,
        covered: set[Var],
        inside: list[Variable],
        parts: list[Facts],
    ) -> None:
        """A cell that is defined on the same path as another adds nothing to it, so the deepest go first."""
        pulse(0)
        for cell in self.deepest_first(list(cells)):
            # A definition that tests another cell of its own variable would unfold for ever.
            if cell in covered or cell.variable in inside or (now is not None and _is_found_by(cell, now)):
                continue
            if inside and (len(parts) > _MAX_EXPANDED or cell.size > _MAX_CELL_SIZE):
                continue
            running = self._running(cell.variable, now) if closure.future else -1
            facts = self._of_cell(cell, running, self._ruled_out(cell, cells, now))
            parts.append(facts)
            covered.add(cell)
            covered.update(facts.untested())
            if facts.tested:
                if not running:
                    closure.older += facts.tested
                inside.append(cell.variable)
                self._expand(facts.tested, now if running else None, closure, covered, inside, parts)
                inside.pop()

    def from_other_executions(self, cells: Iterable[Var], find: Site) -> list[Term]:
        """A cell that a finished block has tested was not defined by the block that `find` is running in."""
        block = find.block
        if block is None:
            return []
        current: tuple[Term, ...] = block.point.indices
        facts: dict[Term, None] = {}
        for cell in self._closure(tuple(cells), find, True).older:
            if self._is_local_to(cell.variable, block):
                facts[indices_differ(cell.args, current, len(current))] = None
        return list(facts)

    def _is_local_to(self, variable: Variable, block: Site) -> bool:
        """Whether, at the indices of an execution of `block`, only that execution can define `variable`."""
        definitions = self.definitions(variable)
        elsewhere = [definition for definition in definitions if definition.site.block is not block]
        return len(elsewhere) < len(definitions) and all(parting_depth(one.body, block) >= 0 for one in elsewhere)

    def has_ended(self, variable: Variable, find: Site) -> bool:
        """Whether a cell of `variable` that `find` sees comes from a block that is over."""
        return not self._running(variable, find)

    def deepest_first(self, cells: list[Var]) -> list[Var]:
        """Each of `cells` before those defined above it, and otherwise in order."""
        count = len(cells)
        if count < 2:
            return cells
        ranks = [self._height(cell) * count + position for position, cell in enumerate(cells)]
        ranks.sort()  # a `key` would be called through the interpreter
        return [cells[rank % count] for rank in ranks]

    def _height(self, cell: Var) -> int:
        definitions = self.definitions(cell.variable)
        return -definitions[0].body.point.occurrence if definitions else 0

    def at(self, site: Site) -> Facts:
        """All that holds at `site`."""
        earlier: list[Var] = []
        parts = [self.above(site)]
        current: Site | None = site
        while current is not None:
            cells = current.own.tested
            if current.block is not site.block:
                earlier += cells
            elif cells:
                tester = find_of(current)
                parts.append(self.closure(cells, tester))
                if tester is not None:
                    unseen = self.not_yet_defined(cells, tester) + self.from_other_executions(cells, tester)
                    parts.append(Facts(tuple(unseen)))
            current = current.parent
        parts.append(self.closure(earlier, None))
        parts.append(Facts(elsefinds=site.elsefinds, visits=((site.point, site.point.indices),)))
        return union(parts)

    def cases(self, cell: Var, now: Site | None) -> list[Facts]:
        """One of these holds: the facts of each definition of `cell`."""
        result: list[Facts] = []
        memo = self.renaming(cell.variable, cell.args)
        for definition in self.definitions(cell.variable):
            finished = now is None or not definition.may_be_running(now)
            facts = self.at_definition(definition, finished).replaced(memo)
            visit = Facts(visits=((definition.body.point, cell.args),))
            result.append(union([facts, self.closure(facts.tested, now), visit]))
        return result

    def compatible_cells(self, one: Var, other: Var) -> Term:
        """What holds of the indices of two defined cells."""
        return self._compatible(one, other, self._partings(one.variable))

    def compatible_with_all(self, one: Var, others: dict[Var, None]) -> list[Term]:
        """`compatible_cells` for each of `others` of which it says something."""
        known = self._partings(one.variable)
        found: list[Term] = []
        for other in others:
            fact = self._compatible(one, other, known)
            if fact is not TRUE:
                found.append(fact)
        return found

    def _partings(self, variable: Variable) -> dict[Variable, int]:
        found = self._parting.get(variable)
        if found is None:
            found = self._parting[variable] = {}
        return found

    def _compatible(self, one: Var, other: Var, known: dict[Variable, int]) -> Term:
        """`known` are the `_partings` of the variable of `one`."""
        depth = known.get(other.variable)
        if depth is None:
            depth = -1 if one.variable is other.variable else 0
            rivals = self.definitions(other.variable)
            for definition in rivals if depth == 0 else ():
                parted = self._parting_from(one.variable, definition.body)
                depth = -1 if parted < 0 else max(depth, parted)
                if depth < 0:
                    break
            depth = known[other.variable] = depth if rivals else -1
        return TRUE if depth < 0 else indices_differ(one.args, other.args, depth)

    def compatible_visit(self, cell: Var, site: Site, indices: tuple[Term, ...]) -> Term:
        """What holds of the indices of a defined cell and of an execution of `site`."""
        depth = self._parting_from(cell.variable, site)
        return TRUE if depth < 0 else indices_differ(cell.args, indices, depth)

    def _parting_from(self, variable: Variable, site: Site) -> int:
        depth = -1
        for definition in self.definitions(variable):
            parted = parting_depth(definition.body, site)
            if parted < 0:
                return -1
            depth = max(depth, parted)
        return depth

    def not_yet_defined(self, cells: Iterable[Var], find: Site) -> list[Term]:
        """A cell that `find` sees was not defined by this execution in code that it skipped or has yet to run."""
        current: tuple[Term, ...] = find.point.indices
        facts: list[Term] = []
        for cell in cells:
            if _is_found_by(cell, find):
                continue
            depth = 0  # a variable that has no definition left is never defined
            for definition in self.definitions(cell.variable):
                parted = len(current) if _comes_after(definition, find) else parting_depth(definition.body, find)
                depth = -1 if parted < 0 else max(depth, parted)
                if depth < 0:
                    break
            if depth >= 0:
                facts.append(indices_differ(cell.args, current, depth))
        return facts

    def site_of_find(self, point: Point) -> Site:
        site = self.sites.of(point)
        return site.parent if isinstance(point.node, Branch) and site.parent is not None else site


def _lasting(facts: Facts) -> Facts:
    return Facts(facts.terms, facts.defined, facts.events, (), facts.tested)


def find_of(site: Site) -> Site | None:
    """The `find` of which `site` is a condition or a body."""
    return None if site.parent is None else site.parent.parent


def _tested_above(site: Site) -> list[Var]:
    """The cells that the `defined` conditions on the path to `site` name."""
    found: list[Var] = []
    current: Site | None = site
    while current is not None:
        found += current.own.tested
        current = current.parent
    return found


def _is_found_by(cell: Var, find: Site) -> bool:
    """Whether `find` itself defines `cell`: in a body, the cells that it saw have such cells as indices."""
    node = find.point.node
    if cell is not cell.variable.term or not isinstance(node, Find):
        return False
    return any(cell.variable in branch.variables for branch in node.branches)


def _comes_after(definition: Definition, site: Site) -> bool:
    """Whether `definition` is in an outcome of the test `site`."""
    if not site.covers(definition.body):
        return False
    arm = definition.body.arm
    while arm is not None and arm.test is not None:
        if arm.test is site:
            return True
        arm = arm.test.arm
    return False


def _operand_may_abort(node: Node) -> bool:
    """Whether the game may stop in a term that the process `node` evaluates."""
    for child in node.children:
        if isinstance(child, Branch):
            child = child.condition
        if child.type is not PROCESS and not child.simple and any(isinstance(n, EventAbort) for n in subnodes(child)):
            return True
    return False
