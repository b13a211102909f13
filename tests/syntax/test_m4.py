from pathlib import Path

import pytest

from cvrepl.syntax import limits
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import load_model, read_model
from cvrepl.syntax.parse.m4 import preprocess
from cvrepl.syntax.source import Source


def expand(text, *defines, folder=Path()):
    return preprocess(Source("model.pcv", text), defines, folder)[0].text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ifdef(`CryptoVerif', `a, b', `c') ifdef(`ProVerif', `d')", "a, b "),
        ("define(`F', `g($2, $1)$3')F(a, (b, c)) FF", "g((b, c), a) FF"),
        ("define(`F', ``$0':$#:$*')F(a,  b) F", "F:2:a,b F:0:"),
        ("define(`G', `$2')define(`F', `G($@)')F(`a,b', c)", "c"),
        ("define(`A', `1')undefine(`A')A", "A"),
        ("define(`A', `B')define(`B', `2')A `A' ``A''", "2 A `A'"),
        ("ifelse(a, a, 1, 2) ifelse(a, b, 1, 2) ifelse(a, b, 1, c, c, 3, 4) ifelse(a, b, 1)ifelse(note)", "1 2 3 "),
        ("define(`UP', `ifelse($1, 3, `', `x$1 UP(incr($1))')')UP(1)decr(0)", "x1 x2 -1"),
        ("a dnl gone\nb", "a b"),
        ("define(`A', `1')# A `\nA", "# A `\n1"),
        ("define, include, len, format and k' stay", "define, include, len, format and k' stay"),
        ("eval(2 * 3 > 5) eval(-7 / 2) eval(-7 % 2)", "1 -3 -1"),
        ("eval(2 ** 3 ** 2) eval(1 << 4 | !0) eval(0x10 - 1 - 2)", "512 17 13"),
        ("len(`abc') index(`abcd', `cd') index(a, b) substr(`abcd', 1, 2) substr(`abcd', 2)", "3 2 -1 bc cd"),
        ("translit(`a-b c', `a-c', `Z-Y') shift(1, `2,3', 4)shift(1)", "Z-Y  2,3,4"),
        ("pushdef(`A', 1)pushdef(`A', 2)define(`A', 3)A popdef(`A')A popdef(`A')A", "3 1 A"),
        ("define(`A', `$1!')define(`B', defn(`A'))undefine(`A', `len')B(x) A len(x)", "x! A len(x)"),
        ("ifdef(`eval', 1, 0)ifdef(`__gnu__', 1, 0)[__unix__]", "11[]"),
        ("define(`AB', `1')define(`F', `A')F()B", "1"),
        ("define(`A', `1')define(`F', `#')F A", "# A"),
        ("define(`G', `[$1]')define(`F', `G( ')F  a)", "[a]"),
    ],
)
def test_expansion(text, expected):
    assert expand(text) == expected


def test_command_line_definitions():
    assert expand("ifdef(`FAST', SIZE)", "FAST", "SIZE=8") == "8"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("syscmd(`touch x')", "may not run a command"),
        ("esyscmd(`id')", "may not run a command"),
        ("changequote([, ])", "not supported"),
        ("divert", "not supported"),
        ("__line__", "not supported"),
        ("format(`%d', 1)", "not supported"),
        ("patsubst(a, a, b)", "not supported"),
        ("defn(`len')", "not supported"),
        ("eval(1 / 0)", "divides by zero"),
        ("eval(2 ** 31)", "32 bits"),
        ("eval(010)", "decimal"),
        ("eval(1 2)", "operator"),
        ("eval(9, 2)", "argument"),
        ("len(\u00e9)", "ASCII"),
        ("`open", "never closed"),
        ("ifdef(`A',", "never closed"),
        ("incr(x)", "integer"),
        ("include(`absent')", "no such file"),
        ("define(`A', `A')A", "limit"),
        ("define(`A', `A($1$1)')A(x)", "limit"),
        ("define(`A', `incr(A)')A", "limit"),
    ],
)
def test_refusals(text, cause, monkeypatch):
    limits.allow_deep_recursion()
    monkeypatch.setattr(limits, "M4_STEPS", 5000)
    with pytest.raises(InputError, match=cause) as caught:
        expand("\n" + text)
    assert caught.value.place.line == 2


def test_errors_cite_the_original_line():
    text = "ifdef(`ProVerif', `\n\n\n', `\ntype T.\nconst c: V.\n')\nprocess 0"
    with pytest.raises(InputError) as caught:
        read_model(text, "model.pcv")
    assert (caught.value.place.line, caught.value.place.start, caught.value.place.text) == (6, 9, "const c: V.")


def test_includes(tmp_path):
    (tmp_path / "model.PCV").write_text("include(`part.m4')\nprocess 0")
    (tmp_path / "part.m4").write_text("type T.")
    assert [path.name for path in load_model(tmp_path / "model.PCV").files] == ["model.PCV", "part.m4"]
    (tmp_path / "part.m4").write_text("\ntype.")
    with pytest.raises(InputError, match=r'part\.m4", line 2'):
        load_model(tmp_path / "model.PCV")
    (tmp_path / "part.m4").write_text("include(`part.m4')")
    with pytest.raises(InputError, match="include itself"):
        load_model(tmp_path / "model.PCV")


@pytest.mark.parametrize("name", ["../private.txt", "{outside}/private.txt", "link.txt", "../missing.txt"])
def test_an_include_stays_in_the_folders_of_the_model_and_its_libraries(tmp_path, name):
    folder = tmp_path / "models"
    folder.mkdir()
    (tmp_path / "private.txt").write_text("type private.")
    (tmp_path / "own.cvl").write_text("")
    (folder / "link.txt").symlink_to(tmp_path / "private.txt")
    model = folder / "m.pcv"
    model.write_text(f"include(`{name.format(outside=tmp_path)}') process 0")
    with pytest.raises(InputError, match="outside the folders"):
        load_model(model)
    if "missing" not in name:
        assert "private" in load_model(model, libraries=[str(tmp_path / "own")]).game.declarations.symbols
