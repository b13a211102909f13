"""One run of a command: what its handler works with."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NoReturn, TypeAlias, TypeVar

from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, locate
from cvrepl.calculus.settings import CollElim
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.symbols import PROCESS, Type
from cvrepl.calculus.terms import Variable
from cvrepl.kernel.rules import Rule
from cvrepl.kernel.tree import BrokenInvariant
from cvrepl.session import regex
from cvrepl.session.arguments import CollElimText
from cvrepl.session.designators import Designator, Layout
from cvrepl.session.history import Standing
from cvrepl.session.registry import did_you_mean
from cvrepl.session.renumbering import renumbered
from cvrepl.session.tokens import CommandError, CommandText, Token
from cvrepl.session.views import Write
from cvrepl.strategy.cleanup import advice_commands
from cvrepl.strategy.runner import Applied, Progress, Runner, Warned, Watcher
from cvrepl.syntax.errors import InputError, InputWarning
from cvrepl.syntax.print.printer import show_reason, show_term

if TYPE_CHECKING:
    from cvrepl.session.session import Session

Origin: TypeAlias = Literal["typed", "script", "log"]
"""Who gave a command: the user, the model's `proof { }` block, or a log."""
Ending: TypeAlias = Literal["quit", "interactive"]

_S = TypeVar("_S")
_FILE_NAME = re.compile(r"[0-9A-Za-z%+=@_~-][0-9A-Za-z%+.=@_~-]*")


