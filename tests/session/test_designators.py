import pytest

from cvrepl.calculus.points import locate
from cvrepl.session.designators import Layout, read_designator
from cvrepl.session.tokens import CommandText, TokenReader
from cvrepl.syntax.load import read_model
from cvrepl.syntax.print.printer import show_term

DECLARATIONS = "type T [fixed]. fun g(T): T.\nprocess "
FIRST = "(Oa(x: T) := r <-R T; if x = r then return(g(x)) else return(g(g(r))))"
SECOND = "(Ob(y: T) := s <-R T; if y = s then return(s) else return(s))"
UNRELATED = "(Oc(y: T) := s <-R T; if y = s then return(s) else return(s))"


def layout(*oracles):
    return Layout(read_model(DECLARATIONS + " | ".join(oracles), "model.ocv").game)


def resolve(lines, text):
    return lines.resolve(read_designator(TokenReader(CommandText.typed(text))).form)


def node(lines, text):
    return locate(lines.game.process, resolve(lines, text)).node


def test_before_and_after_find_the_process_at_the_start_of_a_line():
    lines = layout(FIRST, SECOND)
    assert node(lines, 'before "r <-R"').variable.name == "r"
    assert resolve(lines, 'after "Oa("') == resolve(lines, 'before "r <-R"')
    assert resolve(lines, 'after_nth 2 "else"') == resolve(lines, 'before_nth 2 "return(s)"')


def test_at_counts_the_labels_inside_the_match_and_the_matches_of_one_line():
    lines = layout(FIRST, SECOND)
    assert show_term(node(lines, 'at 2 "{[0-9]+}g({[0-9]+}x"')) == "x"
    assert show_term(node(lines, 'at_nth 3 1 "{[0-9]+}g("')) == "g(r)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('before "nowhere"', "no line"),
        ('before "return(s)"', "before_nth"),
        ('before_nth 3 "return(s)"', "no match number 3"),
        ('before_nth 0 "return(s)"', "no match number 0"),
        ('before_nth 1 "else"', "no occurrence number starts"),
        ('at 3 "{[0-9]+}g({[0-9]+}x"', "which has 2"),
        ('at_line(Oa, "return(s)")', "no line"),
        ('at_line(Ob, "return(s)")', "nth"),
    ],
)
def test_a_designator_that_finds_nothing_says_why(text, message):
    with pytest.raises(ValueError, match=message):
        resolve(layout(FIRST, SECOND), text)


def test_each_occurrence_has_designators_that_find_it():
    lines = layout(FIRST, SECOND)
    for occurrence in range(1, lines.game.process.size + 1):
        assert resolve(lines, lines.lasting(occurrence)) == occurrence
        assert resolve(lines, lines.portable(occurrence)) == occurrence


def test_a_lasting_designator_survives_a_new_oracle_with_the_same_lines_and_names():
    old, new = layout(FIRST, SECOND), layout(FIRST, UNRELATED, SECOND)
    start = resolve(old, 'before "Ob("')
    shift = resolve(new, 'before "Ob("') - start
    for occurrence in range(start, old.game.process.size + 1):
        assert resolve(new, old.lasting(occurrence)) == occurrence + shift
