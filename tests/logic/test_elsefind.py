from cvrepl.session.session import Session
from cvrepl.syntax.print.printer import show_query
from tests.support import model

LOOKUP_IN_CONDITION = """
param N. type T [large, fixed]. fun f(T): T. event e. query event(e) ==> false.
set autoRemoveAssignFindCond = false.
process foreach i <= N do O(x: T) :=
  find u <= N suchthat defined(r[u]) && r[u] = x then return(x) else
  find v <= N suchthat defined(x[v]) &&
    (y <- f(x[v]); find w <= N suchthat defined(r[w]) && r[w] = y then true else false)
  then event e; return(x) else r <-R T; return(r)
"""


def test_a_variable_of_a_condition_is_not_ordered_against_its_own_block():
    session = Session(model(LOOKUP_IN_CONDITION))
    session.start()
    assert list(map(show_query, session.game.queries)) == ["event(e) ==> false"]
