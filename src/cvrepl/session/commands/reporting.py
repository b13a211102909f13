"""The command that writes a proof as a web page."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from cvrepl.kernel.tree import Proof, Snapshot
from cvrepl.session.arguments import FILE
from cvrepl.session.call import CommandCall
from cvrepl.session.commands.attacking import attacks_found
from cvrepl.session.commands.showing import BAD_FILE, GROUP, VALUES, given_values
from cvrepl.session.registry import command
from cvrepl.session.tokens import Token
from cvrepl.session.views import View, Write

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from fractions import Fraction

    from cvrepl.attack.result import Attack
    from cvrepl.session.session import Session
    from cvrepl.strategy.runner import Checked


@attrs.frozen(eq=False)
class PageView(View):
    """`proof` as a web page. `commands` has each command with the games that it made; `notes` head the page.

    `checked` is the last `success`, which says why the open queries are open.
    """

    name: str
    proof: Proof
    commands: tuple[tuple[str, tuple[Snapshot, ...]], ...]
    values: Mapping[str, Fraction]
    attacks: tuple[Attack, ...]
    notes: tuple[str, ...]
    checked: Checked | None = None


def page_view(session: Session, values: Mapping[str, Fraction] | None = None, notes: Sequence[str] = ()) -> PageView:
    """The page of the current state. It names the model's file without its folder, since pages get shared."""
    commands = tuple((entry.wording.typed, entry.steps) for entry in session.entry.path()[1:])
    name = "Proof" if session.path is None else session.path.name
    return PageView(name, session.proof, commands, values or {}, attacks_found(session), tuple(notes))


@command("report", FILE, VALUES, group=GROUP, example='auto; report "proof.html" N=2^30 Pprf=2^-100', fails=BAD_FILE)
def _report(call: CommandCall, file: Token, written: list[Token] | None) -> None:
    """Write the proof so far as one web page, in the output folder.

    It has the results, the tree of games, what each step changed, and the attacks found. With values, as for `bound`,
    it also evaluates and plots the bounds.
    """
    call.writes.append(Write(call.output_file(file), page_view(call.session, given_values(call, written))))
