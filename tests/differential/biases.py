"""Draws and choices that are not uniform. The types are declared large but have four values, so that a bias shows."""

from cvrepl.calculus.terms import TRUE
from tests.differential.games import Generator
from tests.differential.trial import Subject
from tests.differential.world import World

DECLARATIONS = """
set ignoreSmallTimes = 0.
type W [large, fixed]. type U [large, bounded, nonuniform]. type B [large, bounded]. type H [large, fixed].
expand Xor(W, xorW, zeroW). expand Xor(U, xorU, zeroU). expand Xor(B, xorB, zeroB). expand Xor(H, xorH, zeroH).
fun WU(W): U [uniform]. fun WB(W): B [uniform]. fun UB(U): B [uniform]. fun BU(B): U [uniform].
fun UH(U): H [uniform]. fun BH(B): H [uniform].
fun halvesU(H, H): U [data]. fun halvesB(H, H): B [data].
"""
ODDS = (4, 2, 1, 1)
UNIFORM = {"W": "UB", "U": "BH", "B": "UH", "H": ""}  # the types into which each has a [uniform] function


def meanings(rng, k0):
    spread = [value for value, odds in enumerate(ODDS) for _ in range(odds)]
    return {
        **{f"xor{of}": lambda a, b: a ^ b for of in UNIFORM},
        **{f"zero{of}": lambda: 0 for of in UNIFORM},
        **dict.fromkeys(["WU", "WB"], spread.__getitem__),
        **dict.fromkeys(["UB", "BU"], lambda a: a),
        **dict.fromkeys(["UH", "BH"], lambda a: min(a, 1)),
        **dict.fromkeys(["halvesU", "halvesB"], lambda a, b: 2 * a + b),
        **dict.fromkeys(["is_halvesU", "is_halvesB"], lambda a: True),
    }


WORLD = World(DECLARATIONS, meanings, sizes={"W": 8, "H": 2}, weights={"U": ODDS, "B": ODDS})


def derived(rng, inputs):
    """The type of a random `r`, and a term over it with its type. `inputs` gets the other values that it reads."""
    first = of = rng.choice("WWUB")
    term = "r"
    for _ in range(rng.choice([0, 1, 1, 2, 2, 3])):
        if UNIFORM[of] and rng.random() < 0.6:
            into = rng.choice(UNIFORM[of])
            term, of = f"{of}{into}({term})", into
        else:
            inputs.append(f"m{len(inputs)}: {of}")
            term = f"xor{of}({term}, m{len(inputs) - 1})"
    return first, term, of


def subject(rng):
    inputs = []
    first, term, of = derived(rng, inputs)
    hit = rng.choice(["(event bad; return(true)) else return(false)", "event bad; yield"])
    bodies = [f"if {term} = y then {hit}"] * 3 + [f"s <-R {of}; if {term} = s then {hit}", f"return({term})"]
    if of in "UB":
        bodies += [f"let halves{of}(=z, low: H) = {term} in {hit}"] * 2
    later = rng.choice(["", "", "", "; Oshow() := return(r)"])
    body = rng.choice(bodies)
    process = f"O({', '.join([*inputs, f'y: {of}', 'z: H'])}) := r <-R {first}; {body}{later * body.endswith(')')}"
    queries = rng.choice(["query event(bad) ==> false."] * 3 + ["query secret r."])
    aims = [lambda _: f"crypto remove_xor(xor{first}) r", lambda _: "move array r", lambda _: "global_dep_anal r"]
    game = WORLD.game(process, queries)
    return Subject(game, None, WORLD, (rng.choice(aims),), most_random_commands=0, calls=(2, 2), training=4)


class Choosing(Generator):
    """Games in which a `find` often has several choices, in a world that prefers the first."""

    world = World("set ignoreSmallTimes = 0.")
    two_branches = 0.5

    def lookup(self, scope, wanted=()):
        indices, cells, condition = super().lookup(scope, wanted)
        return indices, cells, condition if self.chance(0.5) else TRUE


def choices(rng):
    return Subject(Choosing(rng, unique=0).game(), world=Choosing.world, calls=(4, 6))
