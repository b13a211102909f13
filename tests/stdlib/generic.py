"""The ideal instance of the library: values are terms, equal only when the primitives' laws make them so.

Every assumption holds of it with no loss, so the two sides of an equivalence must look the same to an adversary who
applies the functions and calls the oracles, until the right one raises its event.
"""

import random
import re
from collections import Counter
from itertools import count

from cvrepl.calculus.assumptions import Oracle
from cvrepl.calculus.symbols import BOOL, Function, Kind
from cvrepl.semantics.machine import AbortError, Configuration, Machine

BOTTOM = ("bottom",)
TRANSFORMED = re.compile(r"^(pkgen|skgen|sign|sign_r|check|enc_r|dec|decap)2$")


def is_a(head, value):
    return isinstance(value, tuple) and value[0] == head


def factors(exponent):
    return exponent[1:] if is_a("mult", exponent) else (exponent,)


def mult(*exponents):
    return ("mult", *sorted((factor for exponent in exponents for factor in factors(exponent)), key=repr))


def exp(base, exponent):
    return ("exp", base[1], mult(base[2], exponent)) if is_a("exp", base) else ("exp", base, mult(exponent))


def public_key(secret):
    return ("pkgen", secret[1]) if is_a("skgen", secret) else secret


def dec(box, *rest):
    """`rest` has the key, with the additional data and the nonce where there are any; the coins come after."""
    opens = is_a("enc", box) and box[2 : 2 + len(rest)] == tuple(map(public_key, rest))
    return ("injbot", box[1]) if opens else BOTTOM


def check(message, key, tag):
    return is_a("tag", tag) and tag[1] == message and public_key(tag[2]) == key


def decap(box, key):
    return ("injbot", ("secret", *box[1:])) if is_a("capsule", box) and box[1] == public_key(key) else BOTTOM


def permute(name, inverse):
    return lambda key, x: x[2] if is_a(inverse, x) and public_key(x[1]) == public_key(key) else (name, key, x)


LAWS = {
    **dict.fromkeys(["enc", "enc_r"], lambda *args: ("enc", *args)),
    **dict.fromkeys(["mac", "mac_r", "sign", "sign_r"], lambda *args: ("tag", *args)),
    "dec": dec,
    "check": check,
    "Z": lambda _: ("zeroes",),
    "exp": exp,
    "mult": mult,
    "encap_r": lambda *args: ("pair", ("secret", *args), ("capsule", *args)),
    "encap_r2": lambda *args: ("capsule", *args),  # of the former KEM; in the present one it is an alias
    "secret_of": lambda both: both[1] if is_a("pair", both) else ("secret_of", both),
    "ciphertext_of": lambda both: both[2] if is_a("pair", both) else ("ciphertext_of", both),
    "decap": decap,
}
PERMUTATION = {"f": permute("f", "invf"), "invf": permute("invf", "f")}


class Side:
    """One side of an equivalence, as a `World` with its own configuration, and the values that the adversary holds."""

    def __init__(self, laws, bounds):
        self.laws, self.bounds, self.machine = laws, bounds, Machine(self, Configuration())
        self.fresh, self.started, self.held = count(), set(), []

    def bound(self, param):
        return self.bounds[param]

    def draw(self, of):
        return ("random", next(self.fresh))

    def choose(self, _):
        return 0

    def apply(self, function, args):
        """A transformed function means what the original does."""
        name = function.original.name
        if function.inverts is not None and is_a(function.inverts.name, args[0]):
            return args[0][1 + function.inverts.projections.index(function)]
        if function.bijective and all(
            is_a(p.name, a) and a[1] == args[0][1] for p, a in zip(function.projections, args, strict=True)
        ):
            return args[0][1]
        if name not in self.laws:
            name = "hash" if name == "f'" and "f" not in self.laws else TRANSFORMED.sub(r"\1", name.rstrip("'"))
        return self.laws[name](*args) if name in self.laws else (name, *args)

    def invert(self, function, value):
        return value[1:] if is_a(function.name, value) else None

    def start(self, groups, bindings):
        for depth, group in enumerate(groups):
            copy = (group, *[bindings[one.index] for one in groups[: depth + 1] if one.index])
            if copy not in self.started:
                self.started.add(copy)
                for variable in group.randoms:
                    self.machine.define(variable, self.draw(variable.type), bindings)

    def call(self, path, bindings, args):
        *groups, oracle = path
        self.start(groups, bindings)
        for variable, value in zip(oracle.arguments, args, strict=True):
            self.machine.define(variable, value, bindings)
        return self.machine.value(oracle.body, bindings)

    def sight(self, value):
        """What the adversary can tell of a new value: which earlier one it is, or that it is a plain result."""
        if isinstance(value, bool) or value == BOTTOM:
            return value
        return next((n for n, known in enumerate(self.held) if known == value), "injbot" * is_a("injbot", value))


