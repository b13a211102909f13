"""Bijective functions, their projections and aliases, on types so small that every coincidence happens."""

from cvrepl.calculus.processes import New, make_let, make_pat_app
from cvrepl.calculus.symbols import BOOL
from tests.differential.games import FUNCTIONS, Generator
from tests.differential.trial import Subject
from tests.differential.world import World

DECLARATIONS = """
type C [fixed]. type D [fixed].
const c0: C. const d0: D.
expand random_split_2(C, S, S, cat).
fun nest(C, S): D [bijective]. fun turn(S): S [bijective]. fun twice(S): C [data]. fun mix(C): C.
equation forall a: S, b: S; mix(cat(a, b)) = cat(b, flip(a)).
alias cat' = cat. alias left = 1-proj-cat. alias mix' = mix. alias flip' = flip. alias xor' = xor. alias twice' = twice.
alias s1' = s1. alias c0' = c0.
"""


def meanings(rng, k0):
    order = rng.sample(range(4), 4)
    return {
        "c0": lambda: 2,
        "d0": lambda: 5,
        "cat": lambda a, b: order[2 * a + b],
        "nest": lambda c, s: (2 * c + s + 3) % 8,
        "turn": lambda a: 1 - a,
        "twice": lambda a: 3 * a,
        "is_twice": lambda c: c % 3 == 0,
        "twice_1": lambda c: c // 3,
        "mix": lambda c: order[2 * (order.index(c) % 2) + 1 - order.index(c) // 2],
    }


WORLD = World(DECLARATIONS, meanings, sizes={"C": 4, "D": 8})
HEADS = {"S": ["turn"], "C": ["cat", "cat", "cat", "twice"], "D": ["nest"]}


class Bijective(Generator):
    world, reuse = WORLD, 0.55
    functions = FUNCTIONS | {
        "S": [
            *["xor", "xor'", "flip", "flip'", "turn", "s0", "s1", "s1'"],
            *["1-proj-cat", "2-proj-cat", "left", "2-proj-nest", "1-proj-turn"],
        ],
        "C": ["cat", "cat", "cat'", "mix", "mix'", "twice", "twice'", "1-proj-nest", "c0", "c0'"],
        "D": ["nest", "nest", "d0"],
    }

    def __init__(self, rng):
        super().__init__(rng, unique=0.05)
        self.types = self.messages = [*map(self.symbol, rng.choice(["SC", "SCC", "CC", "SCD"]))]
        self.tables = False

    def keys(self, scope):
        return [self.variable(self.symbol("C"), scope, "k")] * self.chance(0.5)

    def pattern(self, of, scope, bound):
        if of is BOOL or not self.chance(0.15 if of is self.S else 0.6):
            return super().pattern(of, scope, bound)
        function = self.symbol(self.rng.choice(HEADS[of.name]))
        return make_pat_app(function, tuple(self.pattern(part, scope, bound) for part in function.arguments))

    def control(self, of, scope, depth):
        if not self.chance(0.35):
            return super().control(of, scope, depth)
        self.fuel -= 1
        term, bound = self.term(self.rng.choice(self.types), scope), []
        pattern = self.pattern(term.type, scope, bound)
        inner = scope.plus(*[variable.term for variable in bound])
        body, otherwise = self.exclusive(
            lambda: self.body(of, inner, depth - 1), lambda: self.otherwise(of, scope, depth - 1)
        )
        return make_let(pattern, term, body, otherwise)


def split(commands):
    return f"crypto splitter(cat) {commands.variable(New)}"


def subject(rng):
    return Subject(Bijective(rng).game(), None, WORLD, (split,), most_random_commands=2, calls=(2, 3), training=0)
