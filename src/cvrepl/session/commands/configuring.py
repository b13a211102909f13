"""`set` and `allowed_collisions`."""

from __future__ import annotations

from collections.abc import Callable

import attrs

from cvrepl.calculus.settings import CollisionBound
from cvrepl.session.arguments import Argument, keyword, many, name, optional
from cvrepl.session.call import CommandCall
from cvrepl.session.registry import command
from cvrepl.session.tokens import CommandError, Meaning, Token, TokenReader
from cvrepl.session.views import Message, View
from cvrepl.strategy.runner import Warned
from cvrepl.syntax.elaborate.settings import parse_estimate, parse_size, set_setting, setting_names, show_setting
from cvrepl.syntax.errors import InputError, InputWarning

GROUP = "Settings"


def _maybe_value(reader: TokenReader) -> Token | None:
    if reader.sees("-"):
        sign, number = reader.advance(), reader.take(Meaning.NUMBER, "number")
        return Token("number", f"-{number.value}", sign.start, number.end)
    return reader.maybe(Meaning.VALUE, "word", "number", "string")


@command(
    "set",
    name("SETTING", Meaning.SETTING),
    keyword("="),
    Argument("VALUE", _maybe_value),
    group=GROUP,
    example="set maxIterSimplif = 3",
    fails="there is no such setting, or it does not take this value",
)
def _set(call: CommandCall, setting: Token, value: Token) -> None:
    """Change a setting, as `set` does in a model."""
    before = min(call.runner.settings.ignore_small_times, call.session.model.settings.ignore_small_times)
    with call.reading(Token("word", "", setting.start, value.end)):
        call.runner.settings = set_setting(call.runner.settings, setting.value, value.value)
    if call.runner.settings.ignore_small_times < before:
        message = "the formulas of the assumptions are read already, without the small terms: set this in the model"
        call.runner.tell(Warned(InputWarning(message, call.source.place)))


@command("settings", group=GROUP, example="settings")
def _settings(call: CommandCall) -> View:
    """Show the value of each setting."""
    return Message("\n".join(f"{one} = {show_setting(call.runner.settings, one)}" for one in setting_names()))


def _exponent(reader: TokenReader, token: Token, parse: Callable[[str], int | None], what: str) -> int:
    place = reader.command.place_of(token.start, token.end)
    try:
        value = parse(token.value)
    except InputError as error:
        raise CommandError(error.message, place) from None
    if value is None:
        raise CommandError(f"{token.value} is not {what}", place)
    return value


def _estimate(reader: TokenReader) -> int:
    token = reader.take(Meaning.VALUE, "word", "string")
    return _exponent(reader, token, parse_estimate, "a probability estimate: large, password or pestN")


def _maybe_formula(reader: TokenReader) -> CollisionBound | int | None:
    """`SIZE^N * ... / ESTIMATE`, or an estimate alone."""
    if reader.peek().kind in ("word", "string") and reader.peek(1).kind == "end" and reader.position == 1:
        return _estimate(reader)
    factors = []
    if not reader.accept("1"):
        token = reader.maybe(Meaning.VALUE, "word", "string")
        if token is None:
            return None
        while token is not None:
            what = "a size: small, default, passive, noninteractive or sizeN"
            size = _exponent(reader, token, parse_size, what)
            factors.append((size, int(reader.take(Meaning.NUMBER, "number").value) if reader.accept("^") else 1))
            token = reader.take(Meaning.VALUE, "word", "string") if reader.accept("*") else None
    reader.require("/")
    return CollisionBound(tuple(factors), _estimate(reader))


@command(
    "allowed_collisions",
    optional(many(Argument("ESTIMATE | SIZE^N * ... / ESTIMATE", _maybe_formula), ",")),
    group=GROUP,
    example="allowed_collisions default^2/large, small/password",
)
def _allowed_collisions(call: CommandCall, formulas: list[CollisionBound | int] | None) -> None:
    """Say which collisions are unlikely enough to be eliminated.

    With an estimate alone: those whose total probability is at most that. With formulas: those whose probability is
    at most one of them, where a SIZE stands for a parameter of at most that size. With nothing: none.
    """
    threshold = next((one for one in formulas or () if isinstance(one, int)), None)
    bounds = tuple(one for one in formulas or () if isinstance(one, CollisionBound))
    call.runner.settings = attrs.evolve(call.runner.settings, allowed_collisions=bounds, collision_threshold=threshold)