class CommandCall:
    """The handler changes `runner`, `tags` and `rewound`; the session keeps them unless it raises an exception."""

    def __init__(
        self, session: Session, source: CommandText, origin: Origin, runner: Runner, before: Standing | None = None
    ) -> None:
        self.session = session
        self.source = source
        self.origin = origin
        self.runner = runner
        self.before = before or session.state
        self.tags = self.before.tags
        self.rewound = self.before.rewound
        self.text = source.text
        """What the history records."""
        self.occurrences: dict[Designator, int] = {}
        self.writes: list[Write] = []
        self.ending: Ending | None = None
        self.forgets = False
        """Whether the old games are to be freed once the command is in the history."""

    @property
    def game(self) -> Game:
        return self.runner.game

    @property
    def state(self) -> Standing:
        """The state that the command has reached; `before` itself if it has changed nothing."""
        before, runner = self.before, self.runner
        if runner.proof.roots is not before.proof.roots:
            raise BrokenInvariant("the command gave a proof of another model")
        if (runner.proof, runner.settings, self.tags) == (before.proof, before.settings, before.tags):
            return (
                before
                if self.rewound is before.rewound
                else Standing(before.proof, before.settings, self.tags, self.rewound)
            )
        moved = self.rewound is before.rewound and runner.proof.proved_queries != before.proof.proved_queries
        return Standing(runner.proof, runner.settings, self.tags, None if moved else self.rewound)

    def fail(self, message: str, at: Token | Designator | None = None, refusal: Refusal | None = None) -> NoReturn:
        place = self.source.place if at is None else self.source.place_of(at.start, at.end)
        raise CommandError(message, place, refusal)

    def refuse(self, refusal: Refusal, what: str = "") -> NoReturn:
        message = f"{what}{': ' if what else ''}{show_reason(refusal.reason)}"
        if refusal.occurrence is not None and not re.search(rf"\b{refusal.occurrence}\b", message):
            message += f" (at occurrence {refusal.occurrence})"
        plan = next((plan for plan in refusal.advice if plan), None)
        if plan is not None and not self.runner.settings.auto_advice:
            message += f"; try first: {'; '.join(advice_commands(plan))}"
        self.fail(message, refusal=refusal)

    def insist(self, applied: Applied) -> None:
        """Fail if the transformation was refused."""
        if applied.refusal is not None:
            self.refuse(applied.refusal)

    def prefer(self, applied: Applied) -> None:
        """The same, for a refusal that a script goes on from, as it does in CryptoVerif."""
        if self.origin == "typed" and not applied.changed:
            self.insist(applied)

    def apply(self, rule: Rule) -> None:
        self.insist(self.runner.apply(rule))

    @contextmanager
    def watching(self, watcher: Watcher) -> Iterator[None]:
        """Tell `watcher` too of the progress."""
        tell = self.runner.tell

        def both(event: Progress) -> None:
            tell(event)
            watcher(event)

        self.runner.tell = both
        try:
            yield
        finally:
            self.runner.tell = tell

    @contextmanager
    def reading(self, token: Token) -> Iterator[None]:
        """Place the errors that are found inside the string `token`."""
        try:
            yield
        except CommandError:
            raise
        except InputError as error:
            inner, start, end = error.place, token.start, token.end
            written = self.source.text[start + 1 : end - 1]
            if inner is not None and token.kind == "string" and written == token.value:
                lines = written.split("\n")
                if inner.line <= inner.end_line <= len(lines):
                    start, end = (
                        token.start + 1 + sum(len(line) + 1 for line in lines[: row - 1]) + column
                        for row, column in ((inner.line, inner.start), (inner.end_line, inner.end))
                    )
            raise CommandError(error.message, self.source.place_of(start, min(end, token.end))) from None

    def variables(self, tokens: Sequence[Token]) -> tuple[Variable, ...]:
        """The variables of the game that `tokens` name. A string may be a regular expression."""
        known = self.game.variables
        result: dict[Variable, None] = {}
        for token in tokens:
            names = self._named(token)
            if token.kind == "string":
                try:
                    pattern = regex.compile_str(token.value)
                except ValueError as error:
                    self.fail(f"bad regular expression: {error}", token)
                names += filter(pattern.fullmatch, known)
            if not names:
                self.fail(f"the game has no variable {token.value}{did_you_mean(token.value, list(known))}", token)
            result.update(dict.fromkeys(known[name] for name in names))
        return tuple(result)

    def _named(self, token: Token) -> list[str]:
        """The variable whose name is `token`, if there is one."""
        name = None
        if self.origin != "typed" and token.kind != "string":
            name = renumbered(token.value, self.source.text, self.game)
        if name is None:
            return [token.value] if token.value in self.game.variables else []
        message = f"{token.value} is read as {name}: this proof has drawn fewer such names than the script expects"
        self.runner.tell(Warned(InputWarning(message, self.source.place_of(token.start, token.end))))
        return [name]

    def symbol(self, token: Token, kind: type[_S], what: str) -> _S:
        """The global symbol of the class `kind` that `token` names."""
        symbols = self.game.declarations.symbols
        found = symbols.get(token.value)
        if not isinstance(found, kind):
            alike = [name for name, symbol in symbols.items() if isinstance(symbol, kind)]
            self.fail(f"{token.value} is not {what}{did_you_mean(token.value, alike)}", token)
        return found

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.before.proof.game)

    def point(self, designator: Designator) -> Point:
        """The point that `designator` finds in the game from before the command."""
        try:
            occurrence = self._layout.resolve(designator.form)
        except ValueError as error:
            self.fail(str(error), designator)
        process = self._layout.game.process
        point = locate(process, occurrence)
        if point is None:
            self.fail(f"the game has no occurrence {occurrence}: they go from 1 to {process.size}", designator)
        self.occurrences[designator] = occurrence
        return point

    def occurrence(self, designator: Designator) -> int:
        return self.point(designator).occurrence

    @contextmanager
    def dispensable(self) -> Iterator[None]:
        """Around a part that no proof depends on. If it fails, a script gets only a warning, as in CryptoVerif."""
        try:
            yield
        except CommandError as error:
            if self.origin == "typed" or error.place is None:
                raise
            self.runner.tell(Warned(InputWarning(error.message, error.place)))

    def coll_elim(self, written: CollElimText) -> CollElim:
        variables: list[Variable] = []
        types, terms = [], []
        for token in written.variables:
            with self.dispensable():
                variables += self.variables([token])
        for token in written.types:
            with self.dispensable():
                types.append(self.symbol(token, Type, "a type"))
        for designator in written.terms:
            with self.dispensable():
                point = self.point(designator)
                if point.node.type is PROCESS:
                    self.fail(f"occurrence {point.occurrence} is a process, not a term", designator)
                terms.append(point.node)
        return CollElim(tuple(variables), tuple(types), tuple(terms), tuple(map(show_term, terms)))

    def output_file(self, token: Token) -> Path:
        """The file that an `out_` command may write: one directly inside the output folder, and no input."""
        if not _FILE_NAME.fullmatch(token.value):
            self.fail(
                f"the file name {token.value} is not allowed: it may have letters, digits and %+-.=@_~, "
                "and may not start with a dot",
                token,
            )
        path = self.session.options.output / token.value
        if os.path.islink(path):
            self.fail(f"{path} is a symbolic link, which could lead out of the output folder", token)
        if os.path.exists(path) and not os.path.isfile(path):
            self.fail(f"{path} is not a plain file, so writing to it is not allowed", token)
        return self.no_input(path, token)

    def no_input(self, path: Path, token: Token) -> Path:
        if self.session.is_input(path):
            self.fail(f"{path} is an input file, so it may not be overwritten", token)
        return path
