"""The tree of commands. Each entry holds the immutable state after its command, so moving in it costs nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.values import frozen
from cvrepl.kernel.tree import Proof, Snapshot
from cvrepl.session.designators import AtLine, Designator, Layout
from cvrepl.session.tokens import CommandText, quoted, tokens


@frozen(eq=False)
class Standing:
    """All that a command can change. `rewound` is a game whose `success` the last `undo_steps` has counted."""

    proof: Proof
    settings: Settings
    tags: Mapping[str, Snapshot] = attrs.Factory(dict)
    rewound: Snapshot | None = None


def one_line(text: str) -> str:
    """A command without its comments and line breaks."""
    parts, end = [], 0
    for token in tokens(CommandText.typed(text)):
        parts += [" " * (token.start > end), quoted(token.value) if token.kind == "string" else token.value]
        end = token.end
    return "".join(parts).strip()


class Wording:
    """A command, in the three forms that it is written in. Two of them need the printed game, so they are lazy."""

    def __init__(
        self, text: str, game: Game | None = None, occurrences: Mapping[Designator, int] | None = None
    ) -> None:
        self.typed = one_line(text)
        self._text = text
        self._unstable = {
            designator: occurrence
            for designator, occurrence in (occurrences or {}).items()
            if isinstance(designator.form, (int, AtLine))
        }
        self._game = game if self._unstable else None
        self._forms = (self.typed, self.typed)

    def settle(self) -> None:
        """Work out the lazy forms, and let go of the game."""
        if self._game is not None:
            layout = Layout(self._game)
            lasting = portable = self._text
            for designator, occurrence in sorted(self._unstable.items(), key=lambda pair: -pair[0].start):
                lasting = f"{lasting[: designator.start]}{layout.lasting(occurrence)}{lasting[designator.end :]}"
                portable = f"{portable[: designator.start]}{layout.portable(occurrence)}{portable[designator.end :]}"
            self._forms, self._game = (one_line(lasting), one_line(portable)), None

    @property
    def logged(self) -> str:
        """For a log: no bare occurrence number."""
        self.settle()
        return self._forms[0]

    @property
    def exported(self) -> str:
        """For a `proof { }` block, where `undo` counts steps."""
        self.settle()
        text = self._forms[1]
        return text.replace("undo_steps", "undo", 1) if text.startswith("undo_steps") else text


class Entry:
    """A command that changed the state; number 0 is the initial clean-up.

    `steps` are the games that the command added. `state` is None after `forget_old_games`.
    """

    def __init__(
        self, number: int, parent: Entry | None, wording: Wording, state: Standing, steps: tuple[Snapshot, ...]
    ) -> None:
        self.number = number
        self.parent = parent
        self.wording = wording
        self.state: Standing | None = state
        self.steps = steps
        self.children: list[Entry] = []
        self.next: Entry | None = None
        """The child that `redo` goes to: the one that was last left."""
        if parent is not None:
            parent.children.append(self)
            parent.next = self

    def path(self) -> list[Entry]:
        """The entries from the root to this one."""
        result = [self]
        while result[-1].parent is not None:
            result.append(result[-1].parent)
        return result[::-1]

    def walk(self) -> Iterator[Entry]:
        """This entry and all those under it, in pre-order."""
        stack = [self]
        while stack:
            entry = stack.pop()
            yield entry
            stack += reversed(entry.children)
