"""What a model assumes of its functions: equations, collisions and equivalences (§3.1, §5.2)."""

from __future__ import annotations

from typing import TypeAlias

import attrs

from cvrepl.calculus.probability import Poly
from cvrepl.calculus.symbols import Channel, Function
from cvrepl.calculus.terms import TRUE, Index, Term, Variable
from cvrepl.calculus.values import frozen


@frozen(eq=False)
class Equation:
    """`equation forall variables; statement if condition`, as written."""

    variables: tuple[Variable, ...]
    statement: Term
    condition: Term = TRUE


@frozen
class Independent:
    """`variable independent-of random`."""

    variable: Variable
    random: Variable


@frozen
class AllIndependent:
    parts: tuple[Independence, ...] = ()


@frozen
class AnyIndependent:
    parts: tuple[Independence, ...]


Independence: TypeAlias = Independent | AllIndependent | AnyIndependent


@frozen(eq=False)
class Collision:
    """`collision new randoms; forall variables; return(left) <=(loss)=> return(right) if ...`.

    `fresh_key` marks a statement that a fresh key differs from any other value, where the library of CryptoVerif 2.06
    says only that two honest keys differ: it reads its probability in a stronger sense.
    """

    randoms: tuple[Variable, ...]
    variables: tuple[Variable, ...]
    left: Term
    loss: Poly
    right: Term
    condition: Term = TRUE
    independence: Independence = AllIndependent()
    randoms_may_be_equal: bool = False
    fresh_key: bool = False


@frozen(eq=False)
class Oracle:
    """`name(arguments) [priority] [useful_change] := body`; a `return(M)` in `body` is just `M`."""

    name: Channel
    arguments: tuple[Variable, ...]
    body: Term
    priority: int = 0
    useful_change: bool = False


@frozen(eq=False)
class Group:
    """`foreach index do new randoms; (members)`. Only the root of a side may have no index."""

    index: Index | None
    randoms: tuple[Variable, ...]
    members: tuple[Group | Oracle, ...]
    unchanged: tuple[Variable, ...] = ()  # the randoms marked [unchanged], on the right
    all: bool = False  # the mode of an outermost group on the left: [all], else [exist]


@attrs.frozen(eq=False, slots=False)
class Equivalence:
    """`equiv(name) left <=(loss)=> right`, as written.

    The sides have the same shape and share their indices and oracle names, but no variable.
    `name` is as a script writes it, `ind_cpa(enc)`, or empty.
    """

    name: str
    left: tuple[Group, ...]
    loss: Poly
    right: tuple[Group, ...]
    priority: int = 0
    manual: bool = False
    computational: bool = False


@frozen
class Identifier:
    """An identifier given to a special equivalence, and the global symbol that it names, if any.

    For a `proba`, `dimensions` has the powers of time and length of each argument, as far as they are known.
    """

    name: str
    symbol: object = None
    dimensions: tuple[tuple[int, int] | None, ...] | None = None


SpecialArgument: TypeAlias = "str | Identifier | tuple[SpecialArgument, ...]"


@frozen(eq=False)
class SpecialEquivalence:
    """`equiv(name) special kind(arguments)`: an equivalence that is generated when it is used."""

    name: str
    kind: str
    arguments: tuple[SpecialArgument, ...]
    priority: int = 0
    manual: bool = False


@frozen(eq=False)
class Declarations:
    """All that a model declares, in order. `symbols` maps each global name to its symbol."""

    oracles: bool  # the front end: oracles, else channels
    symbols: dict[str, object] = attrs.Factory(dict)
    theories: tuple[Function, ...] = ()  # the products that have a built-in theory
    equations: tuple[Equation, ...] = ()
    collisions: tuple[Collision, ...] = ()
    equivalences: tuple[Equivalence | SpecialEquivalence, ...] = ()
    first_edition: bool = False  # `expand` and `simplify` must give the games of version 0.1, for its scripts and logs
