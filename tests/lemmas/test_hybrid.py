"""`hybrid`, `induction` and linear tables: where they apply, what they cost, and each condition that blocks them."""

import re
from contextlib import nullcontext

import pytest

from cvrepl.kernel import entry, rules
from cvrepl.kernel.bounds import results
from cvrepl.session.formulas import formula_printer
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from cvrepl.syntax.errors import InputError
from tests.differential.hybrids import HEAD as BITS
from tests.differential.hybrids import distance
from tests.session.models import shown, started
from tests.support import model, show

HEAD = """type T [large, fixed]. type U [fixed]. const a, b: T. fun f(T): T. proba P. param N, M. event e.
    expand PRG_2(T, T, T, next, out, P). table t(T) [linear]. table named(T, T) [linear].
    table texts(bitstring) [linear]."""
REAL, IDEAL = "O() := s <-R T; return(out(s))", "O() := y <-R T; return(y)"


def session(left, right, more=""):
    return started(f"{HEAD} equivalence ({left}) ({right}) {more}")


def bound(proving):
    (result,) = results(proving.proof)
    return formula_printer(proving.proof).show(result.bound) if result.proved else None


def copies(body):
    return f"foreach i <= N do {body}"


def test_the_loss_of_one_copy_counts_n_times():
    proving = session(copies(REAL), copies(IDEAL))
    proving.run("hybrid O; crypto prg(next) s; success")
    assert bound(proving) == "N * P(time_1)"
    assert "time_1 = N * time(out) + time" in shown(proving, "show_state")


def test_the_other_side_pays_n_times_too_and_earlier_steps_once():
    once = "Oonce() := k <-R T; return(next(k))"
    proving = session(f"({copies(IDEAL)}) | Oonce() := z <-R T; return(z)", f"({copies(REAL)}) | {once}")
    proving.run("start_from_other_end; crypto prg(next) k; hybrid i; start_from_other_end; crypto prg(next) s; success")
    assert bound(proving) == "(N + 1) * P(time_1)"


def test_under_another_replication_each_of_its_copies_has_a_challenge():
    proving = session(*[f"foreach k <= M do Ok() := return(); {copies(body)}" for body in (REAL, IDEAL)])
    proving.run("hybrid O; crypto prg(next) s; success")
    assert sorted(bound(proving).split(" * ")) == ["M", "N", "P(time_1)"]


def test_the_context_may_define_what_only_one_side_reads():
    proving = session(
        f"S() := k <-R T; return(); {copies('O(x: T) := s <-R T; return(f(k) = f(k), out(s))')}",
        f"S() := u <-R U; v <- f(a); return(); {copies('O(x: T) := y <-R T; return(true, y)')}",
    )
    proving.run("hybrid O; crypto prg(next) s; success")
    assert bound(proving) == "N * P(time_1)"


def test_the_channels_front_end():
    sides = [f"(! i <= N in(c, ()); new s: T; out(d, {value}))" for value in ("gen(s)", "s")]
    head = "type T [large, fixed]. proba P. param N. channel c, d. expand PRG(T, T, gen, P)."
    proving = Session(model(f"{head} equivalence {' '.join(sides)}"))
    proving.start()
    assert "out(d_left[i_left], gen(s_left))" in shown(proving, "hybrid c; show_game")
    proving.run("crypto prg(gen) s; success")
    assert bound(proving) == "N * P(time_1)"


def test_a_secret_that_the_copies_share_is_not_hidden():
    """One answer is uniform, and two are equal."""
    shared = f"S() := k <-R T; return(); {copies('O() := return(k)')}"
    proving = session(shared, f"S() := return(); {copies(IDEAL)}")
    proving.run("hybrid O; auto")
    assert bound(proving) is None


FINDS = "find j <= N suchthat defined(x[j]) then return(x[j])"


