"""Room on the stack for the engine, which follows games by recursion.

Three things limit it: Python's count of frames, the machine's stack, which compiled code and generators use, and
from Python 3.12 the interpreter's own guard on that stack.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import TypeVar

RECURSION_LIMIT = 200_000
STACK_BYTES = 1 << 30
_THREAD_STACKS = (512 << 20, 255 << 20, 64 << 20, 16 << 20, 0)
"""Tried in turn. Windows takes less than 256 MiB, a limit on the address space may take less, and 0 is the default."""
_C_RECURSION = 1_000_000

_T = TypeVar("_T")
_lock = threading.Lock()
_limits_before: list[int] = []
"""One entry for each open `deep_recursion`, in any thread."""
_this_thread = threading.local()


@contextmanager
def deep_recursion() -> Iterator[None]:
    """All the room that this thread can get. The limit on frames is the process's, so the last to leave restores it."""
    _has_room()
    with _lock:
        _limits_before.append(_limits_before[0] if _limits_before else sys.getrecursionlimit())
        sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))
    try:
        yield
    finally:
        with _lock:
            before = _limits_before.pop()
            if not _limits_before:
                sys.setrecursionlimit(before)


def with_room(work: Callable[[], _T]) -> _T:
    """`work()`, run in another thread if the stack of this one is small. Ctrl-C is passed on to it."""
    if _has_room():
        with deep_recursion():
            return work()
    outcome: list[_T | BaseException] = []
    begun, ended = threading.Event(), threading.Event()

    def run() -> None:
        try:
            try:
                begun.set()
                outcome.append(work())
            finally:
                begun.clear()
        except BaseException as error:
            outcome.append(error)
        finally:
            ended.set()

    context = copy_context()
    thread = in_background(lambda: context.run(run))
    while True:
        try:
            if ended.wait(0.1):  # Windows delivers Ctrl-C only between waits
                break
        except KeyboardInterrupt:
            if not begun.is_set():
                raise
            _interrupt(thread)
    result = outcome[0]
    if isinstance(result, BaseException):
        raise result
    return result


def in_background(work: Callable[[], None]) -> threading.Thread:
    """Starts a thread whose stack is as deep as the system allows."""

    def run() -> None:
        _this_thread.has_room = True
        _lift_c_recursion_limit()
        with deep_recursion():
            work()

    with _lock:  # the size is a setting of the whole process
        usual = threading.stack_size()
        try:
            for size in _THREAD_STACKS:
                with suppress(ValueError, RuntimeError):
                    threading.stack_size(size)
                    thread = threading.Thread(target=run, daemon=True)
                    thread.start()
                    return thread
        finally:
            threading.stack_size(usual)
    raise OSError("no new thread can be started")


def _interrupt(thread: threading.Thread) -> None:
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt))


def _has_room() -> bool:
    if not hasattr(_this_thread, "has_room"):
        _this_thread.has_room = threading.current_thread() is threading.main_thread() and _grow_stack()
    return bool(_this_thread.has_room)


def _grow_stack() -> bool:
    """Only Linux lets a running process enlarge the stack of its first thread."""
    if sys.platform != "linux":
        return False
    import resource

    try:
        soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
        if soft != resource.RLIM_INFINITY and soft < STACK_BYTES:
            resource.setrlimit(resource.RLIMIT_STACK, (STACK_BYTES, hard))
        _announce_stack()
    except (ValueError, OSError, AttributeError, ImportError):
        return False
    _lift_c_recursion_limit()
    return True


def _announce_stack() -> None:
    """From 3.14, Python guards the stack as it measured it at the start. Raises if it cannot be told of the growth."""
    if sys.version_info >= (3, 14):
        import ctypes

        state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))()
        top = ctypes.c_size_t.in_dll(ctypes.CDLL(None), "__libc_stack_end").value
        size = STACK_BYTES - (16 << 20)  # the arguments and the environment count for the limit too
        signature = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
        signature(("PyUnstable_ThreadState_SetStackProtection", ctypes.pythonapi))(state, top - size, size)


def _lift_c_recursion_limit() -> None:
    """Python 3.12 and 3.13 allow a thread some thousands of nested C calls, however large its stack, with no setting.

    The count is a field of `PyThreadState`, whose layout those versions have frozen in `cpython/pystate.h`.
    """
    if sys.implementation.name != "cpython" or sys.version_info[:2] not in ((3, 12), (3, 13)):
        return
    with suppress(ImportError):
        import ctypes

        pointers, integers = (3, 1) if sys.version_info[:2] == (3, 12) else (4, 3)
        state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))()
        address = state + pointers * ctypes.sizeof(ctypes.c_void_p) + integers * ctypes.sizeof(ctypes.c_int)
        counts = (ctypes.c_int * 3).from_address(address)  # frames left, their limit, C calls left
        if counts[1] == sys.getrecursionlimit():
            counts[2] += _C_RECURSION
