"""Reads a model to its end whatever is wrong in it, and lists the errors.

Whether a model is right is decided by the ordinary reader, whose error is always in the list.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from cvrepl.calculus.game import Game
from cvrepl.calculus.terms import Variable
from cvrepl.lsp.reading.lenient import Findings, check_definition, check_process
from cvrepl.lsp.reading.positions import Files
from cvrepl.lsp.reading.repairs import later_errors
from cvrepl.session.options import Options
from cvrepl.syntax.elaborate.arrays import Arrays
from cvrepl.syntax.elaborate.declarations import Reader, settings_of
from cvrepl.syntax.elaborate.environment import Inlined
from cvrepl.syntax.elaborate.macros import Expander, File, declared_names
from cvrepl.syntax.elaborate.queries import queries
from cvrepl.syntax.errors import InputError, Place
from cvrepl.syntax.imported import SUFFIXES, ImportedFiles
from cvrepl.syntax.load import Model, Stages, read_model
from cvrepl.syntax.parse import grammar_declarations, tree
from cvrepl.syntax.parse.elements import NAME, Build, Choice, Text, parse_text
from cvrepl.syntax.source import STRING, Span, unsaved

MOST_ERRORS = 100
UNDEFINED = re.compile(rf"(?:The macro )?({NAME}) is not defined( in the process)?")
_MARK = re.compile(rf"{STRING}|[{{}}]|(?P<word>{NAME})", re.DOTALL)
_ALSO_IN_PROCESSES = ("let", "event")
_NEEDS_NO_CONTEXT = re.compile(r"This (expression|pattern) has type| takes [0-9]|Expected a (function|type)\.")


def _outermost(error: InputError) -> Place | None:
    return error.notes[-1][1] if error.notes else error.place


def _next_part(text: Text, start: int, keywords: frozenset[str]) -> int:
    """Where the declaration after the broken one at `start` seems to begin."""
    depth, in_macro = 0, text.token(start)[1] == "def"
    for mark in _MARK.finditer(text, start + 1):
        depth += (mark[0] == "{") - (mark[0] == "}")
        if mark["word"] in keywords and (depth <= 0 or not in_macro or mark[0] in ("def", "process")):
            before = text[max(start, mark.start() - 2000) : mark.start()]
            starts_line = not before.rpartition("\n")[2].strip() and mark[0] not in _ALSO_IN_PROCESSES
            if starts_line or before.rstrip().endswith((".", "}")):
                return mark.start()
    return len(text)


class Recovery(Stages):
    """Keeps what was read: the `files`, their `declarations` with the macros expanded, and the `goal`."""

    def __init__(self) -> None:
        self.errors: list[InputError] = []
        self.doubts: list[InputError] = []
        """The errors in definitions that are never used, which the ordinary reader does not look at."""
        self.unparsed: list[Span] = []
        self.files: list[File] = []
        self.declarations: list[tree.Declaration] = []
        self.goal: tree.Main | tree.Equiv | None = None
        self.oracles = False
        self.findings = Findings()
        self._lost: set[str] = set()
        """The names that a broken declaration may have been meant to declare."""
        self._lost_import = False

    def _follows(self, error: InputError) -> bool:
        """Whether `error` repeats an earlier one, or may come of it. One `expand` gets one error."""
        undefined = UNDEFINED.match(error.message)
        if undefined and (undefined[1] in self._lost or self._lost_import):
            return True
        if undefined and undefined[2] and self.errors:  # its definition may be in a part that was not reached
            return sum(re.findall(NAME, file.text).count(undefined[1]) for file in self.files) > 1
        return any(_outermost(one) == _outermost(error) for one in (*self.errors, *self.doubts))

    def add(self, error: InputError) -> None:
        if len(self.errors) < MOST_ERRORS and not self._follows(error):
            self.errors.append(error)

    @contextmanager
    def _attempt(self, names: Callable[[], list[str]] = list) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)
            self._lost.update(names())

    def salvage(self, text: Text, oracles: bool, error: InputError) -> tuple[File, tree.Main | tree.Equiv]:
        self.add(error)
        parts = grammar_declarations.parts(oracles)
        part = Build(lambda span, node: (span.end, node), Choice('a declaration or "process"', parts))
        declarations = []
        goal: tree.Main | tree.Equiv = tree.Main(text.span(len(text)), tree.Stop(text.span(len(text)), True))
        position, text.tokens = len(text) - len(text.lstrip()), 0
        while position < len(text) and len(self.errors) < MOST_ERRORS:
            is_goal, text.depth = text.token(position)[1] in ("process", "equivalence", "query_equiv"), 0
            try:
                end, node = parse_text(part, text, position, whole=is_goal)
            except InputError as another:
                self.add(another)
                end = len(text) if is_goal else _next_part(text, position, frozenset(key.split()[-1] for key in parts))
                if is_goal or text.token(position)[1] in ("let", "letfun"):
                    for later in later_errors(text, end, partial(parse_text, part, start=position, whole=is_goal)):
                        self.add(later)
                self.unparsed.append(text.span(position, end))
                self._lost.update(re.findall(NAME, text[position:end]))
            else:
                if is_goal:
                    goal = node
                else:
                    declarations.append(node)
            position = end
        return File(text, tuple(declarations)), goal

    def imported(self, node: tree.Import, files: ImportedFiles[Model]) -> Model | None:
        with self._attempt():
            return super().imported(node, files)
        self._lost_import = True
        return None

    def expand(self, files: list[File], expander: Expander) -> list[tree.Declaration]:
        self.files, self.oracles = files, expander.oracles
        for file in files:
            for written in file.declarations:
                arguments = [one.name for one in written.args] if isinstance(written, tree.Expand) else []
                with self._attempt(arguments.copy):
                    for declaration in expander.file(file._replace(declarations=(written,))):
                        settings_of([declaration])
                        self.declarations.append(declaration)
        return self.declarations

    def declare(self, declaration: tree.Declaration, reader: Reader) -> None:
        known = len(self.errors)
        with self._attempt(lambda: [name.name for name in declared_names(declaration)]):
            reader.read(declaration)
        self._lost_import |= isinstance(declaration, tree.Import) and len(self.errors) > known

    def games(self, goal: tree.Main | tree.Equiv, reader: Reader, written: frozenset[str]) -> list[Game]:
        self.goal, supply = goal, reader.supply.fork()
        try:
            return super().games(goal, reader, written)
        except InputError as error:
            self.add(error)
            if "limit" in error.message:
                raise
            reader.supply = supply.fork()
            self._check_rest(goal, reader, self.add)
            raise
        finally:
            if not any("limit" in one.message for one in self.errors):
                reader.supply = supply
                self._learn_types(goal, reader)

    def _check_rest(self, goal: tree.Main | tree.Equiv, reader: Reader, report: Callable[[InputError], None]) -> Arrays:
        arrays: Arrays = {}
        for side in filter(None, (goal.first, goal.second)) if isinstance(goal, tree.Main) else ():
            arrays = check_process(side, reader, self.findings, report)
        # A query on a variable whose definition is wrong has nothing to add to that error.
        known = {name: one for name, one in arrays.items() if not isinstance(one, Variable) or one.type.name != "any"}
        self._lost.update(arrays.keys() - known.keys())
        for declaration in reader.queries:
            for query in declaration.queries:
                try:
                    queries(declaration._replace(queries=(query,)), reader.environment, known, reader.settings)
                except InputError as error:
                    report(error)
        return arrays

    def _learn_types(self, goal: tree.Main | tree.Equiv, reader: Reader) -> None:
        """Go through the process for the types of its variables, then through the definitions that it does not use."""
        if not self.findings.types:
            self._check_rest(goal, reader, lambda _: None)
        for symbol in list(reader.environment.symbols.values()):
            unused = isinstance(symbol, Inlined) and symbol not in self.findings.called
            if unused and isinstance(symbol, Inlined) and symbol.written.span.via is None:
                with suppress(InputError):
                    check_definition(symbol, reader, self.findings, self._doubt)

    def _doubt(self, error: InputError) -> None:
        if _NEEDS_NO_CONTEXT.search(error.message) and not self._follows(error):
            self.doubts.append(error)


class _Skim(Recovery):
    """Checks nothing, so it builds no term and may run in any thread."""

    def imported(self, node: tree.Import, files: ImportedFiles[Model]) -> Model | None:
        return None

    def declare(self, declaration: tree.Declaration, reader: Reader) -> None:
        pass

    def games(self, goal: tree.Main | tree.Equiv, reader: Reader, written: frozenset[str]) -> list[Game]:
        self.goal = goal
        raise InputError("no game is wanted")


def skimmed(file: str, files: Files, options: Options) -> Recovery:
    """The syntax trees of an imported model."""
    skim = _Skim()
    if file.lower().endswith(SUFFIXES):
        with suppress(InputError), unsaved(files.unsaved):
            read_model(files[file].text, file, libraries=options.libraries, defines=options.defines, reading=skim)
    return skim
