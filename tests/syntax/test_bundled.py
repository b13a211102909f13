from pathlib import Path

import pytest

from cvrepl.syntax.parse.bundled import macro_forms, macro_names, render, templates, variants
from tests.stdlib.expansions import ALL_MACROS, expansion, macro_source, parameters
from tests.support import model

WORDS = {"a": "a", "b": "", "large": "_large"}


@pytest.mark.parametrize(
    ("text", "size", "expected"),
    [
        ("hash{large}", 1, "hash_large"),
        ("{a: x}{b: y}{!b: z}", 1, "xz"),
        ("{a b: both}{a|b: either}{a !b: only}", 1, "eitheronly"),
        ("{a: 1{b: 2}{a: 3}}", 1, "13"),
        ("f({each ,: x%})", 3, "f(x1, x2, x3)"),
        ("{b: gone\nfor good\n}kept", 1, "\n\nkept"),
        ("{use same(x, y)}", 2, "x1 = y1&& x2 = y2"),
    ],
)
def test_marks(text, size, expected):
    assert render(text, WORDS, size) == expected


def test_a_name_stands_for_each_choice_of_its_pieces():
    found = dict(variants("{x|y}_mac{_big} or {=z}_tag"))
    assert list(found) == ["x_mac", "x_mac_big", "y_mac", "y_mac_big", "z_tag"]
    assert found["y_mac_big"] == {"x": "", "y": "y", "big": "_big", "z": ""}


def test_the_forms_of_one_name_differ_in_their_number_of_parameters():
    for name in macro_names():
        counts = [
            len(form.parameters)
            for form in macro_forms(name.replace("_N", "_2") if name.endswith("_N") else name, True)
        ]
        assert len(counts) == len(set(counts)) > 0, name


@pytest.mark.parametrize(
    "name", ["ROM_hash_0", "ROM_hash_01", "ROM_hash_N", "ROM_hash_1001", "Xor_2", "random_split", ""]
)
def test_names_outside_the_library(name):
    assert macro_forms(name, oracles=True) == []


def test_a_family_has_any_size():
    assert len(parameters("PRF_37")) == 37 + 4
    assert len(model(expansion("PRF_37") + "process 0").game.declarations.symbols["f"].arguments) == 38


@pytest.mark.parametrize("name", ALL_MACROS)
def test_a_macro_keeps_the_lines_of_its_file(name):
    path, line, text, _ = macro_source(name, oracles=False)
    assert Path(path).read_text(encoding="utf-8").split("\n")[line - 1 + text.count("\n")] == "}"


FIRST_VARIANTS = {next(variants(template.name))[0].replace("_N", "_2") for template in templates()}


@pytest.mark.parametrize("front_end", ["channels", "oracles"])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in FIRST_VARIANTS else [pytest.mark.slow]) for name in ALL_MACROS]
)
def test_a_macro_declares_all_its_other_parameters(name, front_end):
    loaded = model(expansion(name) + "process 0", front_end=front_end)
    assert [parameter for parameter in parameters(name) if parameter not in loaded.game.declarations.symbols] == []
    assert loaded.warnings == ()
