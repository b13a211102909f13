"""What the adversary computes: recipes over the answers that it has had, with the public functions only.

A recipe is a boolean, an index, an `Own`, a `Received`, a `Part`, or a `Built` over recipes.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import attrs

from cvrepl.attack.signature import Law, variables_in
from cvrepl.calculus.symbols import Function, Kind, Type
from cvrepl.calculus.terms import App, Term, Var
from cvrepl.semantics.machine import Address, Built, Cell, Value

Recipe: TypeAlias = Value


@attrs.frozen
class Own:
    """A random value that the adversary draws."""

    type: Type
    number: int


@attrs.frozen
class Received:
    """The answer to the call at this position of the trace."""

    position: int


@attrs.frozen
class Part:
    """An argument of the tuple or `[data]` function that built `whole`."""

    function: Function
    position: int
    whole: Recipe


class PlannedCall(NamedTuple):
    """One move of the adversary. With a `cell`, it reads that cell, or has it `tested`, and sends nothing."""

    address: Address
    role: str
    message: Recipe
    cell: Cell | None = None
    tested: bool = False


class Suspect(NamedTuple):
    """A trace that may be an attack, and the recipe of the secret, or of a key, if the search has one."""

    calls: tuple[PlannedCall, ...]
    secret: Recipe | None = None


class Destructor(NamedTuple):
    """The argument of `rule.left` at `position` gives `content` away, to whoever has the other arguments."""

    rule: Law
    position: int
    content: Term
    route: tuple[tuple[Function, int], ...]

    def recipe(self, whole: Recipe, keys: list[Recipe]) -> Recipe:
        result: Recipe = Built(self.rule.left.function, (*keys[: self.position], whole, *keys[self.position :]))
        for function, position in self.route:
            result = Part(function, position, result)
        return result

    @property
    def keys(self) -> tuple[Term, ...]:
        args = self.rule.left.args
        return args[: self.position] + args[self.position + 1 :]


def _readable(term: Term) -> Iterator[tuple[Term, tuple[tuple[Function, int], ...]]]:
    """The variables under `[data]` functions, and the components such as the secret of an encapsulation."""
    if isinstance(term, Var) or (isinstance(term, App) and term.function.inverts is not None):
        yield term, ()
    elif isinstance(term, App) and term.function.data:
        for position, arg in enumerate(term.args):
            for content, route in _readable(arg):
                yield content, ((term.function, position), *route)


def openings(rules: dict[Function, list[Law]]) -> dict[Function, list[Destructor]]:
    """The ways to open a message, such as decryption, by the function that built it."""
    found: dict[Function, list[Destructor]] = {}
    for rule in (rule for group in rules.values() for rule in group):
        for content, route in _readable(rule.right):
            for position, arg in enumerate(rule.left.args):
                if isinstance(arg, App) and variables_in(content).keys() <= variables_in(arg).keys():
                    found.setdefault(arg.function, []).append(Destructor(rule, position, content, route))
                    break
    return found


def show_recipe(recipe: Recipe) -> str:
    """`m2` is the second answer, `m2.1` its first component, and `f^-1(m2)` the arguments that `f` built it from."""
    if isinstance(recipe, Received):
        return f"m{recipe.position + 1}"
    if isinstance(recipe, Own):
        return f"my_{recipe.type}{recipe.number}"
    if isinstance(recipe, Part):
        whole, function = show_recipe(recipe.whole), recipe.function
        opened = whole if function.kind is Kind.TUPLE else f"{function}^-1({whole})"
        return opened if len(function.arguments) == 1 else f"{opened}.{recipe.position + 1}"
    if isinstance(recipe, Built):
        return show_application(recipe.function, [show_recipe(arg) for arg in recipe.args])
    return str(recipe).lower()


def show_application(function: Function, args: list[str]) -> str:
    if function.kind is Kind.EQUAL:
        return " = ".join(args)
    if function.kind is Kind.TUPLE and len(args) == 1:
        return args[0]
    return f"{function.name}({', '.join(args)})" if args or not function.name else function.name