@pytest.mark.parametrize(
    ("left", "right", "reason"),
    [
        (f"({copies(REAL)}) | P() := return(a)", f"({copies(IDEAL)}) | P() := return(b)", "differ elsewhere"),
        (f"({copies(REAL)}) | P() := return(a)", f"({copies(IDEAL)}) | Q() := return(a)", "differ elsewhere"),
        (copies(REAL), f"foreach i <= M do {IDEAL}", "differ elsewhere"),
        (
            f"S() := k <-R T; l <-R T; return(k, l); {copies(REAL)}",
            f"S() := k <-R T; return(k, k); {copies(IDEAL)}",
            "differ elsewhere",
        ),
        (
            f"S(z: T) := k <- f(z); return(); {copies('O() := return(k, k)')}",
            f"S(z: T) := k <- next(z); return(); {copies('O() := return(k, k)')}",
            "differ elsewhere",
        ),
        (copies(f"O(x: T) := {FINDS}"), copies("O(x: T) := return(x)"), "read in another copy"),
        (copies("O(x: T) := return(x)"), copies(f"O(x: T) := {FINDS}"), "read in another copy"),
        (copies("O() := return((i, a))"), copies("O() := return((i, b))"), "used as a value"),
        (copies("O() := event e; return(a)"), copies("O() := event e; return(b)"), "an event"),
        (copies("O(x: T) := if x = a then event_abort e"), copies("O(x: T) := yield"), "may abort"),
    ],
)
def test_hybrid_is_refused(left, right, reason):
    with pytest.raises(CommandError, match=reason):
        session(left, right).run("hybrid O")


def applied(text, name="model.ocv", **rule):
    """The rule on the model's own games."""
    loaded = model(text, name=name)
    index = next(one for one in loaded.game.definitions if one.indices).indices[0]
    return entry.apply(entry.start(loaded.game, loaded.other), rules.Hybrid(index, **rule), loaded.settings)


def test_a_copy_may_not_be_read_from_outside():
    sides = [f"(({copies(f'O(x: T) := return({value})')}) | P() := {FINDS})" for value in "ab"]
    assert "read or defined outside it" in applied(f"{HEAD} equivalence {' '.join(sides)}").reason


def test_a_variable_of_the_context_is_defined_at_the_same_places_on_both_sides():
    reader = copies("O(x: T) := if defined(k) then return(a) else return(b)")
    sides = [
        f"((S(z: T) := if z = a then (k <-R T; return()) else {rest} return()) | {reader})" for rest in ("k <-R T;", "")
    ]
    assert "differ elsewhere" in applied(f"{HEAD} equivalence {' '.join(sides)}").reason


def test_a_copy_may_not_read_a_cell_of_the_context_at_its_own_index():
    reader = "O(z: T) := if defined(x[i]) then return({})"
    sides = [f"(({copies(reader.format(v))}) | foreach k <= N do P(x: T) := return())" for v in "ab"]
    assert "used as a value" in applied(f"{HEAD} equivalence {' '.join(sides)}").reason


def test_a_channel_may_not_be_shared_with_the_context():
    sides = [f"((! i <= N in(c, x: T); out(d, {value})) | ! k <= N in(c, y: T); out(d, y))" for value in "ab"]
    text = f"type T. const a, b: T. param N. channel c, d. equivalence {' '.join(sides)}"
    assert "both under the replication and outside" in applied(text, "model.cv").reason


def test_public_variables_and_open_events_block_it():
    sides = [copies(f"O() := s: T <- {value}; return()") for value in "ab"]
    with pytest.raises(CommandError, match="no public variable"):
        session(*sides, "public_vars s").run("hybrid O")
    unique = "P(z: T) := find[unique] j <= M suchthat z = a then return()"
    with pytest.raises(CommandError, match="one open query"):
        session(f"({copies(REAL)}) | {unique}", f"({copies(IDEAL)}) | {unique}").run("hybrid O")


def test_a_unique_find_is_not_unique_in_the_games_in_between():
    store = (
        "foreach k <= M do P(z: T) := find[unique] j <= M suchthat defined(z[j], r[j]) && z[j] = z then return(r[j])"
    )
    store += " else r <-R T; return(r)"
    proving = session(f"({copies(REAL)}) | {store}", f"({copies(IDEAL)}) | {store}")
    index = next(one for one in proving.game.definitions if one.name == "s").indices[0]
    assert "[unique]" in show(proving.game)
    assert "[unique]" not in show(entry.apply(proving.proof, rules.Hybrid(index), proving.model.settings).proof.game)


def test_games_of_two_different_hybrid_arguments_are_not_compared():
    proving = session(copies(REAL), copies(IDEAL))
    before, settings = proving.proof, proving.model.settings
    proving.run("hybrid O; crypto prg(next) s")
    finished = proving.proof
    index = before.game.variables["s"].indices[0]
    again = entry.apply(finished.go_to(before.other).go_to(before.current), rules.Hybrid(index), settings).proof
    mixed = again.go_to(finished.current)
    assert entry.apply(finished, rules.CheckSuccess(), settings).proof.finished
    assert not entry.apply(mixed, rules.CheckSuccess(), settings).proof.finished
    assert "the same hybrid arguments" in entry.apply(mixed, rules.Hybrid(index), settings).reason


