import json
from pathlib import Path

import pytest

from cvrepl import cli
from cvrepl.attack.result import Exchange
from cvrepl.report.attack import chart_lines
from cvrepl.report.text import render
from cvrepl.session.commands.attacking import attacks_found
from cvrepl.session.session import Session
from cvrepl.syntax.errors import InputError

SESSIONS = Path(__file__).parents[2] / "sessions"
BROKEN, REPAIRED = SESSIONS / "key_transport_broken.ocv", SESSIONS / "key_transport.ocv"
QUERY = "forall x: key, pk: pkey; event(received(pk, x)) ==> event(sent(pk, x))"


def attack(capsys, *arguments):
    status = cli.run(["attack", *map(str, arguments)])
    return status, capsys.readouterr().out


def test_an_attack_gives_a_result_line_and_status_1(capsys):
    status, out = attack(capsys, BROKEN)
    assert status == 1
    assert out.startswith(f"RESULT Attack on {QUERY}\n")
    assert "event received(pkB, k[1])" in out


def test_no_attack_gives_the_bounds_and_status_0(capsys):
    status, out = attack(capsys, REPAIRED, "--copies", 1)
    assert status == 0
    assert "Searched: 1 copy of each oracle; the search ended." in out
    assert "This is no proof" in out


def test_json_has_the_calls(capsys):
    status, out = attack(capsys, BROKEN, "--json")
    data = json.loads(out)
    (query,) = data["queries"]
    assert (status, data["status"], query["query"], query["verdict"]) == (1, 1, QUERY, "attack")
    assert [call["oracle"] for call in query["attack"]["calls"]] == ["Setup", "Alice[1]", "Bob[1]"]


def test_json_has_the_place_of_an_error(capsys, tmp_path):
    (tmp_path / "bad.cv").write_text("type t.\nprocess nonsense")
    status, out = attack(capsys, tmp_path / "bad.cv", "--json")
    assert status == 2
    assert json.loads(out)["errors"][0]["place"]["line"] == 2


def test_the_page_has_the_attack(capsys, tmp_path):
    assert attack(capsys, BROKEN, "--html", tmp_path / "attack.html")[0] == 1
    assert (tmp_path / "attack.html").stat().st_size > 0


@pytest.mark.parametrize("flag", ["--copies=0", "--copies=1.5", "--copies=21", "--timeout=0", "--timeout=nan"])
def test_bad_bounds_are_refused(capsys, flag):
    assert attack(capsys, BROKEN, flag) == (2, "")


def test_the_command_keeps_its_attacks_and_leaves_the_proof_alone():
    session = Session.open(BROKEN)
    session.start()
    (outcome,) = session.run("attack copies 1 timeout 600")
    assert outcome.entry is None
    assert render(outcome.view).startswith("RESULT Attack on")
    assert [found.query for found in attacks_found(session)] == [QUERY]
    with pytest.raises(InputError, match="between 1 and 20"):
        session.run("attack copies 0")


def test_the_command_skips_what_is_proved():
    session = Session.open(REPAIRED)
    session.start()
    session.run("auto")
    assert render(session.run("attack")[0].view) == "There is no open query to attack."


def test_a_chart_has_a_lane_for_each_role():
    exchanges = [Exchange("A", "A", "", "m1 = n"), Exchange("B[1]", "B[1]", "m1", None, ("hit",))]
    assert list(chart_lines(exchanges)) == [
        "adversary  A  B[1]",
        "    |----->|    |   A",
        "    |<-----|    |   m1 = n",
        "    |---------->|   B[1]: m1",
        "    |      |    *   event hit",
    ]
