"""Initial games: their structure, their names and their queries."""

import re

import pytest

from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import Advantage, Cardinal, Count, EpsFind, EpsRand, OracleCount, atom, number
from cvrepl.calculus.queries import Indistinguishability, NoQuery, Notion, Secrecy, Unreachable
from cvrepl.calculus.symbols import UNBOUNDED
from cvrepl.syntax.load import load_model
from cvrepl.syntax.print.printer import show_query
from tests.support import game, model, show

HEAD = "type T [fixed, large]. param N, M. fun f(T, T): T [data]. const k: T. event e. event got(T). table t(T).\n"


def flat(text):
    return re.sub(r"\s+", " ", show(game(HEAD + text))).strip()


def names(text):
    return list(game(HEAD + text).variables)


@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("O() := x <-R T; return(x)", ["x"]),
        ("O() := x <-R T; x <-R T; return(x)", ["x_1", "x_2"]),
        ("O(b: bool) := if b then x <-R T else x <-R T", ["b", "x_1"]),
        ("O(b: bool) := if b then (if b then x <-R T else x <-R T) else x <-R T", ["b", "x_2"]),
        ("(O(x: T) := yield) | (P(x: T) := yield)", ["x_1", "x_2"]),
        ("O() := x <-R T; x <-R T; x_1 <-R T", ["x_2", "x_3", "x_1"]),
        ("O(b: bool) := if b then (x <-R T; x_1 <-R T) else x <-R T", ["b", "x_1", "x_2"]),
        ("O(x_0: T, y_0: T) := y_0 <-R T", ["x_0_0", "y_0_1", "y_0_2"]),
        ("O() := f <-R T", ["f_1"]),
        ("O(_: T) := _ <- k", ["ignored", "ignored_1"]),
        ("O(b: bool) := if b then x <- k else x <- k", ["b", "x", "x_1"]),
        ("!N O(y: T) := find u <= N suchthat defined(y[u]) then yield", ["y", "u_1"]),
    ],
)
def test_names_of_variables(process, expected):
    assert names(f"process {process}") == expected


def test_only_declared_names_are_kept_from_the_variables():
    process = "process O() := x <-R T; x <-R T; y <-R T; y <-R T"
    assert names(f"letfun unused(x_1: T) = x_1. const y_1: T. {process}") == ["x_1", "x_2", "y_2", "y_3"]


def test_letfun_substitutes_a_variable_and_binds_any_other_argument():
    text = "letfun g(a: T) = f(a, a). process O(x: T) := return(g(x), g(k))"
    assert flat(text) == "O(x: T) := return(f(x, x), (a_1: T <- k; f(a_1, a_1)))"


def test_parameter_of_a_letfun_used_once_is_an_array():
    result = game(HEAD + "letfun g(a: T) = a. query secret a. process O() := x <-R T; return(g(x))")
    assert result.queries[0].variable is result.variables["a"]


def test_process_macros():
    text = "let P(a: T) = O() := return(a). let Q(b: T) = return(); run P(f(b, b)). process S() := run Q(k)"
    assert flat(text) == "S() := b: T <- k; return(); O() := return(f(b, b))"


def test_parameter_of_an_input_process_counts_as_a_variable():
    text = "letfun g(a: T) = a. let P(b: T) = O() := return(g(b), g(b)). process run P(k)"
    assert flat(text) == "O() := return(k, k)"


def test_copies_of_a_replication_have_one_name():
    text = "channel c. let P = foreach j <= N do in(c, ()). process P | P"
    assert flat(text).count("! j_1 <= N") == 2


def test_letfun_does_not_see_the_variables_of_its_caller():
    assert "return(k)" in flat("letfun g = k. process O(k: T) := return(g)")


def test_macro_names_are_renamed_apart():
    text = "def D(U, g) { type hidden. fun g(hidden): U. } expand D(T, g1). expand D(T, g2). process 0"
    symbols = game(HEAD + text).declarations.symbols
    assert [symbols[name].arguments[0].name for name in ("g1", "g2")] == ["hidden", "hidden_1"]


def test_names_that_a_macro_leaves_unused_stay_free():
    assert names("def D(g) { letfun g(x: T) = x. } expand D(g). process O() := x <-R T; x <-R T") == ["x_1", "x_2"]


def test_implicit_indices_are_the_outermost():
    text = "process foreach i <= N do foreach j <= M do O(x: T) := find u <= M suchthat defined(x[u]) then return(x[u])"
    branch = game(HEAD + text).process.body.body.body.branches[0]
    assert [index.name for index in branch.defined[0].args] == ["u", "i"]


def test_abort_takes_the_type_of_its_context():
    result = game(HEAD + "process O(b: bool) := x <- (if b then event_abort e else k); return(x)")
    assert result.variables["x"].type.name == "T"


