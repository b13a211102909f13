"""From a file or a text to a checked model."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import violation
from cvrepl.calculus.names import Names, Supply
from cvrepl.calculus.queries import Query
from cvrepl.calculus.settings import Settings
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate.declarations import Reader, settings_of
from cvrepl.syntax.elaborate.goals import initial_games
from cvrepl.syntax.elaborate.macros import Expander, File, declared_names, written_names
from cvrepl.syntax.elaborate.queries import named_queries
from cvrepl.syntax.errors import InputError, InputWarning, Place
from cvrepl.syntax.imported import ImportedFiles
from cvrepl.syntax.parse import bundled, grammar_declarations, tree
from cvrepl.syntax.parse.elements import Text, parse_text
from cvrepl.syntax.parse.grammar import keywords
from cvrepl.syntax.source import Source, Span, clean, read_text

if TYPE_CHECKING:
    from cvrepl.syntax.elaborate.exports import Exports

_CHANNEL_SYNTAX = re.compile(r"\bchannel\s+\w|\bin\s*\(\s*[\w']+\s*(?:\[[^\]]*\]\s*)?,")


class ScriptCommand(NamedTuple):
    """A command of a `proof` block, without its comments and its semicolon."""

    text: str
    span: Span

    @property
    def place(self) -> Place:
        return self.span.place

    def place_of(self, start: int, end: int) -> Place:
        """The place of `text[start:end]`."""
        return self.span.source.place(self.span.start + start, self.span.start + end)


class Model(NamedTuple):
    """`other` is the second game of an equivalence. `script` is None without a `proof` block."""

    game: Game
    other: Game | None
    settings: Settings
    script: tuple[ScriptCommand, ...] | None
    warnings: tuple[InputWarning, ...]
    files: tuple[Path, ...]
    places: Mapping[object, Place]
    """Where each equation is written, and each special equivalence declared or its macro expanded."""
    revised: bool = False
    """Whether it expands a macro that is another one in the library `default-0.1`."""
    imports: tuple[Model, ...] = ()
    """The models that it imports itself. `files` has theirs too."""
    declared: Mapping[str, Span] = MappingProxyType({})
    """Where each global name is declared, which may be in an imported file."""
    exports: Exports | None = None
    """What it offers, if it has been read for an `import`."""
    named_queries: Mapping[str, tuple[Query, ...]] = MappingProxyType({})


class Stages:
    """The stages at which a text can be found wrong. This stops at the first error; an editor's goes on from each."""

    def salvage(self, text: Text, oracles: bool, error: InputError) -> tuple[File, tree.Main | tree.Equiv]:
        """What can be parsed of a `text` that has the syntax error `error`."""
        raise error

    def imported(self, node: tree.Import, files: ImportedFiles[Model]) -> Model | None:
        return files.model(node)

    def expand(self, files: list[File], expander: Expander) -> list[tree.Declaration]:
        return [declaration for file in files for declaration in expander.file(file)]

    def declare(self, declaration: tree.Declaration, reader: Reader) -> None:
        reader.read(declaration)

    def games(self, goal: tree.Main | tree.Equiv, reader: Reader, written: frozenset[str]) -> list[Game]:
        return initial_games(goal, reader, written)


def load_model(
    path: str | Path, *, libraries: Sequence[str] = (), front_end: str | None = None, defines: Sequence[str] = ()
) -> Model:
    """Read a model. `front_end` is "channels" or "oracles"; each of `defines` is NAME or NAME=VALUE, for m4."""
    model = read_model(read_text(Path(path)), str(path), libraries=libraries, front_end=front_end, defines=defines)
    return model._replace(files=(Path(path), *model.files))


def read_model(
    text: str,
    name: str = "model.cv",
    *,
    libraries: Sequence[str] = (),
    front_end: str | None = None,
    defines: Sequence[str] = (),
    reading: Stages | None = None,
) -> Model:
    """As `load_model`, for the text of a file called `name`."""
    if front_end not in (None, "channels", "oracles"):
        raise InputError(f"There is no front end called {front_end}. The front ends are channels and oracles.")

    def read_imported(text: str, name: str) -> Model:
        flag = front_end if name.lower().endswith(".pcv") else None  # any other file tells its own front end
        model = _read(text, name, libraries, flag, defines, Stages(), imported, is_lemma=True)
        return model._replace(files=(Path(name), *model.files))

    imported = ImportedFiles(name, read_imported)
    model = _read(text, name, libraries, front_end, defines, reading or Stages(), imported, is_lemma=False)
    return model._replace(files=tuple(dict.fromkeys([*model.files, *imported.paths])))


