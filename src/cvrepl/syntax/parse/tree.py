"""The syntax tree: what the parser builds, before any name is resolved.

Every node is a tuple that starts with its span, so one function can rename a whole macro.
A control construct is the same class in a term and in a process; an omitted part is None.
"""

from __future__ import annotations

from fractions import Fraction
from typing import TypeAlias

from cvrepl.calculus.values import NamedTuple
from cvrepl.syntax.source import Span


class Ident(NamedTuple):
    span: Span
    name: str


class Word(NamedTuple):
    """An option, a number or a string: unlike an `Ident`, a macro never renames it."""

    span: Span
    name: str


class Binder(NamedTuple):
    """`x`, `x: T` or `x <= N`; `name` is None for `_`."""

    span: Span
    name: Ident | None
    type: Ident | None = None
    interval: bool = False


class Destructure(NamedTuple):
    """The pattern `function(args)`, or a tuple."""

    span: Span
    function: Ident | None
    args: tuple[Pattern, ...]


class Equals(NamedTuple):
    span: Span
    term: Tree


class Apply(NamedTuple):
    span: Span
    function: Ident
    args: tuple[Tree, ...]


class Cell(NamedTuple):
    span: Span
    variable: Ident
    args: tuple[Tree, ...]


class Tuple(NamedTuple):
    span: Span
    args: tuple[Tree, ...]


class Binary(NamedTuple):
    span: Span
    operator: str
    left: Tree
    right: Tree


class New(NamedTuple):
    span: Span
    binder: Binder
    body: Tree | None


class Let(NamedTuple):
    span: Span
    pattern: Pattern
    term: Tree
    body: Tree | None
    otherwise: Tree | None = None


class If(NamedTuple):
    span: Span
    condition: Tree
    body: Tree | None
    otherwise: Tree | None


class Diff(NamedTuple):
    span: Span
    body: Tree
    otherwise: Tree


class Bound(NamedTuple):
    """`variable = loop <= param`."""

    span: Span
    variable: Ident
    loop: Ident
    param: Ident


class Branch(NamedTuple):
    span: Span
    bounds: tuple[Bound, ...]
    defined: tuple[Ident | Cell, ...]
    condition: Tree | None
    body: Tree | None


class Unique(NamedTuple):
    """`[unique]`, or `[unique?event]` in a printed game."""

    span: Span
    event: Word | None


class Find(NamedTuple):
    span: Span
    unique: Unique | None
    branches: tuple[Branch, ...]
    otherwise: Tree | None


class Get(NamedTuple):
    span: Span
    unique: Unique | None
    table: Ident
    patterns: tuple[Pattern, ...]
    condition: Tree | None
    body: Tree | None
    otherwise: Tree | None


class Insert(NamedTuple):
    span: Span
    table: Ident
    args: tuple[Tree, ...]
    body: Tree | None


class Event(NamedTuple):
    span: Span
    event: Ident
    args: tuple[Tree, ...]
    body: Tree | None


class Abort(NamedTuple):
    span: Span
    event: Ident


class Happened(NamedTuple):
    """`event(e(args))` or `inj-event(e(args))`, in a query."""

    span: Span
    injective: bool
    event: Ident
    args: tuple[Tree, ...]


class Exists(NamedTuple):
    span: Span
    binders: tuple[Binder, ...]
    body: Tree


class Stop(NamedTuple):
    """`yield`, or `0` if `nil`."""

    span: Span
    nil: bool


class Return(NamedTuple):
    span: Span
    args: tuple[Tree, ...]
    rest: Tree | None = None


class Output(NamedTuple):
    span: Span
    channel: Ident | Cell
    message: Tree
    rest: Tree | None


class Input(NamedTuple):
    """`in(channel, pattern); body`, or the oracle `channel(...) := body` with a tuple pattern."""

    span: Span
    channel: Ident | Cell
    pattern: Pattern
    body: Tree | None


class Repl(NamedTuple):
    span: Span
    loop: Ident | None
    param: Ident
    body: Tree


class Run(NamedTuple):
    span: Span
    process: Ident
    args: tuple[Tree, ...]


class Operation(NamedTuple):
    """A construct of a probability formula, named by its keyword: `max`, `#`, `|`, `time let`..."""

    span: Span
    operator: str
    names: tuple[Ident, ...] = ()
    args: tuple[Tree, ...] = ()


class Number(NamedTuple):
    span: Span
    value: Fraction


Pattern: TypeAlias = Binder | Destructure | Equals
Tree: TypeAlias = (
    Ident | Apply | Cell | Tuple | Binary | New | Let | If | Diff | Find | Get | Insert | Event | Abort | Happened
    | Exists | Stop | Return | Output | Input | Repl | Run | Operation | Number | Word
)  # fmt: skip
Dimension: TypeAlias = tuple[int, int]
"""The exponents of time and of length."""


