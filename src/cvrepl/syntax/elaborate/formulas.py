"""Probability formulas: their polynomials and their dimensions."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Final, TypeAlias

from cvrepl.calculus import probability as p
from cvrepl.calculus.probability import ZERO, Poly, atom
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import AND, OR, Function, Kind, Param, Proba, Type, comparison_symbol, tuple_symbol
from cvrepl.calculus.terms import Term
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate.environment import Environment, LetProba, check_distinct
from cvrepl.syntax.errors import counted
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span

Value: TypeAlias = tuple[Poly, tree.Dimension | None]
"""A formula and its dimension; 0 has any."""

NUMBER: Final = (0, 0)
TIME: Final = (1, 0)
LENGTH: Final = (0, 1)
_COMPARISONS: Final = ("=", "<=", ">=", "<", ">")


def _show(dimension: tree.Dimension) -> str:
    powers = zip(("time", "length"), dimension, strict=True)
    return " * ".join(name if n == 1 else f"{name}^{n}" for name, n in powers if n) or "number"


def _common(first: tree.Dimension | None, second: tree.Dimension | None, span: Span) -> tree.Dimension | None:
    if first is not None and second is not None and first != second:
        raise span.error(f"This formula has the dimension {_show(second)}, but {_show(first)} is expected.")
    return second if first is None else first


def _is_type_length(formula: Poly) -> bool:
    monomial = formula.terms[0][0] if formula.terms else ()
    return any(isinstance(unknown, p.TypeLength) and formula == atom(unknown) for unknown, _ in monomial)


def _depth(formula: Poly) -> int:
    inner = [arg for monomial, _ in formula.terms for unknown, _ in monomial for arg in unknown.args]
    return 1 + max([_depth(arg) for arg in inner], default=0)


def _bits(formula: Poly) -> int:
    return max([c.numerator.bit_length() + c.denominator.bit_length() for _, c in formula.terms], default=0)


class Formulas:
    """`term` elaborates the argument of `maxlength`, and `calls` gives `#O`, where these are allowed."""

    def __init__(
        self,
        environment: Environment,
        settings: Settings,
        term: Callable[[tree.Tree], Term] | None = None,
        calls: Callable[[tuple[tree.Ident, ...]], Poly] | None = None,
    ) -> None:
        self.environment = environment
        self.settings: Final = settings
        self.precise: Final = settings.ignore_small_times <= 0
        self.ignored: Final = settings.ignore_small_times
        self.term = term
        self.calls = calls
        self.depth = 0
        self.parameters: dict[str, Value] | None = None

    def letproba(self, node: tree.LetProba) -> LetProba:
        check_distinct([name for name, _ in node.parameters], f"the letproba {node.name.name}")
        atoms = tuple([p.Advantage(Proba(name.name)) for name, _ in node.parameters])
        self.parameters = {name.name: (atom(a), of) for (name, of), a in zip(node.parameters, atoms, strict=True)}
        return LetProba(atoms, tuple([of for _, of in node.parameters]), self.of_dimension(node.body, NUMBER))

    def of_dimension(self, node: tree.Tree, dimension: tree.Dimension | None = NUMBER) -> Poly:
        formula, actual = self.value(node)
        _common(dimension, actual, node.span)
        return formula

    def value(self, node: tree.Tree) -> Value:
        self.depth += 1
        self.check_depth(self.depth, node.span)
        result = self._value(node)
        self.depth -= 1
        return result

    def check_depth(self, depth: int, span: Span) -> None:
        if depth > limits.FORMULA_NESTING:
            raise span.error(f"This formula is nested deeper than the limit of {limits.FORMULA_NESTING}.")

    def _value(self, node: tree.Tree) -> Value:
        if isinstance(node, tree.Number):
            return p.number(node.value), NUMBER if node.value else None
        if isinstance(node, tree.Word):
            return atom(p.Advantage(Proba(node.name, 0))), None
        if isinstance(node, tree.Ident):
            if self.parameters and node.name in self.parameters:
                return self.parameters[node.name]
            symbol = self.environment.get(node.name)
            return (p.count(symbol), NUMBER) if isinstance(symbol, Param) else self.probability(node, ())
        if isinstance(node, tree.Apply):
            return self.probability(node.function, node.args)
        if isinstance(node, tree.Binary) and node.operator in ("+", "-", "*", "/", "^"):
            return self.arithmetic(node)
        if isinstance(node, tree.Operation) and node.operator != "is-cst":
            return self.operation(node)
        raise node.span.error("A probability formula is expected here, not a condition.")

    def probability(self, name: tree.Ident, args: tuple[tree.Tree, ...]) -> Value:
        symbol = self.environment.get(name.name)
        if not isinstance(symbol, (Proba, LetProba)):
            raise self.environment.mismatch(name, "a probability" if args else "a probability or a parameter")
        values = [self.value(arg) for arg in args]
        if isinstance(symbol, Proba) and len(self.environment.dimensions.get(symbol, ())) != len(args):
            args = tuple([arg for arg, (formula, _) in zip(args, values, strict=True) if not _is_type_length(formula)])
            values = [value for value in values if not _is_type_length(value[0])]
        given = tuple([dimension for _, dimension in values])
        known = symbol.dimensions if isinstance(symbol, LetProba) else self.environment.dimensions.get(symbol, given)
        if len(known) != len(args):
            raise name.span.error(f"{name.name} takes {counted(len(known), 'argument')} but is given {len(args)}.")
        dimensions = tuple([_common(known[n], given[n], arg.span) for n, arg in enumerate(args)])
        if isinstance(symbol, LetProba):
            actual = dict(zip(symbol.parameters, [formula for formula, _ in values], strict=True))
            self.check_substitution(symbol.body, actual, name.span)
            return symbol.body.substitute(lambda unknown: self.instantiated(unknown, actual)), NUMBER
        self.environment.dimensions[symbol] = dimensions
        # The length of a bounded type is a constant, so it is left out of the arguments.
        return atom(p.Advantage(symbol, args=tuple([f for f, _ in values if not _is_type_length(f)]))), NUMBER

    def instantiated(self, unknown: p.Atom, actual: dict[p.Atom, Poly]) -> Poly | None:
        if isinstance(unknown, p.Advantage) and unknown.args:
            return atom(p.Advantage(unknown.proba, args=tuple([f for f in unknown.args if not _is_type_length(f)])))
        return actual.get(unknown)

    def check_substitution(self, body: Poly, actual: dict[p.Atom, Poly], span: Span) -> None:
        """Refuse a call of a `letproba` that would be too large to compute."""
        self.check_depth(self.depth + _depth(body) + max([_depth(value) for value in actual.values()], default=0), span)
        sizes = {unknown: len(value.terms) + sum(1 for _ in value.atoms()) for unknown, value in actual.items()}
        pending, size = [body], 0
        while pending and size <= limits.FORMULA_TERMS:
            for monomial, _ in pending.pop().terms:
                terms = weight = 1
                for unknown, exponent in monomial:
                    pending += unknown.args
                    if unknown in actual:
                        terms *= max(1, len(actual[unknown].terms)) ** min(abs(exponent), 64)
                        weight += sizes[unknown] + abs(exponent) * _bits(actual[unknown]) // 64
                size += terms * weight
        if size > limits.FORMULA_TERMS:
            raise span.error(f"This formula has more than {limits.FORMULA_TERMS:,} terms, which is the limit.")

    def arithmetic(self, node: tree.Binary) -> Value:
        (left, first), (right, second) = self.value(node.left), self.value(node.right)
        if node.operator in "+-":
            return left + right if node.operator == "+" else left - right, _common(first, second, node.right.span)
        if node.operator == "^":
            exponent = int(right.constant or Fraction(0))
            dimension = first and (first[0] * exponent, first[1] * exponent)
            size = len(left.terms) ** max(exponent, 1) + abs(exponent) * _bits(left) // 64
        else:
            exponent = 1 if node.operator == "*" else -1
            dimension = first and second and (first[0] + exponent * second[0], first[1] + exponent * second[1])
            size = len(left.terms) * len(right.terms) + (_bits(left) + _bits(right)) // 64
        if size > limits.FORMULA_TERMS:
            raise node.span.error(f"This formula has more than {limits.FORMULA_TERMS:,} terms, which is the limit.")
        if exponent < 0 and not (left if node.operator == "^" else right):
            raise node.span.error("This formula divides by zero.")
        return left**exponent if node.operator == "^" else left * right**exponent, dimension

    def operation(self, node: tree.Operation) -> Value:
        operator = node.operator
        if operator in ("max", "min"):
            formulas, dimension = self.alike(node.args)
            return p.maximum(formulas) if operator == "max" else atom(p.Min(args=tuple(formulas))), dimension
        if operator == "optim-if":
            formulas, dimension = self.alike(node.args[1:])
            condition = self.condition(node.args[0], formulas)
            return atom(p.OptimIf(condition, args=tuple(formulas))), dimension
        if operator == "#":
            if self.calls is None:
                raise node.span.error("The number of calls to an oracle may be used only in an equiv.")
            return self.calls(node.names), NUMBER
        if operator == "time":
            if self.parameters is not None:
                raise node.span.error(
                    "A letproba cannot refer to the runtime of the adversary: pass it as an argument."
                )
            return atom(p.Time()), TIME
        if operator.startswith("time"):
            return self.action(node), TIME
        if "length" in operator:
            return self.length(node), LENGTH
        if operator == "eps_find":
            return atom(p.EpsFind()) if self.precise else ZERO, NUMBER
        return self.of_type(operator, node.names[0]), NUMBER

    def alike(self, nodes: tuple[tree.Tree, ...]) -> tuple[list[Poly], tree.Dimension | None]:
        formulas, dimension = [], None
        for node in nodes:
            formula, own = self.value(node)
            formulas.append(formula)
            dimension = _common(dimension, own, node.span)
        return formulas, dimension

    def condition(self, node: tree.Tree, formulas: list[Poly]) -> p.Condition:
        """The condition of an `optim-if`, whose own formulas are appended to `formulas`."""
        if isinstance(node, tree.Binary) and node.operator in ("&&", "||"):
            return p.Condition(
                node.operator, (self.condition(node.left, formulas), self.condition(node.right, formulas))
            )
        start = len(formulas)
        if isinstance(node, tree.Binary) and node.operator in _COMPARISONS:
            formulas += self.alike((node.left, node.right))[0]
        elif isinstance(node, tree.Operation) and node.operator == "is-cst":
            formulas += self.alike(node.args)[0]
        else:
            raise node.span.error("A condition is expected here: is-cst(...) or a comparison.")
        return p.Condition(node.operator, tuple(range(start, len(formulas))))

    def of_type(self, operator: str, name: tree.Ident) -> Poly:
        of = self.environment.lookup(name, Type)
        if not (of.bounded if operator == "|" else of.samplable):
            also = "" if operator == "|" else " or nonuniform"
            raise name.span.error(f"The type {of} must be fixed or bounded{also} here.")
        if operator == "|":
            return atom(p.Cardinal(of))
        formulas = {"eps_rand": p.eps_rand, "Pcoll1rand": p.pcoll1rand, "Pcoll2rand": p.pcoll2rand}
        return formulas[operator](of, self.settings)

    def lengths(self, node: tree.Operation, types: tuple[Type, ...]) -> tuple[Poly, ...]:
        """The lengths of the arguments of unbounded types. Those of bounded types may be given or not."""
        given = [self.of_dimension(arg, LENGTH) for arg in node.args]
        unbounded = sum(not of.bounded for of in types)
        kept = []
        for position, of in enumerate(types):
            if given and not of.bounded:
                kept.append(given.pop(0))
            elif given and (given[0] == atom(p.TypeLength(of)) or len(given) == len(types) - position):
                given.pop(0)
        if given or len(kept) != unbounded:
            raise node.span.error(f"{counted(unbounded, 'length')} expected: one for each argument of unbounded type.")
        return tuple(kept)

    def function(self, node: tree.Operation) -> Function:
        if node.operator.endswith("tuple"):
            return tuple_symbol(tuple([self.environment.type_or_interval(name) for name in node.names]))
        return self.environment.function(node.names[0]).original

    def length(self, node: tree.Operation) -> Poly:
        if node.operator == "maxlength":
            if self.term is None:
                raise node.args[0].span.error("No variable is defined here, so maxlength cannot be used.")
            term = self.term(node.args[0])
            return atom(p.TypeLength(term.type) if term.type.bounded else p.MaxLength(term))
        of = self.environment.get(node.names[0].name) if node.operator == "length" else None
        if isinstance(of, Type):
            if node.args or not of.bounded:
                raise node.span.error("length(T) takes a bounded type, and nothing else.")
            return atom(p.TypeLength(of))
        function = self.function(node)
        lengths = self.lengths(node, function.arguments)
        return atom(p.TypeLength(function.result) if function.result.bounded else p.Length(function, args=lengths))

    def action(self, node: tree.Operation) -> Poly:
        """`time(...)`, which is 0 for the actions that `ignoreSmallTimes` leaves out."""
        action = node.operator.split()[1]
        subject: Function | Type | int | tuple[Type, ...] | None = None
        lengths: tuple[Poly, ...] = ()
        ignored = not self.precise
        if action in ("apply", "let"):
            subject = self.function(node)
            lengths = self.lengths(node, subject.arguments)
            ignored = not subject.arguments and self.ignored > (1 if subject.kind is Kind.TUPLE else 2)
        elif action in ("=", "<>"):
            of = self.environment.type_or_interval(node.names[0])
            action, subject = "apply", comparison_symbol(Kind(action), of)
            lengths, ignored = self.lengths(node, (of, of)), of.bounded and self.ignored > 2
        elif action in ("&&", "||"):
            action, subject, ignored = "apply", AND if action == "&&" else OR, self.ignored > 1
        elif action == "new":
            subject = self.environment.lookup(node.names[0], Type)
        elif action == "out":
            subject = tuple([self.environment.type_or_interval(name) for name in node.names])
            lengths = self.lengths(node, subject)
        elif node.args:
            subject = int(self.of_dimension(node.args[0]).constant or 0)
        return ZERO if ignored else atom(p.ActionTime(action, subject, args=lengths))
