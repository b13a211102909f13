"""Random proof commands. Most are aimed at a place where they could apply; many are rightly refused."""

import random
from collections import Counter
from functools import cached_property

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Branch, Find, If, Input, Let, New, Nil, Par, PatVar, Repl, bound_variables
from cvrepl.calculus.queries import Correspondence, Notion, Secrecy
from cvrepl.calculus.symbols import PROCESS, Kind
from cvrepl.calculus.terms import App, Var, subnodes
from cvrepl.syntax.print.printer import show_query, show_term
from tests.differential.games import Generator, Scope

SETTINGS = [
    "inferUnique = true",
    "improvedFactCollection = true",
    "useEqualitiesInSimplifyingFacts = true",
    "useKnownEqualitiesWithFunctionsInMatching = true",
    "minimalSimplifications = false",
    "guessRemoveUnique = true",
    "autoExpand = false",
    "autoMove = false",
    "autoMergeBranches = false",
    "autoRemoveAssignFindCond = false",
    "casesInCorresp = false",
]


class NothingFits(Exception):
    pass


class Commands:
    def __init__(self, rng: random.Random, game):
        self.rng, self.game = rng, game

    def pick(self, candidates):
        candidates = list(candidates)
        if not candidates:
            raise NothingFits
        return self.rng.choice(candidates)

    @cached_property
    def points(self):
        return [point for point in walk(Point(self.game.process), into_simple=True) if point.numbered]

    def process(self):
        inputs = (Input, Par, Repl, Nil)
        return self.pick(p for p in self.points if p.node.type is PROCESS and not isinstance(p.node, inputs))

    def variable(self, kind=object, definitions=1):
        return self.pick(
            variable
            for variable, points in self.game.definitions.items()
            if len(points) >= definitions and isinstance(points[0].node, kind)
        )

    def term(self, of, point):
        """Any term that may be read at `point`, or a part of what stands there."""
        terms = list(point.indices)
        for below in [point, *point.ancestors()]:
            if below.parent is not None and below.node is getattr(below.parent.node, "body", None):
                terms += [variable.term for variable in bound_variables(below.parent.node)]
        terms += [node for node in subnodes(point.node) if isinstance(node, Var)] if point.node.simple else []
        generator = Generator(self.rng)
        generator.nested_terms = 0
        if of.name in ("K", "S", "X"):
            generator.types = generator.messages = [of]
        elif of.name not in ("bool", "bitstring"):
            raise NothingFits
        return show_term(generator.term(of, Scope(point.indices, tuple(reversed(terms)))))

    def remove_assign(self):
        return self.pick(
            ["remove_assign useless", "remove_assign findcond", f"remove_assign binder {self.variable(Let)}"]
        )

    def sa_rename(self):
        return f"SArename {self.variable(definitions=2)}"

    def move(self):
        modes = ["all", "noarrayref", "random", "random_noarrayref", "assign", f"binder {self.variable((New, Let))}"]
        return f"move {self.pick(modes)}"

    def move_array(self):
        return f"move array {self.variable(New)}"

    def move_up(self):
        variable = self.variable((New, Let))
        above = [p for p in self.game.definitions[variable][0].ancestors() if p.numbered and p.node.type is PROCESS]
        others = [v for v in self.game.definitions if v.type is variable.type and v is not variable]
        second = f" {self.pick(others)}" if others and self.rng.random() < 0.3 else ""
        return f"move up {variable}{second} to {self.pick(above).occurrence}"

    def move_if_fun(self):
        self.pick(p for p in self.points if isinstance(p.node, App) and p.node.function.kind is Kind.IF_FUN)
        term = self.pick(p for p in self.points if isinstance(p.node, App))
        return f"move_if_fun {self.pick(['to_term', 'level 1', 'level 2', 'h g xor', term.occurrence])}"

    def use_variable(self):
        terms = Counter(point.node for point in self.points if isinstance(point.node, App))
        lets = [p.node for p in self.points if isinstance(p.node, Let) and isinstance(p.node.pattern, PatVar)]
        return f"use_variable {self.pick(let.pattern.variable for let in lets if terms[let.term] > 1)}"

    def insert_event(self):
        point = self.process() if self.rng.random() < 0.8 else self.pick(self.points)
        return f"insert_event stop{self.rng.randrange(3)} {point.occurrence}"

    def insert(self):
        point, variable = self.process(), self.variable()
        name = self.pick([variable.name, f"fresh{self.rng.randrange(9)}"])
        bounds = ", ".join(f"w{n} <= {index.param}" for n, index in enumerate(variable.indices))
        cell = f"{variable}[{', '.join(f'w{n}' for n in range(len(variable.indices)))}]" if bounds else variable.name
        value = self.term(variable.type, point)
        lookup = f"{bounds} suchthat defined({cell}) && {cell} = {value} then"
        instructions = [
            f"if {self.term(self.game.declarations.symbols['bool'], point)} then",
            f"let {name}: {variable.type} = {value} in",
            f"{name} <-R {variable.type}",
            f"find {lookup}",
            f"find[unique] {lookup}",
            f"find {lookup} event_abort stop{self.rng.randrange(3)}",
        ]
        return f'insert {point.occurrence} "{self.pick(instructions)}"'

    def replace(self):
        point = self.pick(p for p in self.points if p.node.simple and p.node.type.param is None)
        return f'replace {point.occurrence} "{self.term(point.node.type, point)}"'

    def merge_arrays(self):
        def defined_first(node):
            found = [v for child in subnodes(node) for v in bound_variables(child)]
            return self.pick(found[:3])

        test = self.pick(p.node for p in self.points if isinstance(p.node, (If, Find)))
        branches = [child.body if isinstance(child, Branch) else child for child in test.children if not child.simple]
        return "merge_arrays " + " ".join(defined_first(branch).name for branch in reversed(branches))

    def global_dep_anal(self):
        return f"global_dep_anal {self.variable(New)}"

    def crypto(self):
        variable = self.variable(New)
        heads = {point.node.function.name for point in self.points if isinstance(point.node, App)}
        pads = [name for name, head in (("pad", "xor"), ("flip", "flip")) if head in heads]
        names = {"S": pads, "F": ["rom"], "K": ["guess"]}.get(variable.type.name, [])
        return f"crypto {self.pick(names)} {variable}"

    def guess(self):
        return f"guess {self.pick(p for p in self.points if isinstance(p.node, Repl)).occurrence}"

    def guess_variable(self):
        variable = self.pick(
            v for v in self.game.definitions if not v.indices and v.type.name in ("S", "bool", "N", "M")
        )
        return f"guess {variable}{self.pick(['', '', ' no_test'])}"

    def guess_cell(self):
        """A cell of the session that has been guessed."""
        tested = self.pick(one for one in self.game.declarations.symbols.values() if getattr(one, "guessed", False))
        small = [v for v in self.game.definitions if v.type.name in ("S", "bool", "N", "M")]
        variable = self.pick(v for v in small if [index.type for index in v.indices] == [tested.result])
        return f'guess "{variable}[{tested}]"{self.pick(["", "", " no_test"])}'

    def focus(self):
        query = self.pick(self.game.queries[: -1 if len(self.game.queries) == 1 else None])
        if isinstance(query, Secrecy):
            options = " [cv_bit]" if query.notion is Notion.BIT else " [onesession]" * query.one_session
            return f'focus "query secret {query.variable}{options}"'
        if not isinstance(query, Correspondence):
            raise NothingFits
        return f'focus "query {show_query(query).partition(" with public")[0]}"'

    def guess_branch(self):
        test = self.pick(p for p in self.points if isinstance(p.node, (If, Find, Let)) and not p.indices)
        return f"guess_branch {test.occurrence}{self.pick(['', '', ' no_test'])}"

    def plain(self):
        return self.pick(
            ["simplify", "simplify", "all_simplify", "merge_branches", "SArename random", "success simplify", "expand"]
        )

    def setting(self):
        few = "allowed_collisions default^1/large, collision * default^4/pest128"  # so that counts have to be reduced
        return few if self.rng.random() < 0.15 else f"set {self.pick(SETTINGS)}"

    def draw(self):
        kinds = [
            *[self.plain, self.crypto, self.insert, self.sa_rename, self.remove_assign] * 2,
            *[self.move_if_fun, self.use_variable] * 4,  # they seldom have a place to aim at
            *[self.move, self.move_array, self.move_up, self.insert_event],
            *[self.replace, self.merge_arrays, self.global_dep_anal, self.guess, self.guess_variable],
            *[self.guess_branch, self.guess_cell, self.focus, self.setting],
        ]
        while True:
            try:
                return self.rng.choice(kinds)()
            except NothingFits:
                pass
