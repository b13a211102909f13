"""Tokens, regular expressions, and the reading and completion of commands."""

import pytest

from cvrepl.session import regex
from cvrepl.session.registry import expected_after, parse, parse_line
from cvrepl.session.tokens import CommandError, CommandText, Meaning, quoted, split, tokens


@pytest.mark.parametrize(
    ("expression", "matched", "unmatched"),
    [
        (r"k_[0-9]*", "k_12", "k_x"),
        (r"f(x)", "f(x)", "fx"),
        (r"\(ab\)+", "abab", "(ab)"),
        (r"a\|b", "b", "a|b"),
        (r"a|b", "a|b", "a"),
        (r"{[0-9]+}x", "{12}x", "12x"),
        (r"x\[i\]", "x[i]", "xi"),
        (r"[]a]*", "]a]", "b"),
        (r"[^]a]", "b", "]"),
        (r"[a\]", "\\", "]"),
        (r"[a-]", "-", "b"),
        (r"*a", "*a", "a"),
        (r"a+?", "", "b"),
        (r"\(a\)\1", "aa", "a1"),
        (r"\bx\b", "x", "xy"),
    ],
)
def test_str_expressions(expression, matched, unmatched):
    pattern = regex.compile_str(expression)
    assert pattern.fullmatch(matched)
    assert not pattern.fullmatch(unmatched)


@pytest.mark.parametrize("expression", [r"\(a", r"a\)", "[a", r"\1", "[z-a]", pytest.param("a*" * 9999, id="long")])
def test_ill_formed_expressions(expression):
    with pytest.raises(ValueError, match=r"\S"):
        regex.compile_str(expression)


def test_escape_matches_the_text_itself():
    text = r"x[i] = f(a.b) * $^\ + y?"
    assert regex.compile_str(regex.escape(text)).fullmatch(text)


@pytest.mark.parametrize("value", ['a "b"', "back\\slash", "two\nlines", "\x1b[31m", "é"])
def test_quoted_is_one_line_and_reads_back(value):
    text = quoted(value)
    assert text.isprintable()
    assert next(tokens(CommandText.typed(text))).value == value


def test_split_leaves_the_semicolons_inside_brackets_strings_and_comments():
    line = 'crypto e [variables: a -> b; terms: 1 -> O]; (* ; (* ; *) *) insert 3 "new x: T; y <- x";;'
    assert [part.text for part in split(CommandText.typed(line))] == [
        "crypto e [variables: a -> b; terms: 1 -> O]",
        'insert 3 "new x: T; y <- x"',
    ]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("move all", "move"),
        ("move up x y to 3", "move up"),
        ('SArename "random"', "SArename"),
        ("SArename random", "SArename random"),
        ("?", "help"),
        ("allowed_collisions", "allowed_collisions"),
        ("guess i && above", "guess"),
    ],
)
def test_the_longest_name_is_taken(line, name):
    assert parse(CommandText.typed(line)).command.name == name


@pytest.mark.parametrize(
    ("line", "message", "start"),
    [
        ("simplfy", "Did you mean simplify?", 0),
        ("sarename x", "Did you mean SArename?", 0),
        ("success; move up x", "expected a variable or `to`", 17),
        ("insert_event bad", "expected an occurrence", 15),
        ("remove_assign all", "`useless` or `findcond`, not `all`", 14),
        ("auto now", "expected the end of the command, not `now`", 5),
        ('insert 3 "new', "not closed", 9),
        ("auto (* note", "not closed", 5),
        ("undo " + "9" * 5000, "too large", 5),
        pytest.param("crypto e special" + "(" * 99999, "expected `)` or a text", 37, id="nested"),
        ("allowed_collisions huge/large", "huge is not a size", 19),
    ],
)
def test_errors_name_the_cause_and_its_place(line, message, start):
    with pytest.raises(CommandError) as raised:
        parse_line(CommandText.typed(line))
    assert message in raised.value.message
    assert raised.value.place.start == start


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", Meaning.COMMAND),
        ("move", "up"),
        ("move", "noarrayref"),
        ("move up x", "to"),
        ("move up x", Meaning.VARIABLE),
        ("move up x to", Meaning.OCCURRENCE),
        ("crypto", Meaning.EQUIVALENCE),
        ("crypto prf(f)", Meaning.VARIABLE),
        ("crypto prf(f) [terms: 3 ->", Meaning.ORACLE),
        ("set", Meaning.SETTING),
        ("set autoMove =", Meaning.VALUE),
        ("undo", Meaning.TAG),
        ("save", Meaning.FILE),
    ],
)
def test_completion_knows_what_comes_next(text, expected):
    assert expected in expected_after(text)


def test_nothing_is_expected_after_an_error():
    assert expected_after("move sideways") == []


def test_a_curly_quote_is_named():
    with pytest.raises(CommandError, match="write a plain quote"):
        parse_line(CommandText.typed("out_game “g”"))
