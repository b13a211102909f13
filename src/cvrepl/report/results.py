"""The text of a proof: its games, its steps and its `RESULT` lines, in the layout that users' scripts search."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise

from cvrepl.calculus.assumptions import Collision, Equation
from cvrepl.calculus.lemmas import lemmas
from cvrepl.calculus.probability import ONE, Poly
from cvrepl.calculus.queries import Indistinguishability, NoQuery, Query, Unreachable
from cvrepl.kernel import bounds
from cvrepl.kernel.bounds import Goal, Inequality, Result, Statement
from cvrepl.kernel.tree import Edge, Proof, Snapshot
from cvrepl.report.details import detail_lines
from cvrepl.session.formulas import formula_printer
from cvrepl.syntax.print.printer import (
    game_lines,
    show_collision,
    show_equation,
    show_equivalence,
    show_public,
    show_query,
)

ALL_PROVED = "All queries proved."
_CITED = re.compile(r"\b(?:at|occurrence) ([0-9]+)")


def show_statement(statement: Statement, oracles: bool) -> str:
    """An assumption on one line; an equivalence by its name if it has one."""
    if isinstance(statement, Equation):
        text = show_equation(statement)
    elif isinstance(statement, Collision):
        text = show_collision(statement)
    else:
        text = f"equiv({statement.name})" if statement.name else show_equivalence(statement, oracles)
    return " ".join(text.split())


def _game_text(snapshot: Snapshot, following: Snapshot | None) -> list[str]:
    """The lines of a game, with the labels that the step to `following` speaks of."""
    edge = following.edge if following is not None and following.parent is snapshot else None
    cited = {int(number) for line in detail_lines(edge.details if edge else ()) for number in _CITED.findall(line)}
    return [line.text for line in game_lines(snapshot.game, cited or "none")]


class Archive:
    """The compressed text of the games that have been freed."""

    def __init__(self) -> None:
        self._texts: dict[Snapshot, bytes] = {}

    def keep(self, proof: Proof) -> None:
        """Call it before the old games of `proof` are freed."""
        for snapshot, following in pairwise(proof.current.path()):
            if not snapshot.forgotten and snapshot not in self._texts:
                self._texts[snapshot] = zlib.compress("\n".join(_game_text(snapshot, following)).encode(), 1)

    def lines(self, snapshot: Snapshot) -> list[str]:
        text = self._texts.get(snapshot)
        return ["     (no longer in memory)"] if text is None else zlib.decompress(text).decode().split("\n")


class Account:
    """Tells one proof. Its games and its runtimes have the same numbers in every line."""

    def __init__(self, proof: Proof, archive: Archive | None = None) -> None:
        self.proof = proof
        self._archive = archive or Archive()
        self.oracles = proof.game.declarations.oracles
        self.numbers = proof.numbers()
        self.snapshots = proof.snapshots()
        self.printer = formula_printer(proof)
        self.losses = {
            snapshot: self.printer.show(snapshot.edge.loss)
            for snapshot in self.snapshots
            if snapshot.edge is not None and snapshot.edge.loss
        }

    @cached_property
    def results(self) -> list[Result]:
        return bounds.results(self.proof)

    @cached_property
    def open_queries(self) -> list[Query]:
        return bounds.open_queries(self.proof)

    @cached_property
    def open_events(self) -> list[Query]:
        """The queries that the proof or a `[unique]` has added, and that are not proved."""
        stated = [result.query for result in self.results]
        return [
            query
            for query in dict.fromkeys([*self.open_queries, *bounds.open_events(self.proof)])
            if query not in stated
        ]

    @property
    def all_proved(self) -> bool:
        return not self.open_queries and all(result.proved for result in self.results)

    @property
    def has_query(self) -> bool:
        return any(not isinstance(result.query, NoQuery) for result in self.results)

    def query(self, query: Query) -> str:
        if isinstance(query, NoQuery):
            return "indistinguishability between the input game and the final game"
        if isinstance(query, Indistinguishability):
            ends = " and ".join(f"game {self.numbers[root]}" for root in self.proof.roots)
            return f"indistinguishability between {ends}{show_public(query)}"
        return show_query(query)

    def up_to(self, loss: Poly) -> str:
        return f" up to probability {self.printer.show(loss)}" if loss else ""

    def step(self, snapshot: Snapshot, edge: Edge) -> str:
        """The title of the step that made `snapshot`, with what it loses."""
        parts = [self.losses[snapshot]] if snapshot in self.losses else []
        if edge.introduced and not edge.uses:
            events = ", ".join(query.event.name for query in edge.introduced)
            parts.append(f"Pr[event {events} in game {self.numbers[snapshot]}]")
        parts += ["Pr[COMMAND NOT CHECKED]"] * edge.assumed
        return edge.title + (f" [probability {' + '.join(parts)}]" if parts else "")

    def summary(self) -> Iterator[str]:
        """One line for each game."""
        width = len(str(len(self.numbers)))
        previous = None
        for snapshot in self.snapshots:
            edge = snapshot.edge
            title = "the model" if edge is None else self.step(snapshot, edge)
            if edge is not None and edge.source is not previous:
                title = f"from game {self.numbers[edge.source]}, {title}"
            yield f"Game {self.numbers[snapshot]:>{width}}: {' '.join(title.split())}"
            previous = snapshot

    def details(self, snapshot: Snapshot, edge: Edge) -> list[str]:
        lines = (
            [self.query(query) for query in snapshot.queries] if edge.kind == "focus" else detail_lines(edge.details)
        )
        return [f"  {line}" if line.lstrip().startswith("- ") else f"  - {line}" for line in lines]

    def game(self, snapshot: Snapshot, following: Snapshot | None) -> list[str]:
        if snapshot.forgotten:
            return self._archive.lines(snapshot)
        return _game_text(snapshot, following)

    def sequence(self) -> Iterator[str]:
        """Every game, the steps between them, and where each query is proved."""
        previous = None
        for snapshot, following in zip(self.snapshots, [*self.snapshots[1:], None], strict=True):
            edge = snapshot.edge
            if edge is None:
                yield "Initial state"
            else:
                source = "" if edge.source is previous else f" to game {self.numbers[edge.source]}"
                yield from ["", f"Applying {self.step(snapshot, edge)}{source}", *self.details(snapshot, edge)]
                yield from ["yields", ""]
            yield from [f"Game {self.numbers[snapshot]} is", *self.game(snapshot, following), ""]
            yield from self.proved_in(snapshot)
            previous = snapshot

    def proved_in(self, snapshot: Snapshot) -> list[str]:
        lines = [
            f"Proved {self.query(one.proved.query)} in game {self.numbers[snapshot]}{self.up_to(one.proved.loss)}"
            for one in reversed(self.proof.proved_queries)
            if one.snapshot is snapshot
        ]
        return ["", *lines] if lines else []

    def _goal(self, goal: Goal) -> str:
        names = [query.event.name if isinstance(query, Unreachable) else self.query(query) for query in goal.queries]
        measure = "Pr" if all(isinstance(query, Unreachable) for query in goal.queries) else "Adv"
        return f"{measure}[Game {self.numbers.get(goal.snapshot, '?')}: {', '.join(names)}]"

    def inequality(self, step: Inequality) -> str:
        goals = [self._goal(goal) for goal in step.right]
        if step.factor != ONE and goals:
            factor = self.printer.show(step.factor)
            goals = [f"{factor if len(step.factor.terms) == 1 else f'({factor})'} * {goal}" for goal in goals]
        parts = [self.printer.show(step.loss)] * bool(step.loss) + goals
        return f"{self._goal(step.left)} <= {' + '.join(parts) or '0'}"

    def warnings(self) -> list[str]:
        return [
            f"the bound on {self.query(result.query)} is at least 1, so it guarantees nothing"
            for result in self.results
            if result.vacuous
        ]

    def verdicts(self, *, derivations: bool = False) -> Iterator[str]:
        """The `RESULT` lines, after the warnings on them. As in CryptoVerif, the model's last query comes first."""
        yield from (f"Warning: {message}." for message in self.warnings())
        for result in reversed(self.results):
            if result.proved or result.assumed:
                yield from map(self.inequality, result.derivation if derivations else ())
                verdict = "Proved" if result.proved else "Using unchecked commands, shown"
                yield f"RESULT {verdict} {self.query(result.query)}{self.up_to(result.bound)}"
        yield from (f"RESULT {name} = {value}" for name, value in self.printer.definitions())
        if self.all_proved:
            yield ALL_PROVED
        else:
            unproved = self.open_queries or [result.query for result in self.results if not result.proved]
            yield f"RESULT Could not prove {'; '.join(map(self._unproved, reversed(unproved)))}."

    def _unproved(self, query: Query) -> str:
        names = [one.name for result in self.results if result.query is query for one in result.unproved_lemmas]
        kind = "lemma" if len(names) == 1 else "lemmas"
        return self.query(query) + (f", which rests on the unproved {kind} {', '.join(names)}" if names else "")

    def lemmas(self) -> list[str]:
        """A line on each lemma that the model imports."""
        return [
            f"Lemma {one.name}, from {one.source.file}: " + (f"not proved, as {one.flaw}" if one.flaw else "proved")
            for one in lemmas(self.proof.game.declarations)
        ]

    def assumptions(self, results: Iterable[Result]) -> list[str]:
        """What `results` rest on: the statements that their proofs use, and the steps that were not checked."""
        found: dict[str, None] = {}
        for result in results:
            found.update(dict.fromkeys(show_statement(statement, self.oracles) for statement in result.uses))
            if result.assumed:
                edges = [snapshot.edge for snapshot in self.snapshots if snapshot.edge is not None]
                found.update(dict.fromkeys(f"assume: {edge.title}" for edge in edges if edge.assumed))
            found.update(dict.fromkeys(f"set {name} = true" for name in sorted(self.proof.supposed)))
        return sorted(found, key=lambda line: not line.startswith(("assume", "equiv")))

    def full(self) -> Iterator[str]:
        yield "===================== Proof starts ======================="
        yield from self.lemmas()
        yield from self.sequence()
        yield from self.verdicts(derivations=True)

    def brief(self) -> Iterator[str]:
        yield from self.lemmas()
        yield from self.summary()
        assumptions = self.assumptions(result for result in self.results if result.proved or result.assumed)
        if assumptions:
            yield from ["The results rest on:", *(f"  {line}" for line in assumptions)]
        yield from self.verdicts()
