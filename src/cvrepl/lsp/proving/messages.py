"""What the server and a worker tell each other. Commands and queries go by number, so an edit moves nothing here."""

from __future__ import annotations

import pickle
import struct
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from cvrepl.session.options import Options
from cvrepl.syntax.errors import InputWarning, Place

HEADER = struct.Struct("!Q")


def framed(message: object) -> bytes:
    data = pickle.dumps(message)
    return HEADER.pack(len(data)) + data


class ProofRequest(NamedTuple):
    """Run `commands` on the model that `file` is, or that it names if it is a log.

    Two jobs with one `key` have the same model. One that is `paused` runs nothing new: it keeps its games at hand.
    """

    serial: int
    key: str
    file: str
    options: Options
    unsaved: Mapping[str, str]
    origin: Literal["script", "log"]
    scripted: bool
    commands: tuple[str, ...]
    paused: bool = False


class ShowGame(NamedTuple):
    """Gives a `GameShown`."""


class Designate(NamedTuple):
    """Gives a designator of `occurrence` that survives edits, or None."""

    occurrence: int


class Trace(NamedTuple):
    """Gives the `Traced` variable `name`, or None."""

    name: str


class Complete(NamedTuple):
    """Gives the shell's completions after `line`."""

    line: str


class TryEquivalences(NamedTuple):
    """Gives, for the equivalences that there was time to try, whether each is worth proposing and why."""

    seconds: float


class RunCommand(NamedTuple):
    """Gives what `command` does when it is typed in the shell, as `Ran`. The proof does not change."""

    command: str


Question: TypeAlias = ShowGame | Designate | Trace | Complete | TryEquivalences | RunCommand


class Ask(NamedTuple):
    """A question on the state `after` that many commands of the current job, or on the last one that it reaches."""

    number: int
    after: int
    question: Question


class Withdraw(NamedTuple):
    number: int


Order: TypeAlias = ProofRequest | Ask | Withdraw


class Heard(NamedTuple):
    """The worker has dropped what the job `serial` makes useless."""

    serial: int


class Running(NamedTuple):
    """`position` is that of a command; -1 is the initial clean-up, and None a question."""

    serial: int
    position: int | None
    doing: str


class Refused(NamedTuple):
    """`span` is in the text of the command. A failure before the first command has a `place` instead."""

    position: int | None
    message: str
    span: tuple[int, int] | None = None
    place: Place | None = None


class QueryStatus(NamedTuple):
    """`why` is what blocks an open query, or what a proved one rests on."""

    query: str
    state: Literal["proved", "assumed", "open"]
    bound: str = ""
    why: str = ""


class Ended(NamedTuple):
    """`verdicts` are those of the model's queries, in their order; `events` those that the proof has added.

    `warnings` are on commands, and `remarks` on the model or on the header of the log.
    """

    serial: int
    reached: int
    refused: Refused | None = None
    warnings: tuple[tuple[int, str], ...] = ()
    verdicts: tuple[QueryStatus, ...] = ()
    events: tuple[QueryStatus, ...] = ()
    remarks: tuple[InputWarning, ...] = ()


class Response(NamedTuple):
    """`after` is the number of commands before the state that `value` is about."""

    number: int
    after: int
    value: object
    error: str | None = None


Event: TypeAlias = Heard | Running | Ended | Response


class GameShown(NamedTuple):
    """`previous` is the last command that was run, and `steps` are the games that it made.

    `added` are rows of `lines`; each line of `removed` stood before the given row.
    """

    number: int
    lines: list[str]
    queries: list[str]
    proved: list[str]
    previous: str | None
    steps: list[str]
    diff: str
    added: list[int]
    removed: list[tuple[int, str]]


class Traced(NamedTuple):
    """`first` is the variable of the first game that this one comes from, if any."""

    detail: str
    story: list[str]
    first: str | None


class Ran(NamedTuple):
    """`commands` lead to the state that was reached, from that after the first `kept` of the script.

    `proves` says that more is proved there. `proposed` are the commands of a hint, with their notes.
    """

    text: str
    kept: int
    proves: bool = False
    commands: tuple[str, ...] = ()
    all_proved: bool = False
    proposed: tuple[tuple[str, str], ...] = ()
    attacks: tuple[tuple[str, str], ...] = ()
    page: str | None = None
