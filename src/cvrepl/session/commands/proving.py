"""`success`, `auto` and `crypto`."""

from __future__ import annotations

from typing import TypeAlias

import attrs

from cvrepl.calculus.assumptions import Equivalence, Group, Identifier, Oracle, SpecialArgument
from cvrepl.calculus.game import Game
from cvrepl.calculus.probability import Advantage
from cvrepl.calculus.queries import NoQuery
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.terms import App, subnodes
from cvrepl.kernel.equivalences import delayed_sampling
from cvrepl.session.arguments import (
    COLL_ELIM,
    VARIABLE,
    VARIABLES,
    Argument,
    CollElimText,
    many,
    name,
    optional,
    string,
)
from cvrepl.session.call import CommandCall
from cvrepl.session.designators import Designator, read_designator
from cvrepl.session.registry import command, did_you_mean
from cvrepl.session.tokens import CommandError, Meaning, Token, TokenReader
from cvrepl.session.views import EquivalencesView, OpenQueries, View
from cvrepl.strategy import auto, cleanup
from cvrepl.strategy.auto import Applications, Request, Statement
from cvrepl.strategy.crypto import Choices, choices_error
from cvrepl.strategy.runner import Finished, Progress
from cvrepl.strategy.two_sided import auto_on_both_sides, meet

GROUP = "Proving"
MAX_NESTING = 20
SpecialText: TypeAlias = "Token | list[SpecialText]"


def _still_open(call: CommandCall) -> View | None:
    queries = tuple(query for query in call.game.queries if not isinstance(query, NoQuery))
    return OpenQueries(queries) if queries else None


def _script_goes_on(call: CommandCall) -> bool:
    """Whether the model's script has commands after this one. It then has its own way to the other side."""
    earlier = (call.session.model.script or ())[:-1] if call.origin == "script" else ()
    return any(one.place_of(0, len(one.text)) == call.source.place for one in earlier)


@command("success", group=GROUP, see="4", example="crypto prf(f); success")
def _success(call: CommandCall) -> View | None:
    """Prove the queries that hold in the current game.

    Steps that it advises itself are kept only if they help to prove a query.
    """
    auto.succeed(call.runner)
    if not _script_goes_on(call):
        meet(call.runner)
    return _still_open(call)


@command(
    "success simplify",
    COLL_ELIM,
    group=GROUP,
    see="5.1.23",
    example="auto; success simplify",
    fails="`success` cannot tell how an open query could be broken",
)
def _success_simplify(call: CommandCall, coll_elim: CollElimText) -> View | None:
    """Run `success`, then remove the code that cannot run when the adversary breaks an open query, and simplify."""
    runner, allowed = call.runner, call.coll_elim(coll_elim)
    _, elsewhere = auto.succeed(runner)
    if not runner.proof.finished and not elsewhere:
        applied = cleanup.simplify_for_success(runner, allowed)
        if runner.proof.proved_queries == call.before.proof.proved_queries:  # else a refusal would lose those proofs
            call.prefer(applied)
    return _still_open(call)


@command("auto", group=GROUP, example="auto")
def _auto(call: CommandCall) -> View | None:
    """Alternate `success` and `crypto` until all is proved or no equivalence applies.

    It tries the equivalences that are not `[manual]`, by priority, and the last declared first.
    Under `backtrackOnCrypto` it tries every order. If that does not prove an equivalence, it tries the other side too,
    and to compute once the terms that all the copies of a replication repeat; it keeps these steps only if they do.
    """
    (auto.auto if _script_goes_on(call) else auto_on_both_sides)(call.runner)
    return _still_open(call)


@attrs.define
class CryptoText:
    """The arguments of `crypto` as they are written. `name` is None when there are none."""

    name: Token | None = None
    special: list[SpecialText] = attrs.Factory(list)
    repeat: str = ""
    variables: list[tuple[Token, Token | None]] = attrs.Factory(list)
    terms: list[tuple[Designator, Token]] = attrs.Factory(list)
    only_variables: bool = False
    only_terms: bool = False


