"""What is proved through a larger game: `diff`, reachability secrecy and `query_equiv`."""

from __future__ import annotations

import attrs

from cvrepl.calculus import processes as make
from cvrepl.calculus.assumptions import Group, Oracle
from cvrepl.calculus.names import Supply
from cvrepl.calculus.processes import Let, Pattern, PatVar, Process
from cvrepl.calculus.queries import Correspondence, EventAtom, Secrecy
from cvrepl.calculus.substitution import map_children, rename, substitute
from cvrepl.calculus.symbols import (
    BOOL,
    PROCESS,
    RETURN,
    Channel,
    Function,
    Param,
    constant_symbol,
    event_symbol,
    tuple_symbol,
)
from cvrepl.calculus.terms import (
    TRUE,
    Index,
    Node,
    Term,
    Var,
    Variable,
    conjunction,
    make_app,
    make_equal,
    make_tuple,
    make_var,
    subnodes,
)
from cvrepl.calculus.usage import Reads, defines
from cvrepl.syntax.elaborate.equivalence_checks import oracles


def reindexed(process: Process, indices: dict[Index, Index], variables: dict[Variable, Variable]) -> Process:
    """`process` with other replication indices, and so with other variables under them."""
    renamed = dict(variables)
    for node in subnodes(process):
        for variable in make.bound_variables(node):
            if variable not in renamed and any(index in indices for index in variable.indices):
                own = tuple([indices.get(index, index) for index in variable.indices])
                renamed[variable] = Variable(variable.name, variable.type, own)
    return rename(process, renamed, indices)


def without_useless_assignments(groups: tuple[Group, ...]) -> tuple[Group, ...]:
    """The right side of a `query_equiv` without the values that it never reads, and without copies of variables."""
    reads = Reads(make_tuple(tuple([oracle.body for oracle in oracles(groups)])))

    def tidied(node: Node) -> Node:
        node = node if node.simple else map_children(node, tidied)
        if not (isinstance(node, Let) and isinstance(node.pattern, PatVar) and node.term.simple):
            return node
        variable, value = node.pattern.variable, node.term
        is_copy = isinstance(value, Var) and value is value.variable.term
        if not reads.is_read(variable) or (is_copy and not reads.has_array_access(variable)):
            return substitute(node.body, {variable.term: value})
        if variable in reads.in_scope or variable in reads.array_value:
            return node
        return make.make_assign(variable, make_app(constant_symbol(variable.type)), node.body)

    def member(part: Group | Oracle) -> Group | Oracle:
        return group(part) if isinstance(part, Group) else attrs.evolve(part, body=tidied(part.body))

    def group(part: Group) -> Group:
        return attrs.evolve(part, members=tuple([member(inner) for inner in part.members]))

    return tuple([group(part) for part in groups])


