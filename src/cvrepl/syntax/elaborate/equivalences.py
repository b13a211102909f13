"""`equiv` statements: the two sides, and the probability between them."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus import probability
from cvrepl.calculus.assumptions import Equivalence, Group, Identifier, Oracle, SpecialArgument, SpecialEquivalence
from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import Poly
from cvrepl.calculus.processes import Event, EventAbort, Find, Get, If, Insert, Let, New, PatVar
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.substitution import map_children, substitute
from cvrepl.calculus.symbols import Channel, Function, Proba
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable, subnodes
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate import equivalence_checks
from cvrepl.syntax.elaborate.arrays import SEVERAL, ArrayCollector, Arrays, binder_name
from cvrepl.syntax.elaborate.environment import Environment, check_distinct, option_names, priority
from cvrepl.syntax.elaborate.formulas import Formulas
from cvrepl.syntax.elaborate.terms import Bindings, TermElaborator
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span

_SPECIAL_KINDS: Final = [kind + form for kind in ("rom", "prf", "prp", "sprp", "icm") for form in ("", "_partial")]


def _show_name(name: tree.EquivName | None) -> str:
    if name is None:
        return ""
    return name.word.name if name.argument is None else f"{name.word.name}({name.argument.name})"


def special(node: tree.Special, environment: Environment) -> SpecialEquivalence:
    def argument(part: tree.Ident | tree.Word | tree.SpecialTuple) -> SpecialArgument:
        if isinstance(part, tree.SpecialTuple):
            return tuple([argument(inner) for inner in part.args])
        if isinstance(part, tree.Word):
            return part.name
        symbol = environment.get(part.name)
        return Identifier(part.name, symbol, environment.dimensions.get(symbol) if isinstance(symbol, Proba) else None)

    if node.kind.name not in _SPECIAL_KINDS:
        raise node.kind.span.error(f"There is no such special equivalence. These exist: {', '.join(_SPECIAL_KINDS)}.")
    manual = "manual" in option_names(node.options, ("manual", "a priority"), "a special equivalence")
    arguments = tuple([argument(part) for part in node.arguments.args])
    return SpecialEquivalence(_show_name(node.name), node.kind.name, arguments, priority(node.options), manual)


def _check_same_shape(
    left: tuple[tree.Group | tree.Oracle, ...], right: tuple[tree.Group | tree.Oracle, ...], environment: Environment
) -> None:
    if len(left) != len(right):
        span = right[0].span._replace(end=right[-1].span.end)
        raise span.error("The two sides of an equivalence must have the same number of oracles and groups here.")
    for ours, theirs in zip(left, right, strict=True):
        if isinstance(ours, tree.Oracle) and isinstance(theirs, tree.Oracle):
            if ours.name.name != theirs.name.name:
                raise theirs.name.span.error(f"This oracle is called {ours.name.name} on the left-hand side.")
            types = [[environment.binder_type(binder) for binder in side.binders] for side in (ours, theirs)]
            if types[0] != types[1]:
                raise theirs.name.span.error("This oracle has arguments of other types on the left-hand side.")
        elif isinstance(ours, tree.Group) and isinstance(theirs, tree.Group):
            if (ours.param and ours.param.name) != (theirs.param and theirs.param.name):
                raise (theirs.param or theirs).span.error("The two sides must have the same replications.")
            _check_same_shape(ours.members, theirs.members, environment)
        else:
            raise theirs.span.error("The two sides must have the same structure: an oracle here faces a group.")


def _check_left_shape(left: tuple[tree.Group, ...]) -> None:
    parts: list[tree.Group | tree.Oracle] = []
    pending: list[tree.Group | tree.Oracle] = list(reversed(left))
    while pending:
        parts.append(part := pending.pop())
        pending += reversed(part.members) if isinstance(part, tree.Group) else ()
    check_distinct([part.name for part in parts if isinstance(part, tree.Oracle)], "the oracles of this equivalence")
    groups = [part for part in parts if isinstance(part, tree.Group)]
    check_distinct([group.param for group in groups if group.param], "the replication bounds of this equivalence")
    for group in groups:
        if group.param is None and (len(left) > 1 or group is not left[0]):
            raise group.span.error("A replication may be left out only at the root of an equivalence with one group.")


class Side(TermElaborator):
    """One side of an equivalence. The right one is given the `left`, with which it shares names."""

    def __init__(self, environment: Environment, supply: Supply, left: Side | None, *, to_prove: bool) -> None:
        super().__init__(ArrayCollector(environment, supply), {})
        self.left: Final = left
        self.to_prove: Final = to_prove
        self.groups: tuple[Group, ...] = ()
        self.notes: Final = equivalence_checks.Notes()
        self.texts: Final[dict[Group, tree.Group]] = {}
        self.above: Final[dict[str, tuple[Channel, list[tuple[tree.Group, Group]]]]] = {}
        """Each oracle, and the groups above it from the root down, without their members."""
        self._path: list[tuple[tree.Group, Group]] = []
        self._arguments: tuple[Variable, ...] = ()
        self._given: list[tuple[Var, Span]] = []
        self._assigned: Final[dict[Node, Term]] = {}
        """On the left, the value of each variable that a `let` binds: the results are written without them."""

    def read_side(self, groups: tuple[tree.Group, ...]) -> None:
        arrays: Arrays = {}
        facing = self.left.groups if self.left else (None,) * len(groups)
        for group, other in zip(groups, facing, strict=True):
            arrays = self.collect(group, other, arrays)
        self.arrays.update(arrays)
        read = {position: self.group(groups[position], facing[position]) for position in self.order(len(groups))}
        self.groups = tuple([read[position] for position in range(len(groups))])

    def order(self, count: int) -> range:
        """The order in which the members of a group draw their names."""
        return range(count - 1, -1, -1) if self.left else range(count)

    def collect(self, node: tree.Group, other: Group | None, arrays: Arrays) -> Arrays:
        """The first pass. On the right, `other` is the facing group."""
        survey = self.survey
        outer = survey.current
        if node.param is not None:
            index = survey.index(node, node.param)
            if other is not None and other.index is not None and not self.to_prove:
                index = survey.indices[0, id(node)] = other.index
            survey.current = (index, *outer)
        for position, member in enumerate(node.members):
            if isinstance(member, tree.Oracle):
                arrays = survey.visit(member.body, arrays)
                for binder in member.binders:
                    survey.define(arrays, binder)
            else:
                facing = other.members[position] if other else None
                arrays = self.collect(member, facing if isinstance(facing, Group) else None, arrays)
        for random in node.randoms:
            name = binder_name(random.binder)
            twin = self.twin(random, other)
            if twin is None:
                survey.define(arrays, random.binder)
            else:
                arrays[name] = SEVERAL if name in arrays else Variable(twin.name, twin.type, survey.current)
        survey.current = outer
        return arrays

    def twin(self, random: tree.Random, other: Group | None) -> Variable | None:
        """The random of the left-hand side that has the name, the type and the place of `random`."""
        if self.left is None or other is None:
            return None
        for written, variable in zip(self.left.texts[other].randoms, other.randoms, strict=False):
            same_name = binder_name(written.binder) == binder_name(random.binder)
            if same_name and variable.type is self.environment.binder_type(random.binder):
                return variable
        return None

    def group(self, node: tree.Group, other: Group | None) -> Group:
        index = self.survey.indices[0, id(node)] if node.param else None
        outer = self.current
        bindings: Bindings = []
        if index is not None:
            self.current = (index, *outer)
            bindings += [(node.loop.name, index)] if node.loop else []
        check_distinct([random.binder.name for random in node.randoms if random.binder.name], "this group")
        randoms, unchanged = [], []
        for random in node.randoms:
            of = self.environment.random_type(random.binder)
            twin = self.twin(random, other)
            randoms.append(self.variable(random.binder, of))
            if option_names(random.options, ("unchanged",) if self.left else (), "this random choice"):
                if twin is None:
                    raise random.span.error("An [unchanged] random must also be chosen here on the left-hand side.")
                if randoms[-1].name != twin.name:  # the name is what pairs the two
                    randoms[-1] = Variable(twin.name, of, self.current)
                unchanged.append(randoms[-1])
            self.notes.places[randoms[-1]] = (random.binder.name or random).span
            bindings.append((binder_name(random.binder), randoms[-1].term))
        modes = option_names(node.options, () if self.left else ("all", "exist"), "this group")
        hidden = self.enter(bindings)
        self._path.append((node, Group(index, tuple(randoms), ())))
        members: list[Group | Oracle] = []
        for position in self.order(len(node.members)):
            member, facing = node.members[position], other.members[position] if other else None
            if isinstance(member, tree.Oracle):
                members.append(self.oracle(member, facing if isinstance(facing, Oracle) else None, randoms))
            else:
                members.append(self.group(member, facing if isinstance(facing, Group) else None))
        self._path.pop()
        self.leave(hidden, bindings)
        self.current = outer
        group = Group(
            index, tuple(randoms), tuple(members[::-1] if self.left else members), tuple(unchanged), "all" in modes
        )
        self.notes.places[group], self.texts[group] = node.span, node
        return group

    def oracle(self, node: tree.Oracle, other: Oracle | None, randoms: list[Variable]) -> Oracle:
        """The randoms that an oracle of the left-hand side draws itself are added to those of its group."""
        check_distinct([binder.name for binder in node.binders if binder.name], f"the oracle {node.name.name}")
        options = option_names(node.options, ("a priority", "useful_change"), "an oracle")
        arguments = [self.variable(binder, self.environment.binder_type(binder)) for binder in node.binders]
        bindings: Bindings = []
        for binder, argument in zip(node.binders, arguments, strict=True):
            bindings.append((binder_name(binder), argument.term))
            self.notes.places[argument] = binder.span
        _check_returns(node.body)
        self._arguments, self._given = tuple(arguments), []
        body = self.under(bindings, node.body, False)
        if other is not None:
            body = self.expect(body, other.body.type, node.body.span)
        elif not (self.to_prove and has_tests(body)):
            drawn = len(randoms)
            body = _flattened(body, self._assigned, randoms, node.body.span)
            self.notes.places.update(dict.fromkeys(randoms[drawn:], node.body.span))
        name = other.name if other else Channel(node.name.name)
        self.above[name.name] = name, list(self._path)
        oracle = Oracle(name, self._arguments, body, priority(node.options), "useful_change" in options)
        self.notes.places[oracle], self.notes.given[oracle] = node.body.span, self._given
        return oracle

    def term(self, node: tree.Tree) -> Term:
        if isinstance(node, tree.Return):
            term = self.term(node.args[0]) if len(node.args) == 1 else self.tuple_of(node.args)
        else:
            term = super().term(node)
        if not isinstance(node, tree.Ident):
            self.notes.places.setdefault(term, node.span)
        return term

    def read(self, cell: Var, span: Span) -> Term:
        """A cell at indices that the oracle is given needs no `defined`; the checks look at it later."""
        given = [isinstance(index, Var) and index.variable in self._arguments for index in subnodes(cell)]
        if self.readable.get(cell) or not any(given[1:]):
            return super().read(cell, span)
        self._given.append((cell, span))
        return cell

    def non_unique_event(self, unique: tree.Unique | None) -> Function | None:
        return super().non_unique_event(unique) if self.to_prove else None

    def measured(self, node: tree.Tree) -> Term:
        """The argument of `maxlength`, in which every variable is at its own indices."""
        scope = TermElaborator(self.survey, {})
        for name, entry in self.arrays.items():
            if isinstance(entry, Variable):
                scope.locals[name] = entry.term
            else:
                scope.arrays[name] = entry
        term = scope.term(node) if _is_plain(node, self.environment) else None
        if term is None:
            raise node.span.error("The argument of maxlength must be a simple term without array indices.")
        return substitute(term, self._assigned)

    def calls(self, names: tuple[tree.Ident, ...]) -> Poly:
        """`#O`, or `#(O foreach names)`."""
        name, *each = names
        if name.name not in self.above:
            raise name.span.error(f"{name.name} is not an oracle of this equivalence.")
        oracle, path = self.above[name.name]
        named: dict[str, tuple[int, Variable | Index]] = {}
        for level, (text, group) in enumerate(path):
            if text.loop and group.index:
                named[text.loop.name] = level, group.index
            for random, variable in zip(text.randoms, group.randoms, strict=True):
                named[binder_name(random.binder)] = level, variable
        for ident in each:
            if ident.name not in named:
                raise ident.span.error(f"{ident.name} is not a random or a replication index above {name.name}.")
        found = [named[ident.name] for ident in each]
        indices = [group.index for _, group in reversed(path) if group.index]
        if len(found) == 1 and isinstance(found[0][1], Variable):
            if found[0][0] == len(path) - 1:
                raise name.span.error(f"There must be a replication between {each[0].name} and {name.name}.")
        elif found and not (len(found) < len(indices) and [what for _, what in found] == indices[-len(found) :]):
            raise name.span.error(
                f"foreach takes one random, or a strict suffix of the replication indices above {name.name}."
            )
        return probability.atom(probability.OracleCount(oracle, tuple([what for _, what in found])))


def has_tests(term: Term) -> bool:
    """Whether `term` has an `if` or a pattern, and no other construct than assignments and random choices."""
    parts = list(subnodes(term))
    tests = any(isinstance(x, If) or (isinstance(x, Let) and not isinstance(x.pattern, PatVar)) for x in parts)
    return tests and not any(isinstance(x, (Find, Get, Insert, Event, EventAbort)) for x in parts)


def _flattened(node: Node, values: dict[Node, Term], randoms: list[Variable], span: Span) -> Term:
    """The simple term that `node` computes, once its random choices are in `randoms`."""
    if isinstance(node, New):
        randoms.append(node.variable)
        return _flattened(node.body, values, randoms, span)
    if isinstance(node, Let) and isinstance(node.pattern, PatVar):
        values[node.pattern.variable.term] = _flattened(node.term, values, randoms, span)
        return _flattened(node.body, values, randoms, span)
    if not isinstance(node, (App, Var, Index)):
        raise span.error(
            "An oracle of the left-hand side may have only functions, assignments and random choices. A query_equiv "
            "may have tests and patterns too; to be imported, it must have its patterns in a letfun that draws "
            "nothing. A letfun with a test or a pattern must take an argument."
        )
    result = values.get(node) or map_children(node, lambda child: _flattened(child, values, randoms, span))
    if result.size > limits.GAME_NODES:
        raise span.error(f"This term has more than {limits.GAME_NODES:,} nodes, which is the limit.")
    return result


def _is_plain(node: tree.Tree, environment: Environment) -> bool:
    if isinstance(node, tree.Binary):
        return _is_plain(node.left, environment) and _is_plain(node.right, environment)
    if isinstance(node, tree.Ident):
        return environment.letfun(node.name) is None
    if isinstance(node, tree.Apply) and environment.letfun(node.function.name):
        return False
    return isinstance(node, (tree.Apply, tree.Tuple)) and all([_is_plain(arg, environment) for arg in node.args])  # noqa: C419


def _check_returns(node: tree.Tree | None) -> None:
    """Every path through an oracle's body ends with `return` or `event_abort`."""
    if isinstance(node, tree.Find):
        for branch in node.branches:
            _check_returns(branch.body)
    elif isinstance(node, (tree.New, tree.Let, tree.If, tree.Get, tree.Insert)):
        _check_returns(node.body)
    elif node is not None and not isinstance(node, (tree.Return, tree.Abort)):
        raise node.span.error("The body of an oracle must end with return(...) or event_abort.")
    if isinstance(node, (tree.Let, tree.If, tree.Find, tree.Get)):
        _check_returns(node.otherwise)


