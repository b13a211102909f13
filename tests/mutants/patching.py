"""Changes the functions of modules that are already imported, so that a forked process pays for no import."""

import ast
import builtins
import gc
from collections import defaultdict
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType

from tests.mutants.catalogue import SOURCES, read


def _by_place(code):
    """The code of each function of a module, but for those that are defined inside another."""
    for inner in code.co_consts:
        if isinstance(inner, CodeType) and "<" not in inner.co_qualname:
            yield (inner.co_qualname, inner.co_firstlineno), inner
            yield from _by_place(inner)


class Patcher:
    """Make one after the imports."""

    def __init__(self):
        self.functions = defaultdict(list)
        for one in gc.get_objects():
            if type(one) is FunctionType and one.__code__.co_filename.startswith(str(SOURCES)):
                self.functions[one.__code__.co_filename].append(one)

    def install(self, path, source):
        """Give the functions of `path` the code that they have in `source`, a text or a tree with the same lines."""
        codes = dict(_by_place(compile(source, str(path), "exec")))
        for function in self.functions[str(path)]:
            old = function.__code__
            new = codes.get((old.co_qualname, old.co_firstlineno), old)
            if new.co_freevars == old.co_freevars:
                function.__code__ = new

    def watch(self, mutants):
        """Returns a set that gets the file and the line of each of `mutants` when its statement is run."""
        builtins._reached_mutants = reached = set()
        for path in {mutant.path for mutant in mutants}:
            tree = ast.parse(read(path))
            for mutant in {mutant.line: mutant for mutant in mutants if mutant.path == path}.values():
                _insert_before(tree, mutant.line, f"_reached_mutants.add({(mutant.file, mutant.line)!r})")
            self.install(path, tree)
        return reached


def _insert_before(node, line, text):
    """Put the statement `text` before the innermost one of `node` that is on `line`."""
    blocks = [
        getattr(one, field, None) for one in (node, *getattr(node, "handlers", ())) for field in ("body", "orelse")
    ]
    for block in filter(lambda block: isinstance(block, list), blocks):
        for position, statement in enumerate(block):
            if statement.lineno <= line <= statement.end_lineno:
                if not _insert_before(statement, line, text):
                    block.insert(position, ast.increment_lineno(ast.parse(text), statement.lineno - 1).body[0])
                return True
    return False


def import_mutated(mutant):
    """For a process that has imported nothing of the project: a change to a constant or a class then counts too."""
    sources, get_code = {change.module: change for change in mutant.changes}, SourceFileLoader.get_code

    def mutated(loader, name):
        change = sources.get(name)
        return get_code(loader, name) if change is None else compile(change.source(), str(change.path), "exec")

    SourceFileLoader.get_code = mutated
