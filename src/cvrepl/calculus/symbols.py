"""Declared symbols: parameters, types, functions, tables, channels, probabilities.

A symbol is equal only to itself; its name is for display. The classes are plain
slotted ones with final fields because they are read on every hot path.
"""

from __future__ import annotations

from enum import Enum
from typing import Final
from zlib import crc32

UNBOUNDED: Final = 1_000_000_000
"""The exponent that stands for "no upper estimate" of a size."""


def name_digest(name: str) -> int:
    """A hash of `name` that is the same in every run."""
    return crc32(name.encode())


class Type:
    """A set of bitstrings, or the interval `[1, param]`.

    `min_size`, `max_size` and `pcoll` are estimates, as exponents of two:
    2^min_size <= |T| <= 2^max_size and Pcoll1rand(T) <= 2^-pcoll. They steer the
    prover and never enter a bound.
    """

    __slots__ = ("bounded", "fixed", "max_size", "min_size", "name", "nonuniform", "param", "pcoll", "symbols")

    def __init__(
        self,
        name: str,
        *,
        bounded: bool = False,
        fixed: bool = False,
        nonuniform: bool = False,
        min_size: int = 0,
        max_size: int = UNBOUNDED,
        pcoll: int = 0,
        param: Param | None = None,
    ) -> None:
        self.name: Final = name
        self.bounded: Final = bounded or fixed
        self.fixed: Final = fixed
        self.nonuniform: Final = nonuniform
        self.min_size: Final = min_size
        self.max_size: Final = max_size
        self.pcoll: Final = pcoll
        self.param: Final = param
        self.symbols: Final[dict[object, Function]] = {}
        """Its tuples, comparisons and the like. They are kept here so that they go when their model does."""

    @property
    def samplable(self) -> bool:
        """Whether `new x: T` is allowed."""
        return self.param is None and (self.bounded or self.nonuniform)

    def __repr__(self) -> str:
        return self.name


class Param:
    """A replication bound, estimated to be at most 2^size; `type` is its interval."""

    __slots__ = ("name", "size", "type")

    def __init__(self, name: str, size: int = 30) -> None:
        self.name: Final = name
        self.size: Final = size
        self.type: Final[Type] = Type(name, bounded=True, max_size=size, param=self)

    def __repr__(self) -> str:
        return self.name


class Kind(Enum):
    """What the calculus itself knows of a function symbol."""

    DECLARED = "declared"
    TUPLE = "tuple"
    EQUAL = "="
    DIFFERENT = "<>"
    AND = "&&"
    OR = "||"
    NOT = "not"
    IF_FUN = "if_fun"
    EVENT = "event"


class Theory:
    """A built-in equational theory (§3.1) of the binary function `product`."""

    __slots__ = ("associative", "commutative", "inverse", "nilpotent", "product", "unit")

    def __init__(
        self,
        product: Function,
        *,
        associative: bool = False,
        commutative: bool = False,
        unit: Function | None = None,
        inverse: Function | None = None,
        nilpotent: bool = False,
    ) -> None:
        self.product: Final = product
        self.associative: Final = associative
        self.commutative: Final = commutative
        self.unit: Final = unit
        self.inverse: Final = inverse
        self.nilpotent: Final = nilpotent  # f(x, x) = unit


class Function:
    """A function, a constant (no arguments) or an event.

    An event's first argument is the tuple of the current replication indices, so its
    `arguments` start with `bitstring`. An alias has the values of its `original` and no property of its own;
    any other function is its own original. A `bijective` function is `data`, and has one of `projections` for each
    argument, which `inverts` it.
    """

    __slots__ = (
        "arguments", "auto_swap_if", "bijective", "data", "digest", "guessed", "inverts", "kind", "name", "original",
        "projection", "projections", "result", "theory", "uniform", "untransformed",
    )  # fmt: skip

    def __init__(
        self,
        name: str,
        arguments: tuple[Type, ...],
        result: Type,
        kind: Kind = Kind.DECLARED,
        *,
        data: bool = False,
        projection: bool = False,
        uniform: bool = False,
        auto_swap_if: bool = False,
        guessed: bool = False,
        bijective: bool = False,
        inverts: Function | None = None,
        alias_of: Function | None = None,
    ) -> None:
        self.name: Final = name
        self.arguments: Final = arguments
        self.result: Final = result
        self.kind: Final = kind
        self.data: Final[bool] = data or bijective
        self.bijective: Final = bijective
        self.inverts: Final = inverts
        parts = enumerate(arguments if bijective else (), 1)
        self.projections: Final[tuple[Function, ...]] = tuple(
            [Function(f"{n}-proj-{name}", (result,), of, inverts=self) for n, of in parts]
        )
        self.original: Final[Function] = self if alias_of is None else alias_of.original
        self.projection: Final = projection
        self.uniform: Final = uniform
        self.auto_swap_if: Final = auto_swap_if
        self.guessed: Final = guessed  # a constant made by `guess`: it may equal any other value
        self.digest: Final = name_digest(" ".join([name, *(t.name for t in arguments)]))
        # `equation builtin` follows the declaration, so it is set once, while the model
        # is read, on the product and on its inverse.
        self.theory: Theory | None = None
        self.untransformed: Function | None = None  # by `equation builtin transformed`: it has the same values

    def __repr__(self) -> str:
        return self.name or "tuple"


