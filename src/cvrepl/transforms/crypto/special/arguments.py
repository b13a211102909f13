"""The arguments of `equiv ... special kind(...)` and of `crypto ... special(...)`, checked."""

from __future__ import annotations

import re
from typing import Final, cast

import attrs

from cvrepl.calculus.assumptions import Identifier, SpecialArgument, SpecialEquivalence
from cvrepl.calculus.names import split_suffix
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import Function, Proba, Type
from cvrepl.syntax.elaborate.environment import LetProba
from cvrepl.syntax.elaborate.formulas import LENGTH, NUMBER, TIME

LARGE: Final = ("large",)
"""Stands for the collisions of a large result: with an independent value, and with another result."""

# For each kind, what its tuple of identifiers names, with the default identifiers.
_FUNCTION_NAMES: Final = {"r": "r", "x": "x", "y": "y", "z": "z", "u": "u"}
_NAMES: Final = {
    "rom": {"k": "hk", **_FUNCTION_NAMES},
    "prf": {"k": "k", **_FUNCTION_NAMES},
    "prp": {"k": "k", "r": "r", "x": "x", "u": "u"},
    "sprp": {"k": "k", "m": "m", "c": "c", "u": "u"},
    "icm": {"k": "hk", "lk": "lk", "m": "m", "c": "c", "u": "u"},
}
_SUFFIXES: Final = r"\s*([\w']+(?:\s*,\s*[\w']+)*)\s*"


class IllFormed(Exception):
    """The arguments do not describe an equivalence. The message says why."""


@attrs.frozen
class Primitive:
    """What a special equivalence is about.

    `functions` is `(f,)`, or `(enc, dec)`. `key` is the position of the key among their arguments,
    and `message` that of the block, for a cipher.
    """

    kind: str
    partial: bool
    functions: tuple[Function, ...]
    key: int
    message: int | None
    advantage: Proba | LetProba | None
    names: dict[str, str]
    collisions: tuple[str, ...]

    @property
    def result(self) -> Type:
        return self.functions[0].result

    @property
    def permutation(self) -> bool:
        return self.kind in ("prp", "sprp", "icm")

    @property
    def default_suffix(self) -> str:
        """The suffix of the oracles that a `_partial` form has unasked."""
        return "leave" if len(self.functions) == 1 else "default"


@attrs.frozen
class CollisionMatrix:
    """The pairs (suffix, suffix of an earlier call) whose arguments may be equal; None for the default."""

    allowed: frozenset[tuple[str, str]] | None = None

    def allows(self, primitive: Primitive, later: str, earlier: str) -> bool:
        if self.allowed is not None:
            return (later, earlier) in self.allowed
        if len(primitive.functions) == 1:
            return later == earlier or later.startswith("leave") or earlier.startswith("leave")
        return later == earlier or "default" in (later, earlier)


def is_large(of: Type, settings: Settings) -> bool:
    """Whether collisions with a random element of this type are negligible."""
    return of.pcoll >= settings.min_auto_coll_elim


def read_primitive(special: SpecialEquivalence, settings: Settings) -> Primitive:
    """The declaration `special`, taken apart."""
    kind = special.kind.removesuffix("_partial")
    if kind not in _NAMES:
        raise IllFormed(f"unknown kind; it should be one of {', '.join(_NAMES)}, with or without _partial")
    cipher = kind in ("sprp", "icm")
    required = 2 + cipher + (kind not in ("rom", "icm"))
    arguments = special.arguments
    if not required <= len(arguments) <= required + 2:
        raise IllFormed(f"expected {required} to {required + 2} arguments, got {len(arguments)}")
    functions = tuple([_function(argument) for argument in arguments[1 : 2 + cipher]])
    key, message = _cipher_order(arguments[0], kind, functions) if cipher else _key_position(arguments[0], functions[0])
    primitive = Primitive(
        kind,
        kind != special.kind,
        functions,
        key,
        message,
        None if kind in ("rom", "icm") else _probability(arguments[required - 1]),
        _names(arguments[required], kind) if len(arguments) > required else _NAMES[kind],
        _strings(arguments[required + 1], "the collisions") if len(arguments) > required + 1 else (),
    )
    _check_types(primitive, settings)
    if primitive.advantage is not None:
        _check_dimensions(primitive, cast(Identifier, arguments[required - 1]))
    return primitive


def read_command_arguments(
    primitive: Primitive, arguments: tuple[SpecialArgument, ...]
) -> tuple[tuple[str, ...], CollisionMatrix]:
    """The collisions and the collision matrix, given the `special(...)` arguments of a `crypto` command."""
    matrices = [argument for argument in arguments if isinstance(argument, str)]
    collisions = [_strings(argument, "the collisions") for argument in arguments if not isinstance(argument, str)]
    if matrices and not primitive.partial:
        raise IllFormed("only a _partial equivalence takes a collision matrix; collisions go in a tuple of strings")
    if len(matrices) > 1 or len(collisions) > 1:
        raise IllFormed("expected at most one tuple of collisions and one collision matrix")
    matrix = _matrix(matrices[0]) if matrices else CollisionMatrix()
    return collisions[0] if collisions else primitive.collisions, matrix


