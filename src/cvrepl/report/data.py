"""The result of a run as plain data: what `--json` prints and the Python API returns. docs/cli.md describes it."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from cvrepl.calculus.lemmas import Lemma, lemmas
from cvrepl.kernel.bounds import Result
from cvrepl.kernel.tree import Snapshot
from cvrepl.report.details import detail_lines
from cvrepl.report.evaluation import evaluate
from cvrepl.report.results import Account, show_statement
from cvrepl.session.session import Session
from cvrepl.session.values import Values, log2
from cvrepl.syntax.errors import InputError, InputWarning, Place
from cvrepl.syntax.print.probability import show_probability

FORMAT = 1
"""Within one format, keys may be added, and none is removed or changes its meaning."""

Data = dict[str, Any]


def place_data(place: Place | None) -> Data | None:
    """Lines and columns count from 1, and the end is just after the last character."""
    if place is None:
        return None
    start, end = (
        {"line": place.line, "column": place.start + 1},
        {"end_line": place.end_line, "end_column": place.end + 1},
    )
    return {"file": place.file, **start, **end}


def error_data(error: InputError) -> Data:
    notes = [{"message": note, "place": place_data(place)} for note, place in error.notes]
    return {"message": error.message, "place": place_data(error.place), "notes": notes}


def logarithm(value: Fraction | None) -> float | None:
    return log2(value) if value is not None and value > 0 else None


def _value_data(account: Account, result: Result, values: Values) -> Data:
    evaluation = evaluate(result, values, account.printer)
    shares = [
        {
            "amount": account.printer.show(one.amount),
            "log2": logarithm(one.value),
            "game": account.numbers.get(one.snapshot),
        }
        for one in evaluation.shares
    ]
    return {
        "log2": logarithm(evaluation.total),
        "terms": shares,
        "missing": list(evaluation.missing),
        "runtimes": {name: logarithm(value) for name, value in evaluation.runtimes},
        "largest": evaluation.largest and {"name": evaluation.largest.name, "count": evaluation.largest.most},
    }


def verdict_of(result: Result) -> str:
    return "proved" if result.proved else "assumed" if result.assumed else "unproved"


def _query_data(account: Account, result: Result, values: Values | None) -> Data:
    settled = result.proved or result.assumed
    data: Data = {
        "query": account.query(result.query),
        "verdict": verdict_of(result),
        "bound": account.printer.show(result.bound) if settled else None,
        "assumptions": account.assumptions([result]) if settled else [],
    }
    if result.unproved_lemmas:
        data["unproved_lemmas"] = [one.name for one in result.unproved_lemmas]
    if values is not None and settled:
        data["value"] = _value_data(account, result, values)
    return data


def step_data(account: Account, snapshot: Snapshot) -> Data:
    edge = snapshot.edge
    return {
        "game": account.numbers[snapshot],
        "from": None if edge is None else account.numbers[edge.source],
        "title": "the model" if edge is None else edge.title,
        "loss": account.losses.get(snapshot, "0"),
        "details": [] if edge is None else [line.strip().removeprefix("- ") for line in detail_lines(edge.details)],
    }


def _lemma_data(account: Account, lemma: Lemma) -> Data:
    return {
        "name": lemma.name,
        "file": lemma.source.file,
        "verdict": "unproved" if lemma.flaw else "proved",
        "reason": lemma.flaw,
        "bound": None if lemma.flaw else show_probability(lemma.loss, account.oracles),
        "assumptions": list(dict.fromkeys(show_statement(one, account.oracles) for one in lemma.rests_on)),
    }


def _proof_data(session: Session, account: Account, values: Values | None) -> Data:
    return {
        "model": session.path and str(session.path),
        "all_proved": account.all_proved,
        "queries": [_query_data(account, result, values) for result in account.results],
        "lemmas": [_lemma_data(account, one) for one in lemmas(account.proof.game.declarations)],
        "open_events": [account.query(query) for query in account.open_events],
        "times": dict(account.printer.definitions()),
        "steps": [step_data(account, snapshot) for snapshot in account.snapshots],
        "commands": [entry.wording.typed for entry in session.entry.path()[1:]],
    }


def result_data(
    session: Session | None,
    error: InputError | None = None,
    warnings: Sequence[InputWarning] = (),
    stopped: str | None = None,
    values: Values | None = None,
) -> Data:
    """`session` is None when the model could not be read."""
    nothing: Data = {"model": None, "all_proved": False, "queries": [], "open_events": [], "times": {}}
    proof = {**nothing, "lemmas": [], "steps": [], "commands": []}
    notes = [{"message": warning.message, "place": place_data(warning.place)} for warning in warnings]
    if session is not None:
        account = Account(session.proof)
        proof = _proof_data(session, account, values)
        notes += [{"message": message, "place": None} for message in account.warnings()]
    return {
        "format": FORMAT,
        **proof,
        "stopped": stopped,
        "warnings": notes,
        "errors": [] if error is None else [error_data(error)],
    }
