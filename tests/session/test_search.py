"""`search` as a user meets it: the script, the history, the failures, the limits and the flags."""

import json
import re

import pytest

import cvrepl
from cvrepl import cli
from cvrepl.kernel.tree import BrokenInvariant
from cvrepl.session import searching
from cvrepl.session.log import log_text
from cvrepl.strategy.runner import Started
from cvrepl.syntax.errors import InputError
from tests.session.models import HEADER, MIXED, NO_QUERY, PROVABLE, opened, shown, started, unhurried_hints
from tests.strategy.search.test_recipes import PROTOCOLS, protocol

LEAK = protocol("decrypting_server")
STUCK = f"""{HEADER}fun h(seed): block.
query secret key.
process Ostart() := k <-R seed; return(h(k)); Oderive() := label <-R block; key: block <- f(k, label); return(label)
"""


def script_of(session):
    return [entry.wording.logged for entry in session.entry.path()[1:]]


@pytest.fixture(scope="module")
def found():
    session = started(LEAK)
    return session, shown(session, "search 600")


def test_the_history_has_the_commands_and_not_the_search(found):
    session, text = found
    assert session.proof.finished
    assert "The search has found a proof" in text
    assert not any(command.startswith("search") for command in script_of(session))
    assert not re.search(r"insert(_event \w+)? [0-9]", text)


def test_the_block_proves_the_model_after_an_edit(found):
    block = found[1][found[1].index("proof {") :]
    edited = LEAK.replace("  ( (foreach i", "  ( (Oidle(noise: nonce) := return(noise)) | (foreach i")
    session = started(f"{block}\n{edited}")
    list(session.run_script())
    assert session.proof.finished


def test_it_goes_back_past_a_wrong_step():
    session = started(protocol("reset_code"))
    session.run('insert after "Omail(" "event_abort stop"; search 600')
    assert session.proof.finished
    assert script_of(session) == ["move array drawn", "success"]


def test_what_was_proved_before_going_back_stays_proved():
    declared = "expand Xor(code, mix, zero). query secret spare.\nprocess"
    spare = "(Ospare(mask: code) := raw <-R code; spare: code <- mix(raw, mask); yield) |"
    session = started(protocol("reset_code").replace("process", f"{declared} {spare}"))
    session.run('crypto remove_xor(mix); tag fork1; focus "query secret spare"; success')
    session.run('insert_event stop after "Omail("; search 600')
    assert session.proof.finished
    assert script_of(session)[-2:] == ["move array drawn", "success"]
    assert not any("stop" in command for command in script_of(session))


def test_it_builds_nothing_on_an_assumed_step():
    session = started(PROVABLE)
    session.run('assume replace at 1 "{[0-9]+}f(" "label"; search 600')
    assert session.proof.finished
    assert script_of(session) == ["auto"]


def test_a_false_query_is_dropped_and_the_others_are_kept():
    session = started(MIXED)
    text = shown(session, "search 600")
    assert "since the queries that are left have an attack" in text
    assert "Proved secrecy of key" in text
    assert "False, by an attack that `attack` shows: secrecy of label" in text
    assert [one.proved.query.variable.name for one in session.proof.proved_queries] == ["key"]


def test_a_failure_says_what_blocks(monkeypatch):
    monkeypatch.setattr(searching, "ATTACK_TURNS", 0)
    monkeypatch.setattr("cvrepl.session.commands.searching.DIAGNOSIS_SECONDS", 600)
    text = shown(started(STUCK), "search 600")
    assert "since no move is left to try" in text
    assert "secrecy of key is not proved:" in text
    assert "prf(f) does not apply to k: k in (h(k))" in text


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(event):
        if isinstance(event, Started) and event.subject.endswith("1 query left"):
            raise KeyboardInterrupt

    session = started(MIXED)
    session.watcher = interrupt
    assert "since it was interrupted" in shown(session, "search 600")
    assert len(session.proof.proved_queries) == 1


def test_a_script_that_does_not_replay_is_not_reported(monkeypatch):
    monkeypatch.setattr(searching, "worded", lambda command, stage: "simplify")
    session = started(PROVABLE)
    with pytest.raises(BrokenInvariant, match="replayed"):
        session.run("search 600")
    assert session.entry is session.root


def test_several_processes_find_the_proof():
    session = started(LEAK, search_jobs=3)
    session.run("search 600")
    assert session.proof.finished


def test_bad_times_and_models_without_a_query():
    with pytest.raises(InputError, match="positive number of seconds"):
        started(PROVABLE).run("search 0")
    assert shown(started(NO_QUERY), "search") == "No query is left to prove."


def test_the_api_searches_only_when_asked():
    path = PROTOCOLS / "reset_code.ocv"
    assert not cvrepl.load(path).prove()["all_proved"]
    assert cvrepl.load(path).prove(search=600)["all_proved"]
    with pytest.raises(InputError, match="positive number"):
        cvrepl.load(path).prove(search=-1)


def test_the_flag_saves_a_log_that_searches_nothing(tmp_path, capsys):
    model, log = str(PROTOCOLS / "reset_code.ocv"), tmp_path / "found.cvlog"
    assert cli.run(["prove", model]) == 1
    assert "cvrepl prove --search 30" in capsys.readouterr().out
    assert cli.run(["prove", "--search", "600", "--save", str(log), model]) == 0
    assert log.read_text().endswith("\nmove array drawn\nsuccess\n")
    assert cli.run(["replay", str(log)]) == 0
    session = opened(PROTOCOLS / "reset_code.ocv")
    session.run("search 600")
    assert log_text(session, log) == log.read_text()


def test_the_time_is_kept_to(capsys):
    assert cli.run(["prove", "--search", "0.001", "--json", str(PROTOCOLS / "sealed_letter.ocv")]) == 1
    assert not json.loads(capsys.readouterr().out)["all_proved"]


def test_each_of_several_models_is_searched():
    models = [str(PROTOCOLS / f"{name}.ocv") for name in ("reset_code", "pin_entry")]
    assert cli.run(["prove", "--jobs", "1", "--search", "600", *models]) == 0


@unhurried_hints()
def test_hint_proposes_the_moves_of_the_recipes():
    session = started(protocol("sealed_letter"))
    (outcome,) = session.run("hint")
    line = next(one for one in outcome.view.commands if 'insert after "OH(" "let material(' in one)
    assert session.run(line)[-1].entry is not None


def test_hint_stops_in_time_and_says_so(monkeypatch):
    monkeypatch.setattr("cvrepl.session.hints.SECONDS", 0)
    assert shown(started(LEAK), "hint").endswith("`search` tries them all.")


def test_a_query_that_waits_for_a_false_unique_is_not_called_proved():
    text = """param N. type T [large, fixed]. query secret s.
        process (Okey() := s <-R T; return()) | (foreach i <= N do Oput(x: T) := return())
        | (Oget() := find[unique] u <= N suchthat defined(x[u]) then return(x[u]))"""
    assert "Proved" not in shown(started(text), "success; search 1")


def test_what_rests_on_an_unproved_lemma_is_not_called_a_proof(tmp_path):
    (tmp_path / "lemma.ocv").write_text("""type T [large, fixed]. fun h(T): T.
        query_equiv(hidden) x <-R T; O() := return(h(x)) <=(?)=> y <-R T; O() := return(y)""")
    (tmp_path / "model.ocv").write_text("""import "lemma.ocv". query secret s.
        process O() := k <-R T; s: T <- h(k); return()""")
    session = opened(tmp_path / "model.ocv")
    assert "rests on `assume` or an unproved lemma" in shown(session, "crypto hidden; success; search 1")
