"""Bad input: each error names its cause and its place. In these models, `§` marks where the error starts."""

import pytest

from cvrepl.syntax import limits
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model

HEAD = """type T [fixed, large]. type U. param N, M, L. fun f(T): T. fun g(T, T): T. const k: T.
event e. event got(T). table t(T). proba P.
"""
LEFT = "equiv !N a <-R T; b <-R T; (A() := return(g(a, b)) | !M B(x: T) := return(g(a, x)))"
RIGHT = " <=(0)=> foreach i <= N do a <-R T; b <-R T; (A() := return(a) | foreach j <= M do B(x: T) := {})."
GIVEN = (
    "equiv !N a <-R T; !M b <-R T; c <-R T; A() := return(g(a, g(b, c))) | !L B(j <= M, i <= N) := return(f(b[j, i])) "
    "[all] <=(0)=> !N a <-R T; !M b <-R T; c <-R T; A() := return(a) | !L B(j <= M, i <= N) := {}."
)

APART = "if x = k then (y <-R T; return(y)) else z <-R T; return(z)"

DECLARATIONS = [
    ("type §T.", "already defined"),
    ("type V [§huge].", "not an option"),
    ("type §V [size10, pcoll5].", "must be equal"),
    ("type §V [size10, pcoll15, nonuniform].", "at most"),
    ("type V [§size99999999999].", "between 0 and"),
    ("param K [§large].", "One option"),
    ("fun h(§N): T.", "a parameter, but a type"),
    ("fun §h(T, T): T [uniform].", "one argument"),
    ("fun §h(U): T [uniform].", "fixed, bounded or nonuniform"),
    ("§set autoMoves = true.", "Did you mean autoMove?"),
    ("§set autoMove = 3.", "true or false"),
    ("letfun h(x: T, §x: T) = x.", "twice"),
    ("equation forall x, y: T; §f(x) = y.", "must occur in the left"),
    ("equation §new x: T; x = k.", "Only variables"),
    ("letfun h = k. equation §h = k.", "a letfun, but a function"),
    ("equation §let x: bool = k in x.", "stored in a variable of type bool"),
    ("equation builtin commut(§f).", "must take 2 arguments"),
    ("equation builtin commut(§if_fun).", "predefined"),
    ("equation builtin commut(g). equation builtin assoc(§g).", "already has"),
    ("collision r <-R T; forall x: T; return(r = x) <=(§time)=> return(false).", "dimension time"),
    ("collision r <-R T; forall x: T; return(r = x) <=(P(N) + §P(N, N))=> return(false).", "takes 1 argument"),
    ("collision r <-R T; forall x: T; return(r = x) <=(1 / |§U|)=> return(false).", "fixed or bounded"),
    ("collision r <-R T; forall x: T; return(r = x) <=(§1 / 0)=> return(false).", "divides by zero"),
    ("collision r <-R T; forall x: T; return(r = x) <=(0)=> return(false) if §r independent-of r.", "bound by forall"),
    ("collision r <-R T; forall x: T; return(r = x) <=(0)=> return(false) if §x independent-of r || x = k.", "mix"),
    ("letproba Q = P(§time).", "runtime of the adversary"),
    ("letproba Q = §(N + M)^100.", "limit"),
    ("query secret §s.", "not defined"),
    ("query §x: T; forall y: T; event(got(x)) ==> x = y.", "both quantifiers"),
    ("query forall x, y: T; §event(got(x)) ==> x = y.", "must occur before"),
    ("query §inj-event(e) ==> event(e).", "both before and after"),
    ("query §event(e) || event(e) ==> false.", "Only events"),
    ("def D(a, §a) {}", "twice"),
    ("def D(a, b) {} §expand D(x).", r"parameters are \(a, b\)"),
    ("def D() { expand §D(). } expand D().", "not defined"),
    ("def D() { type V. } expand D(). const c: §V.", "not defined"),
    ("def D() { const c: bool. } def E() { expand D(). equation §c. } expand E().", "not defined"),
    ("proof { auto } §proof { auto }", "only one"),
    ("equiv(x) special §rum().", "no such special"),
    ("equiv !N a <-R T; O(§x: T) := return(f(a)) <=(0)=> !N O(x: T) := return(k).", "not used"),
    ("equiv !N a <-R T; §b <-R T; O() := return(f(a)) <=(0)=> !N O() := return(k).", "not used"),
    ("equiv §!N O(x: T) := return(f(x)) <=(0)=> !N O(x: T) := return(x).", r"\[all\]"),
    ("equiv !N a <-R T; O() := return(f(a)) <=(0)=> !§M O() := return(k).", "same replications"),
    ("equiv !N a <-R T; O() := return(f(a)) <=(0)=> !N §Q() := return(k).", "called O"),
    ("equiv !N a <-R T; O() := return(f(a)) <=(0)=> !N O() := §return(true).", "type bool"),
    ("equiv !N a <-R T; O() := return(f(a)) <=(0)=> !N O() := §k.", "must end with return"),
    ("equiv !N a <-R T; O() := §if a = k then return(a) else return(k) <=(0)=> !N O() := return(k).", "left-hand"),
    ("equiv !N a <-R T; O() := return(f(a)) <=(0)=> !N §a <-R T [unchanged]; O() := return(a).", "computational"),
    (
        "equiv !N a <-R T; O() := return(f(a)) <=(0)=> [computational] !N §b <-R T [unchanged]; O() := return(b).",
        "also",
    ),
    ("equiv !N a <-R T; O() := return(f(a)) <=(#(§O foreach a) * P)=> !N O() := return(k).", "replication between"),
    ("equiv !N a <-R T; !§N O() := return(f(a)) <=(0)=> !N !N O() := return(k).", "twice"),
    (LEFT + RIGHT.format("find u <= M suchthat defined(x[u]) && §u = j then return(a) else return(b)"), "on their own"),
    (LEFT + RIGHT.format("if §(i, j) = (i, j) then return(a) else return(b)"), "on their own"),
    (LEFT + RIGHT.format("§find u <= M, v <= M suchthat defined(x[u], x[v]) then return(a) else return(b)"), "imply"),
    (LEFT + RIGHT.format("§find u <= M suchthat x = k then return(a) else return(b)"), "all the indices"),
    (LEFT + RIGHT.format("if §(j, i) = (x, x) then return(a) else return(b)"), "same types"),
    (GIVEN.format("return(g(b[j, i], §a[i]))"), "only one sequence"),
    (LEFT + RIGHT.format("if §((j, i), x) = ((j, i), x) then return(a) else return(b)"), "stored and compared"),
    (LEFT + RIGHT.format("§find u <= M suchthat defined(y[u], z[u]) then return(a) else " + APART), "imply"),
    (
        "equiv !N a <-R T; !M B(j <= M, i <= N, x: T) := return(g(a, §x[j, i])) <=(0)=> "
        "!N !M B(j <= M, i <= N, x: T) := return(k).",
        "may be undefined",
    ),
    (
        "equiv !N §a <-R T; b <-R T; O() := return(g(a, b)) <=(0)=> [computational] !N a <-R T [unchanged]; "
        "b <-R T [unchanged]; O() := find u <= N suchthat defined(a[u], b[u]) then return(a) else return(b).",
        "same time",
    ),
    ("equiv !N a <-R T; O(x: T) := return(g(a, x)) <=(0)=> !N §O(x: U) := return(k).", "other types"),
    ("fun h(T, T): T [data]. equation builtin commut(§h).", "cannot also"),
    (GIVEN.format("return(§a[i])"), "left side does not use"),
]
PROCESSES = [
    ("O() := return(§y)", "not defined"),
    ("O() := return(f(§true))", "type bool, but T"),
    ("O() := return(§f(k, k))", "takes 1 argument"),
    ("O() := x <-R §U", "cannot be chosen"),
    ("O(§x) := yield", "type is needed"),
    ("O(f: T) := return(§f(k))", "hides the declaration"),
    ("O(T: T) := x <-R §T", "hides the declaration"),
    ("O(t: T) := insert §t(k)", "hides the declaration"),
    ("O(N: T) := return(); !§N Q() := yield", "hides the declaration"),
    ("foreach i <= N do O(x: T) := return(§x[i])", "For the current cell, write x"),
    ("O(§j <= N) := yield", "index cannot be received"),
    ("O(x: T) := let §f(y) = x in yield", r"not declared \[data\]"),
    ("O(x: T) := let §y: bool = x in yield", "pattern has type bool"),
    ("O(x: T, =§x) := yield", "may be undefined"),
    ("O(x: bitstring) := return(§let (y: T, =k) = x in y)", "needs an else"),
    ("(O(x: T) := yield) | (Q() := return(§x))", "may be undefined"),
    ("(O() := x <- k) | (Q() := if defined(§x) then yield)", "without a type"),
    ("(O(x: T) := x <-R T) | (Q() := if defined(§x) then yield)", "several times"),
    ("(O(x: T) := yield) | (Q() := if true then x <-R T) | (R() := if defined(§x) then yield)", "several times"),
    ("(O() := if true then x <-R T else x <-R bool) | (Q() := if defined(§x) then yield)", "several times"),
    ("O() := get t(x: T) in yield else if defined(§x) then yield", "in a condition"),
    ("(!N O(x: T) := yield) | (!N Q() := if defined(§x) then yield)", "left out"),
    ("!N O(x: T) := find u <= M suchthat defined(§x[u]) then yield", r"index of type \[1,N\]"),
    ("!N O(x: T) := find u <= N suchthat defined(x[u]) then yield else return(x[§u])", "may be undefined"),
    ("O() := find suchthat (event §e; true) then yield", "not allowed in a condition"),
    ("O() := event_abort §got", "without arguments"),
    ("(O() := yield) | (§O() := yield)", "defined twice"),
    ("O(b: bool) := if b then return(k) else §return()", "returns 0 values"),
    ("O(b: bool) := if b then (return(); Q() := yield) else return(); !N §Q() := yield", "replications"),
    ("O() := §return() | Q() := yield", "parentheses missing"),
    ("§yield", "oracle definition is expected"),
    ("O() := return(k §k)", "Syntax error"),
    ("O() := return(§“k”)", "curly quote"),
    ("foreach i §≤ N do 0", "Write <="),
    ("O() := §(* a (* b *) yield", "Comments nest"),
    ("O(§length: T) := yield", 'keyword "length"'),
]
MODELS = [(text + " process 0", cause) for text, cause in DECLARATIONS] + [
    *[("process " + text, cause) for text, cause in PROCESSES],
    ("letfun h(x: T) = §h(x). process O() := return(h(k))", "not defined yet"),
    ("let Q(x: T) = O() := yield. process run Q(§new y: T; y)", "only variables"),
    ("let Q(x: T) = O() := yield. query secret §x. process run Q(k)", "parameter of an input process"),
    ("query §secret x [reachability]. process O(x: bool) := yield", "large type"),
    ("query §secret x [cv_bit]. process !N O(x: bool) := yield", "no replication"),
    ("equivalence (O(x: T) := yield) (O(x: bool) := yield) public_vars §x", "same type"),
    (
        "equivalence (!N O(x: T, y: T) := yield) ((!N O(x: T) := yield) | (!N Q(y: T) := yield)) public_vars x, §y",
        "share a replication",
    ),
    ("§query event(e). equivalence 0 0", "cannot have a query"),
]


