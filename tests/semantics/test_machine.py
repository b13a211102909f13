"""Distributions that can be worked out by hand."""

from collections import Counter
from fractions import Fraction

import pytest

from cvrepl.calculus.symbols import tuple_symbol
from cvrepl.semantics.distributions import AdversaryCall, Disclosure, Experiment, TooManyRunsError
from cvrepl.semantics.finite import DrawCounts, Instance, ScriptedWorld
from cvrepl.semantics.machine import Built, Raised
from cvrepl.semantics.properties import satisfies
from tests.support import game

HEADER = "param N. type T [fixed]. const zero: T. table t(T). event e. event a(T). event b(T).\n"
SMALL = Instance({"N": 3}, {"T": 2}, {"zero": lambda: 0})


def scripted(*calls):
    """Each call is an oracle, its indices, then its arguments."""

    def adversary(view, state):
        if len(view) == len(calls):
            return None
        name, indices, *args = calls[len(view)]
        types = (
            state.waiting[name, indices][0][0].pattern.function.arguments if (name, indices) in state.waiting else ()
        )
        return AdversaryCall((name, indices), Built(tuple_symbol(types), tuple(args)))

    return adversary


def last_answers(text, *calls, instance=SMALL):
    """The distribution of the last answer, or of the event with which the game aborts."""
    result = Counter()
    for outcome in Experiment(instance, scripted(*calls)).outcomes(game(HEADER + text).process):
        if outcome.abort is not None:
            result[f"abort {outcome.abort.event}"] += outcome.probability
        else:
            answer = outcome.view[-1]
            result[answer.message.args if answer.kind == "output" else answer.kind] += outcome.probability
    return result


STORE = "process (foreach i <= N do Oput(x: T) := insert t(x); return()) | Oget() := "
PUT = [("Oput", (1,), 0), ("Oput", (2,), 1), ("Oput", (3,), 1)]
GET = ("Oget", ())


def test_new_is_uniform():
    assert last_answers("process O() := r <-R T; return(r)", ("O", ())) == {(0,): 0.5, (1,): 0.5}


@pytest.mark.parametrize(
    "lookup", ["find u <= N suchthat defined(x[u]) then return(x[u])", "get t(y) in return(y)"], ids=["find", "get"]
)
def test_a_lookup_is_uniform_over_its_solutions(lookup):
    assert last_answers(STORE + lookup, *PUT, GET) == {(0,): Fraction(1, 3), (1,): Fraction(2, 3)}
    assert last_answers(STORE + lookup, GET) == {"yield": 1}


@pytest.mark.parametrize(
    "lookup", ["find[unique] u <= N suchthat defined(x[u]) then return(x[u])", "get[unique] t(y) in return(y)"]
)
def test_a_unique_lookup_aborts_on_two_solutions(lookup):
    assert last_answers(STORE + lookup, PUT[1], GET) == {(1,): 1}
    assert last_answers(STORE + lookup, *PUT, GET) == {"abort non_unique": 1}


def test_an_oracle_answers_once_and_only_when_it_is_available():
    text = "process O() := return(); O2() := return(zero)"
    assert last_answers(text, ("O2", ())) == {"absent": 1}
    assert last_answers(text, ("O", ()), ("O2", ())) == {(0,): 1}
    assert last_answers(text, ("O", ()), ("O", ())) == {"absent": 1}


def test_a_failed_pattern_defines_nothing():
    text = "process (O(x: T, =zero) := return()) | Oget() := if defined(x) then return(x)"
    assert last_answers(text, ("O", (), 1, 1), GET) == {"yield": 1}
    assert last_answers(text, ("O", (), 1, 0), GET) == {(1,): 1}


def test_an_abort_inside_a_term_stops_the_game():
    text = "process O() := r <-R T; return(if r = zero then event_abort e else r)"
    assert last_answers(text, ("O", ())) == {"abort e": 0.5, (1,): 0.5}


COLLISION = "process O() := x <-R T; y <-R T; z <-R T; return(x = y || y = z || x = z)"


def test_anonymous_values_give_the_same_probabilities_as_concrete_ones():
    concrete = last_answers(COLLISION, ("O", ()), instance=Instance({}, {"T": 5}))
    anonymous = last_answers(COLLISION, ("O", ()), instance=Instance({}, {"T": 5}, anonymous={"T": 1}))
    assert concrete == anonymous == {(False,): Fraction(12, 25), (True,): Fraction(13, 25)}


def test_runs_with_too_many_repeats_are_missing_from_the_total():
    instance = Instance({}, {"T": 5}, anonymous={"T": 0}, max_repeats=1)
    assert last_answers(COLLISION, ("O", ()), instance=instance).total() == Fraction(24, 25)


def test_the_enumeration_stops_at_its_limit():
    with pytest.raises(TooManyRunsError):
        Experiment(SMALL, scripted(("O", ())), limit=7).outcomes(game(HEADER + COLLISION).process)


def test_a_randomised_variable_is_independent_of_the_game():
    model = game(HEADER + "process O() := r <-R T; return(r)")
    secret = (model.variables["r"],)

    def agreement(disclosure):
        outcomes = Experiment(SMALL, scripted(("O", ())), disclosure).outcomes(model.process)
        return sum(o.probability for o in outcomes if o.view[0].cells[0][2] == o.view[0].message.args[0])

    assert agreement(Disclosure(public=secret)) == 1
    assert agreement(Disclosure(randomised=secret)) == 0.5


@pytest.mark.parametrize(
    ("query", "trace", "holds"),
    [
        ("event(b(x)) ==> event(a(x))", "a0 b0 b0", True),
        ("event(b(x)) ==> event(a(x))", "a0 b1", False),
        ("inj-event(b(x)) ==> inj-event(a(x))", "a0 b0 b0", False),
        ("inj-event(b(x)) ==> inj-event(a(x))", "a0 a0 b0 b0", True),
        ("inj-event(b(x)) ==> inj-event(a(y))", "a0 a1 b0 b0", True),
        ("inj-event(b(x)) ==> inj-event(a(x)) || x = zero", "b0 b0 a1 b1", True),
        ("event(b(x)) ==> event(a(y)) && x <> y", "a0 b0", False),
        ("event(b(x)) && event(b(y)) ==> x = y", "b0 b1", False),
        ("event(b(zero)) ==> false", "b1", True),
    ],
)
def test_correspondences(query, trace, holds):
    model = game(f"{HEADER}query x: T, y: T; {query}. process 0")
    events = [Raised(model.declarations.symbols[word[0]], (int(word[1]),)) for word in trace.split()]
    assert satisfies(model.queries[0], events, ScriptedWorld(SMALL, DrawCounts(), [])) is holds
