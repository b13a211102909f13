"""Normal forms modulo the built-in equational theories (§3.1)."""

from __future__ import annotations

from functools import cmp_to_key
from typing import Final

from cvrepl.calculus.symbols import Function, Kind, Theory
from cvrepl.calculus.terms import App, Index, Term, Var, make_app, make_var
from cvrepl.calculus.work import pulse

_FEW: Final = 16
"""Up to this length, a sort by insertion costs less than the calls from `sorted`."""
_SMALL: Final = 32
"""Up to this size, to read a shared subterm again costs less than to remember it."""


def compare(left: Term, right: Term) -> int:
    """A total order on simple terms that is the same in every run."""
    if left is right:
        return 0
    if left.digest != right.digest:
        return -1 if left.digest < right.digest else 1
    if isinstance(left, Index) and isinstance(right, Index):
        return left.serial - right.serial
    if isinstance(left, Var) and isinstance(right, Var) and left.variable is not right.variable:
        return left.variable.serial - right.variable.serial
    for one, other in zip(left.children, right.children, strict=False):
        if one is not other:
            return compare(one, other)
    return 0


def ordered(terms: list[Term]) -> list[Term]:
    if len(terms) > _FEW:
        return sorted(terms, key=cmp_to_key(compare))
    result = terms.copy()
    for end in range(1, len(result)):
        term, position = result[end], end
        while position and compare(term, result[position - 1]) < 0:
            result[position] = result[position - 1]
            position -= 1
        result[position] = term
    return result


def contains(term: Term, part: Term) -> bool:
    """Whether `part` is a subterm of `term`."""
    if term is part:
        return True
    if term.size <= part.size or term.mask & part.mask != part.mask:
        return False
    return _search(term, part, set()) if term.size > _SMALL else _is_inside(term, part)


def _is_inside(term: Term, part: Term) -> bool:
    for child in term.children:  # noqa: SIM110 (a generator would cost a frame for each node)
        if child is part or (child.size > part.size and _is_inside(child, part)):
            return True
    return False


def _search(term: Term, part: Term, seen: set[Term]) -> bool:
    for child in term.children:
        if child is part:
            return True
        if child.size > part.size and child.mask & part.mask == part.mask and child not in seen:
            seen.add(child)
            if _search(child, part, seen):
                return True
    return False


def replace(term: Term, memo: dict[Term, Term]) -> Term:
    """`term` under the substitution `memo`, which also keeps the results: shared subterms are visited once."""
    found = memo.get(term)
    if found is None:
        found = term
        if term.children:
            pulse(0)
            args = tuple([replace(child, memo) for child in term.children])
            if args != term.children:
                found = term.rebuild(args)
        memo[term] = found
    return found


def has_cancellation(theory: Theory) -> bool:
    """Whether the theory is a group, xor included."""
    return theory.nilpotent or theory.inverse is not None


def product_theory(term: Term) -> Theory | None:
    """The associative theory of which `term` is a product or an inverse."""
    if isinstance(term, App):
        theory = term.function.theory
        if theory is not None and theory.associative:
            return theory
    return None


def inverse_factor(theory: Theory, factor: Term) -> Term:
    inverse = theory.inverse
    if inverse is None:
        return factor
    if isinstance(factor, App) and factor.function is inverse:
        return factor.args[0]
    return make_app(inverse, (factor,))


def inverse_factors(theory: Theory, parts: list[Term]) -> list[Term]:
    return [inverse_factor(theory, part) for part in reversed(parts)]


def flatten(term: Term, theory: Theory) -> list[Term]:
    """The factors of `term` from left to right, with inverses pushed to the leaves and without units."""
    if isinstance(term, App):
        function = term.function
        if function is theory.product:
            pulse(0)
            return flatten(term.args[0], theory) + flatten(term.args[1], theory)
        if function is theory.inverse:
            return inverse_factors(theory, flatten(term.args[0], theory))
        if function is theory.unit:
            return []
    return [term]


def cancel(theory: Theory, parts: list[Term]) -> list[Term]:
    """`parts` without the pairs of inverse factors."""
    if not has_cancellation(theory):
        return parts
    result: list[Term] = []
    for part in parts:
        pulse(0)
        opposite = inverse_factor(theory, part)
        if theory.commutative and opposite in result:
            result.remove(opposite)
        elif result and result[-1] is opposite:
            result.pop()
        else:
            result.append(part)
    return result


def factors(term: Term, theory: Theory) -> list[Term]:
    return cancel(theory, flatten(term, theory))


def multiply(theory: Theory, parts: list[Term]) -> Term:
    """The product of `parts`, nested to the right. It may be empty only if the theory has a unit."""
    if not parts:
        if theory.unit is None:
            raise ValueError(f"{theory.product} has no neutral element")
        return make_app(theory.unit)
    result = parts[-1]
    for position in range(len(parts) - 2, -1, -1):
        result = make_app(theory.product, (parts[position], result))
    return result


def invert(theory: Theory, term: Term) -> Term:
    return multiply(theory, inverse_factors(theory, factors(term, theory)))


def canonical_product(theory: Theory, parts: list[Term]) -> Term:
    parts = cancel(theory, parts)
    return multiply(theory, ordered(parts) if theory.commutative else parts)


def canonical_app(function: Function, args: tuple[Term, ...]) -> Term:
    """The canonical form of `function(args)`, for canonical `args`."""
    theory = function.theory
    if theory is None:
        return make_app(function, args)
    if not theory.associative:
        return make_app(function, args if compare(args[0], args[1]) <= 0 else (args[1], args[0]))
    if function is theory.inverse:
        return canonical_product(theory, inverse_factors(theory, flatten(args[0], theory)))
    if function is not theory.product:
        return make_app(function, args)
    return canonical_product(theory, flatten(args[0], theory) + flatten(args[1], theory))


def canonical(term: Term) -> Term:
    """The same term for all the simple terms that are equal modulo the built-in theories."""
    pulse(0)
    if isinstance(term, App):
        return canonical_app(term.function, tuple([canonical(arg) for arg in term.args]))
    if isinstance(term, Var):
        return make_var(term.variable, tuple([canonical(arg) for arg in term.args]))
    return term


def is_injective(function: Function) -> bool:
    """Whether equal results imply equal arguments."""
    return function.data and function.theory is None


def has_kind(term: Term, kind: Kind) -> bool:
    return isinstance(term, App) and term.function.kind is kind
