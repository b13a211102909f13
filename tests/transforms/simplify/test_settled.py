import attrs
import pytest

from cvrepl.syntax.print.probability import show_probability
from cvrepl.transforms.simplify import simplify_steps
from cvrepl.transforms.simplify.settled import EarlierPasses
from cvrepl.transforms.simplify.walker import Walker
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


@pytest.fixture
def walked(monkeypatch):
    """The oracles that passes go through."""
    names, original = [], Walker.input

    def recording(self, point, node, state):
        names.append(node.channel.name)
        return original(self, point, node, state)

    monkeypatch.setattr(Walker, "input", recording)
    return names


def simplified(game, settings):
    steps = simplify_steps(game, settings)
    return steps[-1].game if steps else game


def settled_model():
    loaded = model(MODEL)
    return simplified(expand(loaded.game, loaded.settings).game, loaded.settings), loaded.settings


def with_alias_in_store(game, settings):
    store = game.definitions[game.variables["x"]][0].children()[-1]
    return insert(game, settings, store.occurrence, "let z = x in").game


def test_a_game_that_is_simplified_is_not_walked_again(walked):
    game, settings = settled_model()
    walked.clear()
    assert simplify_steps(game, settings) == []
    assert walked == []


def test_a_change_is_followed_to_the_oracles_that_read_its_variables(walked):
    game, settings = settled_model()
    game = expand(with_alias_in_store(game, settings), settings).game
    walked.clear()
    simplify_steps(game, settings)
    assert set(walked) == {"Start", "Store", "Look"}


def test_other_settings_start_afresh(walked):
    game, settings = settled_model()
    walked.clear()
    simplify_steps(game, attrs.evolve(settings, max_elsefind=1))
    assert len(walked) == 5


def test_skipping_changes_no_game_and_no_loss(monkeypatch):
    def outcome():
        game, settings = settled_model()
        store = game.definitions[game.variables["x"]][0].children()[-1]
        game = expand(insert(game, settings, store.occurrence, "if x = x then").game, settings).game
        draw = game.definitions[game.variables["s"]][0].children()[-1]
        game = insert(game, settings, draw.occurrence, "if r = s then").game
        return [(show(step.game), show_probability(step.loss)) for step in simplify_steps(game, settings)]

    skipping = outcome()
    monkeypatch.setattr(EarlierPasses, "settled", lambda self, point: None)
    assert skipping == outcome() != []
