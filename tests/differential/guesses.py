"""The guesses, in games that have replications inside branches, and queries on any variable."""

from cvrepl.calculus.symbols import PROCESS
from tests.differential.commands import Commands
from tests.differential.games import Generator
from tests.differential.trial import Subject


class Nested(Generator):
    nesting, inner_replication, two_branches, secrecy = 0.6, 0.8, 0.7, 0.8

    def __init__(self, rng):
        super().__init__(rng, unique=0.05)
        self.nested_terms, self.tables = 0, False
        self.after_replication = []  # the indices of the branches that come just after a replication

    def find(self, of, scope, depth):
        before = self.oracles
        find = super().find(of, scope, min(depth, self.rng.choice([0, 0, 2])))
        if of is PROCESS and self.oracles > before:
            self.after_replication += [variable for branch in find.branches[1:] for variable in branch.variables]
        return find

    def secret(self, variables):
        indices = [variable for variable in variables if variable in self.after_replication]
        return self.rng.choice(indices if indices and self.chance(0.6) else variables)


def guess_above(commands):
    return f"{commands.guess()} && above"


def subject(rng):
    aims = [Commands.guess] * 4 + [guess_above, Commands.guess_variable, Commands.guess_branch]
    return Subject(Nested(rng).game(), aims=(rng.choice(aims),), most_random_commands=rng.choice([0, 0, 1]))
