"""The syntactic transformations (§5.1)."""

from __future__ import annotations

from typing import Literal

from cvrepl.calculus.symbols import Function
from cvrepl.kernel import rules
from cvrepl.session.arguments import (
    COLL_ELIM,
    NUMBER,
    OCCURRENCE,
    VARIABLE,
    VARIABLES,
    CollElimText,
    either,
    keyword,
    many,
    name,
    one_of,
    optional,
    string,
)
from cvrepl.session.call import CommandCall
from cvrepl.session.designators import Designator
from cvrepl.session.registry import command
from cvrepl.session.tokens import Meaning, Token
from cvrepl.strategy import cleanup
from cvrepl.strategy.reuse import reuse

GROUP = "Transforming"


@command("simplify", COLL_ELIM, group=GROUP, see="5.1.21", example="simplify coll_elim(variables: coin)")
def _simplify(call: CommandCall, coll_elim: CollElimText) -> None:
    """Simplify the game with the facts that hold at each point, and eliminate unlikely collisions.

    `coll_elim` also eliminates collisions on these data although their type is not large.
    """
    call.prefer(cleanup.simplify_game(call.runner, call.coll_elim(coll_elim)))


@command("all_simplify", group=GROUP, see="5.1.22", example="all_simplify")
def _all_simplify(call: CommandCall) -> None:
    """Run `remove_assign findcond`, `simplify`, `move all`, `SArename random` and `merge_branches`.

    All but `simplify` are subject to their `auto...` setting.
    """
    cleanup.all_simplify(call.runner)


@command("expand", group=GROUP, see="5.1.3", example="set autoExpand = false; move_if_fun to_term; expand")
def _expand(call: CommandCall) -> None:
    """Turn the `if`, `let`, `find`, `new` and event terms into processes."""
    call.prefer(cleanup.expand_terms(call.runner))


@command("remove_assign", one_of("useless", "findcond"), group=GROUP, see="5.1.5", example="remove_assign useless")
def _remove_assign(call: CommandCall, mode: Literal["useless", "findcond"]) -> None:
    """Remove the assignments that are unused or only copy a variable; `findcond` adds those in `find` conditions."""
    call.prefer(cleanup.remove_assignments(call.runner, mode))


@command("remove_assign binder", VARIABLES, group=GROUP, see="5.1.5", example="remove_assign binder image")
def _remove_assign_binder(call: CommandCall, written: list[Token]) -> None:
    """Replace these variables with their values."""
    call.prefer(cleanup.remove_assignments(call.runner, call.variables(written)))


@command(
    "use_variable",
    VARIABLES,
    group=GROUP,
    see="5.1.6",
    example='insert after "Oecho(" "let again = g(x) in"; use_variable again',
    fails="a variable is not defined by an assignment",
)
def _use_variable(call: CommandCall, written: list[Token]) -> None:
    """Replace the value of each variable with the variable, wherever it is known to be defined."""
    variables = call.variables(written)
    call.prefer(call.runner.apply(rules.UseVariable(variables)))


@command(
    "reuse",
    VARIABLES,
    group=GROUP,
    example='insert before "return(label)" "let again = f(k, label) in"; reuse key',
)
def _reuse(call: CommandCall, written: list[Token]) -> None:
    """Read each variable wherever its value is computed again from the same random choice.

    Unlike `use_variable`, it takes the terms that are equal to that value by the facts that hold there. `crypto`
    advises it when a game makes again a call that the assumption answers once, such as an encapsulation.
    """
    for variable in call.variables(written):
        reuse(call.runner, variable)


@command(
    "SArename",
    VARIABLE,
    group=GROUP,
    see="5.1.7",
    example="SArename pick_1",
    fails="a query reads the variable",
)
def _sa_rename(call: CommandCall, written: Token) -> None:
    """Give each definition of a variable its own name, then simplify.

    A `find` that reads the variable gets one branch for each definition.
    """
    results = [cleanup.rename(call.runner, variable) for variable in call.variables([written])]
    call.prefer(max(results, key=lambda result: result.changed))


@command("SArename random", group=GROUP, see="5.1.7", example="SArename random")
def _sa_rename_random(call: CommandCall) -> None:
    """Give each definition of each random variable that has no array access its own name."""
    call.prefer(call.runner.apply(rules.SARename()))


@command(
    "move",
    one_of("all", "noarrayref", "random", "random_noarrayref", "assign"),
    group=GROUP,
    see="5.1.8",
    example="move all",
)
def _move(call: CommandCall, mode: Literal["all", "noarrayref", "random", "random_noarrayref", "assign"]) -> None:
    """Move random choices and assignments down, when that takes them under a test.

    `random` and `assign` move only one kind, and `noarrayref` only the variables that have no array access.
    """
    call.prefer(cleanup.move_down(call.runner, mode))


@command("move binder", VARIABLES, group=GROUP, see="5.1.8", example="move binder late")
def _move_binder(call: CommandCall, written: list[Token]) -> None:
    """Move the definitions of these variables down as far as they can go."""
    call.prefer(cleanup.move_down(call.runner, call.variables(written)))


@command(
    "move up",
    VARIABLES,
    keyword("to"),
    OCCURRENCE,
    group=GROUP,
    see="5.1.10",
    example='move up late to after "Ostart("',
    fails="a random choice may run several times for one run of the occurrence, or the assigned terms may differ",
)
def _move_up(call: CommandCall, written: list[Token], designator: Designator) -> None:
    """Define these variables, which are all random or all assigned, at an earlier point."""
    variables, occurrence = call.variables(written), call.occurrence(designator)
    call.apply(rules.MoveUp(variables, occurrence))