class Encoder:
    """Builds processes in either front end. The symbols that it makes are added to `symbols`.

    None is named like one of the identifiers `written` in the model, which include those of its oracles.
    """

    def __init__(self, symbols: dict[str, object], supply: Supply, written: frozenset[str], oracles: bool) -> None:
        self.written = written
        self.symbols = symbols
        self.supply = supply
        self.oracles = oracles
        self._steps: dict[str, Channel] = {}  # the channel of each group of a `query_equiv`, for both its sides

    def fresh(self, name: str) -> str:
        while (fresh := self.supply.draw(name)) in self.written:
            pass
        return self.supply.claim(fresh)

    def channel(self, name: str) -> Channel:
        channel = Channel(self.fresh(name))
        if not self.oracles:
            self.symbols[channel.name] = channel
        return channel

    def event(self, name: str) -> Function:
        event = event_symbol(self.fresh(name))
        self.symbols[event.name] = event
        return event

    def replication(self, name: str) -> Index:
        param = Param(self.fresh(f"N{name}"))
        self.symbols[param.name] = param
        return self.supply.index(f"i{name}", param)

    def receive(
        self, channel: Channel, current: tuple[Index, ...], variables: tuple[Variable, ...], body: Process
    ) -> Process:
        parts: tuple[Pattern, ...] = tuple([make.make_pat_var(variable) for variable in variables])
        return make.make_input(
            channel, current, make.make_pat_app(tuple_symbol(tuple([part.type for part in parts])), parts), body
        )

    def send(self, channel: Channel, current: tuple[Index, ...], value: Term | None, rest: Process) -> Process:
        if self.oracles:
            return make.make_output(RETURN, (), make_tuple(() if value is None else (value,)), rest)
        return make.make_output(channel, current, make_tuple(()) if value is None else value, rest)

    def choose(
        self, channel: Channel, current: tuple[Index, ...], randoms: tuple[Variable, ...], rest: Process
    ) -> Process:
        """A step that draws `randoms` and then makes `rest` available."""
        body = self.send(channel, current, None, rest)
        for random in reversed(randoms):
            body = make.make_new(random, body)
        return self.receive(channel, current, (), body)

    def reachability(self, query: Secrecy) -> tuple[list[Process], Correspondence]:
        """Oracles that test a guess of the secret and reveal its other cells, and "no guess is right"."""
        secret = query.variable
        event = self.event(f"adv_has_{secret.name}")
        revealing: list[Process] = []
        revealed: tuple[Variable, ...] = ()
        if secret.indices and not query.one_session:
            index, channel = self.replication("reveal"), self.channel("c_reveal")
            asked = tuple([self.supply.variable("u", own.type, (index,)) for own in secret.indices])
            revealed = (self.supply.variable("reveal", BOOL, (index,)), *asked)
            cell = make_var(secret, tuple([variable.term for variable in asked]))
            body: Process = make.make_assign(revealed[0], TRUE, self.send(channel, (index,), cell, make.NIL))
            body = make.make_find((make.make_branch((), (), (cell,), TRUE, body),), make.YIELD)
            revealing.append(make.make_repl(index, self.receive(channel, (index,), asked, body)))
        index, channel = self.replication("test"), self.channel("c_test")
        guess = self.supply.variable(secret.name, secret.type, (index,))
        asked = tuple([self.supply.variable("u", own.type, (index,)) for own in secret.indices])
        cell = make_var(secret, tuple([variable.term for variable in asked]))
        body = make.make_event(make.event_call(event, (index,), ()), make.YIELD)
        body = make.make_find((make.make_branch((), (), (cell,), make_equal(guess.term, cell), body),), make.YIELD)
        if revealed:
            body = self.unless_revealed(revealed, asked, body)
        if asked or self.oracles:
            body = self.receive(channel, (index,), (guess, *asked), body)
        else:
            body = make.make_input(channel, (index,), make.make_pat_var(guess), body)
        return [make.make_repl(index, body), *revealing], Correspondence((EventAtom(event),), public=query.public)

    def unless_revealed(self, revealed: tuple[Variable, ...], asked: tuple[Variable, ...], body: Process) -> Process:
        loop = self.supply.index("ri", revealed[0].indices[0].param)
        found = self.supply.variable("u", loop.type, asked[0].indices)
        cells = tuple([make_var(variable, (loop,)) for variable in revealed])
        same = [make_equal(cell, variable.term) for cell, variable in zip(cells[1:], asked, strict=True)]
        return make.make_find((make.make_branch((found,), (loop,), cells, conjunction(same[::-1]), make.YIELD),), body)

    def side(self, members: tuple[Group | Oracle, ...], current: tuple[Index, ...] = (), path: str = "") -> Process:
        """The process of one side of a `query_equiv`. A body that is a term is returned."""
        parts = []
        for position, member in enumerate(members):
            if isinstance(member, Oracle):
                if not self.oracles:
                    self.symbols.setdefault(member.name.name, member.name)
                body = member.body
                if body.type is not PROCESS:
                    body = self.send(member.name, current, body, make.NIL)
                parts.append(self.receive(member.name, current, member.arguments, body))
                continue
            inner = current if member.index is None else (member.index, *current)
            place = f"{path}/{position}"
            rest = self.side(member.members, inner, place)
            if place not in self._steps:
                self._steps[place] = self.channel("O" if self.oracles else "c")
            body = self.choose(self._steps[place], inner, member.randoms, rest)
            parts.append(body if member.index is None else make.make_repl(member.index, body))
        process = parts.pop()
        while parts:
            process = make.make_par(parts.pop(), process)
        return process

    def compared(self, left: tuple[Group, ...], right: tuple[Group, ...], event: Function) -> Process:
        """A process that runs both sides on the same arguments, and aborts with `event` if their results differ."""
        variables: dict[Variable, Variable] = {}
        indices: dict[Index, Index] = {}

        def randoms(ours: Group, theirs: Group) -> None:
            if ours.index is not None and theirs.index is not None:
                indices[ours.index] = theirs.index
            unchanged = {random.name: random for random in theirs.unchanged}
            taken = {random.name for random in theirs.randoms}
            for random in ours.randoms:
                if random.name in unchanged:
                    variables[random] = unchanged[random.name]
                else:
                    name = self.supply.draw(random.name) if random.name in taken else random.name
                    variables[random] = Variable(name, random.type, tuple([indices[i] for i in random.indices]))
            for first, second in zip(ours.members, theirs.members, strict=True):
                if isinstance(first, Group) and isinstance(second, Group):
                    randoms(first, second)

        def merged(ours: Group | Oracle, theirs: Group | Oracle, current: tuple[Index, ...]) -> Group | Oracle:
            if isinstance(ours, Group) and isinstance(theirs, Group):
                inner = current if theirs.index is None else (theirs.index, *current)
                members = [merged(a, b, inner) for a, b in zip(ours.members, theirs.members, strict=True)]
                own = [variables[random] for random in ours.randoms if variables[random] not in theirs.randoms]
                return Group(theirs.index, (*own, *theirs.randoms), tuple(members))
            if isinstance(ours, Group) or isinstance(theirs, Group):
                raise TypeError("the two sides have different shapes")
            variables.update(zip(ours.arguments, theirs.arguments, strict=True))
            variables.update({x: self.supply.variable(x.name, x.type, current) for x in defines(ours.body)})
            first, second = [self.supply.variable(name, ours.body.type, current) for name in ("res_lhs", "res_rhs")]
            result = self.send(theirs.name, current, first.term, make.NIL)
            test = make.make_if(make_equal(first.term, second.term), result, make.make_event_abort(event))
            body = make.make_assign(second, theirs.body, test)
            return Oracle(
                theirs.name, theirs.arguments, make.make_assign(first, rename(ours.body, variables, indices), body)
            )

        for pair in zip(left, right, strict=True):
            randoms(*pair)
        return self.side(tuple([merged(ours, theirs, ()) for ours, theirs in zip(left, right, strict=True)]))


def parallel(parts: list[Process]) -> Process:
    result = parts[0]
    for part in parts[1:]:
        result = make.make_par(result, part)
    return result
