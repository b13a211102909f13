from textwrap import dedent

from cvrepl.syntax.print.printer import (
    game_lines,
    show_collision,
    show_equation,
    show_equivalence,
    show_game,
    show_query,
)
from tests.support import game

HEADER = "param N. type T [fixed]. fun f(T): T [data]. fun p(T): bool. event e(T). event stop. proba P.\n"
CHANNELS = f"""{HEADER} channel c, d.
process ! i <= N in(c, (x: T, y: T));
  if p(x) && x = y then (let f(z) = x in out(d, z)) else
  find u <= N suchthat defined(x[u]) && x[u] = y then event e(x[u]) else new r: T; out(d, r)
"""


def text(source, occurrences=False):
    return dedent(show_game(game(source), occurrences))


def test_a_branch_that_could_take_the_else_is_between_parentheses():
    assert text(CHANNELS) == dedent("""\
        ! i <= N
        in(c[i], (x: T, y: T));
        if p(x) && (x = y) then
        (
          let f(z: T) = x in
          out(d[i], z)
        )
        else
          find u_1 = u <= N suchthat defined(x[u]) && (x[u] = y) then
            event e(x[u_1])
          else
            new r: T;
            out(d[i], r)""")


def test_hidden_nodes_take_occurrence_numbers():
    lines = [line.text.strip() for line in game_lines(game(CHANNELS), "all")]
    assert lines[2] == "{4}if {5}({6}p({7}x) && {9}({10}x = {12}y)) then"
    assert lines[8] == "{23}  find u_1 = u <= N suchthat defined(x[{24}u]) && {25}({26}x[{27}u] = {28}y) then"
    assert lines[9] == "{30}    event {31}e({34}x[{35}u_1])"


def test_only_the_chosen_occurrences_are_labelled():
    lines = game_lines(game(CHANNELS), {4, 9})
    assert lines[2] == ("  {4}if p(x) && {9}(x = y) then", 4)
    assert lines[3] == ("     (", None)


def test_oracles_and_constructs_in_terms():
    source = HEADER + "process (O(x: T) := y <- (r <-R T; if p(r) then r else x); return(y, x)) | O2() := yield"
    assert text(source) == dedent("""\
        ((
          O(x: T) :=
          y: T <- (r <-R T; if p(r) then r else x);
          return(y, x)
        ) | (
          O2() :=
          yield
        ))""")


def test_queries():
    queries = (
        "query secret k public_vars m [onesession]. query x: T, y: T; inj-event(e(x)) ==> inj-event(e(y)) && x = y."
    )
    assert list(map(show_query, game(f"{HEADER}{queries} process O(m: T) := k <-R T").queries)) == [
        "one-session secrecy of k with public variables m",
        "forall x: T; inj-event(e(x)) ==> exists y: T; (inj-event(e(y)) && (x = y))",
    ]


def test_assumptions_are_printed_as_they_are_declared():
    equation = "equation forall x: T; f(f(x)) = x if p(x)"
    collision = "collision new r: T; forall x: T; return(f(r) = x) <=(P)=> return(false) if x independent-of r"
    equivalence = (
        "equiv(hide(f))\n  foreach i <= N do k <-R T; O() [2] := return(f(k)) [all]\n<=(N * P)=> [manual]\n"
        "  foreach i <= N do k <-R T; O() := if p(k) then event_abort stop else return(k)"
    )
    declared = game(f"{HEADER}{equation}. {collision}. {equivalence}. process 0").declarations
    assert show_equation(declared.equations[-1]) == equation
    assert show_collision(declared.collisions[-1]) == collision
    assert show_equivalence(declared.equivalences[-1]) == equivalence


def test_a_complete_test_at_the_end_of_a_let_term_has_no_parentheses():
    term = "let x: bool = a in if x then a else let y: bool = x in y"
    assert f"out(c, ({term}))" in show_game(game(f"channel c. process in(c, a: bool); out(c, ({term}))"))


def test_return_shows_the_label_of_its_tuple():
    assert "{2}return{3}({4}a)" in show_game(game("process O(a: bool) := return(a)"), occurrences=True)
