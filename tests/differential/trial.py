"""One trial: a random game, a random proof of it, and every claim of that proof checked by the interpreter."""

import random
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.invariants import violation
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Input, Nil, Par, Repl, event_call, make_event
from cvrepl.calculus.queries import Correspondence, Indistinguishability, NoQuery, Secrecy, Unreachable
from cvrepl.calculus.symbols import PROCESS, event_symbol
from cvrepl.kernel.bounds import results
from cvrepl.logic.prover.prover import Prover
from cvrepl.report.details import detail_lines
from cvrepl.semantics.distributions import TooManyRunsError
from cvrepl.semantics.machine import Machine
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.strategy.runner import Finished, SuccessTried
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.printer import show_game, show_query, show_term
from tests.differential.checks import Bench, Unsound
from tests.differential.commands import SETTINGS, Commands, NothingFits
from tests.differential.world import BASE, World

LARGEST_GAME = 600
TRIES = 3  # commands drawn until one changes the game
KEEPS_ATTACKS = "when queries fail"  # in the title of `success simplify`
PROBE = event_symbol("probe")


def rule(text):
    """The words of a step's explanation, without the names and numbers of its game."""
    words = re.split(r"[(\[:,]| at \d| with | on | for ", text.strip(" -"))[0].split()
    return " ".join(word for word in words if re.fullmatch(r"[A-Za-z/_-]{2,}", word) and not re.search(r"_\d", word))


def describe(game):
    return f"{show_game(game, occurrences=True)}\nqueries: {'; '.join(map(show_query, game.queries))}"


class Subject(NamedTuple):
    """What a trial proves, and how. Each of `aims` makes one command from a `Commands`; random ones come after."""

    game: Game
    other: Game | None = None
    world: World = BASE
    aims: tuple = ()
    most_random_commands: int = 3
    calls: tuple[int, int] = (3, 6)  # the fewest and the most that the adversary makes
    training: int = 5
    script: tuple[str, ...] = ()  # run first, as it is


