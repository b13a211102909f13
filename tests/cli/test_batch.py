"""`prove`, `replay` and the drop-in form."""

import json
import shutil
import subprocess
import sys

import pytest

from cvrepl import cli
from cvrepl.strategy import cleanup
from tests.session.models import EQUIVALENCE, EXAMPLE, MIXED, NO_QUERY, PROVABLE, with_script

BOUND = "N^2 / |block| + 2 * Pprf(time_1, N)"
ENDLESS = """
type T [fixed]. fun h(T): T. proba P. param N.
equiv(again) foreach i <= N do O(x: T) := return(h(x)) [all]
  <=(P)=> foreach i <= N do O(x: T) := return(h(h(x))).
query secret kept.
query secret sent.
process O() := kept <-R T; sent <-R T; return(h(sent))
"""


@pytest.fixture
def cvrepl(tmp_path, monkeypatch, capsys):
    """Runs a command line on the model `text`, which it calls m.ocv; gives the status and the lines printed."""
    monkeypatch.chdir(tmp_path)

    def run(text, *arguments):
        (tmp_path / "m.ocv").write_text(text)
        status = cli.run(arguments)
        printed = capsys.readouterr()
        return status, (printed.out + printed.err).splitlines()

    return run


def test_prove_prints_the_steps_the_assumptions_and_the_results(cvrepl):
    status, lines = cvrepl(PROVABLE, "prove", "m.ocv")
    assert status == 0
    assert lines[:2] == ["Game 1: the model", "Game 2: equivalence prf(f) [probability Pprf(time_1, N)]"]
    assert lines[lines.index("The results rest on:") + 1] == "  equiv(prf(f))"
    assert f"RESULT Proved secrecy of key up to probability {BOUND}" in lines
    assert lines[-1] == "All queries proved."


def test_prove_says_why_a_query_stays_open(cvrepl):
    status, lines = cvrepl(MIXED, "prove", "m.ocv")
    assert status == 1
    assert "Proof of secrecy of label failed:" in lines
    assert "RESULT Could not prove secrecy of label." in lines
    assert "All queries proved." not in lines


def test_an_equivalence(cvrepl):
    status, lines = cvrepl(EQUIVALENCE, "prove", "m.ocv")
    assert status == 0
    assert any(line.startswith("RESULT Proved indistinguishability between game 1 and game") for line in lines)


@pytest.mark.parametrize("command", ["simplify coll_elim(variables: k, stale)", "show_facts 999"])
def test_a_stale_name_that_no_proof_depends_on_is_a_warning(cvrepl, command):
    status, lines = cvrepl(with_script(PROVABLE, f"{command}; auto"), "prove", "m.ocv")
    assert status == 0
    assert lines[1].startswith("Warning: the game has no ")


def test_a_model_without_query_does_not_pass_silently(cvrepl):
    status, lines = cvrepl(NO_QUERY, "prove", "m.ocv")
    assert status == 1
    assert lines[-2] == "RESULT Could not prove anything: the model has no query."
    assert lines[-1].startswith("Warning: the model has no query")
    assert cvrepl(NO_QUERY, "prove", "--allow-no-query", "m.ocv") == (0, [*lines[:-2], "All queries proved."])


GUESSED = """
type T [password, fixed]. param N. event hit. query event(hit) ==> false.
proof { %s allowed_collisions noninteractive/password; simplify coll_elim(types: T); success }
process
  (foreach i <= N do Draw() := pin <-R T; return(%s))
| (Try(x: T) := find j <= N suchthat defined(pin[j]) && x = pin[j] then event hit; return())
"""


def test_a_bound_of_one_or_more_gets_a_warning_and_still_passes(cvrepl):
    message = "the bound on event(hit) ==> false is at least 1, so it guarantees nothing"
    model = GUESSED % ("guess x;", "pin")
    status, lines = cvrepl(model, "prove", "m.ocv")
    assert status == 0
    assert lines[-3:] == [f"Warning: {message}.", "RESULT Proved event(hit) ==> false up to probability N", lines[-1]]
    assert lines[-1] == "All queries proved."
    assert f"Warning: {message}." in cvrepl(model, "m.ocv")[1]
    data = json.loads("\n".join(cvrepl(model, "prove", "--json", "m.ocv")[1]))
    assert data["warnings"] == [{"message": message, "place": None}]


