"""What a plain `prove` loads. Nearly all the time of a small model goes to imports."""

import json
import subprocess
import sys

import attrs
import pytest

from cvrepl.calculus.values import NamedTuple, frozen
from cvrepl.session.registry import in_order

MODEL = "type key [large, fixed]. query secret k. process O() := k <-R key; return()"
NOT_NEEDED = """
    asyncio concurrent dataclasses difflib distributed hashlib html importlib.metadata importlib.resources json logging
    lsprotocol multiprocessing platformdirs prompt_toolkit psutil pygls pygments subprocess tempfile unittest xml
    pyparsing.common pyparsing.helpers
    cvrepl.attack.search cvrepl.batch.jobs cvrepl.kernel.lemmas cvrepl.lsp cvrepl.report.page cvrepl.report.tex
    cvrepl.semantics cvrepl.session.commands.explaining cvrepl.session.commands.transforming cvrepl.session.log
    cvrepl.shell cvrepl.strategy.search cvrepl.syntax.parse.m4 cvrepl.transforms.crypto.special
"""
MOST_MODULES = 215


def printed_by(program, folder):
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[-1]


def test_a_plain_proof_loads_nothing_heavy_or_rare(tmp_path):
    (tmp_path / "m.ocv").write_text(MODEL)
    program = """if True:
        import sys
        before = set(sys.modules)
        from cvrepl.cli import run, startup
        startup.defer_imports()
        assert run(["prove", "m.ocv"]) == 0
        print(*set(sys.modules) - before)"""
    loaded = printed_by(program, tmp_path).split()
    assert sorted(set(NOT_NEEDED.split()).intersection(loaded)) == []
    assert sum(name.startswith("cvrepl") for name in loaded) <= MOST_MODULES


def test_a_deferred_module_is_whole_when_it_is_used(tmp_path):
    program = """if True:
        from cvrepl.cli import startup
        startup.defer_imports()
        import attrs, json, pprint, pyparsing
        from attrs.validators import instance_of
        number = pyparsing.common.integer.parse_string("12")[0]
        print(json.dumps([number, pprint.pformat("a"), instance_of(int).type is int, hasattr(pprint, "none")]))"""
    assert json.loads(printed_by(program, tmp_path)) == [12, "'a'", True, False]


def test_a_command_of_two_words_is_loaded_no_later_than_its_first_word():
    modules = list(dict.fromkeys(command.handler.__module__ for command in in_order()))
    rank = {command.name: modules.index(command.handler.__module__) for command in in_order()}
    assert [name for name in rank if rank[name] > rank.get(name.split()[0], len(modules))] == []


def test_a_class_that_is_made_at_its_first_use_is_a_frozen_value():
    @frozen
    class Base:
        first: int

    @frozen
    class Derived(Base):
        others: tuple = attrs.Factory(tuple)

    assert not vars(Derived).get("__attrs_attrs__")
    assert {Derived(1), Derived(first=1, others=()), attrs.evolve(Derived(2), first=1)} == {Derived(1)}
    assert Derived(1) not in (Derived(2), Base(1))
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        Derived(1).first = 2
    assert repr(Derived(1)) == "Derived(first=1, others=())"


def test_a_named_tuple_has_its_defaults_and_its_text():
    class Pair(NamedTuple):
        """Two things."""

        __annotations__ = {"first": "int", "second": "Unknown"}
        second = 2

    assert (Pair(1), Pair(1)._replace(second=3), Pair._fields) == ((1, 2), (1, 3), ("first", "second"))
    assert (Pair.__doc__, Pair.__module__) == ("Two things.", __name__)
