"""Random well-typed games. Few names and few values, so that tests often succeed and rules often fire."""

import random
from typing import NamedTuple

import attrs

from cvrepl.calculus.names import Supply
from cvrepl.calculus.processes import (
    NIL,
    YIELD,
    event_call,
    make_assign,
    make_branch,
    make_event,
    make_event_abort,
    make_find,
    make_get,
    make_if,
    make_input,
    make_insert,
    make_let,
    make_new,
    make_output,
    make_par,
    make_pat_app,
    make_pat_equal,
    make_pat_var,
    make_repl,
)
from cvrepl.calculus.queries import Both, Correspondence, Either, EventAtom, NoQuery, Notion, Secrecy, unreachable
from cvrepl.calculus.substitution import at_indices
from cvrepl.calculus.symbols import AND, BITSTRING, BOOL, NOT, OR, PROCESS, RETURN, Channel, event_symbol
from cvrepl.calculus.symbols import if_fun_symbol as if_fun
from cvrepl.calculus.symbols import tuple_symbol as tuple_of
from cvrepl.calculus.terms import (
    FALSE,
    TRUE,
    App,
    Var,
    Variable,
    conjunction,
    make_app,
    make_different,
    make_equal,
    make_tuple,
    make_var,
    subnodes,
)
from tests.differential.world import BASE

FUNCTIONS = {
    "K": ["h", "g", "open", "k0", "k1"],
    "S": ["xor", "xor", "flip", "table_of", "table_of", "s0", "s1"],
    "X": ["add", "add", "minus", "x0"],
    "bitstring": ["wrap", "pair", "tag", "lock"],
}


class Scope(NamedTuple):
    indices: tuple = ()
    terms: tuple = ()  # the cells and indices that may be read
    in_condition: bool = False

    def plus(self, *terms):
        return self._replace(terms=self.terms + terms)