class Table:
    """A table and the types of its columns. From a `linear` one, `get` removes the record that it chooses."""

    __slots__ = ("columns", "linear", "name")

    def __init__(self, name: str, columns: tuple[Type, ...], *, linear: bool = False) -> None:
        self.name: Final = name
        self.columns: Final = columns
        self.linear: Final = linear

    def __repr__(self) -> str:
        return self.name


class Channel:
    """A channel, or the name of an oracle."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name: Final = name

    def __repr__(self) -> str:
        return self.name


class Proba:
    """A declared probability function, estimated to be at most 2^-estimate."""

    __slots__ = ("estimate", "name")

    def __init__(self, name: str, estimate: int = 160) -> None:
        self.name: Final = name
        self.estimate: Final = estimate

    def __repr__(self) -> str:
        return self.name


PROCESS: Final = Type("process")
"""The type of every node that is not a term or a pattern."""
BITSTRING: Final = Type("bitstring", min_size=160)
BITSTRINGBOT: Final = Type("bitstringbot", min_size=160)
BOOL: Final = Type("bool", fixed=True, min_size=1, max_size=1, pcoll=1)

RETURN: Final = Channel("return")
"""The channel of every `return` of the oracles front end."""


def _commutative(function: Function, *, associative: bool = False, unit: Function | None = None) -> Function:
    function.theory = Theory(function, commutative=True, associative=associative, unit=unit)
    return function


TRUE_SYMBOL: Final = Function("true", (), BOOL, data=True)
FALSE_SYMBOL: Final = Function("false", (), BOOL, data=True)
BOTTOM_SYMBOL: Final = Function("bottom", (), BITSTRINGBOT, data=True)
NOT: Final = Function("not", (BOOL,), BOOL, Kind.NOT)
AND: Final = _commutative(Function("&&", (BOOL, BOOL), BOOL, Kind.AND), associative=True, unit=TRUE_SYMBOL)
OR: Final = _commutative(Function("||", (BOOL, BOOL), BOOL, Kind.OR), associative=True, unit=FALSE_SYMBOL)


def _home(types: tuple[Type, ...]) -> Type:
    """The type that keeps the tuple of `types`: one of the model's if possible, since the built-in ones never go."""
    for of in types:
        if of is not BITSTRING and of is not BOOL and of is not BITSTRINGBOT:
            return of
    return BITSTRING


def tuple_symbol(types: tuple[Type, ...]) -> Function:
    """The tuple of these types; tuples of different types are different bitstrings."""
    known = _home(types).symbols
    return known.get(types) or known.setdefault(types, Function("", types, BITSTRING, Kind.TUPLE, data=True))


def comparison_symbol(kind: Kind, operand: Type) -> Function:
    """`=` or `<>` on the type `operand`."""
    name, known = "=" if kind is Kind.EQUAL else "<>", operand.symbols
    return known.get(name) or known.setdefault(name, _commutative(Function(name, (operand, operand), BOOL, kind)))


def if_fun_symbol(result: Type) -> Function:
    """`if_fun` with branches of the type `result`."""
    name, known = "if_fun", result.symbols
    return known.get(name) or known.setdefault(name, Function(name, (BOOL, result, result), result, Kind.IF_FUN))


def event_symbol(name: str, arguments: tuple[Type, ...] = ()) -> Function:
    """A new event with these declared arguments."""
    return Function(name, (BITSTRING, *arguments), BOOL, Kind.EVENT)


def constant_symbol(of: Type) -> Function:
    """`cst_T`: the value given to a variable of which only the definition point matters."""
    return of.symbols.get("cst") or of.symbols.setdefault("cst", Function(f"cst_{of.name}", (), of))


def is_placeholder(function: Function) -> bool:
    """Whether `function` is a `cst_T`. Its value is arbitrary: it may equal any other constant."""
    return function.result.symbols.get("cst") is function
