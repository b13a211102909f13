import pytest

from cvrepl.criteria.well_formed import undetermined_terms
from cvrepl.syntax.print.printer import show_term
from tests.support import model


@pytest.mark.parametrize(
    ("query", "terms"),
    [
        ("event(e(f(x))) ==> event(e(x))", ["x"]),
        ("event(e(f(x))) ==> event(e(f(x))) || x = y", ["x = y"]),
        ("event(e(wrap(x))) ==> event(e(x))", []),
        ("event(e(f(x))) ==> false", []),
        ("event(e(x)) ==> event(e(f(y)))", []),
    ],
)
def test_the_premises_must_determine_the_conclusion(query, terms):
    loaded = model(f"type T. fun f(T): T. fun wrap(T): T [data]. event e(T). query x, y: T; {query}. process 0")
    assert [show_term(term).strip("()") for term in undetermined_terms(loaded.game, loaded.settings)] == terms
