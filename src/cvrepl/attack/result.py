"""What a search for attacks returns, as plain data."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

DEFAULT_COPIES, MAX_COPIES = 2, 20
DEFAULT_TIMEOUT = 30.0


class Exchange(NamedTuple):
    """One call of the adversary.

    `role` names the copy of the process that is called. `message` is a recipe over earlier
    answers, and `answer` is None when the call yields or aborts.
    """

    role: str
    oracle: str
    message: str
    answer: str | None
    events: tuple[str, ...] = ()


class Attack(NamedTuple):
    """A confirmed attack. `instances` says what it needs of the symbols that the model leaves open."""

    query: str
    exchanges: tuple[Exchange, ...]
    violation: str
    instances: tuple[str, ...]
    evidence: str


class AttackVerdict(Enum):
    ATTACK = "attack"
    NONE = "none found"
    UNSUPPORTED = "unsupported"


class Finding(NamedTuple):
    """The result for one query. Without an attack, `note` gives the bounds searched or what is not supported."""

    query: str
    verdict: AttackVerdict
    attack: Attack | None = None
    note: str = ""
