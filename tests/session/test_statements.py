import pytest

from cvrepl.session import log
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.syntax.errors import InputError
from tests.stdlib.expansions import expansion, macro_source

HEAD = """type T. fun f(T, T): T. fun g(T): T. fun p(T): bool. const a, zero: T.
fun add(T, T): T. fun neg(T): T. equation builtin commut_group(add, neg, zero).
"""
COMMUTES = "equation forall x: T, y: T; f(x, y) = f(y, x).\n"


def opened(tmp_path, text, **options):
    (tmp_path / "model.cv").write_text(f"{text}process 0")
    return Session.open(tmp_path / "model.cv", Options(**options))


@pytest.mark.parametrize(
    "statement", ["g(x) = f(g(x), a)", "x = a", "x = g(g(x))", "g(x) = g(g(x))", "add(x, zero) = g(x)"]
)
def test_an_equation_that_the_prover_cannot_use_is_refused_at_its_line(statement, tmp_path):
    with pytest.raises(InputError, match="cannot use this equation") as error:
        opened(tmp_path, f"{HEAD}equation forall x: T; {statement}.\n")
    assert error.value.place.line == 3


@pytest.mark.parametrize(
    "statements",
    [
        ["g(g(x)) = x"],
        ["g(neg(x)) = neg(g(x))"],
        ["p(x) || p(g(x))"],
        ["add(x, neg(x)) = zero"],
        ["g(x) = x if p(x)"],
        ["g(x) = a", "g(x) = zero"],
    ],
)
def test_one_that_it_can_is_not(statements, tmp_path):
    equations = "".join(f"equation forall x: T; {statement}.\n" for statement in statements)
    assert not opened(tmp_path, HEAD + equations).model.warnings


def test_in_a_library_it_gets_a_warning(tmp_path):
    (tmp_path / "mine.cvl").write_text(HEAD + COMMUTES)
    (warning,) = opened(tmp_path, "", libraries=(str(tmp_path / "mine.cvl"),)).model.warnings
    assert warning.place.file.endswith("mine.cvl")


def test_a_saved_log_still_opens(tmp_path):
    log.save(opened(tmp_path, HEAD), tmp_path / "old.cvlog")
    (tmp_path / "model.cv").write_text(f"{HEAD}{COMMUTES}process 0")
    (warning,) = log.read_log(tmp_path / "old.cvlog").open().model.warnings
    assert "cannot use this equation" in warning.message


@pytest.mark.parametrize("macro", ["Prime_order_group", "DH_X25519", "OW_trapdoor_perm", "SUF_CMA_det_mac"])
def test_the_equations_of_the_bundled_library_would_pass(macro, tmp_path):
    copy = macro_source(macro).text.replace(f"def {macro}", "def Mine")
    assert not opened(
        tmp_path, copy + expansion(macro).replace(f"expand {macro}(", "expand Mine("), front_end="oracles"
    ).model.warnings
