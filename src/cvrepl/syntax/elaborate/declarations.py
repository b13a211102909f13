"""The declarations of a model, one after the other."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from cvrepl.calculus.assumptions import Collision, Declarations, Equation, Equivalence, SpecialEquivalence
from cvrepl.calculus.functions import bijection_equations
from cvrepl.calculus.names import Supply
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import (
    BITSTRINGBOT,
    UNBOUNDED,
    Channel,
    Function,
    Kind,
    Param,
    Proba,
    Table,
    Type,
    event_symbol,
)
from cvrepl.calculus.terms import Term
from cvrepl.syntax.elaborate import equivalences, statements
from cvrepl.syntax.elaborate.environment import (
    PREDEFINED,
    Environment,
    Inlined,
    check_distinct,
    check_not_a_projection,
    option_names,
)
from cvrepl.syntax.elaborate.formulas import Formulas
from cvrepl.syntax.elaborate.settings import parse_estimate, parse_exponent, parse_size, set_setting
from cvrepl.syntax.errors import InputError, InputWarning, Place
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span

_TYPE_SIZES = {"large": (160, UNBOUNDED), "password": (20, 40), "small": (0, 2)}
_TYPE_COLLISIONS = {"large": 160, "password": 20}


def _type_size(word: str) -> tuple[int, int] | None:
    if word in _TYPE_SIZES:
        return _TYPE_SIZES[word]
    match = re.fullmatch(r"(size[0-9]+)(?:_([0-9]+))?", word)
    low = parse_exponent(match[1], "size") if match else None
    high = parse_exponent(match[2], "") if match and match[2] else low
    return None if low is None or high is None else (low, high)


def _type(name: tree.Ident, options: tuple[tree.Word, ...]) -> Type:
    words = {option.name for option in options}
    sizes: list[tuple[int, int]] = []
    collisions: list[int] = []
    for option in options:
        try:
            size = _type_size(option.name)
            pcoll = _TYPE_COLLISIONS.get(option.name) or parse_exponent(option.name, "pcoll")
        except InputError as error:
            raise option.span.error(error.message) from None
        if size is None and pcoll is None:
            known = ("bounded", "fixed", "nonuniform", *_TYPE_SIZES, "size<n>", "size<min>_<max>", "pcoll<n>")
            option_names((option,), known, "a type")
        sizes += [size] if size else []
        collisions += [] if pcoll is None else [pcoll]
        if len(sizes) > 1 or len(collisions) > 1:
            raise option.span.error("The size or the probability of collision of this type is given twice.")
    low, high = sizes[0] if sizes else (collisions[0] if collisions else 0, UNBOUNDED)
    uniform = "nonuniform" not in words
    pcoll = collisions[0] if collisions else low if uniform else 0
    if low > high:
        raise name.span.error("The minimum size of this type is above its maximum size.")
    if uniform and pcoll != low:
        raise name.span.error("In a uniform type, the estimates of the size and of collisions must be equal.")
    if pcoll > low:
        raise name.span.error("The estimate of collisions must be at most the estimate of the size.")
    return Type(
        name.name,
        bounded="bounded" in words,
        fixed="fixed" in words,
        nonuniform=not uniform,
        min_size=low,
        max_size=high,
        pcoll=pcoll,
    )


def _estimate(options: tuple[tree.Word, ...], of_param: bool) -> int:
    if not options:
        return 30 if of_param else 160
    try:
        value = parse_size(options[0].name) if of_param else parse_estimate(options[0].name)
    except InputError as error:
        raise options[0].span.error(error.message) from None
    if value is None or len(options) > 1:
        known = "noninteractive, passive, default, small or size<n>" if of_param else "large, password or pest<n>"
        raise options[-1].span.error(f"One option is expected here: {known}.")
    return value


def _is_bottom(symbol: object) -> bool:
    """Whether `symbol` is `bottom` again, which CryptoVerif's own library declares."""
    return isinstance(symbol, Function) and (symbol.name, symbol.arguments, symbol.result) == (
        "bottom",
        (),
        BITSTRINGBOT,
    )


class Provenance(NamedTuple):
    """Where something is declared, after each `import` that made a copy of it. One place may declare several parts."""

    spans: tuple[Span, ...]
    part: int = 0


