"""The clean-up between two cryptographic steps, and the following of advice.

Scripts name the variables that these steps generate, so their order is interface.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

from cvrepl.calculus.game import Game
from cvrepl.calculus.settings import NO_COLL_ELIM, CollElim, Settings
from cvrepl.calculus.steps import Advice, Refusal, Step
from cvrepl.calculus.terms import Variable
from cvrepl.strategy.runner import Applied, Note, Runner
from cvrepl.transforms import simplify
from cvrepl.transforms.merge.branches import merge_branches
from cvrepl.transforms.syntactic import expand, move, remove_assign

Variables = tuple[Variable, ...]


def advised(runner: Runner, action: Callable[[], Applied]) -> Applied:
    """Run `action`; as long as its advice changes the game, follow the advice and run it again."""
    result = action()
    changed = result.changed
    while result.advice:
        if not runner.settings.auto_advice:
            runner.tell(Note("Advice: " + "; ".join(advice_commands(result.advice))))
            break
        if not follow(runner, result.advice):
            break
        changed = True
        result = action()
    return Applied(changed, refusal=result.refusal)


def advice_commands(plan: Sequence[Advice]) -> list[str]:
    """`plan`, as the commands that a user would type."""
    return [
        f"{advice.command}{' binder' * (advice.command in ('remove_assign', 'move'))} {_listed(_groups(advice))}"
        for advice in plan
    ]


def _groups(advice: Advice) -> tuple[Variables, ...]:
    if advice.command != "merge_arrays":
        return (advice.variables,)
    from cvrepl.transforms.merge.arrays import advised_groups

    return advised_groups(advice)


def _listed(groups: tuple[Variables, ...]) -> str:
    return ", ".join(" ".join(variable.name for variable in group) for group in groups)


def follow(runner: Runner, plan: Sequence[Advice]) -> bool:
    """Apply each advice of `plan`, and say whether the game changed."""
    before = runner.here
    for advice in plan:
        if advice.command == "remove_assign":
            remove_assignments(runner, advice.variables)
        elif advice.command == "move":
            move_down(runner, advice.variables)
        elif advice.command == "SArename":
            for variable in advice.variables:
                rename(runner, variable)
        elif advice.command == "global_dep_anal":
            for variable in advice.variables:
                analyse_dependencies(runner, variable)
        elif all(variable in runner.game.definitions for variable in advice.variables):
            merge_variables(runner, _groups(advice), branch_variables=False)
    return runner.here is not before


def _still_defined(runner: Runner, variables: Variables) -> Variables:
    return tuple(part for one in variables for part in runner.descendants(one) if part in runner.game.definitions)


def remove_assignments(runner: Runner, mode: Literal["useless", "findcond"] | Variables) -> Applied:
    def once() -> Applied:
        chosen = mode if isinstance(mode, str) else _still_defined(runner, mode)
        if not chosen:
            return Applied()
        return runner.apply("remove_assign", lambda game, settings: remove_assign.remove_assign(game, settings, chosen))

    return advised(runner, once)


def _usual_assignments(settings: Settings) -> Literal["useless", "findcond"]:
    return "findcond" if settings.auto_remove_assign_find_cond else "useless"


def _remove_and_rename(runner: Runner) -> Applied:
    mode, renames = _usual_assignments(runner.settings), runner.settings.auto_s_a_rename
    return runner.apply(
        "remove_assign",
        lambda game, settings: remove_assign.remove_assign(game, settings, mode, rename_randoms=renames),
    )


def move_down(
    runner: Runner, mode: Literal["all", "noarrayref", "random", "random_noarrayref", "assign"] | Variables
) -> Applied:
    return runner.apply("move", lambda game, settings: move.move(game, settings, mode))


def _simplification_passes(runner: Runner, coll_elim: CollElim = NO_COLL_ELIM) -> Applied:
    """The advice that was found last is followed first."""
    result = runner.apply("simplify", lambda game, settings: simplify.simplify_steps(game, settings, coll_elim))
    return result._replace(advice=result.advice[::-1])


def simplify_game(runner: Runner, coll_elim: CollElim = NO_COLL_ELIM) -> Applied:
    return advised(runner, lambda: _simplification_passes(runner, coll_elim))


def rename(runner: Runner, variable: Variable) -> Applied:
    """`SArename`, and the simplification that goes with it."""
    from cvrepl.transforms.syntactic.sa_rename import sa_rename

    def once() -> Applied:
        if variable not in runner.game.definitions:
            return Applied()
        result = runner.apply("SArename", lambda game, settings: sa_rename(game, settings, variable), variable.name)
        if not result.changed or not runner.settings.simplify_after_s_a_rename:
            return result
        advice = result.advice + _remove_and_rename(runner).advice + _simplification_passes(runner).advice
        return Applied(True, advice)

    return advised(runner, once)


def analyse_dependencies(runner: Runner, variable: Variable, coll_elim: CollElim = NO_COLL_ELIM) -> Applied:
    from cvrepl.transforms.simplify.global_analysis import global_dep_anal

    def on(part: Variable) -> Applied:
        return runner.apply(
            "global_dep_anal", lambda game, settings: global_dep_anal(game, settings, part, coll_elim), part.name
        )

    def once() -> Applied:
        results = [on(part) for part in _still_defined(runner, (variable,))]
        changed = any(result.changed for result in results)
        refusal = None if changed else next((result.refusal for result in results), None)
        return Applied(changed, tuple(advice for result in results for advice in result.advice), refusal)

    return advised(runner, once)


def merge_variables(runner: Runner, groups: tuple[Variables, ...], *, branch_variables: bool = True) -> Applied:
    from cvrepl.transforms.merge.arrays import merge_arrays

    return runner.apply(
        "merge_arrays",
        lambda game, settings: merge_arrays(game, settings, groups, branch_variables=branch_variables),
        _listed(groups),
    )


def merge(runner: Runner) -> Applied:
    def once() -> Applied:
        return runner.apply("merge_branches", merge_branches)

    return advised(runner, once) if runner.settings.auto_merge_arrays else once()


def expand_terms(runner: Runner) -> Applied:
    return Applied() if runner.game.expanded else runner.apply("expand", expand.expand)


def expand_if_automatic(runner: Runner) -> None:
    if runner.settings.auto_expand:
        expand_terms(runner)


def all_simplify(runner: Runner) -> None:
    settings = runner.settings
    remove_assignments(runner, _usual_assignments(settings))
    simplify_game(runner)
    if settings.auto_move:
        move_down(runner, "all")
    advised(runner, lambda: _remove_and_rename(runner))
    if settings.auto_merge_branches:
        merge(runner)


def tidy(runner: Runner) -> None:
    """What follows each cryptographic step."""
    runner.apply("simplify", simplify.simplify_nonexpanded)
    expand_if_automatic(runner)
    all_simplify(runner)


def _as_one(first: Step, second: Step, title: str) -> Step:
    """Two consecutive steps that count as one game."""
    loss, details, uses = first.loss + second.loss, first.details + second.details, first.uses + second.uses
    return Step(second.game, title, loss, details, uses, first.advice + second.advice)


def simplify_for_success(runner: Runner) -> Applied:
    """Remove the code that cannot run when a query is broken, and simplify what is left."""
    from cvrepl.criteria.success_simplify import success_simplify

    def steps(game: Game, settings: Settings) -> list[Step] | Refusal:
        removal = success_simplify(game, settings)
        if isinstance(removal, Refusal):
            return removal
        title = "simplify eliminating code unreachable when queries fail"
        first, *others = simplify.simplify_steps(removal.game, settings) or [Step(removal.game, title)]
        return [_as_one(removal, first, title), *others]

    result = runner.apply("success simplify", steps)
    if runner.settings.auto_advice and follow(runner, result.advice[::-1]):
        simplify_game(runner)
    return result


def _remove_tables_and_prove_unique(game: Game, settings: Settings) -> Step:
    from cvrepl.transforms.syntactic.expand_tables import expand_tables
    from cvrepl.transforms.syntactic.prove_unique import prove_unique

    first = expand_tables(game, settings)
    return _as_one(first, prove_unique(first.game, settings), "expand get, insert and prove unique annotations")


def prepare(runner: Runner) -> None:
    """The clean-up of a game as the model gives it."""
    runner.apply("expand_tables", _remove_tables_and_prove_unique)
    tidy(runner)


def begin(runner: Runner) -> None:
    """The initial clean-up; in an equivalence, of the second game and then of the first."""
    first, second = runner.here, runner.proof.other
    if second is not None:
        runner.go_to(second)
        prepare(runner)
        if len(runner.game.queries) > 1:  # its `[unique]` annotations
            runner.check()
        runner.go_to(first)
    prepare(runner)
