"""docs/commands.md follows the registry. Run this module to rewrite its generated part."""

import importlib
import pkgutil
from pathlib import Path

import cvrepl
from cvrepl.calculus.settings import Settings
from cvrepl.session.registry import in_order
from cvrepl.session.setting_help import EFFECTS
from cvrepl.syntax.elaborate.settings import setting_names, show_setting

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
MARK = "<!-- The rest of this page is generated: python -m tests.session.test_manual -->\n"


def every_command():
    """Those of the higher layers too: by convention they are in a module called `commands`."""
    for module in pkgutil.walk_packages(cvrepl.__path__, "cvrepl."):
        if module.name.endswith(".commands"):
            importlib.import_module(module.name)
    return in_order()


def entry(command):
    notes = [f"Fails when {command.fails}."] * bool(command.fails) + [f"(§{command.see})"] * bool(command.see)
    text = " ".join([command.description.replace("\n", " "), *notes])
    return f"### {command.name}\n\n```\n{command.syntax}\n```\n\n{text}\n\nExample: `{command.example}`\n"


def generated():
    groups = {}
    for command in every_command():
        groups.setdefault(command.group, []).append(entry(command))
    rows = [f"| `{name}` | {show_setting(Settings(), name)} | {EFFECTS[name]} |" for name in setting_names()]
    table = "\n".join(["| setting | default | effect |", "| --- | --- | --- |", *rows])
    parts = [f"## {group}\n\n" + "\n".join(entries) for group, entries in groups.items()]
    return "\n" + "\n".join([*parts, f"## The settings\n\n{table}\n"])


def test_each_setting_is_described():
    assert sorted(EFFECTS) == sorted(setting_names())


def test_the_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8").partition(MARK)[2] == generated()


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + generated(), encoding="utf-8")
