"""The lists of mutants: each switches off one side condition of the trusted code, or drops one term of a bound.

A `.txt` file of this folder holds blocks like this one. The `-` text must occur exactly once in the source.

    @ transforms/syntactic/move.py tests/transforms/test_move.py
    - if game.has_array_access(variable):
    + if False:

A block that ends with `! FILE`, then another `-` and `+`, also makes that change, to get past a second guard.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent
ROOT = FOLDER.parent.parent
SOURCES = ROOT / "src" / "cvrepl"


class Mutant(NamedTuple):
    place: str
    file: str
    tests: tuple[str, ...]
    old: str
    new: str
    also: tuple["Mutant", ...] = ()

    @property
    def changes(self):
        return (self, *self.also)

    @property
    def module(self):
        return "cvrepl." + self.file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")

    @property
    def path(self):
        return SOURCES / self.file

    def fault(self):
        """Why the mutant does not apply to the present source and tests, if it does not."""
        needed = [self.path, *(ROOT / test.partition("::")[0] for test in self.tests)]
        absent = [path for path in needed if not path.exists()]
        if absent or not self.tests:
            return f"{self.place}: there is no {absent[0].relative_to(ROOT) if absent else 'test'}"
        times = read(self.path).count(self.old)
        return None if times == 1 else f"{self.place}: {self.file} has {times} times: {self.old}"

    def source(self):
        return read(self.path).replace(self.old, self.new)

    @property
    def line(self):
        text = read(self.path)
        return text.count("\n", 0, text.index(self.old)) + 1


@cache
def read(path):
    return path.read_text(encoding="utf-8")


def mutants():
    result, second = [], None
    for path in sorted(FOLDER.glob("*.txt")):
        for number, line in enumerate(path.read_text().splitlines(), 1):
            if line.startswith("@ "):
                file, *tests = line[2:].split()
            elif line.startswith("! "):
                second = line[2:]
            elif line.startswith("- "):
                old = line[2:]
            elif line.startswith("+"):
                mutant = Mutant(f"{path.name}:{number}", second or file, tuple(tests), old, line[2:])
                result.append(result.pop()._replace(also=(mutant,)) if second else mutant)
                second = None
    return result
