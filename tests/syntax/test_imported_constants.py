"""A lemma may rely on its constants being different, so an importer may not give one value for two of them."""

import pytest

from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import load_model

LEMMA = """type T [large, fixed]. param N. fun first(): T. fun second(): T. fun f(T, T): T. fun p(T, T, T, T): T.
equation forall u: T, v: T, k: T, x: T; p(u, v, k, x) = f(k, x) if u <> v.
query_equiv(apart) k <-R T; foreach i <= N do O(x: T) := return(p(first, second, k, x))
<=(?)=> k <-R T; foreach i <= N do O(x: T) := return(f(k, x))"""


def importer(folder, constants):
    (folder / "lemma.ocv").write_text(LEMMA)
    (folder / "model.ocv").write_text(f"""type V [large, fixed]. {constants}
        import "lemma.ocv" with T = V, first = a, second = b. process O() := return(a)""")
    return load_model(folder / "model.ocv")


def test_two_constants_may_stand_for_two(tmp_path):
    assert [one.name for one in importer(tmp_path, "const a, b: V.").game.declarations.equivalences] == ["apart"]


def test_a_constant_and_its_alias_may_not(tmp_path):
    with pytest.raises(InputError, match="tells first from second"):
        importer(tmp_path, "const a: V. alias b = a.")
