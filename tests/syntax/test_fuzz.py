"""Mutated examples give a model or a located error, never another exception."""

import re
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from cvrepl.syntax.errors import InputError
from cvrepl.syntax.load import read_model

EXAMPLES = {path.name: path.read_text() for path in sorted((Path(__file__).parents[2] / "sessions").glob("*.*cv"))}
EXAMPLES["macros.pcv"] = """
define(`KEY', `k$1 <-R T;')ifdef(`ProVerif', `', `type T [fixed, large]. param N, M. proba P(time, number).')
dnl a comment
fun f(T, T): T [data]. fun h(T, bitstring): T. event e(T). table t(T). letfun g(a: T) = new n: T; f(a, n).
letproba Q(d: time) = optim-if is-cst(N) then P(d, 1) else max(P(d, N), N^2 / |T|).
equation forall x: T; f(x, x) = x if x <> h(x, ()).
collision new r: T; forall x: T; return(r = x) <=(Pcoll1rand(T))=> return(false) if x independent-of r.
equiv(prf(h)) !N k <-R T; !M O(m: bitstring) := return(h(k, m)) <=(Q(time + #O * time(h, maxlength(m))))=>
  !N !M O(m: bitstring) := find[unique] j <= M suchthat defined(m[j], r[j]) && m = m[j] then return(r[j])
  else r <-R T; return(r).
query x: T; inj-event(e(x)) ==> inj-event(e(x)) || x = x public_vars k1. query secret k2 [reachability].
process foreach i <= N do S(y: T) := KEY(1) KEY(incr(1)) ifelse(1, 2, yield, `insert t(g(y));')
  get t(f(=y, z)) in (event e(z); return(diff[k1, k2])) else find u <= N suchthat defined(y[u]) then return(y[u])
"""
NOISE = [*"()[]{}|;,.=<>`'\"#$_0é≤\x00\x1b", "(*", "*)", "else", "event_abort e", "yield", "bool", "define(", "1e99999"]


def mutated(text, random):
    tokens = re.findall(r"[\w']+\s*|\S\s*", re.sub(r"(?s)\(\*.*?\*\)", "", text))
    for _ in range(random.choice([1, 1, 2, 5])):
        at, other = random.randrange(len(tokens)), random.randrange(len(tokens))
        words = [token for token in tokens if token[0].isalpha()]
        choice = random.random()
        if choice < 0.55 and tokens[at][0].isalpha():
            tokens[at] = random.choice(words) + " "
        elif choice < 0.7:
            tokens[at : at + random.randrange(2)] = [random.choice(NOISE) + " "]
        elif choice < 0.85:
            del tokens[at : at + random.randrange(1, 4)]
        else:
            tokens[at:at] = tokens[other : other + random.randrange(1, 8)]
    return "".join(tokens)


def test_the_examples_load():
    assert all(read_model(text, name).game.queries for name, text in EXAMPLES.items())


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.sampled_from(sorted(EXAMPLES)), st.randoms(use_true_random=True))
def test_mutated_examples(name, random):
    try:
        assert read_model(mutated(EXAMPLES[name], random), name).game.queries
    except InputError as error:
        assert error.place is not None and error.render().startswith('File "')
