"""The rarer forms of CryptoVerif's grammar, the patterns of newer scripts, and the hints for those who move over."""

import re

import pytest

from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model
from cvrepl.syntax.print.probability import show_probability
from tests.newer.support import NEVER, after, lines, proves
from tests.session.models import started
from tests.support import game, model, show

TYPES = "param n. type T [large, fixed]. fun f(T): T. fun g(T): T. const c0: T. event e(T). proba P.\n"
CHANNELS = f"""{TYPES} channel ask, tell. query secret k. process
! i <= n in(ask, (x: T, y: T)); new k: T; let z = f(x) in out(tell, (k, z, g(z))); in(ask, w: T); out(tell, f(w))"""


def on_channels(command):
    session = Session(read_model(CHANNELS))
    session.start()
    session.run(command)
    return lines(session)


@pytest.mark.parametrize(
    ("newer", "older"),
    [
        ('after "ask(x: T, y: T) :="', 'after "in(ask.*y: T"'),
        ('after "ask(w: T) :="', 'after "in(ask.*w: T"'),
        ('after "k <-R T;"', 'after "new k"'),
        ('before "z: T <- f(x);"', 'before "let z"'),
        ('before_nth 2 "return("', 'before_nth 2 "out("'),
    ],
)
def test_a_pattern_may_match_the_oracle_view_of_a_channel_game(newer, older):
    assert on_channels(f'insert {newer} "new mark: T"') == on_channels(f'insert {older} "new mark: T"')


def test_labels_in_the_oracle_view():
    assert "out(tell[i], (k, z, g(f(x))));" in on_channels(
        'replace at 2 "return.*, {_}g({_}z" "f(x)"'.replace("2", "5")
    )
    with pytest.raises(CommandError, match="no line of the game matches"):
        on_channels('insert after "ask(z" "new mark: T"')


def test_a_pattern_that_is_ambiguous_in_the_view_as_oracles_is_told_so():
    with pytest.raises(CommandError, match="after_nth"):
        on_channels('insert after "<-R\\|:=" "new mark: T"')


def test_a_pattern_may_have_several_label_wildcards():
    text = f"{TYPES} query secret k. process O(x: T, y: T) := k <-R T; if x = y then return(k, f(x), g(x))"
    assert "return(k, f(x), g(y))" in lines(after(text, 'replace at 2 "{_}g({_}x)" "y"'))


@pytest.mark.parametrize(
    ("rare", "usual"),
    [
        ("new r[x]: T; new s[]: T; return(r, s)", "r <-R T; s <-R T; return(r, s)"),
        ("event e(x)[x]; return(event e(x)[]; x)", "event e(x); return(event e(x); x)"),
        ("if (defined(x) && x = c0) then return()", "if defined(x) && x = c0 then return()"),
        ("if (x = c0) && b then return()", "if x = c0 && b then return()"),
        ("return(x <> c0 <> b, b = x <> c0)", "return((x <> c0) <> b, b = (x <> c0))"),
        ("if defined() then return()", "find suchthat true then return()"),
    ],
)
def test_rare_forms(rare, usual):
    assert show(game(f"{TYPES} process O(x: T, b: bool) := {rare}")) == show(
        game(f"{TYPES} process O(x: T, b: bool) := {usual}")
    )


@pytest.mark.parametrize(
    ("formula", "value"), [("-P + 3 * P", "2 * P"), ("P^2^3", "P^6"), ("-2^2 * -P", "4 * P"), ("P - -(P + P)", "3 * P")]
)
def test_formulas(formula, value):
    text = f"{TYPES} collision r <-R T; return(f(r) = c0) <=({formula})=> return(false). process 0"
    assert show_probability(game(text).declarations.collisions[0].loss) == value


def test_one_declaration_may_hold_several_equations():
    text = f"{TYPES} {NEVER} equation forall x: T; f(x) = x if x <> c0; g(c0) = c0; forall y: T; g(f(y)) = y."
    assert len(game(text + " process 0").declarations.equations) == 3


def test_the_lists_of_coll_elim_do_not_end_a_command_of_a_proof_block():
    text = f"""type W [password, fixed]. {NEVER} set trustSizeEstimates = true. set reReduceRootSides = false.
    proof {{ allowed_collisions "small"^2 / "password"; success simplify coll_elim(variables: p; types: W); success }}
    process O(x: W) := p <-R W; if x = p then event bad"""
    session = Session(read_model(text))
    list(session.prove())
    assert session.proof.finished
    assert not proves(text, "success simplify; success")


def test_move_if_fun_takes_commas():
    text = f"""{TYPES} query secret k.
    process O(b: bool, x: T) := k <-R T; return(k, f(if_fun(b, x, c0)), g(if_fun(b, x, c0)))"""
    assert lines(after(text, "move_if_fun f, g")) == lines(after(text, "move_if_fun f g")) != lines(started(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("process O(x: T) := if x = c0 then return() else 0", "To do nothing, write yield."),
        ("process O(x: T) := if (defined(x)) && x = c0 then return()", "A term is expected here."),
        (
            "letfun wrap(k: T) = f(k). query secret k. process O() := k <-R T; return(wrap(g(k)))",
            "k is also a variable of the letfun wrap",
        ),
        ("letfun f(x: T) = x. process 0", "f is already defined, as a function."),
        ("letfun f(x: T) = x. process 0", "Note: the first declaration is here."),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        model(TYPES + text, front_end="oracles")
