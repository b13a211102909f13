"""Scripts whose generated names run ahead of the proof's."""

import pytest

from cvrepl.session.renumbering import renumbered
from cvrepl.strategy.runner import Warned
from cvrepl.syntax.errors import InputError
from tests.session.models import started, titles

MODEL = """type T [fixed]. fun f(T): T. process
    (Oz(z: T) := x <- f(z); return(x, x)) | (Oa(a: T) := x <- f(a); return(x, x))
    | (Ob(b: T) := x <- f(b); return(x, x)) | (Oc(c: T) := x <- f(c); return(x, x))"""


@pytest.mark.parametrize(
    ("command", "name", "expected"),
    [
        ("x_5 x_7", "x_5", "x_1"),
        ("x_3 x_5", "x_3", "x_1"),
        ("x_1 x_3", "x_3", None),  # all are there
        ("x_4 x_5", "x_4", None),  # two ways
        ("x_7", "x_7", None),  # three ways
        ("x_1 x_7", "x_7", None),  # no way
        ("x_5 x_7 a", "a", None),
    ],
)
def test_names_are_lowered_together_if_there_is_one_way(command, name, expected):
    assert renumbered(name, f"remove_assign binder {command}", started(MODEL).game) == expected


def test_a_name_that_was_drawn_and_has_gone_is_not_read_as_another():
    session = started(MODEL)
    session.run("remove_assign binder x_2 x_3")
    assert renumbered("x_3", "SArename x_3", session.game) is None
    assert renumbered("x_4", "SArename x_4", session.game) == "x_1"


def test_a_script_is_warned_and_a_typed_command_is_refused():
    session, events = started(MODEL), []
    session.watcher = events.append
    with pytest.raises(InputError, match="no variable x_5"):
        session.run("remove_assign binder x_3 x_5")
    session.run("remove_assign binder x_3 x_5", "script")
    assert titles(session)[-1] == "remove assignments of binder x_1 x_3"
    assert sum(isinstance(event, Warned) for event in events) == 2
