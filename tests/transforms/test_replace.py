from cvrepl.calculus.probability import count, pcoll2rand
from cvrepl.calculus.processes import Event, New
from cvrepl.calculus.settings import Settings
from cvrepl.transforms.syntactic.replace import replace
from cvrepl.transforms.syntactic.use_variable import use_variable
from tests.transforms.rewriting import DEFAULTS, node_at, refused, result, start, term_at, unchanged, variables, yields

TABLE = """(foreach i <= N do O(a: key) := x: key <- mix(a, A); r <-R key; return())
           | P() := find u = j <= N suchthat defined({}) then return({})"""


def put(game, old, new, rank=0, **options):
    return replace(game, DEFAULTS, term_at(game, old, rank), new, **options)


def use(game, names):
    return use_variable(game, DEFAULTS, variables(game, names))


def test_the_terms_must_be_equal_where_they_stand():
    shape = "O(a: key, b: key) := if a = b then return({}) else return(f(a))"
    game = start(shape.format("f(a)"))
    yields(put(game, "f(a)", "f(undo(f(b)))"), shape.format("f(undo(f(b)))"))
    refused(put(game, "f(a)", "f(b)", 1), "could not prove")


def test_an_assumed_replacement_is_marked():
    step = put(start("O(a: key) := return(f(a))"), "f(a)", "A", assume=True)
    yields(step, "O(a: key) := return(A)")
    assert step.assumed


def test_an_eliminated_collision_is_counted():
    game = start("O() := r <-R key; return(); foreach i <= N do P() := s <-R key; return(r = s)")
    symbols = game.declarations.symbols
    assert put(game, "r = s", "false").loss == count(symbols["N"]) * pcoll2rand(symbols["key"], Settings())


def test_a_new_array_access_is_added_to_the_condition_that_implies_it():
    game = start(TABLE.format("r[j], a[j]", "mix(a[u], A)"))
    yields(put(game, "mix(a[u], A)", "x[u]"), TABLE.format("x[j]", "x[u]"))


def test_a_cell_that_may_be_undefined_is_refused_even_when_assumed():
    game = start("""(foreach i <= N do O(a: key) := if a = A then x: key <- a; return())
                    | P() := find u = j <= N suchthat defined(a[j]) then return(a[u])""")
    refused(put(game, "a[u]", "x[u]", assume=True), "defined condition")


def test_types_and_implicit_indices_are_respected():
    game = start("foreach i <= N do O(a: key) := return(a)")
    refused(put(game, "a", "true"), "type")
    refused(put(game, "i", "i", -1), "implicit")


def test_use_variable_works_in_scope_modulo_the_builtin_equations():
    game = start("O(a: key) := y: key <- f(mix(a, A)); x: key <- mix(a, A); return(f(mix(A, a)), y)")
    yields(use(game, "x"), "O(a: key) := y: key <- f(mix(a, A)); x: key <- mix(a, A); return(f(x), y)")


def test_use_variable_reads_the_cell_at_the_same_indices():
    assert "return(x[u])" in result(use(start(TABLE.format("r[j], a[j]", "mix(a[u], A)")), "x"))
    game = start("""(foreach i <= N do O(a: key, b: key) := x: key <- g(a, b); return())
                    | P() := find u = j <= N, v = k <= N suchthat defined(x[j], a[j], b[k]) then
                             return(g(a[u], b[v]))""")
    unchanged(use(game, "x"), game)


def test_use_variable_needs_all_the_definitions_to_agree():
    game = start("""(O(a: key) := if a = A then x: key <- f(a); return() else x: key <- a; return())
                    | P() := if defined(x, a) then return(f(a))""")
    unchanged(use(game, "x"), game)


def test_the_other_operand_of_a_connective_is_a_fact():
    shape = "O(a: key, b: key) := return((a = b) {} (f({}) = A))"
    yields(put(start(shape.format("&&", "a")), "f(a)", "f(b)"), shape.format("&&", "b"))
    refused(put(start(shape.format("||", "a")), "f(a)", "f(b)"), "could not prove")


def test_only_a_simple_term_that_is_evaluated_can_be_replaced():
    game = start("""foreach i <= N do O(a: key) := event seen(a);
                    find u = j <= N suchthat defined(a[j]) then return((r <-R key; a[u]))""")
    refused(replace(game, DEFAULTS, node_at(game, New), "A", assume=True), "only a term")
    refused(replace(game, DEFAULTS, node_at(game, Event) + 1, "true", assume=True), "only a term")
    refused(put(game, "j", "i", assume=True), "cannot be replaced")


def test_a_new_index_must_give_a_defined_cell():
    game = start("""(foreach i <= N do O(a: key) := return())
                    | foreach k <= N do P() := find u = j <= N suchthat defined(a[j]) then return(a[u])""")
    refused(put(game, "u", "k", assume=True), "defined condition")


def test_the_condition_of_if_fun_is_a_fact_in_its_first_case_only():
    game = start("O(a: key, b: key) := return(if_fun(a = b, f(a), f(a)))")
    assert "f(b), f(a)" in result(put(game, "f(a)", "f(b)"))
    refused(put(game, "f(a)", "f(b)", 1), "could not prove")


def test_an_equality_is_also_tried_in_the_direction_that_the_prover_does_not_use():
    game = start("O(a: key, b: key) := c: key <- f(a); if f(b) = c then return(a, b)")
    assert "return(undo(c), b)" in result(put(game, "a", "undo(c)", 1))
    assert "return(a, undo(c))" in result(put(game, "b", "undo(c)", 1))
    refused(put(game, "a", "c", 1), "could not prove")
