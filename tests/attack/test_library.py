"""The attack search covers every macro of the library."""

import pytest

from cvrepl.attack.result import AttackVerdict
from cvrepl.attack.search import find_attacks
from cvrepl.calculus.symbols import Function, Kind
from tests.stdlib.expansions import ALL_MACROS, expansion, parameters
from tests.support import model


def verdicts(text, turns=400):
    loaded = model(text, front_end="oracles")
    return [(finding.verdict, finding.note) for finding in find_attacks(loaded.game, most_turns=turns, timeout=600)]


def leak_beside_every_function(name):
    """A secret is given away, with a call to each function that the macro has for protocols."""
    symbols = model(f"{expansion(name)} process 0", front_end="oracles").game.declarations.symbols
    inputs, calls = {}, ["leaked"]
    for parameter in parameters(name):
        symbol = symbols.get(parameter)
        if isinstance(symbol, Function) and symbol.kind is Kind.DECLARED:
            types = symbol.arguments
        else:
            types = getattr(symbol, "types", None)  # of a letfun
        if types is not None and not parameter.endswith(("'", "oracle")):
            args = [inputs.setdefault((of, n), f"input{len(inputs)}") for n, of in enumerate(types)]
            calls.append(f"{parameter}({', '.join(args)})" if args else parameter)
    received = ", ".join(f"{variable}: {of.name}" for (of, _), variable in inputs.items())
    return f"""{expansion(name)} type precious [large, fixed]. query secret leaked [cv_reachability].
        process Oleak({received}) := leaked <-R precious; return({", ".join(calls)})"""


@pytest.mark.parametrize("name", ALL_MACROS)
def test_the_ideal_primitives_meet_the_statements_of_each_macro(name):
    assert verdicts(leak_beside_every_function(name)) == [(AttackVerdict.ATTACK, "")]


GROUPS = ["DH_basic", "DH_good_group", "DH_subgroup", "DH_X25519", "Prime_order_group"]


@pytest.mark.parametrize("group", GROUPS)
def test_an_unauthenticated_exchange_is_broken(group):
    process = """process Oalice(Y: G) := a <-R Z; if Y <> g then k: G <- exp(Y, a); return(exp(g, a))"""
    assert verdicts(f"{expansion(group)} query secret k [cv_reachability]. {process}")[0][0] is AttackVerdict.ATTACK


@pytest.mark.parametrize("group", GROUPS)
def test_an_exchange_that_is_only_watched_is_not(group):
    process = "process O() := a <-R Z; b <-R Z; k: G <- exp(exp(g, b), a); return(exp(g, a), exp(g, b))"
    assert verdicts(f"{expansion(group)} query secret k [cv_reachability]. {process}")[0][0] is AttackVerdict.NONE


@pytest.mark.parametrize(("beside", "verdict"), [("m", AttackVerdict.ATTACK), ("Z(m)", AttackVerdict.NONE)])
def test_a_test_of_lengths_hides_no_attack(beside, verdict):
    process = f"""process O(m0: cleartext, m1: cleartext) := b <-R bool; k <-R key;
        if Z(m0) = Z(m1) then m <- if_fun(b, m0, m1); return(enc(m, k), {beside})"""
    assert verdicts(f"{expansion('IND_CPA_sym_enc')} query secret b [cv_bit]. {process}")[0][0] is verdict
