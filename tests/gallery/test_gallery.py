"""Each model of sessions/gallery/ is proved, and its flawed twins are not.

flaws/NAME.txt has the twins of NAME.ocv, with a blank line between two. A twin is a line that says what is wrong, then
one edit or more: a line `- OLD` and a line `+ NEW`. A line `in FILE` sends the edits after it to an imported file.
"""

import shutil
from pathlib import Path

import pytest

from cvrepl.report.results import Account
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from tests.session.test_log import replayed

GALLERY = Path(__file__).parents[2] / "sessions" / "gallery"
MODELS = sorted(GALLERY.glob("*.*cv"))
FLAWS = Path(__file__).parent / "flaws"
TWINS = [
    pytest.param(model.name, twin.split("\n")[1:], id=f"{model.stem}: {twin.splitlines()[0]}")
    for model in MODELS
    if (file := FLAWS / f"{model.stem}.txt").exists()
    for twin in file.read_text(encoding="utf-8").strip().split("\n\n")
]


def is_proved(session):
    account = Account(session.proof)
    return account.has_query and account.all_proved and not account.warnings()


@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_the_model_is_proved(model):
    session = Session.open(model)
    list(session.prove())
    assert is_proved(session)


def test_the_hybrid_handshake_is_proved_from_either_half():
    by_kem = Session.open(GALLERY / "signed_dh_kem.ocv")
    list(by_kem.prove())
    by_cdh, warnings = replayed(GALLERY / "signed_dh_kem_by_cdh.cvlog")
    assert is_proved(by_cdh) and not warnings
    for session, used, unused in [(by_kem, "ind_cca2", "cdh"), (by_cdh, "cdh", "ind_cca2")]:
        account = Account(session.proof)
        assumptions = " ".join(account.assumptions(account.results))
        assert used in assumptions and unused not in assumptions


@pytest.mark.parametrize(("name", "edits"), TWINS)
def test_the_twin_is_not_proved(name, edits, tmp_path):
    shutil.copytree(GALLERY, tmp_path, dirs_exist_ok=True)
    file, lines = tmp_path / name, iter(edits)
    for line in lines:
        if line.startswith("in "):
            file = tmp_path / line[3:]
            continue
        text, old, new = file.read_text(encoding="utf-8"), line.removeprefix("- "), next(lines)[2:]
        assert old in text
        file.write_text(text.replace(old, new), encoding="utf-8")
    session = Session.open(tmp_path / name)  # the twin is a well-formed model, whatever becomes of its script
    try:
        list(session.prove())
    except CommandError:
        session.run("success")
    assert not is_proved(session)


def test_every_model_has_a_twin():
    assert [model.stem for model in MODELS] == sorted(file.stem for file in FLAWS.iterdir())
