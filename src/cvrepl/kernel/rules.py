"""All that a proof can be made of. A rule is a value: one trusted transformation, and its arguments.

`entry.apply` runs these and no others. A transformation that the clean-up does not need is imported on first use.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, TypeAlias

from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import Query
from cvrepl.calculus.settings import NO_COLL_ELIM, CollElim, Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import Index, Var, Variable
from cvrepl.calculus.values import frozen
from cvrepl.kernel import equivalences
from cvrepl.transforms import simplify
from cvrepl.transforms.guess.step import Guess
from cvrepl.transforms.merge.branches import merge_branches
from cvrepl.transforms.syntactic import expand, move, remove_assign

if TYPE_CHECKING:
    from cvrepl.transforms.crypto.mapping import Mapping
    from cvrepl.transforms.hybrid.step import Premise

Made: TypeAlias = Step | list[Step] | Guess | Refusal


class Rule:
    """`command` is the command that a user knows the rule by."""

    __slots__ = ()
    command: ClassVar[str]


class Transformation(Rule):
    """A rule that makes games from the current one (§5)."""

    __slots__ = ()

    def run(self, game: Game, settings: Settings) -> Made:
        raise TypeError("not a rule of the kernel")


@frozen
class CheckSuccess(Rule):
    """Settle the queries that hold in the current game (§4)."""

    command = "success"


@frozen
class Focus(Rule):
    """Go on with these queries only."""

    command = "focus"
    queries: tuple[Query, ...]


@frozen
class Hybrid(Rule):
    """Both sides go on with one copy of the first one's replication `index`, at its bound times the loss."""

    command = "hybrid"
    index: Index
    induction: bool = False

    def run(self, left: Game, right: Game) -> Premise | Refusal:
        from cvrepl.transforms.hybrid.step import hybrid

        return hybrid(left, right, self.index, induction=self.induction)


@frozen
class ExpandTables(Transformation):
    command = "expand_tables"

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.expand_tables import expand_tables
        from cvrepl.transforms.syntactic.prove_unique import prove_unique

        first = expand_tables(game, settings)
        return first.then(prove_unique(first.game, settings), "expand get, insert and prove unique annotations")


@frozen
class Expand(Transformation):
    command = "expand"

    def run(self, game: Game, settings: Settings) -> Made:
        return expand.expand(game, settings)


@frozen
class RemoveAssign(Transformation):
    command = "remove_assign"
    mode: remove_assign.Mode
    rename_randoms: bool = False

    def run(self, game: Game, settings: Settings) -> Made:
        return remove_assign.remove_assign(game, settings, self.mode, rename_randoms=self.rename_randoms)


@frozen
class UseVariable(Transformation):
    command = "use_variable"
    variables: tuple[Variable, ...]

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.use_variable import use_variable

        return use_variable(game, settings, self.variables)


@frozen
class RestoreNames(Transformation):
    """Only `success` asks for it, when two games may differ in nothing else."""

    command = "success"

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.restore_names import restore_names

        return restore_names(game)


@frozen
class SARename(Transformation):
    """Without a variable, each random one that has no array access."""

    command = "SArename"
    variable: Variable | None = None

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.sa_rename import sa_rename, sa_rename_random

        return sa_rename_random(game, settings) if self.variable is None else sa_rename(game, settings, self.variable)


@frozen
class Move(Transformation):
    command = "move"
    mode: move.Mode

    def run(self, game: Game, settings: Settings) -> Made:
        return move.move(game, settings, self.mode)


@frozen
class MoveUp(Transformation):
    command = "move up"
    variables: tuple[Variable, ...]
    occurrence: int

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.move_up import move_up

        return move_up(game, settings, self.variables, self.occurrence)


@frozen
class MoveIfFun(Transformation):
    """Up to occurrences and functions, or through a number of functions."""

    command = "move_if_fun"
    to: tuple[int | Function, ...] | int

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.move_if_fun import move_if_fun, move_if_fun_level

        to = self.to
        return move_if_fun_level(game, settings, to) if isinstance(to, int) else move_if_fun(game, settings, to)


@frozen
class IfFunToTerm(Transformation):
    command = "move_if_fun"
    occurrences: tuple[int, ...] = ()

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.move_if_fun import if_fun_to_term

        return if_fun_to_term(game, settings, self.occurrences)


