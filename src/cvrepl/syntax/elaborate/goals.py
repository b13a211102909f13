"""The initial games: from `process`, `equivalence` or `query_equiv`, with their queries."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from cvrepl.calculus.game import Game
from cvrepl.calculus.names import Names
from cvrepl.calculus.processes import Process, Repl
from cvrepl.calculus.queries import (
    Correspondence,
    EventAtom,
    Indistinguishability,
    NoQuery,
    Notion,
    Query,
    Secrecy,
    unreachable,
)
from cvrepl.calculus.symbols import BOOL, Channel, Function
from cvrepl.calculus.terms import Index, Variable, subnodes
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate.arrays import survey_process
from cvrepl.syntax.elaborate.declarations import Reader
from cvrepl.syntax.elaborate.encodings import Encoder, parallel, reindexed, without_useless_assignments
from cvrepl.syntax.elaborate.equivalences import read_sides
from cvrepl.syntax.elaborate.processes import ProcessElaborator
from cvrepl.syntax.elaborate.queries import public_variables, queried_variable, queries
from cvrepl.syntax.errors import InputWarning
from cvrepl.syntax.parse import tree


def initial_games(goal: tree.Main | tree.Equiv, reader: Reader, written: frozenset[str]) -> list[Game]:
    """One game, or the two that are to be shown indistinguishable."""
    encoder = Encoder(reader.environment.symbols, reader.supply, written, reader.oracles)
    if isinstance(goal, tree.Main) and goal.second is None:
        sides = [_process(goal.first, reader, encoder)]
    elif reader.queries:
        raise reader.queries[0].span.error("A model that ends with equivalence or query_equiv cannot have a query.")
    elif isinstance(goal, tree.Equiv):
        sides = _query_equiv(goal, reader, encoder)
    else:
        sides = _equivalence(goal, reader)
    if any(process.size > 10 * limits.GAME_NODES for process, _ in sides):
        raise goal.span.error(f"The game has more than {limits.GAME_NODES:,} nodes, which is the limit.")
    declarations, names = reader.declarations(), reader.supply.freeze()
    games = [Game(process, declarations, tuple(own), names) for process, own in sides]
    return [_restarted(game) for game in games] if isinstance(goal, tree.Equiv) and len(games) > 1 else games


def _restarted(game: Game) -> Game:
    """A `query_equiv`, like an `equiv`, leaves no trace in the supply, but for the names that this side has."""
    indices = [node.index if isinstance(node, Repl) else node for node in subnodes(game.process)]
    own = frozenset([*game.variables, *[index.name for index in indices if isinstance(index, Index)]])
    return attrs.evolve(game, names=Names(issued=frozenset(game.declarations.symbols), own=own))


def _elaborate(
    node: tree.Tree, reader: Reader, channels: dict[str, Channel], *, diff: bool = False
) -> tuple[Process, ProcessElaborator]:
    survey, arrays = survey_process(node, reader.environment, reader.supply)
    for name, span in survey.repeated_inputs.items():
        if reader.oracles:
            raise span.error(f"The oracle {name} is defined twice, and not in different branches of a test.")
        advice = "With a channel for each input, the adversary chooses which one it calls, and bounds can be tighter."
        reader.warnings.append(InputWarning(f"Several inputs share the channel {name}. {advice}", span.place))
    elaborator = ProcessElaborator(survey, arrays, reader.oracles, channels)
    elaborator.allow_undefined = reader.settings.allow_undefined_var
    if diff and survey.has_diff:
        elaborator.diff_bit = Variable(reader.supply.draw("diff_bit"), BOOL)
    return elaborator.input_process(node), elaborator


def _non_unique(events: Iterable[Function], public: tuple[Variable, ...], reader: Reader) -> list[Query]:
    result: list[Query] = []
    for event in events:
        reader.environment.symbols[event.name] = event
        result.append(unreachable(event, public, non_unique=True))
    return result


def _process(node: tree.Tree, reader: Reader, encoder: Encoder) -> tuple[Process, list[Query]]:
    process, elaborator = _elaborate(node, reader, {}, diff=True)
    stated: list[Query] = []
    parts = [process]
    for declaration in reader.queries:
        for query in queries(declaration, reader.environment, elaborator.arrays, reader.settings):
            if isinstance(query, Secrecy) and query.notion is Notion.REACHABILITY:
                oracles, query = encoder.reachability(query)
                parts += oracles
            stated.append(query)
    process = parallel(parts)
    public = Game(process, reader.declarations(), tuple(stated)).public_variables
    if elaborator.diff_bit is not None:
        process = encoder.choose(encoder.channel("diff_ch"), (), (elaborator.diff_bit,), process)
        stated.append(Secrecy(elaborator.diff_bit, Notion.BIT, public=public))
    return process, [*(stated or [NoQuery()]), *_non_unique(elaborator.non_unique, public, reader)]


def _equivalence(goal: tree.Main, reader: Reader) -> list[tuple[Process, list[Query]]]:
    """The two games have the same variable for each public name, so they share the replications above it."""
    channels: dict[str, Channel] = {}
    first, ours = _elaborate(goal.first, reader, channels)
    second, theirs = _elaborate(goal.second or goal.first, reader, channels)
    variables: dict[Variable, Variable] = {}
    indices: dict[Index, Index] = {}
    for name in goal.public:
        kept, other = queried_variable(name, ours.arrays), queried_variable(name, theirs.arrays)
        if kept.type is not other.type or [i.param for i in kept.indices] != [i.param for i in other.indices]:
            raise name.span.error(f"{name.name} must have the same type and the same replications in both processes.")
        variables[other] = kept
        paired = [indices.setdefault(old, new) is new for old, new in zip(other.indices, kept.indices, strict=True)]
        if not all(paired) or len(set(indices.values())) < len(indices):
            raise name.span.error("Public variables that share a replication in one process must do so in the other.")
    query = Indistinguishability(public=public_variables(goal.public, ours.arrays))
    return [
        (first, [query, *_non_unique(ours.non_unique, query.public, reader)]),
        (reindexed(second, indices, variables), [query, *_non_unique(theirs.non_unique, query.public, reader)]),
    ]


def _query_equiv(goal: tree.Equiv, reader: Reader, encoder: Encoder) -> list[tuple[Process, list[Query]]]:
    left, right = read_sides(goal, reader.environment, reader.supply)
    non_unique = _non_unique(right.non_unique, (), reader)
    tidied = without_useless_assignments(right.groups)
    if any(option.name == "computational" for option in goal.options):
        event = encoder.event("distinguish")
        return [(encoder.compared(left.groups, tidied, event), [Correspondence((EventAtom(event),)), *non_unique])]
    query = Indistinguishability(up_to_events=True)
    return [(encoder.side(left.groups), [query]), (encoder.side(tidied), [query, *non_unique])]
