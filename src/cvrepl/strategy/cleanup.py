"""The clean-up between two cryptographic steps, and the following of advice.

Scripts name the variables that these steps generate, so their order is interface.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

from cvrepl.calculus.settings import NO_COLL_ELIM, CollElim, Settings
from cvrepl.calculus.steps import Advice
from cvrepl.calculus.terms import Variable
from cvrepl.kernel import rules
from cvrepl.strategy.reuse import reuse
from cvrepl.strategy.runner import Applied, Note, Runner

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
        f"{advice.command}{' binder' * (advice.command in ('remove_assign', 'move'))} {_listed(advice.groups)}"
        for advice in plan
    ]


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
        elif advice.command == "reuse":
            for variable in advice.variables:
                reuse(runner, variable)
        elif advice.command == "SArename":
            for variable in advice.variables:
                rename(runner, variable)
        elif advice.command == "global_dep_anal":
            for variable in advice.variables:
                analyse_dependencies(runner, variable)
        elif all(variable in runner.game.definitions for variable in advice.variables):
            merge_variables(runner, advice.groups, branch_variables=False)
    return runner.here is not before


def separate_reused(runner: Runner, followed: Sequence[Advice]) -> None:
    """After `crypto`, a reused result has a definition for each case of the right side: show each where it is read."""
    reused = [variable for advice in followed if advice.command == "reuse" for variable in advice.variables]
    if reused:
        tidy(runner)
    for variable in reused:
        if runner.game.has_array_access(variable) and len(runner.game.definitions.get(variable, ())) > 1:
            rename(runner, variable)


def _still_defined(runner: Runner, variables: Variables) -> Variables:
    return tuple(part for one in variables for part in runner.descendants(one) if part in runner.game.definitions)


def remove_assignments(runner: Runner, mode: Literal["useless", "findcond"] | Variables) -> Applied:
    def once() -> Applied:
        chosen = mode if isinstance(mode, str) else _still_defined(runner, mode)
        if not chosen:
            return Applied()
        return runner.apply(rules.RemoveAssign(chosen))

    return advised(runner, once)


def _usual_assignments(settings: Settings) -> Literal["useless", "findcond"]:
    return "findcond" if settings.auto_remove_assign_find_cond else "useless"


def _remove_and_rename(runner: Runner) -> Applied:
    return runner.apply(rules.RemoveAssign(_usual_assignments(runner.settings), runner.settings.auto_s_a_rename))


def move_down(
    runner: Runner, mode: Literal["all", "noarrayref", "random", "random_noarrayref", "assign"] | Variables
) -> Applied:
    return runner.apply(rules.Move(mode))


def _simplification_passes(runner: Runner, coll_elim: CollElim = NO_COLL_ELIM) -> Applied:
    """The advice that was found last is followed first."""
    result = runner.apply(rules.Simplify(coll_elim))
    return result._replace(advice=result.advice[::-1])


def simplify_game(runner: Runner, coll_elim: CollElim = NO_COLL_ELIM) -> Applied:
    return advised(runner, lambda: _simplification_passes(runner, coll_elim))


def rename(runner: Runner, variable: Variable) -> Applied:
    """`SArename`, and the simplification that goes with it."""

    def once() -> Applied:
        if variable not in runner.game.definitions:
            return Applied()
        result = runner.apply(rules.SARename(variable), variable.name)
        if not result.changed or not runner.settings.simplify_after_s_a_rename:
            return result
        advice = result.advice + _remove_and_rename(runner).advice + _simplification_passes(runner).advice
        return Applied(True, advice)

    return advised(runner, once)


def analyse_dependencies(runner: Runner, variable: Variable, coll_elim: CollElim = NO_COLL_ELIM) -> Applied:
    def once() -> Applied:
        parts = _still_defined(runner, (variable,))
        results = [runner.apply(rules.GlobalDepAnal(part, coll_elim), part.name) for part in parts]
        changed = any(result.changed for result in results)
        refusal = None if changed else next((result.refusal for result in results), None)
        return Applied(changed, tuple(advice for result in results for advice in result.advice), refusal)

    return advised(runner, once)


def merge_variables(runner: Runner, groups: tuple[Variables, ...], *, branch_variables: bool = True) -> Applied:
    return runner.apply(rules.MergeArrays(groups, branch_variables), _listed(groups))


def merge(runner: Runner) -> Applied:
    def once() -> Applied:
        return runner.apply(rules.MergeBranches())

    return advised(runner, once) if runner.settings.auto_merge_arrays else once()


def expand_terms(runner: Runner) -> Applied:
    return Applied() if runner.game.expanded else runner.apply(rules.Expand())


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
    runner.apply(rules.SimplifyNonExpanded())
    expand_if_automatic(runner)
    all_simplify(runner)


def simplify_for_success(runner: Runner, coll_elim: CollElim = NO_COLL_ELIM) -> Applied:
    """Remove the code that cannot run when a query is broken, and simplify what is left."""
    result = runner.apply(rules.SuccessSimplify(coll_elim))
    if runner.settings.auto_advice and follow(runner, result.advice[::-1]):
        simplify_game(runner)
    return result


def prepare(runner: Runner) -> None:
    """The clean-up of a game as the model gives it."""
    runner.apply(rules.ExpandTables())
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
