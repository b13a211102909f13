"""Bounds in bits: the text of their value for given counts, sizes and advantages."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from cvrepl.report.evaluation import Evaluation, Summand, evaluate, show_power
from cvrepl.report.results import Account
from cvrepl.session.values import TARGET, Values


def _share_line(account: Account, share: Summand, evaluation: Evaluation) -> str:
    value = "?" if share.value is None else show_power(share.value)
    part = f"{float(share.value / evaluation.known):.0%}" if share.value is not None and evaluation.known else ""
    step = f"game {account.numbers.get(share.snapshot, '?')}: {' '.join(share.title.split())}"
    return f"  {value:>10} {part:>5}  {account.printer.show(share.amount)}  ({step})"


def limit_text(evaluation: Evaluation, values: Values) -> str | None:
    """The answer to `NAME=?`."""
    if evaluation.largest is None:
        return None
    (name, count), target = evaluation.largest, values[TARGET].written
    if count is None:
        return f"the bound stays under {target} whatever {name} is"
    if not count:
        return f"the bound is over {target} even with {name} = 1"
    exact = f" ({count:,})" if count < 10**15 else ""
    return f"the bound stays under {target} up to {name} = {show_power(Fraction(count), down=True)}{exact}"


def total_text(evaluation: Evaluation) -> str:
    total = show_power(evaluation.known)
    if evaluation.missing:
        return f"{total} from the terms that have a value" if evaluation.known else "unknown"
    return f"{total}, which guarantees nothing" if evaluation.known >= 1 else total


def evaluated_lines(account: Account, values: Values) -> Iterator[str]:
    """For each query: the total, each term with its share and its step, and the missing values."""
    used: set[str] = set()
    for result in account.results:
        evaluation = evaluate(result, values, account.printer)
        used.update(evaluation.used)
        kind = "Bound on" if result.proved else "Not proved; lost so far for"
        yield f"{kind} {account.query(result.query)}: {total_text(evaluation)}"
        if (limit := limit_text(evaluation, values)) is not None:
            yield f"  {limit[0].upper()}{limit[1:]}"
        yield from (_share_line(account, share, evaluation) for share in evaluation.shares)
        if evaluation.runtimes:
            yield f"  Runtimes: {', '.join(f'{name} = {show_power(value)}' for name, value in evaluation.runtimes)}"
        if evaluation.missing:
            yield f"  Missing values: {', '.join(evaluation.missing)}"
    unused = [name for name in values if name not in used]
    if unused:
        yield f"Not needed by any bound: {', '.join(unused)}"
