"""Logs: the commands of a proof as plain text, from which it can be checked again."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cvrepl.session import outputs
from cvrepl.session.options import Options
from cvrepl.session.registry import Parsed, parse_line
from cvrepl.session.session import Outcome, Session
from cvrepl.session.tokens import CommandError, CommandText, Meaning, TokenReader, quoted
from cvrepl.strategy.runner import Watcher, ignore
from cvrepl.syntax.errors import InputError, InputWarning, Place
from cvrepl.syntax.parse.bundled import DEFAULT, library_called
from cvrepl.syntax.source import Source, clean, read_text, read_verbatim

VERSION = 1
SUFFIX = ".cvlog"
EDITION = "2"
"""That of the default library and of the clean-up. A log of the first edition names none."""


class Log(NamedTuple):
    """A log as it is read. Nothing in it is trusted: `digest` only tells whether the model has been edited."""

    path: Path
    model: Path
    digest: str
    digest_place: Place
    options: Options
    commands: list[Parsed]
    names_edition: bool = False
    flags_place: Place | None = None

    def open(self, options: Options | None = None, watcher: Watcher = ignore) -> Session:
        """A session on the log's model, not yet started. The flags of the log replace those in `options`."""
        given = options or Options()
        flags = self.options._replace(output=given.output, max_game_size=given.max_game_size, from_log=True)
        try:
            session = Session.open(self.model, flags, watcher)
        except InputError as error:
            error.place = error.place or self.flags_place  # such as a library that cannot be read
            raise
        if not self.names_edition:
            session = session.with_former_library() or session
        session.inputs.append(self.path)
        return session

    def warnings(self, session: Session) -> list[InputWarning]:
        if session.digest == self.digest:
            return []
        return [InputWarning(f"the model {self.model} has changed since this log was saved", self.digest_place)]

    def replay(self, session: Session, until: int | None = None) -> Iterator[Outcome]:
        """Start `session`, and run the first `until` commands, or all of them."""
        outcome = session.start()
        yield outcome
        if not outcome.stopped:
            yield from session.run_all(self.commands[:until], "log")


def _relative(target: Path | str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(os.path.realpath(target), os.path.realpath(folder))).as_posix()
    except ValueError:  # on another drive
        return Path(target).resolve().as_posix()


def log_text(session: Session, path: Path, more: Sequence[str] = ()) -> str:
    """The log, to be kept at `path`, of the commands that lead to the current state, then of `more`."""
    model, options = session.path, session.options
    if model is None:
        raise CommandError("no model file is loaded, so there is no log to write")
    flags = []
    for library in options.libraries:
        relative = _relative(library, path.parent)
        is_bundled = library_called(library) and not _is_beside(library, Path())
        flags += ["-lib", quoted(library if is_bundled else f"./{relative}" if library_called(relative) else relative)]
    flags += ["-edition", quoted(EDITION)]
    flags += [] if options.front_end is None else ["-in", quoted(options.front_end)]
    flags += [word for definition in options.defines for word in ("-D", quoted(definition))]
    header = [
        f"cvlog {VERSION}",
        f"model {quoted(_relative(model, path.parent))}",
        f"sha256 {quoted(session.digest)}",
        " ".join(["flags", *flags]),
    ]
    return "\n".join([*header, "", *(entry.wording.logged for entry in session.entry.path()[1:]), *more, ""])


def proof_block(session: Session) -> str:
    """The commands that lead to the current state, as a model's `proof { }` block."""
    commands = [entry.wording.exported for entry in session.entry.path()[1:]] or ["quit"]
    return "proof {\n" + ";\n".join(f"  {command}" for command in commands) + "\n}"


def _is_log(path: Path) -> bool:
    try:
        return os.path.isfile(path) and re.match(r"(?:\s*#.*\n)*\s*cvlog\s", read_text(path)) is not None
    except InputError:
        return False


