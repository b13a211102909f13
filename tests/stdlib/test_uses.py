"""Each macro proves a small model, and not its misuse."""

from itertools import count

import pytest

from cvrepl.proof.bounds import results
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandError
from tests.stdlib.uses import ALL_MACROS, USES
from tests.support import model

# The first macro of each use is quick to check; the others are its variants.
CASES = [
    pytest.param(use, name, id=f"{name}: {use.title}", marks=[pytest.mark.slow] if position else [])
    for use in USES
    for position, name in enumerate(use.names())
]


def proves(text):
    progress = count()

    def stop_a_loop(_):
        assert next(progress) < 1000

    session = Session(model(text, front_end="oracles"), Options(), stop_a_loop)
    try:
        list(session.prove())
    except CommandError as error:
        if error.refusal is None:
            raise
        return False
    return all(result.proved for result in results(session.proof))


@pytest.mark.parametrize(("use", "name"), CASES)
def test_the_use_is_proved(use, name):
    assert proves(use.model(name, misused=False))


@pytest.mark.parametrize(("use", "name"), CASES)
def test_the_misuse_is_not_proved(use, name):
    assert not proves(use.model(name, misused=True))


def test_every_macro_has_a_use():
    used = {name for use in USES for name in use.names()}
    assert [name for name in ALL_MACROS if name not in used] == []
