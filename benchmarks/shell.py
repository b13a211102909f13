"""How fast the shell answers on the largest game of a proof.

python -m benchmarks.shell MODEL [-lib LIBRARY] [--timeout SECONDS]
"""

import argparse
import gc
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import pexpect
import psutil
from prompt_toolkit.application import create_app_session
from prompt_toolkit.input import DummyInput
from prompt_toolkit.output import DummyOutput

from cvrepl.cli import flags, runtime
from cvrepl.cli.watching import Watch
from cvrepl.session import listing
from cvrepl.session.journal import Journal
from cvrepl.session.recursion import deep_recursion
from cvrepl.session.session import Session
from cvrepl.shell.completion import Completions
from cvrepl.shell.frames import frames
from cvrepl.shell.rows import rows_of
from cvrepl.shell.terminal import prepare_completion, status
from cvrepl.shell.viewer import Viewer
from cvrepl.syntax.errors import InputError

RUNS = 5


def at_largest_game(given):
    """A session at the largest game of the model's proof, as far as that goes within the time limit."""
    session = Session.open(given.model, flags.options(given))
    script = [parsed for parsed in session.script() if "forget" not in parsed.source.text.lower()]
    with Watch().limit(given.timeout):
        try:
            if not session.start().stopped:
                list(session.run_all(script, "script"))
        except InputError as error:
            print(f"The script stops early: {error.message}")
    made = [frame for frame in frames(session) if frame.entry is not session.root]
    if not made:
        raise SystemExit("the proof has no step")
    session.run(max(made, key=lambda frame: frame.snapshot.game.process.size).way_here())
    return session


def milliseconds(work, before):
    times = []
    for _ in range(RUNS):
        before()
        began = time.process_time()
        work()
        times.append(1000 * (time.process_time() - began))
    return statistics.median(times), max(times)


def measure(session):
    completions, entry = Completions(session), session.entry
    number = session.proof.numbers()[session.proof.current]

    def cold():
        session.go_to(entry)
        listing.forget()

    def at_prompt():
        cold()
        prepare_completion(session.game)

    def move(line):
        session.run(line)
        status(session)

    def first_screen(line):
        Viewer(rows_of(session.run(line)[0].view)).create_content(100, 50)

    size = session.game.process.size
    return {
        "completion of a command": milliseconds(lambda: completions.after("s"), at_prompt),
        "completion of a variable": milliseconds(lambda: completions.after("SArename "), at_prompt),
        "completion of an occurrence": milliseconds(lambda: completions.after(f"insert {size // 100}"), at_prompt),
        "preparing the completion": milliseconds(lambda: prepare_completion(session.game), cold),
        "undo": milliseconds(lambda: move("undo"), cold),
        "goto": milliseconds(lambda: move(f"goto {entry.number}"), lambda: session.go_to(session.root)),
        "show_game occ": milliseconds(lambda: first_screen("show_game occ"), cold),
        "diff": milliseconds(lambda: first_screen("diff"), cold),
        "diff from the model": milliseconds(lambda: first_screen(f"diff 1 {number}"), cold),
    }


def on_a_terminal(given, folder):
    """Elapsed milliseconds to the first prompt, and from Ctrl-C to the prompt two seconds into the model's proof."""
    words = ["-m", "cvrepl", "shell", str(given.model), "-o", folder]
    words += [word for library in given.lib for word in ("-lib", library)]
    variables = {**os.environ, "TERM": "xterm", "CVREPL_STATE": folder, "PROMPT_TOOLKIT_NO_CPR": "1"}
    prompts, work, interrupts = [], [], []
    for _ in range(RUNS):
        began = time.monotonic()
        with pexpect.spawn(sys.executable, words, env=variables, timeout=600) as shell:
            shell.delaybeforesend = None
            shell.expect("cvrepl>")
            prompts.append(1000 * (time.monotonic() - began))
            work.append(1000 * sum(psutil.Process(shell.pid).cpu_times()[:2]))
            shell.send("run_script\r")
            if shell.expect([r"\[2\.[0-9] s\] run_script", "Ran the script"]) == 0:
                began = time.monotonic()
                shell.sendintr()
                shell.expect("Interrupted.*cvrepl>")
                interrupts.append(1000 * (time.monotonic() - began))
    found = {"first prompt": prompts, "  of which CPU": work, "Ctrl-C": interrupts}
    return {name: (statistics.median(times), max(times)) for name, times in found.items() if times}


def show(title, figures):
    print(f"{title:32}{'median':>8}{'worst':>8}")
    for name, (median, worst) in figures.items():
        print(f"{name:32}{median:8.1f}{worst:8.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("--timeout", type=flags.positive, help="stop the proof then, and take its largest game so far")
    flags.add_model_flags(parser)
    flags.add_run_flags(parser)
    given = parser.parse_args()
    runtime.tune()
    with (
        deep_recursion(),
        tempfile.TemporaryDirectory() as folder,
        create_app_session(DummyInput(), DummyOutput()),
    ):
        given.output = Path(folder)
        session = at_largest_game(given)
        Journal(session, Path(folder), print)
        gc.collect()
        lines = len(listing.listing(session.game).plain)
        print(f"{status(session).partition(' | ')[0]}: {session.game.process.size} occurrences, {lines} lines")
        show("CPU milliseconds", measure(session))
        show("elapsed milliseconds", on_a_terminal(given, folder))


if __name__ == "__main__":
    main()
