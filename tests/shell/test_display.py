"""The lexer, the wrapping of rows, and the frames of the stepper."""

import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pygments.token import Comment, Keyword, Name, Text

from cvrepl.session.views import Row
from cvrepl.shell import lexer
from cvrepl.shell.commands import Steps
from cvrepl.shell.frames import frames
from cvrepl.shell.styles import safe
from cvrepl.shell.wrapping import pieces
from cvrepl.syntax.parse import grammar
from cvrepl.syntax.print.printer import show_game
from tests.session.models import EQUIVALENCE, EXAMPLE, PROVABLE, started, with_script

ROOT = Path(__file__).parents[2]


def test_the_plug_in_reads_every_character_of_the_saved_models():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    ((name, value),) = project["entry-points"]["pygments.lexers"].items()
    reader = EntryPoint(name, value, "pygments.lexers").load()()
    for path in [EXAMPLE, *(ROOT / "sessions").glob("*.*cv")]:
        assert [text for kind, text in reader.get_tokens(path.read_text()) if kind is Text] == []


def test_tokens():
    kinds = {text: kind for kind, text in lexer.CryptoVerifLexer().get_tokens("{3}new in': T (* a (* b *) c *) f(")}
    assert [kinds[text] for text in ("{3}", "new", "in'", "T", " c ", "f")] == [
        *(Comment.Special, Keyword, Name, Keyword.Type, Comment.Multiline, Name.Function)
    ]


def test_the_lexer_has_the_keywords_of_the_grammar():
    assert set(grammar._KEYWORDS.split()) <= {*lexer.DECLARATIONS, *lexer.INSTRUCTIONS, *lexer.FORMULAS}


@given(st.text(" ab{}1-\t\x1b\n", max_size=80), st.integers(1, 30))
def test_wrapping_loses_nothing_and_fits(text, width):
    row = safe(Row(text))
    lines = [" " * indent + row.text[start:end] for indent, start, end in pieces(row, width)]
    assert "".join(lines).replace(" ", "") == row.text.replace(" ", "")
    assert all(len(line) <= width and line.isprintable() for line in lines)


@pytest.mark.parametrize(
    ("model", "line"),
    [
        (PROVABLE, "auto"),
        (EQUIVALENCE, "auto"),
        (EXAMPLE.read_text(), "crypto prf(f); tag t; partly 2 all_simplify; SArename pick_1; undo"),
        (EXAMPLE.read_text(), 'guess_branch before "if coin"; auto; restart'),
    ],
    ids=["secrecy", "equivalence", "branch", "guess"],
)
def test_the_proof_can_go_on_from_every_frame(model, line):
    session = started(model)
    session.run(line)
    found = frames(session)
    assert not all(frame.final for frame in found)
    for frame in found:
        session.run(frame.way_here())
        assert show_game(session.game) == show_game(frame.snapshot.game)
        assert frame.final or not session.proof.finished


def test_step_script_runs_the_block_and_starts_at_the_model():
    (outcome,) = started(with_script(PROVABLE, "crypto prf(f); success")).run("step script")
    assert isinstance(outcome.view, Steps)
    assert outcome.view.first == 0
    assert list(dict.fromkeys(frame.command for frame in outcome.view.frames)) == [
        "(start)",
        "crypto prf(f)",
        "success",
    ]


def test_forgotten_games_have_no_frame():
    session = started(PROVABLE)
    session.run("crypto prf(f); forget_old_games")
    assert [frame.snapshot for frame in frames(session)] == [session.proof.current]
