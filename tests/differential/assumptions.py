"""`crypto` on assumptions that hold exactly, in games that reach their randoms through arrays."""

import attrs

from cvrepl.calculus.invariants import violation
from cvrepl.calculus.steps import Refusal
from cvrepl.report.details import detail_lines
from cvrepl.semantics.distributions import TooManyRunsError
from cvrepl.strategy.crypto import Choices
from tests.differential.checks import Bench, Unsound
from tests.differential.trial import describe
from tests.differential.world import World
from tests.transforms.crypto.applying import apply

ASSUMPTIONS = """
param A, B, C, D.
fun mix(S, S): S.

(* An inner random and its mix with the outer one change places. *)
equiv(swap)
  foreach i <= A do k <-R S; (Ok() := return(k)
  | foreach j <= B do r <-R S; (Or() := return(r) | Om() := return(mix(k, r))))
<=(0)=>
  foreach i <= A do k <-R S; (Ok() := return(k)
  | foreach j <= B do r <-R S; (Or() := return(mix(k, r)) | Om() := return(r))).

(* A pad that is drawn by the call, and remembered under its key. *)
equiv(once)
  k <-R S; (Ok() := return(k) | foreach j <= B do r <-R S; Oe(x: S) := return(mix(mix(k, r), x)))
<=(0)=>
  k <-R S; (Ok() := return(k) | foreach j <= B do Oe(x: S) := y <-R S; return(y)).

(* A random that is drawn when it is first read. *)
equiv(late)
  foreach i <= A do a <-R S; (foreach j <= B do Oa() := return(a) | foreach l <= C do Of() := return(flip(a)))
<=(0)=>
  foreach i <= A do (
    foreach j <= B do Oa() := find[unique] u <= B suchthat defined(y[u]) then return(y[u])
      orfind v <= C suchthat defined(z[v]) then return(flip(z[v])) else y <-R S; return(y)
  | foreach l <= C do Of() := find[unique] u <= B suchthat defined(y[u]) then return(flip(y[u]))
      orfind v <= C suchthat defined(z[v]) then return(z[v]) else z <-R S; return(z)).

(* Answers that are remembered by an index argument. *)
equiv(memo)
  foreach i <= A do a <-R S; (Oa() := return(a) | foreach j <= B do Om(w <= A) := return(mix(a, a[w])))
<=(0)=>
  foreach i <= A do a <-R S; (Oa() := return(a) | foreach j <= B do Om(w <= A) :=
    find[unique] u <= B suchthat defined(w[u], y[u]) && w[u] = w then return(y[u])
    else y: S <- mix(a, a[w]); return(y)).

(* A cell that is tested at an index argument. *)
equiv(shown)
  foreach i <= A do a <-R S; (Oa() := return(a) | foreach j <= B do Om(w <= A) := return(mix(a, a[w])))
<=(0)=>
  foreach i <= A do a <-R S; (Oa() := y: S <- flip(a); return(flip(y)) | foreach j <= B do Om(w <= A) :=
    if defined(y[w]) then return(mix(a, flip(y[w]))) else return(mix(a, a[w]))).

(* A pad that is shared by two oracles: the second to be called completes the first. *)
equiv(split)
  foreach i <= A do r <-R S; (Oe(x: S) := return(mix(r, x)) | foreach j <= B do Or() := return(r))
<=(0)=>
  foreach i <= A do r <-R S; (
    Oe(x: S) := e: S <- mix(r, x); return(e)
  | foreach j <= B do Or() := if defined(x, e) then return(mix(e, x)) else return(r)).
"""

SHAPES = {
    "swap": ["{k}", "{r}", "mix({k}, {r})", "mix({k}, {r})"],
    "once": ["{k}", "mix(mix({k}, {r}), {x})", "mix(mix({k}, {r}), {x})"],
    "late": ["{k}", "flip({k})", "{r}", "flip({r})"],
    "memo": ["{k}", "{r}", "mix({k}, {r})", "mix({r}, {k})", "mix({k}, {k})"],
    "shown": ["{k}", "{r}", "mix({k}, {r})", "mix({r}, {k})"],
    "pad": ["xor({r}, {x})", "xor({r}, {x})", "xor({k}, {x})", "xor({r}, {k})", "s1"],
    "split": ["{k}", "{r}", "mix({k}, {x})", "mix({r}, {x})"],
}


