"""Queries that have a name, and the origins of generated variables."""

import pytest

from cvrepl.report.text import render
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.shell.completion import Completions
from cvrepl.syntax.load import read_model
from cvrepl.syntax.print.printer import show_query
from tests.lsp.models import DECLARATIONS, PROCESS

QUERIES = """query(privacy) secret fresh; secret ke.
query(integrity) x: bitstring; event(accepted(x)) ==> event(sent(x)).
query x: bitstring; (event(sent(x))) ==> true.
"""


def started(line, process=PROCESS):
    session = Session(read_model(DECLARATIONS + QUERIES + process, "m.ocv"))
    session.start(check=False)
    session.run(line)
    return session


def active(session):
    return [show_query(query).rpartition("; ")[2] for query in session.game.queries]


@pytest.mark.parametrize(
    ("line", "left"),
    [
        ("focus privacy", ["secrecy of fresh", "secrecy of ke"]),
        ('focus integrity, "query secret ke"', ["secrecy of ke", "event(accepted(x)) ==> event(sent(x))"]),
        ('insert_event bad after "Oreceive"; focus bad', ["event(bad) ==> false with public variables fresh, ke"]),
    ],
)
def test_focus_takes_a_name(line, left):
    assert active(started(line)) == left


def test_a_name_follows_its_query_through_a_guess():
    before = active(started("guess i"))
    assert "secrecy of fresh" not in before
    assert active(started("guess i; focus privacy")) == before[:2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("focus privicy", "no query is named privicy. Did you mean privacy"),
        ("focus privacy; focus integrity", "integrity is proved, or is not active here"),
        ('focus privacy, "query secret ke"', "named twice"),
    ],
)
def test_refused_names(line, cause):
    with pytest.raises(CommandError, match=cause):
        started(line)


def test_names_are_completed():
    assert [one.text for one in Completions(started("")).after("focus in")] == ["integrity"]


def test_where_tells_which_step_made_a_variable_and_from_what():
    session = started('insert after "Osend" "if zeros = pad(ke) then"; SArename r; crypto suf_cma(mac)')
    name = next(name for name in session.game.variables if name.startswith("r_"))
    shown = render(session.run(f"where {name}")[0].view)
    assert f"{name} was made in game " in shown
    assert "(SA rename r, in `SArename r`), from one definition of r." in shown
    assert "r is a variable of the model." in shown
    assert "made" not in render(session.run("where ke")[0].view)
