"""Files as people save them."""

import codecs
import unicodedata

import pytest

from cvrepl.syntax import limits
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import load_model
from tests.support import game, show

TEXT = "(* déjà “vu” (* nested *) *)\ntype T [fixed].\nprocess\nO() := clé <-R T;\nreturn(clé)\n"
SAVED = {
    "utf-8": TEXT.encode(),
    "bom": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "cp1252": TEXT.encode("cp1252"),
    "utf-8 with a stray byte": b"(* \xe9 *)" + TEXT.encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no-break spaces": TEXT.replace(" ", "\u00a0").encode(),
    "decomposed accents": unicodedata.normalize("NFD", TEXT).encode(),
    "end-of-file mark": TEXT.encode() + b"\x1a",
}


@pytest.mark.parametrize("form", SAVED)
def test_same_game_however_saved(form, tmp_path):
    path = tmp_path / "mon modèle.OCV"
    path.write_bytes(SAVED[form])
    assert show(load_model(path).game) == show(game(TEXT))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_count_alike(end, tmp_path):
    path = tmp_path / "model.cv"
    path.write_bytes(end.join(["type T.", "", "type T.", "process 0"]).encode())
    with pytest.raises(InputError) as caught:
        load_model(path)
    assert caught.value.place.line == 3


def test_oracle_syntax_is_recognised_unless_a_front_end_is_given(tmp_path):
    path = tmp_path / "model.cv"
    path.write_text("process O() := return()")
    assert load_model(path).game.declarations.oracles
    with pytest.raises(InputError, match="Syntax error"):
        load_model(path, front_end="channels")


def test_unreadable_files(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5)
    (tmp_path / "big.cv").write_text("process 0")
    for name, cause in [("absent.cv", "Cannot read"), (".", "not a file"), ("big.cv", "limit")]:
        with pytest.raises(InputError, match=cause):
            load_model(tmp_path / name)
