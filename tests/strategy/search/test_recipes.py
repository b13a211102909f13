"""Protocols that `auto` does not prove, the recipe that does, and their flawed twins."""

from pathlib import Path

import pytest

from cvrepl.session.searching import Commands
from cvrepl.strategy.search.frontier import Frontier
from cvrepl.strategy.search.position import Recipe
from cvrepl.strategy.search.recipes import RECIPES, assumptions, repeats
from tests.session.models import started

PROTOCOLS = Path(__file__).with_name("protocols")

# The protocol, the recipe that its proof needs, and an edit that makes its claim false.
CASES = [
    ("signed_receipts", "corruption", "event robbed(pk); ", ""),
    ("pin_entry", "guessed values", "enc(entry(code), k)", "entry(code)"),
    ("sealed_letter", "hash inputs", "E[u] = share", "E[u] = B"),
    ("decrypting_server", "bad events", "event leaked; ", ""),
    ("forward_secret", "exceptions", "if defined(leaked) then yield else", ""),
    ("reset_code", "guessed values", "event mailed(drawn); ", ""),
    ("secret_ballot", "merges", "f(left, n) then return(true)", "f(left, n) then return(false)"),
    ("named_peer", "identities", "if who <> Bob then ", ""),
    ("member_keys", "identities", "if who <> alice then ", ""),
    ("two_kems", "partners", "if defined(open) then return((kC)) else", ""),
    ("user_keys", "sharing", "if defined(lost[u]) then return((kS)) else", ""),
    ("sim_card", "bad events", "event cloned(imsi); ", ""),
    ("opened_channel", "late keys", "dec(c, k) in return()", "dec(c, k) in return(m)"),
]


def explored(text, states, recipes=RECIPES):
    session = started(text)
    commands = Commands(session)
    frontier = Frontier(commands, recipes, session.state, ())
    while not frontier.proofs and frontier.tried < states and frontier.advance():
        pass
    assert not commands.faults
    return frontier


def protocol(name):
    return (PROTOCOLS / f"{name}.ocv").read_text()


@pytest.mark.parametrize(("name", "recipe"), [case[:2] for case in CASES])
def test_a_recipe_proves_its_protocol(name, recipe):
    (proof,) = explored(protocol(name), 80).proofs
    assert proof.stage.proof.finished
    assert recipe in [line.recipe for line in proof.script]


@pytest.mark.parametrize(("name", "old", "new"), [(case[0], *case[2:]) for case in CASES])
def test_a_flawed_twin_is_not_proved(name, old, new):
    assert protocol(name).count(old) == 1
    assert not explored(protocol(name).replace(old, new), 15).proofs


def test_the_peer_of_the_attacked_session_is_guessed():
    (proof,) = explored(protocol("sim_card"), 20).proofs
    guesses = [line.command for line in proof.script if line.command.startswith("guess")]
    assert guesses[:2] == ["guess n", 'guess "u_1[n_tested]"']


def test_an_oracle_is_made_to_keep_a_table():
    recipes = [Recipe("repeats", lambda at: (assumptions if at.script else repeats).moves(at), "main")]
    (proof,) = explored(protocol("key_schedule"), 20, recipes).proofs
    assert any("find[unique]" in line.command for line in proof.script)
    flawed = protocol("key_schedule").replace("grow(stage, receiving)", "grow(stage, sending)")
    assert not explored(flawed, 20, recipes).proofs


def test_no_recipe_depends_on_a_name():
    def steps(text):
        return [(line.recipe, line.command.split()[0]) for line in explored(text, 80).proofs[0].script]

    text = renamed = protocol("decrypting_server")
    for old, new in [("leaked", "rain"), ("Oleak", "Ozero"), ("answered", "e1"), ("mac(", "f1("), ("mac,", "f1,")]:
        renamed = renamed.replace(old, new)
    assert steps(renamed.replace("det_f1(", "det_mac(")) == steps(text)


def test_the_order_is_the_same_in_every_run():
    first, second = (explored(protocol("secret_ballot"), 80) for _ in "12")
    assert (first.tried, first.work) == (second.tried, second.work)
    assert [line.command for line in first.proofs[0].script] == [line.command for line in second.proofs[0].script]
