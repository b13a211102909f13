"""The journal of a shell: a log that is rewritten after each command, so that no crash loses work."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path

from cvrepl.session import log
from cvrepl.session.session import Session
from cvrepl.syntax.errors import InputError


def _is_running(process: int) -> bool:
    """Outside POSIX this cannot be asked safely, and a journal is taken to be abandoned."""
    if os.name != "posix":
        return False
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass
    return True


def _stem(model: Path) -> str:
    return sha256(os.fsencode(model.resolve())).hexdigest()[:16]


def _abandoned(folder: Path, model: Path) -> Path | None:
    """The latest journal on `model` whose process has ended."""
    try:
        found = [
            path
            for path in folder.glob(f"{_stem(model)}-*{log.SUFFIX}")
            if (process := path.stem.rpartition("-")[2]).isdecimal() and not _is_running(int(process))
        ]
        return max(found, key=lambda path: path.stat().st_mtime, default=None)
    except OSError:
        return None


class Journal:
    """Follows `session` from now on, and sets its `interrupted`. `warn` is told if `folder` cannot be written."""

    def __init__(self, session: Session, folder: Path, warn: Callable[[str], None]) -> None:
        self._session = session
        self._folder = folder
        self._warn = warn
        self._failing = False
        self._model: Path | None = None
        self.path: Path | None = None
        session.on_move.append(self._write)
        self._write(session)

    def _write(self, session: Session) -> None:
        if session.path != self._model:
            self.close()
            self._model = session.path
            session.interrupted = session.path and _abandoned(self._folder, session.path)
        if session.path is None or (self.path is None and session.entry is session.root):
            return
        self.path = self._folder / f"{_stem(session.path)}-{os.getpid()}{log.SUFFIX}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            log.save(session, self.path)
        except (OSError, InputError) as error:
            if not self._failing:
                self._warn(f"the journal is not kept, so use save: {getattr(error, 'message', error)}")
            self._failing = True
        else:
            self._failing = False

    def close(self, *, keep_unsaved: bool = False) -> None:
        """Remove the journal. With `keep_unsaved`, not if it has commands that no log has."""
        session = self._session
        if self.path is not None and not (keep_unsaved and session.entry not in (session.saved, session.root)):
            with contextlib.suppress(OSError):
                self.path.unlink()
        self.path = None

    def report_fault(self, command: str) -> Path | None:
        """Write a log that leads to an internal error in `command`. None if that fails too."""
        from cvrepl.session.history import one_line

        path = self._folder / f"internal-error-{os.getpid()}{log.SUFFIX}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            log.save(self._session, path, [one_line(command)])
        except (OSError, InputError):
            return None
        return path
