"""Diagnostics, the game at the cursor and the actions, through the protocol."""

from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

from tests.lsp.client import Failed
from tests.lsp.models import DECLARATIONS, MODEL, PROCESS, QUERIES, SCRIPT, UNSCRIPTED


def applied(file, result):
    """Apply the edit that an action has asked for."""
    edit = file.client.sent("workspace/applyEdit", file.since)[-1]["edit"]
    assert edit == result["edit"]
    file.change(edit["changes"][file.uri])


def test_a_proof_is_followed_edit_by_edit(opened, folder):
    file = opened(MODEL)
    assert file.diagnostics() == []
    assert file.commands_run() == [0, 2, 3]
    hints, lenses = file.ask("inlayHint"), file.ask("codeLens")
    assert [one["position"] for one in hints] == [file.position("fresh.|"), file.position("sent(x)).|")]
    assert hints[0]["label"].startswith("Proved up to probability 2 * Penc(")
    assert [one["command"]["title"] for one in lenses] == [one["label"] for one in hints]

    file.replace("  success", "  simplify")
    assert [text for text, _ in file.problems(2)] == ["query secret fresh", QUERIES.split("\n")[1][:-1]]
    assert "`success` proves it" in file.problems(2)[0][1]
    assert (file.commands_run(), file.ask("inlayHint")) == ([3], [])

    file.replace("param N.", "(* A comment\n   moves the queries. *)\nparam N.")
    assert (file.problems(2)[0][0], file.commands_run()) == ("query secret fresh", [])

    file.replace("crypto ind_cpa(enc)", "crypto ind_cpa(enc) fresh")
    ((text, message),) = file.problems()
    assert (text, file.commands_run()) == ("crypto ind_cpa(enc) fresh", [2])
    assert "ind_cpa(enc)" in message
    why = file.problems(2)[0][1]
    assert why.startswith("Not proved: secrecy of fresh\n")
    assert "may depend on fresh" in why
    assert "in Osend:" in why
    assert file.ask("cvrepl/game", "|simplify")["reached"] is False

    file.replace("(enc) fresh", "(enc) stale")
    assert [text for text, _ in file.problems()] == ["stale"]
    file.replace("(enc) stale", "(enc)")
    assert (file.problems(), file.commands_run()) == ([], [])
    assert list(folder.iterdir()) == []
    assert not Path("game.txt").exists()


def test_the_game_at_the_cursor(opened):
    file = opened(MODEL.replace("  success", "  forget_old_games;\n  success"))
    last = file.ask("cvrepl/game", "|process")
    assert (last["queries"], len(last["proved"]), last["command"]) == ([], 2, None)
    first, second = file.ask("cvrepl/game", "|proof"), file.ask("cvrepl/game", "ind_cpa(enc);|")
    assert first | {"inScript": True} == file.ask("cvrepl/game", "crypto s|uf") != first
    assert (first["previous"], first["command"]["text"]) == (None, "crypto suf_cma(mac)")
    assert first["game"].startswith("  {1}Ostart() :=")
    assert second["queries"] == ["secrecy of fresh", "forall x: bitstring; event(accepted(x)) ==> event(sent(x))"]
    assert (second["previous"], file.covered(second["command"]["range"])) == (
        "crypto suf_cma(mac)",
        "crypto ind_cpa(enc)",
    )
    assert "equivalence suf_cma(mac) [probability Pmac(" in second["steps"][0]
    assert "-        if check(body_1, km, t) then" in second["diff"]
    added = [second["game"].split("\n")[row] for row in second["added"]]
    assert "find u = ri <= N" in added[-1]
    assert second["removed"][-1] == {"before": second["added"][-1], "text": "       if check(body_1, km, t) then"}

    label = int(added[-1].partition("{")[2].partition("}")[0])
    designator = file.ask("cvrepl/designator", "|crypto ind", occurrence=label)
    assert designator.startswith('before "find u = ri')
    assert file.ask("cvrepl/designator", "|crypto ind", occurrence=10**6) is None
    file.replace("crypto ind_cpa(enc);", f"insert_event bad {designator};")
    assert "event_abort bad" in file.ask("cvrepl/game", "|success")["game"]
    assert any(text.startswith("insert_event") and "event(bad)" in why for text, why in file.problems(2))


