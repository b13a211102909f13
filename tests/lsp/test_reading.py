"""The errors and the names of a text, without a server."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvrepl.lsp.reading.analysis import Analysis
from cvrepl.lsp.reading.positions import Files, TextMap
from cvrepl.lsp.settings import ClientSettings
from cvrepl.session.options import Options
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model
from cvrepl.syntax.source import clean
from tests.lsp.models import MODEL

SESSIONS = sorted(path for path in (Path(__file__).parents[2] / "sessions").iterdir() if path.suffix in (".cv", ".ocv"))


def read(text, name="/nowhere/model.ocv"):
    return Analysis(name, Files({name: TextMap(text)}, "utf-16"), Options())


def marked(analysis):
    return [analysis.files.text_of(problem.stretch) for problem in analysis.problems]


def with_edits(edits):
    text = MODEL
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new, 1)
    return text


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({"pad(fresh), k)": "fresh, kk)", "mk, t)": "t, t)"}, ["fresh", "kk", "t"]),
        ({"type tag [fixed].": "type tag [fixed.", "zeros: bitstring": "zeros bitstring"}, [".", "bitstring"]),
        ({"proba Pmac.": "proba Pmac", "event sent(body)": "event sent(k)"}, ["expand", "k"]),
        ({"fresh <-R key": "fresh <-R kye", "event accepted(body)": "event accept(body)"}, ["kye", "accept"]),
        ({"let body = enc(": "let body = encrypt(", "return(body,": "return(bodie,"}, ["encrypt", "bodie"]),
        ({"i <= N": "i <= M", "run receiver": "run reciever", "sent(x))": "sent(y))"}, ["y", "M", "reciever"]),
        ({"SUF_CMA_det_mac": "SUF_CMA_det_MAC", "= zeros": "= ke"}, ["SUF_CMA_det_MAC", "ke"]),
        ({"fun pad(key)": "fun pad(kee)", "secret fresh": "secret stale"}, ["kee", "stale"]),
        ({"event sent(body);": "event sent(body", "Oreceive(body:": "Oreceive(body"}, ["return", "bitstring"]),
        ({"param N.": "set noSuch = 1. param N.", "  success": "  sucess"}, ["sucess", "set noSuch = 1"]),
        ({"km <-R mkey;": "km <-R mkey", "const zeros: bitstring": "const zeros: text"}, ["text", "return"]),
        ({"fresh <-R key;": "fresh <-R key", "sent(body);": "sent(body,);"}, ["let", ")"]),
        ({"ke <-R key;": "ke <-R;", "run receiver": "run run receiver"}, [";", "run"]),
        ({"(* Pads a key to a message. *)": "(* Pads"}, ["(*"]),
    ],
)
def test_each_mistake_gives_one_error_and_hides_no_other(edits, expected):
    analysis = read(with_edits(edits))
    assert marked(analysis) == expected
    assert all(problem.is_error for problem in analysis.problems)


def test_a_definition_that_is_never_used_gets_a_warning_and_the_model_stands():
    analysis = read(with_edits({"mac(c, mk))": "mac(c, k))"}))
    assert [(problem.is_error, "never used" in problem.message) for problem in analysis.problems] == [(False, True)]
    assert marked(analysis) == ["k"]
    assert analysis.model is not None


@pytest.mark.parametrize("path", SESSIONS, ids=lambda path: path.name)
def test_every_name_of_a_right_model_has_a_meaning(path):
    analysis = read(path.read_text(), str(path))
    assert [problem for problem in analysis.problems if problem.is_error] == []
    assert {name for name in analysis.model.game.variables if "ignored" not in name} >= set(
        analysis.index.in_first_game
    )
    for stretch, mention in analysis.index.mentions.items():
        assert analysis.files.text_of(stretch).startswith(mention.symbol.name.partition("(")[0])


def test_variables_that_a_find_reads_are_one_and_others_are_apart():
    text = """param N. type T [fixed].
    process foreach i <= N do
      (O1(c: bool) := if c then (x <-R T; y <-R T; return(y)) else (x <-R T; y <-R T; return(y)))
    | (O2() := find u <= N suchthat defined(x[u]) then return(x[u]))"""
    variables = read(text).index.variables
    assert [len(symbol.definitions) for symbol in variables["x"]] == [2]
    assert [len(symbol.definitions) for symbol in variables["y"]] == [1, 1]


def test_comments_layout_and_commands_are_not_in_the_key():
    same = with_edits({"Pads a": "It pads a", "param N.": "param\n  N.", "  success": "  auto"})
    assert read(MODEL).key == read(same).key != read(with_edits({"[data]": ""})).key


@settings(max_examples=40)
@given(st.integers(0, len(MODEL)), st.integers(0, 30), st.sampled_from(["", "(", ".", "k", "}", '"', " let ", "😀"]))
def test_a_damaged_model_has_an_error_exactly_if_the_reader_refuses_it(start, length, new):
    text = MODEL[:start] + new + MODEL[start + length :]
    analysis = read(text)
    try:
        read_model(text, "/nowhere/model.ocv")
    except InputError as error:
        assert error.message in [problem.message for problem in analysis.problems]
        assert analysis.model is None
    else:
        assert analysis.model is not None
    assert all(stretch.end <= len(analysis.map.text) for stretch in analysis.index.mentions)


@given(st.text("ab \r\n\u0301e😀\u2028\ufeff\x0c"), st.sampled_from(["utf-8", "utf-16", "utf-32"]))
def test_offsets_and_positions_correspond(raw, encoding):
    text = TextMap(raw, encoding)
    assert clean(text.text) == text.text
    assert all(text.offset(*text.position(offset)) == offset for offset in range(len(text.text) + 1))


@pytest.mark.parametrize(
    "given",
    [
        {"libraries": ["kem"], "frontEnd": "oracles", "defines": ["A=1"]},
        {"cvrepl": {"lib": "kem", "in": "oracles", "D": {"A": 1}}},
        {"settings": {"cvrepl": {"flags": "-lib kem -in oracles -D A=1"}}},
        {"flags": ["-in", "oracles", "-DA=1"], "-lib": ["kem"]},
    ],
)
def test_the_spellings_of_the_settings(given):
    assert ClientSettings().updated(given) == ClientSettings(("kem",), "oracles", ("A=1",))


@pytest.mark.parametrize("given", [{"lib": 3}, {"in": "pipes"}, {"flags": "-o out"}, {"searchSeconds": "long"}])
def test_a_wrong_setting_is_refused(given):
    with pytest.raises(InputError):
        ClientSettings().updated(given)
