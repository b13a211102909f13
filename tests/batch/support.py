import time
from xml.etree import ElementTree

import psutil

TRUE = "type T [large, fixed]. query secret k. process O() := k <-R T; return()"
FALSE = "type T [large, fixed]. query secret k. process O() := k <-R T; return(k)"
USES_LIBRARY = 'expand Key(T). query secret k. proof { out_game "game.txt" } process O() := k <-R T; return(k)'
_TESTS = ", ".join(f"if p(x, c{n}) then c0 else x" for n in range(40))
SLOW = f"""set autoExpand = false. proof {{ out_game "begun.txt"; expand }} type T [large, fixed].
const {", ".join(f"c{n}" for n in range(40))}: T. fun p(T, T): bool. query secret k.
process O(x: T) := k <-R T; return(k, {_TESTS})"""


def endings(report):
    cases = ElementTree.parse(report).getroot()
    return {case.get("name").rpartition("/")[2]: case[0].get("type", "proved") for case in cases}


def eventually(condition):
    """Gives the first true value of `condition`. The deadline only keeps a failure from hanging."""
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
