"""The limits on an input. docs/language.md lists them."""

from __future__ import annotations

import sys
from typing import Final

FILE_BYTES: Final = 16 * 2**20
TOKENS: Final = 1_000_000
"""In one file, outside comments and the macros of a library."""
NESTING: Final = 25_000
"""Of terms and processes, before and after the expansion of `letfun` and process macros."""
GAME_NODES: Final = 1_000_000
MACRO_NODES: Final = 1_000_000
"""What all the `expand` declarations of a model produce together."""
MACRO_DEPTH: Final = 100
M4_STEPS: Final = 200_000
M4_CHARACTERS: Final = 32 * 2**20
M4_DEPTH: Final = 500
M4_INCLUDES: Final = 200
IMPORT_DEPTH: Final = 50
DECLARATIONS: Final = 50_000
"""In a model that has imports, with all that they bring."""
REPLICATIONS: Final = 100
"""The number of indices of a variable."""
FORMULA_TERMS: Final = 20_000
FORMULA_NESTING: Final = 500
EXPONENT: Final = 10_000

_FRAMES_PER_LEVEL: Final = 32


def allow_deep_recursion() -> None:
    """Let the parser and the checker go `NESTING` levels down. Their frames are on the heap."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_PER_LEVEL * NESTING))