def test_an_assumed_step_is_no_proof(opened):
    command = 'assume replace at 1 "{[0-9]+}pad(" "zeros"; auto'
    file = opened(f"proof {{ {command} }}\n{UNSCRIPTED}")
    assert [why.split(":")[0] for _, why in file.problems(2)] == ["Shown only with unchecked commands"] * 2
    assert file.ask("inlayHint") == []


def test_hint_and_search_write_the_script(opened):
    file = opened(UNSCRIPTED.replace("\n", "\r\n"))
    assert file.diagnostics() == []
    offered = file.ask("codeAction", range={"start": file.position("|query"), "end": file.position("|query")})
    assert [one["command"]["command"] for one in offered] == file.client.capabilities["executeCommandProvider"][
        "commands"
    ]

    applied(file, file.execute("cvrepl.hint"))
    assert "proof {\r\n  crypto suf_cma(mac)\r\n}\r\n\r\nprocess" in file.text
    assert len(file.problems(2)) == 2
    cursor = file.position("(mac)|\r\n}")
    asked = file.ask("codeAction", range={"start": cursor, "end": cursor}, context={"triggerKind": 1})
    assert "Insert crypto ind_cpa(enc)" in [one["title"] for one in asked if "edit" in one]

    found = file.execute("cvrepl.search")
    assert found["proved"] is True
    applied(file, found)
    assert file.diagnostics() == []
    assert len(file.ask("inlayHint")) == 2
    assert "\n" not in file.text.replace("\r\n", "")


def test_an_attack_and_the_page(opened, folder):
    file = opened(MODEL.replace("if check(body, mk, t) then", "").replace("  crypto suf_cma(mac);\n", ""))
    assert [text[:7] for text, _ in file.problems(2)] == ["query x"]
    assert file.execute("cvrepl.attack")["attacks"] == ["forall x: bitstring; event(accepted(x)) ==> event(sent(x))"]
    ((text, chart),) = file.problems()
    assert (text[:7], chart[:9]) == ("query x", "Attack on")
    assert "Oreceive" in chart

    page = Path(unquote(urlparse(file.execute("cvrepl.page")["uri"]).path))
    assert "Proved secrecy of fresh" in page.read_text()
    page.unlink()
    page.parent.rmdir()
    assert list(folder.iterdir()) == []
    file.replace("param N.", "param N")
    with pytest.raises(Failed, match="errors of the model"):
        file.execute("cvrepl.search")


def test_errors_are_placed_through_macros_and_m4(opened, folder):
    (folder / "part.m4").write_text("type T.\nconst wrong: Nothing.\n")
    text = """include(`part.m4')
define(`BAD', `f(true)')
type key [large, fixed]. proba P.
def Own(A) { fun own(A): Missing. }
expand Own(key).
expand PRF(key, Lacking, key, prf, P).
fun f(key): key.
ifdef(`LEFT_OUT', `const c: Absent.')
process O() := let x = BAD in return(f(false))
"""
    file = opened(text, "macros.pcv")
    found = {file.covered(one["range"]): one for one in file.diagnostics()}
    assert list(found) == ["part.m4", "true", "Missing", "Lacking", "false"]
    assert "part.m4, line 2" in found["part.m4"]["message"]
    assert file.covered(found["Missing"]["relatedInformation"][0]["location"]["range"]) == "expand Own(key)"
    assert found["Lacking"]["relatedInformation"][0]["location"]["uri"].endswith("prf.cvl")


