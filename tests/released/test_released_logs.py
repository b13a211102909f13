"""Each folder here is sessions/ as a release had it, never regenerated: its logs open in every later release."""

from pathlib import Path

import pytest

from cvrepl.report.results import Account
from tests.session.test_log import replayed

LOGS = sorted(Path(__file__).parent.glob("*/*.cvlog"))


def test_the_first_release_is_all_here():
    assert sum(log.parent.name == "670a79a" for log in LOGS) == 6


@pytest.mark.parametrize("log", LOGS, ids=lambda log: f"{log.parent.name}/{log.name}")
def test_a_released_log_replays_whole(log):
    session, warnings = replayed(log)
    assert not warnings
    assert Account(session.proof).all_proved
