"""A real finite field for a model that states one, since rewriting gives its values no normal form.

An element of a group with exponents in that field is held as its logarithm. The adversary sees only whether two are
equal, so this is the generic group.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cvrepl.attack.signature import Law, Signature
from cvrepl.calculus.symbols import Function, Theory
from cvrepl.calculus.terms import App, Term

PRIME = 2**255 - 19

Operations = dict[Function, Callable[..., int]]


def _inverse(value: int) -> int:
    return value and pow(value, -1, PRIME)


def _head(term: Term) -> Function | None:
    return term.function if isinstance(term, App) else None


def _group(theory: Theory | None) -> Operations:
    if theory is None or theory.inverse is None or theory.unit is None or not theory.commutative:
        return {}
    return {theory.product: lambda x, y: x + y, theory.inverse: lambda x: -x, theory.unit: lambda: 0}


def _distributions(rules: list[Law]) -> Iterator[tuple[Function, Function, Function]]:
    """`mult`, its unit and `add`, for each rule `mult(x, add(y, z)) = add(...)`."""
    for rule in rules:
        mult, add = rule.left.function, _head(rule.right)
        theory = mult.theory
        if theory is None or theory.unit is None or theory.product is not mult or add is None:
            continue
        if add is not mult and _head(rule.left.args[1]) is add and len(add.arguments) == 2 and _group(add.theory):
            yield mult, theory.unit, add


def operations(signature: Signature) -> Operations:
    """The meaning of each function of a field, and of the groups that it acts on. The results are to be reduced."""
    found: Operations = {}
    for mult, one, add in _distributions(signature.rules):
        found |= {**_group(add.theory), mult: lambda x, y: x * y, one: lambda: 1}
        for rule in signature.rules:
            function, inner = rule.left.function, [_head(arg) for arg in rule.left.args]
            if function is mult and _head(rule.right) is one and inner[1] is not None:
                found[inner[1]] = _inverse  # mult(x, inv(x)) = one
            elif function is mult and inner[0] is not None and len(inner[0].arguments) == 2:
                found.setdefault(inner[0], lambda x, y: x * _inverse(y))  # mult(div(x, y), y) = x
            elif signature.acting.get(function) is mult:
                found[function] = lambda x, y: x * y
                for product in signature.declarations.theories:
                    found |= _group(product.theory) if product.result is function.result else {}
    return found
