"""The real program in a pseudo-terminal, and what its screen shows. Tests wait for a screen, never for a time."""

import os
import sys
import time

import pexpect
import pyte

PATIENCE = 120
_NOT_INHERITED = ("NO_COLOR", "PROMPT_", "COLUMNS", "LINES")
UP, DOWN, RIGHT, LEFT = "\x1b[A", "\x1b[B", "\x1b[C", "\x1b[D"
CTRL_C, CTRL_D, CTRL_R = "\x03", "\x04", "\x12"


class Terminal:
    """`patch` is Python code that runs before the program does."""

    def __init__(self, folder, *arguments, rows=30, columns=100, patch="", **environment):
        variables = {key: value for key, value in os.environ.items() if not key.startswith(_NOT_INHERITED)}
        variables |= {"TERM": "xterm-256color", "CVREPL_STATE": str(folder / "state"), **environment}
        program = ["-c", f"{patch}\nfrom cvrepl.cli import main\nmain()", *arguments]
        self.child = pexpect.spawn(sys.executable, program, cwd=folder, env=variables, dimensions=(rows, columns))
        self.child.delaybeforesend = None
        self.screen = pyte.Screen(columns, rows)
        self.screen.write_process_input = self.child.send  # the answer to "where is the cursor?"
        self._stream = pyte.ByteStream(self.screen)
        self.received = b""

    @property
    def lines(self):
        return [line.rstrip() for line in self.screen.display]

    @property
    def text(self):
        return "\n".join(self.lines)

    def _read(self):
        try:
            data = self.child.read_nonblocking(1 << 16, 0.1)
        except pexpect.TIMEOUT:
            return
        self.received += data
        self._stream.feed(data.replace(b"\x1b[?1049l", b"\x1b[2J\x1b[H"))  # pyte has no second screen

    def wait(self, *wanted):
        """Until the screen has each text of `wanted`, and each function of it holds."""
        deadline = time.monotonic() + PATIENCE
        while not all(one() if callable(one) else one in self.text for one in wanted):
            assert time.monotonic() < deadline, f"waiting for {wanted}:\n{self.text}"
            try:
                self._read()
            except pexpect.EOF:
                raise AssertionError(f"ended before {wanted}:\n{self.text}") from None

    def at_prompt(self):
        return self.screen.cursor.x == len("cvrepl> ") and self.lines[self.screen.cursor.y] == "cvrepl>"

    def press(self, keys, *wanted):
        self.child.send(keys)
        self.wait(*wanted)

    def run(self, line, *wanted):
        """Type a line at the next prompt."""
        self.wait(self.at_prompt)
        self.press(line + "\r", *wanted)

    def cell(self, text):
        """The first character of the last `text` on the screen, with its attributes."""
        row = max(row for row, line in enumerate(self.lines) if text in line)
        return self.screen.buffer[row][self.lines[row].index(text)]

    def resize(self, rows, columns):
        self.screen.resize(rows, columns)
        self.child.setwinsize(rows, columns)

    def status(self):
        """Wait for the program to end."""
        deadline = time.monotonic() + PATIENCE
        try:
            while time.monotonic() < deadline:
                self._read()
        except pexpect.EOF:
            return self.child.wait()
        raise AssertionError(f"still running:\n{self.text}")

    def kill(self):
        self.child.close(force=True)
