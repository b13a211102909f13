"""Normal forms modulo the equations of a model."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from cvrepl.attack.signature import Law, Signature, UnsupportedError, Variant
from cvrepl.attack.unify import Name, Unknown
from cvrepl.calculus.symbols import BITSTRINGBOT, BOOL, BOTTOM_SYMBOL, Function, Param, Theory, Type
from cvrepl.calculus.terms import FALSE, TRUE, App, Term, Var, Variable
from cvrepl.semantics.machine import Built, Value
from cvrepl.semantics.properties import evaluate

MAX_REWRITES = 60
"""How deep the rules may call one another."""

Values = dict[Variable, Value]


class Algebra:
    """A `World` whose values are symbolic messages in normal form. A subclass may represent them otherwise."""

    def __init__(self, signature: Signature, instance: Variant, copies: int) -> None:
        self.signature = signature
        self.instance = instance
        self.copies = copies
        self.rules: dict[Function, list[Law]] = {}
        for rule in [*signature.rules, *([instance.rule] if instance.rule else [])]:
            self.rules.setdefault(rule.left.function, []).append(rule)
        self._numbers = count()
        self._depth = 0

    def bound(self, param: Param) -> int:
        return self.copies

    def choose(self, count: int) -> int:
        return 0

    def unknown(self, of: Type) -> Unknown:
        return Unknown(of, next(self._numbers))

    def draw(self, of: Type) -> Value:
        return self.unknown(of) if of is BOOL or of is self.instance.small else Name(of, next(self._numbers))

    def shape(self, value: Value) -> Built | None:
        """The application of which `value` is the result, if any."""
        return value if isinstance(value, Built) else None

    def make(self, function: Function, args: tuple[Value, ...]) -> Value:
        """The result of an application that is in normal form."""
        if function.result is BOOL:
            if function.data and (args or self.signature.distinct_constants):
                raise UnsupportedError(f"{function} is a boolean that must differ from the others")
            return self.draw(BOOL) if self.signature.is_coin(function) else False
        return Built(function, args)

    def invert(self, function: Function, value: Value) -> tuple[Value, ...] | None:
        shape = self.shape(value)
        return shape.args if shape is not None and shape.function is function else None

    def apply(self, function: Function, args: tuple[Value, ...]) -> Value:
        function = self.signature.twins.get(function, function)
        reduced = self.reduce(function, args)
        if reduced is not None:
            return reduced
        projections = self.signature.projections(function)
        first = self.shape(args[0]) if projections else None
        if first and [self.shape(arg) for arg in args] == [Built(one, first.args) for one in projections]:
            return first.args[0]
        if function.result is BITSTRINGBOT and function in self.rules:  # a decryption that fails
            return self.make(BOTTOM_SYMBOL, ())
        if function.result.param is not None:
            raise UnsupportedError(f"the function {function} returns an index")
        theory = function.theory
        if theory is not None and function is theory.inverse:
            return self._product(theory, self._inverse(self.factors(theory, args[0])))
        if theory is not None and (theory.associative or function in self.signature.acting.values()):
            return self._product(theory, self.factors(theory, args[0]) + self.factors(theory, args[1]))
        return self.make(function, tuple(sorted(args, key=repr)) if theory and theory.commutative else args)

    def reduce(self, function: Function, args: tuple[Value, ...]) -> Value | None:
        """The result of the first rule that applies."""
        for rule in self.rules.get(function, ()):
            for values in self._match_arguments(rule.left, args, {}):
                if self._depth > MAX_REWRITES:
                    raise UnsupportedError(f"the equations of {function}, read from left to right, do not terminate")
                self._depth += 1
                try:
                    if evaluate(rule.condition, values, self):
                        return evaluate(rule.right, values, self)
                finally:
                    self._depth -= 1
        return None

    def match(self, pattern: Term, value: Value, values: Values) -> Iterator[Values]:
        """The extensions of `values` under which `pattern` has the form of `value`."""
        if isinstance(pattern, Var):
            if values.get(pattern.variable, value) == value:
                yield {**values, pattern.variable: value}
        elif pattern is TRUE or pattern is FALSE:
            if value is (pattern is TRUE):
                yield values
        elif isinstance(pattern, App):
            args = self.invert(self.signature.twins.get(pattern.function, pattern.function), value)
            if args is not None:
                yield from self._match_arguments(pattern, args, values)

    def _match_arguments(self, pattern: App, args: tuple[Value, ...], values: Values) -> Iterator[Values]:
        theory = pattern.function.theory
        for order in (args, args[::-1]) if theory is not None and theory.commutative else (args,):
            found = [values]
            for part, value in zip(pattern.args, order, strict=True):
                found = [more for one in found for more in self.match(part, value, one)]
            yield from found

    def factors(self, theory: Theory, value: Value) -> list[tuple[Value, bool]]:
        """`value` as a product: each factor, and whether it is inverted."""
        shape = self.shape(value)
        if shape is not None and shape.function is theory.product:
            return self.factors(theory, shape.args[0]) + self.factors(theory, shape.args[1])
        if shape is not None and shape.function is theory.inverse:
            return self._inverse(self.factors(theory, shape.args[0]))
        return [] if shape is not None and shape.function is theory.unit else [(value, False)]

    @staticmethod
    def _inverse(factors: list[tuple[Value, bool]]) -> list[tuple[Value, bool]]:
        return [(value, not inverted) for value, inverted in reversed(factors)]

    def _product(self, theory: Theory, factors: list[tuple[Value, bool]]) -> Value:
        if theory.product.result is BOOL:
            raise UnsupportedError(f"the boolean function {theory.product} has a built-in theory")
        kept: list[tuple[Value, bool]] = []
        for value, inverted in sorted(factors, key=repr) if theory.commutative else factors:
            if kept and kept[-1][0] == value and (theory.nilpotent or kept[-1][1] != inverted):
                kept.pop()
            else:
                kept.append((value, inverted))
        parts = [self.make(theory.inverse, (v,)) if inverted and theory.inverse else v for v, inverted in kept]
        result = self.make(theory.unit, ()) if theory.unit and not parts else parts.pop()
        while parts:
            result = self.make(theory.product, (parts.pop(), result))
        return result
