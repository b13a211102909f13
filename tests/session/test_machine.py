"""However a state was reached, its log replays to the same game and the same bounds."""

import tempfile
from contextlib import suppress
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from cvrepl.session import log
from cvrepl.syntax.errors import InputError
from tests.session.models import EXAMPLE, opened, shown

COMMANDS = [
    "crypto prf(f)",
    "success",
    "partly 2 auto",
    "SArename pick_1",
    "move all",
    "merge_branches",
    "undo_steps 1",
    "tag t",
    "undo t",
    'focus "query secret key"',
    "undo focus",
    "restart",
    "set autoMove = true",
]


def summary(session):
    return shown(session, "show_game occ; queries")


class Proving(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "proof.cvlog"
        self.session = opened(EXAMPLE)
        self.seen = {}
        self.saved = None

    def attempt(self, line):
        before = self.session.entry
        try:
            self.session.run(line)
        except InputError:
            assert self.session.entry is before

    @rule(line=st.sampled_from(COMMANDS))
    def command(self, line):
        self.attempt(line)

    @rule(form=st.sampled_from(["insert_event bad {}", 'insert {} "spare <-R block"']), at=st.integers(1, 80))
    def command_at_an_occurrence(self, form, at):
        self.attempt(form.format(at))

    @rule(move=st.sampled_from(["undo", "redo", "goto"]), count=st.integers(0, 3))
    def move(self, move, count):
        self.attempt(f"{move} {count}")

    @rule(line=st.sampled_from(["why", "diff", "tree"]))
    def look(self, line):
        state = self.session.state
        assert shown(self.session, line)
        assert self.session.state is state

    @rule()
    def save(self):
        log.save(self.session, self.path)
        self.saved = summary(self.session)

    @precondition(lambda self: self.saved is not None)
    @rule()
    def replay(self):
        read = log.read_log(self.path)
        session = read.open()
        list(read.replay(session))
        assert summary(session) == self.saved

    @invariant()
    def an_entry_never_changes(self):
        now = summary(self.session)
        assert self.seen.setdefault(self.session.entry, now) == now

    def teardown(self):
        try:
            self.save()
            self.replay()
        finally:
            with suppress(OSError):
                self.folder.cleanup()


TestProving = Proving.TestCase
TestProving.settings = settings(max_examples=15, stateful_step_count=15)
