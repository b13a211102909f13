"""`where`, `diff`, `why`, `hint` and `partly`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cvrepl.session.changes import _common
from cvrepl.session.listing import listing
from cvrepl.strategy.runner import Started
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.printer import show_game
from tests.session.models import EXAMPLE, HEADER, PROVABLE, UNPROVABLE, opened, shown, started, titles, unhurried_hints

LEAKY = PROVABLE.replace("return(label)", "return(label, k)")
COPIED = f"""{HEADER}expand Xor(block, xor, zero).
process
  (Omake(m: block, c: bool) := pad <-R block; if c then t: block <- pad; return() else t: block <- m; return())
| (foreach i <= N do Ouse(n: block) := if defined(t) then return(xor(t, n)))
"""


def marked(text, marks):
    return [line for line in text.split("\n") if line[0] in marks]


def test_where_tells_definitions_from_uses():
    text = shown(opened(EXAMPLE), "where x")
    assert text.split("\n")[:2] == ["x: block, 1 definition, 3 uses", "  in Oecho:"]
    assert [line.endswith("Oecho(x: block, side: bool) :=") for line in marked(text, ">")] == [True]


def test_the_listing_is_the_printed_game_and_knows_the_oracle_of_each_line():
    game = opened(EXAMPLE).game
    lines = listing(game)
    assert [line.split() for line in lines.plain] == [line.split() for line in show_game(game).split("\n")]
    assert {channel for line, channel in zip(lines.plain, lines.channels, strict=True) if "|" in line} == {"Ostart"}
    assert lines.channels[lines.row_of(game.process.size)] == "Oguess"


def test_diff_has_no_noise_from_renumbering():
    session = opened(EXAMPLE)
    text = shown(session, 'insert 2 "spare <-R block"; tag later; diff')
    assert [line.split() for line in marked(text, "+-")] == [["+", "{2}spare", "<-R", "block;"]]
    assert 'by `insert 2 "spare <-R block"`: 0 lines removed, 1 added' in text
    last = len(session.proof.numbers())
    assert [line.split()[:2] for line in marked(shown(session, f"diff {last} {last - 1}"), "+-")] == [["-", "spare"]]
    assert shown(session, f"diff {last}").endswith("no line changes")
    with pytest.raises(InputError, match=f"they go from 1 to {last}"):
        session.run("diff 0")


@given(*[st.lists(st.sampled_from("aabbcdefgh"), max_size=20)] * 2)
def test_the_lines_that_diff_pairs_are_equal_and_in_order(old, new):
    pairs = list(_common(old, new))
    assert all(old[a] == new[b] for a, b in pairs)
    assert all(list(side) == sorted(set(side)) for side in zip(*pairs, strict=True))
    assert bool(pairs) == bool(set(old) & set(new))


def test_why_shows_the_line_that_blocks_a_query():
    text = shown(started(UNPROVABLE), "why")
    assert text.startswith("secrecy of label is not proved:")
    assert "label" in marked(text, ">")[0]


def test_why_shows_the_line_that_blocks_a_command():
    session = started(LEAKY)
    with pytest.raises(InputError):
        session.run("crypto prf(f) k")
    text = shown(session, "why")
    assert text.startswith("`crypto prf(f) k` was refused:")
    assert marked(text, ">")[0].endswith("}k)")


def test_why_cites_the_game_in_which_the_advice_failed():
    session = started(COPIED)
    with pytest.raises(InputError, match="even after") as refusal:
        session.run("crypto remove_xor(xor)")
    line = marked(shown(session, "why"), ">")[0]
    assert f"{{{refusal.value.refusal.occurrence}}}pad" in line
    assert "xor(pad" not in show_game(session.game)


def test_why_proves_nothing_itself():
    session = started(PROVABLE)
    assert "`success` proves it" in shown(session, "crypto prf(f); why")
    assert not session.proof.finished
    assert shown(session, "success; why") == "No query is open, and no command was refused."


@unhurried_hints()
def test_hint_lists_commands_that_run_and_takes_none():
    session = started(PROVABLE)
    state = session.state
    (outcome,) = session.run("hint")
    assert session.state is state
    assert outcome.view.commands[0] == "crypto prf(f)"
    assert "then `success` proves secrecy of key" in outcome.view.rows[1].text
    for row in outcome.view.rows[1 : 1 + len(outcome.view.commands)]:
        assert session.run(f"goto 0; {row.text}")[1].entry is not None
    assert session.run("goto 1; hint")[1].view.commands[0] == "success"


@unhurried_hints()
def test_hint_says_what_is_blocked():
    assert "prf(f) does not apply" in shown(started(LEAKY), "hint").partition("These are blocked")[2]


@unhurried_hints()
def test_an_interrupted_hint_shows_what_it_has_found():
    def interrupt(event):
        if event == Started("hint", "simplify"):
            raise KeyboardInterrupt

    session = started(PROVABLE)
    session.watcher = interrupt
    (outcome,) = session.run("hint")
    assert outcome.view.commands == ("crypto prf(f)",)
    assert outcome.view.text.endswith("the other steps were not tried.")


def test_partly_stops_after_that_many_games():
    whole, part = started(PROVABLE), started(PROVABLE)
    count = len(titles(part)) + 2
    whole.run("auto")
    part.run("partly 2 auto")
    assert titles(part) == titles(whole)[:count]
    assert not part.proof.finished


@pytest.mark.parametrize("line", ["partly 0 auto", "partly 1 save m.cvlog", "partly 1 undo", "partly 1"])
def test_partly_takes_only_steps(line):
    with pytest.raises(InputError):
        started(PROVABLE).run(line)
