"""The bundled libraries, and the scripts and logs that were written for the former one."""

import re

import pytest

import cvrepl
from cvrepl import cli
from cvrepl.kernel.bounds import results
from cvrepl.report.results import show_statement
from cvrepl.session import log
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.parse.bundled import macro_names
from tests.newer.support import KEM, NEVER, after
from tests.session.models import opened, shown
from tests.stdlib.expansions import expansion
from tests.support import model

SEND = f"""{KEM} query secret k.
process O() := s <-R keyseed; return(pkgen(s)); O2() := let pair(k: shared, c) = encap(pkgen(s)) in return(c)"""
FORMER_SCRIPT = "crypto ind_cca2(encap) [variables: s -> r, r -> s1]"
SQUAT = f"""{expansion("UF_CMA_det_signature")} {NEVER}
process O(y: pkey) := s <-R keyseed; if y = pkgen(s) then event bad"""


def test_pq_has_no_random_oracle_ideal_cipher_trapdoor_or_hard_logarithm():
    assert set(macro_names("pq")) <= set(macro_names())
    broken = r"ROM_|ICM_|\w*trapdoor|(square_)?(CDH|GDH|DDH|StDH)|\w*PRF_ODH|Discrete_log"
    assert [name for name in macro_names("pq") if re.match(broken, name)] == []
    assert {"IND_CCA2_KEM", "det_signature", "AEAD", "PRF_N", "random_split_N", "DH_basic"} <= set(macro_names("pq"))


@pytest.mark.parametrize("flag", ["pq", "pq.cvl", "pq.ocvl"])
def test_pq_replaces_the_default_library(flag):
    assert model(SEND, libraries=[flag]).game.queries
    with pytest.raises(InputError, match="ROM_hash_2 is not in the library pq"):
        model(expansion("ROM_hash_2") + "process 0", libraries=[flag])


def test_a_file_comes_before_a_bundled_library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pq.cvl").write_text("type mine.")
    assert "mine" in model("process 0", libraries=["pq"]).game.declarations.symbols


@pytest.mark.parametrize(
    ("text", "libraries", "message"),
    [
        ("", ["pq", "default"], "The libraries pq and default replace each other"),
        ("", ["/nowhere/cryptoverif/default"], "has its own default library: leave -lib out."),
        ("", ["/nowhere/pq.ocvl"], "write -lib pq."),
        ("expand random_split_2(a).", [], "takes 4 or 6 arguments but is given 1. Its parameters are (input_t, part1"),
        ("expand OW_CPA_KEM(a).", [], "The macros of this kind are KEM, KEM_all_args, IND_CCA2_KEM,"),
    ],
)
def test_errors(text, libraries, message):
    with pytest.raises(InputError, match=re.escape(message)):
        model(text + "process 0", libraries=libraries)


def test_the_results_say_that_they_read_a_key_collision_in_the_stronger_sense():
    (result,) = results(after(SQUAT).proof)
    assert any("must bound the likeliest key" in show_statement(statement, True) for statement in result.uses)


def written(folder, text, log_lines=()):
    path = folder / "model.ocv"
    path.write_text(text)
    (folder / "old.cvlog").write_text("\n".join(["cvlog 1", 'model "model.ocv"', 'sha256 ""', "flags", *log_lines]))
    return path


def replayed(path):
    read = log.read_log(path)
    session = read.open()
    list(read.replay(session))
    return session


def test_a_script_for_the_former_kem_is_run_with_it(tmp_path):
    session = Session.open(written(tmp_path, f"proof {{ {FORMER_SCRIPT}; success }} {SEND}"), Options())
    list(session.prove())
    assert (session.proof.finished, session.options.libraries) == (True, ("default-0.1",))


def test_the_results_say_that_the_former_library_was_taken(tmp_path, capsys):
    path = written(tmp_path, f"proof {{ {FORMER_SCRIPT}; success }} {SEND}")
    for flags in ([], ["--json"]):
        assert cli.run(["prove", *flags, str(path)]) == 0
        assert capsys.readouterr().out.count("written for -lib default-0.1") == 1
    assert "default-0.1" in cvrepl.load(path).prove()["warnings"][-1]["message"]


def test_a_script_that_fails_with_both_reports_the_present_library(tmp_path):
    session = Session.open(written(tmp_path, f"proof {{ crypto ind_cca2(encap) [variables: s -> z] }} {SEND}"))
    with pytest.raises(CommandError, match="it has seed, kseed"):
        list(session.prove())


def test_a_log_without_an_edition_has_the_former_games(tmp_path):
    written(tmp_path, SEND, [FORMER_SCRIPT, "success"])
    session = replayed(tmp_path / "old.cvlog")
    assert session.proof.finished
    log.save(session, tmp_path / "again.cvlog")
    assert replayed(tmp_path / "again.cvlog").proof.finished
    written(tmp_path, SQUAT)
    assert "event bad" in shown(replayed(tmp_path / "old.cvlog"), "show_game")


@pytest.mark.parametrize("libraries", [(), ("pq",), ("pq.ocvl",)])
def test_a_new_log_keeps_its_library(tmp_path, libraries):
    session = opened(written(tmp_path, SEND), libraries=libraries)
    session.run("crypto ind_cca2(encap) [variables: s -> seed]; success")
    (tmp_path / "logs").mkdir()
    log.save(session, tmp_path / "logs" / "new.cvlog")
    again = replayed(tmp_path / "logs" / "new.cvlog")
    assert (again.proof.finished, again.options.libraries) == (True, libraries)


RESHAPED = """type T [large, fixed]. fun f(T): T. fun good(T): bool. const A: T. query secret s.
process O(a: T, b: T) := s <-R T; {}"""


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("find suchthat (y: T <- f(a); good(y)) then return(a) orfind suchthat good(b) then return(s)", "good(f(a))"),
        ("if good(a) then h: bool <- good(a); if a = A && (h || a = b) then return(s)", "h && "),
    ],
)
def test_an_old_log_or_script_gets_the_games_that_it_was_made_on(tmp_path, code, line):
    command = f'insert_event bad before "{line}"'
    path = written(tmp_path, RESHAPED.format(code), [command])
    assert line not in shown(opened(path), "show_game")
    assert "event_abort bad" in shown(replayed(tmp_path / "old.cvlog"), "show_game")
    session = Session.open(written(tmp_path, f"proof {{ {command} }} {RESHAPED.format(code)}"))
    list(session.prove())
    assert session.options.libraries == ("default-0.1",)