class Reader:
    """Checks declarations in their order. Queries wait for the process, which defines their variables."""

    def __init__(self, oracles: bool, supply: Supply, settings: Settings) -> None:
        self.oracles = oracles
        self.first_edition = False
        self.supply = supply
        self.settings = settings
        self.environment = Environment(PREDEFINED)
        self.theories: list[Function] = []
        self.equations: list[Equation] = []
        self.collisions: list[Collision] = []
        self.equivalences: list[Equivalence | SpecialEquivalence] = []
        self.queries: list[tree.Queries] = []
        self.proof: tree.Proof | None = None
        self.warnings: list[InputWarning] = []
        self.places: dict[object, Place] = {}
        self.origins: dict[object, Provenance] = {}
        """Of each declared name, and of each statement."""
        self.opaque: dict[Function, Term] = {}
        """The meaning of each function that an import has made of a `letfun`."""
        self.imports: dict[tree.Import, Callable[[], None]] = {}
        """What carries out each `import`."""
        for name in PREDEFINED:
            supply.claim(name)

    def declarations(self) -> Declarations:
        return Declarations(
            self.oracles,
            self.environment.symbols,
            tuple(self.theories),
            tuple(self.equations),
            tuple(self.collisions),
            tuple(self.equivalences),
            self.first_edition,
        )

    def declare(self, name: tree.Ident, symbol: object) -> None:
        check_not_a_projection(name)
        self.environment.declare(name, symbol)
        self.supply.claim(name.name)
        self.origins[name.name] = Provenance((name.span,))

    def state(self, statement: Equation | Collision | Equivalence | SpecialEquivalence, origin: Provenance) -> None:
        self.origins[statement] = origin
        if isinstance(statement, Equation):
            self.equations.append(statement)
            if len(origin.spans) == 1:
                self.places[statement] = origin.spans[0].place
        elif isinstance(statement, Collision):
            self.collisions.append(statement)
        else:
            self.equivalences.append(statement)
        if isinstance(statement, SpecialEquivalence):
            self.places[statement] = origin.spans[0].outermost.place

    def read(self, node: tree.Declaration) -> None:
        environment, here = self.environment, Provenance((node.span,))
        if isinstance(node, tree.Symbols):
            for name in node.names:
                symbol = self.symbol(name, node)
                if not _is_bottom(symbol):
                    self.declare(name, symbol)
                if isinstance(symbol, Function) and symbol.bijective:
                    self.bijection(name, symbol)
        elif isinstance(node, tree.Alias):
            self.declare(node.name, environment.letfun(node.original.name) or self.alias(node))
        elif isinstance(node, tree.Proba):
            proba = Proba(node.name.name, _estimate(node.options, False))
            self.declare(node.name, proba)
            if node.dimensions is not None:
                environment.dimensions[proba] = node.dimensions
        elif isinstance(node, tree.LetProba):
            self.declare(node.name, Formulas(environment, self.settings).letproba(node))
        elif isinstance(node, tree.Definition):
            check_distinct(
                [binder.name for binder in node.binders if binder.name], f"the definition of {node.name.name}"
            )
            types = tuple([environment.binder_type(binder) for binder in node.binders])
            self.declare(node.name, Inlined(node, types, environment.so_far()))
        elif isinstance(node, tree.Equation):
            for part, one in enumerate((node, *node.following)):
                self.state(statements.equation(one, environment), here._replace(part=part))
        elif isinstance(node, tree.Builtin) and node.theory.name == "transformed":
            statements.transformed(node, environment)
        elif isinstance(node, tree.Builtin):
            self.theories.append(statements.builtin(node, environment))
        elif isinstance(node, tree.Collision):
            self.state(statements.collision(node, environment, self.settings), here)
        elif isinstance(node, tree.Equiv):
            self.state(equivalences.equivalence(node, environment, self.settings, self.supply.fork()), here)
        elif isinstance(node, tree.Special):
            self.state(equivalences.special(node, environment), here)
        elif isinstance(node, tree.Import):
            self.imports[node]()
        elif isinstance(node, tree.Queries):
            self.queries.append(node)
        elif isinstance(node, tree.Proof):
            if self.proof is not None:
                raise node.span.error("A model may have only one proof block.")
            self.proof = node
        elif isinstance(node, tree.Implementation):
            for keyword, name in node.symbols:
                if keyword in ("type", "table"):
                    environment.lookup(name, Type if keyword == "type" else Table)
                elif environment.letfun(name.name) is None:
                    environment.function(name)

    def bijection(self, name: tree.Ident, function: Function) -> None:
        for part, projection in enumerate(function.projections, 1):
            self.environment.declare(name._replace(name=projection.name), projection)
            self.origins[projection.name] = Provenance((name.span,), part)
        for part, equation in enumerate(bijection_equations(function), len(function.projections) + 1):
            self.state(equation, Provenance((name.span,), part))

    def alias(self, node: tree.Alias) -> Function:
        original = self.environment.function(node.original)
        if original.kind is not Kind.DECLARED:
            raise node.original.span.error(f"The predefined function {original} cannot have an alias.")
        return Function(node.name.name, original.arguments, original.result, alias_of=original)

    def symbol(self, name: tree.Ident, node: tree.Symbols) -> object:
        if node.keyword == "param":
            return Param(name.name, _estimate(node.options, True))
        if node.keyword == "type":
            return _type(name, node.options)
        if node.keyword == "channel":
            return Channel(name.name)
        if node.result is None:
            types = tuple([self.environment.type_or_interval(argument) for argument in node.arguments])
            if node.keyword == "event":
                return event_symbol(name.name, types)
            return Table(name.name, types, linear=bool(option_names(node.options, ("linear",), "a table")))
        arguments = tuple([self.environment.lookup(argument, Type) for argument in node.arguments])
        result = self.environment.lookup(node.result, Type)
        known = ("data", "bijective", "projection", "uniform", "autoSwapIf", "typeConverter")
        options = option_names(node.options, known, "a function")
        if options & {"projection", "uniform", "typeConverter"} and len(arguments) != 1:
            raise name.span.error("A [projection], [uniform] or [typeConverter] function must take one argument.")
        if "uniform" in options and not (arguments[0].samplable and result.samplable):
            raise name.span.error("The types of a [uniform] function must be fixed, bounded or nonuniform.")
        if "bijective" in options and not arguments:
            raise name.span.error("A [bijective] function must take at least one argument.")
        return Function(
            name.name,
            arguments,
            result,
            data=bool(options & {"data", "typeConverter"}) or node.keyword == "const",
            projection="projection" in options,
            uniform="uniform" in options,
            auto_swap_if="autoSwapIf" in options,
            bijective="bijective" in options,
        )


def settings_of(declarations: list[tree.Declaration]) -> Settings:
    """The settings hold for the whole model, wherever they stand."""
    settings = Settings()
    for node in declarations:
        if isinstance(node, tree.Setting):
            try:
                settings = set_setting(settings, node.name.name, node.value.name)
            except InputError as error:
                raise node.span.error(error.message) from None
    return settings
