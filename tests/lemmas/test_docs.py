"""The example of docs/lemmas.md gives what the page says."""

import re
from pathlib import Path

from tests.lemmas.models import told

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "lemmas.md").read_text(encoding="utf-8")


def test_the_example(files, tmp_path):
    models = {name: text for text, name in re.findall(r"```\n(\(\* (\w+)\.ocv.*?)```", PAGE, re.DOTALL)}
    lines = told(files(**models)).replace(f"{tmp_path}/", "").split("\n")
    promised = PAGE.partition("$ cvrepl prove user.ocv\n")[2].partition("\n```")[0].split("\n")
    assert [line for line in promised if line not in lines] == ["..."]


def test_the_links_lead_to_files():
    links = re.findall(r"\]\((\.\./[^)]*)\)", PAGE)
    assert links
    assert [link for link in links if not (DOCS / link).exists()] == []
