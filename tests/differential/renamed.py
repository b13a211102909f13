"""`equivalence` on a game and a copy that has other names for its functions, most of which are the same function."""

import attrs

from cvrepl.calculus.queries import Indistinguishability
from cvrepl.calculus.terms import App, make_app
from tests.differential.games import FUNCTIONS, Generator
from tests.differential.trial import Subject
from tests.differential.world import World

DECLARATIONS = """
fun above(S, S): S. fun above'(S, S): S. fun both(S, S): S. fun both'(S, S): S.
fun flip'(S): S. fun flip''(S): S. fun keep(S): S.
equation builtin transformed(above, above').
equation builtin transformed(both, both').
equation builtin transformed(flip, flip').
equation builtin transformed(flip, flip'').
equation builtin commut(both').
"""
MEANINGS = {
    **dict.fromkeys(["above", "above'"], lambda a, b: int(a > b)),
    **dict.fromkeys(["both", "both'"], lambda a, b: a & b),
    **dict.fromkeys(["flip'", "flip''"], lambda a: 1 - a),
    "keep": lambda a: a,
}
WORLD = World(DECLARATIONS, lambda rng, k0: MEANINGS)
NAMES = [["above", "above'"], ["both", "both'"], ["flip", "flip'", "flip''"]]
RIVALS = {"above": "both'", "both": "above'", "flip": "keep"}


class Named(Generator):
    world = WORLD
    functions = FUNCTIONS | {"S": [*[name for names in NAMES for name in names], "above'", "both'", "s0", "s1"]}

    def __init__(self, rng):
        super().__init__(rng, unique=0)
        self.types = self.messages = [self.S]
        self.tables = False


def renamed(rng, node, flawed):
    children = tuple(renamed(rng, child, flawed) for child in node.children)
    names = next((names for names in NAMES if isinstance(node, App) and node.function.name in names), None)
    if names is None:
        return node.rebuild(children)
    return make_app(WORLD.symbol(RIVALS[names[0]] if flawed and rng.random() < 0.3 else rng.choice(names)), children)


def subject(rng):
    game = Named(rng).game()
    game = attrs.evolve(game, queries=(Indistinguishability(public=game.queries[0].public),))
    other = attrs.evolve(game, process=renamed(rng, game.process, rng.random() < 0.3))
    return Subject(game, other, WORLD, most_random_commands=0, calls=(2, 3), training=0)
