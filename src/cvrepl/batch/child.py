"""What passes between a run of many models and the prover of one: an order on its input, an answer in a file."""

from __future__ import annotations

import json
import os
import threading
from pathlib import Path
from typing import Any, NamedTuple

from cvrepl.session import outputs

_ORPHANED = 143


class ChildOrder(NamedTuple):
    """`inputs` are the files of the whole run. The answer has the result's data only if `wants_data`."""

    answer_file: str
    inputs: list[str]
    wants_data: bool

    def line(self) -> bytes:
        return json.dumps(self).encode() + b"\n"


class ChildResult(NamedTuple):
    status: int
    stopped: str | None
    data: dict[str, Any] | None


def take_order() -> ChildOrder:
    """From now on the process ends when its parent does, however that ends: the pipe between them then closes."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with open(pipe, "rb", closefd=False) as reader:
        line = reader.readline()

    def end_with_parent() -> None:
        os.read(pipe, 1)
        os._exit(_ORPHANED)

    if not line:
        end_with_parent()
    threading.Thread(target=end_with_parent, daemon=True).start()
    return ChildOrder(*json.loads(line))


def give_answer(order: ChildOrder, answer: ChildResult) -> None:
    outputs.write(Path(order.answer_file), json.dumps(answer), ())


def read_answer(order: ChildOrder) -> ChildResult | None:
    """None if the prover has not come to the end of its work."""
    try:
        return ChildResult(*json.loads(Path(order.answer_file).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
