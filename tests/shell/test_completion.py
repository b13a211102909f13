"""What Tab offers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cvrepl.session.focus import same_queries
from cvrepl.session.registry import commands
from cvrepl.shell.completion import Completions, query_text
from cvrepl.shell.prompt import line_styles
from cvrepl.syntax.fragments import read_queries
from tests.session.models import EXAMPLE, HEADER, opened, started

QUERIES = f"""{HEADER}
event sent(block). event got(block, block).
query secret key. query secret key [cv_onesession]. query secret key public_vars label [cv_reachability].
query secret coin [cv_bit].
query x: block, y: block, z: block; inj-event(got(x, y)) ==> inj-event(sent(z)) && x = y public_vars key.
process Ostart() := coin <-R bool; label <-R block; key <-R block; event got(key, label); return(key, coin)
"""


@pytest.fixture(scope="module")
def session():
    result = opened(EXAMPLE)
    result.run("tag start")
    return result


def offered(session, line):
    return [one.text for one in Completions(session).after(line)]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("sar", ["SArename"]),
        ("auto; remove_assign ", ["binder", "useless", "findcond"]),
        ("remove_assign binder k", ["k", "key"]),
        ("simplify coll_elim(variables: coin; types: s", ["seed"]),
        ("crypto prf_", ["prf_partial(f)"]),
        ("crypto prf(", ["f)"]),
        ("crypto prf(f) [variables: k -> ", ["k_1"]),
        ("crypto prf(f) [terms: 3 -> ", ["O"]),
        ("show_game Oe", ["Oecho"]),
        ('focus "query s', ['"query secret key"']),
        ("undo s", ["start"]),
        ("set autoMov", ["autoMove"]),
        ("set autoMove = ", ["true", "false"]),
        ("goto ", ["0", "1"]),
        ("guess j", ["j"]),
        ("insert_event a", ["accepted"]),
        ('insert 5 "if g(ze', ["zero"]),
        ("help move a", ["array"]),
        ("partly 2 cry", ["crypto"]),
        ("nonsense ", []),
    ],
)
def test_offers(session, line, expected):
    assert offered(session, line) == expected


def test_an_occurrence_comes_with_its_line(session):
    assert Completions(session).after("insert 2")[0] == ("2", "k <-R seed;", 1)


def test_the_variables_are_those_of_the_current_game():
    session = opened(EXAMPLE)
    session.run("crypto prf(f)")
    assert "k" not in offered(session, "where k")
    session.run("undo")
    assert "k" in offered(session, "where k")


def test_files(session, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs").mkdir()
    for name in ("logs/a b.cvlog", "logs/a.cvlog", ".hidden"):
        (tmp_path / name).touch()
    assert offered(session, "load ") == ["logs/"]
    assert offered(session, 'load "l') == ['"logs/']
    assert offered(session, "save logs/a") == ['"logs/a b.cvlog"', "logs/a.cvlog"]
    assert offered(session, "load nowhere/") == []


def test_each_query_is_offered_in_a_form_that_means_it():
    session = started(QUERIES)
    game = session.model.game
    assert len(game.queries) == 5
    for query in game.queries:
        (read,) = read_queries(query_text(query), game, session.state.settings)
        assert same_queries(read, game.queries) == [query]


def test_a_command_is_red_only_once_it_cannot_be_finished():
    assert line_styles("simp")[0] == "class:command"
    assert line_styles("simp ")[0] == "class:unknown"
    assert line_styles("auto; move up x")[6:15] == ["class:command"] * 7 + [""] * 2
    assert "class:unknown" not in line_styles('insert 3 "x <- y; z"; simplify coll_elim(types: T; terms: 3)')


@given(st.sampled_from(sorted(one.example for one in commands().values())), st.integers(0, 60), st.text(max_size=4))
def test_any_start_of_a_line_has_completions_and_styles(session, example, length, noise):
    line = example[:length] + noise
    assert all(0 <= one.replaces <= len(line) for one in Completions(session).after(line))
    assert len(line_styles(line)) == len(line)
