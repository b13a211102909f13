"""The transcripts of docs/tutorial.md are what the program prints. Run this module to rewrite them.

A `cryptoverif` block that starts with `(* NAME *)` is a file. In the `console` blocks, `$ ` starts a command line
and `cvrepl> ` a line that is typed in the shell, which goes on from block to block. A command line may name a model
of sessions/.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import tempfile
from pathlib import Path
from unittest import mock

from cvrepl import cli
from cvrepl.shell.plain import PROMPT
from tests.session.models import unhurried_hints

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "tutorial.md"
FILE = re.compile(r"```cryptoverif\n(\(\* (\S+) \*\)\n.*?)```", re.DOTALL)
CONSOLE = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
INPUT = re.compile(rf"^(?:\$ |{PROMPT}).*\n", re.MULTILINE)


def printed_after(lines):
    """What each of `lines` prints, in the current folder."""
    waiting, outputs = list(lines), []

    class Screen(io.TextIOBase):
        def write(self, text):
            outputs[-1] += text

    class Keyboard(io.TextIOBase):
        def readline(self):
            if not waiting or not waiting[0].startswith(PROMPT):
                return ""
            outputs.append("")
            return waiting.pop(0).removeprefix(PROMPT)

    with contextlib.redirect_stdout(Screen()), mock.patch("sys.stdin", Keyboard()):
        while waiting:
            dollar, program, *arguments = shlex.split(waiting.pop(0))
            assert (dollar, program) == ("$", "cvrepl")
            outputs.append("")
            cli.run(arguments)
    return outputs


def rewritten(page, folder):
    shutil.copytree(ROOT / "sessions", folder / "sessions")
    for text, name in FILE.findall(page):
        (folder / name).write_text(text)
    with contextlib.chdir(folder), mock.patch.dict(os.environ, CVREPL_STATE=str(folder / "state")), unhurried_hints():
        outputs = iter(printed_after(INPUT.findall("".join(CONSOLE.findall(page)))))
    return CONSOLE.sub(lambda block: "".join(line + next(outputs) for line in INPUT.findall(block[0])), page)


def test_the_transcripts(tmp_path):
    page = PAGE.read_text(encoding="utf-8")
    assert rewritten(page, tmp_path) == page
    assert "Error" not in page
    assert page.count("RESULT Attack on") == page.count("RESULT No attack found") == 1
    assert page.rpartition("cvrepl> quit")[2].partition("```")[0].endswith("All queries proved.\n")
    assert page.partition("$ cvrepl replay pad.cvlog")[2].partition("```")[0].endswith("All queries proved.\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8"), Path(scratch)), encoding="utf-8")