def read_sides(
    node: tree.Equiv, environment: Environment, supply: Supply, new_events: dict[str, Function] | None = None
) -> tuple[Side, Side]:
    _check_left_shape(node.left)
    written = node.right
    if node.left[0].param is None and (len(written) > 1 or written[0].param is not None):
        written = (tree.Group(written[0].span, None, None, (), written),)  # a root that draws nothing is not written
    _check_same_shape(node.left, written, environment)
    left = Side(environment, supply, None, to_prove=node.loss is None)
    left.read_side(node.left)
    equivalence_checks.check_left(left.groups, left.notes, to_prove=left.to_prove)
    right = Side(environment, supply, left, to_prove=node.loss is None)
    right.new_events = new_events
    right.read_side(written)
    computational = "computational" in option_names(node.options, ("a priority", "manual", "computational"), "equiv")
    for group in equivalence_checks.groups(right.groups):
        if group.unchanged and not computational:
            raise right.notes.places[group.unchanged[0]].error(
                "[unchanged] needs an equivalence marked [computational]."
            )
    equivalence_checks.check_sides(left.groups, right.groups, left.notes, right.notes)
    return left, right


def equivalence(
    node: tree.Equiv,
    environment: Environment,
    settings: Settings,
    supply: Supply,
    new_events: dict[str, Function] | None = None,
) -> Equivalence:
    left, right = read_sides(node, environment, supply, new_events)
    formulas = Formulas(environment, settings, left.measured, left.calls)
    loss = probability.ZERO if node.loss is None else formulas.of_dimension(node.loss)
    options = {option.name for option in node.options}
    return Equivalence(
        _show_name(node.name),
        left.groups,
        loss,
        right.groups,
        priority(node.options),
        "manual" in options,
        "computational" in options,
    )