def _read_special_list(reader: TokenReader, depth: int = 0) -> list[SpecialText]:
    """After a `(`: identifiers and strings, as tokens, and lists of them."""
    items: list[SpecialText] = []
    while not reader.accept(")"):
        if items:
            reader.require(",")
        nested = depth < MAX_NESTING and reader.accept("(")
        items.append(_read_special_list(reader, depth + 1) if nested else reader.take(Meaning.STRING, "word", "string"))
    return items


def _read_mapping(reader: TokenReader, text: CryptoText) -> None:
    while True:
        of_variables = reader.require("variables", "terms") == "variables"
        reader.require(":")
        while True:
            if of_variables:
                variable = VARIABLE.read(reader)
                reader.require("->")
                text.variables.append((variable, name("", Meaning.RANDOM).read(reader)))
            else:
                designator = read_designator(reader)
                reader.require("->")
                text.terms.append((designator, name("", Meaning.ORACLE).read(reader)))
            if not reader.accept(","):
                break
        if reader.accept("."):
            text.only_variables, text.only_terms = (
                text.only_variables or of_variables,
                text.only_terms or not of_variables,
            )
        if reader.require(";", "]") == "]":
            return


def _read_crypto(reader: TokenReader) -> CryptoText:
    text = CryptoText(reader.maybe(Meaning.EQUIVALENCE, "word", "string", "number"))
    if text.name is None:
        return text
    if reader.sees("("):
        reader.advance()
        function = reader.take(Meaning.FUNCTION, "word", "string")
        reader.require(")")
        text.name = Token("word", f"{text.name.value}({function.value})", text.name.start, reader.previous.end)
    if reader.accept("special"):
        reader.require("(")
        text.special = _read_special_list(reader)
    if reader.accept("*") or reader.accept("**"):
        text.repeat = reader.previous.value
    elif reader.accept("["):
        _read_mapping(reader, text)
    else:
        text.variables = [(token, None) for token in VARIABLES.maybe(reader) or ()]
        text.only_variables = reader.accept(".")
    return text


CRYPTO = Argument(
    "[NAME [special(ARGUMENT, ...)] [* | ** | VARIABLE... [.] | "
    "[variables: VARIABLE -> RANDOM, ... [.]; terms: OCCURRENCE -> ORACLE, ... [.]]]]",
    _read_crypto,
)


def _mentions(statement: Statement, symbol: object) -> bool:
    """Whether the left side has the function `symbol`, or the loss has the probability `symbol`."""
    if not isinstance(statement, Equivalence):
        return False
    members: list[Group | Oracle] = list(statement.left)
    while members:
        member = members.pop()
        if isinstance(member, Group):
            members += member.members
        elif any(isinstance(node, App) and node.function is symbol for node in subnodes(member.body)):
            return True
    return any(isinstance(atom, Advantage) and atom.proba is symbol for atom in statement.loss.atoms())


def listed(call: CommandCall) -> tuple[Statement, ...]:
    """The equivalences in the order of their numbers."""
    return call.game.declarations.equivalences[::-1]


def _statement(call: CommandCall, token: Token) -> Statement:
    statements = listed(call)
    if token.kind == "number":
        if not 1 <= int(token.value) <= len(statements):
            call.fail(f"there is no equivalence number {token.value}: `crypto` lists them", token)
        return statements[int(token.value) - 1]
    symbol = call.game.declarations.symbols.get(token.value)
    found = [one for one in statements if one.name == token.value]
    found = found or [one for one in statements if symbol is not None and _mentions(one, symbol)]
    if not found:
        hint = did_you_mean(token.value, [one.name for one in statements if one.name])
        call.fail(f"there is no equivalence {token.value}{hint}", token)
    if len(found) > 1:
        numbers = ", ".join(f"{statements.index(one) + 1} ({one.name or 'unnamed'})" for one in found)
        call.fail(f"{token.value} fits several equivalences; give the number of one: {numbers}", token)
    return found[0]


def _special_argument(call: CommandCall, written: SpecialText) -> SpecialArgument:
    if isinstance(written, list):
        return tuple(_special_argument(call, item) for item in written)
    if written.kind == "word":
        return Identifier(written.value, call.game.declarations.symbols.get(written.value))
    return written.value


