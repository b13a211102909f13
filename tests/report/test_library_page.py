from pathlib import Path

from cvrepl.report.library_page import page
from cvrepl.syntax.parse.bundled import macro_names, templates


def test_the_page_is_current():
    assert (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8") == page()


def test_every_macro_is_described():
    assert [
        template.name
        for template in templates()
        if "Provides:" not in template.about and "Declare" not in template.about
    ] == []
    text = page()
    assert [name for name in macro_names() if f"\n{name}(" not in text] == []


def test_a_family_shows_its_range():
    assert "\nrandom_split_N(input_t, part1_t, ..., partN_t, tuple_t, tuple, split)\n" in page()