def paths(members, above=()):
    for member in members:
        yield from [(*above, member)] if isinstance(member, Oracle) else paths(member.members, (*above, member))


class Walk:
    """A random adversary that does the same on both sides."""

    def __init__(self, rng: random.Random, equivalence, symbols):
        self.rng, self.symbols = rng, symbols
        self.functions = [f for f in symbols.values() if isinstance(f, Function) and f.kind is Kind.DECLARED]
        self.functions = [f for f in self.functions if f.result is not BOOL or f.arguments]
        self.bounds = Counter()
        laws = LAWS | (PERMUTATION if "invf" in symbols else {})
        self.sides = [Side(laws, self.bounds), Side(laws, self.bounds)]
        oracles = list(zip(paths(equivalence.left), paths(equivalence.right), strict=True))
        self.oracles = rng.sample(oracles, min(len(oracles), 7))
        self.types, self.called, self.copies, self.log = [], set(), {}, []

    def hold(self, of, values, how):
        self.log.append(f"{len(self.types)}: {how}")
        left, right = (side.sight(value) for side, value in zip(self.sides, values, strict=True))
        if left != right:
            raise AssertionError("\n".join([f"the sides differ: {left!r} and {right!r}", *self.log]))
        if left in ("", "injbot") and of is not BOOL:
            self.types.append(of)
            for side, value in zip(self.sides, values, strict=True):
                side.held.append(value)
            for function in self.functions:
                if function.data and function.result is of and all(is_a(function.name, value) for value in values):
                    for position, part in enumerate(function.arguments, 1):
                        self.hold(part, [value[position] for value in values], f"a part of {how}")

    def pick(self, of):
        known = [n for n, other in enumerate(self.types) if other is of]
        if not known or self.rng.random() < 0.3 / len(known):
            self.hold(of, [("own", len(self.types))] * 2, "a value of its own")
            return len(self.types) - 1
        return self.rng.choice(known[-3:] if self.rng.random() < 0.5 else known)

    def compute(self):
        function = self.rng.choice(self.functions)
        picked = [self.pick(of) for of in function.arguments]
        values = [side.apply(function, tuple(side.held[n] for n in picked)) for side in self.sides]
        self.hold(function.result, values, f"{function.name}{picked}")

    def call(self):
        both = self.rng.choice(self.oracles)
        *groups, oracle = both[0]
        if any(v.type.param and not self.copies.get(v.type.param) for v in oracle.arguments):
            return
        bindings = {}
        for group in groups:
            if group.index:
                param = group.index.param
                bindings[group.index] = self.rng.randint(1, 2) if len(group.members) > 1 else self.bounds[param] + 1
                self.bounds[param] = max(self.bounds[param], bindings[group.index])
                self.copies.setdefault(param, []).append(bindings[group.index])
        if (oracle, *bindings.values()) not in self.called:
            self.called.add((oracle, *bindings.values()))
            values, picked = [], []
            for variable in oracle.arguments:
                param = variable.type.param
                picked.append(self.rng.choice(self.copies[param]) if param else self.pick(variable.type))
            for side, path in zip(self.sides, both, strict=True):
                args = [n if v.type.param else side.held[n] for v, n in zip(oracle.arguments, picked, strict=True)]
                values.append(side.call(path, bindings, args))
            self.hold(oracle.body.type, values, f"{oracle.name}{list(bindings.values())}{picked}")

    def run(self, steps):
        """Raises `AssertionError` if the sides differ."""
        try:
            for _ in range(steps):
                step = self.call if self.rng.random() < 0.55 or not self.functions else self.compute
                step()
        except AbortError as abort:
            if abort.event is None:
                raise AssertionError("\n".join(["a unique look-up has two answers", *self.log])) from None
