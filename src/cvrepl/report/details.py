"""The words for what a step did, and for why it was refused."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.processes import PatApp
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.terms import Node
from cvrepl.criteria.outcome import Failure
from cvrepl.syntax.print.printer import show_reason, show_term

_OF_A_STEP = {
    Did.SIMPLIFICATION_PASS: "Simplification pass",
    Did.EXPANSION: "Expand if/find/let",
    Did.DEPENDENCY_ANALYSIS: "Global dependency analysis on {0}",
    Did.TABLE_EXPANDED: "Expand get/insert for table {0}",
    Did.UNIQUE_PROVED: "Proved that [unique] annotation at {at} is correct",
    Did.RANDOM_MOVED: "Move random number generation {0}",
    Did.ASSIGNMENT_MOVED: "Move assignment to {0}",
    Did.RANDOMS_MOVED_UP: "Move random number generation(s) {0} upwards to occurrence {at} as {1}",
    Did.ASSIGNMENTS_MOVED_UP: "Move assignment(s) {0} upwards to occurrence {at} as {1}",
    Did.ASSIGNMENTS_REMOVED: "Remove assignments on {0} (definition removed, all usages removed)",
    Did.ASSIGNMENTS_EMPTIED: "Remove assignments on {0} (definition point kept, all usages removed)",
    Did.ASSIGNMENTS_KEPT_FOR_QUERY: "Remove assignments on {0} (definition kept, all usages removed)",
    Did.ASSIGNMENTS_KEPT_FOR_FIND: "Remove assignments on {0} (definition kept, array references kept)",
    Did.PATTERN_OPENED: "Simplify pattern {0}",
    Did.VARIABLE_SPLIT: "Rename variable {0} into {1}",
    Did.VARIABLE_USED: "Use variable {0}",
    Did.TERM_READ_FROM_VARIABLE: "  {0} replaced with {1} at {at}",
    Did.IF_FUN_TO_TERM: "Transformed if_fun function into if term at {at}",
    Did.ADVERSARY_LOSES: "Adversary always loses at {at}",
    Did.TEST_MERGED: "Merge branches of test at {at}",
    Did.LET_MERGED: "Merge branches of let at {at}",
    Did.FIND_MERGED: "Merge all branches of find at {at}",
    Did.NOT_MAPPED: "Nothing is transformed at {at}: no term there reads a mapped variable",
    Did.COPIES_OFFERED: "One copy is the challenge. Both games offer the others as {0}",
}
_OF_A_PASS = {
    Did.TERM_REPLACED: "Replaced {0} with {1} at {at}",
    Did.RANDOM_REMOVED: "Remove random number generation at {at}",
    Did.RANDOM_TO_CONSTANT: "Transform unused random number generation at {at} into constant assignment",
    Did.EVENT_REMOVED: "Removed event at {at} (no longer used in queries)",
    Did.TEST_DECIDED: "Test at {at} always {0}",
    Did.EMPTY_TEST_REMOVED: "Merge branches of test at {at}",
    Did.TEST_TO_FORMULA: "Transformed test at {at} into a logical formula",
    Did.OR_EXPANDED: "Expand || in test at {at}",
    Did.LET_REMOVED: "Remove let at {at}",
    Did.LET_ELSE_REMOVED: "Remove else branch of let at {at}",
    Did.FIND_REMOVED: "Find at {at} removed (else branch kept if any)",
    Did.FIND_TO_TEST: "Transformed find at {at} into a test",
    Did.FIND_ELSE_REMOVED: "Remove else branch of find at {at}",
    Did.BRANCH_REMOVED: "Remove branch {0} in find at {at}",
    Did.BRANCH_NOT_TAKEN: "Branch {0} not taken in find at {at}",
    Did.BRANCH_CERTAIN: "A single branch always succeeds in find at {at}",
    Did.LIFTED_FROM_CONDITION: "Simplified find at {first} in condition of find at {last}",
    Did.LIFTED_FROM_BODY: "Simplified find at {first} in branch of find at {last}",
    Did.CONDITION_HOISTED: "Condition of branch {0} computed before find at {at}",
    Did.UNIQUE_INFERRED: "Inferred that find at {at} is [unique]",
    Did.PATTERN_SPLIT: "Simplify {0} at {at}",
    Did.INDICES_SUBSTITUTED: "In branch {0} of find at {at}, substituting {1}",
    Did.DEFINED_REPLACED: "Replaced defined condition {0} with {1} in find at {at}",
}


def detail_lines(details: Iterable[Detail]) -> list[str]:
    """One line for each detail. Those of a pass are set in, under its heading."""
    return [_line(detail) for detail in details]


def _line(detail: Detail) -> str:
    if detail.did is Did.EQUIVALENCE_APPLIED:
        return _equivalence(detail.at, *detail.about)
    if detail.did is Did.BRANCHES_MERGED:
        return f"Merge branch(es) at {_shown(detail.at[1:])} with else branch of find at {detail.at[0]}"
    sentence = _OF_A_STEP.get(detail.did) or f"  - {_OF_A_PASS[detail.did]}"
    return sentence.format(
        *_subjects(detail), at=_shown(detail.at), first=_shown(detail.at[:1]), last=_shown(detail.at[-1:])
    )


def _subjects(detail: Detail) -> list[str]:
    about: tuple[Any, ...] = detail.about
    if detail.did is Did.PATTERN_SPLIT:
        kinds = ["tuple expanded" if isinstance(part, PatApp) else "equality test" for part in about]
        return [", ".join(f"pattern {_shown(part)} ({kind})" for part, kind in zip(about, kinds, strict=True))]
    if detail.did is Did.INDICES_SUBSTITUTED:
        return [_shown(about[0]), ", ".join(f"{index} with {_shown(value)}" for index, value in about[1:])]
    if detail.did is Did.DEFINED_REPLACED:
        return [_shown(cells) or "an empty condition" for cells in about]
    return list(map(_shown, about))


def _equivalence(at: tuple[int, ...], *about: Any) -> str:
    name, variables, oracles = about
    lists = {"variables": variables, "terms": list(zip(at, oracles, strict=True))}
    parts = [f"{label}: {', '.join(f'{a} -> {b}' for a, b in pairs)}" for label, pairs in lists.items() if pairs]
    return f"Equivalence {name}{' ' if name else ''}with {'; '.join(parts)}"


def _shown(subject: object) -> str:
    if isinstance(subject, tuple):
        return ", ".join(map(_shown, subject))
    return show_term(subject) if isinstance(subject, Node) else str(subject)


def with_occurrence(cause: Failure | Refusal) -> str:
    reason = show_reason(cause.reason)
    return reason if cause.occurrence is None or str(cause.occurrence) in reason else f"at {cause.occurrence}, {reason}"
