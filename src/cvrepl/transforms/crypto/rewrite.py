"""Builds the game that calls the right side where the old one called the left side."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from typing import cast

from cvrepl.calculus.details import Phrase
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, New, Process, make_assign, make_new
from cvrepl.calculus.substitution import at_indices, map_children, naming_order
from cvrepl.calculus.symbols import constant_symbol
from cvrepl.calculus.terms import Node, Term, Var, Variable, make_app, make_var, subnodes
from cvrepl.calculus.usage import cells
from cvrepl.transforms.crypto.assumption import RefusedError
from cvrepl.transforms.crypto.call import OracleCall
from cvrepl.transforms.crypto.check import Checked, is_body, is_in_scope
from cvrepl.transforms.crypto.guards import in_reading_order
from cvrepl.transforms.crypto.instantiate import Instantiator
from cvrepl.transforms.syntactic.auto_sa_rename import rename_conditions


class Rewriter:
    def __init__(self, checked: Checked, supply: Supply) -> None:
        self._checked = checked
        self._supply = supply
        game = checked.game
        self._gone = {variable for variable in checked.copy_of if self._leaves_no_marker(variable)}
        for name in game.names.own:
            if name not in game.variables or game.variables[name] in self._gone:
                supply.release(name)
        self.instantiator = Instantiator(checked, supply)
        self._uses = {use.call: use for use in checked.uses}
        drawn = [point.occurrence for variable in checked.copy_of for point in checked.game.definitions[variable]]
        self._changes = sorted([*checked.points, *drawn, *(at for tests in checked.tests.values() for at in tests)])
        self._guards: dict[tuple[int, int], dict[Term, None]] = {}
        """By `find` and branch number: the cells to add to `defined`."""

    def process(self) -> Process:
        return rename_conditions(self._node(Point(self._checked.game.process)), self._supply)

    def _leaves_no_marker(self, variable: Variable) -> bool:
        """In a `query_equiv`, a random that takes the place of `variable` takes its name too, so it is the marker."""
        checked = self._checked
        copy = checked.copy_of[variable]
        random = copy.random_for(variable)
        succeeded = variable.name in checked.game.names.own and random in copy.level.hosts.values()
        return not copy.level.keeps(random) and (variable not in checked.tests or succeeded)

    def _node(self, point: Point) -> Node:
        node = point.node
        position = bisect_left(self._changes, point.occurrence)
        if position == len(self._changes) or self._changes[position] > point.last:
            return node
        if node.simple:
            return self._site(point) if point.numbered and point.occurrence in self._checked.points else node
        below = point.children()
        children = list(node.children)
        for position in naming_order(node):
            children[position] = self._node(below[position])
        if isinstance(node, New) and node.variable in self._checked.copy_of:
            return self._draw(node, children[0])
        if isinstance(node, Branch) and point.parent is not None:
            added = self._guards.get((point.parent.occurrence, point.position), {})
            successors = [make_var(new, cell.args) for cell in node.defined for new in self._successors(cell.variable)]
            kept = [cell for cell in node.defined if cell.variable not in self._gone]
            children = [*dict.fromkeys([*added, *successors, *kept]), *children[-2:]]
            if any(cell not in node.defined for cell in children[:-2]):
                return in_reading_order(cast(Branch, node.rebuild(tuple(children))), self.instantiator.lists)
        return node.rebuild(tuple(children))

    def _draw(self, node: New, body: Node) -> Node:
        """Draw the right side's randoms in the place of `node`, which stays as a marker if a `find` tests it."""
        old = node.variable
        if old not in self._gone and old not in self._successors(old):
            body = make_assign(old, make_app(constant_symbol(old.type)), body)
        for variable in self._successors(old):
            body = make_new(variable, body)
        return body

    def _successors(self, old: Variable) -> list[Variable]:
        """The randoms that are drawn in the place of `old`."""
        copy = self._checked.copy_of.get(old)
        if copy is None:
            return []
        drawn = self.instantiator.randoms[copy].items()
        return [variable for random, variable in drawn if copy.variable_for(copy.level.hosts[random]) is old]

    def _site(self, point: Point) -> Term:
        context = self._checked.mapping.terms[point.occurrence]
        result = self._context(context)
        read, before = set(cells(result)), set(cells(point.node))
        for new, old in self._outer_cells(context):
            if new in read and new not in before:
                before.add(new)
                self._guard(point, new, old)
        return result

    def _context(self, term: Term) -> Term:
        if isinstance(term, OracleCall):
            return self.instantiator.body(self._uses[term], [self._context(argument) for argument in term.children])
        return term if term.simple else map_children(term, self._context)

    def _outer_cells(self, context: Term) -> Iterator[tuple[Var, Var]]:
        """The cells that the new term may read and does not guard, each with an old cell that is defined with it."""
        for node in subnodes(context):
            if isinstance(node, Var):
                yield node, node
            elif isinstance(node, OracleCall):
                for place in self._uses[node].places.values():
                    yield from ((cell, cell) for index in place.indices for cell in cells(index))
                    for random, variable in self.instantiator.randoms[place.copy].items():
                        yield make_var(variable, place.indices), place.cell(place.copy.level.hosts[random])

    def _guard(self, site: Point, new: Var, old: Var) -> None:
        """Have the outermost `find` that implies `old` name `new` as well, unless `new` may already be read."""
        if is_in_scope(old, site):
            return
        branches: list[tuple[Point, Branch, Term, Term]] = []
        point = site
        while point.parent is not None:
            above = point.parent.node
            if isinstance(above, Branch):
                found = tuple([variable.term for variable in above.variables]) if is_body(point) else above.indices
                tested, implied = (at_indices(cell, found, above.indices) for cell in (new, old))
                if any(tested in cells(cell) for cell in above.defined):
                    return
                branches.append((point.parent, above, tested, implied))
            point = point.parent
        for at, branch, tested, implied in reversed(branches):
            known = self._checked.prover.implied_defined(branch.defined, at)
            if at.parent is not None and implied in known:
                self._guards.setdefault((at.parent.occurrence, at.position), {})[tested] = None
                return
        raise RefusedError(Phrase("no find above this term ensures that ", old, " is defined"), site.occurrence)
