"""When a channel names its inputs as an oracle's name does."""

import pytest

from cvrepl.logic.cost.calls import channels_name_inputs
from tests.support import game


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("({c}) | ({d})", True),
        ("{c}; {d}", True),
        ("in(c, b: bool); if b then (out(c, ()); {d}) else (out(c, ()); {d})", True),
        ("({c}) | ({c})", False),
        ("({c}; {d}) | ({e}; {d})", False),
        ("{c}; {c}", False),
        ("{c}; {d}; {c}", False),
        ("in(c, b: bool); if b then (out(c, ()); {d}; {e}) else (out(c, ()); {e})", False),
    ],
)
def test_a_channel_serves_at_one_place(process, expected):
    text = process.format(**{name: f"in({name}, ()); out({name}, ())" for name in "cde"})
    assert channels_name_inputs(game(f"channel c, d, e. process {text}").process) is expected
