"""Statements and formulas of one model, in the symbols of another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, Final, TypeVar, cast

import attrs

from cvrepl.calculus import processes as p
from cvrepl.calculus.probability import ActionTime, Advantage, Atom, Length, MaxLength, Poly, TypeLength, atom
from cvrepl.calculus.symbols import (
    Function,
    Kind,
    Type,
    comparison_symbol,
    constant_symbol,
    if_fun_symbol,
    is_placeholder,
    tuple_symbol,
)
from cvrepl.calculus.terms import App, Index, Var, Variable, make_app, make_var

_T = TypeVar("_T")

PARTS: Final[Mapping[type, tuple[Callable[..., object], tuple[str, ...]]]] = {
    Variable: (Variable, ("name", "type", "indices")),
    Index: (Index, ("name", "param")),
    Var: (make_var, ("variable", "args")),
    App: (make_app, ("function", "args")),
    p.PatVar: (p.make_pat_var, ("variable",)),
    p.PatApp: (p.make_pat_app, ("function", "args")),
    p.PatEqual: (p.make_pat_equal, ("term",)),
    p.New: (p.make_new, ("variable", "body")),
    p.Let: (p.make_let, ("pattern", "term", "body", "otherwise")),
    p.If: (p.make_if, ("condition", "body", "otherwise")),
    p.Branch: (p.make_branch, ("variables", "indices", "defined", "condition", "body")),
    p.Find: (p.make_find, ("branches", "otherwise", "unique", "event")),
    p.Get: (p.make_get, ("table", "patterns", "condition", "body", "otherwise", "unique", "event")),
    p.Insert: (p.make_insert, ("table", "args", "body")),
    p.Event: (p.make_event, ("call", "body")),
    p.EventAbort: (p.make_event_abort, ("event", "type")),
    p.Output: (p.make_output, ("channel", "indices", "message", "rest")),
    p.Input: (p.make_input, ("channel", "indices", "pattern", "body")),
    p.Par: (p.make_par, ("left", "right")),
    p.Repl: (p.make_repl, ("index", "body")),
}
"""All that code may be made of: how each is built, and from which of its attributes."""


class Translation:
    """Replaces each symbol of `images`, in any value. It makes one copy of each variable, and remembers it there."""

    def __init__(self) -> None:
        self.images: Final[dict[Any, Any]] = {}

    def __call__(self, value: _T) -> _T:
        if value is None or isinstance(value, (str, int, Fraction)):
            return value
        if isinstance(value, tuple):
            return cast(_T, tuple.__new__(type(value), [self(part) for part in value]))
        if value not in self.images:
            self.images[value] = self.build(value)
        return cast(_T, self.images[value])

    def build(self, value: Any) -> Any:
        if type(value) in PARTS:
            make, parts = PARTS[type(value)]
            return make(*[self(getattr(value, part)) for part in parts])
        if isinstance(value, Poly):
            return value.substitute(self._atom)
        if isinstance(value, Function):
            return self._function(value)
        if isinstance(value, Type) and value.param is not None:
            return self(value.param).type
        return self.fields(value) if attrs.has(type(value)) else value

    def fields(self, value: Any, *kept: str) -> Any:
        """A copy of an attrs value, with all its fields translated but those that are `kept`."""
        names = [field.name for field in attrs.fields(type(value)) if field.name not in kept]
        return attrs.evolve(value, **{name: self(getattr(value, name)) for name in names})

    def _function(self, function: Function) -> Function:
        """The functions that the calculus has for each type follow their types."""
        if function.kind is Kind.TUPLE:
            return tuple_symbol(self(function.arguments))
        if function.kind in (Kind.EQUAL, Kind.DIFFERENT):
            return comparison_symbol(function.kind, self(function.arguments[0]))
        if function.kind is Kind.IF_FUN:
            return if_fun_symbol(self(function.result))
        return constant_symbol(self(function.result)) if is_placeholder(function) else function

    def _atom(self, unknown: Atom) -> Poly | None:
        """A type may have become bounded. No formula then takes the length of its values as an argument."""
        image = self.fields(unknown, "args")
        if isinstance(image, MaxLength) and image.term.type.bounded:
            return atom(TypeLength(image.term.type))
        if isinstance(image, Length) and image.function.result.bounded:
            return atom(TypeLength(image.function.result))
        if isinstance(image, (Advantage, ActionTime, Length)):
            image = attrs.evolve(image, args=tuple([arg for arg in image.args if not _is_type_length(arg)]))
        return None if image == unknown else atom(image)


def _is_type_length(formula: Poly) -> bool:
    return any(isinstance(unknown, TypeLength) and formula == atom(unknown) for unknown in formula.atoms())