def _read(
    text: str,
    name: str,
    libraries: Sequence[str],
    front_end: str | None,
    defines: Sequence[str],
    reading: Stages,
    imported: ImportedFiles[Model],
    *,
    is_lemma: bool,
) -> Model:
    suffix = Path(name).suffix.lower()
    source, paths = _preprocess(Source(name, clean(text)), libraries, defines)
    oracles = front_end == "oracles" or (front_end is None and suffix == ".ocv")
    oracles, main, goal = _parse(source, oracles, reading, may_switch=front_end is None and not oracles)
    if is_lemma and not (isinstance(goal, tree.Equiv) and goal.name is not None):
        raise InputError(f"{name} is not a lemma: it must end with a query_equiv that has a name.")
    files = []
    chosen = [] if libraries else [bundled.DEFAULT]
    for library in libraries:
        path = _library_path(library, oracles)
        if builtin := _bundled_library(library, oracles):
            chosen.append(builtin)
            continue
        if not path.exists() and path.stem in bundled.LIBRARIES:
            advice = "leave -lib out" if path.stem == bundled.DEFAULT else f"write -lib {path.stem}"
            raise InputError(f"The library {path} does not exist. cvrepl has its own {path.stem} library: {advice}.")
        paths.append(path)
        contents = Text.of(Source(str(path), read_text(path)), keywords(oracles))
        files.append(File(contents, parse_text(grammar_declarations.library(oracles), contents)))
    if len(set(chosen)) > 1:
        raise InputError(f"The libraries {' and '.join(dict.fromkeys(chosen))} replace each other: give only one.")
    lemmas = {node: reading.imported(node, imported) for node in main.declarations if isinstance(node, tree.Import)}
    paths += [path for model in lemmas.values() if model is not None for path in model.files]
    model = _check([*files, main], goal, oracles, next(iter(chosen), None), reading, lemmas, is_lemma=is_lemma)
    return model._replace(files=tuple(dict.fromkeys(paths)))


def _library_files(libraries: Sequence[str]) -> list[Path]:
    """For either front end."""
    paths = dict.fromkeys(_library_path(library, oracles) for library in libraries for oracles in (False, True))
    return [path for path in paths if os.path.isfile(path)]


def _preprocess(source: Source, libraries: Sequence[str], defines: Sequence[str]) -> tuple[Source, list[Path]]:
    path = Path(source.name)
    if path.suffix.lower() != ".pcv" and not defines:
        return source, []
    from cvrepl.syntax.parse import m4

    return m4.preprocess(source, defines, path.parent, [library.parent for library in _library_files(libraries)])


def other_files(path: Path, libraries: Sequence[str], defines: Sequence[str]) -> list[Path]:
    """The libraries and the m4 includes of a model, found without parsing it."""
    text = read_text(path) if os.path.isfile(path) else ""  # a pipe can be read only once
    return [*_library_files(libraries), *_preprocess(Source(str(path), text), libraries, defines)[1]]


def _bundled_library(library: str, oracles: bool) -> str | None:
    """The bundled library that `-lib library` asks for, unless there is a file of that name."""
    name = bundled.library_called(library)
    return None if name is None or _library_path(library, oracles).is_file() else name


def _library_path(library: str, oracles: bool) -> Path:
    has_suffix = Path(library).suffix.lower() in (".cvl", ".ocvl")
    return Path(library if has_suffix else library + (".ocvl" if oracles else ".cvl"))


def _parse(
    source: Source, oracles: bool, reading: Stages, *, may_switch: bool
) -> tuple[bool, File, tree.Main | tree.Equiv]:
    """With `may_switch`, a text that has oracles and no channel is read with the oracles front end."""
    text = Text.of(source, keywords(oracles))
    text.check_length()
    try:
        declarations, goal = parse_text(grammar_declarations.model(oracles), text)
    except InputError as error:
        if may_switch and not _CHANNEL_SYNTAX.search(text) and re.search(r":=|\brun\b", text):
            return _parse(source, True, reading, may_switch=False)
        return oracles, *reading.salvage(text, oracles, error)
    return oracles, File(text, declarations), goal


def _check(
    files: list[File],
    goal: tree.Main | tree.Equiv,
    oracles: bool,
    library: str | None,
    reading: Stages,
    lemmas: Mapping[tree.Import, Model | None],
    *,
    is_lemma: bool,
) -> Model:
    limits.allow_deep_recursion()
    offered = {node: model.exports for node, model in lemmas.items() if model and model.exports}
    written = written_names(files).union(*[one.written for one in offered.values()])
    expander = Expander(written, oracles, library)
    expander.imported = {node: one.expander for node, one in offered.items()}
    declarations = reading.expand(files, expander)
    symbols = frozenset([name.name for declaration in declarations for name in declared_names(declaration)])
    reader = Reader(oracles, Supply(Names(issued=symbols)), settings_of(declarations))
    reader.first_edition = library == bundled.FORMER
    if lemmas:
        from cvrepl.syntax.elaborate.imports import add_import

        reader.imports = {x: partial(add_import, x, offered.get(x), reader, symbols, written) for x in lemmas}
    for declaration in declarations:
        reading.declare(declaration, reader)
    games = reading.games(goal, reader, written)
    for game in games:
        if broken := violation(game):
            raise goal.span.error(f"This game is ill-formed: {broken}.")
    script = reader.proof and tuple([ScriptCommand(command.name, command.span) for command in reader.proof.commands])
    imports = tuple([model for model in lemmas.values() if model is not None])
    offers = None
    if is_lemma and isinstance(goal, tree.Equiv):
        from cvrepl.syntax.elaborate.exports import exports

        offers = exports(goal, games, reader, expander)
    return Model(
        games[0],
        games[1] if len(games) > 1 else None,
        reader.settings,
        script,
        tuple(reader.warnings),
        (),
        reader.places,
        expander.revised,
        imports,
        {name: origin.spans[-1] for name, origin in reader.origins.items() if isinstance(name, str)},
        offers,
        named_queries(reader.queries, games[0].queries),
    )
