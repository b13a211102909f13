"""The journal of a shell: a log that is rewritten after each command, so that no crash loses work."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

from cvrepl.session import log
from cvrepl.session.history import Entry, one_line
from cvrepl.session.session import Session
from cvrepl.syntax.errors import InputError, counted


def _try_to_lock(file: BinaryIO) -> bool:
    """False if another shell holds the lock. The system frees it when the file is closed or the process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # this file system has no locks
        pass
    return True


def _lock_of(journal: Path) -> Path:
    """A file of its own, since each write replaces the journal."""
    return journal.with_suffix(".lock")


def _is_in_use(journal: Path) -> bool:
    """A lock tells, and not a process id, which means nothing in another container."""
    try:
        with _lock_of(journal).open("r+b") as file:
            return not _try_to_lock(file)
    except OSError:
        return False


def remove(journal: Path) -> None:
    for path in (journal, _lock_of(journal)):
        with suppress(OSError):
            path.unlink()


def _stem(model: Path) -> str:
    return sha256(os.fsencode(model.resolve())).hexdigest()[:16]


def _unique() -> str:
    return f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(4).hex()}{log.SUFFIX}"


def _abandoned(folder: Path, stem: str) -> Path | None:
    """The latest journal on the model whose shell has ended."""
    try:
        found = [path for path in folder.glob(f"{stem}-*{log.SUFFIX}") if not _is_in_use(path)]
        return max(found, key=lambda path: path.stat().st_mtime, default=None)
    except OSError:
        return None


def _begins_with(entry: Entry | None, commands: Sequence[str]) -> bool:
    """Whether the branch of `entry` starts with `commands`. One that was run again is typed as it was logged."""
    path = [] if entry is None else entry.path()[1:]
    pairs = zip(commands, path, strict=False)
    return len(commands) <= len(path) and all(text in (one.wording.typed, one.wording.logged) for text, one in pairs)


class Journal:
    """Follows `session` from now on, and sets its `interrupted`.

    `warn` is told if `folder` cannot be written, and where the commands are that `load` or `reload` has dropped.
    """

    def __init__(self, session: Session, folder: Path, warn: Callable[[str], None]) -> None:
        self._session = session
        self._folder = folder
        self._warn = warn
        self._failing = False
        self._stem: str | None = None
        self._root = session.root
        self._commands: list[str] = []
        self._lock: BinaryIO | None = None
        self.path: Path | None = None
        session.on_move.append(self._write)
        self._write(session)

    def _write(self, session: Session) -> None:
        if session.root is not self._root or self._stem is None:
            self._change_history(session)
        self._commands = [entry.wording.logged for entry in session.entry.path()[1:]]
        if session.path is None or (self.path is None and session.entry is session.root):
            return
        try:
            log.save(session, self.path or self._open())
        except (OSError, InputError) as error:
            if not self._failing:
                self._warn(f"the journal is not kept, so use save: {getattr(error, 'message', error)}")
            self._failing = True
        else:
            self._failing = False

    def _open(self) -> Path:
        path = self._folder / f"{self._stem}-{_unique()}"
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock = _lock_of(path).open("xb")
        _try_to_lock(self._lock)
        self.path = path
        return path

    def _change_history(self, session: Session) -> None:
        stem = None if session.path is None else _stem(session.path)
        run_again = stem == self._stem and _begins_with(session.entry, self._commands)
        if not (run_again or _begins_with(session.saved, self._commands)):
            self._set_aside()
        if stem != self._stem:
            self.close()
            session.saved = None if self._stem else session.saved
            session.interrupted = None if stem is None else _abandoned(self._folder, stem)
        self._stem, self._root = stem, session.root

    def _set_aside(self) -> None:
        """The journal becomes a log of its own, or else the user gets the commands themselves."""
        dropped = f"the earlier proof, of {counted(len(self._commands), 'command')}, was not saved"
        kept = self._folder / f"dropped-{_unique()}"
        with suppress(OSError):
            if self.path is not None and not self._failing:
                self.path.rename(kept)
                self.close()
                return self._warn(f"{dropped}. It is kept in {kept}, which `load` opens.")
        self._warn(f"{dropped}: {'; '.join(self._commands)}")

    def close(self, *, keep_unsaved: bool = False) -> None:
        """Remove the journal. With `keep_unsaved`, not if it has commands that no log has."""
        session = self._session
        if self._lock is not None:
            self._lock.close()
        if self.path is not None and not (keep_unsaved and session.entry not in (session.saved, session.root)):
            remove(self.path)
        self.path = self._lock = None

    def report_fault(self, command: str) -> Path | None:
        """Write a log that leads to an internal error in `command`. None if that fails too."""
        path = self._folder / f"internal-error-{_unique()}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            log.save(self._session, path, [one_line(command)])
        except (OSError, InputError):
            return None
        return path