class Generator:
    """A kind of trial may derive from it, to change these odds or the terms."""

    world = BASE
    functions = FUNCTIONS
    reuse = 0.7  # of a term being a variable
    nesting = 0.15  # of another oracle after a return
    inner_replication = 0.3
    two_branches = 0.25
    secrecy = 0.5

    def __init__(self, rng: random.Random, unique=0.15):
        self.rng, self.unique, self.symbol = rng, unique, self.world.symbol
        self.supply = Supply(self.world.model.game.names)
        self.K, self.S, self.X, self.F = map(self.symbol, "KSXF")
        self.types = rng.choice([[self.K], [self.K], [self.K, self.K, self.S, BOOL], [self.S], [self.X, self.X, BOOL]])
        self.messages = self.types + [BITSTRING] * (self.K in self.types and rng.random() < 0.5)
        self.nested_terms = rng.choice([0, 0, 0.12])
        self.tables = self.K in self.types and rng.random() < 0.15
        self.if_funs = rng.choice([0.03, 0.03, 0.03, 0.3])
        self.repeats = rng.choice([0, 0.1, 0.4])
        self.values = {}  # of the assigned variables, for a later term to repeat
        self.arrays = []  # the variables that a find may read
        self.reusable = []  # those of other branches, which this one may define again
        self.non_unique = []
        self.results = []  # the types that the current oracle returns
        self.oracles, self.oracles_left = 0, 4
        self.fuel = 0

    def chance(self, probability):
        return self.rng.random() < probability

    def variable(self, of, scope, base="x"):
        """A variable to define here: sometimes one that another branch defines."""
        if not scope.in_condition and self.chance(0.6):
            for variable in self.reusable:
                if variable.type is of and variable.indices == scope.indices:
                    self.reusable.remove(variable)
                    self.arrays.append(variable)
                    return variable
        variable = self.supply.variable(base, of, scope.indices)
        if not scope.in_condition:
            self.arrays.append(variable)
        return variable

    def exclusive(self, *builders):
        """Build the branches of a test; each may define again what the earlier ones define."""
        results, earlier = [], []
        for builder in builders:
            outer, start = self.reusable, len(self.arrays)
            self.reusable = list(dict.fromkeys(earlier + outer))
            results.append(builder())
            earlier += self.arrays[start:]
            self.reusable = [variable for variable in outer if variable not in earlier]
        return results

    def known(self, of, scope):
        terms = [term for term in scope.terms if term.type is of]
        return terms[max(self.rng.randrange(len(terms)), self.rng.randrange(len(terms)))] if terms else None

    def cells_of(self, variables, of, scope):
        return [
            term for term in scope.terms if isinstance(term, Var) and term.type is of and term.variable in variables
        ]

    def term(self, of, scope, depth=2):
        if depth and self.fuel > 0 and self.chance(self.nested_terms):
            return self.control(of, scope, 1)
        if depth and self.chance(self.repeats) and (cells := self.cells_of(self.values, of, scope)):
            cell = self.rng.choice(cells)
            value = at_indices(self.values[cell.variable], cell.variable.indices, cell.args)
            if all(part in scope.terms for part in subnodes(value) if isinstance(part, Var)):
                return value
        known = self.known(of, scope)
        if known is not None and (not depth or of is self.F or self.chance(0.3 if of is BOOL else self.reuse)):
            return known
        if of is BOOL:
            return self.test(scope, depth) if depth else self.rng.choice([TRUE, FALSE])
        if depth and self.chance(self.if_funs):
            return make_app(if_fun(of), tuple(self.term(t, scope, depth - 1) for t in (BOOL, of, of)))
        if of is BITSTRING and self.chance(0.2):
            return make_tuple((self.term(self.K, scope, 0), self.term(self.K, scope, 0)))
        usable = [
            function
            for function in map(self.symbol, self.functions[of.name])
            if (depth or not function.arguments or of is BITSTRING)
            and (self.F not in function.arguments or self.known(self.F, scope))
        ]
        function = self.rng.choice(usable)
        return make_app(function, tuple(self.term(t, scope, max(0, depth - 1)) for t in function.arguments))

    def test(self, scope, depth=2):
        roll = self.rng.random()
        if roll < 0.15 and depth > 1:
            return make_app(self.rng.choice([AND, AND, OR]), (self.test(scope, 1), self.test(scope, 1)))
        if roll < 0.18 and depth > 1:
            return make_app(NOT, (self.test(scope, 1),))
        if roll < 0.26 and self.K in self.types:
            return make_app(self.symbol("p"), (self.term(self.K, scope, depth - 1),))
        of = self.rng.choice(self.messages)
        indices = [term for term in scope.terms if term.type.param]
        if roll < 0.34 and len(indices) > 1:
            left = self.rng.choice(indices)
            right = self.known(left.type, scope)
        else:
            left, right = self.term(of, scope, depth - 1), self.term(of, scope, depth - 1)
            if left is right:
                right = self.term(of, scope, 1)
        return (make_equal if self.chance(0.85) else make_different)(left, right)

    def pattern(self, of, scope, bound):
        if of is BITSTRING and self.chance(0.8):
            function = self.rng.choice([self.symbol("wrap"), self.symbol("pair"), tuple_of((self.K, self.K))])
            return make_pat_app(function, tuple(self.pattern(self.K, scope, bound) for _ in function.arguments))
        if self.chance(0.2):
            return make_pat_equal(self.term(of, scope, 0))
        bound.append(self.variable(of, scope))
        return make_pat_var(bound[-1])

    def lookup(self, scope, wanted=()):
        """The head of a find branch: its indices, its `defined` list and its condition."""
        anchor = wanted[0] if wanted else self.rng.choice(self.arrays)
        indices, args = [], []
        for own in anchor.indices:
            known = self.known(own.type, scope)
            if known is None or self.chance(0.6 if own in scope.indices[1:] else 0.9):
                known = self.supply.index("j", own.param)
                indices.append(known)
            args.append(known)
        indices, args = tuple(indices), tuple(args)
        siblings = [variable for variable in self.arrays if variable.indices == anchor.indices]
        chosen = dict.fromkeys([anchor, *wanted, *self.rng.sample(siblings, min(len(siblings), self.rng.randrange(3)))])
        cells = [make_var(variable, args) for variable in chosen]
        for cell in list(cells):
            targets = [v for v in self.arrays if [index.type for index in v.indices] == [cell.type]]
            if targets and self.chance(0.5):
                cells.append(make_var(self.rng.choice(targets), (cell,)))
        inner = Scope(indices + scope.indices, (*scope.terms, *indices, *cells), True)
        tests = []
        for cell in cells:
            if cell.type is not self.F and self.chance(0.7 / (1 + len(tests))):
                own = cell.variable.term
                other = own if own in scope.terms and self.chance(0.7) else self.known(cell.type, scope)
                if other is not None:
                    tests.append(make_equal(other, cell))
        if self.chance(0.25):
            tests.append(self.term(BOOL, inner))
        return indices, tuple(cells), conjunction(tests)

    def find(self, of, scope, depth):
        fresh = None
        if not scope.in_condition and scope.indices and self.chance(0.3):
            fresh = self.variable(self.rng.choice(self.types), scope, "r")
        count = 1 + self.chance(self.two_branches)
        heads = [self.lookup(scope, (fresh,) if fresh and not n else ()) for n in range(count)]

        def branch(indices, cells, condition):
            variables = tuple(self.supply.variable("u", index.type, scope.indices) for index in indices)
            if not scope.in_condition:
                self.arrays += variables
            found = tuple(variable.term for variable in variables)
            inner = scope.plus(*found, *[at_indices(cell, indices, found) for cell in cells])
            return make_branch(variables, indices, cells, condition, self.body(of, inner, depth))

        def otherwise():
            if fresh:
                return make_new(fresh, self.body(of, scope.plus(fresh.term), depth))
            return self.otherwise(of, scope, depth)

        *branches, last = self.exclusive(*[lambda head=head: branch(*head) for head in heads], otherwise)
        return make_find(tuple(branches), last, *self.uniqueness())

    def uniqueness(self):
        if not self.chance(self.unique):
            return False, None
        self.non_unique.append(event_symbol(self.supply.draw("non_unique")))
        return True, self.non_unique[-1]

    def otherwise(self, of, scope, depth):
        return YIELD if of is PROCESS and self.chance(0.4) else self.body(of, scope, depth)

    def get(self, of, scope, depth):
        bound, inner = [], scope._replace(in_condition=True)
        patterns = (self.pattern(self.K, inner, bound), self.pattern(self.K, inner, bound))
        cells = [variable.term for variable in bound]
        condition = self.test(inner.plus(*cells), 1) if self.chance(0.4) else None
        body, otherwise = self.exclusive(
            lambda: self.body(of, scope.plus(*cells), depth), lambda: self.otherwise(of, scope, depth)
        )
        return make_get(self.symbol("t"), patterns, condition, body, otherwise, *self.uniqueness())

    def event(self, scope):
        event = self.symbol(
            self.rng.choice(["begin", "begin", "end", "end", "bad"] if self.K in self.types else ["bad"])
        )
        return event_call(event, scope.indices, tuple(self.term(self.K, scope, 1) for _ in event.arguments[1:]))

    def random(self, scope):
        return self.variable(self.rng.choice(self.types), scope, "r")

    def keys(self, scope):
        """The randoms that are drawn first, above all the other oracles."""
        types = [self.rng.choice(self.types) for _ in range(self.rng.choice([0, 1, 1, 2]))]
        return [self.variable(of, scope, "k") for of in types + [self.F] * (self.S in self.types and self.chance(0.6))]

    def control(self, of, scope, depth):
        """A term or, if `of` is PROCESS, an output process, that starts with an instruction."""
        self.fuel -= 1
        depth -= 1
        effects = not scope.in_condition
        weights = {
            "new": 4 if effects else 0.3,
            "assign": 3,
            "if": 3,
            "match": 1.5 * (BITSTRING in self.messages),
            "find": 4 * bool(self.arrays),
            "event": 2.5 * effects,
            "insert": 4 * self.tables * effects,
            "get": 4 * self.tables,
        }
        (kind,) = self.rng.choices(list(weights), list(weights.values()))
        if kind == "new":
            variable = self.random(scope)
            return make_new(variable, self.body(of, scope.plus(variable.term), depth))
        if kind == "assign":
            term = self.term(self.rng.choice(self.messages), scope)
            variable = self.variable(term.type, scope)
            if term.simple and isinstance(term, App):
                self.values[variable] = term
            return make_assign(variable, term, self.body(of, scope.plus(variable.term), depth))
        if kind == "if":
            condition = self.term(BOOL, scope)
            branches = self.exclusive(lambda: self.body(of, scope, depth), lambda: self.otherwise(of, scope, depth))
            return make_if(condition, *branches)
        if kind == "match":
            term, bound = self.term(BITSTRING, scope), []
            pattern = self.pattern(BITSTRING, scope, bound)
            inner = scope.plus(*[variable.term for variable in bound])
            branches = self.exclusive(lambda: self.body(of, inner, depth), lambda: self.otherwise(of, scope, depth))
            return make_let(pattern, term, *branches)
        if kind == "insert":
            row = (self.term(self.K, scope, 1), self.term(self.K, scope, 1))
            return make_insert(self.symbol("t"), row, self.body(of, scope, depth))
        if kind == "event":
            return make_event(self.event(scope), self.body(of, scope, depth))
        return self.find(of, scope, depth) if kind == "find" else self.get(of, scope, depth)

    def body(self, of, scope, depth):
        if depth > 0 and self.fuel > 0 and self.chance(0.85):
            return self.control(of, scope, depth)
        if self.chance(0.02):
            return make_event_abort(self.symbol("bad"), of)
        if of is not PROCESS:
            return self.term(of, scope, 1)
        return self.answer(scope)

    def answer(self, scope):
        message = make_tuple(tuple(self.term(result, scope) for result in self.results))
        if self.oracles_left > 0 and self.chance(self.nesting):
            return make_output(RETURN, (), message, self.oracle(scope))
        return make_output(RETURN, (), message)

    def oracle(self, scope):
        self.oracles, self.oracles_left = self.oracles + 1, self.oracles_left - 1
        name, index = Channel(f"O{self.oracles}"), None
        if len(scope.indices) < 2 and self.chance(self.inner_replication if scope.indices else 0.75):
            index = self.supply.index("i", self.symbol(self.rng.choice("NM")))
            scope = Scope((index, *scope.indices), (*scope.terms, index))
        bound = []
        patterns = tuple(
            self.pattern(self.rng.choice(self.messages), scope, bound) for _ in range(self.rng.choice([0, 1, 1, 1, 2]))
        )
        outer = self.results
        self.results = [self.rng.choice(self.messages) for _ in range(self.rng.choice([0, 1, 1, 1, 2]))]
        self.fuel = max(self.fuel, self.rng.randint(2, 6))
        body = self.body(PROCESS, scope.plus(*[variable.term for variable in bound]), 5)
        self.results = outer
        arguments = make_pat_app(tuple_of(tuple(pattern.type for pattern in patterns)), patterns)
        process = make_input(name, scope.indices, arguments, body)
        return make_repl(index, process) if index else process

    def process(self):
        scope = Scope()
        variables = self.keys(scope)
        scope = scope.plus(*[variable.term for variable in variables])
        process = NIL
        for _ in range(self.rng.choice([1, 2, 2, 3])):
            oracle = self.oracle(scope)
            process = oracle if process is NIL else make_par(process, oracle)
        if not variables:
            return process
        process = make_output(RETURN, (), make_tuple(()), process)
        for variable in reversed(variables):
            process = make_new(variable, process)
        return make_input(Channel("Ostart"), (), make_pat_app(tuple_of(()), ()), process)

    def secret(self, variables):
        """Any variable, but mostly one that could be proved secret."""
        drawable = [variable for variable in variables if variable.type.samplable]
        return self.rng.choice(drawable if drawable and self.chance(0.8) else variables)

    def queries(self):
        arrays = list(dict.fromkeys(self.arrays))
        public = (self.rng.choice(arrays),) if arrays and self.chance(0.15) else ()
        x, y = Variable("a", self.K), Variable("b", self.K)
        injective = self.chance(0.5)
        end, begin = (EventAtom(self.symbol(name), (x.term,), injective) for name in ("end", "begin"))
        bad = EventAtom(self.symbol("bad"))
        ends = tuple(EventAtom(self.symbol(self.rng.choice(["end", "begin"])), (v.term,)) for v in (x, y))
        options = [
            Correspondence((bad,), public=public),
            Correspondence((end,), begin, (x,), public=public),
            Correspondence((end,), Either(begin, bad), (x,), public=public),
            Correspondence(ends, make_equal(x.term, y.term), (x, y), public=public),
            Correspondence((ends[0],), Both(ends[1], make_different(x.term, y.term)), (x,), (y,), public=public),
        ]
        result = self.rng.sample(options, self.rng.choice([0, 1, 2]))
        secrets = [variable for variable in arrays if variable not in public]
        if secrets and self.chance(self.secrecy):
            secret = self.secret(secrets)
            if secret.type is BOOL and not secret.indices and self.chance(0.7):
                result.append(Secrecy(secret, Notion.BIT, public=public))
            else:
                result.append(Secrecy(secret, one_session=self.chance(0.5), public=public))
        result = result or [NoQuery(public=public)]
        exposed = tuple(dict.fromkeys([*public, *[query.variable for query in result if isinstance(query, Secrecy)]]))
        return (*result, *[unreachable(event, exposed, non_unique=True) for event in self.non_unique])

    def game(self):
        process = self.process()
        queries, names = self.queries(), self.supply.freeze()
        return attrs.evolve(self.world.model.game, process=process, queries=queries, names=names, expanded=False)


def random_game(rng: random.Random, unique=0.15):
    return Generator(rng, unique).game()
