"""One reading of one version of a file: a model, a library or a log."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from cvrepl.lsp.reading.names import NameIndex, Resolver
from cvrepl.lsp.reading.positions import Files, Shift, Stretch, TextMap
from cvrepl.lsp.reading.recovery import UNDEFINED, Recovery
from cvrepl.lsp.reading.script import PlacedCommand, add_mentions, read_command
from cvrepl.lsp.reading.symbols import Symbol
from cvrepl.session import log
from cvrepl.session.options import Options
from cvrepl.session.registry import commands
from cvrepl.session.tokens import CommandText, split
from cvrepl.syntax.errors import InputError, InputWarning, Place
from cvrepl.syntax.load import Model, read_model
from cvrepl.syntax.parse import bundled, tree
from cvrepl.syntax.parse.elements import NAME
from cvrepl.syntax.source import STRING, Patchwork, Source, blank_comments, read_text, unsaved

LIBRARY_SUFFIXES = {".cvl": "channels", ".ocvl": "oracles"}
_PIECE = re.compile(rf'{STRING}|[^\s"]+', re.DOTALL)
_UNUSED = " This definition is never used, so the model is still accepted."


class Problem(NamedTuple):
    stretch: Stretch
    message: str
    is_error: bool = True
    notes: tuple[tuple[str, Stretch], ...] = ()


class Analysis:
    """`model` is None if there is nothing to prove: the file is a library, or has an error outside its commands.

    `model_file` and `options` differ from what was given only for a log.
    """

    def __init__(self, file: str, files: Files, options: Options, *, read: bool = True) -> None:
        self.file = self.model_file = file
        self.files = files
        self.options = options
        self.is_log = Path(file).suffix.lower() == log.SUFFIX
        self.is_library = Path(file).suffix.lower() in LIBRARY_SUFFIXES
        self.recovery = Recovery()
        self.model: Model | None = None
        self.problems: list[Problem] = []
        self.commands: list[PlacedCommand] = []
        self.block: Stretch | None = None
        """The `proof { }` block."""
        self.anchor = Stretch(file, 0, len(self.map.lines[0]))
        """Where to show what has no place of its own in the file."""
        self._header = ""
        self.earlier: Analysis | None = None
        """The last version that parsed, if this one does not."""
        # The templates of the bundled library are not plain text.
        if read and file not in map(files.real, map(str, bundled.library_files())):
            with unsaved(files.unsaved):
                (self._read_log if self.is_log else self._read_model)()
        for written in self.commands:
            if written.error is not None:
                self._report(written.error)
        self.problems.sort()

    @staticmethod
    def empty(file: str, files: Files) -> Analysis:
        return Analysis(file, files, Options(), read=False)

    @property
    def map(self) -> TextMap:
        return self.files[self.file]

    @property
    def parsed(self) -> bool:
        return self.recovery.goal is not None and not self.recovery.unparsed

    def _read_log(self) -> None:
        try:
            read, lines = log.read_header(Path(self.file))
        except InputError as error:
            return self._report(error)
        self.model_file, self.options = self.files.real(str(read.model)), read.options
        named = re.search(r"(?m)^[ \t]*model\b.*", self.map.text)
        self.anchor = Stretch(self.file, *named.span()) if named else self.anchor
        self._read_model()
        self._header = self.map.text[: self.files.of_place(lines[0].place).start] if lines else self.map.text
        for line in lines:
            try:
                self.commands += [read_command(source, self.files) for source in split(line)]
            except InputError as error:
                self.commands.append(PlacedCommand(line, self.files.of_place(line.place), None, error))

    def _read_model(self) -> None:
        recovery, options = self.recovery, self.options
        libraries, front_end, defines = options.libraries, options.front_end, options.defines
        try:
            text = read_text(Path(self.model_file))
            if self.is_library:
                # It sees the libraries before it, and is read as the start of a model that does nothing.
                stems = [os.path.splitext(self.files.real(name))[0] for name in libraries]
                own = os.path.splitext(self.file)[0]
                libraries, defines = libraries[: stems.index(own)] if own in stems else libraries, ()
                text, front_end = f"{text}\nprocess 0", front_end or LIBRARY_SUFFIXES[Path(self.file).suffix.lower()]
            model = read_model(
                text, self.model_file, libraries=libraries, front_end=front_end, defines=defines, reading=recovery
            )
        except InputError as error:
            recovery.add(error)
        else:
            self.model = None if recovery.errors or self.is_library else model
            for warning in model.warnings:
                self._report(warning)
        for failure in recovery.errors:
            self._report(failure)
        if not self.is_log:
            for doubt in recovery.doubts:
                if doubt.place is not None and self.files.real(doubt.place.file) == self.file:
                    self._report(InputWarning(doubt.message + _UNUSED, doubt.place))
            self._read_block()

    def _read_block(self) -> None:
        if self._proof is not None:
            self.block = self.here(self.files.of_span(self._proof.span.outermost))
            for word in self._proof.commands:
                source = CommandText(word.span.source.code, word.span.source.place).slice(
                    word.span.start, word.span.end
                )
                written = read_command(source.slice(0, len(word.name)), self.files)
                self.commands.append(written._replace(stretch=self.here(written.stretch)))

    @cached_property
    def _proof(self) -> tree.Proof | None:
        return next((one for one in self.recovery.declarations if isinstance(one, tree.Proof)), None)

    def here(self, stretch: Stretch) -> Stretch:
        """`stretch` if it is in this file, else where this file names that one."""
        if stretch.file == self.file:
            return stretch
        name = os.path.basename(stretch.file)
        start = self.map.text.find(name)
        return self.anchor if start < 0 else Stretch(self.file, start, start + len(name))

    def problem(self, message: str, place: Place | None, notes: tuple[tuple[str, Place], ...] = ()) -> Problem:
        """An error in another file is shown at the `expand`, the `include` or the `import` that leads to it."""
        if place is None:
            return Problem(self.anchor, message)
        chain = [(text, self.files.of_place(at)) for text, at in (("The error is here.", place), *notes)]
        shown = next((stretch for _, stretch in chain if stretch.file == self.file), None) or self.here(chain[-1][1])
        if chain[0][1].file != self.file:
            undefined = UNDEFINED.match(message)
            if undefined and (argument := re.search(rf"[(,]\s*({undefined[1]})\s*[,)]", self.files.text_of(shown))):
                shown = Stretch(self.file, shown.start + argument.start(1), shown.start + argument.end(1))
            message += f" (In {os.path.basename(place.file)}, line {place.line}.)"
        return Problem(shown, message, notes=tuple(note for note in chain if note[1] != shown))

    def _report(self, found: InputError | InputWarning) -> None:
        problem = self.problem(found.message, found.place, getattr(found, "notes", ()))
        self.problems.append(problem._replace(is_error=isinstance(found, InputError)))

    @property
    def scripted(self) -> bool:
        return self.is_log or self.block is not None

    @cached_property
    def key(self) -> str:
        """A digest of all that the games depend on, but for the commands. Comments and layout do not count."""
        parts = [self.model_file, repr(self.options), repr(self.scripted), self._header.strip()]
        for file in self.recovery.files:
            code = str(file.text)
            if self._proof is not None and self._proof.span.source is file.text.source and not self._proof.span.via:
                code = code[: self._proof.span.start] + code[self._proof.span.end :]
            parts += _PIECE.findall(code)
        # A log has the digest of its model's whole text.
        read = {self.files.real(file.text.source.name) for file in self.recovery.files if not self.is_log}
        parts += [self.files[file].text for file in self.inputs if file not in read]
        return sha256(" ".join(parts).encode(errors="replace")).hexdigest()

    @cached_property
    def inputs(self) -> list[str]:
        """The real paths of the files that make up the model."""
        others = () if self.model is None else self.model.files
        return list(dict.fromkeys([self.model_file, *(self.files.real(str(path)) for path in others)]))

    @cached_property
    def index(self) -> NameIndex:
        index = Resolver(self.recovery, self.files, self.options, {self.model_file: NameIndex()}).run()
        for written in self.commands:
            add_mentions(written, index, self.files)
        return index

    @cached_property
    def goal(self) -> Stretch:
        """The keyword that starts the main process."""
        goal = self.recovery.goal
        found = self.anchor if goal is None else self.here(self.files.of_span(goal.span))
        word = re.match(r"\w*", self.files.text_of(found))
        return found._replace(end=found.start + word.end()) if word and found != self.anchor else found

    def query_stretches(self) -> Iterator[Stretch]:
        """Where each query of the model is stated; the first of a declaration takes in its keyword."""
        for declaration in self.recovery.declarations:
            for query in declaration.queries if isinstance(declaration, tree.Queries) else ():
                span = query.span
                if isinstance(declaration, tree.Queries) and query is declaration.queries[0]:
                    same_line = "\n" not in span.source.text[declaration.span.start : span.start]
                    span = (
                        span._replace(start=declaration.span.start)
                        if same_line or query is declaration.queries[-1]
                        else span
                    )
                yield self.anchor if self.is_log else self.here(self.files.of_span(span.outermost))

    def commands_before(self, offset: int) -> int:
        """How many commands come before the one at `offset`. The rest of a command's last line belongs to it.

        Outside the script, that is none above it and all below it.
        """
        row = self.map.row(offset)
        count = sum(one.stretch.end < offset for one in self.commands)
        if count and self.map.row(self.commands[count - 1].stretch.end) == row:
            on_next = count < len(self.commands) and self.commands[count].stretch.start <= offset
            past_block = self.block is not None and offset >= self.block.end - 1
            count -= not (on_next or past_block)
        return count

    def is_unparsed(self, offset: int) -> bool:
        """Whether `offset` is in code that the index has not seen, for a syntax error."""
        if self.recovery.goal is None:
            return not self.is_log
        unparsed = map(self.files.of_span, self.recovery.unparsed)
        return any(one.file == self.file and one.touches(offset) for one in unparsed)

    @cached_property
    def code(self) -> str:
        """The text without its comments, or as it is if one is not closed."""
        try:
            return blank_comments(Source(self.file, self.map.text))
        except InputError:
            return self.map.text

    def hidden_by_m4(self, symbol: Symbol) -> list[Stretch]:
        """The uses of `symbol` in the branches that m4 leaves out, if its name can mean nothing else."""
        seen = self.index.mentions
        alone = all(one.symbol is symbol for one in seen.values() if one.symbol.name == symbol.name)
        if self.is_log or not alone or not any(isinstance(one.text.source, Patchwork) for one in self.recovery.files):
            return []
        words = (Stretch(self.file, *one.span()) for one in re.finditer(NAME, self.code))
        # m4 closes a quotation with the prime that a name may end in.
        named = (
            one._replace(end=one.start + len(symbol.name))
            for one in words
            if self.files.text_of(one) in (symbol.name, f"{symbol.name}'")
        )
        primed = self.index.named(f"{symbol.name}'") is not None
        in_script = self.block.touches if self.block else lambda _: False
        return [
            one
            for one in named
            if not in_script(one.start) and not (primed and self.code[one.end : one.end + 1] == "'")
        ]

    def file_named_at(self, offset: int) -> str | None:
        """The model, the include or the import whose name is on the line of `offset`."""
        line = self.map.lines[self.map.row(offset)]
        return next((file for file in self.inputs if file != self.file and os.path.basename(file) in line), None)

    def shift_from(self, earlier: Analysis) -> Shift:
        return Shift(earlier.map.text, self.map.text)


def warm_up() -> None:
    """Build the grammars and load the commands while the client is starting."""
    commands()
    for name, process in (
        ("model.cv", "channel c. process in(c, ()); out(c, ())"),
        ("model.ocv", "process O() := yield"),
    ):
        read_model(f"type k [fixed]. proba P. expand PRF(k, k, k, f, P). {process}", name)