def test_it_needs_two_sides_and_a_replication():
    with pytest.raises(CommandError, match="two sides of an equivalence"):
        started(f"{HEAD} process {copies(REAL)}").run("hybrid O")
    with pytest.raises(CommandError, match="no replicated oracle and no index called Oo"):
        session(copies(REAL), copies(IDEAL)).run("hybrid Oo")


START = "S() := k <-R T; insert t(k); return();"
STEP = "O() := get t(s) in insert t(next(s)); return(out(s))"
FRESH = "O() := get t(z) in n <-R T; insert t(n); y <-R T; return(y)"
EITHER = "Toss() := side <-R bool; if side then (return(); R() := {}) else (return(); R() := {})"


def chain(step, start=START, beside="0"):
    return f"{start} (({copies(step)}) | {beside})"


@pytest.mark.parametrize("ideal_first", [False, True])
def test_a_chain_costs_n_steps(ideal_first):
    proving = session(*[chain(STEP), chain(FRESH)][:: -1 if ideal_first else 1])
    proving.run(f"induction O; {'start_from_other_end;' * ideal_first} crypto prg(next) s; success")
    assert bound(proving) == "N * P(time_1)"


def test_the_adversary_keeps_the_table():
    beside = "L(id: T) := get named(=id, w) in return(w) else return(a)"
    start = "S(id: T) := k <-R T; insert named(id, k); return();"
    step = "O(id: T) := get named(=id, s) in insert named(id, next(s)); return(out(s))"
    fresh = "O(id: T) := get named(=id, z) in n <-R T; insert named(id, n); y <-R T; return(y)"
    text = shown(session(chain(step, start, beside), chain(fresh, start, beside)), "induction O; show_game")
    assert "O_left(id_left: T, s_left: T) :=" in text
    assert "return(out(s_left), (id_left, next(s_left)))" in text
    assert "w: T, found: bool) :=" in text
    assert "insert" not in text


@pytest.mark.parametrize(
    ("step", "fresh", "start", "beside", "reason"),
    [
        (STEP, STEP.replace("out(s)", "a"), START, "0", "used nowhere else"),
        (STEP, FRESH.replace("return(y)", "return(n)"), START, "0", "used nowhere else"),
        (STEP, FRESH.replace("insert t(n);", "insert t(n); insert t(n);"), START, "0", "used nowhere else"),
        (STEP, FRESH, "S() := k <-R T; insert t(k); return(k);", "0", "used nowhere else"),
        (STEP, FRESH, "S(k: T) := insert t(k); return();", "0", "used nowhere else"),
        (STEP.replace("out(s)", "k"), FRESH, START, "0", "used nowhere else"),
        (STEP, FRESH, "S() := k <-R T; return();", "foreach j <= M do R() := insert t(k); return()", "nowhere else"),
        (STEP, FRESH, f"(R() := if defined(k) then return(k)) | {START}", "0", "used nowhere else"),
        (STEP, FRESH, START, "R(x: T) := get t(=x) in return()", "no test of the state"),
        (STEP, FRESH, START, "R(x: T) := get t(w) suchthat w = x in return()", "no suchthat"),
        (STEP, FRESH, START, "R(=a) := get t(w) in return()", "no pattern"),
        (STEP, FRESH, START, "R(x: T) := if x = a then get t(w) in return()", "must come first"),
        (STEP.replace("get", "v <-R T; get"), FRESH, START, "0", "must start with a get"),
        (STEP + " else return(a)", FRESH, START, "0", "look for the same record"),
        (STEP + "; O2() := get t(w) in return()", FRESH + "; O2() := get t(w) in return()", START, "0", "only one"),
        (STEP.replace("return(out(s))", "yield"), FRESH, START, "0", "must answer"),
        (STEP.replace("next(s)", "v <-R T; v"), FRESH, START, "0", "simple terms"),
        (STEP, FRESH, f"foreach m <= M do {START}", "0", "under another one"),
        (STEP, FRESH, START, EITHER.format("get t(v) in return()", "return()"), "several places"),
    ],
)
def test_induction_is_refused(step, fresh, start, beside, reason):
    with pytest.raises(CommandError, match=reason):
        session(chain(step, start, beside), chain(fresh, start, beside)).run("induction O")


@pytest.mark.parametrize(
    ("left", "right", "reason"),
    [("=x", "=y", "look for the same record"), ("=f(x)", "=f(x)", "only with an argument or a constant")],
)
def test_the_caller_must_know_which_record_is_taken(left, right, reason):
    sides = [
        copies(f"O(x: T, y: T) := get named({test}, s) in return(s) else return({test[1:]})") for test in (left, right)
    ]
    sides[1] = sides[1].replace("else return(f(x))", "else return(a)")
    with pytest.raises(CommandError, match=reason):
        session(*sides).run("induction O")