def test_a_small_bound_gets_no_warning(cvrepl):
    status, lines = cvrepl(GUESSED % ("", ""), "prove", "m.ocv")
    assert (status, lines[-2]) == (0, "RESULT Proved event(hit) ==> false up to probability N / |T|")
    assert not any(line.startswith("Warning") for line in lines)


def test_nothing_is_proved_through_assume(cvrepl):
    script = 'assume replace at 1 "{[0-9]+}label)" "zero"; success'
    model = PROVABLE.replace("query secret key", "const zero: block.\nquery secret label")
    status, lines = cvrepl(with_script(model, script), "prove", "m.ocv")
    assert status == 1
    assert "RESULT Using unchecked commands, shown secrecy of label" in lines
    assert any(line.startswith("  assume: replace") for line in lines)
    assert not any(line.startswith("RESULT Proved") for line in lines)


@pytest.mark.parametrize("form", [["prove"], []])
def test_a_refused_script_command_is_a_located_error(cvrepl, form):
    status, lines = cvrepl(with_script(PROVABLE, "SArename nothing"), *form, "m.ocv")
    assert status == 2
    assert lines[-4:] == [
        'File "m.ocv", line 2, characters 10-17:',
        "Error: the game has no variable nothing",
        "  SArename nothing",
        "           ^^^^^^^",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["prove", "missing.cv"], "missing.cv"),
        (["prove", "-o", "missing", "m.ocv"], "output folder"),
        (["prove", "--timeout", "0", "m.ocv"], "positive"),
        (["prove", "m.ocv", "--with", "N=many"], "expected a number"),
        (["prove", "m.ocv", "--save", "m.ocv"], "input file"),
        (["replay", "m.ocv"], "not a complete cvrepl log"),
        (["prov", "m.ocv"], "Did you mean prove?"),
        (["-impl", "OCaml", "m.ocv"], "-impl is not supported"),
        (["-impl", "m.ocv"], "-impl is not supported"),
        (["-oproof", "m.ocv", "m.ocv"], "input file"),
        (["-oproof", "missing/proof", "m.ocv"], "cannot write"),
    ],
)
def test_bad_command_lines(cvrepl, tmp_path, arguments, message):
    status, lines = cvrepl(PROVABLE, *arguments)
    assert status == 2
    assert message in "\n".join(lines)
    assert (tmp_path / "m.ocv").read_text() == PROVABLE


def test_an_internal_error_has_status_3_and_no_traceback(cvrepl, monkeypatch):
    monkeypatch.delenv("CVREPL_DEBUG", raising=False)
    monkeypatch.setattr(cleanup, "all_simplify", lambda runner: {}["lost"])
    status, lines = cvrepl(PROVABLE, "prove", "m.ocv")
    assert status == 3
    assert len(lines) == 1
    assert lines[0].startswith("Internal error: KeyError: 'lost'")


@pytest.mark.parametrize(("flag", "limit"), [("--timeout", "1"), ("--max-game-size", "40")])
def test_a_runaway_auto_is_stopped_and_keeps_what_it_proved(cvrepl, flag, limit):
    status, lines = cvrepl(ENDLESS, "prove", flag, limit, "m.ocv")
    assert status == 1
    assert lines[0].startswith("Stopped: ")
    assert "RESULT Proved secrecy of kept" in lines
    assert "RESULT Could not prove secrecy of sent." in lines


def test_bounds_in_bits(cvrepl):
    _, lines = cvrepl(PROVABLE, "prove", "--with", "N=2^30", "|block|=2^160", "Pprf=2^-101", "Q=1", "m.ocv")
    start = lines.index("Bound on secrecy of key: 2^-99")
    assert [line.split()[:2] for line in lines[start + 1 : start + 3]] == [["2^-100", "50%"]] * 2
    assert "(game 2: equivalence prf(f))" in lines[start + 1] + lines[start + 2]
    assert lines[-1] == "Not needed by any bound: Q"
    assert cvrepl(PROVABLE, "prove", "m.ocv", "--with", "N=2^30", "Pprf=0")[1][-1] == "  Missing values: |block|"


