"""The properties that compare the prover with the semantics. Each raises `Unsound` with what it saw."""

from collections import defaultdict
from fractions import Fraction
from functools import partial
from itertools import product

import attrs

from cvrepl.calculus.probability import ZERO
from cvrepl.calculus.queries import Correspondence, Indistinguishability, Notion, Secrecy, Unreachable, event_atoms
from cvrepl.semantics.distributions import Disclosure, Experiment, excess
from cvrepl.semantics.finite import DrawCounts, ScriptedWorld
from cvrepl.semantics.properties import satisfies
from tests.differential.adversaries import trained
from tests.differential.world import BASE, evaluate


class Unsound(AssertionError):
    pass


def introduced(game):
    """The Shoup and non-unique events that are still to be bounded."""
    return {query.event for query in game.queries if isinstance(query, Unreachable)}


def queried_events(game):
    if any(isinstance(query, Indistinguishability) for query in game.queries):
        return {game.declarations.symbols[name] for name in ("begin", "end", "bad", "told")}
    atoms = [
        atom
        for query in game.queries
        if isinstance(query, Correspondence) and not isinstance(query, Unreachable)
        for atom in (*query.premises, *event_atoms(query.conclusion))
    ]
    return {atom.event for atom in atoms}


def counts(outcome, game):
    """A run in which a find that counts as unique had several choices is outside every claim (§2.7)."""
    if outcome.abort is None:
        return True
    event = outcome.abort.event
    return event is not None and (event in introduced(game) or not event.name.startswith("non_unique"))


def missing(outcomes):
    return 1 - sum(outcome.probability for outcome in outcomes)


def progress(game, experiment):
    world, score = ScriptedWorld(experiment.instance, DrawCounts(), []), 0
    secrets = {query.variable for query in game.queries if isinstance(query, Secrecy)}
    for outcome in experiment.outcomes(game.process):
        events = outcome.state.events
        broken = any(isinstance(q, Correspondence) and not satisfies(q, events, world) for q in game.queries)
        accepted = sum(raised.event.name == "end" for raised in events)
        at_stake = any(variable in secrets for variable, _ in outcome.state.cells)
        score = max(score, 100 * broken + 10 * at_stake + 5 * accepted + len(outcome.state.cells))
    return score


