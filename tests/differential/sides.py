"""`equivalence` on two games that are nearly the same: a random game, and a copy with one disturbance."""

import attrs

from cvrepl.calculus.invariants import violation
from cvrepl.calculus.processes import Branch, Find, If, Insert, make_branch, make_find, make_if
from cvrepl.calculus.queries import Indistinguishability
from cvrepl.calculus.steps import Refusal
from cvrepl.calculus.terms import Var, make_var
from cvrepl.syntax.errors import InputError
from cvrepl.transforms.syntactic.replace import replace
from tests.differential.commands import Commands, NothingFits
from tests.differential.games import random_game
from tests.differential.trial import Subject
from tests.differential.world import prelude


def other_term(commands, game):
    place = commands.pick(p for p in commands.points if p.node.simple and p.node.type.param is None)
    step = replace(game, prelude().settings, place.occurrence, commands.term(place.node.type, place), assume=True)
    return game.process if isinstance(step, Refusal) else step.game.process


def other_cell(commands, game):
    place = commands.pick(p for p in commands.points if isinstance(p.node, Var))
    own = place.node.variable
    twin = commands.pick(v for v in game.definitions if (v.type, v.indices) == (own.type, own.indices) and v is not own)
    return place.replace(make_var(twin, place.node.args))


def other_condition(commands, game):
    place = commands.pick(p for p in commands.points if isinstance(p.node, Branch) and p.node.defined)
    branch = place.node
    cell = commands.pick(branch.defined)
    twin = commands.pick(v for v in game.definitions if v.indices == cell.variable.indices)
    defined = commands.pick([(*branch.defined, make_var(twin, cell.args)), branch.defined[1:]])
    return place.replace(make_branch(branch.variables, branch.indices, defined, branch.condition, branch.body))


def other_control(commands, game):
    place = commands.pick(p for p in commands.points if isinstance(p.node, (If, Find, Insert)))
    node = place.node
    if isinstance(node, If):
        return place.replace(make_if(node.condition, node.otherwise, node.body))
    if isinstance(node, Find):
        return place.replace(make_find(node.branches[::-1], node.otherwise, node.unique, node.event))
    return place.replace(node.body)


def subject(rng):
    """The two games of a model. They have no `find[unique]`, whose events would have to be told apart."""
    game = random_game(rng, unique=0)
    public = game.queries[0].public
    game = attrs.evolve(game, queries=(Indistinguishability(public=public),))
    for _ in range(5):
        try:
            disturb = rng.choice([other_term, other_cell, other_condition, other_control])
            other = game.with_process(disturb(Commands(rng, game), game))
        except (NothingFits, InputError):
            continue
        if other.process is not game.process and violation(other) is None and set(public) <= set(other.definitions):
            return Subject(game, other, most_random_commands=1)
    return Subject(game, attrs.evolve(game), most_random_commands=1)
