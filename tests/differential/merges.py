"""Merges on games where they nearly apply: a random game, with some code duplicated, renamed and then disturbed."""

from cvrepl.calculus.invariants import violation
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.usage import defines
from cvrepl.semantics.distributions import TooManyRunsError
from cvrepl.syntax.errors import InputError
from cvrepl.transforms.merge.arrays import merge_arrays
from cvrepl.transforms.merge.branches import merge_branches
from cvrepl.transforms.syntactic.expand import expand
from cvrepl.transforms.syntactic.expand_tables import expand_tables
from cvrepl.transforms.syntactic.insert import insert
from cvrepl.transforms.syntactic.replace import replace
from cvrepl.transforms.syntactic.sa_rename import sa_rename
from tests.differential.checks import Bench
from tests.differential.commands import Commands, NothingFits
from tests.differential.games import random_game
from tests.differential.trial import describe
from tests.differential.world import prelude


def after(outcome, game):
    return game if isinstance(outcome, Refusal) else outcome.game


def nearly_mergeable(rng, settings):
    """A game, and the groups of variables that come from one."""
    game = expand(expand_tables(random_game(rng), settings).game, settings).game
    point = Commands(rng, game).process()
    duplicated = [v for v in dict.fromkeys(defines(point.node)) if len(game.definitions[v]) == 1]
    test = Commands(rng, game).term(game.declarations.symbols["bool"], point)
    game = after(insert(game, settings, point.occurrence, f"if {test} then"), game)
    groups = []
    for variable in rng.sample(duplicated, min(len(duplicated), rng.randint(1, 3))):
        step = sa_rename(game, settings, variable)
        if not isinstance(step, Refusal) and step.copies:
            game = step.game
            groups.append(step.copies[0][1])
    if rng.random() < 0.5:
        commands = Commands(rng, game)
        place = commands.pick(p for p in commands.points if p.node.simple and p.node.type.param is None)
        game = after(
            replace(game, settings, place.occurrence, commands.term(place.node.type, place), assume=True), game
        )
    return game, groups


def trial(rng, reached):
    settings = prelude().settings
    try:
        game, groups = nearly_mergeable(rng, settings)
    except (NothingFits, InputError):
        return
    attempts = [merge_branches(game, settings)]
    for chosen in (groups, groups[:1]):
        attempts.append(merge_arrays(game, settings, tuple(chosen), branch_variables=rng.random() < 0.5))
    bench, checked = Bench(rng), []
    for step in attempts:
        if not isinstance(step, Refusal) and step.game.process is not game.process and game.process.size < 400:
            try:
                assert violation(step.game) is None
                bench.check_step(game, step.game, step.loss)
            except TooManyRunsError:
                return
            except AssertionError as error:
                error.add_note(f"{step.title}\n{describe(game)}\ngives\n{describe(step.game)}")
                raise
            checked += [step.title.split(" (")[0]]
    reached.update([*checked, "games"] if checked else [])
