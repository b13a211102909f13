from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import bound_variables
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.usage import cells, defines, mentions
from cvrepl.syntax.print.printer import show_term
from tests.transforms.rewriting import start

PROCESS = """(foreach i <= N do O(a: key) := x: key <- f(a); y: key <- (r <-R key; g(r, a));
              find u = j <= N suchthat defined(x[j], y[j]) && (z: key <- x[j]; (z = a)) then return(g(x[u], x[u])))
             | P(b: key) := let pair(c: key, =b) = b in return(c)"""


def names(variables):
    return sorted(variable.name for variable in variables)


def test_definitions_are_at_the_points_that_a_full_walk_finds():
    game = start(PROCESS)
    found = [(v, p.occurrence, p.indices) for v, points in game.definitions.items() for p in points]
    walked = [(v, p.occurrence, p.indices) for p in walk(Point(game.process)) for v in bound_variables(p.node)]
    assert found == walked
    assert defines(game.process) == [variable for variable, _, _ in walked]


def test_reads_tell_scopes_values_and_tests_apart():
    reads = start(PROCESS).reads
    assert names(reads.in_scope) == ["a", "b", "c", "r", "u", "z"]
    assert names(reads.array_value) == ["x"]
    assert names(reads.array_defined) == ["x", "y"]
    assert names(reads.in_condition) == ["z"]
    assert names(node.pattern.variable for node in reads.unread) == ["x", "y"]


def test_cells_are_listed_once_each_before_their_indices():
    game = start(PROCESS)
    body = game.definitions[game.variables["u"]][0].node.body
    assert [show_term(cell) for cell in cells(body)] == ["x[u]", "u"]
    assert mentions(body, game.variables["u"])
    assert not mentions(body, game.variables["a"])


def test_substitution_is_simultaneous_and_returns_untouched_nodes_as_they_are():
    game = start("O(a: key, b: key, c: key) := x: key <- g(a, f(b)); return(x)")
    a, b, c = (game.variables[name].term for name in "abc")
    term = game.definitions[game.variables["x"]][0].node.term
    assert show_term(substitute(term, {a: b, b: a})) == "g(b, f(a))"
    assert substitute(term, {c: a}) is term
