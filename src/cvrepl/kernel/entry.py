"""The kernel's one entry. It runs each transformation itself, so no caller can hand it a game, a loss or a verdict."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from cvrepl.calculus.game import Game
from cvrepl.calculus.lemmas import lemmas
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Advice, Refusal
from cvrepl.calculus.terms import Variable
from cvrepl.criteria.outcome import Success
from cvrepl.kernel import growth
from cvrepl.kernel.paid import draws_kept
from cvrepl.kernel.rules import RULES, Crypto, ExpandTables, Focus, Hybrid, Rule, Transformation
from cvrepl.kernel.tree import Proof
from cvrepl.transforms.guess.step import Guess
from cvrepl.transforms.syntactic.linear_tables import has_linear_table

_DEFAULTS = Settings()
_NO_VERDICTS = Success()


class Longer(NamedTuple):
    """The proof after a rule, and what the rule has to tell. Its cursor has not moved if there was nothing to do."""

    proof: Proof
    title: str
    advice: tuple[Advice, ...] = ()
    copies: tuple[tuple[Variable, tuple[Variable, ...]], ...] = ()
    verdicts: Success = _NO_VERDICTS


def start(game: Game, other: Game | None = None, settings: Settings = _DEFAULTS, proofs: Iterable[Proof] = ()) -> Proof:
    """The empty proof of a model: its game, the other side if it is an equivalence, and its own settings.

    Each lemma that it imports counts as proved only if `proofs` has a finished proof of that lemma's model.
    """
    games = [game] if other is None else [game, other]
    model = tuple(games)
    if lemmas(game.declarations):
        from cvrepl.kernel.lemmas import with_lemmas

        games = with_lemmas(games, settings, proofs)
    return growth.plant(games, model, settings)


def apply(proof: Proof, rule: Rule, settings: Settings) -> Longer | Refusal:
    """Run `rule` on the current game of `proof`."""
    if type(proof) is not Proof or type(rule) not in RULES:
        raise TypeError(f"the kernel takes a proof and one of its own rules, not a {type(rule).__name__}")
    proof = growth.supposing(proof, settings)
    if isinstance(rule, Crypto) and rule.generated is not None:
        proof = growth.supposing(proof, rule.generated.settings)
    if isinstance(rule, Focus):
        return Longer(growth.focus(proof, rule), rule.command)
    if isinstance(rule, Hybrid):
        return _hybrid(proof, rule)
    if not isinstance(rule, Transformation):
        verdicts = growth.verdicts(proof, settings)
        return Longer(growth.record(proof, verdicts), rule.command, verdicts=verdicts)
    if not isinstance(rule, ExpandTables) and has_linear_table(proof.game):
        return Refusal("the game still has a [linear] table, which only `induction` and `expand_tables` know")
    made = rule.run(proof.game, settings)
    if isinstance(made, Refusal):
        return made
    if isinstance(made, Guess):
        return Longer(growth.split(proof, made, rule), made.title)
    steps = made if isinstance(made, list) else [made]
    for step in steps:
        proof = growth.extend(proof, step, rule, draws_kept(rule, proof.game, step, settings))
    advice = tuple(dict.fromkeys(advice for step in steps for advice in step.advice))
    copies = tuple(pair for step in steps for pair in step.copies)
    return Longer(proof, steps[-1].title if steps else rule.command, advice, copies)


def _hybrid(proof: Proof, rule: Hybrid) -> Longer | Refusal:
    sides = growth.both_sides(proof)
    if sides is None:
        return Refusal("it takes the two sides of an equivalence, after the same hybrid arguments")
    made = rule.run(proof.game_at(sides[0]), proof.game_at(sides[1]))
    return made if isinstance(made, Refusal) else Longer(growth.pair(proof, sides, made, rule), made.title)
