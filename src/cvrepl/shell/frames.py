"""The sequence of games that the stepper walks through."""

from __future__ import annotations

from collections.abc import Iterator
from textwrap import shorten
from typing import NamedTuple

from cvrepl.kernel.tree import Snapshot
from cvrepl.report.results import Account
from cvrepl.session.commands.navigating import STEP_GROUPS
from cvrepl.session.history import Entry, Standing
from cvrepl.session.registry import parse
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandText

LONGEST_LOSS = 240


def step_title(account: Account, snapshot: Snapshot) -> str:
    """The step that made `snapshot` with its loss, of which `queries` shows the whole."""
    title = "the model" if snapshot.edge is None else account.step(snapshot, snapshot.edge)
    return shorten(title, LONGEST_LOSS, placeholder=" ...")


class Frame(NamedTuple):
    """A game, and the command after or during which it is reached. `made` says that the command made it."""

    entry: Entry
    state: Standing
    snapshot: Snapshot
    made: bool

    @property
    def final(self) -> bool:
        return self.snapshot is self.state.proof.current

    @property
    def command(self) -> str:
        return self.entry.wording.typed or "(start)"

    def way_here(self) -> str:
        """The commands that make this game the current one."""
        entry, proof = self.entry, self.state.proof
        before = entry.parent.state if entry.parent is not None else None
        if self.final:
            return f"goto {entry.number}"
        inner = self.command.split(maxsplit=2)[2] if self.command.startswith("partly ") else self.command
        if (
            entry.parent is not None
            and before is not None
            and parse(CommandText.typed(inner)).command.group in STEP_GROUPS
        ):
            return f"goto {entry.parent.number}; partly {self.snapshot.serial - before.proof.made + 1} {inner}"
        side = proof.current if self.snapshot.side == proof.current.side else proof.other or proof.current
        below = side.path()[self.snapshot.depth + 1 :]
        count = len(below) + sum(one in {proved.snapshot for proved in proof.proved_queries} for one in below)
        turn = ["start_from_other_end"] * (side is not proof.current)
        return "; ".join([f"goto {entry.number}", *turn, *[f"undo_steps {count}"] * bool(count)])


def _branch(session: Session) -> Iterator[Entry]:
    """The commands that lead to the current state, then those that `redo` would take."""
    yield from session.entry.path()
    entry = session.entry.next
    while entry is not None:
        yield entry
        entry = entry.next


def frames(session: Session) -> list[Frame]:
    """Those that are still in memory. A command that ends on a game that it did not make gets a frame for it."""
    result: list[Frame] = []
    for entry in _branch(session):
        if entry.state is None:
            continue
        proof = entry.state.proof
        made = entry.steps
        if entry.parent is None:
            made = tuple(sorted((*proof.roots, *made), key=lambda one: (-one.side, one.serial)))
        result += [Frame(entry, entry.state, snapshot, True) for snapshot in made if not snapshot.forgotten]
        if not made or made[-1] is not proof.current:
            result.append(Frame(entry, entry.state, proof.current, False))
    return result
