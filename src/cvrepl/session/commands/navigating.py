"""The commands that move in the proof or in the history."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from cvrepl.calculus.queries import Query
from cvrepl.session.arguments import NUMBER, Argument, either, many, name, optional
from cvrepl.session.call import CommandCall
from cvrepl.session.focus import queries_by_name, same_queries
from cvrepl.session.history import Entry
from cvrepl.session.registry import Parsed, command, did_you_mean, read_command
from cvrepl.session.tokens import CommandError, Meaning, Token
from cvrepl.session.views import TreeView, View
from cvrepl.strategy import cleanup
from cvrepl.strategy.runner import Progress
from cvrepl.syntax.print.printer import show_query

GROUP = "Moving in the proof"
STEP_GROUPS = ("Proving", "Transforming", "Guessing")
"""The groups of the commands that make games."""
TAG = name("TAG", Meaning.TAG)


def _active_query(call: CommandCall, written: Query, token: Token) -> list[Query]:
    found = same_queries(written, call.game.queries)
    if len({frozenset(query.public) for query in found}) > 1:
        call.fail(f"several queries fit {show_query(written)}: give its public_vars", token)
    if found:
        return found
    proof = call.runner.proof
    if same_queries(written, [verdict.proved.query for verdict in proof.proved_queries]):
        call.fail(f"{show_query(written)} is already proved", token)
    if any(same_queries(written, snapshot.queries) for snapshot in proof.current.path()):
        call.fail(f"{show_query(written)} is not active here", token)
    call.fail(f"the game has no query {show_query(written)}", token)


def _meant(call: CommandCall, token: Token) -> Iterator[tuple[str, list[Query]]]:
    """Each query or name in `token`, with the active queries that it stands for."""
    from cvrepl.syntax.fragments import read_queries

    named = queries_by_name(call.session.model.named_queries, call.runner.proof)
    if token.value in named:
        yield token.value, named[token.value] or call.fail(f"{token.value} is proved, or is not active here", token)
    elif token.kind == "word":
        hint = did_you_mean(token.value, list(named)) or ": `query(NAME) ...` names one"
        call.fail(f"no query is named {token.value}{hint}", token)
    else:
        with call.reading(token):
            queries = read_queries(token.value, call.game, call.runner.settings)
        yield from ((show_query(written), _active_query(call, written, token)) for written in queries)


@command(
    "focus",
    many(either(name("NAME", Meaning.QUERY)._replace(usage='NAME | "query ..."')), ","),
    group=GROUP,
    example='focus "query secret key"',
    fails="a query is not an active one, or all the active ones are named",
)
def _focus(call: CommandCall, texts: list[Token]) -> None:
    """Work on these queries only. Once they are proved, the session comes back here for the others.

    NAME is that of a declaration `query(NAME) ...`, or of an event that the proof has added.
    """
    chosen: list[Query] = []
    for token in texts:
        for shown, found in _meant(call, token):
            if any(query in chosen for query in found):
                call.fail(f"{shown} is named twice", token)
            chosen += found
    if all(query in chosen for query in call.game.queries):
        call.fail("this focus is useless: all the queries would stay active")
    call.runner.focus(tuple(chosen))


@command("tag", TAG, group=GROUP, example="tag start")
def _tag(call: CommandCall, tag: Token) -> None:
    """Name the current game, for `undo TAG`."""
    call.tags = {**call.tags, tag.value: call.runner.here}


def _visit(call: CommandCall, entry: Entry) -> None:
    try:
        call.session.go_to(entry)
    except CommandError as error:
        call.fail(error.message)


@command(
    "undo",
    optional(either(NUMBER, TAG)),
    group=GROUP,
    example="crypto prf(f); undo",
    fails="there is not that much to undo, or the game has been forgotten",
)
def _undo(call: CommandCall, target: int | Token | None) -> None:
    """Take back the last N commands, each with its clean-up, or go back to the game that is tagged TAG.

    The commands stay in the tree, for `redo` and `goto`. Inside a model's `proof { }` block, `undo N` means
    `undo_steps N`. After `undo TAG`, what was proved stays proved.
    """
    if isinstance(target, Token):
        if target.value not in call.tags:
            call.fail(f"no game is tagged {target.value}{did_you_mean(target.value, list(call.tags))}", target)
        call.runner.go_to(call.tags[target.value])
        return
    count = 1 if target is None else target
    if call.origin == "script":
        call.text = f"undo_steps {count}"
        _undo_steps(call, count)
        return
    path = call.session.entry.path()
    if count >= len(path):
        call.fail(f"the count of commands that can be undone is {len(path) - 1}")
    _visit(call, path[-1 - count])


@command(
    "undo_steps",
    NUMBER,
    group=GROUP,
    example="crypto prf(f); undo_steps 1",
    fails="there are not that many steps, or the game has been forgotten",
)
def _undo_steps(call: CommandCall, count: int) -> None:
    """Go back by N single transformations; a `success` that proved something counts as one.

    What was proved stays proved, and the names that were generated stay taken.
    """
    checked = {verdict.snapshot for verdict in call.runner.proof.proved_queries}
    snapshot = call.runner.here
    after_success = snapshot in checked and snapshot is not call.rewound
    for done in range(count):
        if after_success:
            after_success = False
        elif snapshot.parent is None:
            call.fail(f"the count of steps that can be undone is {done}")
        else:
            snapshot = snapshot.parent
            after_success = snapshot in checked
    call.runner.go_to(snapshot)
    call.rewound = snapshot if snapshot in checked and not after_success else None


@command("undo focus", group=GROUP, example='focus "query secret key"; undo focus', fails="there is no `focus` above")
def _undo_focus(call: CommandCall) -> None:
    """Go back to the game before the last `focus`. What was proved stays proved."""
    call.runner.proof = call.runner.proof.undo_focus() or call.fail("there is no focus to undo")


@command(
    "redo",
    optional(NUMBER),
    group=GROUP,
    example="crypto prf(f); undo; redo",
    fails="no command was undone here",
    typed_only=True,
)
def _redo(call: CommandCall, count: int | None) -> None:
    """Go forward by N commands, on the branch that was last left."""
    entry = call.session.entry
    for done in range(1 if count is None else count):
        entry = entry.next or call.fail(f"the count of commands that can be redone is {done}")
    _visit(call, entry)


@command(
    "goto", NUMBER, group=GROUP, example="crypto prf(f); goto 0", fails="`tree` has no such number", typed_only=True
)
def _goto(call: CommandCall, number: int) -> None:
    """Go to the state after the command that has the number N in `tree`."""
    entries = call.session.entries
    if number >= len(entries):
        call.fail(f"there is no command number {number}: they go from 0 to {len(entries) - 1}")
    _visit(call, entries[number])


class _Enough(BaseException):
    """Ends the command inside `partly`."""


@command(
    "partly",
    NUMBER,
    Argument("COMMAND", read_command),
    group=GROUP,
    example="partly 1 auto",
    fails="COMMAND is refused or is not a step of a proof, or N is 0",
)
def _partly(call: CommandCall, count: int, inner: Parsed) -> None:
    """Run COMMAND only until it has made N games. The stepper uses it to go on from the middle of a command.

    The clean-up that COMMAND would have done may be missing: `expand; all_simplify` does it.
    """
    if inner.command.group not in STEP_GROUPS or count == 0:
        call.fail("partly takes a count from 1, then a command that proves, transforms or guesses")
    runner = call.runner
    last = runner.proof.made + count - 1

    def stop(_: Progress) -> None:
        if runner.proof.made > last:
            raise _Enough

    with suppress(_Enough), call.watching(stop):
        inner.command.handler(call, *inner.values)
    runner.go_to(next((one for one in runner.here.path() if one.serial == last), runner.here))


@command("tree", group=GROUP, example="crypto prf(f); undo; SArename pick_1; tree")
def _tree(call: CommandCall) -> View:
    """Show all the commands given so far, as a tree, with what each one has lost."""
    return TreeView(call.session.root, call.session.entry)


@command("restart", group=GROUP, example="crypto prf(f); restart", fails="the first game has been forgotten")
def _restart(call: CommandCall) -> None:
    """Go back to the model's own game, and clean it up again.

    What was proved stays proved, and the names that were generated stay taken; `goto 0` takes back those too.
    """
    call.runner.go_to(call.runner.here.path()[0])
    cleanup.prepare(call.runner)
    call.runner.check()


@command("start_from_other_end", group=GROUP, example="start_from_other_end", fails="the query is not an equivalence")
def _start_from_other_end(call: CommandCall) -> None:
    """Work on the other side of an equivalence, from where it was left."""
    call.runner.proof = call.runner.proof.other_end() or call.fail(
        "there is no other end: the query is not an equivalence"
    )


@command("forget_old_games", group=GROUP, example="crypto prf(f); forget_old_games")
def _forget_old_games(call: CommandCall) -> None:
    """Free the earlier games. Only the tagged ones and those before a `focus` can still be reached or shown."""
    call.forgets = True


@command("interactive", group=GROUP, example="interactive", fails="it is not in a `proof { }` block")
def _interactive(call: CommandCall) -> None:
    """In a model's `proof { }` block: read the next commands from the standard input."""
    if call.origin != "script":
        call.fail("interactive is only for a proof { } block")
    call.ending = "interactive"


@command("quit", group=GROUP, example="quit")
def _quit(call: CommandCall) -> None:
    """End the session, and show its results."""
    call.ending = "quit"
