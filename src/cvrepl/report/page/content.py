"""What a page says of a proof, as the data that its scripts draw."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import zip_longest

from cvrepl.calculus.assumptions import Equivalence
from cvrepl.calculus.details import Did
from cvrepl.kernel.bounds import Contribution, Result, Statement
from cvrepl.kernel.tree import Edge, Snapshot
from cvrepl.report.bits import limit_text, total_text
from cvrepl.report.data import Data, step_data, verdict_of
from cvrepl.report.evaluation import Summand, evaluate, show_power
from cvrepl.report.page.obstacles import Obstacles
from cvrepl.report.page.plot import plots
from cvrepl.report.results import Account, show_statement
from cvrepl.session.commands.reporting import PageView
from cvrepl.session.values import Values
from cvrepl.syntax.print.printer import show_equivalence


class _Statements:
    """Numbers the assumptions, so that queries and steps can refer to them."""

    def __init__(self, oracles: bool) -> None:
        self._oracles = oracles
        self._numbers: dict[tuple[str, str], int] = {}

    def numbers(self, statements: Iterable[Statement]) -> list[int]:
        return sorted({self._numbers.setdefault(self._texts(one), len(self._numbers)) for one in statements})

    def _texts(self, statement: Statement) -> tuple[str, str]:
        whole = show_equivalence(statement, self._oracles) if isinstance(statement, Equivalence) else ""
        return show_statement(statement, self._oracles), whole

    def data(self) -> list[Data]:
        return [{"name": name, "text": text} for name, text in self._numbers]


def _term(account: Account, term: Contribution | Summand) -> Data:
    amount = account.printer.show(term.amount)
    return {"amount": amount, "game": account.numbers.get(term.snapshot), "title": term.title}


def _terms(account: Account, result: Result, values: Values) -> Data:
    """The terms of the bound, each with the step that it comes from and, given values, its part of the total."""
    if not values:
        return {"terms": [_term(account, term) for term in result.terms], "total": None, "missing": []}
    evaluation = evaluate(result, values, account.printer)
    shares = [
        {
            **_term(account, share),
            "value": None if share.value is None else show_power(share.value),
            "part": float(share.value / evaluation.known) if share.value is not None and evaluation.known else None,
        }
        for share in evaluation.shares
    ]
    total = "; ".join(filter(None, [total_text(evaluation), limit_text(evaluation, values)]))
    return {"terms": shares, "total": total, "missing": list(evaluation.missing)}


def _query(account: Account, result: Result, values: Values, statements: _Statements) -> Data:
    return {
        "query": account.query(result.query),
        "verdict": verdict_of(result),
        "bound": account.printer.show(result.bound),
        "uses": statements.numbers(result.uses),
        "derivation": [account.inequality(step) for step in result.derivation],
        **_terms(account, result, values),
    }


def _losses(account: Account, snapshot: Snapshot, edge: Edge) -> list[str]:
    losses = [account.losses[snapshot]] if snapshot in account.losses else []
    losses += [f"{account.printer.show(loss)}, for {account.query(one)}" for one, loss in edge.losses.items() if loss]
    return losses + [f"Pr[event {one.event.name} in game {account.numbers[snapshot]}]" for one in edge.introduced]


def _paid_by_success(account: Account, snapshot: Snapshot) -> list[str]:
    proofs = [one.proved for one in account.proof.proved_queries if one.snapshot is snapshot and one.proved.loss]
    return [f"{account.printer.show(one.loss)}, to prove {account.query(one.query)} here" for one in proofs]


def _step(account: Account, snapshot: Snapshot, command: str | None, statements: _Statements) -> Data:
    edge, proof = snapshot.edge, account.proof
    data = {
        **step_data(account, snapshot),
        "command": command,
        "losses": ([] if edge is None else _losses(account, snapshot, edge)) + _paid_by_success(account, snapshot),
        "uses": [] if edge is None else statements.numbers(edge.uses),
        "assumed": edge is not None and edge.assumed,
        "proved": [line for line in account.proved_in(snapshot) if line],
        "open": [account.query(query) for query in proof.active(snapshot)] if snapshot is proof.current else [],
    }
    if edge is not None:
        # A `[unique]` is proved once the rest of its step is done, so it cites the new game.
        late = [detail.did is Did.UNIQUE_PROVED for detail in edge.details]
        lines = zip_longest(account.details(snapshot, edge), late, fillvalue=False)
        data["details"] = [{"text": line, "cites": "at" if is_late else "from"} for line, is_late in lines]
    return data


def content(view: PageView, account: Account) -> Data:
    statements, obstacles = _Statements(account.oracles), Obstacles(account, view.settings)
    command_of = {snapshot: typed for typed, snapshots in view.commands for snapshot in snapshots}
    return {
        "name": view.name,
        "notes": [*view.notes, *account.lemmas()],
        "allProved": account.all_proved,
        "hasQuery": account.has_query,
        "queries": [
            {
                **_query(account, result, view.values, statements),
                "why": [] if result.proved or result.assumed else obstacles.of(result.query),
            }
            for result in account.results
        ],
        "openEvents": [{"query": account.query(query), "why": obstacles.of(query)} for query in account.open_events],
        "steps": [_step(account, snapshot, command_of.get(snapshot), statements) for snapshot in account.snapshots],
        "statements": statements.data(),
        "values": [value.equation(name) for name, value in view.values.items()],
        "plots": plots(account, view.values) if view.values else [],
        "attacks": [
            {**attack._asdict(), "exchanges": [exchange._asdict() for exchange in attack.exchanges]}
            for attack in view.attacks
        ],
        "searches": [{"query": one.query, "verdict": one.verdict.value, "note": one.note} for one in view.searches],
        "commands": [typed for typed, _ in view.commands],
        "times": account.printer.definitions(),  # last, since showing a formula may name a runtime
    }