def failure(text, name="model.ocv"):
    with pytest.raises(InputError) as caught:
        read_model(text, name)
    return caught.value


@pytest.mark.parametrize(("text", "cause"), MODELS)
def test_cause_and_place(text, cause):
    with pytest.raises(InputError, match=f"Error: .*{cause}") as caught:
        read_model(HEAD + text.replace("§", ""), "model.ocv")
    assert (caught.value.place.line, caught.value.place.start) == (3, text.index("§"))


@pytest.mark.parametrize(
    "body",
    [
        "find u <= M suchthat defined(x[u]) && (u, i) = (j, i) then return(x[u]) else return(b)",
        "find v <= N suchthat defined(a[v]) && v = i then return(a[v]) else return(b)",
    ],
)
def test_whole_sequences_of_indices_may_be_compared(body):
    assert read_model(HEAD + LEFT + RIGHT.format(body) + " process 0", "model.ocv").game.declarations.equivalences


def test_a_cell_at_given_indices_needs_no_defined():
    assert read_model(HEAD + GIVEN.format("return(b[j, i])") + " process 0", "model.ocv").game.declarations.equivalences


def test_channel_indices_are_the_current_ones():
    assert "current replication" in failure("channel c. param N. process !N in(c[], ())", "model.cv").message


def test_rendering():
    assert failure("type T.\nconst\tc: V. (* note *)\nprocess 0").render().splitlines() == [
        'File "model.ocv", line 2, characters 10-11:',
        "Error: V is not defined. Expected a type.",
        "  const c: V. (* note *)",
        "           ^",
    ]