def test_an_oracle_at_two_places_takes_the_same_record_at_both():
    """Else a secret could decide which record goes, and would no longer show once the record is an argument."""

    def applied_with(first, second):
        beside = EITHER.format(f"get named(={first}, v) in return()", f"get named(={second}, w) in return()")
        sides = [chain(f"O() := get named(=a, s) in return({value})", "", beside) for value in "ab"]
        return applied(f"{HEAD} equivalence {' '.join(sides)}", induction=True)

    assert "several places" in applied_with("a", "b").reason
    assert applied_with("b", "b").title == "induction on i <= N"


@pytest.mark.parametrize(("otherwise", "outcome"), [("", "needs an else"), ("else return()", None)])
def test_a_call_that_finds_no_record_still_defines_its_arguments(otherwise, outcome):
    """R never finds one, and on the left O tells that it has been called."""
    start = "S() := k <-R T; insert named(a, k); return();"
    beside = f"R(x: T) := get named(=b, w) in (mark: bool <- true; return()) {otherwise}"
    sees = "if defined(x) then (if defined(mark) then return(a) else return(b)) else return(a)"
    proving = session(*[chain(f"O() := get named(=a, s) in {rest}", start, beside) for rest in (sees, "return(a)")])
    with pytest.raises(CommandError, match=outcome) if outcome else nullcontext():
        proving.run("induction O; auto")
    assert bound(proving) is None


def test_the_table_must_be_linear_and_its_state_random():
    kept = HEAD.replace("table t(T) [linear]", "table t(T)")
    assert "[linear]" in applied(f"{kept} equivalence ({chain(STEP)}) ({chain(FRESH)})", induction=True).reason
    with pytest.raises(CommandError, match="can be drawn"):
        session(*[copies(f"O() := get texts(s) in return(a) else return({value})") for value in "ab"]).run(
            "induction O"
        )


def test_no_other_rule_runs_on_a_linear_table():
    loaded = model(f"{HEAD} process {chain(STEP)}", name="model.ocv")
    assert "[linear]" in entry.apply(entry.start(loaded.game), rules.Simplify(), loaded.settings).reason


def test_a_record_is_taken_once():
    taker = "foreach i <= N do O() := get t(s) in return(s) else return(zero)"
    twice = f"S() := k <-R B; insert t(k); insert t(xor(k, k)); return(); {taker}"
    loaded = model(f"{BITS} ({twice}) (0)", name="model.ocv")
    plain = entry.apply(entry.start(loaded.game, loaded.other), rules.ExpandTables(), loaded.settings).proof.game
    assert distance(loaded.game, plain) == distance(plain, loaded.game) == 0
    once = "S() := k <-R B; insert t(k); return(); " + taker
    first = "S() := k <-R B; return(); foreach i <= N do O() := find j <= N suchthat defined(d[j]) then return(zero)"
    pair = model(f"{BITS} ({once}) ({first} else d: bool <- true; return(k))", name="model.ocv")
    assert distance(pair.game, pair.other) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("process O() := find suchthat (get t(s) in true else false) then return()", "cannot take from it"),
        (
            "equiv k <-R T; O() := return(f(k)) <=(0)=> O() := get t(s) in return(s) else return(a). process 0",
            "only in",
        ),
        ("table other(T) [once]. process 0", "not an option of a table"),
    ],
)
def test_a_misplaced_linear_table_is_an_error(text, message):
    with pytest.raises(InputError, match=message):
        model(f"{HEAD} {text}", name="model.ocv")


def test_the_length_of_a_record_is_not_that_of_a_message_of_the_model():
    head = "type T [large, fixed]. proba P. param N. channel c, d, s. expand PRF(T, bitstring, T, f, P)."
    head += " table t(bitstring, T) [linear]."
    side = "(in(s, l: bitstring); new k: T; insert t(l, k); out(s, ()); ! N in(c, x: bitstring); get t(w, z) in {})"
    real, ideal = side.format("out(d, f(z, w))"), side.format("new r: T; out(d, r)")
    proving = Session(model(f"{head} equivalence {real} {ideal}"))
    proving.start()
    proving.run("induction c; crypto prf(f); success")
    assert re.fullmatch(r"N \* P\(time_1, 1, maxlength\(game \d+: w\w*\)\)", bound(proving))
