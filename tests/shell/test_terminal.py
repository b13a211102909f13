"""The shell, driven through a pseudo-terminal."""

import re
import shutil
import signal

import pytest

from cvrepl.session import log
from tests.session.models import EXAMPLE, PROVABLE, opened, with_script

pytest.importorskip("termios")
from tests.shell.terminal import CTRL_C, CTRL_D, CTRL_R, DOWN, LEFT, RIGHT, UP, Terminal

STALL = """
import os, time
from cvrepl.strategy import cleanup
def stalled(runner, work=cleanup.{0}):
    while {1} and not os.path.exists("go"):
        time.sleep(0.01)
    work(runner)
cleanup.{0} = stalled
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "m.ocv").write_text(PROVABLE)
    shutil.copy(EXAMPLE, tmp_path)
    started = []

    def launch(*arguments, **options):
        started.append(Terminal(tmp_path, *arguments, **options))
        return started[-1]

    yield launch
    for terminal in started:
        terminal.kill()
        assert b"Traceback" not in terminal.received


def test_completion_highlighting_and_the_toolbar(start):
    shell = start()
    shell.wait("no model", shell.at_prompt)
    shell.run("auto", "no model is open")
    shell.run("load exa\t", "Loaded example.ocv", "example.ocv | 2 open: secrecy of key")
    shell.wait(shell.at_prompt)
    shell.press("cry", "Apply an equivalence")
    shell.press("\t p", "cvrepl> crypto p", "prf(f)", "crypto [NAME")
    assert shell.cell("crypto p").bold
    shell.press("rf(f)\r", "equivalence prf(f)", "example.ocv* |")
    shell.wait(shell.at_prompt)
    shell.press("insert 3", lambda: re.search(r" 3 +\w", shell.text.partition("insert 3")[2]))
    shell.press(CTRL_C, shell.at_prompt)
    shell.press("simplfy", lambda: "simplfy" in shell.text and shell.cell("simplfy").fg == "red")
    shell.press("\r", "Did you mean simplify?")
    shell.run("where labl", "Did you mean label?")


def test_the_history_and_an_unsaved_proof_outlive_the_shell(start):
    shell = start("shell", "m.ocv")
    shell.run("crypto prf(f)", "equivalence prf(f)")
    shell.run("tag marker; show_commands", "tag marker;\ncvrepl>")
    shell.wait(shell.at_prompt)
    shell.child.kill(signal.SIGKILL)
    shell.status()
    shell = start("shell", "m.ocv")
    shell.wait("`resume`", shell.at_prompt)
    shell.press(UP, "cvrepl> tag marker")
    shell.press(CTRL_C, shell.at_prompt)
    shell.press(CTRL_R + "prf", "crypto prf(f)")
    shell.press("\x07", lambda: "reverse-i-search" not in shell.text)
    shell.press(CTRL_C, shell.at_prompt)
    shell.press("tag m", lambda: shell.text.count("tag marker; show_commands") == 2)
    shell.press(CTRL_C, shell.at_prompt)
    shell.run("resume; success", "with 2 commands", "all proved")
    shell.wait(shell.at_prompt)
    shell.press(CTRL_D, "The proof is not saved", "All queries proved.")
    assert shell.status() == 0


def test_reading_games_and_getting_help(start):
    shell = start("shell", "m.ocv", rows=60)
    shell.run("show_game occ", "{1}Ostart()", "foreach")
    assert shell.cell("{1}").fg == "808080"
    assert shell.cell("foreach").fg == "magenta"
    shell.run("why", "secrecy of key is not proved:", "in Oderive:")
    shell.run("hint", "crypto prf(f)  ", "(* size")
    shell.wait(shell.at_prompt)
    shell.press("\t", "from hint")
    shell.press("\t\r", "equivalence prf(f)")
    shell.run("diff", "by `crypto prf(f)`", "k <-R seed", shell.at_prompt)
    assert shell.cell("k <-R seed").fg == "red"
    shell.run("undo; tree", "At the start: game 1.", "> 0 (start)", "1 crypto prf(f)  [")
    shell.run("redo; success; queries", "proved  secrecy of key")
    shell.run("help undo", "Example: crypto prf(f); undo")
    shell.run("save m.cvlog; export_proof", "Saved 2 commands", "proof {", "m.ocv | all proved")


def test_pasted_lines_and_reload_after_an_edit(start, tmp_path):
    shell = start("shell", "m.ocv")
    shell.run("\x1b[200~crypto prf(f)\nsuccess\x1b[201~", "all proved")
    (tmp_path / "m.ocv").write_text(PROVABLE.replace("return(label)", "return(k)"))
    shell.run("reload", "The proof stops at this command", "1 open")


def test_the_pager_in_a_narrow_window_without_colour(start):
    shell = start("shell", "example.ocv", rows=12, columns=40, NO_COLOR="1")
    shell.run("show_game occ", "line 1/", "Ostart")
    assert "Oguess" not in shell.text
    shell.press("/g(pick\r", "match 1 of", "Oguess")
    shell.press("/nowhere\r", "No match.")
    shell.press("g" + DOWN, "line 2/")
    shell.resize(5, 12)
    shell.press(" ?", lambda: "line 2/" not in shell.text)
    shell.resize(12, 40)
    shell.press("p", shell.at_prompt, "))")
    shell.run("help", "Proving")
    shell.press("q", shell.at_prompt)
    assert not re.search(rb"\x1b\[[0-9;]*\b(3[0-8]|4[0-8]|9[0-7])\b[0-9;]*m", shell.received)


def test_stepping_through_a_log_and_going_on_from_the_middle_of_a_command(start, tmp_path):
    session = opened(tmp_path / "m.ocv")
    session.run("auto")
    log.save(session, tmp_path / "m.cvlog")
    shell = start("replay", "--step", "m.cvlog")
    shell.wait("Game 1 (1/", "the model", "q quit")
    shell.press(LEFT, "This is the first game.")
    shell.press(">", "command 1: auto", "Proved secrecy of key")
    shell.press("[" + RIGHT, "equivalence prf(f)", lambda: re.search(r"^- +k <-R seed", shell.text, re.M))
    shell.press("d", lambda: "k <-R seed" not in shell.text)
    shell.press("o", "{1}Ostart")
    shell.press("/return(label\r\tf", "Facts at", "defined(")
    shell.press("e", "Explanation")
    shell.press("?", "continue the proof from this game")
    shell.press("c", "partly 1 auto", "1 open")
    shell.run("expand; all_simplify; auto", "all proved")
    shell.run("quit")
    assert shell.status() == 0


def test_stepping_through_a_script_that_stops(start, tmp_path):
    (tmp_path / "m.ocv").write_text(with_script(PROVABLE, "crypto prf(f); SArename nothing"))
    shell = start("shell", "--step", "m.ocv")
    shell.wait("Game 1 (1/", "The proof stops early")
    shell.press(">", "command 1: crypto prf(f)")
    shell.press("q", shell.at_prompt)
    assert b"the game has no variable nothing" in shell.received


def test_replay_until(start, tmp_path):
    session = opened(tmp_path / "m.ocv")
    session.run("crypto prf(f); success")
    log.save(session, tmp_path / "m.cvlog")
    shell = start("replay", "--until", "1", "m.cvlog")
    shell.run("tree", "> 1 crypto prf(f)", "1 open")
    shell.run("quit")
    assert shell.status() == 1


def test_a_long_command_shows_its_progress_and_ctrl_c_takes_it_back(start):
    shell = start(
        "shell", "m.ocv", patch=STALL.format("tidy", "runner.proof.made > 2 and 'prf' in runner.here.edge.title")
    )
    shell.run("crypto prf(f)", lambda: re.search(r"\[[0-9.]+ s\] crypto: crypto prf\(f\)", shell.text))
    shell.press(CTRL_C, "Interrupted.", shell.at_prompt)
    assert "Ctrl-C cancels" not in shell.text
    shell.run("tree; where k", "> 0 (start)\nk: seed")


def test_the_prompt_does_not_wait_for_the_initial_clean_up(start, tmp_path):
    shell = start("shell", "m.ocv", patch=STALL.format("begin", "True"))
    shell.run("help quit", "End the session", "cleaning up the first game")
    shell.run("auto", "s] initial clean-up")
    shell.press(CTRL_C, "Interrupted.", shell.at_prompt)
    (tmp_path / "go").touch()
    shell.wait("1 open")
    shell.run("auto", "all proved")


def test_no_text_is_sent_as_an_escape_sequence_and_no_input_ends_the_shell(start, tmp_path):
    title = "\x1b]0;taken\x07"
    (tmp_path / f"m{title}.ocv").write_text(PROVABLE)
    (tmp_path / "bad.ocv").write_text(f"(* {title} \x9b31m *) process oops(")
    (tmp_path / "state").write_text("a file, so neither the history nor the journal can be kept")
    shell = start("shell", f"m{title}.ocv", rows=60)
    shell.wait(r"m\x1b]0;taken\x07.ocv", shell.at_prompt)
    shell.press("load m", r"m\027]0;taken")
    shell.press(CTRL_C, shell.at_prompt)
    shell.run("load bad.ocv", r"(* \x1b]0;taken")
    shell.run(r'tag "\027]0;taken\007"; tree', "the journal is not kept", "> 1 tag")
    shell.run('focus "query', "this string is not closed")
    shell.run("é∀ (*", "this comment is not closed")
    shell.run("goto 99999999999999999999", "too large")
    shell.run("quit")
    assert (shell.status(), shell.screen.title) == (0, "")
    assert b"\x1b]0" not in shell.received


def test_a_dumb_terminal_gets_plain_lines(start):
    shell = start("shell", "m.ocv", TERM="dumb")
    shell.run("auto; step", "1 auto", ": equivalence prf(f)")
    shell.run("quit")
    assert shell.status() == 0
    assert b"\x1b" not in shell.received
