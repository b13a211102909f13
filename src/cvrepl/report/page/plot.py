"""The points of the plot: each proved bound, as one count varies and the other values stay as given."""

from __future__ import annotations

import math
from fractions import Fraction

import attrs

from cvrepl.calculus.symbols import Param
from cvrepl.kernel.bounds import Contribution, Result
from cvrepl.report.data import Data, logarithm
from cvrepl.report.evaluation import evaluate, show_power
from cvrepl.report.results import Account
from cvrepl.session.values import Value, Values, log2, sought

_INTERVALS = 32


def _exponents(given: Fraction) -> range:
    """Up to 2^64, or to the next multiple of that which is past the given value."""
    step = 2 * (1 + math.floor(log2(max(given, Fraction(1))) / (2 * _INTERVALS)))
    return range(0, _INTERVALS * step + 1, step)


def _summed(account: Account, result: Result) -> Result:
    """The same bound as one term, which is quicker to evaluate than the terms of all the steps."""
    return attrs.evolve(result, terms=(Contribution(result.bound, account.proof.current, ""),))


def _point(value: Fraction | None) -> Data:
    """The text is made here, where the rounding is exact. A value of 0 has no logarithm."""
    return {"log": logarithm(value), "text": "?" if value is None else show_power(value)}


def plots(account: Account, values: Values) -> list[Data]:
    """One plot for each count that a bound depends on."""
    symbols = account.proof.game.declarations.symbols
    bounds = {number: _summed(account, result) for number, result in enumerate(account.results) if result.proved}
    given = {number: evaluate(bound, values, account.printer) for number, bound in bounds.items()}
    complete = [number for number, evaluation in given.items() if evaluation.total]
    found = []
    for name, written in values.items():
        value = written.constant
        is_count = name.startswith("#") or isinstance(symbols.get(name), Param)
        if (
            value is None
            or sought(values)
            or not is_count
            or not any(name in given[number].used for number in complete)
        ):
            continue
        exponents = _exponents(value)
        varied = [{**values, name: Value.of(Fraction(2**exponent))} for exponent in exponents]
        curves = [
            {
                "query": number,
                "given": _point(given[number].total),
                "points": [_point(evaluate(bounds[number], one, account.printer).total) for one in varied],
            }
            for number in complete
        ]
        found.append(
            {
                "count": name,
                "given": {**_point(value), "text": written.written},
                "exponents": list(exponents),
                "curves": curves,
            }
        )
    return found
