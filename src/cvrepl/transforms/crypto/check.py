"""The conditions under which a mapping shows that the game is a context of the left side."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import cast

from cvrepl.calculus.details import Phrase
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Branch, Event, Find, Get, If, Input, Let, New, Output, bound_variables
from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable, make_equal, make_not, make_var, subnodes
from cvrepl.calculus.usage import cells
from cvrepl.logic.cost.ledger import Answer
from cvrepl.logic.prover.prover import Prover
from cvrepl.transforms.crypto.assumption import Assumption, Key, Level, OraclePair, RefusedError
from cvrepl.transforms.crypto.call import OracleCall, outside_oracles
from cvrepl.transforms.crypto.chosen import choice_is_idle, varying_variables
from cvrepl.transforms.crypto.executions import on_one_copy, same_call
from cvrepl.transforms.crypto.mapping import Copy, Mapping, Place, Use, erase


class Checked:
    """A mapping that meets every condition. Building one raises `RefusedError` for the first that fails."""

    def __init__(self, game: Game, mapping: Mapping, prover: Prover) -> None:
        self.game = game
        self.mapping = mapping
        self.assumption = mapping.assumption
        self.prover = prover
        self.copy_of: dict[Variable, Copy] = {}
        self.uses: list[Use] = []
        """The calls, by rank."""
        self.points: dict[int, Point] = {}
        """The point of each term that changes."""
        self.tests: dict[Variable, list[int]] = {}
        """For each mapped variable that a `defined` condition names, the occurrences of these conditions."""
        self._once: dict[tuple[Use, int], Answer[bool]] = {}
        self._first_makers: dict[Use, list[Use]] = {}
        for copy in mapping.copies:
            self._check_copy(copy)
        self._check_terms()
        if len({use.call for use in self.uses}) < len(self.uses):
            raise RefusedError("the mapping puts one call in two places")
        self.uses.sort(key=lambda use: use.call.rank)
        self.called = {use.oracle: None for use in self.uses}
        check_useful(self.assumption, list(self.called))
        self.groups: dict[object, list[Use]] = {}
        """The terms that are one call when they are run on one cell; any other is alone in its group."""
        for use in self.uses:
            self.groups.setdefault(_group_of(use), []).append(use)
        for group in self.groups.values():
            if group[0].oracle.once:
                self._check_answers_once(group)
                self._check_chooses_once(group)

    def may_repeat(self, use: Use, group: Sequence[Use]) -> bool:
        """Whether `use` and the terms of `group` may between them make one call to the oracle several times."""
        if not use.oracle.once:
            return False
        key = (use, len(group))
        if key not in self._once:
            self._once[key] = self.prover.ask(lambda: self._runs_once(use, group))
        return not self._once[key].use()

    def _runs_once(self, use: Use, group: Sequence[Use]) -> bool:
        return self.prover.attempt(lambda: all(runs_at_most_once(self.prover, use, other) for other in group))

    def first_makers(self, group: list[Use]) -> list[Use]:
        """The terms of `group` but those that only ever repeat a call which another one has made."""
        if group[0] not in self._first_makers:
            kept = [use for use in group if not any(self._made_before(other, use) for other in group)]
            self._first_makers[group[0]] = kept
        return self._first_makers[group[0]]

    def _made_before(self, earlier: Use, later: Use) -> bool:
        """Whether `earlier` has been run on the cell of `later` before any `find` can see what `later` records."""
        home, other, above = earlier.home, later.home, earlier.point.parent
        if home is None or other is None or above is None:
            return False
        if earlier.point is later.point:
            beside = [use.oracle for use in self.uses if use.point is later.point]
            searches = any(one in self.assumption.oracle_of for oracle in beside for one in self._sought(oracle))
            return home == other and earlier.call.rank < later.call.rank and not searches
        if home == other and runs_before(earlier.point, later.point):
            return True
        if home.indices != earlier.point.indices or not isinstance(above.node, Let) or earlier.point.position != 1:
            return False
        bound = [one for one in bound_variables(above.node) if len(self.game.definitions[one]) == 1]
        return any(self.defined([make_var(one, other.indices)], later.point) for one in bound)

    def live_code(self, oracle: OraclePair) -> Iterator[Node]:
        """The constructs of the right side of `oracle`, without the branches that look for calls that no term makes."""
        pending = [oracle.right]
        while pending:
            node = pending.pop()
            if isinstance(node, Branch):
                owners = [self.assumption.oracle_of.get(cell.variable) for cell in node.defined]
                if any(owner is not None and owner not in self.called for owner in owners):
                    continue
            if not node.simple:
                yield node
                pending += node.children

    def _sought(self, oracle: OraclePair) -> list[Variable]:
        """The variables among whose cells the right side of `oracle` searches."""
        return [cell.variable for node in self.live_code(oracle) if isinstance(node, Branch) for cell in node.defined]

    def defined(self, needed: Iterable[Var], point: Point) -> bool:
        """Whether the cells `needed` are known to be defined at `point`."""
        missing = set(needed).difference(cells(point.node) if point.node.simple else ())
        return all(cell in self.prover.at(point).defined for cell in missing)

    def _check_copy(self, copy: Copy) -> None:
        for variable, random in zip(copy.variables, copy.level.randoms, strict=True):
            if not stands_for_random(self.game, variable, random):
                raise RefusedError(f"{variable} is not always drawn at random in the type {random.type}")
            if variable in self.game.public_variables:
                raise RefusedError(f"{variable} is read by a query")
            if variable in self.copy_of:
                raise RefusedError(f"{variable} stands for two randoms of the equivalence")
            self.copy_of[variable] = copy
        name = copy.variables[0]
        if not cells_correspond(copy):
            raise RefusedError(f"{name} and the variables drawn with it do not have the same indices")
        if not determines_parent(copy, self.mapping.copies):
            raise RefusedError(f"a cell of {name} does not determine the cell of the random above it")
        if copy.level in self.assumption.searched_levels and not self._exists_when_drawn(copy):
            raise RefusedError(f"the equivalence searches among the cells of {name}, which are not drawn in one go")

    def _exists_when_drawn(self, copy: Copy) -> bool:
        """Whether the context can create the copy just when a `find` of the game starts to see it."""
        for variable in copy.variables:
            for point in self.game.definitions[variable]:
                if not set(copy.variables) <= _drawn_together(point):
                    return False
                place = Place(copy, variable.indices).above()
                while place is not None:
                    drawn = [place.cell(random) for random in place.copy.level.randoms]
                    if not self.defined([*drawn, *_index_cells(place)], point):
                        return False
                    place = place.above()
        return True

    def _check_terms(self) -> None:
        # `[all]` only keeps `auto` from going on for ever. A call that has coins may be left out with them.
        heads = {head_symbol(oracle) for oracle in self.assumption.oracles if oracle.everywhere and not oracle.once}
        clean: set[Node] = set()
        for point in walk(Point(self.game.process)):
            if not point.node.simple:
                continue
            context = self.mapping.terms.get(point.occurrence) if point.numbered else None
            if context is not None:
                self._check_term(point, context)
            if not point.numbered and cast(Var, point.node).variable in self.copy_of:
                self.tests.setdefault(cast(Var, point.node).variable, []).append(point.occurrence + 1)
            terms = [context or point.node] if point.numbered else point.node.children
            for term in terms:
                for node in outside_oracles(term, set() if is_event(point) else clean):
                    if isinstance(node, Var) and node.variable in self.copy_of:
                        self._check_read(node, point)
                    elif isinstance(node, App) and node.function in heads:
                        reason = Phrase(f"every {node.function} must be a call to an oracle, and ", node, " is not")
                        raise RefusedError(reason, point.occurrence)
                    elif isinstance(node, OracleCall) and is_event(point):
                        self._check_inputs(node, point)
        if len(self.points) != len(self.mapping.terms):
            raise RefusedError("the mapping names an occurrence that is not that of an outermost simple term")

    def _check_read(self, cell: Var, point: Point) -> None:
        copy = self.copy_of[cell.variable]
        random = copy.random_for(cell.variable)
        if not (is_event(point) and self.mapping.equivalence.computational and copy.level.keeps(random)):
            raise RefusedError(Phrase(cell, " is read outside the oracles of the equivalence"), point.occurrence)

    def _check_inputs(self, call: OracleCall, point: Point) -> None:
        """The context need not compute an event, but it makes each call, and it knows no `[unchanged]` random."""
        for given in outside_oracles(call, set()):
            if isinstance(given, Var) and given.variable in self.copy_of:
                reason = Phrase(f"an argument of {call.oracle.name} reads ", given, " outside the oracles")
                raise RefusedError(reason, point.occurrence)

    def _check_term(self, point: Point, context: Term) -> None:
        self.points[point.occurrence] = point
        uses = [self._use(node, point) for node in subnodes(context) if isinstance(node, OracleCall)]
        self.uses += uses
        erased = erase(context)
        if not erased.simple or not self._equal(erased, point.node, point):
            raise RefusedError(Phrase(point.node, " is not known to equal ", erased), point.occurrence)
        needed = list(cells(erased))
        for use in uses:
            if not may_be_called_at(use.oracle, point):
                reason = f"a call to {use.oracle.name} must be recorded, which cannot be done in a condition"
                raise RefusedError(reason, use.occurrence)
            needed += [cell for argument in use.arguments for cell in cells(argument)]
            needed += [cell for place in use.places.values() for cell in _index_cells(place)]
            needed += self._hosts_needed(use)
            searched = [place for (level, _), place in use.places.items() if level in self.assumption.searched_levels]
            needed += [make_var(place.copy.variables[0], place.indices) for place in searched]
        if not self.defined(needed, point):
            early = Phrase("the oracle needs a random value that may not yet be drawn at ", point.node)
            raise RefusedError(early, point.occurrence)

    def _use(self, call: OracleCall, point: Point) -> Use:
        oracle = call.oracle
        arguments = tuple([erase(argument) for argument in call.children])
        if oracle not in self.assumption.oracles or _types(arguments) != [one.type for one in oracle.arguments]:
            raise RefusedError(f"the arguments do not fit the oracle {oracle.name}", point.occurrence)
        if list(call.randoms) != randoms_named(oracle, self.assumption.level_of):
            raise RefusedError(f"the mapping does not give each random of {oracle.name}", point.occurrence)
        places: dict[tuple[Level, Key], Place] = {}
        for random, cell in call.randoms.items():
            copy = self.copy_of.get(cell.variable)
            level = self.assumption.level_of[random.variable]
            if copy is None or copy.level is not level or copy.variable_for(random.variable) is not cell.variable:
                raise RefusedError(Phrase(cell, f" does not stand for {random.variable}"), point.occurrence)
            self._settle(places, random.args, Place(copy, cell.args), point)
        for (_, key), place in list(places.items()):
            above = place.above()
            while above is not None:
                self._settle(places, key[len(key) - len(above.copy.level.key) :], above, point)
                above = above.above()
        return Use(call, point, arguments, places)

    def _settle(self, places: dict[tuple[Level, Key], Place], key: Key, place: Place, point: Point) -> None:
        """One key of the equivalence is one cell of the game."""
        known = places.setdefault((place.copy.level, key), place)
        if known == place:
            return
        pairs = zip(known.indices, place.indices, strict=False)
        if (
            known.copy is not place.copy
            or not self.defined(_index_cells(place), point)
            or not all(self._equal(left, right, point) for left, right in pairs)
        ):
            one, other = (make_var(p.copy.variables[0], p.indices) for p in (known, place))
            raise RefusedError(
                Phrase(one, " must be ", other, ", as for the other uses of the same randoms"), point.occurrence
            )

    def _hosts_needed(self, use: Use) -> Iterator[Var]:
        left_key = {new: old for old, new in use.oracle.index_arguments.items()}
        for cell in use.oracle.needs:
            level = self.assumption.level_of[cell.variable]
            place = use.places.get((level, tuple([left_key.get(index, index) for index in cell.args])))
            if place is None:
                raise RefusedError(Phrase("the right side reads ", cell, ", whose index the left side does not use"))
            yield place.cell(level.hosts[cell.variable])

    def _equal(self, left: Term, right: Term, point: Point) -> bool:
        if left is right:
            return True
        if left.type is not right.type:
            return False
        if self.prover.empty.equal(left, right):
            return True
        state = self.prover.at(point)
        if state.equal(left, right):
            return True
        if isinstance(left, App) and isinstance(right, App) and left.function is right.function:
            pairs = zip(left.args, right.args, strict=True)
            if all(self._equal(one, other, point) for one, other in pairs):
                return True
        if left.type is BOOL:
            return all(state.add(one).refutes(make_not(other)) for one, other in ((left, right), (right, left)))
        return state.proves(make_equal(left, right))

    def _check_answers_once(self, group: list[Use]) -> None:
        for first, second in combinations_with_replacement(group if takes_input(group[0].oracle) else [], 2):
            if not answers_once(self.prover, first, second):
                other = "another execution of it" if first is second else f"the term at {first.occurrence}"
                reason = f"{second.oracle.name} answers once, but this term and {other} may give it other arguments"
                raise RefusedError(reason, second.occurrence)
        sought = self._sought(group[0].oracle)
        if all(self._none_drawn_meanwhile(variable, group) for variable in sought):
            return
        for use in group:
            if not all(self._all_drawn(variable, use.point) for variable in sought) and self.may_repeat(use, group):
                reason = (
                    f"{use.oracle.name} answers once, and its right side could answer otherwise when this is run again"
                )
                raise RefusedError(reason, use.occurrence)

    def _check_chooses_once(self, group: list[Use]) -> None:
        """Each run of a repeated call makes its own choices. They may show neither in its answer nor in two records."""
        code = list(self.live_code(group[0].oracle))
        for find in code:
            if not isinstance(find, Find) or find.unique or choice_is_idle(find):
                continue
            branches = [branch for branch in find.branches if branch in code]
            if len(branches) <= 1 and all(map(self._has_one_candidate, branches)):
                continue
            varying = varying_variables(branches[0]) if len(branches) == 1 else None
            if varying is not None and all(varying.isdisjoint(self._sought(oracle)) for oracle in self.called):
                continue
            runs = group if varying is None else self.first_makers(group)
            for use in runs:
                if self.may_repeat(use, runs):
                    reason = f"{use.oracle.name} answers once, and its find could choose otherwise if this is run again"
                    raise RefusedError(reason, use.occurrence)

    def _has_one_candidate(self, branch: Branch) -> bool:
        """Whether the game gives at most one value to the indices of `branch`."""
        levels = {self.assumption.level_of.get(cell.variable) for cell in branch.defined}
        copies = [copy for copy in self.mapping.copies if copy.level in levels]
        single = len(copies) <= 1 and not any(copy.indices for copy in copies)
        return not branch.indices or (single and len(levels) == 1 and None not in levels)

    def _none_drawn_meanwhile(self, variable: Variable, group: list[Use]) -> bool:
        """Whether `variable` is a random of the right side of which no cell is drawn between two runs of one call.

        The terms are in one block and at its indices, so one execution of it makes them all, with nothing between.
        """
        level, block = self.assumption.level_of.get(variable), _block_of(group[0].point)
        if level is None or block is None:
            return False
        for use in group:
            if _block_of(use.point) != block or use.home is None or use.home.indices != use.point.indices:
                return False
        drawn = [one for copy in self.mapping.copies if copy.level is level for one in copy.variables]
        inside = [point for one in drawn for point in self.game.definitions[one] if _block_of(point) == block]
        return all(point.covers(use.point) for point in inside for use in group)

    def _all_drawn(self, variable: Variable, point: Point) -> bool:
        """Whether `variable` is a random of the right side of which no cell is drawn after `point`."""
        level = self.assumption.level_of.get(variable)
        drawn = [copy.variables[0] for copy in self.mapping.copies if copy.level is level]
        return level is not None and all(not one.indices and self.defined([one.term], point) for one in drawn)


def check_useful(assumption: Assumption, called: list[OraclePair]) -> None:
    """The step must change what the equivalence is about, or `auto` could take it for ever."""
    if not called:
        raise RefusedError("no term of the game is a call to an oracle of the equivalence")
    useful = [oracle.name.name for oracle in assumption.oracles if oracle.useful_change]
    if useful and not any(oracle.useful_change for oracle in called):
        raise RefusedError(f"no term is a call to {' or '.join(useful)}, so the change would not be useful")
    if not useful and not any(assumption.changes(oracle) for oracle in called):
        raise RefusedError("only oracles that are the same on both sides are called, so the change would not be useful")
    if all(oracle.everywhere for oracle in called) and not all(oracle.everywhere for oracle in assumption.oracles):
        raise RefusedError("only oracles of the mode [all] are called, so the change would not be useful")


def stands_for_random(game: Game, variable: Variable, random: Variable) -> bool:
    return variable in game.randoms and variable.type is random.type


def cells_correspond(copy: Copy) -> bool:
    """Whether one index designates a cell of each variable of `copy`."""
    return all(_types(variable.indices) == _types(copy.indices) for variable in copy.variables)


def determines_parent(copy: Copy, copies: tuple[Copy, ...]) -> bool:
    """Whether each cell of `copy` is under one cell of the level above."""
    parent = copy.parent
    if parent is None:
        return copy.level.parent is None
    if parent not in copies or parent.level is not copy.level.parent:
        return False
    nodes = [node for term in copy.parent_indices for node in subnodes(term)]
    own = all(isinstance(node, Var) or (isinstance(node, Index) and node in copy.indices) for node in nodes)
    return own and _types(copy.parent_indices) == _types(parent.indices)


def takes_input(oracle: OraclePair) -> bool:
    return bool(oracle.arguments or oracle.index_arguments)


def answers_once(prover: Prover, first: Use, second: Use) -> bool:
    """Whether two terms on the same cell are one call: they have equal inputs, or cannot both be run."""
    one, other = first.home, second.home
    if one is None or other is None:
        return False
    if first.variables != second.variables:
        return on_one_copy(prover, first.point, one, second.point, other).impossible()
    return same_call(prover, (first.point, one, first.inputs), (second.point, other, second.inputs))


def runs_at_most_once(prover: Prover, first: Use, second: Use) -> bool:
    """Whether the two terms, between them, are run at most once on each cell."""
    one, other = first.home, second.home
    if one is None or other is None:
        return False
    pair = on_one_copy(prover, first.point, one, second.point, other)
    return pair.agree(first.point.indices, first.point.indices) if first is second else pair.impossible()


def may_be_called_at(oracle: OraclePair, point: Point) -> bool:
    """A condition cannot define a variable that a `find` reads, and the indices of an input stay simple."""
    parent = point.parent
    if parent is not None and isinstance(parent.node, Input):
        return False
    return not (oracle.recorded and in_condition(point))


def in_condition(point: Point) -> bool:
    """Whether `point` is in a condition of `find` or `get`."""
    while point.parent is not None:
        above = point.parent.node
        continuations = 1 if isinstance(above, Branch) else 2 if isinstance(above, Get) else len(above.children)
        if point.position < len(above.children) - continuations:
            return True
        point = point.parent
    return False


def is_in_scope(cell: Var, point: Point) -> bool:
    """Whether `cell` is at the current indices, and `point` is in the body of its definition."""
    while cell is cell.variable.term and point.parent is not None:
        above = point.parent.node
        if cell.variable in bound_variables(above) and is_body(point):
            return True
        point = point.parent
    return False


def runs_before(term: Point, point: Point) -> bool:
    """Whether `term` belongs to an instruction that has `point` in one of its continuations."""
    above = term.parent
    if above is None or not isinstance(above.node, (Let, If, Event, Output)):
        return False
    operands = 2 if isinstance(above.node, Let) else 1 if isinstance(above.node, If) else len(above.node.children) - 1
    return term.position == operands - 1 and above.covers(point) and _child_above(point, above).position >= operands


def _child_above(point: Point, above: Point) -> Point:
    return next(child for child in above.children() if child.covers(point))


def is_body(point: Point) -> bool:
    """Whether `point` is where the variables that its parent binds may be read."""
    if point.parent is None:
        return False
    above = point.parent.node
    has_else = isinstance(above, (Let, Get)) and above.otherwise is not None
    return point.position == len(above.children) - (2 if has_else else 1)


def is_event(point: Point) -> bool:
    """Whether `point` is the event that an `event` instruction raises."""
    return point.position == 0 and point.parent is not None and isinstance(point.parent.node, Event)


def head_symbol(oracle: OraclePair) -> object:
    return oracle.left.function if isinstance(oracle.left, App) else None


def randoms_named(oracle: OraclePair, level_of: dict[Variable, Level]) -> list[Var]:
    """The cells of the left side that a call must map: those above `oracle`, then those of its index arguments."""
    above = [random.term for level in oracle.path for random in level.randoms]
    return list(dict.fromkeys([*above, *(cell for cell in cells(oracle.left) if cell.variable in level_of)]))


def _block_of(point: Point) -> int | None:
    """The occurrence of the nearest input above `point`."""
    return next((above.occurrence for above in point.ancestors() if isinstance(above.node, Input)), None)


def _group_of(use: Use) -> object:
    home = use.home
    return (use.oracle, home.copy) if use.oracle.once and home is not None else use


def _types(terms: tuple[Term, ...]) -> list[object]:
    return [term.type for term in terms]


def _index_cells(place: Place) -> Iterator[Var]:
    for index in place.indices:
        yield from cells(index)


def _drawn_together(point: Point) -> set[Variable]:
    """The variables of the run of `new` instructions that `point` is in."""
    while point.parent is not None and isinstance(point.parent.node, New):
        point = point.parent
    node, variables = point.node, set()
    while isinstance(node, New):
        variables.add(node.variable)
        node = node.body
    return variables