def kept_from_saving(session: Session, path: Path) -> Sequence[Path]:
    """The inputs that a log at `path` may not replace. It may replace the log that the session came from."""
    return session.model.files if _is_log(path) else session.inputs


def save(session: Session, path: Path, more: Sequence[str] = ()) -> None:
    outputs.write(path, log_text(session, path, more), kept_from_saving(session, path))


def _cleaned(text: str) -> str:
    """The lines that name files stay as they are: to compose an accent or replace a space would name another file."""
    lines = re.split(r"\r\r?\n|[\r\n]", text)
    return "\n".join(line if line.startswith(("model ", "flags ")) else clean(line) for line in lines)


def _lines(source: Source) -> Iterator[CommandText]:
    whole, start = CommandText(source.text, source.place), 0
    for line in source.text.split("\n"):
        if line.strip() and not line.lstrip().startswith("#"):
            yield whole.slice(start, start + len(line))
        start += len(line) + 1


def _header(lines: Iterator[CommandText], key: str, source: Source) -> TokenReader:
    line = next(lines, None)
    if line is None or line.text.split()[0] != key:
        place = source.place(0, 0) if line is None else line.place
        raise CommandError(f"this is not a complete cvrepl log: a `{key}` line is expected", place)
    reader = TokenReader(line)
    reader.advance()
    return reader


def _value(reader: TokenReader, meaning: Meaning, kind: str) -> str:
    value = reader.take(meaning, kind).value
    if reader.peek().kind != "end":
        reader.fail()
    return value


def _read_flags(reader: TokenReader, folder: Path) -> tuple[Options, bool]:
    """The options, and whether an edition of the library is named."""
    flags: dict[str, list[str]] = {"lib": [], "in": [], "D": [], "edition": []}
    while reader.peek().kind != "end":
        reader.require("-")
        name = reader.require(*flags)
        flags[name].append(reader.take(Meaning.STRING, "string").value)
        if name == "in" and flags[name][-1] not in ("channels", "oracles"):
            raise CommandError('the front end is "channels" or "oracles"', reader.command.place)
        if name == "edition" and flags[name][-1] != EDITION:
            raise CommandError(f"this cvrepl has edition {EDITION} of the library", reader.command.place)
    libraries = tuple(
        name if library_called(name) and not _is_beside(name, folder) else os.path.join(folder, name)
        for name in flags["lib"]
    )
    return Options(libraries, next(reversed(flags["in"]), None), tuple(flags["D"])), bool(flags["edition"])


def _is_beside(library: str, folder: Path) -> bool:
    """Whether `library` is a file in `folder`. In a log, the plain name `default` never is."""
    return library != DEFAULT and any((folder / f"{library}{suffix}").is_file() for suffix in ("", ".cvl", ".ocvl"))


def read_header(path: Path) -> tuple[Log, list[CommandText]]:
    """The log without its commands, and their lines."""
    source = Source(str(path), _cleaned(read_verbatim(path)))
    lines = _lines(source)
    first = _header(lines, "cvlog", source)
    version = int(_value(first, Meaning.NUMBER, "number"))
    if version != VERSION:
        raise CommandError(f"this log has format {version}; this cvrepl reads format {VERSION}", first.command.place)
    named = _header(lines, "model", source)
    model = path.parent / _value(named, Meaning.FILE, "string")
    if not os.path.isfile(model):
        raise CommandError(f"the model {model} is not a file", named.command.place)
    hashed = _header(lines, "sha256", source)
    recorded = _value(hashed, Meaning.STRING, "string")
    flags = _header(lines, "flags", source)
    options, names_edition = _read_flags(flags, path.parent)
    return Log(path, model, recorded, hashed.command.place, options, [], names_edition, flags.command.place), list(
        lines
    )


def read_log(path: Path) -> Log:
    """Raises InputError if the file cannot be read or is ill-formed."""
    log, lines = read_header(path)
    return log._replace(commands=[parsed for line in lines for parsed in parse_line(line)])
