import attrs

from cvrepl.logic.prover.dependency import Watcher
from cvrepl.logic.prover.policy import AS_SIMPLIFY
from cvrepl.logic.prover.prover import Prover
from cvrepl.syntax.print.probability import show_probability
from cvrepl.transforms.simplify import simplify_steps
from cvrepl.transforms.simplify.simplifier import Simplifier
from cvrepl.transforms.syntactic.expand import expand
from cvrepl.transforms.syntactic.insert import insert
from tests.support import model, show

MODEL = """
param N. type T [large, fixed]. fun p(T): bool. const a: T.
process Start() := return();
  (foreach i <= N do Store(x: T) := return(x))
| (foreach i <= N do Look() := find u <= N suchthat defined(x[u]) && x[u] = a then return(a))
| (foreach i <= N do Draw() := r <-R T; s <-R T; return(r, s))
| (foreach i <= N do Pair(y: T) := find v <= N suchthat defined(r[v]) && r[v] = y then
     find w <= N suchthat defined(s[w]) && p(s[w]) then return(s[w]))
"""


def visited(game, settings):
    """How many instructions a pass goes through."""
    walker = Simplifier(game, settings, Prover(game, settings, policy=AS_SIMPLIFY), frozenset())
    walker.run(Watcher())
    return walker.visited


def unknown(game):
    """The same game, of which no pass has a memory."""
    return attrs.evolve(game, declarations=attrs.evolve(game.declarations))


def simplified(game, settings):
    steps = simplify_steps(game, settings)
    return steps[-1].game if steps else game


def settled_model():
    loaded = model(MODEL)
    return simplified(expand(loaded.game, loaded.settings).game, loaded.settings), loaded.settings


def with_alias_in_store(game, settings):
    store = game.definitions[game.variables["x"]][0].children()[-1]
    return insert(game, settings, store.occurrence, "let z = x in").game


def test_a_game_that_is_simplified_is_not_walked_again():
    assert visited(*settled_model()) == 0


def test_a_change_is_followed_to_the_oracles_that_read_its_variables():
    game, settings = settled_model()
    start, store, look = 1, 2, 3
    assert visited(with_alias_in_store(game, settings), settings) == start + store + look


def test_other_settings_start_afresh():
    game, settings = settled_model()
    assert visited(game, attrs.evolve(settings, max_elsefind=1)) == visited(unknown(game), settings) > 0


def test_skipping_changes_no_game_and_no_loss():
    game, settings = settled_model()
    draw = game.definitions[game.variables["s"]][0].children()[-1]
    game = insert(game, settings, draw.occurrence, "if r = s then").game
    skipping, afresh = (
        [(show(step.game), show_probability(step.loss)) for step in simplify_steps(one, settings)]
        for one in (game, unknown(game))
    )
    assert skipping == afresh != []