class Trial:
    def __init__(self, rng: random.Random, reached: Counter, subject: Subject):
        self.rng, self.reached, self.subject = rng, reached, subject
        self.game, self.other = subject.game, subject.other
        self.bench = Bench(rng, rng.randint(*subject.calls), self.game, subject.training, subject.world)
        self.progress = []
        self.exact = []  # consecutive steps that lose nothing, which are checked as one
        self.commands = []

    def run(self):
        game = self.game
        if (fault := violation(game)) is not None:
            raise ValueError(f"the generator is wrong: {fault}\n{describe(game)}")
        model = self.subject.world.model._replace(game=game, other=self.other)
        session = Session(model, Options(max_game_size=5 * LARGEST_GAME), self.progress.append)
        try:
            self.bench.outcomes(game)
            self.reached["games"] += 1
            self.prove(session)
        except TooManyRunsError:
            self.reached["cut short"] += 1
        except Exception as error:
            error.add_note(f"commands: {'; '.join(self.commands)}")
            if not isinstance(error, Unsound):
                error.add_note(f"from\n{describe(session.game)}")
            raise

    def prove(self, session):
        if self.rng.random() < 0.3 and not self.subject.script:
            self.command(session, f"set {self.rng.choice(SETTINGS)}")
            session.root.state = session.state
            session.go_to(session.root)
        session.start()
        self.check_progress()
        for text in self.subject.script:
            self.command(session, text)
        drawn = min(self.rng.randint(1, 3), self.subject.most_random_commands)
        for aim in [*self.subject.aims, *[Commands.draw] * drawn]:
            if session.proof.finished or session.game.process.size > LARGEST_GAME:
                break
            game = session.game
            commands = Commands(self.rng, game)
            for _ in range(TRIES):
                with suppress(NothingFits):
                    self.command(session, aim(commands))
                if session.game is not game or session.proof.finished:
                    break
        if self.rng.random() < 0.3:
            self.check_facts(session.game, session.state.settings)
        checked = None
        while not session.proof.finished and session.proof.current is not checked:  # each case of a guess, in turn
            checked = session.proof.current
            self.command(session, "success")
        if self.other is not None and not session.proof.finished:
            self.command(session, "start_from_other_end")
            self.command(session, "success")
        initial = session.model.game
        for result in results(session.proof):
            if result.proved and isinstance(result.query, Indistinguishability):
                check = self.bench.check_step
                self.explained(initial, "the final bound", check, initial, self.other, result.bound, gives=self.other)
            elif result.proved and not isinstance(result.query, NoQuery):
                self.explained(initial, "the final bound", self.bench.check_bound, initial, result.query, result.bound)

    def command(self, session, text):
        self.commands.append(text)
        try:
            session.run(text)
        except InputError:
            self.commands[-1] += " (* refused *)"
            self.reached["refused commands"] += 1
        self.check_progress()

    def check_progress(self):
        for progress in self.progress:
            if isinstance(progress, Finished) and progress.snapshot is not None:
                self.check_edge(progress.snapshot)
            elif isinstance(progress, SuccessTried):
                for proved in progress.outcome.proved:
                    self.reached[f"success: {kind(proved.query)}{self.vacuity(progress.game, proved.query)}"] += 1
                    if isinstance(proved.query, Indistinguishability):
                        continue  # the final bound checks it
                    check, game = self.bench.check_bound, progress.game
                    self.explained(
                        game, f"success on {show_query(proved.query)}", check, game, proved.query, proved.loss
                    )
        self.progress.clear()
        self.check_exact_steps()

    def vacuity(self, game, query):
        if not isinstance(query, Correspondence):
            return ""
        raised = {one.event for outcome in self.bench.outcomes(game, query.public) for one in outcome.state.events}
        return "" if query.premises[0].event in raised else ", whose premise did not occur"

    def check_edge(self, snapshot):
        edge, after = snapshot.edge, snapshot.game
        self.reached.update({rule(edge.title), *map(rule, detail_lines(edge.details))})
        if edge.kind == "guess":
            self.check_exact_steps()
            self.explained(edge.source.game, edge.title, self.bench.check_guess, edge.source.game, edge)
        elif edge.kind == "step":
            exact = not edge.loss and after.queries == edge.source.game.queries and KEEPS_ATTACKS not in edge.title
            if not (exact and self.exact and self.exact[-1] is edge.source):
                self.check_exact_steps()
            if exact:
                self.exact.append(snapshot)
            else:
                self.check_step(snapshot)

    def check_exact_steps(self):
        """If the last game runs as the first, those between them need not be run."""
        steps, self.exact = self.exact, []
        try:
            if steps:
                self.check_step(steps[-1], steps[0].edge.source.game)
        except Unsound:
            for step in steps:
                self.check_step(step)
            raise

    def check_step(self, snapshot, since=None):
        edge, after = snapshot.edge, snapshot.game
        active = tuple(query for query in after.queries if query not in edge.introduced)
        before = attrs.evolve(since or edge.source.game, queries=active)
        check = self.bench.check_kept_attacks if KEEPS_ATTACKS in edge.title else self.bench.check_step
        self.explained(
            before, "\n".join([edge.title, *detail_lines(edge.details)]), check, before, after, edge.loss, gives=after
        )

    def check_facts(self, game, settings):
        """Every fact collected at a point is true, and every cell said to be defined is, whenever that point runs."""
        inputs = (Input, Par, Repl, Nil)
        points = [p for p in walk(Point(game.process)) if p.node.type is PROCESS and p.numbered]
        points = [point for point in points if not isinstance(point.node, inputs)]
        if not game.expanded or not points:
            return
        point = self.rng.choice(points)
        facts = Prover(game, settings).facts_at(point)

        class Probe(Machine):
            def raise_event(self, call, bindings):
                if call.function is not PROBE:
                    return super().raise_event(call, bindings)
                for term in (*facts.defined, *facts.terms):
                    if not self.defined(term, bindings) or (term in facts.terms and not self.value(term, bindings)):
                        raise Unsound(f"{show_term(term)} does not hold")

        probed = point.replace(make_event(event_call(PROBE, point.indices, ()), point.node))
        self.reached["facts"] += 1
        experiment = attrs.evolve(self.bench.experiment, machine=Probe)
        self.explained(game, f"facts at {point.occurrence}", experiment.outcomes, probed)

    def explained(self, game, what, check, *arguments, gives=None):
        try:
            check(*arguments)
        except Unsound as fault:
            calls = [str(call) for call in list(self.bench.adversary.plan.values())[:8] if call]
            fault.add_note("\n".join(["in", describe(game), f"step: {what}", "some calls:", *calls]))
            if gives is not None:
                fault.add_note(f"which gives\n{describe(gives)}")
            fault.title = rule(what.splitlines()[0])
            raise


def kind(query):
    if isinstance(query, Indistinguishability):
        return "indistinguishability"
    if isinstance(query, Secrecy):
        return show_query(query).split(" of ")[0]
    if isinstance(query, Unreachable):
        return "introduced event"
    return "injective correspondence" if "inj-event" in show_query(query) else "correspondence"
