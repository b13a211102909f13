"""The order of the automatic steps, advice, and backtracking."""

import pytest

from cvrepl.calculus.symbols import BOOL, Function
from cvrepl.calculus.terms import INTERNED, make_app
from cvrepl.strategy.auto import by_priority
from cvrepl.strategy.cleanup import rename
from cvrepl.strategy.memory import Sweeper
from cvrepl.strategy.runner import Finished
from cvrepl.syntax.errors import InputError
from tests.session.models import MIXED, PROVABLE, shown, started, titles

HIDDEN = """
type T [fixed, large]. fun h(T): T. fun wrap(T): T. proba P.
equiv(hide) r <-R T; O() := return(wrap(h(r))) <=(P)=> s <-R T; O() := return(s).
query secret z.
process Ostart() := a <-R T; inner <- h(a); z: T <- wrap(inner); return()
"""

SPLIT = """
type T [fixed, large]. fun h(T): T. const zero: T.
process
  (Opick(b: bool) := if b then chosen <-R T; return() else chosen: T <- h(zero); return())
  | (Ouse() := if defined(chosen) then r <-R T; return(h(r), chosen))
"""

ORDER = """
type T [fixed, large]. fun h(T): T. fun dead(T): T. proba P.
equiv(good) r <-R T; O() := return(h(r)) <=(P)=> s <-R T; O() := return(s).
equiv(useless) r <-R T; O() := return(h(r)) <=(P)=> r <-R T; O() := return(dead(r)).
query secret z.
process Ostart() := a <-R T; z: T <- h(a); return()
"""


def attempts(session, line):
    events = []
    session.watcher = events.append
    session.run(line)
    return [event.title for event in events if isinstance(event, Finished)]


def test_the_clean_up_after_a_cryptographic_step():
    assert attempts(started(PROVABLE), "crypto prf(f)") == [
        "equivalence prf(f)",
        "simplify (non-expanded game)",
        "expand",
        "remove assignments of findcond",
        "simplify",
        "move all binders",
        "SA rename new without array accesses and remove assignments of findcond",
        "merge branches",
    ]


def test_each_part_of_the_clean_up_has_its_setting():
    names = ["autoMove", "autoMergeBranches", "autoSARename", "autoRemoveAssignFindCond"]
    line = "".join(f"set {name} = false; " for name in names) + "all_simplify"
    assert attempts(started(PROVABLE), line) == [
        "remove assignments of useless",
        "simplify",
        "remove assignments of useless",
    ]


def test_advice_is_followed_and_the_step_tried_again():
    session = started(HIDDEN)
    session.run("auto")
    assert titles(session)[:2] == ["remove assignments of binder inner", "equivalence hide with a"]
    assert session.proof.finished


def test_a_mapped_variable_is_followed_when_advice_splits_it():
    runner = started(SPLIT).runner()
    key, chosen = (runner.game.variables[name] for name in ("r", "chosen_1"))
    rename(runner, chosen)
    assert key not in runner.game.definitions
    assert len(runner.descendants(key)) == 2
    assert set(runner.descendants(key)) <= runner.game.randoms


def test_without_auto_advice_it_is_only_shown():
    with pytest.raises(InputError, match="try first: remove_assign binder inner"):
        started(HIDDEN).run("set autoAdvice = false; crypto hide")


def test_advice_that_does_not_help_is_dropped():
    session = started(HIDDEN.replace("return()\n", "return(inner)\n"))
    before = shown(session, "show_game")
    session.run("auto")
    assert shown(session, "show_game") == before


def test_the_last_declared_comes_first_within_a_priority_and_manual_ones_never():
    def order(text):
        return [[one.name for one in equals] for equals in by_priority(started(text).game)]

    assert order(ORDER) == [["useless", "good"]]
    assert order(ORDER.replace("=> r <-R", "=> [2] r <-R")) == [["good"], ["useless"]]
    assert order(ORDER.replace("=> r <-R", "=> [manual] r <-R")) == [["good"]]


@pytest.mark.parametrize("backtrack", [False, True])
def test_only_backtracking_recovers_from_a_bad_choice(backtrack):
    session = started(ORDER)
    session.run(f"set backtrackOnCrypto = {str(backtrack).lower()}; auto")
    assert session.proof.finished is backtrack
    assert ("equivalence useless" in titles(session)) is not backtrack


def test_what_an_abandoned_branch_proved_stays_proved():
    session = started(MIXED)
    session.run("set backtrackOnCrypto = true; auto")
    assert "equivalence prf(f)" not in titles(session)
    assert "proved  secrecy of key" in shown(session, "queries")


def test_auto_goes_on_after_a_focus():
    session = started(MIXED)
    assert shown(session, 'focus "query secret key"; auto').endswith("- secrecy of label")


def test_sweeping_the_interned_nodes_after_each_step_changes_no_result(monkeypatch):
    expected = shown(started(MIXED), "auto; show_state")
    monkeypatch.setattr(Sweeper, "sweep_if_due", Sweeper.sweep)
    assert shown(started(MIXED), "auto; show_state") == expected


def test_the_sweeper_drops_unused_nodes_only_when_the_table_is_large():
    kept = make_app(Function("kept", (), BOOL))
    make_app(Function("dropped", (), BOOL))
    size = len(INTERNED)
    Sweeper(size + 1).sweep_if_due()
    assert len(INTERNED) == size
    Sweeper(size).sweep_if_due()
    assert len(INTERNED) < size
    assert make_app(kept.function) is kept


def test_a_game_above_the_size_limit_stops_the_command():
    session = started(PROVABLE)
    session = started(PROVABLE, max_game_size=session.game.process.size)
    (outcome,) = session.run("auto; success")
    assert "above the limit" in outcome.stopped
    assert not session.proof.finished


SHARED = """
type T [fixed, large]. fun h(T): T. fun wrap(T): T. proba P.
equiv(hide) r <-R T; O() := return(wrap(h(r))) <=(P)=> s <-R T; O() := return(s).
process
  (Opick(b: bool) := if b then (kept <-R T; v: T <- h(kept); return(%s)) else (told <-R T; v: T <- h(told); return(v)))
  | (Ouse() := if defined(v) then return(wrap(v)))
"""


def test_each_variable_that_asked_for_the_same_advice_is_tried_after_it():
    session = started(SHARED % "wrap(v)")
    session.run("crypto hide")
    assert "equivalence hide with kept" in titles(session)
    with pytest.raises(InputError, match="is not part of a call"):
        started(SHARED % "v").run("crypto hide")


def test_the_games_that_were_passed_keep_no_analyses_and_make_them_again():
    session = started(MIXED)
    shown(session, "auto")
    *passed, _ = session.proof.current.path()
    assert len(passed) > 2
    assert not any({"definitions", "reads"} & set(vars(snapshot.game)) for snapshot in passed[1:])
    assert all(snapshot.game.definitions for snapshot in passed)
