"""What follows from the declaration of an alias, a transformed name or a bijective function."""

from __future__ import annotations

from collections.abc import Mapping

from cvrepl.calculus.assumptions import Equation
from cvrepl.calculus.processes import PatApp, Pattern, PatVar
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import App, Node, Term, Variable, make_app, make_equal


def unaliased(node: Node) -> Node:
    """`node` with each alias replaced by its original."""
    children = tuple([unaliased(child) for child in node.children])
    return make_app(node.function.original, children) if isinstance(node, App) else node.rebuild(children)


def with_aliases(term: Term, aliases: Mapping[Function, Function]) -> Term:
    """The simple `term` with each original in `aliases` replaced by its alias."""
    if not aliases or not isinstance(term, App):
        return term
    return make_app(aliases.get(term.function, term.function), tuple([with_aliases(arg, aliases) for arg in term.args]))


def same_values(one: Function, other: Function) -> Equation:
    """What `equation builtin transformed(other, one)` states."""
    variables = tuple([Variable(f"x{n}", of) for n, of in enumerate(other.arguments, 1)])
    args = tuple([variable.term for variable in variables])
    return Equation(variables, make_equal(make_app(one, args), make_app(other, args)))


def components(function: Function, term: Term) -> tuple[Term, ...]:
    """The arguments of the bijective `function` that give `term`."""
    return tuple([make_app(projection, (term,)) for projection in function.projections])


def bijection_equations(function: Function) -> list[Equation]:
    """The projections of the bijective `function` are its inverse, on both sides."""
    parts = tuple([Variable(f"x{n}", of) for n, of in enumerate(function.arguments, 1)])
    built = make_app(function, tuple([part.term for part in parts]))
    whole = Variable("y", function.result)
    return [
        Equation((whole,), make_equal(make_app(function, components(function, whole.term)), whole.term)),
        *[
            Equation(parts, make_equal(component, part.term))
            for component, part in zip(components(function, built), parts, strict=True)
        ],
    ]


def always_matches(pattern: Node) -> bool:
    """Whether `pattern` has only variables and bijective functions."""
    if isinstance(pattern, PatApp):
        return pattern.function.bijective and all(always_matches(arg) for arg in pattern.args)
    return isinstance(pattern, PatVar)


def projected(pattern: Pattern, term: Term) -> list[tuple[Variable, Term]]:
    """The value of each variable of a pattern that always matches, from left to right."""
    if isinstance(pattern, PatApp):
        parts = zip(pattern.args, components(pattern.function, term), strict=True)
        return [binding for arg, component in parts for binding in projected(arg, component)]
    return [(pattern.variable, term)] if isinstance(pattern, PatVar) else []