class Bench:
    """One instance and one adversary, to run against each game of a sequence."""

    def __init__(self, rng, calls=None, game=None, rounds=0, world=BASE):
        """The adversary trains on `game` for some `rounds`: to break a correspondence, or else to run much of it."""
        self.instance = world.instance(rng)
        score = partial(progress, game)
        self.adversary = trained(rng, self.instance, world, calls or rng.randint(3, 6), score, rounds)
        self.experiment = Experiment(self.instance, self.adversary, limit=1500)
        self.rng, self.known = rng, {}

    def outcomes(self, game, public=None, randomised=(), only=()):
        public = game.public_variables if public is None else public
        key = (game.process, public, randomised, only)
        if key not in self.known:
            disclosure = Disclosure(public, randomised, dict(only))
            self.known[key] = attrs.evolve(self.experiment, disclosure=disclosure).outcomes(game.process)
        return self.known[key]

    def bound(self, formula):
        return evaluate(formula, self.instance, self.adversary.most_calls)

    def distribution(self, outcomes, game, kept):
        """What a distinguisher sees when no introduced event is raised, and the probability that one is."""
        seen, raised, bad = defaultdict(Fraction), Fraction(0), introduced(game)
        for outcome in [outcome for outcome in outcomes if counts(outcome, game)]:
            if outcome.abort is not None and outcome.abort.event in bad:
                raised += outcome.probability
            else:
                seen[outcome.view, outcome.events(self.instance, kept), outcome.abort is None] += outcome.probability
        return seen, raised

    def check_step(self, before, after, loss):
        """Definition "property preservation" of §2.7, for the best distinguisher."""
        kept = queried_events(before)
        first, second = self.outcomes(before), self.outcomes(after, before.public_variables)
        seen, raised = self.distribution(first, before, kept)
        seen_after, raised_after = self.distribution(second, after, kept)
        distance = excess(seen, seen_after) + raised - raised_after - missing(second)
        if distance > self.bound(loss):
            raise Unsound(f"distance {float(distance):.3g}, claimed {float(self.bound(loss)):.3g}")

    def check_kept_attacks(self, before, after, loss):
        """`success simplify` changes what the game does, but not how likely each query is to be broken."""
        for query in before.queries:
            if isinstance(query, Correspondence):
                later = self.outcomes(after, query.public)
                raised = self.distribution(later, after, ())[1] + missing(later)
                self.check_bound(before, query, loss, self.advantage(after, query) + raised)

    def check_guess(self, before, edge):
        """Over all the cases and all the guessed values, a correspondence is broken as often as before the guess.

        The guessed constants are left with one of their values, for the steps that follow.
        """
        symbols = edge.targets[0].game.declarations.symbols.values()
        guessed = [one for one in symbols if getattr(one, "guessed", False) and one.name not in self.instance.functions]
        ways = list(product(*[self.instance.named_values(constant.result) for constant in guessed]))
        queries = [query for query in edge.targets[0].images if isinstance(query, Correspondence)]
        queries = [query for query in queries if self.advantage(before, query)]
        broken = defaultdict(list)
        for values in self.rng.sample(ways, len(ways)):
            self.instance.functions.update({c.name: lambda v=v: v for c, v in zip(guessed, values, strict=True)})
            self.known = {key: runs for key, runs in self.known.items() if key[0] is before.process}
            for query in queries:
                images = [(case.game, image) for case in edge.targets for image in case.images[query].queries]
                lost = sum(missing(self.outcomes(game, image.public)) for game, image in images)
                broken[query].append(lost + sum(self.advantage(game, image) for game, image in images))
        for query in queries:
            factor = self.bound(edge.targets[0].images[query].factor)
            self.check_bound(before, query, edge.losses.get(query, ZERO), factor * max(broken[query]))

    def advantage(self, game, query):
        """A lower bound of this adversary's advantage against `query`."""
        if isinstance(query, Secrecy):
            return self.secrecy_advantage(game, query)
        world, others = ScriptedWorld(self.instance, DrawCounts(), []), introduced(game) - {query.premises[0].event}
        return sum(
            outcome.probability
            for outcome in self.outcomes(game, query.public)
            if counts(outcome, game)
            and not (outcome.abort is not None and outcome.abort.event in others)
            and not satisfies(query, outcome.state.events, world)
        )

    def secrecy_advantage(self, game, query):
        secret = query.variable
        if query.notion is Notion.BIT:
            outcomes = self.outcomes(game, query.public)
            sides = {False: defaultdict(Fraction), True: defaultdict(Fraction)}
            for outcome in outcomes:
                if outcome.abort is None and (secret, ()) in outcome.state.cells:
                    sides[outcome.state.cells[secret, ()]][outcome.view] += outcome.probability
            lost = missing(outcomes) + self.aborted(outcomes)
            return excess(sides[True], sides[False]) + excess(sides[False], sides[True]) - lost
        only = ((secret, (1,) * len(secret.indices)),) if query.one_session else ()
        real = self.outcomes(game, (*query.public, secret), (), only)
        ideal = self.outcomes(game, query.public, (secret,), only)
        views = [defaultdict(Fraction), defaultdict(Fraction)]
        for side, outcomes in zip(views, (real, ideal), strict=True):
            for outcome in outcomes:
                if outcome.abort is None:
                    side[outcome.view] += outcome.probability
        # The adversary guesses after its last call, so an aborted run can only count against it.
        lost = missing(real) + missing(ideal) + self.aborted(real) + self.aborted(ideal)
        return (excess(*views) + excess(*reversed(views)) - lost) / 2

    def aborted(self, outcomes):
        return sum(outcome.probability for outcome in outcomes if outcome.abort is not None)

    def check_bound(self, game, query, formula, slack=0):
        advantage = self.advantage(game, query) - slack
        if advantage > self.bound(formula):
            raise Unsound(f"advantage {float(advantage):.3g}, claimed {float(self.bound(formula)):.3g}")
