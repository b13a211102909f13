"""Runs tests against mutants.

The tests are collected once, and run once without a mutant, which shows those that reach each mutant's line. Each
mutant then gets a forked process, which runs these from the quickest on, after the one that caught it last time, and
stops at the first failure. One that is not caught so gets all its tests, in a new interpreter.
"""

import gc
import importlib
import os
import re
import signal
import time
from multiprocessing import get_context
from multiprocessing.connection import wait

import pytest

from tests.mutants.patching import Patcher, import_mutated

PYTEST = ["-qq", "--tb=no", "--no-header", "--assert=plain", "-p", "no:xdist"]
SECONDS = 300
"""A mutant may make a test run for ever."""


def in_forks(function, tasks, jobs):
    """Each task with its result, from a process of its own. The result is None if a signal kills that."""
    context, pending, running = get_context("fork"), tasks[::-1], {}
    while pending or running:
        while pending and len(running) < jobs:
            task, (reader, writer) = pending.pop(), context.Pipe(duplex=False)
            process = context.Process(target=lambda task=task, writer=writer: writer.send(function(task)))
            process.start()
            writer.close()
            running[reader] = (task, process)
        for reader in wait(list(running)):
            task, process = running.pop(reader)
            try:
                result = reader.recv()
            except EOFError:
                result = None
            process.join()
            if process.exitcode > 0:
                raise RuntimeError(f"the runner itself fails on {task}")
            yield task, result


def is_among(item, tests):
    return any(re.match(rf"{re.escape(test)}($|/|::|\[)", item.nodeid) for test in tests)


class Hunt:
    """A pytest plugin that takes the place of the loop over the tests."""

    def __init__(self, chosen, jobs):
        self.chosen, self.jobs = chosen, jobs
        self.uncaught, self.failing = chosen, []
        self.seconds, self.reach = {}, {}
        self.failed = False

    def pytest_runtest_logreport(self, report):
        self.failed |= report.failed

    def fails(self, item):
        self.failed = False
        item.config.hook.pytest_runtest_protocol(item=item, nextitem=None)
        return self.failed

    def control(self, items):
        """For each test, its time and the mutants' lines that it reaches. None if it fails."""
        self.quiet(items[0].config)
        reached, results = self.patcher.watch(self.chosen), []
        for item in items:
            reached.clear()
            began = time.thread_time()
            results.append(None if self.fails(item) else (time.thread_time() - began, set(reached)))
        return results

    def catcher(self, mutant):
        """The first test to fail, or "". A test that takes far longer than it did kills the process."""
        for change in mutant.changes:
            self.patcher.install(change.path, change.source())
        last = self.catchers.get(key(mutant))
        items = [item for item in self.items[mutant.tests] if (mutant.file, mutant.line) in self.reach[item]]
        for item in sorted(items, key=lambda item: (item.nodeid != last, self.seconds[item])):
            self.quiet(item.config)
            signal.setitimer(signal.ITIMER_VIRTUAL, 5 + 20 * self.seconds[item])
            if self.fails(item):
                return item.nodeid
        return ""

    def quiet(self, config):
        if reporter := config.pluginmanager.get_plugin("terminalreporter"):
            config.pluginmanager.unregister(reporter)

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            self.failing.append("the collection of the tests")
            return True
        self.prepare(session)
        files = {}
        for item in dict.fromkeys(item for items in self.items.values() for item in items):
            files.setdefault(item.path, []).append(item)
        for items, results in in_forks(self.control, list(files.values()), self.jobs):
            for item, result in zip(items, results or [None] * len(items), strict=True):
                self.failing += [item.nodeid] * (result is None)
                self.seconds[item], self.reach[item] = result or (0, ())
        if not self.failing:  # a test that fails anyway would seem to catch every mutant
            found = dict(in_forks(self.catcher, self.chosen, self.jobs))
            self.uncaught = [mutant for mutant in self.chosen if found[mutant] == ""]
            caught = {key(mutant): test for mutant, test in found.items() if test}
            session.config.cache.set("mutants/catchers", self.catchers | caught)
        return True

    def prepare(self, session):
        from tests.support import model

        for change in (change for mutant in self.chosen for change in mutant.changes):
            importlib.import_module(change.module)
        for text in ("process O() := return()", "channel c. process in(c, ()); out(c, ())"):
            model(text)  # builds the grammar
        lists = {mutant.tests for mutant in self.chosen}
        self.items = {tests: [item for item in session.items if is_among(item, tests)] for tests in lists}
        self.catchers = session.config.cache.get("mutants/catchers", {})
        self.patcher = Patcher()
        gc.freeze()


def key(mutant):
    return f"{mutant.file}: {mutant.old} -> {mutant.new}"


def caught_afresh(mutant):
    def give_up(*_):
        raise TimeoutError

    import_mutated(mutant)
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(SECONDS)
    with open(os.devnull, "w") as silence:
        os.dup2(silence.fileno(), 1)
        return pytest.main([*PYTEST, "-x", "-p", "no:cacheprovider", *mutant.tests]) == pytest.ExitCode.TESTS_FAILED
