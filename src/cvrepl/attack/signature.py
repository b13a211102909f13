"""What a model says of its functions, as rewrite rules, and the simple instances of those that it leaves open."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import attrs

from cvrepl.calculus.assumptions import Equation, Equivalence, Group, Identifier, Oracle
from cvrepl.calculus.functions import same_values, unaliased
from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import New, PatApp
from cvrepl.calculus.queries import Both, Conclusion, Correspondence, Either, EventAtom
from cvrepl.calculus.symbols import BOOL, Function, Kind, Type
from cvrepl.calculus.terms import FALSE, TRUE, App, Node, Term, Var, Variable, make_app, make_equal, subnodes

SMALL = 3
"""A type is guessed only if its estimates let it have at most 2^SMALL values."""


class UnsupportedError(Exception):
    """The model is outside what the search handles; the message says why."""


class Law(NamedTuple):
    variables: tuple[Variable, ...]
    left: App
    right: Term
    condition: Term = TRUE


class Variant(NamedTuple):
    """A choice that the model leaves open: one more rule, or a type with few values. `text` says it in words."""

    text: str = ""
    rule: Law | None = None
    small: Type | None = None


def functions_in(nodes: Iterable[Node]) -> dict[Function, None]:
    """The declared functions and constants under `nodes`; an alias counts as its original."""
    return {
        part.function.original: None
        for node in nodes
        for part in subnodes(node)
        if isinstance(part, (App, PatApp)) and part.function.kind is Kind.DECLARED and part not in (TRUE, FALSE)
    }


def variables_in(term: Term) -> dict[Variable, None]:
    return {part.variable: None for part in subnodes(term) if isinstance(part, Var)}


def oracle_bodies(members: Iterable[Group | Oracle]) -> Iterator[Term]:
    for member in members:
        if isinstance(member, Oracle):
            yield member.body
        else:
            yield from oracle_bodies(member.members)


def formula_terms(formula: Conclusion) -> tuple[Term, ...]:
    if isinstance(formula, (Both, Either)):
        return formula_terms(formula.left) + formula_terms(formula.right)
    return formula.args if isinstance(formula, EventAtom) else (formula,)


def _named(argument: object) -> Iterator[Function]:
    if isinstance(argument, tuple):
        for part in argument:
            yield from _named(part)
    elif isinstance(argument, Identifier) and isinstance(argument.symbol, Function):
        yield argument.symbol.original


def _rule(equation: Equation) -> Law | None:
    """`equation` as a rule for a declared function. Any other equation is only checked, on the values met."""
    statement = unaliased(equation.statement)
    sides: list[tuple[Term, Term]] = [(statement, TRUE)]
    if isinstance(statement, App) and statement.function.kind is Kind.NOT:
        sides = [(statement.args[0], FALSE)]
    elif isinstance(statement, App) and statement.function.kind is Kind.EQUAL:
        first, second = statement.args
        sides = [(first, second), (second, first)] if first.type is not BOOL else [(first, second)]
    for left, right in sides:
        if isinstance(left, App) and left.function.kind is Kind.DECLARED and _is_rewritable(left):
            variables = variables_in(left)
            if (variables_in(right) | variables_in(equation.condition)).keys() <= variables.keys():
                return Law(tuple(variables), left, right, equation.condition)
    return None


def _bijections(equivalence: Equivalence) -> Iterator[Function]:
    """The `[data]` functions whose result `equivalence` exchanges with a mere random value."""
    for sides in zip(oracle_bodies(equivalence.left), oracle_bodies(equivalence.right), strict=True):
        for built, drawn in (sides, sides[::-1]):
            if isinstance(built, App) and built.function.data and built.args and isinstance(drawn, Var):
                yield built.function


def _is_rewritable(term: App) -> bool:
    """Patterns take `[data]` functions apart, so these must stay as they are. A constant has no parts."""
    return not (term.function.data and term.args) and term is not TRUE and term is not FALSE


def _acting_product(rule: Law) -> Function | None:
    """The `mult` of `exp(exp(a, x), y) = exp(a, mult(x, y))`, where conversions may stand around the inner power."""
    left, right = rule.left, rule.right
    if not (isinstance(right, App) and right.function is left.function and len(left.args) == 2):
        return None
    inner, product = left.args[0], right.args[1]
    while isinstance(inner, App) and len(inner.args) == 1:
        inner = inner.args[0]
    if isinstance(inner, App) and inner.function is left.function and isinstance(product, App):
        return product.function if product.args == (inner.args[1], left.args[1]) else None
    return None


def _getters(rules: list[Law]) -> dict[Function, tuple[Function, ...]]:
    """The `[data]` functions that have a stated getter for each of several parts, as if they were `[bijective]`."""
    found: dict[Function, dict[int, Function]] = {}
    for rule in rules:
        whole = rule.left.args[0] if len(rule.left.args) == 1 else None
        if isinstance(whole, App) and whole.function.data and len(whole.args) > 1 and rule.right in whole.args:
            found.setdefault(whole.function, {})[whole.args.index(rule.right)] = rule.left.function
    complete = {whole: parts for whole, parts in found.items() if len(parts) == len(whole.arguments)}
    return {whole: tuple(parts[n] for n in sorted(parts)) for whole, parts in complete.items()}


def _stem(function: Function) -> str:
    return re.sub(r"(?:'+|2)?(?:_[0-9]+)?$", "", function.name)


def _twins(used: Iterable[Function], rules: list[Law], stated: Iterable[Function]) -> dict[Function, Function]:
    """A function that no game reaches may be another name of one that it does, as `exp'` is of `exp`.

    This is only a guess at an instance: the model's statements are tested with it afterwards.
    """
    reached, size = dict.fromkeys(used), 0
    while size < len(reached):
        size = len(reached)
        reached |= functions_in(rule.right for rule in rules if rule.left.function in reached)
    found = {}
    for function in stated:
        alike = [one for one in reached if same_type(function, one) and _stem(one) == _stem(function)]
        if function not in reached and len(alike) == 1 and function.arguments:
            found[function] = alike[0]
    return found


class Signature:
    """The functions of the games `games`, which share their declarations."""

    def __init__(self, games: tuple[Game, ...], distinct_constants: bool) -> None:
        self.games = games
        self.distinct_constants = distinct_constants
        asked = [
            term
            for query in games[0].queries
            if isinstance(query, Correspondence)
            for formula in (*query.premises, query.conclusion)
            for term in formula_terms(formula)
        ]
        self.used = functions_in([*(game.process for game in games), *asked])
        declarations = games[0].declarations
        names = [same_values(one, one.untransformed) for one in self.used if one.untransformed is not None]
        self.declarations = declarations = attrs.evolve(declarations, equations=(*names, *declarations.equations))
        self.rules = [rule for rule in map(_rule, declarations.equations) if rule is not None]
        # Unless these products are associative, three exponentiations in a row have two normal forms.
        self.acting = {rule.left.function: product for rule in self.rules if (product := _acting_product(rule))}
        self.in_equations = functions_in(t for one in declarations.equations for t in (one.statement, one.condition))
        for product in declarations.theories:
            if product.theory is not None:
                parts = (product, product.theory.unit, product.theory.inverse)
                self.in_equations.update({part: None for part in parts if part is not None})
        self.in_collisions = functions_in(
            term for one in declarations.collisions for term in (one.left, one.right, one.condition)
        )
        self.in_equivalences: dict[Function, None] = {}
        self.on_left: dict[Function, None] = {}
        self.bijections = {function for function in self.used if function.data and function.uniform}
        self.bijections.update(function for function in self.in_equations if function.bijective)
        for one in declarations.equivalences:
            if isinstance(one, Equivalence):
                self.bijections.update(_bijections(one))
                self.in_equivalences |= functions_in(oracle_bodies((*one.left, *one.right)))
                self.on_left |= functions_in(oracle_bodies(one.left))
            else:
                self.in_equivalences |= dict.fromkeys(_named(one.arguments))
                self.on_left |= dict.fromkeys(_named(one.arguments))
        stated = self.in_equations | self.in_collisions | self.in_equivalences
        self.twins = _twins(self.used, self.rules, stated)
        self.rules = [rule for rule in self.rules if rule.left.function not in self.twins]
        returned = {function.result for function in self.used if not function.data}
        self._getters = {whole: parts for whole, parts in _getters(self.rules).items() if whole.result in returned}
        self.bijections.update(self._getters)
        # A pattern splits any value by a bijection. These stand for the parts in symbolic messages.
        self.inverses = {
            function: self.projections(function)
            or tuple(Function(f"{function}^-1", (function.result,), of) for of in function.arguments)
            for function in self.bijections
        }

    def projections(self, function: Function) -> tuple[Function, ...]:
        return function.projections or self._getters.get(function, ())

    def is_open(self, function: Function) -> bool:
        """Whether the model says nothing of `function` but its type."""
        return self._only_in_collisions(function) and function not in self.in_collisions

    def _only_in_collisions(self, function: Function) -> bool:
        promised = (function.data and function.arguments) or function.uniform or function.projection
        return not (promised or function in self.in_equations or function in self.in_equivalences)

    def is_coin(self, function: Function) -> bool:
        """Whether the boolean `function` is ideally a random one. The others are false unless a rule applies."""
        return function.uniform or (function in self.in_equivalences and function not in self.in_equations)

    def instances(self) -> Iterator[Variant]:
        """The simple choices that the model allows, one at a time."""
        yield from self._small_types()
        for function in self.used:
            if self.is_open(function):
                yield from self._meanings(function)
            elif self._is_leak(function):
                yield _constant(function)
            binary = len(function.arguments) == 2 and function.arguments[0] is function.arguments[1]
            if binary and function.result is BOOL and self._only_in_collisions(function):
                variables, call = _generic_call(function)
                yield Variant(f"{function} is equality", Law(variables, call, make_equal(*call.args)))
        for first, second in combinations(filter(self.is_open, self.used), 2):
            if same_type(first, second) and (first.arguments or not self.distinct_constants):
                yield Variant(f"{second} equals {first}", equating(second, first))

    def _meanings(self, function: Function) -> Iterator[Variant]:
        variables, call = _generic_call(function)
        if not variables:
            return
        for position, argument in enumerate(call.args):
            if argument.type is function.result:
                text = "is the identity" if len(variables) == 1 else f"returns its argument {position + 1}"
                yield Variant(f"{function} {text}", Law(variables, call, argument))
        if function.result is BOOL:
            yield Variant(f"{function} is always true", Law(variables, call, TRUE))
        else:
            yield _constant(function)

    def _is_leak(self, function: Function) -> bool:
        """Whether `function` only says what an assumption gives away, as the length `Z` of a cleartext does."""
        plain = function.arguments and function.result is not BOOL and not (function.data or function.uniform)
        if function.theory is not None:  # its laws are built in, so no instance is tested against them
            return False
        return bool(plain) and function in self.in_equivalences and function not in self.on_left

    def _small_types(self) -> Iterator[Variant]:
        """A type may be small if no function returns it, and no assumption speaks of a function that takes it."""
        functions = [*self.used, *self.in_equations, *self.in_collisions, *self.in_equivalences]
        taken = {function.result for function in functions}
        for function in functions:
            if function.uniform or any(function in said for said in (self.in_collisions, self.in_equivalences)):
                taken.update(function.arguments)
        drawn = [node for game in self.games for node in subnodes(game.process) if isinstance(node, New)]
        for of in dict.fromkeys(node.variable.type for node in drawn):
            if of is not BOOL and of not in taken and max(of.min_size, of.pcoll) <= SMALL:
                yield Variant(f"the type {of} has {small_size(of)} values", small=of)


def _constant(function: Function) -> Variant:
    variables, call = _generic_call(function)
    value = make_app(Function(f"{function}_value", (), function.result))
    return Variant(f"{function} is constant, equal to {value}", Law(variables, call, value))


def small_size(of: Type) -> int:
    return 1 << max(1, of.min_size, of.pcoll)


def equating(function: Function, other: Function) -> Law:
    """The rule that makes `function` the same as `other`."""
    variables, call = _generic_call(function)
    return Law(variables, call, make_app(other, call.args))


def same_type(function: Function, other: Function) -> bool:
    return (function.arguments, function.result) == (other.arguments, other.result)


def _generic_call(function: Function) -> tuple[tuple[Variable, ...], App]:
    variables = tuple(Variable("x", of) for of in function.arguments)
    return variables, make_app(function, tuple(variable.term for variable in variables))
