"""Text that comes from elsewhere or takes several lines, and games that are wider than the window."""

import io
import sys

import pytest

from cvrepl import cli
from cvrepl.shell.lines import separated
from cvrepl.shell.wrapping import wrapped
from tests.lsp.models import UNSCRIPTED
from tests.shell.terminal import Terminal

INSERT = 'insert after "Osend" "new extra: key;\n  if pad(extra) = zeros\n  then"'


@pytest.fixture
def piped(tmp_path, monkeypatch, capsys):
    def run(text):
        (tmp_path / "m.ocv").write_text(UNSCRIPTED)
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("CVREPL_STATE", str(tmp_path / "state"))
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        assert cli.run(["shell", "m.ocv"]) == 0
        return capsys.readouterr().out

    return run


def test_an_insert_takes_several_lines_and_is_saved_on_one(piped, tmp_path):
    shown = piped(f"{INSERT}\nshow_game\nsave a.cvlog\nload a.cvlog\n")
    assert "if pad(extra) = zeros then" in shown
    assert "Loaded m.ocv, with 1 command." in shown


def test_a_forgotten_quote_swallows_no_command(piped):
    shown = piped('insert 10 "new extra: key\nauto\ninsert 10 "new')
    assert shown.count("this string is not closed") == 2
    assert "No query is left to prove." in shown


def test_a_hash_starts_a_comment_but_for_a_count_of_calls(piped):
    shown = piped('# "first; of all\n#then\nauto # it is all; quit\nbound #Osend=8 N=4 # at last\nwhere "k#"\n')
    assert shown.count("Error") == 1
    assert "the game has no variable k#" in shown
    assert "Bound on secrecy of fresh" in shown


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("insert 10 “new x: key”", "write a plain quote"),
        ('insert 10 "new x: key”', "write a plain quote"),
        ("save “a.cvlog”", "write a plain quote"),
        ("auto; bound Penc=2^−80 Pmac=0", "2^-79"),
        ("crypto ind_cpa(enc) [variables: ke –> k]", "write a plain minus"),
        ('insert 10 "x <−R key"', "Syntax error"),
        ("success #done", "a comment is written"),
    ],
)
def test_a_look_alike_is_accepted_or_named(piped, tmp_path, line, named):
    assert named in piped(f"{line}\n")
    assert not list(tmp_path.glob("*cvlog*"))


def test_pasted_lines_become_commands():
    assert separated(f"# a log\nsimplify # why not\n{INSERT}\nauto").split("; ") == [
        "simplify".ljust(len("simplify # why not")),
        INSERT,
        "auto",
    ]


def test_wrapping_keeps_names_and_labels_whole():
    line = " {10}  let shared = {11}outer({12}middle({13}inner({14}a_long_name), {15}other)) in"
    assert wrapped(line, 48).split("\n") == [
        " {10}  let shared = {11}outer({12}middle(",
        "           {13}inner({14}a_long_name),",
        "           {15}other)) in",
    ]


@pytest.mark.parametrize("kind", ["xterm-256color", "dumb"])
def test_in_a_narrow_terminal(tmp_path, kind):
    (tmp_path / "m.ocv").write_text(UNSCRIPTED)
    shell = Terminal(tmp_path, "shell", "m.ocv", rows=60, columns=44, TERM=kind)
    first, *others = INSERT.split("\n")
    shell.run(first, "...>")
    shell.press("".join(f"{line}\r" for line in others), "Game ")
    shell.run("show_game Oreceive", "event accepted")
    assert shell.lines[shell.lines.index("     Oreceive(body_1: bitstring, t: tag) :=") + 1].startswith("     if check")
    shell.run("show_game occ Oreceive", "}event")
    assert any(line.startswith(" " * 8) and line.endswith(("then", ":=")) for line in shell.lines)
    shell.run('insert_event bad before "if check(body_1, km, t) then"', "insert event bad")
    shell.kill()


def test_the_end_of_a_proof_tells_of_an_assumed_step(piped, tmp_path):
    leak = "type T [large, fixed]. const c: T. fun h(T): T. query secret s. process O() := s <-R T; return(h(s))"
    (tmp_path / "leak.ocv").write_text(leak)
    shown = piped('load leak.ocv\nassume replace at 1 "{[0-9]+}h(" "c"\nsuccess\n')
    assert "No query is left, but the proof rests on `assume`" in shown
