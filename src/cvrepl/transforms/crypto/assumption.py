"""An equivalence in the form that `crypto` works on: its two sides paired, level by level."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, TypeAlias, cast

from cvrepl.calculus.assumptions import Equivalence, Group, Oracle
from cvrepl.calculus.details import Reason
from cvrepl.calculus.processes import Branch, New, bound_variables, make_assign
from cvrepl.calculus.substitution import map_children, rename, substitute
from cvrepl.calculus.symbols import Param, Type, constant_symbol
from cvrepl.calculus.terms import Node, Term, Var, Variable, make_app, make_var, subnodes
from cvrepl.calculus.usage import cells
from cvrepl.transforms.crypto.right_side import base_name, tidy_bodies

Key: TypeAlias = tuple[Term, ...]
"""The indices by which an equivalence designates one copy of a level, innermost first."""


class RefusedError(Exception):
    """A condition of `crypto` fails, at `occurrence` if it is about a place of the game."""

    def __init__(self, reason: Reason, occurrence: int | None = None) -> None:
        super().__init__(reason)
        self.reason: Final = reason
        self.occurrence: Final = occurrence


class Level:
    """A replication under which the left side draws `randoms` and the right side draws `drawn`.

    `path` are the levels from the root down to this one. An omitted outer replication is a
    level whose `key` is empty.
    """

    def __init__(self, left: Group, right: Group, key: Key, parent: Level | None) -> None:
        self.index: Final = left.index
        self.key: Final = key
        self.parent: Final = parent
        self.path: Final[tuple[Level, ...]] = (self,) if parent is None else (*parent.path, self)
        self.randoms: Final = left.randoms
        self.drawn: Final = list(right.randoms)
        self.written: Final = len(right.randoms)
        """How many of `drawn`, at the end, the statement has here. The others come from its oracles."""
        self.unchanged: Final = right.unchanged
        self.hosts: Final[dict[Variable, Variable]] = {}
        """For each random of the right side, the random of the left side in whose place it is drawn."""

    def keeps(self, random: Variable) -> bool:
        """Whether the left side's `random` is marked `[unchanged]` on the right."""
        return any(self.hosts[kept] is random for kept in self.unchanged)


class OraclePair:
    """One oracle: `left` and `right` are its two results, over `arguments` and `parameters`."""

    def __init__(self, left: Oracle, right: Oracle, body: Term, group: Group, level: Level | None, key: Key) -> None:
        self.name: Final = left.name
        self.priority: Final = left.priority
        self.useful_change: Final = left.useful_change
        self.left: Final = left.body
        self.right = body
        self.level: Final = level
        self.path: Final[tuple[Level, ...]] = () if level is None else level.path
        self.key: Final = key
        self.once: Final = bool(group.randoms)
        """It has no replication of its own, so it answers once for each copy of its level."""
        self.index: Final = None if self.once else group.index
        pairs = list(zip(left.arguments, right.arguments, strict=True))
        self.arguments: Final = tuple(old for old, _ in pairs if old.type.param is None)
        self.parameters: Final = tuple(new for _, new in pairs if new.type.param is None)
        self.index_arguments: Final[dict[Term, Term]] = {o.term: n.term for o, n in pairs if o.type.param is not None}
        self.drawn: tuple[Variable, ...] = ()
        """The randoms that the right side draws under its own replication, before it takes its arguments."""
        self.everywhere = False
        """The mode `[all]`."""
        self.variables: tuple[Variable, ...] = ()
        """The variables of which each call has its own copy."""
        self.recorded: Final[dict[Variable, None]] = {}
        """Those that a `find` of the right side reads."""
        self.needs: Final[dict[Var, None]] = {}
        """The cells of the right side's randoms that must exist when it is called."""
        self.seen_after = len(self.parameters)
        """A `find` may see the call as soon as this many arguments are bound."""


