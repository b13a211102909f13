"""Room on the stack for the engine, which follows games by recursion."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

RECURSION_LIMIT = 200_000
STACK_BYTES = 1 << 30


def _grow_stack() -> None:
    """Compiled code recurses on the machine's stack, which Linux lets a running process enlarge."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
        wanted = STACK_BYTES if hard == resource.RLIM_INFINITY else min(STACK_BYTES, hard)
        if soft != resource.RLIM_INFINITY and soft < wanted:
            resource.setrlimit(resource.RLIMIT_STACK, (wanted, hard))


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Games nest thousands deep, and the engine follows them by recursion."""
    limit = sys.getrecursionlimit()
    _grow_stack()
    sys.setrecursionlimit(max(limit, RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
