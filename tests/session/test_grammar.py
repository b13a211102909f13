"""The reader of commands accepts what grammars/commands.ebnf generates, and the grammar has every command."""

import random

from hypothesis import given, settings

from cvrepl.session.history import one_line
from cvrepl.session.registry import commands, parse_line
from cvrepl.session.tokens import CommandText
from tests.ebnf import Generator, read_grammar

LEXEMES = {
    "IDENT": ["x", "k'_2", "clé"],
    "NATURAL": ["0", "17"],
    "STRING": ['"a; b"', r'"\"(*\\"', '"to"'],
    "ESTIMATE": ["large", "pest80"],
    "SIZE": ["small", "size40"],
    "PATH": ["m.ocv", "../logs/1-a.cvlog"],
    "ASSIGNMENT": ["N=2^30", "|T|=2^128", "P=2^-100"],
}
GENERATOR = Generator(read_grammar("commands.ebnf"), LEXEMES)


def names(line):
    return [parsed.command.name for parsed in parse_line(CommandText.typed(line))]


@settings(max_examples=300)
@given(GENERATOR.sentences("line"))
def test_sentences_parse_and_so_does_their_logged_form(line):
    assert names(line)
    assert names(one_line(line)) == names(line)


def test_the_grammar_generates_every_command():
    seeded = random.Random(1)
    generated = {name for _ in range(4000) for name in names(GENERATOR.sentence("command", seeded))}
    assert generated == {
        name for name, one in commands().items() if one.handler.__module__.startswith("cvrepl.session")
    }