def test_a_log_follows_the_unsaved_text_of_its_model(opened, folder):
    (folder / "the model.ocv").write_text(UNSCRIPTED)
    header = 'cvlog 1\nmodel "the model.ocv"\nsha256 "0"\nflags\n\n'
    log = opened(f"{header}# first\ncrypto suf_cma(mac)\nsucess\n", "proof.cvlog")
    assert [text for text, _ in log.problems()] == ["sucess"]
    assert [text for text, _ in log.problems(2)] == ['sha256 "0"', *['model "the model.ocv"'] * 2]
    assert log.ask("cvrepl/game", "|sucess")["previous"] == "crypto suf_cma(mac)"
    assert log.ask("definition", "(|mac)")[0]["uri"] == (folder / "the model.ocv").as_uri()
    log.replace("sucess\n", "")
    applied(log, log.execute("cvrepl.search"))
    assert [text for text, _ in log.problems(2)] == ['sha256 "0"']
    assert log.problems() == []

    log.since = len(log.client.received)
    opened(UNSCRIPTED.replace("param N", "param M"), "the model.ocv")
    assert {text for text, _ in log.problems()} == {"the model.ocv"}


def test_settings_and_an_unsaved_library(opened, client, folder):
    (folder / "own.ocvl").write_text("")
    file = opened(f"{SCRIPT}ifdef(`QUERIES', `{QUERIES}')\n{PROCESS}", "uses.pcv")
    assert file.problems()
    library = opened(DECLARATIONS, "own.ocvl")
    assert library.diagnostics() == []
    try:
        file.since = len(client.received)
        settings = {"libraries": ["default", "own"], "defines": ["QUERIES"], "frontEnd": "oracles"}
        client.notify("workspace/didChangeConfiguration", {"settings": {"cvrepl": settings}})
        assert len(file.ask("inlayHint")) == 2
        assert file.diagnostics() == []
        assert [one["uri"] for one in file.ask("definition", "|pad(fresh")] == [library.uri]
        edits = library.ask("rename", "fun |pad", newName="widen")["changes"]
        assert {uri: len(some) for uri, some in edits.items()} == {library.uri: 2, file.uri: 1}

        file.since = len(client.received)
        library.replace("fun pad(key)", "fun pad(mkey)")
        assert [text for text, _ in library.problems()] == ["x"]
        assert "fresh" in [text for text, _ in file.problems()]
    finally:
        client.notify("workspace/didChangeConfiguration", {"settings": {"flags": []}})


def test_imports(opened, folder):
    (folder / "twice.ocv").write_text("""type key [large, fixed]. param N. proba Pprf.
expand PRF(key, bitstring, key, f, Pprf).
(* Derives a key. *)
letfun derive(k: key, x: bitstring) = f(k, x).
query_equiv(derivation(f))
  foreach i <= N do k <-R key; O(x: bitstring) := return(f(k, x))
<=(?)=> foreach i <= N do k <-R key; O(x: bitstring) := r <-R key; return(r)
""")
    file = opened("""import "twice.ocv".
proof { crypto derivation(f); success }
query secret s.
process O(x: bitstring) := k <-R key; s: key <- derive(k, x); return()
""")
    assert file.diagnostics() == []
    assert "Derives a key." in file.hover("|derive(k")
    lemma = (folder / "twice.ocv").as_uri()
    for piece, line in (("|derive(k", 3), ("|derivation", 4), ("|twice", 0)):
        assert [(one["uri"], one["range"]["start"]["line"]) for one in file.ask("definition", piece)] == [(lemma, line)]
    assert {one["uri"] for one in file.ask("references", "<-R |key")} == {lemma, file.uri}
    file.replace("twice", "thrice")
    assert [text for text, _ in file.problems()] == ['"thrice.ocv"']


def test_a_search_that_goes_back_replaces_the_commands_that_it_leaves(opened):
    script = 'proof {\n  focus privacy;\n  insert_event bad after "Osend";\n  simplify\n}\n'
    file = opened(script + UNSCRIPTED.replace("query secret", "query(privacy) secret"))
    assert (file.problems(), len(file.problems(2))) == ([], 3)
    assert file.ask("definition", "focus |privacy")[0]["range"]["start"] == file.position("query(|privacy")
    applied(file, file.execute("cvrepl.search"))
    assert "insert_event" not in file.text
    assert file.diagnostics() == []