class Assumption:
    """`level_of` places the randoms of both sides, and `oracle_of` the variables of the right side's oracles."""

    def __init__(self, equivalence: Equivalence) -> None:
        self.equivalence: Final = equivalence
        self.levels: Final[list[Level]] = []
        self.oracles: Final[list[OraclePair]] = []
        self.level_of: Final[dict[Variable, Level]] = {}
        self.oracle_of: Final[dict[Variable, OraclePair]] = {}
        self.searched_levels: Final[dict[Level, None]] = {}
        """The levels whose copies a `find` enumerates, whether or not an oracle was called on them."""
        self._encoded_types: Final[dict[Param, Type]] = {}
        self._hoisted: Final[dict[Variable, Variable]] = {}
        tidied = tidy_bodies(equivalence.right)
        self._tested: Final = {
            cell.variable
            for body in tidied
            for node in subnodes(body)
            if isinstance(node, Branch)
            for cell in node.defined
        }
        bodies = iter(tidied)
        for left, right in zip(equivalence.left, equivalence.right, strict=True):
            first = len(self.oracles)
            self._pair(left, right, None, (), bodies)
            for oracle in self.oracles[first:]:
                oracle.everywhere = left.all
        for level in self.levels:
            self.level_of.update(dict.fromkeys([*level.randoms, *level.drawn], level))
        for oracle in self.oracles:
            oracle.right = self._read_hoisted(oracle.right) if self._hoisted else oracle.right
            oracle.variables = (*oracle.parameters, *oracle.drawn, *dict.fromkeys(own_variables(oracle.right)))
            self.oracle_of.update(dict.fromkeys(oracle.variables, oracle))
        for oracle in self.oracles:
            self._note_finds(oracle)
        for oracle in self.oracles:
            self._note_needs(oracle)
        for level in self.levels:
            level.hosts.update({random: self._host(level, random) for random in level.drawn})

    @property
    def implicit_replication(self) -> bool:
        """Whether the statement is about a single copy, and so is used once for each key."""
        return self.equivalence.left[0].index is None

    def changes(self, oracle: OraclePair) -> bool:
        """Whether the two sides of `oracle` differ by more than the names of their variables."""
        names = dict(zip(oracle.parameters, oracle.arguments, strict=True))
        for level in self.levels:
            for old in level.randoms:
                hosted = [new for new, host in level.hosts.items() if host is old]
                names.update((new, old) for new in hosted if len(hosted) == 1 or new.name == old.name)
        indices = {new: old for old, new in oracle.index_arguments.items()}
        return not oracle.right.simple or rename(substitute(oracle.right, indices), names) is not oracle.left

    def stored_type(self, of: Type) -> Type:
        """The type in which the game holds a value of type `of`: an index is held in an encoded form."""
        if of.param is None:
            return of
        return self._encoded_types.setdefault(of.param, Type(f"encoded_{of.param}_t", bounded=True))

    def _pair(self, left: Group, right: Group, parent: Level | None, key: Key, bodies: Iterator[Term]) -> None:
        key = key if left.index is None else (left.index, *key)
        level = parent
        if left.randoms:
            level = Level(left, right, key, parent)
            self.levels.append(level)
        elif len(left.members) != 1 or not isinstance(left.members[0], Oracle):
            raise RefusedError("a replication that draws no random on the left must hold a single oracle")
        for old, new in zip(left.members, right.members, strict=True):
            if isinstance(old, Group):
                self._pair(old, cast(Group, new), level, key, bodies)
                continue
            body = next(bodies)
            for argument in cast(Oracle, new).arguments:
                if argument.type.param is not None and argument in self._tested:
                    body = make_assign(argument, argument.term, body)  # keeps the index, in its encoded form
            if level is not None and left.randoms:
                body = self._hoist_randoms(body, level)
            self.oracles.append(OraclePair(old, cast(Oracle, new), body, left, level, key))
            self.oracles[-1].drawn = () if left.randoms else right.randoms

    def _hoist_randoms(self, node: Node, level: Level) -> Node:
        """Draw with `level` the randoms of an oracle that answers once, so that a repeated call gives one result."""
        if node.simple:
            return node
        if isinstance(node, Branch) and any(isinstance(inner, New) for inner in subnodes(node.condition)):
            raise RefusedError("an oracle without replication draws a random in a condition of find")
        if not isinstance(node, New):
            return map_children(node, lambda child: self._hoist_randoms(child, level))
        variable = node.variable
        if variable not in self._hoisted:
            self._hoisted[variable] = Variable(variable.name, variable.type, variable.indices)
            level.drawn.insert(len(level.drawn) - level.written, self._hoisted[variable])
        body = self._hoist_randoms(node.body, level)
        return (
            make_assign(variable, make_app(constant_symbol(variable.type)), body) if variable in self._tested else body
        )

    def _read_hoisted(self, node: Node) -> Node:
        """A hoisted random has the value, and the old variable is left to mark that the oracle got that far."""
        if isinstance(node, Var) and node.variable in self._hoisted:
            return make_var(self._hoisted[node.variable], node.args)
        result = map_children(node, self._read_hoisted)
        if not isinstance(node, Branch):
            return result
        return result.rebuild((*(cell for cell in node.defined if cell.variable in self._hoisted), *result.children))

    def _note_finds(self, oracle: OraclePair) -> None:
        for node in subnodes(oracle.right):
            if isinstance(node, Branch):
                seen: dict[OraclePair, int] = {}
                for cell in node.defined:
                    owner = self.oracle_of.get(cell.variable)
                    if owner is not None:
                        owner.recorded[cell.variable] = None
                        seen[owner] = max(seen.get(owner, 0), owner.variables.index(cell.variable) + 1)
                for owner, bound in seen.items():
                    owner.seen_after = min(owner.seen_after, bound)

    def _witness(self, random: Var, branch: Branch) -> Var | None:
        """A variable of an oracle, in the `defined` of `branch`, whose definition implies that of `random`."""
        for cell in branch.defined:
            owner = self.oracle_of.get(cell.variable)
            under = owner is not None and self.level_of[random.variable] in owner.path
            if under and cell.args[len(cell.args) - len(random.args) :] == random.args:
                return cell
        return None

    def _without_evident_randoms(self, node: Node, known: set[Term]) -> Node:
        """Drop from `defined` the randoms of the copies that the call names: they exist once it is made."""
        if node.simple:
            return node
        node = map_children(node, lambda child: self._without_evident_randoms(child, known))
        if not isinstance(node, Branch):
            return node
        kept = [cell for cell in node.defined if cell.variable not in self.level_of or not known.issuperset(cell.args)]
        return node.rebuild((*kept, node.condition, node.body))

    def _note_needs(self, oracle: OraclePair) -> None:
        known = {*oracle.key, *oracle.index_arguments.values()}
        oracle.right = self._without_evident_randoms(oracle.right, known)
        for cell in cells(oracle.right):
            if cell.variable in self.level_of and known.issuperset(cell.args):
                oracle.needs[cell] = None
        for node in subnodes(oracle.right):
            if not isinstance(node, Branch):
                continue
            for cell in node.defined:
                if cell.variable in self.level_of:
                    witness = self._witness(cell, node)
                    if witness is None:
                        self.searched_levels[self.level_of[cell.variable]] = None
                    else:
                        self.oracle_of[witness.variable].needs[cell.variable.term] = None

    def _host(self, level: Level, random: Variable) -> Variable:
        """A random of the left side that occurs in as many as possible of the oracles that need `random`."""
        name = base_name(random.name)
        alike = [old for old in level.randoms if old.type is random.type and base_name(old.name) == name]
        if random in level.unchanged:
            same = [old for old in alike if old.name == random.name] or alike
            if len(same) != 1:
                raise RefusedError(f"{random} is [unchanged], but the left side has no such random")
            return same[0]
        users = [oracle for oracle in self.oracles if any(cell.variable is random for cell in oracle.needs)]
        read = [{cell.variable for cell in cells(oracle.left)} for oracle in users]
        return max(level.randoms, key=lambda old: (sum(old in variables for variables in read), old in alike))


def assumption_of(equivalence: Equivalence) -> Assumption:
    """Raises `RefusedError` for a statement that `crypto` cannot use."""
    kept = vars(equivalence)  # as a `cached_property` does, so that it lives exactly as long as the statement
    found: Assumption = kept.get("assumption") or kept.setdefault("assumption", Assumption(equivalence))
    return found


def own_variables(node: Node) -> Iterator[Variable]:
    """The variables that `node` defines outside its `find` conditions, but for the indices that a `find` chooses."""
    if isinstance(node, Branch):
        yield from own_variables(node.body)
    elif not node.simple:
        yield from bound_variables(node)
        for child in node.children:
            yield from own_variables(child)