class Random(NamedTuple):
    span: Span
    binder: Binder
    options: tuple[Word, ...]


class Oracle(NamedTuple):
    span: Span
    name: Ident
    binders: tuple[Binder, ...]
    options: tuple[Word, ...]
    body: Tree


class Group(NamedTuple):
    span: Span
    loop: Ident | None
    param: Ident | None
    randoms: tuple[Random, ...]
    members: tuple[Group | Oracle, ...]
    options: tuple[Word, ...] = ()


class EquivName(NamedTuple):
    span: Span
    word: Word
    argument: Ident | None


class Equiv(NamedTuple):
    """`equiv`, or `query_equiv` if there is no `loss`."""

    span: Span
    name: EquivName | None
    left: tuple[Group, ...]
    loss: Tree | None
    options: tuple[Word, ...]
    right: tuple[Group, ...]


class SpecialTuple(NamedTuple):
    span: Span
    args: tuple[Ident | Word | SpecialTuple, ...]


class Special(NamedTuple):
    span: Span
    name: EquivName | None
    kind: Word
    arguments: SpecialTuple
    options: tuple[Word, ...]


class Symbols(NamedTuple):
    """`param`, `type`, `fun`, `const`, `table`, `event` or `channel`."""

    span: Span
    keyword: str
    names: tuple[Ident, ...]
    arguments: tuple[Ident, ...] = ()
    result: Ident | None = None
    options: tuple[Word, ...] = ()


class Alias(NamedTuple):
    span: Span
    name: Ident
    original: Ident


class Proba(NamedTuple):
    span: Span
    name: Ident
    dimensions: tuple[Dimension, ...] | None
    options: tuple[Word, ...]


class LetProba(NamedTuple):
    span: Span
    name: Ident
    parameters: tuple[tuple[Ident, Dimension], ...]
    body: Tree


class Definition(NamedTuple):
    """`letfun`, or `let` if it defines a `process`."""

    span: Span
    process: bool
    name: Ident
    binders: tuple[Binder, ...]
    body: Tree


class Setting(NamedTuple):
    span: Span
    name: Word
    value: Word


class Equation(NamedTuple):
    span: Span
    binders: tuple[Binder, ...]
    statement: Tree
    condition: Tree | None
    following: tuple[Equation, ...] = ()  # the others of the same declaration


class Builtin(NamedTuple):
    span: Span
    theory: Word
    functions: tuple[Ident, ...]


class Collision(NamedTuple):
    span: Span
    randoms: tuple[Random, ...]
    options: tuple[Word, ...]
    binders: tuple[Binder, ...]
    left: Tree
    loss: Tree
    right: Tree
    condition: Tree | None


class Secret(NamedTuple):
    span: Span
    variable: Ident
    public: tuple[Ident, ...]
    options: tuple[Word, ...]


class Correspondence(NamedTuple):
    span: Span
    binders: tuple[Binder, ...]
    body: Tree
    public: tuple[Ident, ...]


class Queries(NamedTuple):
    span: Span
    name: Word | None
    binders: tuple[Binder, ...]
    queries: tuple[Secret | Correspondence, ...]


class Proof(NamedTuple):
    span: Span
    commands: tuple[Word, ...]


class Implementation(NamedTuple):
    """`implementation`: each symbol with the keyword before it."""

    span: Span
    symbols: tuple[tuple[str, Ident], ...]


class Macro(NamedTuple):
    span: Span
    name: Word
    parameters: tuple[Ident, ...]
    body: tuple[Declaration, ...]


class UnreadMacro(NamedTuple):
    """A `def` of a library, which is parsed only if it is expanded."""

    span: Span
    name: str


class Expand(NamedTuple):
    span: Span
    name: Word
    args: tuple[Ident, ...]


class Import(NamedTuple):
    """`import file with ours = theirs, ...`."""

    span: Span
    file: Word
    pairs: tuple[tuple[Ident, Ident], ...]


Declaration: TypeAlias = (
    Symbols | Proba | LetProba | Definition | Setting | Equation | Builtin | Collision | Equiv | Special | Queries
    | Proof | Implementation | Macro | UnreadMacro | Expand | Alias | Import
)  # fmt: skip


class Main(NamedTuple):
    """`process first`, or `equivalence first second public_vars public`."""

    span: Span
    first: Tree
    second: Tree | None = None
    public: tuple[Ident, ...] = ()


class CollisionSide(NamedTuple):
    """A collision as a special equivalence or `move array` takes it."""

    span: Span
    oracle: Word | None
    before: tuple[Random, ...]
    binders: tuple[Binder, ...]
    after: tuple[Random, ...]
    term: Tree
