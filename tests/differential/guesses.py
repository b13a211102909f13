"""The guesses, in games that have replications inside branches, and queries on any variable."""

from itertools import pairwise

from cvrepl.calculus.processes import Branch, Repl
from tests.differential.commands import Commands
from tests.differential.games import Generator
from tests.differential.trial import Subject


def ends_with_a_replication(node):
    return isinstance(node, Repl) or (bool(node.children) and ends_with_a_replication(node.children[-1]))


class Nested(Generator):
    nesting, inner_replication, two_branches, secrecy = 0.7, 0.85, 0.8, 0.8

    def __init__(self, rng):
        super().__init__(rng, unique=0.05)
        self.nested_terms, self.tables, self.oracles_left = 0, False, 2
        self.after_replication = []  # the indices of the branches that come just after a replication

    def find(self, of, scope, depth):
        self.oracles_left += self.chance(0.5)
        find = super().find(of, scope, min(depth, self.rng.choice([0, 0, 0, 2])))
        for earlier, branch in pairwise(find.branches):
            self.after_replication += branch.variables * ends_with_a_replication(earlier)
        return find

    def secret(self, variables):
        return self.rng.choice([variable for variable in variables if variable in self.after_replication] or variables)


def guess_in_a_branch(commands):
    replications = [point for point in commands.points if isinstance(point.node, Repl)]
    inside = [point for point in replications if any(isinstance(above.node, Branch) for above in point.ancestors())]
    return f"guess {commands.pick(inside or replications).occurrence}"


def guess_above(commands):
    return f"{commands.guess()} && above"


def subject(rng):
    aims = [(guess_in_a_branch,)] * 3 + [(Commands.guess,), (Commands.guess, Commands.guess_cell), (guess_above,)]
    aims += [(Commands.guess_variable,), (Commands.guess_branch,)]
    return Subject(Nested(rng).game(), aims=rng.choice(aims), most_random_commands=rng.choice([0, 0, 1]), training=12)