@command(
    "move_if_fun",
    many(either(OCCURRENCE, name("FUNCTION", Meaning.FUNCTION)), commas=True),
    group=GROUP,
    see="5.1.11",
    example="move_if_fun g",
    fails="an occurrence is not a term, or is an `if_fun` already; or there is none under the functions",
)
def _move_if_fun(call: CommandCall, written: list[Token | Designator]) -> None:
    """Move `if_fun` up to these occurrences, and to just above these functions."""
    places = tuple(
        call.symbol(one, Function, "a function that if_fun can move above")
        if isinstance(one, Token)
        else call.occurrence(one)
        for one in written
    )
    call.apply(rules.MoveIfFun(places))
    if call.runner.proof is call.before.proof and any(isinstance(place, Function) for place in places):
        call.fail("there is no if_fun to move from under these functions")


@command("move_if_fun level", NUMBER, group=GROUP, see="5.1.11", example="move_if_fun level 1")
def _move_if_fun_level(call: CommandCall, level: int) -> None:
    """Move each `if_fun` up through N functions."""
    call.apply(rules.MoveIfFun(level))


@command(
    "move_if_fun to_term",
    optional(many(OCCURRENCE, commas=True)),
    group=GROUP,
    see="5.1.11",
    example="move_if_fun to_term",
    fails="an occurrence is not an `if_fun`",
)
def _if_fun_to_term(call: CommandCall, written: list[Designator] | None) -> None:
    """Turn `if_fun` into a test, at these occurrences or everywhere."""
    occurrences = tuple(map(call.occurrence, written or ()))
    call.apply(rules.IfFunToTerm(occurrences))
    cleanup.expand_if_automatic(call.runner)


@command(
    "insert_event",
    name("EVENT", Meaning.EVENT),
    OCCURRENCE,
    group=GROUP,
    see="5.1.12",
    example='insert_event bad after "if x = "',
    fails="the name is taken, or the occurrence is an input process or lies in a `find` condition",
)
def _insert_event(call: CommandCall, event: Token, designator: Designator) -> None:
    """Replace a process or a term with `event_abort EVENT`, and add the query that the event is unlikely."""
    occurrence = call.occurrence(designator)
    call.apply(rules.InsertEvent(event.value, occurrence))
    cleanup.expand_if_automatic(call.runner)


@command(
    "insert",
    OCCURRENCE,
    string("INSTRUCTION"),
    group=GROUP,
    see="5.1.13",
    example='insert after "Oecho(" "if x = zero then"',
    fails="the occurrence is not an output process, or the new game would be ill-formed",
)
def _insert(call: CommandCall, designator: Designator, text: Token) -> None:
    """Insert a random choice, an assignment, a test or an `event_abort`.

    Each branch that the instruction leaves empty goes on with the code that was at the occurrence.
    """
    occurrence = call.occurrence(designator)
    with call.reading(text):
        call.apply(rules.InsertInstruction(occurrence, text.value))


def _replace_term(call: CommandCall, designator: Designator, text: Token, *, assume: bool) -> None:
    occurrence = call.occurrence(designator)
    with call.reading(text):
        call.apply(rules.Replace(occurrence, text.value, assume))


@command(
    "replace",
    OCCURRENCE,
    string("TERM"),
    group=GROUP,
    see="5.1.14",
    example='replace at 1 "{[0-9]+}g({[0-9]+}zero)" "g(x)"',
    fails="the two terms cannot be proved equal there",
)
def _replace(call: CommandCall, designator: Designator, text: Token) -> None:
    """Replace a term with an equal one."""
    _replace_term(call, designator, text, assume=False)


@command(
    "assume replace",
    OCCURRENCE,
    string("TERM"),
    group=GROUP,
    see="5.1.14",
    example='assume replace at 1 "{[0-9]+}g({[0-9]+}zero)" "zero"',
)
def _assume_replace(call: CommandCall, designator: Designator, text: Token) -> None:
    """Replace a term without any check, to see what would follow. No query is proved through this step."""
    _replace_term(call, designator, text, assume=True)


@command("merge_branches", group=GROUP, see="5.1.15", example="merge_branches")
def _merge_branches(call: CommandCall) -> None:
    """Remove the tests whose branches all do the same."""
    call.prefer(cleanup.merge(call.runner))


@command(
    "merge_arrays",
    many(VARIABLES, ","),
    group=GROUP,
    see="5.1.16",
    example="SArename pick_1; merge_arrays pick_3 pick_2",
    fails="two variables of a list may be defined at the same indices, or one has several definitions or is in a query",
)
def _merge_arrays(call: CommandCall, written: list[list[Token]]) -> None:
    """Merge each list of variables, which are defined in different branches, into its first one."""
    groups = tuple(tuple(one for token in tokens for one in call.variables([token])) for tokens in written)
    call.insist(cleanup.merge_variables(call.runner, groups))


@command(
    "global_dep_anal",
    VARIABLE,
    COLL_ELIM,
    group=GROUP,
    see="5.1.20",
    example="global_dep_anal k",
    fails="an output, a query, or a test that is not an unlikely collision may depend on the variable",
)
def _global_dep_anal(call: CommandCall, written: Token, coll_elim: CollElimText) -> None:
    """Show that the adversary learns nothing of a random variable, and remove the tests that it would have to guess."""
    variables, allowed = call.variables([written]), call.coll_elim(coll_elim)
    results = [cleanup.analyse_dependencies(call.runner, variable, allowed) for variable in variables]
    call.prefer(max(results, key=lambda result: result.changed))
