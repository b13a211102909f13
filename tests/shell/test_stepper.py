"""The stepper under any keys, in any window."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prompt_toolkit.application import create_app_session
from prompt_toolkit.data_structures import Size
from prompt_toolkit.input import create_pipe_input
from prompt_toolkit.output import DummyOutput

from cvrepl.shell.frames import frames
from cvrepl.shell.stepper import Stepper
from tests.session.models import EXAMPLE, opened

KEYS = [*"hl[]<>,.wWodfe?jk bgGnN", "/pick\r", "/(\r", "/\r"]


class Window(DummyOutput):
    def __init__(self, rows, columns):
        self.size = Size(rows, columns)

    def get_size(self):
        return self.size


@pytest.fixture(scope="module")
def walked():
    session = opened(EXAMPLE)
    session.run("tag t; auto")
    return frames(session)


def reraise(error):
    raise error


@settings(max_examples=30)
@given(st.lists(st.sampled_from(KEYS), max_size=25), st.integers(1, 40), st.integers(1, 120))
def test_any_keys_end_on_a_game_of_the_proof(walked, keys, rows, columns):
    with create_pipe_input() as keyboard, create_app_session(keyboard, Window(rows, columns)):
        stepper = Stepper(walked, 0, reraise)
        application = stepper.application
        application.key_processor.after_key_press += lambda _: (stepper.panel(), stepper.create_content(columns, rows))
        keyboard.send_text("".join(keys) + "c")
        assert application.run(set_exception_handler=False) in {frame.way_here() for frame in walked}
