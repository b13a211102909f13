"""The steps of a proof, gathered into the hops of a paper. A hop takes in the clean-up that follows its step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cvrepl.calculus.assumptions import Collision
from cvrepl.calculus.probability import Poly, total
from cvrepl.kernel import rules
from cvrepl.kernel.tree import Edge, Proof, Snapshot
from cvrepl.report.paper.names import PaperNames
from cvrepl.report.paper.notation import symbol, words

_REASONS: dict[type, str] = {
    rules.Focus: "We turn to a part of the claims",
    rules.InsertEvent: "The game now aborts at one point",
    rules.InsertInstruction: "An added instruction tells cases apart without changing what the adversary sees",
    rules.Replace: "A term gives way to one that is equal to it there",
    rules.UseVariable: "A variable takes the place of its value",
    rules.RestoreNames: "The functions that an assumption has renamed get their names back",
    rules.RemoveAssign: "Variables give way to their values",
    rules.SARename: "Each definition of a variable gets a name of its own",
    rules.Move: "Definitions move down to where they are needed",
    rules.MoveUp: "Definitions move up to an earlier point",
    rules.MoveIfFun: "A choice between two values moves outwards",
    rules.IfFunToTerm: "A choice between two values becomes a test",
    rules.MergeBranches: "Branches that do the same are merged",
    rules.MergeArrays: "Variables that are never defined together are merged",
    rules.GlobalDepAnal: "The adversary learns nothing of a random value, so the tests that need it fail",
    rules.SuccessSimplify: "Code that cannot run when a claim is broken is removed",
    rules.GuessSession: "We guess the session that the adversary attacks",
    rules.GuessValue: "We guess the value of a variable",
    rules.GuessBranch: "We take one outcome of a test; the bounds of all the outcomes add up",
}
_CLEAN_UP = (
    *(rules.ExpandTables, rules.Expand, rules.Simplify, rules.SimplifyNonExpanded, rules.RemoveAssign),
    *(rules.SARename, rules.Move, rules.MergeBranches, rules.MergeArrays, rules.GlobalDepAnal),
)


class Hop(NamedTuple):
    """From the game `source` to the game `target`, which is `source` itself for a game of the model."""

    source: Snapshot
    target: Snapshot
    edges: tuple[Edge, ...]
    asked: Edge | None = None
    """The first of `edges` that comes from a command of the user."""

    @property
    def loss(self) -> Poly:
        return total(loss for edge in self.edges for loss in (edge.loss, *edge.losses.values()))

    def reason(self, names: PaperNames) -> str:
        """One sentence."""
        main = next((edge for edge in self.edges if not isinstance(edge.rule, _CLEAN_UP)), self.asked or self.edges[0])
        parts = [_deed(main, names)]
        paid = [edge for edge in self.edges if edge.loss and not isinstance(edge.rule, rules.Crypto)]
        if paid:
            stated = any(isinstance(one, Collision) for edge in paid for one in edge.uses)
            parts.append(f"collisions of random values{' and of their images' * stated} are ruled out")
        events = [symbol(one.event.name, "mathsf") for edge in self.edges for one in edge.introduced]
        if events:
            parts.append(f"the probability of ${', '.join(events)}$ is bounded below")
        if any(edge.assumed for edge in self.edges):
            parts.append(r"\textbf{this hop has not been checked}")
        return "; ".join(parts) + "."


def _deed(edge: Edge, names: PaperNames) -> str:
    rule = edge.rule
    if isinstance(rule, rules.Crypto):
        mapping = rule.mapping
        shown = {} if edge.source.forgotten else names.in_game(edge.source.game)
        outermost = [one for copy in mapping.copies if copy.parent is None for one in copy.variables]
        keys = list(dict.fromkeys(shown.get(one) or symbol(one.name) for one in outermost))
        name = rf"\textsf{{{words(mapping.equivalence.name)}}}" if mapping.equivalence.name else "an assumption"
        on = f" on ${', '.join(keys)}$" if keys else ""
        return f"We use {name}{on}"
    if isinstance(rule, _CLEAN_UP) and type(rule) not in _REASONS:
        return "The game is simplified with what is known at each point"
    return _REASONS.get(type(rule)) or words(edge.title[:1].upper() + edge.title[1:])


def hops(proof: Proof, commands: Sequence[Collection[Snapshot]]) -> list[Hop]:
    """`commands` has the games that each command of the user made."""
    shown = proof.snapshots()
    command_of = {snapshot: number for number, made in enumerate(commands) for snapshot in made}
    children = Counter(snapshot.parent for snapshot in shown)
    settled = {end for one in proof.proved_queries for end in (one.snapshot, one.partner)}
    found: list[Hop] = []
    for snapshot in shown:
        edge = snapshot.edge
        if edge is None:
            found.append(Hop(snapshot, snapshot, ()))
            continue
        last, asked = found[-1], edge if snapshot in command_of else None
        goes_on = last.target is edge.source and children[edge.source] == 1 and edge.source not in settled
        same_command = command_of.get(snapshot) == command_of.get(edge.source)
        second_deed = not isinstance(edge.rule, _CLEAN_UP) and _has_deed(last)
        unasked = last.target not in command_of and not last.loss  # a free initial clean-up is no hop of its own
        if goes_on and not last.edges and _only_writes_out(edge):
            found[-1] = Hop(snapshot, snapshot, ())
        elif goes_on and last.edges and (same_command or unasked) and not second_deed:
            found[-1] = Hop(last.source, snapshot, (*last.edges, edge), last.asked or asked)
        else:
            found.append(Hop(edge.source, snapshot, (edge,), asked))
    return found


def _only_writes_out(edge: Edge) -> bool:
    """Whether the step only puts the model's `letfun`s on lines of their own."""
    return isinstance(edge.rule, (rules.Expand, rules.SimplifyNonExpanded)) and not edge.loss and not edge.introduced


def _has_deed(hop: Hop) -> bool:
    return any(not isinstance(edge.rule, _CLEAN_UP) for edge in hop.edges)
