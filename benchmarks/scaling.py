"""Shows how cost grows with the number of messages, parties, keys and nested instructions.

python -m benchmarks.scaling [--scales 1 10 100] [--keep FOLDER]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measure import ending, measure_cvrepl

HEADER = """
param N.
type key [large, fixed].
type nonce [large, fixed].
type tag [large, fixed].
proba Pmac.
expand SUF_CMA_det_mac(key, bitstring, tag, mac, check, Pmac).
fun chain(nonce): nonce.
event sent(nonce).
event accepted(nonce).
query x: nonce; event(accepted(x)) ==> event(sent(x)).
"""


def _send(n: int, key: str) -> str:
    return f"Osend{n}() := m{n} <-R nonce; event sent(m{n}); return(m{n}, mac((label{n}, m{n}), {key}))"


def _receive(n: int, key: str) -> str:
    test = f"if check((label{n}, x{n}), {key}, t{n}) then"
    return f"Oreceive{n}(x{n}: nonce, t{n}: tag) := {test} event accepted(x{n}); return()"


def _model(count: int, keys: list[str], oracles: list[str]) -> str:
    labels = f"const {', '.join(f'label{n}' for n in range(count))}: bitstring."
    draws = " ".join(f"{key} <-R key;" for key in keys)
    body = "\n| ".join(f"(foreach i <= N do {oracle})" for oracle in oracles)
    return f"{HEADER}{labels}\nprocess Ostart() := {draws} return();\n({body})\n"


def messages(count: int) -> str:
    """Two parties and one key; a session has `count` messages, one after the other."""
    return _model(count, ["k"], [";\n".join(role(n, "k") for n in range(count)) for role in (_send, _receive)])


def parties(count: int) -> str:
    """`count` senders and as many receivers share one key."""
    return _model(count, ["k"], [role(n, "k") for n in range(count) for role in (_send, _receive)])


def keys(count: int) -> str:
    """Each of `count` pairs has its own key."""
    names = [f"k{n}" for n in range(count)]
    return _model(count, names, [role(n, names[n]) for n in range(count) for role in (_send, _receive)])


def nesting(count: int) -> str:
    """One receiver runs `20 * count` nested instructions before it accepts."""
    steps = "".join(f"y{n} <- chain(z); if y{n} <> x0 then\n" for n in range(10 * count))
    receiver = _receive(0, "k").replace(") :=", f", z: nonce) := {steps}")
    return _model(1, ["k"], [_send(0, "k"), receiver])


FAMILIES = [messages, parties, keys, nesting]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scales", type=int, nargs="+", default=[1, 10, 100])
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the models there, for benchmarks.compare")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for each run")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for family in FAMILIES:
            for scale in options.scales:
                model = folder / f"{family.__name__}-{scale}.ocv"
                model.write_text(family(scale))
                run, profile = measure_cvrepl(model, options.timeout, [])
                top = max(profile, key=profile.get, default="")
                figures = f"{run.seconds:8.2f} s {run.megabytes:6.0f} MB"
                print(f"{model.stem:14} {ending(run):10} {figures}  mostly {top}", flush=True)


if __name__ == "__main__":
    main()
