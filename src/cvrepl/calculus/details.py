"""How the engine explains itself without printing: a step in `Detail`s, a refusal in a `Phrase`."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from cvrepl.calculus.terms import Node


class Did(Enum):
    """What a step did. report/details.py has the sentence of each, which shows what its detail is `about`."""

    SIMPLIFICATION_PASS = auto()
    EXPANSION = auto()
    DEPENDENCY_ANALYSIS = auto()
    TABLE_EXPANDED = auto()
    UNIQUE_PROVED = auto()
    RANDOM_MOVED = auto()
    ASSIGNMENT_MOVED = auto()
    RANDOMS_MOVED_UP = auto()
    ASSIGNMENTS_MOVED_UP = auto()
    ASSIGNMENTS_REMOVED = auto()
    ASSIGNMENTS_EMPTIED = auto()
    ASSIGNMENTS_KEPT_FOR_QUERY = auto()
    ASSIGNMENTS_KEPT_FOR_FIND = auto()
    PATTERN_OPENED = auto()
    VARIABLE_SPLIT = auto()
    VARIABLE_USED = auto()
    TERM_READ_FROM_VARIABLE = auto()
    IF_FUN_TO_TERM = auto()
    ADVERSARY_LOSES = auto()
    TEST_MERGED = auto()
    LET_MERGED = auto()
    FIND_MERGED = auto()
    BRANCHES_MERGED = auto()
    EQUIVALENCE_APPLIED = auto()
    NOT_MAPPED = auto()
    COPIES_OFFERED = auto()

    # Inside a pass of `simplify` or `expand`.
    TERM_REPLACED = auto()
    RANDOM_REMOVED = auto()
    RANDOM_TO_CONSTANT = auto()
    EVENT_REMOVED = auto()
    TEST_DECIDED = auto()
    EMPTY_TEST_REMOVED = auto()
    TEST_TO_FORMULA = auto()
    OR_EXPANDED = auto()
    LET_REMOVED = auto()
    LET_ELSE_REMOVED = auto()
    PATTERN_SPLIT = auto()
    FIND_REMOVED = auto()
    FIND_TO_TEST = auto()
    FIND_ELSE_REMOVED = auto()
    BRANCH_REMOVED = auto()
    BRANCH_NOT_TAKEN = auto()
    BRANCH_CERTAIN = auto()
    INDICES_SUBSTITUTED = auto()
    DEFINED_REPLACED = auto()
    LIFTED_FROM_CONDITION = auto()
    LIFTED_FROM_BODY = auto()
    CONDITION_HOISTED = auto()
    UNIQUE_INFERRED = auto()


class Detail(NamedTuple):
    """One change. `at` has its occurrences in the game before the step, and `about` its terms, variables or names."""

    did: Did
    at: tuple[int, ...] = ()
    about: tuple[object, ...] = ()


class Phrase:
    """A reason that speaks of terms: `pieces` are words and terms in turn. `show_reason` prints it."""

    __slots__ = ("pieces",)

    def __init__(self, *pieces: Reason | Node) -> None:
        self.pieces: tuple[str | Node, ...] = tuple(
            inner for piece in pieces for inner in (piece.pieces if isinstance(piece, Phrase) else (piece,))
        )

    def __contains__(self, words: str) -> bool:
        """As for a reason that is plain text."""
        return words in repr(self)

    def __repr__(self) -> str:
        return "".join(map(str, self.pieces))


Reason: TypeAlias = str | Phrase
