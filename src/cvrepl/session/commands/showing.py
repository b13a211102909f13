"""The commands that show something, and their `out_` forms, which write it to a file instead."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import attrs

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Input
from cvrepl.logic.prover.prover import Prover
from cvrepl.session.arguments import FILE, OCCURRENCE, Argument, either, flag, many, name, optional
from cvrepl.session.call import CommandCall
from cvrepl.session.commands.proving import CRYPTO, CryptoText, checked_request, listed
from cvrepl.session.designators import Designator
from cvrepl.session.listing import listing
from cvrepl.session.registry import HelpView, command, commands, did_you_mean, in_order
from cvrepl.session.setting_help import EFFECTS
from cvrepl.session.tokens import Meaning, Token, TokenReader
from cvrepl.session.views import (
    BoundsView,
    EquivalencesView,
    FactsView,
    GameView,
    Message,
    Page,
    ProofView,
    QueriesView,
    View,
    Write,
)
from cvrepl.syntax.elaborate.settings import show_setting

if TYPE_CHECKING:
    from cvrepl.session.values import Values

GROUP = "Showing"
SURROUNDINGS = 8
BAD_FILE = "the name is not a plain file name, or is that of an input file"


@command(
    "show_game",
    flag("occ"),
    optional(either(OCCURRENCE, name("ORACLE", Meaning.CHANNEL))),
    group=GROUP,
    example="show_game occ Oecho",
    fails="the game has no such oracle, channel or occurrence",
)
def _show_game(call: CommandCall, labels: bool, part: Token | Designator | None) -> View:
    """Show the current game; with `occ`, its occurrence numbers too.

    With an oracle or a channel, show only that one; with an occurrence, only the lines around it.
    """
    if part is None:
        return GameView(call.game, labels)
    if isinstance(part, Designator):
        return Page.of(listing(call.game).excerpt(call.occurrence(part), SURROUNDINGS))
    points = walk(Point(call.game.process))
    inputs = [(point.node.channel.name, point.occurrence) for point in points if isinstance(point.node, Input)]
    parts = tuple(occurrence for channel, occurrence in inputs if channel == part.value)
    if not parts:
        hint = did_you_mean(part.value, [channel for channel, _ in inputs])
        call.fail(f"the game has no oracle or channel {part.value}{hint}", part)
    return GameView(call.game, labels, parts)


@command("show_state", group=GROUP, example="crypto prf(f); show_state")
def _show_state(call: CommandCall) -> View:
    """Show the whole sequence of games, and the results so far."""
    return ProofView(call.runner.proof)


@command("show_facts", OCCURRENCE, group=GROUP, see="3.2", example='show_facts after "if x = "')
def _show_facts(call: CommandCall, designator: Designator) -> View:
    """Show the facts that hold at an occurrence."""
    with call.dispensable():
        point = call.point(designator)
        while point.parent is not None and point.parent.node.simple:
            point = point.parent
        return FactsView(call.game, Prover(call.game, call.runner.settings).facts_at(point))
    return Message("")


@command("show_equiv", CRYPTO, group=GROUP, example="show_equiv prf(f)", fails="there is no such equivalence")
def _show_equiv(call: CommandCall, text: CryptoText) -> View:
    """Show the equivalence that `crypto` would apply, with the names of its variables and oracles."""
    if text.name is None:
        return EquivalencesView(call.game, listed(call), numbered=True)
    request = attrs.evolve(text, variables=[])  # they change nothing in the equivalence
    return EquivalencesView(call.game, (checked_request(call, request, text.name)[1],))


@command("show_commands", group=GROUP, example="crypto prf(f); show_commands")
def _show_commands(call: CommandCall) -> View:
    """Show the commands that lead to the current state."""
    return Message("\n".join(f"{entry.wording.typed};" for entry in call.session.entry.path()[1:]))


@command("queries", group=GROUP, example="auto; queries")
def _queries(call: CommandCall) -> View:
    """Show the state of each query, and its bound so far."""
    return QueriesView(call.runner.proof)


def _maybe_value(reader: TokenReader) -> Token | None:
    """`NAME=VALUE` as one token. The value ends at a space."""
    first = reader.peek()
    if first.kind == "string":
        return reader.advance()
    if first.kind == "end":
        reader.expected.append(Meaning.VALUE)
        return None
    reader.advance()
    while reader.peek().kind != "end" and (
        reader.peek().start == reader.previous.end or reader.sees("=") or reader.previous.value == "="
    ):
        reader.advance()
    return Token("word", reader.command.text[first.start : reader.previous.end], first.start, reader.previous.end)


VALUES = optional(many(Argument("NAME=VALUE", _maybe_value)))


def given_values(call: CommandCall, written: list[Token] | None) -> Values:
    from cvrepl.session.values import checked, parse_value

    pairs = []
    for token in written or ():
        try:
            pairs.append(parse_value(token.value))
        except ValueError as error:
            call.fail(str(error), token)
    try:
        return checked(pairs)
    except ValueError as error:
        call.fail(str(error))


@command(
    "bound",
    VALUES,
    group=GROUP,
    example="auto; bound N=2^30 |block|=2^128 Pprf=2^-100",
    fails="a value is neither a number nor a formula",
)
def _bound(call: CommandCall, written: list[Token] | None) -> View:
    """Evaluate each bound for these counts, sizes of types and advantages.

    It shows the total as a power of two, the share of each term with the step that introduced it, and the values
    that are still missing. An advantage may be a function, `Pcdh(t)=t^2/2^256`, with `time=2^80` and costs such as
    `time(exp)=2^20`. `N=? target=2^-64` gives the largest N that keeps the bound under that.
    """
    return BoundsView(call.runner.proof, given_values(call, written))


def _register_out(shown: str, *arguments: Argument, example: str) -> None:
    """Register the `out_` form of `show_SHOWN`."""
    show = {"game": _show_game, "state": _show_state, "facts": _show_facts, "equiv": _show_equiv}[shown]

    def out(call: CommandCall, file: Token, *values: Any) -> None:
        path = call.output_file(file)
        call.writes.append(Write(path, show(call, *values, *[None] * (shown == "game"))))  # type: ignore[operator]

    out.__doc__ = f"Write what `show_{shown}` shows to a file of the output folder."
    command(f"out_{shown}", FILE, *arguments, group=GROUP, example=example, fails=BAD_FILE)(out)


_register_out("game", flag("occ"), example='out_game "game.txt" occ')
_register_out("state", example='out_state "state.txt"')
_register_out("facts", OCCURRENCE, example='out_facts "facts.txt" after "if x = "')
_register_out("equiv", CRYPTO, example='out_equiv "prf.txt" prf(f)')


@command("out_commands", FILE, group=GROUP, example='crypto prf(f); out_commands "commands.txt"', fails=BAD_FILE)
def _out_commands(call: CommandCall, file: Token) -> None:
    """Write the next commands to a file of the output folder; the first time, the earlier ones too. `""` stops."""
    session = call.session
    path = call.output_file(file) if file.value else None
    if path is not None:
        call.writes.append(Write(path, _show_commands(call) if session.commands_file is None else Message("")))
    session.commands_file = path


@command(
    "help",
    optional(many(Argument("COMMAND", lambda reader: reader.maybe(Meaning.COMMAND, "word")))),
    group=GROUP,
    example="help move up",
)
def _help(call: CommandCall, words: list[Token] | None) -> View:
    """List the commands, or give the syntax of one, an example, and when it fails. `?` does the same.

    It also takes the name of a setting.
    """
    table = commands()
    if words is None:
        return HelpView(tuple(in_order()), detailed=False)
    asked = " ".join(word.value for word in words)
    if asked in EFFECTS:
        return Message(f"{asked} = {show_setting(call.runner.settings, asked)}\n  {EFFECTS[asked]}")
    found = tuple(one for one in table.values() if asked in (one.name, one.name.split()[0]))
    if not found:
        call.fail(f"unknown command {asked}{did_you_mean(asked, [*table, *EFFECTS])}", words[0])
    return HelpView(found, detailed=True)