WORLD = World(ASSUMPTIONS, lambda rng, k0: {"mix": lambda left, right: left ^ right})


def process(rng, shapes):
    """Keys under one replication; coins under the same one, or under another that looks a key up."""

    def term(keys, coins, inputs):
        usable = [shape for shape in shapes if coins or "{r}" not in shape]
        picked = {"k": rng.choice(keys), "r": coins and rng.choice(coins), "x": rng.choice([*inputs, "s0"])}
        if rng.random() < 0.15:
            picked["x"] = rng.choice(usable).format(**picked)
        return rng.choice(usable).format(**picked)

    def answer(keys, coins, inputs):
        def result():
            return f"return({term(keys, coins, inputs)}, {term(keys, coins, inputs) if rng.random() < 0.4 else 's0'})"

        return f"if {inputs[0]} = s0 then {result()} else {result()}" if rng.random() < 0.2 else result()

    keys = ["ka", "kb"][: rng.randint(1, 2)]
    found = [f"{key}[u]" for key in keys]
    draws = "".join(f"{key} <-R S; " for key in keys)
    inner = f"foreach j <= M do Oin(n: S) := rb <-R S; {answer(keys, ['rb'], ['n', 'm'])}"
    first = f"foreach i <= N do Okey(m: S) := {draws} return({term(keys, [], ['m'])}); {inner}"
    cells = ", ".join([*found, "m[u]"]).replace("[u]", "[t]")
    second = f"""foreach l <= M do Ouse(q: S) := rc <-R S;
        find u = t <= N suchthat defined({cells}) && m[t] = q then {answer(found, ["rc"], ["q", "m[u]"])}"""
    tried = term(["ka[w]"], ["rb[v, w]"], ["n[v, w]"])
    third = f"""Olook(z: S) := find vv = v <= M, ww = w <= N suchthat defined(rb[v, w], n[v, w], m[w], ka[w])
        && {tried if rng.random() < 0.3 else "n[v, w]"} = z
        then {answer(["ka[ww]"], ["rb[vv, ww]"], ["z", "n[vv, ww]", "n[vv, ww]"])}"""
    return " | ".join(f"({part})" for part in [first, *rng.sample([second, third], rng.randint(0, 2))])


def check_crypto(reached, world, game, name, variables, check):
    """Apply the equivalence `name` from `variables`, without advice or clean-up, and give the step to `check`."""
    settings = attrs.evolve(world.model.settings, no_advice_crypto=True)
    step = apply(game, settings, world.equivalence(name), Choices(tuple((variable, None) for variable in variables)))
    if isinstance(step, Refusal):
        reached[f"refused: crypto {name}"] += 1
        return False
    try:
        assert violation(step.game) is None
        check(step)
        reached.update(["games", f"crypto {name}"])
    except TooManyRunsError:
        reached["cut short"] += 1
    except AssertionError as fault:
        fault.add_note("\n".join([describe(game), *detail_lines(step.details), "gives", describe(step.game)]))
        fault.title = f"crypto {name}"
        raise
    return True


def trial(rng, reached):
    name = rng.choice(list(SHAPES))
    game = WORLD.game(process(rng, SHAPES[name]))

    def check(step):
        bench = Bench(rng, calls=7, world=WORLD)
        if any(outcome.abort is not None for outcome in bench.outcomes(step.game)):
            raise Unsound("a find that is said to be unique has several choices")
        bench.check_step(game, step.game, step.loss)

    chosen = [variable for variable in game.definitions if variable in game.randoms and rng.random() < 0.6]
    check_crypto(reached, WORLD, game, name, chosen, check)
