"""Writes the body of an oracle of the right side in terms of the game."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import attrs

from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import ZERO
from cvrepl.calculus.processes import (
    Branch,
    EventAbort,
    Find,
    If,
    Let,
    New,
    PatEqual,
    Pattern,
    PatVar,
    make_assign,
    make_branch,
    make_event_abort,
    make_find,
    make_if,
    make_let,
    make_new,
    make_pat_equal,
    make_pat_var,
)
from cvrepl.calculus.substitution import at_indices, map_children, substitute
from cvrepl.calculus.symbols import BITSTRING, Function, Kind, Type, event_symbol
from cvrepl.calculus.terms import (
    FALSE,
    App,
    Index,
    Node,
    Term,
    Var,
    Variable,
    make_and,
    make_app,
    make_different,
    make_equal,
    make_var,
)
from cvrepl.calculus.usage import cells, defines
from cvrepl.transforms.choices import choice_bias, has_one_choice
from cvrepl.transforms.crypto.assumption import Key, Level, OraclePair, RefusedError, own_variables
from cvrepl.transforms.crypto.check import Checked
from cvrepl.transforms.crypto.chosen import choice_is_idle
from cvrepl.transforms.crypto.guards import in_reading_order
from cvrepl.transforms.crypto.mapping import Copy, Place, Use
from cvrepl.transforms.crypto.right_side import base_name
from cvrepl.transforms.simplify.defined import DefinedLists


class _Execution(NamedTuple):
    """The execution of the term of `use` at `indices`."""

    use: Use
    indices: tuple[Term, ...]


@attrs.frozen
class _Scope:
    """What the keys and the local variables of the right side stand for, under the indices `current`."""

    current: tuple[Index, ...]
    places: dict[tuple[Level, Key], Place]
    executions: dict[tuple[OraclePair, Key], _Execution]
    local: dict[Variable, Variable] = attrs.Factory(dict)

    @property
    def own(self) -> _Execution:
        """The call whose result is being written."""
        return next(iter(self.executions.values()))

    def chosen(self, keys: dict[Term, Term], values: dict[Term, Term]) -> _Scope:
        """In the body of a `find` branch, whose indices have become variables on both sides."""

        def renamed(terms: tuple[Term, ...], names: dict[Term, Term]) -> tuple[Term, ...]:
            return tuple([substitute(term, names) for term in terms])

        places = {
            (level, renamed(key, keys)): Place(place.copy, renamed(place.indices, values))
            for (level, key), place in self.places.items()
        }
        executions = {
            (oracle, renamed(key, keys)): _Execution(run.use, renamed(run.indices, values))
            for (oracle, key), run in self.executions.items()
        }
        return _Scope(self.current, places, executions, self.local)


@attrs.frozen
class _Candidate:
    """One way to read the `defined` of a branch: it ranges over `tried`, where `ties` hold.

    `sources` are the calls that it finds, each with its group.
    """

    scope: _Scope
    unbound: frozenset[Term]
    tried: tuple[Index, ...] = ()
    ties: tuple[Term, ...] = ()
    sources: tuple[tuple[Use, list[Use]], ...] = ()


class Instantiator:
    """Names the right side's variables in the game, and builds the term that replaces each call."""

    def __init__(self, checked: Checked, supply: Supply) -> None:
        self._checked = checked
        self._assumption = checked.assumption
        self._supply = supply
        self.randoms: dict[Copy, dict[Variable, Variable]] = {}
        """The variable of the game for each random of the right side, in each copy."""
        self.events: list[Function] = []
        self.lists = DefinedLists(checked.prover)
        self.bias = ZERO
        """The cost of choosing among the indices of the game, and not among those of the right side."""
        self._variables: dict[Use, dict[Variable, Variable]] = {}
        self._encoders: dict[tuple[Copy | Use, Type], Function] = {}
        self._calls: dict[OraclePair, list[list[Use]]] = {}
        for use in checked.uses:
            for oracle in checked.mapping.passed_over.get(use.call.rank, ()):
                for variable in oracle.variables:
                    self._fresh(variable, ())
            self._variables[use] = {one: self._fresh(one, use.point.indices) for one in use.oracle.variables[::-1]}
            for level in use.oracle.path:
                self._name_randoms(use.place(level).copy)
        for copy in checked.mapping.copies:
            self._name_randoms(copy)
        for group in checked.groups.values():
            self._calls.setdefault(group[0].oracle, []).append(group)

    def body(self, use: Use, arguments: list[Term]) -> Term:
        """What the right side answers to `use`, whose arguments have already been rewritten."""
        oracle, current = use.oracle, use.point.indices
        places = {
            (level, tuple([oracle.index_arguments.get(index, index) for index in key])): place
            for (level, key), place in use.places.items()
        }
        result = self._term(oracle.right, _Scope(current, places, {(oracle, oracle.key): _Execution(use, current)}))
        early = len(oracle.drawn)
        if not all(argument.simple for argument in arguments) and any(one in oracle.recorded for one in oracle.drawn):
            early = 0  # a call in an argument comes before this one, so it must not find these randoms
        for random in reversed(oracle.drawn[early:]):
            result = make_new(self._variables[use][random], result)
        bindings = [(self._variables[use][one], value) for one, value in zip(oracle.parameters, arguments, strict=True)]
        if not all(argument.simple for argument in arguments[oracle.seen_after :]):
            # A call in a later argument comes before this one, so it must not find the earlier arguments.
            held = [(self._supply.copy(variable), value) for variable, value in bindings]
            bindings = held + [(variable, hold.term) for (variable, _), (hold, _) in zip(bindings, held, strict=True)]
        for variable, value in reversed(bindings):
            result = make_assign(variable, value, result)
        for random in reversed(oracle.drawn[:early]):
            result = make_new(self._variables[use][random], result)
        return result

    def _fresh(self, variable: Variable, indices: tuple[Index, ...]) -> Variable:
        name = base_name(variable.name) if variable.type.param is None else f"encoded_{base_name(variable.name)}"
        return self._supply.variable(name, self._assumption.stored_type(variable.type), indices)

    def _name_randoms(self, copy: Copy) -> None:
        if copy in self.randoms:
            return
        level, names = copy.level, self.randoms.setdefault(copy, {})
        for random in level.drawn:
            host = level.hosts[random]
            old = copy.variable_for(host)
            if random in level.unchanged:
                names[random] = old
            else:
                name = base_name(old.name if host.name == random.name else random.name)
                names[random] = self._supply.variable(name, random.type, old.indices)

    def _term(self, node: Node, scope: _Scope) -> Node:
        if node.type.param is not None and node.simple:
            return self._index(node, scope)
        if isinstance(node, Var):
            return self._cell(node, scope)
        if isinstance(node, App):
            return self._application(node, scope)
        if isinstance(node, Find):
            return self._find(node, scope)
        if isinstance(node, EventAbort):
            self.events.append(event_symbol(self._supply.draw(node.event.name)))
            return make_event_abort(self.events[-1], node.type)
        if isinstance(node, New):
            return make_new(self._cell(node.variable.term, scope).variable, self._term(node.body, scope))
        if not isinstance(node, (If, Let)):
            raise RefusedError("the right side of the equivalence raises an event or uses a table in a way it may not")
        otherwise = None if node.otherwise is None else self._term(node.otherwise, scope)
        body = self._term(node.body, scope)
        if isinstance(node, If):
            return make_if(self._term(node.condition, scope), body, cast(Term, otherwise))
        return make_let(self._pattern(node.pattern, scope), self._term(node.term, scope), body, otherwise)

    def _pattern(self, pattern: Node, scope: _Scope) -> Pattern:
        if isinstance(pattern, PatVar):
            return make_pat_var(self._cell(pattern.variable.term, scope).variable)
        if isinstance(pattern, PatEqual):
            return make_pat_equal(self._term(pattern.term, scope))
        if any(child.type.param is not None for child in pattern.children):
            raise RefusedError("the right side of the equivalence takes a sequence of indices apart")
        return cast(Pattern, map_children(pattern, lambda child: self._pattern(child, scope)))

    def _cell(self, cell: Var, scope: _Scope) -> Var:
        variable = cell.variable
        if variable in scope.local:
            return scope.local[variable].term
        level, oracle = self._assumption.level_of.get(variable), self._assumption.oracle_of.get(variable)
        if level is not None and (level, cell.args) in scope.places:
            place = scope.places[level, cell.args]
            return make_var(self.randoms[place.copy][variable], place.indices)
        if oracle is not None and (oracle, cell.args) in scope.executions:
            run = scope.executions[oracle, cell.args]
            return make_var(self._variables[run.use][variable], run.indices)
        raise RefusedError(f"the right side of the equivalence reads {variable} at indices that it may not use")

    def _application(self, term: App, scope: _Scope) -> Term:
        if not any(arg.type.param is not None for arg in term.args):
            return map_children(term, lambda arg: self._term(arg, scope))
        kind = term.function.kind
        if kind is Kind.EQUAL or kind is Kind.DIFFERENT:
            left, right = (self._term(arg, scope) for arg in term.args)
            return make_equal(left, right) if kind is Kind.EQUAL else make_different(left, right)
        encoded = self._encoded(term.args, scope) if kind is Kind.TUPLE else None
        if encoded is None:
            raise RefusedError("the right side of the equivalence computes with indices")
        return encoded

    def _index(self, term: Term, scope: _Scope) -> Term:
        encoded = self._encoded((term,), scope)
        if encoded is not None:
            return encoded
        if isinstance(term, Var):
            return self._cell(term, scope)
        raise RefusedError(f"the right side of the equivalence uses the index {term} without those above it")

    def _encoded(self, key: Key, scope: _Scope) -> Term | None:
        """A value that is different for each copy and for each call, whichever variable or term it comes from."""
        of = self._assumption.stored_type(key[0].type) if len(key) == 1 else BITSTRING
        for (_, known), place in scope.places.items():
            if known == key:
                return self._encode(place.copy, place.copy.variables[0].name, place.indices, of)
        for (_, known), run in scope.executions.items():
            if known == key:
                return self._encode(run.use, run.use.oracle.name.name, run.indices, of)
        return None

    def _encode(self, source: Copy | Use, name: str, indices: tuple[Term, ...], of: Type) -> Term:
        if (source, of) not in self._encoders:
            types = tuple([index.type for index in indices])
            fresh = self._supply.draw(f"encode_idx_{base_name(name)}")
            self._encoders[source, of] = Function(fresh, types, of, Kind.TUPLE, data=True)
        return make_app(self._encoders[source, of], indices)

    def _find(self, find: Find, scope: _Scope) -> Term:
        branches: list[Branch] = []
        unique = find.unique
        choice_matters = not unique and not choice_is_idle(find)
        for branch in find.branches:
            deepest = sorted(
                branch.defined, key=lambda cell: (-len(cell.args), cell.variable in self._assumption.level_of)
            )
            for candidate in self._candidates(deepest, _Candidate(scope, frozenset(branch.indices))):
                events = len(self.events)
                made = self._branch(branch, candidate)
                # A repeated call is recorded several times, so it would be found several times.
                sources = candidate.sources if unique or choice_matters else ()
                makers = [(use, self._checked.first_makers(group)) for use, group in sources]
                only_repeats = any(use not in first for use, first in makers)
                if only_repeats or self._never_defined(find, branch, scope, candidate.scope):
                    del self.events[events:]
                    continue
                branches.append(made)
                repeated = next((use for use, first in makers if self._checked.may_repeat(use, first)), None)
                if repeated is not None and choice_matters:
                    reason = f"a find of the right side chooses among the calls to {repeated.oracle.name}"
                    raise RefusedError(f"{reason}, and the game may repeat this one", repeated.occurrence)
                unique = unique and repeated is None
        otherwise = self._term(find.otherwise, scope)
        if branches and choice_matters and not has_one_choice(tuple(branches)):
            self.bias += choice_bias(scope.current, self._checked.prover.settings)
        return make_find(tuple(reversed(branches)), otherwise, unique)

    def _never_defined(self, find: Find, branch: Branch, outer: _Scope, scope: _Scope) -> bool:
        """Whether `branch` looks for a call in another branch of the game, or for what this very `find` defines."""
        for name, run in scope.executions.items():
            if name in outer.executions:
                continue
            for known in outer.executions.values():
                if self._checked.prover.compatible(run.use.point, run.indices, known.use.point, known.indices) is FALSE:
                    return True
            if run == outer.own:
                later = defines(find)
                if any(cell.args == name[1] and cell.variable in later for cell in branch.defined):
                    return True
        return False

    def _branch(self, branch: Branch, candidate: _Candidate) -> Branch:
        scope, tried = candidate.scope, candidate.tried
        found = tuple([self._supply.variable("u", index.type, scope.current) for index in tried])
        inner = tried + scope.current
        local = {variable: self._fresh(variable, inner) for variable in dict.fromkeys(own_variables(branch.condition))}
        condition = self._term(branch.condition, attrs.evolve(scope, current=inner, local={**scope.local, **local}))
        for tie in reversed(candidate.ties):
            condition = make_and(tie, condition) if condition.simple else make_if(tie, condition, FALSE)
        defined = [self._cell(cell, scope) for cell in branch.defined]
        reached = [index for place in scope.places.values() for index in place.indices if _reads_any(index, tried)]
        for term in (*candidate.ties, *reached):
            defined = [cell for cell in reversed(cells(term)) if cell not in defined] + defined
        keys: dict[Term, Term] = {index: one.term for index, one in zip(branch.indices, branch.variables, strict=True)}
        values: dict[Term, Term] = {index: one.term for index, one in zip(tried, found, strict=True)}
        made = make_branch(found, tried, tuple(defined), condition, self._term(branch.body, scope.chosen(keys, values)))
        # CryptoVerif rebuilds the list when it names a cell that the caller has: its own indices, or its key.
        keyed = [self._cell(cell, scope) for cell in branch.defined if cell.variable in self._assumption.level_of]
        evident = any(not _reads_any(cell, tried) for cell in (*defined[: -len(branch.defined)], *keyed))
        return in_reading_order(made, self.lists) if evident else made

    def _candidates(self, wanted: list[Var], candidate: _Candidate) -> Iterator[_Candidate]:
        """Each way to give a meaning to the cells `wanted`, the latest call or copy first."""
        if not wanted:
            if candidate.unbound:
                raise RefusedError("a find of the right side has an index that its defined condition does not use")
            yield candidate
            return
        cell, scope = wanted[0], candidate.scope
        level, oracle = self._assumption.level_of.get(cell.variable), self._assumption.oracle_of.get(cell.variable)
        extended: Iterator[_Candidate | None]
        if oracle is not None and (oracle, cell.args) not in scope.executions:
            groups = reversed(self._calls.get(oracle, []))
            extended = (found for group in groups for found in self._among_calls(group, cell.args, candidate))
        elif level is not None and (level, cell.args) not in scope.places:
            copies = [copy for copy in reversed(self.randoms) if copy.level is level]
            extended = (self._among_copies(copy, cell.args, candidate) for copy in copies)
        else:
            extended = iter([candidate])
        for further in extended:
            if further is not None:
                yield from self._candidates(wanted[1:], further)

    def _among_calls(self, group: list[Use], key: Key, candidate: _Candidate) -> Iterator[_Candidate]:
        """Range over the calls of `group`; if there is one for each cell, over the cell and then over its terms."""
        oracle, home = group[0].oracle, group[0].home
        once = oracle.once and home is not None
        if home is not None and once:
            ranged = self._range(home.copy.indices, Place(home.copy, home.copy.indices), key, candidate)
        else:
            unbound = _bind(candidate.unbound, key)
            ranged = self._range(group[0].point.indices, home, key, attrs.evolve(candidate, unbound=unbound))
        if ranged is None:
            return
        found, values = ranged
        for use in reversed(group):
            tried: tuple[Index, ...] = ()
            ties: list[Term] = []
            indices = values
            if use.home is not None and once and use.home.indices != use.point.indices:
                tried, indices, pairs = self._solve(use.point.indices, use.home.indices, values, by_suffix=False)
                ties = [make_equal(ours, theirs) for theirs, ours in pairs]
            executions = {**found.scope.executions, (oracle, key): _Execution(use, indices)}
            scope = _Scope(found.scope.current, found.scope.places, executions, found.scope.local)
            yield _Candidate(
                scope, found.unbound, found.tried + tried, (*ties, *found.ties), (*found.sources, (use, group))
            )

    def _among_copies(self, copy: Copy, key: Key, candidate: _Candidate) -> _Candidate | None:
        ranged = self._range(copy.indices, Place(copy, copy.indices), key, candidate)
        return None if ranged is None else ranged[0]

    def _range(
        self, indices: tuple[Index, ...], place: Place | None, key: Key, candidate: _Candidate
    ) -> tuple[_Candidate, tuple[Term, ...]] | None:
        """Range over the values of `indices` at which `place` is under the copies that `key` already designates."""
        places = dict(candidate.scope.places)
        unknown: list[tuple[tuple[Level, Key], Place]] = []
        known: Place | None = None
        while place is not None:
            name = place.copy.level, key[len(key) - len(place.copy.level.key) :]
            known = places.get(name)
            if known is not None:
                break
            unknown.append((name, place))
            place = place.above()
        if place is None or known is None:
            tried, values, pairs = self._solve(indices, (), ())
        elif place.copy is known.copy:
            tried, values, pairs = self._solve(indices, place.indices, known.indices)
        else:
            return None
        unbound = candidate.unbound
        for name, found in unknown:
            unbound = _bind(unbound, name[1])
            places[name] = Place(found.copy, tuple([at_indices(index, indices, values) for index in found.indices]))
        scope = _Scope(candidate.scope.current, places, candidate.scope.executions, candidate.scope.local)
        ties = (*candidate.ties, *(make_equal(theirs, ours) for theirs, ours in pairs))
        return _Candidate(scope, unbound, candidate.tried + tried, ties, candidate.sources), values

    def _solve(
        self, indices: tuple[Index, ...], theirs: tuple[Term, ...], ours: tuple[Term, ...], *, by_suffix: bool = True
    ) -> tuple[tuple[Index, ...], tuple[Term, ...], list[tuple[Term, Term]]]:
        """The values of `indices` at which `theirs` is `ours`: fresh indices, the values, and what is left to test."""
        fresh = tuple([self._supply.index("ri", index.param) for index in indices])
        free = len(indices) - len(theirs)
        if by_suffix and free >= 0 and indices[free:] == theirs:
            return fresh[:free], (*fresh[:free], *ours), []
        pairs = [(at_indices(their, indices, fresh), our) for their, our in zip(theirs, ours, strict=True)]
        return fresh, fresh, [(their, our) for their, our in pairs if their is not our]


def _bind(unbound: frozenset[Term], key: Key) -> frozenset[Term]:
    """A key that designates nothing yet must start with an index of the `find` that is still free."""
    if not key or key[0] not in unbound:
        raise RefusedError("a find of the right side reads an array at indices that it may not use")
    return unbound - {key[0]}


def _reads_any(term: Term, indices: tuple[Index, ...]) -> bool:
    return term in indices or any(_reads_any(child, indices) for child in term.children)
