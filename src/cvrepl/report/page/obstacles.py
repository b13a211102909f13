"""What blocks each open query: the verdict of `success` in the games where the proof has left it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from cvrepl.calculus.queries import NoQuery, Query
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.stopping import move_on
from cvrepl.criteria.outcome import Success
from cvrepl.kernel import entry
from cvrepl.kernel.rules import CheckSuccess
from cvrepl.kernel.tree import Edge, ForgottenGame, Snapshot
from cvrepl.report.data import Data
from cvrepl.report.details import with_occurrence
from cvrepl.report.results import Account

_WORK = 5_000_000
"""For one `success`, since the page is also written after a run that a limit has stopped."""
_WAITING = "it is proved but for an open event or an unproved lemma, which this page names"


class Obstacles:
    def __init__(self, account: Account, settings: Settings) -> None:
        self._account = account
        self._settings = settings
        self._verdicts: dict[Snapshot, Success | None] = {}
        proof = account.proof
        cursors = [step for cursor in (proof.other, proof.current) if cursor is not None for step in cursor.path()]
        self._edges: dict[Snapshot, list[Edge]] = {}  # from each game; the one that leads to a cursor comes last
        for snapshot in [*account.snapshots, *cursors]:
            if snapshot.edge is not None:
                self._edges.setdefault(snapshot.edge.source, []).append(snapshot.edge)

    def of(self, query: Query) -> list[Data]:
        """One reason or more, each with the number of the game that it speaks of."""
        active = self._account.proof.active
        start = next((snapshot for snapshot in self._account.snapshots if query in active(snapshot)), None)
        ends = [] if start is None else dict.fromkeys(self._ends(start, query))
        found = [
            {"game": self._account.numbers[snapshot], "reason": prefix + reason}
            for snapshot, image in ends
            for prefix in ["" if image == query else f"for {self._account.query(image)}: "]
            for reason in self._reasons(snapshot, image)
        ]
        return found or [{"game": None, "reason": _WAITING}]

    def _ends(self, snapshot: Snapshot, query: Query) -> Iterator[tuple[Snapshot, Query]]:
        """The last games of the open queries that `query` has become."""
        pending, seen = [(snapshot, query)], set()
        while pending:
            snapshot, query = place = pending.pop()
            if place in seen or query not in self._account.proof.active(snapshot):
                continue
            seen.add(place)
            onward = [edge for edge in self._edges.get(snapshot, ()) if query in edge.targets[0].images]
            if onward:
                cases = onward[-1].targets
                pending += reversed([(case, image) for case in cases for image in case.images[query].queries])
            else:
                yield place

    def _reasons(self, snapshot: Snapshot, query: Query) -> list[str]:
        verdicts = self._success(snapshot)
        if verdicts is None:
            return ["`success` has not been tried: the game is too large, or no longer in memory"]
        failures = [with_occurrence(failure) for failure in verdicts.failures if failure.query == query]
        return failures or ["nothing blocks it: `success` proves it"] * (not isinstance(query, NoQuery))

    def _success(self, snapshot: Snapshot) -> Success | None:
        if snapshot not in self._verdicts:
            self._verdicts[snapshot] = None
            with suppress(ForgottenGame), move_on(work=_WORK):
                checked = entry.apply(self._account.proof.go_to(snapshot), CheckSuccess(), self._settings)
                self._verdicts[snapshot] = checked.verdicts if isinstance(checked, entry.Longer) else None
        return self._verdicts[snapshot]
