"""Reading and writing through the protocol, on a text with CRLF and characters outside the BMP."""

import pytest

from tests.lsp.client import Failed, edited, lines_of, offset_of
from tests.lsp.models import MODEL

TEXT = (
    MODEL.replace("  let body", "  (* 𝒦😀 e\u0301 \x0c\u2028 *) let body")
    .replace("  success", '  SArename random; show_facts before "event sent(body";\n  move binder r_1 ma2;\n  success')
    .replace("\n", "\r\n")
)


@pytest.fixture(scope="module")
def shared(client, tmp_path_factory):
    return client.open(tmp_path_factory.mktemp("with space") / "a model.ocv", TEXT)


@pytest.fixture
def file(shared):
    if shared.text != TEXT:
        shared.replace(shared.text, TEXT)
    assert shared.problems() == []
    return shared


def lines(file, locations):
    return [lines_of(file.text)[one["range"]["start"]["line"]].strip() for one in locations]


@pytest.mark.parametrize(
    ("piece", "shown"),
    [
        ("enc(p|ad(fresh)", ["fun pad(key): bitstring [data]", "Pads a key to a message."]),
        ("return(bo|dy", ["body: bitstring", "let body = enc("]),
        ("che|ck(body", ["fun check(bitstring, mkey, tag): bool", "SUF_CMA_det_mac"]),
        ("expand IND_CPA|_sym", ["def IND_CPA_sym_enc(key, cleartext,", "Provides:"]),
        ("letfun se|al", ["letfun seal(m: bitstring, k: key, mk: mkey): bitstring"]),
        ("SArename ran|dom", ["SArename random", "its own name", "Example:"]),
        (
            "binder r_|1",
            ["r_1: enc_seed", "`crypto ind_cpa(enc)`", "in the place of r", "r is a variable of the model"],
        ),
        ("r_1 m|a2", ["ma2: tag", "`crypto suf_cma(mac)`", "right side"]),
        ("query sec|ret", ["Proved `secrecy of fresh`", "2 * Penc(", "equiv(ind_cpa(enc))"]),
    ],
)
def test_hover(file, piece, shown):
    text = file.hover(piece)
    assert [part for part in shown if part not in text] == []


def test_there_is_no_hover_in_a_comment(file):
    assert file.hover("Pads a k|ey") is None


def test_definitions(file):
    (found,) = file.ask("definition", "return(bo|dy")
    assert (found["uri"], file.covered(found["range"])) == (file.uri, "body")
    assert found["range"]["start"] == file.position("let |body")
    argument, declaration = file.ask("definition", "|check(body")
    assert lines(file, [argument])[0].startswith("expand SUF_CMA_det_mac")
    assert declaration["uri"].endswith("/mac.cvl")
    assert [one["uri"] for one in file.ask("definition", "expand |SUF")] == [declaration["uri"]]


def test_references_follow_scopes_and_reach_the_script(file):
    assert lines(file, file.ask("references", "Oreceive(|body", context={"includeDeclaration": False})) == [
        "if check(body, mk, t) then",
        "event accepted(body);",
    ]
    assert lines(file, file.ask("references", "const |zeros")) == [
        "const zeros: bitstring.",
        "equation forall x: key; Z(pad(x)) = zeros.",
    ]
    assert "crypto suf_cma(mac);" in lines(file, file.ask("references", "|mac(body"))
    assert [file.covered(one["range"]) for one in file.ask("documentHighlight", "secret |fresh")] == ["fresh"] * 3


@pytest.mark.parametrize(("piece", "old", "count"), [("|mac(body", "mac", 4), ("let |body", "body", 5)])
def test_a_renamed_model_is_still_proved(file, piece, old, count):
    edits = file.ask("rename", piece, newName="other")["changes"][file.uri]
    assert [file.covered(one["range"]) for one in edits] == [old] * count
    assert edited(file.text, edits).replace("other", old) == TEXT
    file.change(edits)
    assert file.diagnostics() == []


