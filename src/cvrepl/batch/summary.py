"""The verdicts of many models, as a table, as data and as a JUnit report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from cvrepl.batch.jobs import Verdict
from cvrepl.report.data import FORMAT, Data
from cvrepl.syntax.errors import printable


def cause(verdict: Verdict) -> str:
    """The line of the output that says why a model is not proved."""
    lines = verdict.output.splitlines()
    telling = [line for line in lines if line.startswith(("RESULT Could not", "Error", "Warning", "Internal error"))]
    return "" if verdict.ending == "proved" else printable((telling or lines or [""])[-1].removeprefix("RESULT "))


def table(verdicts: Sequence[Verdict]) -> str:
    names = [printable(verdict.name) for verdict in verdicts]
    width = max(map(len, ["model", *names]))
    rows = [f"{'model':{width}}  {'result':13}  {'seconds':>8}  {'MB':>5}"]
    for name, verdict in zip(names, verdicts, strict=True):
        figures = f"{verdict.ending:13}  {verdict.seconds:8.1f}  {verdict.megabytes:5.0f}"
        rows.append(f"{name:{width}}  {figures}  {cause(verdict)[:100]}".rstrip())
    counts = Counter(verdict.ending for verdict in verdicts)
    return "\n".join([*rows, f"{len(verdicts)} models: " + ", ".join(f"{n} {ending}" for ending, n in counts.items())])


def data(verdicts: Sequence[Verdict]) -> Data:
    models = [
        {
            "model": verdict.name,
            "ending": verdict.ending,
            "cause": cause(verdict) or None,
            "seconds": round(verdict.seconds, 3),
            "megabytes": round(verdict.megabytes),
            "result": verdict.data,
        }
        for verdict in verdicts
    ]
    return {"format": FORMAT, "all_proved": all(one.ending == "proved" for one in verdicts), "models": models}


def junit(verdicts: Sequence[Verdict]) -> str:
    """An unproved model is a failure; any other ending but a proof is an error."""
    counts = Counter(verdict.ending for verdict in verdicts)
    suite = ElementTree.Element(
        "testsuite",
        name="cvrepl",
        tests=str(len(verdicts)),
        failures=str(counts["not proved"]),
        errors=str(len(verdicts) - counts["proved"] - counts["not proved"]),
        time=f"{sum(verdict.seconds for verdict in verdicts):.3f}",
    )
    for verdict in verdicts:
        case = ElementTree.SubElement(
            suite, "testcase", classname="cvrepl", name=printable(verdict.name), time=f"{verdict.seconds:.3f}"
        )
        if verdict.ending != "proved":
            tag = "failure" if verdict.ending == "not proved" else "error"
            ElementTree.SubElement(case, tag, type=verdict.ending, message=cause(verdict))
        ElementTree.SubElement(case, "system-out").text = "\n".join(map(printable, verdict.output.splitlines()))
    ElementTree.indent(suite)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(suite, encoding="unicode")}\n'
