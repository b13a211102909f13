"""Mutated commands and logs give a result or a located error, and nothing else."""

import re
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvrepl.report.text import deliver
from cvrepl.session import log
from cvrepl.session.registry import commands, expected_after
from cvrepl.syntax.errors import InputError
from tests.session.models import EXAMPLE, opened

EXAMPLES = [
    *(one.example for one in commands().values() if one.handler.__module__.startswith("cvrepl.session")),
    "crypto prf(f) [variables: k -> k_1 .; terms: 16 -> O]",
    'crypto prf_partial(prf) special(("x"), "no collisions") **',
    'simplify coll_elim(terms: at_nth 1 1 "{[0-9]+}x"; types: block)',
    'insert at_line(Oecho, "image: block <- g(x);", nth 1, label 1, plus 0) "find u <= N suchthat true then"',
    'move array late "forall y: block; new x: block; x = y"',
    'guess "coin" no_test',
]
EXAMPLES = [example for example in EXAMPLES if not re.search(r"\b(save|load|reload|export_proof)\b", example)]
PIECE = re.compile(r"\w+|\s+|.", re.DOTALL)
ODD = ["0", "1", "7", "16", "999", '"', "\\", "\\000", "\0", "\x1b", "é", "²", "(*", "*)", "\n", "[", "\\(", ".*", "-"]
PIECES = sorted({piece for example in EXAMPLES for piece in PIECE.findall(example)}) + ODD * 3

LOG = f"""cvlog 1
model "example.ocv"
sha256 "0"
flags -lib "default" -in "oracles" -D "X=1"

{EXAMPLES[-3]}
tag t
"""


@st.composite
def mutated(draw, texts):
    pieces = PIECE.findall(draw(st.sampled_from(texts)))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(pieces)))
        pieces[start : start + draw(st.integers(0, 1))] = draw(st.lists(st.sampled_from(PIECES), max_size=1))
    return "".join(pieces)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz")
    shutil.copy(EXAMPLE, path)
    return path


@pytest.fixture(scope="module")
def session(folder):
    return opened(folder / "example.ocv", output=folder)


def check_located(error):
    assert error.place is not None
    assert error.render().replace("\n", "").replace("\t", "").isprintable()


@settings(max_examples=300)
@given(mutated(EXAMPLES).filter(lambda line: "forget" not in line))
def test_commands(session, line):
    session.go_to(session.root)
    expected_after(line)
    try:
        for outcome in session.run(line):
            assert "\x1b" not in deliver(outcome)
    except InputError as error:
        check_located(error)


@settings(max_examples=100)
@given(mutated([LOG]))
def test_logs(folder, text):
    (folder / "fuzz.cvlog").write_text(text, encoding="utf-8")
    try:
        read = log.read_log(folder / "fuzz.cvlog")
        assert list(read.replay(read.open()))
    except InputError as error:
        check_located(error)