@pytest.mark.parametrize(
    ("piece", "new", "cause"),
    [
        ("fun |pad", "enc", "already a name"),
        ("fun |pad", "find", "not a name"),
        ("fun |pad", "two words", "not a name"),
        ("expand |SUF", "Mine", "bundled library"),
        ("zeros: |bitstring", "text", "belongs to the language"),
    ],
)
def test_refused_renamings(file, piece, new, cause):
    with pytest.raises(Failed, match=cause):
        file.ask("rename", piece, newName=new)


def test_document_symbols(file):
    symbols = {one["name"]: one.get("containerName") for one in file.ask("documentSymbol")}
    expected = {"key": None, "mac": None, "query secret fresh": None, "Osend": "sender", "success": "proof"}
    assert expected.items() <= symbols.items()


def test_semantic_tokens(file):
    legend = file.client.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"]
    data, tokens, line, start = file.ask("semanticTokens/full")["data"], set(), 0, 0
    for down, right, length, kind, _ in zip(*[iter(data)] * 5, strict=True):
        line, start = line + down, right + start * (down == 0)
        ends = [offset_of(file.text, {"line": line, "character": column}) for column in (start, start + length)]
        tokens.add((file.text[slice(*ends)], legend[kind]))
    assert tokens >= {
        ("(* 𝒦😀 e\u0301 \x0c\u2028 *)", "comment"),
        ("let", "keyword"),
        ("crypto", "keyword"),
        ("pad", "function"),
        ("key", "type"),
        ("fresh", "variable"),
        ("sent", "event"),
        ("IND_CPA_sym_enc", "macro"),
    }
    assert {text for text, kind in tokens if kind == "variable"} <= set("x m k mk c fresh body t ke km".split())  # noqa: SIM905


def test_signature_help_of_a_macro_that_is_being_written(file):
    file.replace("const zeros", "expand PRF(key, bitstring, \r\nconst zeros")
    found = file.ask("signatureHelp", "expand PRF(key, bitstring, |")
    (signature,) = found["signatures"]
    assert signature["label"].startswith("def PRF(")
    assert (len(signature["parameters"]), found["activeParameter"]) == (5, 2)
    assert file.ask("signatureHelp", "enc(pad(fresh), |k)")["activeParameter"] == 1


def test_completion_in_the_model(file):
    assert {"SUF_CMA_det_mac", "ROM_hash"} <= set(file.labels("expand |SUF"))
    assert set(file.labels("fresh <-R |key")) == {"bitstring", "bitstringbot", "bool", "N", "key", "mkey", "tag"}
    in_sender = file.labels("event sent(|body)")
    assert in_sender[:2] == ["body", "fresh"]
    assert {"pad", "find"} <= set(in_sender)
    assert "t" not in in_sender
    assert file.labels("Pads a |key") == []


def test_completion_in_the_script(file):
    commands = file.labels("  |crypto suf")
    assert {"crypto", "SArename", "success"} <= set(commands)
    assert "load" not in commands
    assert {"suf_cma(mac)", "ind_cpa(enc)"} <= set(file.labels("crypto |suf"))
    assert file.labels("crypto |ind") == ["ind_cpa(enc)"]
    assert "ma2" in file.labels("binder r_1 |ma2")


def test_broken_text_still_answers(file):
    file.replace("event sent(body);", "let extra: key = pad(\r\n  event sent(body);")
    assert len(file.problems()) == 1
    assert "fun pad(key)" in file.hover("= p|ad(\r")
    assert "body: bitstring" in file.hover("return(bo|dy")
    assert file.ask("definition", "return(bo|dy")[0]["range"]["start"] == file.position("let |body")
    assert {"extra", "fresh", "pad"} <= set(file.labels("= pad(|\r"))
    game = file.ask("cvrepl/game", "|crypto ind")
    assert (game["stale"], game["previous"]) == (True, "crypto suf_cma(mac)")
    with pytest.raises(Failed, match="syntax errors"):
        file.ask("rename", "fun |pad", newName="other")
