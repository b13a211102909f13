"""A strategy that tries to get more than the rules give. Each attempt fails, and the false claim stays open."""

import pickle
from types import SimpleNamespace

import attrs
import pytest

from cvrepl.calculus.names import Supply
from cvrepl.calculus.probability import ZERO
from cvrepl.calculus.processes import NIL
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.terms import make_var
from cvrepl.criteria.outcome import Proved, Success
from cvrepl.kernel import entry, equivalences, rules
from cvrepl.kernel.bounds import results
from cvrepl.kernel.tree import BrokenInvariant, Proof, Snapshot
from cvrepl.report.results import Account
from cvrepl.session.call import CommandCall
from cvrepl.session.formulas import formula_printer
from cvrepl.session.session import Session
from cvrepl.session.tokens import CommandText
from cvrepl.strategy import crypto
from cvrepl.strategy.auto import Applications, Request, auto
from cvrepl.strategy.runner import Runner
from cvrepl.syntax.fragments import read_equivalence
from tests.support import model

MODEL = """
type T [large, fixed]. param N. proba P. proba Q. channel c. fun f(T): T. fun g(T): T. fun h(T, T): T.
equiv(hides(f)) ! N new k: T; O() := return(f(k)) <=(N * P(time))=> ! N new r: T; O() := return(r).
equiv(prf(h)) special prf("key_first", h, Q, (k, r, x, y, z, u)) [manual].
query secret s.
process in(c, ()); new k: T; let s: T = {}(k) in out(c, ())
"""


def runner_of(function):
    loaded = model(MODEL.format(function))
    return Runner(entry.start(loaded.game, None, loaded.settings), loaded.settings)


def invented(runner):
    """The assumption on `f`, said of `g`."""
    text = "equiv(hides(g)) ! N new k: T; O() := return(g(k)) <=(0)=> ! N new r: T; O() := return(r)."
    return read_equivalence(text, runner.game.declarations, Supply(runner.game.names))


def mapping_for(runner, equivalence):
    return crypto.apply(runner.game, runner.settings, equivalence, crypto.Choices(), lambda mapping, _: mapping)


def proved_bound(runner):
    auto(runner)
    (result,) = results(runner.proof)
    return formula_printer(runner.proof).show(result.bound) if result.proved else None


def test_an_honest_strategy_pays_for_its_step_and_the_tree_keeps_its_rules():
    runner = runner_of("f")
    assert proved_bound(runner) == "2 * P(time_1)"
    assert rules.Crypto in {type(snapshot.edge.rule) for snapshot in runner.here.path()[1:]}
    assert proved_bound(runner_of("g")) is None


def test_a_loss_cannot_be_dropped_from_the_tree():
    runner = runner_of("f")
    auto(runner)
    paid = next(snapshot for snapshot in runner.here.path()[1:] if snapshot.edge.loss)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        paid.edge.loss = ZERO
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        paid.edge = attrs.evolve(paid.edge, loss=ZERO)
    with pytest.raises(TypeError, match="only the kernel"):
        attrs.evolve(paid, edge=attrs.evolve(paid.edge, loss=ZERO))
    with pytest.raises(TypeError):
        paid.images[paid.queries[0]] = None
    assert proved_bound(runner) == "2 * P(time_1)"


def test_a_loss_cannot_be_dropped_from_an_equivalence():
    runner = runner_of("f")
    free = attrs.evolve(runner.game.declarations.equivalences[0], loss=ZERO)
    search = Applications(runner, [Request(free)])
    assert not search.first()
    assert "neither declares nor generates" in search.refusal.reason


def test_a_rule_of_its_own_is_not_run():
    class Free(rules.Crypto):
        def run(self, game, settings):
            return Step(game.with_process(NIL), "free")

    runner = runner_of("g")
    for rule in (Free(None), Step(runner.game.with_process(NIL), "free"), Success(), rules.Transformation()):
        with pytest.raises(TypeError, match="its own rules"):
            runner.submit(rule)


def test_an_invented_equivalence_is_refused():
    runner = runner_of("g")
    mapping = mapping_for(runner, invented(runner))
    assert "neither declares nor generates" in runner.apply(rules.Crypto(mapping)).refusal.reason
    assert proved_bound(runner) is None


def test_an_invented_equivalence_cannot_pass_for_a_declared_one():
    runner = runner_of("g")
    mapping = mapping_for(runner, invented(runner))
    mapping.assumption.equivalence = runner.game.declarations.equivalences[0]
    assert "other oracles" in runner.apply(rules.Crypto(mapping)).refusal.reason


