"""The findings of a search for attacks, as text with a message sequence chart, and as data."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from cvrepl.attack.result import Attack, AttackVerdict, Exchange, Finding

WIDTH = 100
MIN_LABEL = 50
NO_PROOF = "This is no proof: the search is bounded and incomplete."


class _Lanes:
    """The lifelines of a chart: the adversary's, then one for each role. Labels go to their right."""

    def __init__(self, roles: list[str]) -> None:
        self.header = ""
        self.columns: list[int] = []
        for name in ("adversary", *roles):
            self.columns.append(len(self.header) + len(name) // 2)
            self.header += f"{name}  "

    def row(self, label: str, lane: int = 0, mark: str = "") -> Iterator[str]:
        """`mark` is `>` for a call to `lane`, `<` for its answer, or a sign to put on its lifeline."""
        plain = "".join("|" if column in self.columns else " " for column in range(len(self.header)))
        start, end = self.columns[0] + 1, self.columns[lane]
        shaft = "-" * (end - start - 1)
        if mark in ("<", ">"):
            drawn = plain[:start] + (f"{shaft}>" if mark == ">" else f"<{shaft}") + plain[end:]
        else:
            drawn = plain[:end] + mark + plain[end + 1 :]
        width = max(MIN_LABEL, WIDTH - len(plain))
        for line in textwrap.wrap(label, width, subsequent_indent="    ", break_long_words=False) or [""]:
            yield (drawn + line).rstrip()
            drawn = plain


def chart_lines(exchanges: Sequence[Exchange]) -> Iterator[str]:
    roles = list(dict.fromkeys(exchange.role for exchange in exchanges))
    lanes = _Lanes(roles)
    yield lanes.header.rstrip()
    for exchange in exchanges:
        lane = 1 + roles.index(exchange.role)
        yield from lanes.row(f"{exchange.oracle}: {exchange.message}".removesuffix(": "), lane, ">")
        for event in exchange.events:
            yield from lanes.row(f"event {event}", lane, "*")
        if exchange.answer is not None:
            yield from lanes.row(exchange.answer, lane, "<")


def attack_lines(attack: Attack) -> Iterator[str]:
    yield f"RESULT Attack on {attack.query}"
    yield from (f"  {line}" for line in chart_lines(attack.exchanges))
    needs = f" The attack needs an instance in which {' and '.join(attack.instances)}." if attack.instances else ""
    yield from textwrap.wrap(f"{attack.violation}{needs} {attack.evidence}", WIDTH, break_long_words=False)


def finding_lines(finding: Finding) -> Iterator[str]:
    if finding.attack is not None:
        yield from attack_lines(finding.attack)
    elif finding.verdict is AttackVerdict.UNSUPPORTED:
        yield f"RESULT Could not search {finding.query}"
        yield f"  The model is outside what the search supports: {finding.note}."
    else:
        yield f"RESULT No attack found on {finding.query}"
        yield f"  Searched: {finding.note}."
        yield f"  {NO_PROOF}"


def findings_text(findings: Sequence[Finding]) -> str:
    return "\n\n".join("\n".join(finding_lines(one)) for one in findings) or "There is no open query to attack."


def finding_data(finding: Finding) -> dict[str, Any]:
    """docs/attacks.md describes the keys."""
    attack = finding.attack
    data = attack and {
        "calls": [{**exchange._asdict(), "events": list(exchange.events)} for exchange in attack.exchanges],
        "violation": attack.violation,
        "instances": list(attack.instances),
        "evidence": attack.evidence,
    }
    return {"query": finding.query, "verdict": finding.verdict.value, "note": finding.note or None, "attack": data}