def _check_types(primitive: Primitive, settings: Settings) -> None:
    function = primitive.functions[0]
    if len(function.arguments) < 2:
        raise IllFormed(f"{function.name} should take at least one argument besides its key")
    for role, of in (("key", function.arguments[primitive.key]), ("result", function.result)):
        if not of.samplable:
            raise IllFormed(f"the {role} of {function.name} should have a fixed, bounded or nonuniform type")
    if primitive.permutation:
        if primitive.kind == "prp" and len(function.arguments) != 2:
            raise IllFormed(f"{function.name} should take exactly one argument besides its key")
        block = function.arguments[1 - primitive.key if primitive.message is None else primitive.message]
        if block is not function.result:
            raise IllFormed(f"{function.name} is a permutation, so its result should have the type {block.name}")
        if not is_large(block, settings):
            raise IllFormed(f"the type {block.name} should be large: a permutation is modelled by random values")


def _check_dimensions(primitive: Primitive, given: Identifier) -> None:
    """A formula takes the time, then the calls and the lengths for each function; constant lengths may be left out."""
    formula = primitive.advantage
    dimensions = formula.dimensions if isinstance(formula, LetProba) else given.dimensions
    if dimensions is None:
        return
    inputs = [of for n, of in enumerate(primitive.functions[0].arguments) if n != primitive.key]
    count = len(primitive.functions)
    fewest, most = (1 + count * (1 + lengths) for lengths in (sum(not of.bounded for of in inputs), len(inputs)))
    if len(dimensions) not in (fewest, most):
        raise IllFormed(f"the probability should take {fewest} arguments, not {len(dimensions)}")
    expected = [("a time", TIME), *[("a number", NUMBER)] * count, *[("a length", LENGTH)] * most]
    for position, (actual, (what, dimension)) in enumerate(zip(dimensions, expected, strict=False), 1):
        if actual is not None and actual != dimension:
            raise IllFormed(f"argument {position} of {given.name} should be {what}")


def _function(argument: SpecialArgument) -> Function:
    if isinstance(argument, Identifier) and isinstance(argument.symbol, Function):
        return argument.symbol
    raise IllFormed(f"{_describe(argument)} should be a declared function")


def _probability(argument: SpecialArgument) -> Proba | LetProba:
    if isinstance(argument, Identifier) and isinstance(argument.symbol, (Proba, LetProba)):
        return argument.symbol
    raise IllFormed(f"{_describe(argument)} should be a probability declared with proba or letproba")


def _strings(argument: SpecialArgument, what: str) -> tuple[str, ...]:
    if not isinstance(argument, tuple) or not all(isinstance(item, str) for item in argument):
        raise IllFormed(f"{what} should be a tuple of strings")
    return tuple([item for item in argument if isinstance(item, str)])


def _names(argument: SpecialArgument, kind: str) -> dict[str, str]:
    roles = list(_NAMES[kind])
    items = argument if isinstance(argument, tuple) else ()
    # Expanding a macro gives its identifiers a suffix, which would end up in the middle of the generated names.
    names = [split_suffix(item.name)[0] for item in items if isinstance(item, Identifier)]
    if not len(names) == len(items) == len(roles):
        raise IllFormed(f"the names of the variables should be a tuple of identifiers ({', '.join(roles)})")
    return dict(zip(roles, names, strict=True))


def _key_position(argument: SpecialArgument, function: Function) -> tuple[int, None]:
    count = len(function.arguments)
    positions = {"key_first": 0, "key_last": count - 1, **{f"key {n + 1}": n for n in range(count)}}
    position = positions.get(" ".join(argument.split())) if isinstance(argument, str) else None
    if position is None:
        raise IllFormed(f'the place of the key should be "key_first", "key_last" or "key n" with n from 1 to {count}')
    return position, None


def _cipher_order(argument: SpecialArgument, kind: str, functions: tuple[Function, ...]) -> tuple[int, int]:
    order = _strings(argument, "the order of the arguments")
    roles = ["key", "local_key", "msg"] if kind == "icm" else ["key", "msg"]
    if sorted(order) != roles:
        raise IllFormed(f"the order of the arguments should name each of {', '.join(roles)} once")
    enc, dec = functions
    if enc is dec or (enc.arguments, enc.result) != (dec.arguments, dec.result):
        raise IllFormed(f"{enc.name} and {dec.name} should be two functions of the same type")
    if len(enc.arguments) != len(order):
        raise IllFormed(f"{enc.name} should take {len(order)} arguments")
    return order.index("key"), order.index("msg")


def _matrix(text: str) -> CollisionMatrix:
    allowed: set[tuple[str, str]] = set()
    for statement in [] if text.split() == ["no", "collisions"] else text.split(";"):
        sides = [
            re.fullmatch(_SUFFIXES, side) for side in " ".join(statement.split()).split("may collide with previous")
        ]
        if len(sides) != 2 or sides[0] is None or sides[1] is None:
            raise IllFormed(
                'a collision matrix is "no collisions", or statements '
                '"SUFFIXES may collide with previous SUFFIXES" separated by semicolons'
            )
        allowed.update((a.strip(), b.strip()) for a in sides[0][1].split(",") for b in sides[1][1].split(","))
    return CollisionMatrix(frozenset(allowed))


def _describe(argument: SpecialArgument) -> str:
    if isinstance(argument, Identifier):
        return argument.name
    return f'"{argument}"' if isinstance(argument, str) else "this tuple"