def test_error_in_a_macro_cites_the_expand():
    error = failure("def D(g) {\n fun g(V): bool.\n}\ndef E(g) { expand D(g). }\nexpand E(h).\nprocess 0")
    assert [error.place.line, *(place.line for _, place in error.notes)] == [2, 4, 5]


def test_no_escape_sequence_reaches_the_terminal():
    text = failure("type \x1b[2J\x9b T. (* \x1b]0;title\x07 *)", "a\x1b[31m.cv").render()
    assert "\\x1b[2J" in text and not any(character in text for character in "\x1b\x9b\x07")


def doubling(first, step, times):
    return first + "".join(step.format(n=n, m=n + 1) for n in range(times))


@pytest.mark.parametrize(
    "text",
    [
        "process O() := return" + "(" * 2000 + ")" * 2000,
        "process O() := return(true" + " && true" * 2000 + ")",
        "param N. process " + "!N " * 101 + "0",
        "process " + "0 | " * 20_000 + "0",
        doubling("letfun f0 = true.", "letfun f{m} = f{n}.", 2000) + " process O() := return(f2000)",
        doubling("letfun f0 = true.", "letfun f{m} = f{n} = f{n}.", 60) + " process O() := return(f60)",
        doubling("def D0() {}", "def D{m}() {{ expand D{n}(). expand D{n}(). }}", 60) + " expand D60(). process 0",
        doubling("def D0() {}", "def D{m}() {{ expand D{n}(). }}", 200) + " expand D200(). process 0",
        doubling("equation let x0 = true in ", "let x{m} = (x{n} = x{n}) in ", 60) + "x60. process 0",
        doubling(
            "param N. proba P. letproba p0(n: number) = P(n + N).", "letproba p{m}(n: number) = p{n}(p{n}(n)).", 60
        )
        + " process 0",
        doubling("let P0(b: bool) = O() := return(b).", "let P{m}(b: bool) = run P{n}(b = b).", 60)
        + " process run P60(true)",
    ],
    ids=lambda text: f"{text[:24]}-{len(text)}",
)
def test_limits(text, monkeypatch):
    limits.allow_deep_recursion()
    for name, value in {"NESTING": 1000, "GAME_NODES": 5000, "MACRO_NODES": 5000, "TOKENS": 30_000}.items():
        monkeypatch.setattr(limits, name, value)
    error = failure(text)
    assert "limit" in error.message and error.place is not None


def test_a_deep_game_loads():
    steps = "".join(f"x{n + 1}: T <- f(x{n}); if x{n} = k then yield else " for n in range(1000))
    assert len(read_model(HEAD + f"process O(x0: T) := {steps} return()", "model.ocv").game.variables) == 1001


@pytest.mark.parametrize(
    ("process", "message"),
    [("!i <= N in(c, ()); out(c, i)", "index cannot be sent"), ("in(c, c: bool); out(c, ())", "hides the declaration")],
)
def test_errors_of_outputs(process, message):
    with pytest.raises(InputError, match=message):
        read_model(f"param N. channel c. process {process}")


def test_too_many_tokens_are_refused_before_the_text_is_parsed(monkeypatch):
    monkeypatch.setattr(limits, "TOKENS", 100)
    assert "more than 100 tokens" in failure("process ) " + "x " * 200).message
