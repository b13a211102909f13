"""The parser accepts what the EBNF grammars generate, and checking it ends in a model or a located error."""

import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model
from cvrepl.syntax.parse import grammar, grammar_declarations, grammar_formulas, tree
from cvrepl.syntax.parse.elements import Text, parse_text
from cvrepl.syntax.source import Source
from tests.ebnf import GRAMMARS, Generator, read_grammar

LEXEMES = {
    "IDENT": ["x", "y'", "T", "N", "f", "clé_2", "e", "c"],
    "NATURAL": ["0", "2", "17"],
    "DECIMAL": ["0.5", "1e10", "2.E-3"],
    "STRING": ['"a b"', r'"\"(*\\"'],
    "COMMAND": ["auto", 'insert before "x;}" "yield"'],
}
GENERATORS = {
    oracles: Generator(read_grammar("model.ebnf", "oracles.ebnf" if oracles else "channels.ebnf"), LEXEMES)
    for oracles in (False, True)
}
STARTS = {
    "model": grammar_declarations.model,
    "library": grammar_declarations.library,
    "query": lambda oracles: grammar_declarations.query(),
    "body": grammar.process,
    "term": lambda oracles: grammar.terms().term,
    "formula": lambda oracles: grammar_formulas.formula(),
}


def parse(element, text, oracles=False):
    return parse_text(element, Text.of(Source("test", text), grammar.keywords(oracles)))


@pytest.mark.parametrize("oracles", [False, True])
@pytest.mark.parametrize("start", STARTS)
@settings(max_examples=30, derandomize=True, deadline=None)
@given(data=st.data())
def test_sentences_parse(start, oracles, data):
    sentence = data.draw(GENERATORS[oracles].sentences(start))
    assert isinstance(parse(STARTS[start](oracles), sentence, oracles), tuple)


@pytest.mark.parametrize("oracles", [False, True])
def test_every_terminal_is_generated_and_parsed(oracles):
    generator, seeded = GENERATORS[oracles], random.Random(1)
    for start in STARTS:
        for _ in range(200):
            parse(STARTS[start](oracles), generator.sentence(start, seeded, budget=40), oracles)
    for _ in range(200):
        parse(grammar_declarations.library(oracles), generator.sentence("statement", seeded, budget=40) + " .", oracles)
    for _ in range(100):
        parse(grammar_formulas.formula(), f"time({generator.sentence('action', seeded, budget=5)})", oracles)
    text = (GRAMMARS / "model.ebnf").read_text() + (
        GRAMMARS / f"{'oracles' if oracles else 'channels'}.ebnf"
    ).read_text()
    terminals = set(re.findall(r'"([^"]+)"', text))
    assert terminals == generator.used
    assert grammar.keywords(oracles) <= terminals


@pytest.mark.parametrize("oracles", [False, True])
@settings(max_examples=150, derandomize=True, deadline=None)
@given(data=st.data())
def test_checking_a_sentence_gives_a_model_or_a_place(oracles, data):
    declarations = "type T [fixed]. param N. fun f(T): T [data]. event e. const x: T. " + "channel c. " * (not oracles)
    sentence = data.draw(GENERATORS[oracles].sentences("model", budget=25))
    try:
        assert read_model(declarations + sentence, "model.ocv" if oracles else "model.cv").game.queries
    except InputError as error:
        assert error.place is not None and not error.message.startswith("Syntax error")


def shape(node):
    if isinstance(node, tree.Binary):
        return f"({shape(node.left)} {node.operator} {shape(node.right)})"
    if isinstance(node, tree.Repl):
        return f"!{shape(node.body)}"
    return node.process.name if isinstance(node, tree.Run) else node.name


def test_precedence_of_terms():
    assert shape(parse(grammar.terms().term, "a || b = c && d && e")) == "(a || ((b = c) && (d && e)))"


def test_precedence_of_formulas():
    assert shape(parse(grammar_formulas.formula(), "a - b - c * d / e")) == "((a - b) - ((c * d) / e))"


def test_replication_binds_tighter_than_parallel():
    assert shape(parse(grammar.process(False), "!N P | Q | R")) == "((!P | Q) | R)"


def test_comparisons_do_not_chain():
    with pytest.raises(InputError, match="parentheses"):
        parse(grammar.terms().term, "a = b = c")
