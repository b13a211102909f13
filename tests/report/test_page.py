"""The web page as a file: where it may be written, and what it holds. test_page_browser.py looks at it."""

import base64
import errno
import hashlib
import json
import os
import re
import zlib

import pytest

from cvrepl import cli
from cvrepl.report.page.games import GameStore
from cvrepl.syntax.errors import InputError
from tests.session.models import MIXED, PROVABLE, opened, shown, started, with_script

VALUES = ["N=2^30", "|block|=2^160", "Pprf=2^-110"]


def embedded(path, name):
    return json.loads(re.search(f'id="{name}-data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


@pytest.fixture
def prove(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()

    def run(text, *arguments):
        (tmp_path / "m.ocv").write_text(text)
        return cli.run(["prove", "m.ocv", *arguments]), capsys.readouterr().out

    return run


def test_the_flag_writes_in_the_output_folder_and_changes_nothing_else(prove, tmp_path):
    assert prove(PROVABLE, "-o", "out", "--html", "p.html") == prove(PROVABLE)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["p.html"]
    (query,) = embedded(tmp_path / "out/p.html", "proof")["queries"]
    assert (query["query"], query["verdict"]) == ("secrecy of key", "proved")


def test_a_replay_writes_the_same_page(prove, tmp_path):
    prove(PROVABLE, "--html", "a.html", "--save", "m.cvlog")
    assert cli.run(["replay", "m.cvlog", "--html", "b.html"]) == 0
    assert (tmp_path / "a.html").read_text(encoding="utf-8") == (tmp_path / "b.html").read_text(encoding="utf-8")
    assert cli.run(["replay", "m.cvlog", "--html", "m.cvlog"]) == 2
    assert (tmp_path / "m.cvlog").read_text().startswith("cvlog 1")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("m.ocv", "is an input file"), ("link", "not a plain file"), ("out", "not a plain file"), ("no/p", "not exist")],
)
def test_the_flag_refuses(prove, tmp_path, name, cause):
    (tmp_path / "link").symlink_to("elsewhere")
    status, printed = prove(PROVABLE, "--html", name)
    assert (status, cause in printed) == (2, True)
    assert (tmp_path / "m.ocv").read_text() == PROVABLE
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "m.ocv", "out"]


@pytest.mark.parametrize("name", ["../p.html", "/p.html", ".p.html", "m.ocv", "link"])
def test_the_command_refuses(tmp_path, name):
    (tmp_path / "m.ocv").write_text(PROVABLE)
    (tmp_path / "link").symlink_to("elsewhere")
    with pytest.raises(InputError, match=r"not allowed|input file|symbolic link"):
        shown(opened(tmp_path / "m.ocv", output=tmp_path), f'report "{name}"')
    assert (tmp_path / "m.ocv").read_text() == PROVABLE
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "m.ocv"]


def test_a_failed_write_keeps_the_old_page_and_the_results(prove, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "p.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    status, printed = prove(PROVABLE, "--html", "p.html")
    assert status == 2
    assert printed.splitlines()[-2:] == ["All queries proved.", "Error: cannot write p.html: No space left on device"]
    with pytest.raises(InputError, match="No space left"):
        shown(started(PROVABLE), 'report "p.html"')
    assert (tmp_path / "p.html").read_text() == "old"


def test_a_refused_command_still_leaves_the_page_of_the_steps_before_it(prove, tmp_path):
    assert prove(with_script(PROVABLE, "crypto prf(f); SArename nobody"), "--html", "p.html")[0] == 2
    page = embedded(tmp_path / "p.html", "proof")
    assert page["notes"][0].startswith("The proof stops at an error: the game has no variable nobody")
    assert (page["allProved"], page["commands"]) == (False, ["crypto prf(f)"])


def test_the_flag_keeps_the_games_that_the_proof_frees(prove, tmp_path):
    prove(with_script(MIXED, 'crypto prf(f); forget_old_games; report "early.html"'), "--html", "p.html")
    assert all(embedded(tmp_path / "p.html", "games")["games"].values())
    assert embedded(tmp_path / "early.html", "games")["games"]["1"] is None


def test_the_plot_has_the_exact_bound_at_each_power(prove, tmp_path):
    prove(MIXED, "--html", "p.html", "--with", *VALUES)
    (plot,) = embedded(tmp_path / "p.html", "proof")["plots"]
    (curve,) = plot["curves"]  # none for the query that is not proved
    points = dict(zip(plot["exponents"], curve["points"], strict=True))
    assert (plot["count"], plot["given"]["log"], curve["query"]) == ("N", 30, 0)
    assert [points[exponent]["log"] for exponent in (0, 50, 64)] == pytest.approx([-109, -60, -32])
    assert points[64]["text"] == "2^-31.9"  # the excess over 2^-32 is too small for a float


def test_a_bound_with_a_missing_value_is_not_plotted(prove, tmp_path):
    prove(PROVABLE, "--html", "p.html", "--with", *VALUES[:2])
    page = embedded(tmp_path / "p.html", "proof")
    assert (page["plots"], page["queries"][0]["missing"]) == ([], ["Pprf"])


def test_the_page_has_the_attacks_that_the_session_has_found(tmp_path):
    shown(started(MIXED, output=tmp_path), 'auto; attack; report "p.html"')
    page = embedded(tmp_path / "p.html", "proof")
    assert [attack["query"] for attack in page["attacks"]] == [page["queries"][1]["query"]]


def test_the_policy_allows_only_the_script_and_the_style_of_the_page(tmp_path):
    shown(started(PROVABLE, output=tmp_path), 'auto; report "p.html"')
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    policy = re.search('Content-Security-Policy" content="(.*?)"', page)[1].split("; ")
    assert "default-src 'none'" in policy
    for tag in ("script", "style"):
        digest = hashlib.sha256(re.search(f"<{tag}>(.*?)</{tag}>", page, re.DOTALL)[1].encode()).digest()
        assert f"{tag}-src 'sha256-{base64.b64encode(digest).decode()}'" in policy
    assert re.findall(r"https?://[^\s\"']*", page) == ["http://www.w3.org/2000/svg"]  # a name, never fetched


def test_a_line_is_stored_once_although_its_labels_move():
    session, store = started(PROVABLE), GameStore()
    session.run('insert after "Ostart" "spare <-R block"')
    store.keep(session.proof)
    lines = json.loads(zlib.decompress(base64.b64decode(store.tables()["labelled"])))
    assert sum("f(" in line for line in lines) == 1
    assert "spare <-R block;" in lines