def test_undefined_variable_removes_its_branch_when_allowed():
    text = "set allowUndefinedVar = true. process O() := if defined(z) then return(k) else yield"
    assert flat(text) == "O() := yield"


def test_unique_gets_a_query_with_the_public_variables():
    text = "query secret x. process !N O(y: T) := x <-R T; find[unique] u <= N suchthat defined(y[u]) then yield"
    secrecy, unique = game(HEAD + text).queries
    assert isinstance(unique, Unreachable) and unique.non_unique and unique.public == (secrecy.variable,)


@pytest.mark.parametrize("test", ["find[unique] suchthat true then", "get[unique] t(x) in"])
def test_unique_raises_its_event_until_it_is_proved(test):
    result = game(HEAD + f"process O() := {test} yield")
    assert result.process.body.event is result.queries[-1].event


def test_unique_is_to_be_proved_in_a_query_equiv():
    body = "find[unique] u <= N suchthat defined(x[u]) then return(r) else return(r)"
    result = model(HEAD + QUERY_EQUIV.format("", "").removesuffix("return(r)") + body, front_end="oracles")
    assert show_query(result.other.queries[-1]) == "event(non_unique) ==> false"


def test_encoded_queries_keep_the_public_variables():
    result = game(
        HEAD + "query secret s public_vars p [reachability]. process !N O(p: T) := s <-R T; return(diff[s, k])"
    )
    assert [query.public for query in result.queries] == [(result.variables["p"],)] * 2
    assert "defined(reveal[ri], u[ri]) && (u[ri] = u_1)" in show(result)


def test_small_probabilities_count_when_nothing_is_ignored():
    text = """set ignoreSmallTimes = 0. type B [bounded].
        collision r <-R B; forall x: B; return(r = x) <=(Pcoll1rand(B) + eps_find)=> return(false). process 0"""
    declarations = game(text).declarations
    of = declarations.symbols["B"]
    assert declarations.collisions[0].loss == number(1) / atom(Cardinal(of)) + atom(EpsRand(of)) + atom(EpsFind())


def test_no_query():
    assert [type(query) for query in game("process 0").queries] == [NoQuery]


def test_correspondence_quantifiers():
    (query,) = game(HEAD + "query x, y, z: T; inj-event(got(x)) ==> inj-event(got(y)) && x = k. process 0").queries
    assert show_query(query) == "forall x: T; inj-event(got(x)) ==> exists y: T; (inj-event(got(y)) && (x = k))"


def test_assignments_in_statements_are_replaced():
    (equation,) = game(HEAD + "equation forall x: T; let y = f(x, x) in f(y, k) = x. process 0").declarations.equations
    assert repr(equation.statement) == "=(f(f(x, x), k), x)"


def test_diff_is_bit_secrecy():
    result = game(HEAD + "process O(x: T) := return(diff[x, k])")
    (query,) = result.queries
    assert isinstance(query, Secrecy) and query.notion is Notion.BIT
    assert "return(if_fun(diff_bit, x, k))" in show(result)


@pytest.mark.parametrize(("option", "reveals"), [("reachability", True), ("reachability, onesession", False)])
def test_reachability_secrecy_is_an_event(option, reveals):
    result = game(HEAD + f"query secret s [{option}]. process !N O() := s <-R T; return()")
    assert show_query(result.queries[0]) == "event(adv_has_s) ==> false"
    assert ("c_reveal" in show(result)) == reveals


def test_equivalence_shares_its_public_variables():
    result = model(HEAD + "equivalence (!N O() := x <-R T; y <-R T) (!N O() := x: T <- k; y <-R T) public_vars x")
    (query,) = result.game.queries
    assert result.other.queries == (query,) and isinstance(query, Indistinguishability)
    assert query.public[0] in result.game.definitions and query.public[0] in result.other.definitions


QUERY_EQUIV = "query_equiv !N r <-R T; O(x: T) := return(f(r, x)) <=(?)=> {} !N r <-R T {}; O(x: T) := return(r)"


def test_query_equiv_gives_two_games():
    result = model(HEAD + QUERY_EQUIV.format("", ""), front_end="oracles")
    assert result.game.queries[0].up_to_events
    assert "return(f(r, x))" in show(result.game) and "return(r)" in show(result.other)


def test_names_of_the_other_side_of_a_query_equiv_are_free():
    result = model(HEAD + QUERY_EQUIV.format("", "; z <-R T"), front_end="oracles")
    left, right = Supply(result.game.names), Supply(result.other.names)
    assert [left.draw("z"), right.draw("z"), left.draw("r")] == ["z", "z_1", "r_1"]
    left.release("r")
    assert left.draw("r") == "r"


