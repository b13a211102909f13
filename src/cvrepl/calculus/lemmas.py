"""An equivalence that another model is to prove."""

from __future__ import annotations

from cvrepl.calculus.assumptions import Collision, Declarations, Equation, Equivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.translation import Translation
from cvrepl.calculus.values import frozen


@frozen(eq=False)
class LemmaSource:
    """The model `file`: its initial `games`, and the `statement` that they stand for, in its own symbols."""

    file: str
    games: tuple[Game, ...]
    statement: Equivalence


@frozen(eq=False, kw_only=True)
class Lemma(Equivalence):
    """The statement of `source`, after each of `translations`: one for each `import` on the way here.

    A model is read with a `flaw` and no loss in each of its lemmas. Only the kernel takes the flaw away, when a
    proof starts; the loss is then the bound that was proved, from the assumptions `rests_on`.
    """

    source: LemmaSource
    translations: tuple[Translation, ...] = ()
    flaw: str | None = "its proof has not been checked"
    rests_on: tuple[Equivalence | Collision | Equation, ...] = ()


def lemmas(declarations: Declarations) -> list[Lemma]:
    return [one for one in declarations.equivalences if isinstance(one, Lemma)]
