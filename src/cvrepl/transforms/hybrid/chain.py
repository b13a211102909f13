"""What induction adds to the hybrid argument: the challenge draws its state, and the adversary keeps the table.

The copies that start before the challenge are those of the ideal side. If these and the context store only fresh
randoms that nothing else reads, then the state that the challenge takes is one, and it may as well draw it itself.
The table is then only bookkeeping, which the adversary can do if it is told each record.
"""

from __future__ import annotations

from cvrepl.calculus import processes as make
from cvrepl.calculus.names import Supply
from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import YIELD, Get, Input, Insert, Let, New, Output, PatApp, PatEqual, Pattern, PatVar
from cvrepl.calculus.substitution import map_children
from cvrepl.calculus.symbols import BOOL, PROCESS, RETURN, Kind, Table, tuple_symbol
from cvrepl.calculus.terms import App, Node, Term, Var, make_tuple, subnodes
from cvrepl.calculus.usage import Reads


class ChainError(Exception):
    pass


def chained_table(hole: Point, others: list[Node], challenges: list[Node]) -> Table:
    """`others` and `challenges` have the left and the right version of the replication that goes at `hole`."""
    left, right = [one.body if isinstance(one, Input) else one for one in challenges]
    if not (isinstance(left, Get) and isinstance(right, Get) and left.table is right.table and left.table.linear):
        raise ChainError("on both sides, the replicated oracle must start with a get on the same [linear] table")
    table, process = left.table, hole.replace(make.make_par(*others))
    if hole.indices:
        raise ChainError("the replication is under another one: tell the chains apart by a column of the table instead")
    if not table.columns or not table.columns[-1].samplable:
        raise ChainError(f"the last column of {table} is the state, so its type must be one that can be drawn")
    if _request(challenges[0]) != _request(challenges[1]):
        raise ChainError("the two sides must take the same arguments, and look for the same record")
    if any(sum(isinstance(x, Get) and x.table is table for x in subnodes(one)) > 1 for one in challenges):
        raise ChainError(f"a copy may take only one record from {table}")
    if not any(stores_only_fresh(process, table, real) for real in others):
        raise ChainError(f"on one side, each insert into {table} must store a random state that is used nowhere else")
    _check_takers(process, table)
    return table


def _check_takers(process: Node, table: Table) -> None:
    """The adversary must tell from a call which record goes. If none fits, it leaves out an oracle with no `else`."""
    reads, requests = Reads(process), dict[str, object]()
    for oracle in subnodes(process):
        if not isinstance(oracle, Input):
            continue
        name, get, request = oracle.channel.name, oracle.body, None
        if isinstance(get, Get) and get.table is table:
            request = _request(oracle)
            if get.otherwise is YIELD and any(map(reads.has_array_access, make.bound_variables(oracle))):
                raise ChainError(f"a find can see an argument of {name}, so its get on {table} needs an else")
        if requests.setdefault(name, request) != request:
            raise ChainError(f"{name} stands at several places, which do not take the same record from {table}")


def _arguments(oracle: Input) -> tuple[Pattern, ...]:
    pattern = oracle.pattern
    return pattern.args if isinstance(pattern, PatApp) and pattern.function.kind is Kind.TUPLE else (pattern,)


def _request(oracle: Node) -> object:
    """Which record an oracle takes, and what it does without one. The caller can tell, and no state is looked at."""
    if not isinstance(oracle, Input) or not isinstance(get := oracle.body, Get):
        raise ChainError("each get on the table of the states must come first in its oracle")
    given = [arg.variable.term for arg in _arguments(oracle) if isinstance(arg, PatVar)]
    wanted: list[object] = []
    for pattern in get.patterns:
        term = pattern.term if isinstance(pattern, PatEqual) else None
        is_constant = isinstance(term, App) and not term.args
        if not (isinstance(pattern, PatVar) or term in given or is_constant):
            raise ChainError(f"a get on {get.table} may compare a column only with an argument or a constant")
        wanted.append(given.index(term) if term in given else term)
    if len(given) < len(_arguments(oracle)) or get.condition is not None or wanted[-1] is not None:
        raise ChainError(
            f"an oracle that takes from {get.table} may have no pattern, no suchthat, no test of the state"
        )
    return type(oracle.pattern), [one.type for one in given], wanted, get.otherwise is YIELD


def stores_only_fresh(process: Node, table: Table, but: Node) -> bool:
    reads = Reads(process)
    return all(
        _is_fresh(point, reads)
        for point in walk(Point(process))
        if isinstance(point.node, Insert) and point.node.table is table
        if not any(above.node is but for above in point.ancestors())
    )


def _is_fresh(insert: Point, reads: Reads) -> bool:
    """Whether the state is a random that is drawn for this one record, and is read only here."""
    state = insert.node.children[-2]
    if not isinstance(state, Var) or state.args != insert.indices or reads.has_array_access(state.variable):
        return False
    draws = [x.node for x in insert.ancestors() if isinstance(x.node, New) and x.node.variable is state.variable]
    return bool(draws) and sum(node is state for node in subnodes(draws[0])) == 1


def handed_over(process: Node, challenge: Node, table: Table, supply: Supply) -> Node:
    """`process` without `table`: a record that is taken is an argument, and each answer ends with those it stored."""

    def taking(oracle: Input, get: Get) -> Node:
        variables = [pattern.variable for pattern in get.patterns if isinstance(pattern, PatVar)]
        current, body = variables[-1].indices, get.body
        if oracle is challenge:
            body = make.make_new(variables.pop(), body)
        if get.otherwise is not YIELD:
            variables.append(supply.variable("found", BOOL, current))
            body = make.make_if(variables[-1].term, body, get.otherwise)
        args = (*_arguments(oracle), *map(make.make_pat_var, variables))
        pattern = make.make_pat_app(tuple_symbol(tuple([arg.type for arg in args])), args)
        return make.make_input(oracle.channel, oracle.indices, pattern, body)

    def plain(node: Node, stored: tuple[Term, ...]) -> Node:
        if node.simple:
            return node
        if isinstance(node, Input) and isinstance(node.body, Get) and node.body.table is table:
            node = taking(node, node.body)
        if isinstance(node, Insert) and node.table is table and node.type is PROCESS:
            if all(arg.simple for arg in node.args):
                return plain(node.body, (*stored, *node.args))
            raise ChainError(f"an insert into {table} must store simple terms: name the others with let")
        if isinstance(node, (Get, Insert)) and node.table is table:
            raise ChainError(f"a get on {table} must come first in its oracle, and an insert may not be in a term")
        if node is YIELD and stored:
            raise ChainError(f"an oracle must answer once it has inserted into {table}")
        if isinstance(node, Let) and isinstance(node.pattern, PatVar):  # its `else` is never taken
            return make.make_assign(node.pattern.variable, plain(node.term, ()), plain(node.body, stored))
        if not isinstance(node, Output):
            return map_children(node, lambda child: plain(child, stored))
        message = plain(node.message, ())
        answer = message.children if node.channel is RETURN else (message,)
        message = make_tuple((*answer, make_tuple(stored)))
        return make.make_output(node.channel, node.indices, message, plain(node.rest, ()))

    return plain(process, ())