@pytest.mark.parametrize(("mark", "randoms"), [("[unchanged]", 1), ("", 2)])
def test_computational_query_equiv_shares_only_unchanged_randoms(mark, randoms):
    result = model(HEAD + QUERY_EQUIV.format("[computational]", mark), front_end="oracles")
    assert result.other is None and show_query(result.game.queries[0]) == "event(distinguish) ==> false"
    assert len(result.game.randoms) == randoms


def test_equiv():
    text = """proba P. letproba Q(n: number) = n * P(n).
        equiv(prf(f)) r <-R T; !M O(x: T) [2] [useful_change] := let y = f(r, x) in s <-R T; return(f(y, s))
        <=(Q(#O) + M^2 / |T|)=> [3] [manual] !M O(x: T) := s <-R T; return(s). process 0"""
    declarations = game(HEAD + text).declarations
    (equivalence,) = declarations.equivalences
    inner = equivalence.left[0].members[0]
    (oracle,) = inner.members
    assert (equivalence.name, equivalence.priority, equivalence.manual) == ("prf(f)", 3, True)
    assert (oracle.priority, oracle.useful_change, [random.name for random in inner.randoms]) == (2, True, ["s"])
    assert repr(oracle.body) == "f(f(r, x[i]), s[i])"
    assert equivalence.right[0].members[0].index is inner.index
    symbols, calls = declarations.symbols, atom(OracleCount(oracle.name))
    collisions = atom(Count(symbols["M"])) ** 2 / atom(Cardinal(symbols["T"]))
    assert equivalence.loss == calls * atom(Advantage(symbols["P"], args=(calls,))) + collisions


@pytest.mark.parametrize("declared", ["", "(number)", "(number, length)"])
def test_lengths_of_bounded_types_are_left_out(declared):
    text = f"proba P{declared}. collision forall x: T; return(f(x, x) = k) <=(P(2, maxlength(x)))=> return(false)."
    declarations = game(HEAD + text + " process 0").declarations
    assert declarations.collisions[0].loss == atom(Advantage(declarations.symbols["P"], args=(number(2),)))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("large", (160, UNBOUNDED, 160)),
        ("password", (20, 40, 20)),
        ("size8_16", (8, 16, 8)),
        ("pcoll90", (90, UNBOUNDED, 90)),
        ("size64, pcoll50, nonuniform", (64, 64, 50)),
    ],
)
def test_estimates_of_types(options, expected):
    of = game(f"type U [{options}]. process 0").declarations.symbols["U"]
    assert (of.min_size, of.max_size, of.pcoll) == expected


def test_settings_and_script():
    result = model('set autoSARename = false. set maxGuess = size8.\nproof { auto (* ; *);\n  f "a;}" }\nprocess 0')
    assert (result.settings.auto_s_a_rename, result.settings.max_guess) == (False, 8)
    assert [(command.text, command.place.line) for command in result.script] == [("auto", 2), ('f "a;}"', 3)]
    assert result.script[1].place_of(2, 7).start == 4


def test_a_semicolon_between_brackets_does_not_end_a_command():
    script = model("proof { crypto e [variables: a -> b; terms: 3 -> O]; auto }\nprocess 0").script
    assert [command.text for command in script] == ["crypto e [variables: a -> b; terms: 3 -> O]", "auto"]


def test_modules_are_ignored():
    text = 'implementation type T = 128; fun f = "f" [inverse = "g"]. process A [x > "x"] { O(x: T) := return(x) }'
    assert flat(text) == "O(x: T) := return(x)"


def test_shared_channel_is_a_warning():
    (warning,) = model("channel c.\nprocess in(c, ()) |\nin(c, ())").warnings
    assert warning.place.line == 3


def test_library_macros_are_parsed_only_when_expanded(tmp_path):
    (tmp_path / "mine.cvl").write_text("type U. def Broken() { fun ( } def Good(g) { fun g(U): U. }")
    (tmp_path / "model.cv").write_text("expand Good(h). process 0")
    result = load_model(tmp_path / "model.cv", libraries=[str(tmp_path / "mine")])
    assert result.game.declarations.symbols["h"].result.name == "U"
    assert [path.name for path in result.files] == ["model.cv", "mine.cvl"]


@pytest.mark.parametrize(
    ("composition", "indices"), [("if b then (out(c, ()); P) else (out(c, ()); P)", 1), ("out(c, ()); (P | P)", 2)]
)
def test_exclusive_copies_of_a_replication_share_their_index_but_not_their_variables(composition, indices):
    result = game(
        f"channel c. param N. let P = ! i <= N in(c, x: bool); out(c, x). process in(c, b: bool); {composition}"
    )
    replicated = [variable for variable in result.definitions if variable.indices]
    assert len(replicated) == 2
    assert len({variable.indices for variable in replicated}) == indices