def test_json(cvrepl):
    status, lines = cvrepl(MIXED, "prove", "--json", "--profile", "m.ocv", "--with", "N=4", "|block|=2^10", "Pprf=0")
    data = json.loads("\n".join(lines))
    assert (status, data["status"], data["format"], data["all_proved"]) == (1, 1, 1, False)
    proved, unproved = data["queries"]
    assert (proved["verdict"], proved["bound"], proved["assumptions"]) == ("proved", BOUND, ["equiv(prf(f))"])
    assert proved["value"]["log2"] == -6
    assert unproved == {"query": "secrecy of label", "verdict": "unproved", "bound": None, "assumptions": []}
    assert (data["steps"][1]["from"], data["steps"][1]["loss"]) == (1, "Pprf(time_1, N)")
    assert list(data["times"]) == ["time_1"]
    assert {row["command"]: row["calls"] for row in data["profile"]}["success"] == 2


def test_json_of_an_error(cvrepl):
    status, lines = cvrepl("process\n  O() := return(x)", "prove", "--json", "m.ocv")
    (error,) = json.loads("\n".join(lines))["errors"]
    assert status == 2
    assert error["place"] == {"file": "m.ocv", "line": 2, "column": 17, "end_line": 2, "end_column": 18}


def test_a_saved_run_replays_to_the_same_results(cvrepl):
    model = with_script(PROVABLE, "crypto prf(f); undo 2; all_simplify; expand; simplify; success")
    assert cvrepl(model, "prove", "m.ocv", "--save", "m.cvlog") == cvrepl(model, "replay", "m.cvlog")
    status, lines = cvrepl(model + "(* edited *)", "replay", "m.cvlog")
    assert status == 0
    assert "has changed since this log was saved" in lines[1]


def test_the_drop_in_form_prints_the_games_and_exits_with_0_when_unproved(cvrepl):
    status, lines = cvrepl(MIXED, "m.ocv")
    assert status == 0
    start = lines.index("===================== Proof starts =======================")
    assert "Trying equivalence prf(f)... Succeeded." in lines[:start]
    assert lines[start + 1 : start + 4] == ["Initial state", "Game 1 is", "     Ostart() :="]
    assert "Applying equivalence prf(f) [probability Pprf(time_1, N)]" in lines
    assert lines[-1] == "RESULT Could not prove secrecy of label."


def test_the_drop_in_form_still_prints_the_games_that_it_has_freed(cvrepl):
    assert cvrepl("set forgetOldGames = true." + MIXED, "m.ocv") == cvrepl(MIXED, "m.ocv")


def test_the_output_files_of_the_drop_in_form(cvrepl, tmp_path):
    (tmp_path / "out").mkdir()
    flags = ["-o", "out", "-oproof", "proof", "-ocommands", "commands", "-oequiv", "equivs"]
    _, lines = cvrepl(with_script(PROVABLE, "crypto prf(f); out_game g; success"), *flags, "m.ocv")
    assert "Game 1 is" not in lines
    assert "Game 1 is" in (tmp_path / "proof").read_text()
    assert (tmp_path / "out" / "commands").read_text() == "crypto prf(f);\nsuccess;\n"
    assert (tmp_path / "equivs").read_text().count("equiv(prf(f))") == 1
    assert "Oderive" in (tmp_path / "out" / "g").read_text()


HOSTILE = with_script(
    EXAMPLE.read_text().replace("image", "imagé_'x"),
    'insert after "Oecho(" "(* \\\\input{x} \\\\end{document} %$#&~^^5c \x1b[31m λ *) if x = zero then"; auto',
)


def test_the_text_of_a_model_stays_text(cvrepl, tmp_path):
    status, lines = cvrepl(HOSTILE, "-tex", "proof.tex", "m.ocv")
    assert status == 0
    assert "\x1b" not in "".join(lines)
    source = (tmp_path / "proof.tex").read_text()
    assert source.isascii()
    assert "\\input" not in source
    assert "^^" not in source
    assert source.count("\\end{document}") == 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tex_output_compiles(cvrepl, tmp_path):
    cvrepl(HOSTILE, "-tex", "proof.tex", "m.ocv")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "proof.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    assert (tmp_path / "proof.pdf").stat().st_size > 1000


def test_a_batch_run_imports_nothing_of_the_shell(tmp_path):
    (tmp_path / "m.ocv").write_text(PROVABLE)
    code = "import sys; from cvrepl import cli; cli.run(['prove', 'm.ocv']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True).stdout.split()
    assert "cvrepl.strategy.auto" in loaded
    assert not {"prompt_toolkit", "pygments", "platformdirs", "cvrepl.shell"} & set(loaded)
    assert not {"cvrepl.semantics.machine", "cvrepl.attack.search", "cvrepl.report.page"} & set(loaded)
