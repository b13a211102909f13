"""The lists of mutants: each switches off one side condition of the trusted code, or drops one term of a bound.

A `.txt` file of this folder holds blocks like this one. The `-` text must occur exactly once in the source.

    @ transforms/syntactic/move.py tests/transforms/test_move.py
    - if game.has_array_access(variable):
    + if False:
"""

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

    @property
    def module(self):
        return "cvrepl." + self.file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")

    def source(self):
        text = (SOURCES / self.file).read_text()
        if text.count(self.old) != 1:
            raise ValueError(f"{self.place}: {self.file} has {text.count(self.old)} times: {self.old}")
        return text.replace(self.old, self.new)


def mutants():
    result = []
    for path in sorted(FOLDER.glob("*.txt")):
        for number, line in enumerate(path.read_text().splitlines(), 1):
            if line.startswith("@ "):
                file, *tests = line[2:].split()
            elif line.startswith("- "):
                old = line[2:]
            elif line.startswith("+"):
                result.append(Mutant(f"{path.name}:{number}", file, tuple(tests), old, line[2:]))
    return result