@frozen
class InsertEvent(Transformation):
    command = "insert_event"
    name: str
    occurrence: int

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.insert_event import insert_event

        return insert_event(game, settings, self.name, self.occurrence)


@frozen
class InsertInstruction(Transformation):
    command = "insert"
    occurrence: int
    text: str

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.insert import insert

        return insert(game, settings, self.occurrence, self.text)


@frozen
class Replace(Transformation):
    """With `assume` nothing is checked, and no query is proved through the step."""

    command = "replace"
    occurrence: int
    text: str
    assume: bool = False

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.syntactic.replace import replace

        return replace(game, settings, self.occurrence, self.text, assume=self.assume)


@frozen
class MergeBranches(Transformation):
    command = "merge_branches"

    def run(self, game: Game, settings: Settings) -> Made:
        return merge_branches(game, settings)


@frozen
class MergeArrays(Transformation):
    command = "merge_arrays"
    groups: tuple[tuple[Variable, ...], ...]
    branch_variables: bool = True

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.merge.arrays import merge_arrays

        return merge_arrays(game, settings, self.groups, branch_variables=self.branch_variables)


@frozen
class GuessSession(Transformation):
    command = "guess"
    occurrence: int
    above: bool = False

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.criteria.guess_session import guess_session

        return guess_session(game, settings, self.occurrence, self.above)


@frozen
class GuessValue(Transformation):
    command = "guess"
    cell: Var
    no_test: bool = False

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.guess.value import guess_value

        return guess_value(game, settings, self.cell, self.no_test)


@frozen
class GuessBranch(Transformation):
    command = "guess_branch"
    occurrence: int
    no_test: bool = False

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.guess.branch import guess_branch

        return guess_branch(game, settings, self.occurrence, self.no_test)


@frozen
class GlobalDepAnal(Transformation):
    command = "global_dep_anal"
    variable: Variable
    coll_elim: CollElim = NO_COLL_ELIM

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.simplify.global_analysis import global_dep_anal

        return global_dep_anal(game, settings, self.variable, self.coll_elim)


@frozen
class Simplify(Transformation):
    command = "simplify"
    coll_elim: CollElim = NO_COLL_ELIM

    def run(self, game: Game, settings: Settings) -> Made:
        return simplify.simplify_steps(game, settings, self.coll_elim)


@frozen
class SimplifyNonExpanded(Transformation):
    command = "simplify"

    def run(self, game: Game, settings: Settings) -> Made:
        return simplify.simplify_nonexpanded(game, settings)


@frozen
class SuccessSimplify(Transformation):
    """Remove the code that cannot run when a query is broken, and simplify what is left."""

    command = "success simplify"
    coll_elim: CollElim = NO_COLL_ELIM

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.criteria.success_simplify import success_simplify

        removal = success_simplify(game, settings)
        if isinstance(removal, Refusal):
            return removal
        title = "simplify eliminating code unreachable when queries fail"
        first, *others = simplify.simplify_steps(removal.game, settings, self.coll_elim) or [Step(removal.game, title)]
        return [removal.then(first, title), *others]


@frozen
class Crypto(Transformation):
    """`generated` vouches for an equivalence that the model does not declare as it is.

    The rest only words the step: what the user asked for, and the occurrences among it that are not mapped.
    """

    command = "crypto"
    mapping: Mapping
    generated: equivalences.GeneratedEquivalence | None = None
    asked: str = ""
    unmapped: tuple[int, ...] = ()

    def run(self, game: Game, settings: Settings) -> Made:
        from cvrepl.transforms.crypto.assumption import assumption_of
        from cvrepl.transforms.crypto.step import crypto

        equivalence = self.mapping.equivalence
        if not equivalences.is_accepted(equivalence, self.generated, game):
            return equivalences.undeclared(equivalence)
        if self.mapping.assumption is not assumption_of(equivalence):
            return Refusal("the mapping is over other oracles than those of its equivalence")
        return crypto(game, settings, self.mapping, self.asked, self.unmapped)


RULES: frozenset[type] = frozenset(
    kind for kind in list(globals().values()) if isinstance(kind, type) and issubclass(kind, Rule)
) - {Rule, Transformation}
"""The classes of this page. One that is defined anywhere else is not a rule, whatever it derives from."""