def checked_request(call: CommandCall, text: CryptoText, token: Token) -> tuple[Request, Equivalence]:
    """What `text` asks for, and its equivalence. Fails on a name that neither the game nor the equivalence has."""
    statement = _statement(call, token)
    if text.special and isinstance(statement, Equivalence):
        call.fail(f"{token.value} is not a special equivalence, so it takes no special(...)", token)
    choices = Choices(
        tuple(
            (one, random.value if random else None)
            for written, random in text.variables
            for one in call.variables([written])
        ),
        tuple((call.occurrence(designator), oracle.value) for designator, oracle in text.terms),
        text.only_variables,
        text.only_terms,
    )
    request = Request(statement, choices, tuple(_special_argument(call, item) for item in text.special))
    with call.reading(Token("word", "", 0, len(call.source.text))):
        equivalence = auto.written_out(call.runner, request)
    if isinstance(equivalence, Refusal):
        call.refuse(equivalence)
    error = choices_error(equivalence, choices)
    if error is not None:
        call.fail(error)
    return request, equivalence


def _apply_once(call: CommandCall, request: Request) -> None:
    runner = call.runner
    search = Applications(runner, [request], follow_advice=runner.settings.auto_advice)
    refused_in: list[tuple[Refusal, Game]] = []

    def note(event: Progress) -> None:
        if isinstance(event, Finished) and event.refusal is not None:
            refused_in.append((event.refusal, runner.game))

    with call.watching(note):
        applied = search.first()
    if not applied:
        what, refusal = f"{request.subject} does not apply", search.refusal or Refusal("no term fits")
        if search.followed:
            what += f", even after `{'; '.join(cleanup.advice_commands(search.followed))}`"
        try:
            call.refuse(refusal, what)
        except CommandError as error:
            error.game = next((game for one, game in refused_in if one is refusal and search.followed), None)
            raise
    cleanup.tidy(runner)


@command(
    "crypto",
    CRYPTO,
    group=GROUP,
    see="5.2",
    example="crypto prf(f) k",
    fails="a mapped variable is used in a way that no oracle of the equivalence covers, or no term fits an oracle",
)
def _crypto(call: CommandCall, text: CryptoText) -> View | None:
    """Apply an equivalence, then clean up. Without arguments, list the equivalences.

    NAME is the name of an `equiv` statement, its number in that list, or a function or a probability that only
    this statement has. The variables are random variables of the game to start from, and a final dot allows no
    others. `*` applies it as often as it can; so does `**`, which cleans up only at the end.
    """
    if text.name is None:
        return EquivalencesView(call.game, listed(call), numbered=True)
    request, _ = checked_request(call, text, text.name)
    if not text.repeat:
        _apply_once(call, request)
        return None
    while Applications(call.runner, [request]).first():
        if text.repeat == "*":
            cleanup.tidy(call.runner)
    if text.repeat == "**":
        cleanup.tidy(call.runner)
    return None


@command(
    "move array",
    VARIABLE,
    optional(many(string("COLLISION"), ",")),
    group="Transforming",
    see="5.1.9",
    example="move array late",
    fails="the variable is not random, or is used before the next output; or a collision cannot be eliminated",
)
def _move_array(call: CommandCall, written: Token, collisions: list[Token] | None) -> None:
    """Draw a random variable only when it is first used, then clean up.

    Each COLLISION, `forall y: U; new x: T; M`, is a use that needs no value. By default these are equality tests.
    """
    variables = call.variables([written])
    for variable in variables:
        if variable not in call.game.randoms:
            call.fail(f"{variable} is not defined only by random choices", written)
        if variable.type is not variables[0].type:
            call.fail(f"{variables[0]} and {variable} have different types", written)
    texts = tuple(token.value for token in collisions or ())
    first, last = (collisions[0], collisions[-1]) if collisions else (written, written)
    with call.reading(Token("word", "", first.start, last.end)):
        delay = delayed_sampling(variables[0], texts, call.game, call.runner.settings)
    if isinstance(delay, Refusal):
        call.refuse(delay)
    choices = Choices(tuple((one, None) for one in variables), only_variables=True)
    _apply_once(call, Request(delay.equivalence, choices, generated=delay))
