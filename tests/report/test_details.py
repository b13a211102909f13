import attrs

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.points import locate
from cvrepl.calculus.processes import If
from cvrepl.calculus.terms import TRUE
from cvrepl.report.details import detail_lines
from cvrepl.transforms.simplify import simplify_steps
from tests.support import model


def test_every_kind_of_detail_has_its_words():
    about = {Did.EQUIVALENCE_APPLIED: ("name", (), ("O", "P")), Did.INDICES_SUBSTITUTED: (1, ("u", TRUE))}
    lines = detail_lines([Detail(did, (3, 4), about.get(did, (TRUE, TRUE))) for did in Did])
    assert len(lines) == len(Did)
    assert "  - In branch 1 of find at 3, 4, substituting u with true" in lines


def test_a_step_gives_its_occurrences_and_its_terms_as_data():
    loaded = model("type T [large, fixed]. process O() := x <-R T; y <-R T; if x = y then return(x) else return(y)")
    step = simplify_steps(attrs.evolve(loaded.game, expanded=True), loaded.settings)[0]
    replaced, decided = step.details[1:3]
    assert (replaced.did, decided.did) == (Did.TERM_REPLACED, Did.TEST_DECIDED)
    assert locate(loaded.game.process, *replaced.at).node is replaced.about[0]
    assert isinstance(locate(loaded.game.process, *decided.at).node, If)
    assert detail_lines([decided]) == [f"  - Test at {decided.at[0]} always false"]
