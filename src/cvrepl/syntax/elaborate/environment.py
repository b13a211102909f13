"""The global symbols, as a declaration or a term sees them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from cvrepl.calculus.probability import Atom, Poly
from cvrepl.calculus.symbols import (
    BITSTRING,
    BITSTRINGBOT,
    BOOL,
    BOTTOM_SYMBOL,
    FALSE_SYMBOL,
    NOT,
    TRUE_SYMBOL,
    Channel,
    Function,
    Kind,
    Param,
    Proba,
    Table,
    Type,
    if_fun_symbol,
)
from cvrepl.syntax.errors import InputError, suggestion
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span

Symbol = TypeVar("Symbol")

PREDEFINED: Mapping[str, object] = {
    symbol.name: symbol
    for symbol in (BITSTRING, BITSTRINGBOT, BOOL, TRUE_SYMBOL, FALSE_SYMBOL, BOTTOM_SYMBOL, NOT, if_fun_symbol(BOOL))
}


class Inlined:
    """A `letfun` or a process macro. Its body sees the symbols of `environment`."""

    def __init__(self, written: tree.Definition, types: tuple[Type, ...], environment: Environment) -> None:
        self.name = written.name.name
        self.written = written
        self.types = types
        self.environment = environment
        self.is_input: bool = written.process and environment.is_input(written.body)
        self.is_foreign = False  # a process that a model of the other front end has written


class LetProba(NamedTuple):
    """A `letproba`: in `body`, the atoms `parameters` stand for the arguments."""

    parameters: tuple[Atom, ...]
    dimensions: tuple[tree.Dimension, ...]
    body: Poly


_NOUNS: Mapping[type, str] = {
    Type: "a type",
    Param: "a parameter",
    Function: "a function",
    Table: "a table",
    Channel: "a channel",
    Proba: "a probability",
    LetProba: "a probability",
}


def noun(symbol: object) -> str:
    if isinstance(symbol, Inlined):
        return "a process" if symbol.written.process else "a letfun"
    return "an event" if isinstance(symbol, Function) and symbol.kind is Kind.EVENT else _NOUNS[type(symbol)]


class Environment:
    """The symbols declared so far."""

    def __init__(self, symbols: Mapping[str, object]) -> None:
        self.symbols = dict(symbols)
        self.dimensions: dict[Proba, tuple[tree.Dimension | None, ...]] = {}
        """Those of each probability's arguments, as declared or as first used."""
        self._ranks: dict[str, int] = {}
        self._declared_at: dict[str, Span] = {}
        self._horizon: int | None = None

    def so_far(self) -> Environment:
        """A view that later declarations do not enter, so that no definition can call itself."""
        view = Environment({})
        view.symbols, view._ranks, view._horizon = self.symbols, self._ranks, len(self._ranks)
        return view

    def declare(self, name: tree.Ident, symbol: object) -> None:
        if name.name in self.symbols:
            error = name.span.error(f"{name.name} is already defined, as {noun(self.symbols[name.name])}.")
            if name.name in self._declared_at:
                error.notes += (("the first declaration is here.", self._declared_at[name.name].outermost.place),)
            raise error
        self._declared_at[name.name] = name.span
        self.symbols[name.name] = symbol
        self._ranks[name.name] = len(self._ranks)

    def get(self, name: str) -> object:
        if self._horizon is not None and self._ranks.get(name, -1) >= self._horizon:
            return None
        return self.symbols.get(name)

    def mismatch(self, name: tree.Ident, expected: str) -> InputError:
        """The error for a name that is not what its place needs."""
        symbol = self.get(name.name)
        if symbol is not None:
            return name.span.error(f"{name.name} is {noun(symbol)}, but {expected} is expected.")
        position, is_projection, stem = name.name.partition("-proj-")
        if is_projection and isinstance(function := self.get(stem), Function):
            if not function.bijective:
                return name.span.error(f"{stem} is not declared [bijective], so it has no projections.")
            return name.span.error(f"{stem} has the projections 1 to {len(function.arguments)}, and no {position}.")
        if name.name in self.symbols:
            return name.span.error(f"{name.name} is not defined yet: its declaration comes later.")
        return name.span.error(f"{name.name} is not defined. Expected {expected}.{suggestion(name.name, self.symbols)}")

    def lookup(self, name: tree.Ident, kind: type[Symbol]) -> Symbol:
        symbol = self.get(name.name)
        if not isinstance(symbol, kind):
            raise self.mismatch(name, _NOUNS[kind])
        return symbol

    def function(self, name: tree.Ident) -> Function:
        function = self.lookup(name, Function)
        if function.kind is Kind.EVENT:
            raise self.mismatch(name, "a function")
        return function

    def event(self, name: tree.Ident) -> Function:
        event = self.get(name.name)
        if not isinstance(event, Function) or event.kind is not Kind.EVENT:
            raise self.mismatch(name, "an event")
        return event

    def process(self, name: tree.Ident) -> Inlined:
        definition = self.get(name.name)
        if not isinstance(definition, Inlined) or not definition.written.process:
            raise self.mismatch(name, "a process")
        if definition.is_foreign:
            advice = "A model with channels and one with oracles share everything but their processes."
            raise name.span.error(f"The process {name.name} is written for the other front end. {advice}")
        return definition

    def letfun(self, name: str) -> Inlined | None:
        definition = self.get(name)
        return definition if isinstance(definition, Inlined) and not definition.written.process else None

    def type_or_interval(self, name: tree.Ident) -> Type:
        symbol = self.get(name.name)
        return symbol.type if isinstance(symbol, Param) else self.lookup(name, Type)

    def binder_type(self, binder: tree.Binder) -> Type:
        if binder.type is None:
            raise binder.span.error("A type is needed for this variable.")
        return self.lookup(binder.type, Param).type if binder.interval else self.type_or_interval(binder.type)

    def random_type(self, binder: tree.Binder) -> Type:
        of = self.binder_type(binder)
        if not of.samplable:
            raise (binder.type or binder).span.error(
                f"A random value cannot be chosen in {of}: the type must be fixed, bounded or nonuniform."
            )
        return of

    def is_input(self, process: tree.Tree) -> bool:
        if isinstance(process, tree.Run):
            return self.process(process.process).is_input
        if isinstance(process, tree.Stop):
            return process.nil
        return isinstance(process, (tree.Input, tree.Repl, tree.Binary))


def check_not_a_projection(name: tree.Ident) -> None:
    if name.name[0].isdigit():
        raise name.span.error(f"{name.name} is the name of a projection, which cannot be given to anything else.")


def check_distinct(names: list[tree.Ident], owner: str) -> None:
    seen = set()
    for name in names:
        check_not_a_projection(name)
        if name.name in seen:
            raise name.span.error(f"The name {name.name} is given twice in {owner}.")
        seen.add(name.name)


def option_names(options: tuple[tree.Word, ...], allowed: tuple[str, ...], owner: str) -> set[str]:
    """The names of `options`. A number is allowed if `a priority` is."""
    for option in options:
        is_priority = option.name.isdigit() and len(option.name) < 10
        if ("a priority" if is_priority else option.name) not in allowed:
            known = f"Its options are: {', '.join(allowed)}." if allowed else "It has no options here."
            raise option.span.error(f"{option.name} is not an option of {owner}. {known}")
    return {option.name for option in options}


def priority(options: tuple[tree.Word, ...]) -> int:
    return next((int(option.name) for option in options if option.name.isdigit()), 0)
