"""The commands that write a proof as a web page or as a paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cvrepl.calculus.values import frozen
from cvrepl.kernel.tree import Proof, Snapshot
from cvrepl.session.arguments import FILE
from cvrepl.session.call import CommandCall
from cvrepl.session.commands.attacking import attacks_found, findings
from cvrepl.session.commands.showing import BAD_FILE, GROUP, VALUES, given_values
from cvrepl.session.registry import command
from cvrepl.session.tokens import Token
from cvrepl.session.views import View, Write

if TYPE_CHECKING:
    from collections.abc import Sequence

    from cvrepl.attack.result import Attack, Finding
    from cvrepl.calculus.settings import Settings
    from cvrepl.session.session import Session
    from cvrepl.session.values import Values


@frozen(eq=False)
class PageView(View):
    """`proof` as a web page. `commands` has each command with the games that it made; `notes` head the page.

    `searches` are the searches for an attack that have found none.
    """

    name: str
    proof: Proof
    settings: Settings
    commands: tuple[tuple[str, tuple[Snapshot, ...]], ...]
    values: Values
    attacks: tuple[Attack, ...]
    notes: tuple[str, ...]
    searches: tuple[Finding, ...] = ()


def page_view(session: Session, values: Values | None = None, notes: Sequence[str] = ()) -> PageView:
    """The page of the current state. It names the model's file without its folder, since pages get shared."""
    commands = tuple((entry.wording.typed, entry.steps) for entry in session.entry.path()[1:])
    name = "Proof" if session.path is None else session.path.name
    settings, fruitless = session.state.settings, tuple(one for one in findings(session) if one.attack is None)
    return PageView(
        name, session.proof, settings, commands, values or {}, attacks_found(session), tuple(notes), fruitless
    )


@command("report", FILE, VALUES, group=GROUP, example='auto; report "proof.html" N=2^30 Pprf=2^-100', fails=BAD_FILE)
def _report(call: CommandCall, file: Token, written: list[Token] | None) -> None:
    """Write the proof so far as one web page, in the output folder.

    It has the results, the tree of games, what each step changed, and the attacks found. With values, as for `bound`,
    it also evaluates and plots the bounds.
    """
    call.writes.append(Write(call.output_file(file), page_view(call.session, given_values(call, written))))


@frozen(eq=False)
class PaperView(View):
    """`proof` as a LaTeX paper. `commands` has the games that each command made."""

    name: str
    proof: Proof
    commands: tuple[tuple[Snapshot, ...], ...]


def paper_view(session: Session) -> PaperView:
    page = page_view(session)
    return PaperView(page.name, page.proof, tuple(made for _, made in page.commands))


@command("paper", FILE, group=GROUP, example='auto; paper "proof.tex"', fails=BAD_FILE)
def _paper(call: CommandCall, file: Token) -> None:
    """Write the proof so far as a short LaTeX paper, in the output folder. It needs the package cryptocode.

    It has the theorem with its assumptions and bounds, the first game, and the lines that change at each hop.
    """
    call.writes.append(Write(call.output_file(file), paper_view(call.session)))
