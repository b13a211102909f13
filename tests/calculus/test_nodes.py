import ast
from pathlib import Path

import cvrepl
from cvrepl.calculus.points import Point, constructs, locate, walk
from cvrepl.calculus.processes import EventAbort
from cvrepl.calculus.substitution import rename, substitute
from cvrepl.calculus.symbols import BITSTRING, BOOL, Function
from cvrepl.calculus.terms import (
    FALSE,
    INTERNED,
    TRUE,
    Variable,
    conjunction,
    conjuncts,
    forget_unused_nodes,
    make_and,
    make_app,
    make_different,
    make_equal,
    make_not,
    make_or,
)
from cvrepl.syntax.print.printer import show_term
from tests.support import game

F = Function("f", (BITSTRING,), BITSTRING)
X, Y = Variable("x", BITSTRING), Variable("y", BITSTRING)
P, Q = Variable("p", BOOL).term, Variable("q", BOOL).term

LOOKUP = """
param N.
process foreach i <= N do O(x: bitstring) :=
  find u <= N suchthat defined(x[u]) && x[u] = x then return(x[u]) else let (y: bitstring, =x) = x in return(y)
"""


def test_equal_terms_are_one_object():
    assert make_app(F, (X.term,)) is make_app(F, (X.term,))
    assert make_app(F, (X.term,)) is not make_app(F, (Y.term,))


def test_only_the_make_functions_build_interned_nodes():
    classes = {"App", "Var", "PatVar", "PatApp", "PatEqual", "New", "Let", "If", "Branch", "Find", "Get", "Insert"}
    classes |= {"Event", "EventAbort", "Output", "Par", "Repl", "Input", "Yield", "Nil"}
    offenders = []
    for path in Path(cvrepl.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        imports = [n for n in nodes if isinstance(n, ast.ImportFrom) and (n.module or "").startswith("cvrepl.calculus")]
        imported = classes & {alias.name for node in imports for alias in node.names}
        offenders += [(path, n.lineno) for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) in imported]
    assert offenders == []


def test_forgetting_frees_unused_nodes_and_keeps_the_others():
    kept = make_app(F, (make_app(F, (X.term,)),))
    unused = Function("unused", (BITSTRING,), BITSTRING)
    make_app(unused, (make_app(unused, (X.term,)),))
    forget_unused_nodes()
    assert not any(key[0] is unused for key in INTERNED)
    assert make_app(F, (make_app(F, (X.term,)),)) is kept


def test_negation_goes_through_connectives():
    assert make_not(make_and(P, make_equal(X.term, Y.term))) is make_or(make_not(P), make_different(X.term, Y.term))
    assert make_not(make_not(P)) is P


def test_conjunctions_drop_their_unit():
    assert conjuncts(conjunction([P, TRUE, Q])) == [P, Q]
    assert conjunction([P, Q, P]) is make_and(make_and(P, Q), P)
    assert conjunction([]) is TRUE
    assert conjunction([P, FALSE]) is FALSE


def test_substitution_is_simultaneous():
    assert substitute(make_equal(X.term, Y.term), {X.term: Y.term, Y.term: X.term}) is make_equal(Y.term, X.term)


def test_renaming_reaches_definitions_and_array_accesses():
    before = game(LOOKUP)
    old = before.variables["x"]
    after = before.with_process(rename(before.process, {old: Variable("z", old.type, old.indices)}))
    assert "x" not in after.variables
    assert after.reads.has_array_access(after.variables["z"])
    assert not after.reads.has_array_access(after.variables["y"])


def test_every_number_is_one_term_or_process():
    process = game(LOOKUP).process
    points = [point for point in walk(Point(process), into_simple=True) if point.numbered]
    assert [point.occurrence for point in points] == list(range(1, process.size + 1))
    assert all(locate(process, point.occurrence).node is point.node for point in points)
    assert locate(process, 0) is None
    assert locate(process, process.size + 1) is None


def test_the_constructs_are_points_of_the_walk():
    process = game("event bad." + LOOKUP.replace("return(y)", "return(y) else event_abort bad")).process
    walked = [point for point in walk(Point(process)) if not point.node.simple]
    expected = [point for point in walked if point.node.children or isinstance(point.node, EventAbort)]
    found = constructs(process)
    assert isinstance(found[-1].node, EventAbort)
    assert all(one.is_at(other) and one.indices == other.indices for one, other in zip(found, expected, strict=True))


def test_a_find_condition_is_under_the_indices_of_its_branch():
    point = locate(game(LOOKUP).process, 6)
    assert show_term(point.node) == "x[u] = x"
    assert [index.name for index in point.indices] == ["u", "i"]


def test_the_digest_of_a_term_is_the_same_in_every_run():
    inner = make_app(F, (X.term,))
    outer = make_equal(inner, inner)
    expected = outer.function.digest
    for _ in outer.args:
        expected = (expected * 1_000_003 + inner.digest + 1) % 1_099_511_627_689
    assert outer.digest == expected


def test_a_point_covers_its_descendants_and_nothing_else():
    process = game("""param N. const a: bitstring. process
        foreach i <= N do O(x: bool, y: bitstring) := let ((p: bool, q: bool), (r: bool, =a), (=a, =a)) = y in
        find suchthat defined(x, p) && x then (z <- a; return(a)) orfind u = j <= N suchthat defined(x[j], p[j]) then
        (find suchthat defined(q) then yield orfind suchthat defined(q) then yield) else return(a)""").process
    points = list(walk(Point(process), into_simple=True))
    for position, other in enumerate(walk(Point(process), into_simple=True)):
        twin = points[position]
        assert [point for point in points if point.is_at(other)] == [twin]
        assert [point for point in points if point.covers(other)] == [*list(twin.ancestors())[::-1], twin]
