"""Commands, the history, and scripts."""

import gc
import weakref

import pytest

from cvrepl.calculus.settings import CollisionBound
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.strategy.runner import Started
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model
from tests.session.models import EQUIVALENCE, EXAMPLE, MIXED, PROVABLE, opened, shown, started, titles, with_script


def scripted(model, script):
    session = Session(read_model(with_script(model, script), "model.ocv"))
    list(session.prove())
    return session


def test_a_proof_by_hand():
    session = started(PROVABLE)
    assert "secrecy of key" in shown(session, "success")
    assert shown(session, "crypto prf(f); success") == ""
    assert session.proof.finished


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("crypto prf(f) label", "does not apply"),
        ("crypto prf(g)", "Did you mean prf(f)?"),
        ("crypto 9", "no equivalence number 9"),
        ("crypto prf(f) [variables: k -> nothing]", "nothing"),
        ("SArename labl", "Did you mean label?"),
        ('SArename "\\\\(k"', "bad regular expression"),
        ("SArename key", "public"),
        ("insert_event bad 9999", "no occurrence 9999"),
        ('insert after "Oderive" "let y = unknown in"', "unknown"),
        ("undo", "undone is 0"),
        ("undo nowhere", "no game is tagged"),
        ("undo focus", "no focus"),
        ("redo", "redone is 0"),
        ("goto 5", "no command number 5"),
        ("start_from_other_end", "not an equivalence"),
        ("set autoMove = 3", "autoMove"),
        ('focus "query secret key"', "useless"),
        ('focus "query secret k"', "no query"),
        ('focus "query secret key; secret key"', "named twice"),
        ("simplify coll_elim(variables: stale)", "no variable stale"),
        ("move_if_fun f", "no if_fun to move"),
        ("move array key", "not defined only by random"),
        ("interactive", "only for a proof"),
        ("bound N=many", "expected a number"),
    ],
)
def test_a_refused_command_says_why_and_changes_nothing(line, message):
    session = started(PROVABLE)
    state = session.state
    with pytest.raises(CommandError) as raised:
        session.run(line)
    assert message in raised.value.message
    assert raised.value.place is not None
    assert session.state is state
    assert session.refused[1] is raised.value


def test_an_interruption_leaves_the_state_as_it_was():
    def interrupt(event):
        if isinstance(event, Started) and event.command == "expand":
            raise KeyboardInterrupt

    session = started(PROVABLE)
    state, session.watcher = session.state, interrupt
    with pytest.raises(KeyboardInterrupt):
        session.run("crypto prf(f)")
    assert session.state is state


def test_undo_takes_back_a_whole_command_with_its_names():
    session = started(PROVABLE)
    first = shown(session, "crypto prf(f); show_game; undo")
    assert session.entry is session.root
    assert shown(session, "crypto prf(f); show_game") == first


def test_undo_in_a_script_counts_steps_and_keeps_the_names_drawn():
    whole = titles(scripted(PROVABLE, "crypto prf(f)"))
    assert titles(scripted(PROVABLE, "crypto prf(f); undo")) == whole[:-1]
    again = scripted(PROVABLE, f"crypto prf(f); undo {len(whole)}; crypto prf(f)")
    assert titles(again) == whole
    assert shown(again, "show_game") != shown(scripted(PROVABLE, "crypto prf(f)"), "show_game")
    assert f"undo_steps {len(whole)};" in shown(again, "show_commands")


def test_a_success_that_proved_something_counts_as_one_step():
    whole = titles(scripted(MIXED, "crypto prf(f)"))
    assert titles(scripted(MIXED, "crypto prf(f); success; undo")) == whole
    session = scripted(MIXED, "crypto prf(f); success; undo; undo")
    assert titles(session) == whole[:-1]
    assert "proved  secrecy of key" in shown(session, "queries")


def test_the_tree_keeps_every_branch():
    session = started(PROVABLE)
    session.run("tag a; tag b; undo; crypto prf(f); undo 2; redo 2")
    lines = shown(session, "tree").splitlines()
    assert lines[:3] == ["  0 (start)", "  1 tag a", "  |- 2 tag b"]
    assert lines[3].startswith("> `- 3 crypto prf(f)  [Pprf(")
    session.run("goto 2; undo; redo")
    assert session.entry.number == 2


def test_a_command_that_changes_nothing_is_not_recorded():
    session = started(PROVABLE)
    session.run("simplify; show_game; success")
    assert session.entry is session.root


def test_focus_comes_back_for_the_other_queries():
    session = started(MIXED)
    start = session.proof.current
    session.run('focus "query secret key"; crypto prf(f); success')
    assert session.proof.current is start
    assert [query.variable.name for query in session.game.queries] == ["label"]
    with pytest.raises(CommandError, match="already proved"):
        session.run('focus "query secret key"')


def test_focus_compares_queries_up_to_the_names_of_their_variables():
    session = started(
        """type T. event a(T, T). event b(T).
        query x: T, y: T; event(a(x, y)) ==> event(b(x)).
        query x: T, y: T; event(a(x, y)) ==> event(b(y)).
        process O(u: T, v: T) := event a(u, v); return()"""
    )
    second = session.game.queries[1]
    session.run('focus "query q: T, p: T; event(a(p, q)) ==> event(b(q))"')
    assert session.game.queries == (second,)


