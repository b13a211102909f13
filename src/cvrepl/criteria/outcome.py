"""What `success` finds for each query."""

from __future__ import annotations

from cvrepl.calculus.assumptions import Collision, Equation, Equivalence
from cvrepl.calculus.coincidences import Coincidence
from cvrepl.calculus.details import Reason
from cvrepl.calculus.probability import ZERO, Poly
from cvrepl.calculus.queries import Query
from cvrepl.calculus.steps import Advice
from cvrepl.calculus.values import frozen


@frozen(eq=False)
class Proved:
    """`query` holds in the game, up to `loss`.

    For indistinguishability, `shared` pairs each open event of the other side with the open
    event of this side that stands at the same places: the pair needs one bound, not two.
    `allowed` are the open events, of either side, that the statement itself gives up to (§2.7.6).
    """

    query: Query
    loss: Poly = ZERO
    uses: tuple[Equivalence | Collision | Equation, ...] = ()
    shared: tuple[tuple[Query, Query], ...] = ()
    allowed: tuple[Query, ...] = ()
    coincidences: tuple[Coincidence, ...] = ()  # their prices are parts of `loss`


@frozen(eq=False)
class Failure:
    """Why `query` is not proved, where, and what might help."""

    query: Query
    reason: Reason
    occurrence: int | None = None
    advice: tuple[Advice, ...] = ()


@frozen(eq=False)
class Success:
    """A query that is not proved has one failure or more."""

    proved: tuple[Proved, ...] = ()
    failures: tuple[Failure, ...] = ()

    @property
    def advice(self) -> tuple[Advice, ...]:
        return tuple(dict.fromkeys(advice for failure in self.failures for advice in failure.advice))