def test_an_invented_equivalence_cannot_pass_for_a_generated_one():
    runner = runner_of("g")
    game, settings, false = runner.game, runner.settings, invented(runner)
    genuine = equivalences.special(game.declarations.equivalences[1], game, settings)
    with pytest.raises(TypeError, match="only the kernel"):
        attrs.evolve(genuine, equivalence=false)
    forged = SimpleNamespace(equivalence=false, declarations=game.declarations, settings=settings)
    for voucher in (genuine, forged):
        assert isinstance(runner.submit(rules.Crypto(mapping_for(runner, false), voucher)), Refusal)


def test_a_special_declaration_must_be_the_model_s():
    runner = runner_of("f")
    game, settings = runner.game, runner.settings
    copy = attrs.evolve(game.declarations.equivalences[1])
    assert isinstance(equivalences.special(copy, game, settings), Refusal)
    elsewhere = attrs.evolve(game, declarations=attrs.evolve(game.declarations, equivalences=(copy,)))
    generated = equivalences.special(copy, elsewhere, settings)
    assert equivalences.is_accepted(generated.equivalence, generated, elsewhere)
    assert not equivalences.is_accepted(generated.equivalence, generated, game)


def test_a_success_cannot_be_claimed():
    runner = runner_of("g")
    proof, (query,) = runner.proof, runner.game.queries
    with pytest.raises(TypeError):
        proof.routes[proof.current, query] = Proved(query)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        proof.routes = {}
    for forge in (
        lambda: attrs.evolve(proof, game=proof.game.with_process(NIL)),
        lambda: Proof(proof.roots, proof.current, proof.game),
        lambda: Snapshot(proof.game),
    ):
        with pytest.raises(TypeError, match="only the kernel"):
            forge()
    lookalike = SimpleNamespace(**{field.name: getattr(proof, field.name) for field in attrs.fields(Proof)})
    with pytest.raises(TypeError, match="takes a proof"):
        entry.apply(lookalike, rules.CheckSuccess(), runner.settings)
    assert proved_bound(runner) is None


def test_the_proof_of_an_easier_game_cannot_be_grafted():
    session = Session(model(MODEL.format("g")))
    easier = entry.start(runner_of("f").game)
    with pytest.raises(ValueError, match="another proof"):
        session.proof.go_to(easier.current)
    call = CommandCall(session, CommandText.typed("auto"), "typed", session.runner())
    call.runner.proof = easier
    with pytest.raises(BrokenInvariant, match="another model"):
        _ = call.state


def test_a_setting_that_assumes_more_than_the_model_is_listed_with_the_results():
    loaded = model(
        "set diffConstants = false. type T. const a, b: T. channel c. event e. query event(e) ==> false."
        "process in(c, ()); if a = b then event e"
    )
    runner = Runner(entry.start(loaded.game, None, loaded.settings), loaded.settings)
    assert proved_bound(runner) is None
    runner.settings = attrs.evolve(runner.settings, diff_constants=True)
    assert proved_bound(runner) == "0"
    account = Account(runner.proof)
    assert account.assumptions(account.results) == ["set diffConstants = true"]


def test_that_setting_comes_with_a_game_that_was_made_under_it():
    loaded = model(
        "set diffConstants = false. type T. const a, b: T. channel c. event e. query event(e) ==> false."
        "process in(c, ()); if a = b then event e"
    )
    plain = entry.apply(entry.start(loaded.game, None, loaded.settings), rules.Expand(), loaded.settings).proof
    bold = entry.apply(plain, rules.Simplify(), attrs.evolve(loaded.settings, diff_constants=True)).proof
    assert bold.current is not plain.current
    account = Account(entry.apply(plain.go_to(bold.current), rules.CheckSuccess(), loaded.settings).proof)
    assert account.results[0].proved
    assert account.assumptions(account.results) == ["set diffConstants = true"]


def test_one_guess_does_not_cover_a_whole_array():
    loaded = model("param N. event e. query event(e) ==> false. process foreach i <= N do O(x: bool) := event e")
    proof, x = entry.start(loaded.game), loaded.game.variables["x"]
    for cell in (x.term, make_var(x, ())):
        assert "must be a constant" in entry.apply(proof, rules.GuessValue(cell), loaded.settings).reason


def test_a_rule_is_a_value():
    rule = rules.InsertInstruction(3, "if x = y then")
    assert pickle.loads(pickle.dumps(rule)) == rule
    assert rules.Expand() != rules.MergeBranches()