def test_forgotten_games_are_out_of_reach_but_tagged_ones_are_not():
    session = started(PROVABLE)
    start = shown(session, "show_game")
    session.run("tag start; crypto prf(f); forget_old_games")
    for line in ("undo", "undo_steps 1"):
        with pytest.raises(CommandError, match="no longer in memory"):
            session.run(line)
    assert "(no longer in memory)" in shown(session, "show_state")
    assert shown(session, "undo start; show_game") == start


def test_forgetting_frees_the_games_of_every_branch():
    session = started(PROVABLE)
    session.run('insert after "Oderive" "undone <-R block"')
    undone = weakref.ref(session.game)
    session.run('undo; insert after "Oderive" "older <-R block"')
    older = weakref.ref(session.game)
    session.run('insert after "Oderive" "newer <-R block"')
    assert undone() and older()
    session.run("forget_old_games")
    gc.collect()
    assert (undone(), older()) == (None, None)


def test_both_sides_of_an_equivalence():
    session = started(EQUIVALENCE)
    assert "f(" not in shown(session, "start_from_other_end; show_game")
    session.run("start_from_other_end; auto")
    assert session.proof.finished


def test_a_regular_expression_names_several_variables():
    session = opened(EXAMPLE)
    session.run('SArename pick_1; move binder "pick_[0-9]+" "la.e"')
    assert sorted(titles(session)[-1].split()[2:]) == ["late", "pick_2", "pick_3"]


@pytest.mark.parametrize(
    ("arguments", "bounds", "threshold"),
    [
        ("", (), None),
        ("pest100", (), 100),
        ("1/large", (CollisionBound((), 160),), None),
        (
            "default^2*size7/large, small/password",
            (CollisionBound(((30, 2), (7, 1)), 160), CollisionBound(((2, 1),), 20)),
            None,
        ),
    ],
)
def test_allowed_collisions(arguments, bounds, threshold):
    session = started(PROVABLE)
    session.run(f"allowed_collisions {arguments}")
    settings = session.state.settings
    assert (settings.allowed_collisions, settings.collision_threshold) == (bounds, threshold)


def test_an_ill_formed_special_equivalence_is_refused_at_the_start():
    with pytest.raises(InputError, match="Special equivalence prf") as raised:
        started('type T.\nequiv(mine) special prf("key_first", T).\nprocess 0')
    assert raised.value.place.line == 2


def test_a_script_ends_once_all_is_proved():
    assert scripted(PROVABLE, "auto; SArename nothing").proof.finished


def test_a_script_goes_on_after_a_step_that_has_nothing_to_do():
    assert scripted(PROVABLE, "SArename key; global_dep_anal label; auto").proof.finished


def test_an_ill_formed_script_is_refused_before_it_runs():
    with pytest.raises(CommandError, match="unknown command") as raised:
        scripted(PROVABLE, "auto;\nfinish")
    assert raised.value.place.line == 3


def test_an_error_inside_a_string_is_placed_in_the_model():
    with pytest.raises(CommandError) as raised:
        scripted(PROVABLE, 'insert after "Oderive" "z <-R block;\n  let y = unknown in"')
    assert (raised.value.place.line, raised.value.place.start, raised.value.place.end) == (3, 10, 17)


@pytest.mark.parametrize("line", ['save "x.cvlog"', 'export_proof "x"', 'load "x.ocv"', "reload"])
def test_a_script_may_not_use_the_commands_on_files(line):
    with pytest.raises(CommandError, match="not run by a script"):
        scripted(PROVABLE, line)


@pytest.mark.parametrize(
    "name", ["../x", "/x", "a/b", ".profile", "", "a b", "model.ocv", "link", "twin", "folder", "x" * 999]
)
def test_out_commands_stay_in_the_output_folder_and_off_the_inputs(name, tmp_path):
    model = tmp_path / "model.ocv"
    model.write_text(PROVABLE)
    (tmp_path / "link").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "folder").mkdir()
    (tmp_path / "twin").hardlink_to(model)
    with pytest.raises(InputError, match=r"not allowed|input file|symbolic link|too long") as raised:
        shown(opened(model, output=tmp_path), f'out_game "{name}"')
    assert raised.value.place is not None
    assert model.read_text() == PROVABLE
    assert not (tmp_path / "elsewhere").exists()


def test_out_commands_write_what_show_commands_show(tmp_path):
    session = started(PROVABLE, output=tmp_path)
    shown(session, 'tag a; out_commands "c"; out_game g occ; tag b; out_commands ""; tag c')
    assert (tmp_path / "g").read_text() == shown(session, "show_game occ") + "\n"
    assert (tmp_path / "c").read_text() == "tag a;\ntag b;\n"


def test_show_game_of_one_oracle():
    session = opened(EXAMPLE)
    part = shown(session, "show_game Opick")
    assert "Opick(" in part
    assert "Oecho(" not in part
    heading, *around = shown(session, 'show_game before "if left"').split("\n")
    assert heading == "  in Opick:"
    assert [line.startswith(">") for line in around] == [False] * 8 + [True] + [False] * 8
    assert "if {" in around[8]


def test_small_terms_cannot_be_brought_back_into_the_assumptions_by_a_command():
    session, events = started(PROVABLE), []
    session.watcher = events.append
    session.run("set maxIterSimplif = 3")
    assert events == []
    session.run("set ignoreSmallTimes = 0")
    assert "set this in the model" in events[0].warning.message
