"""`move`: push random choices and assignments down to where they are needed (§5.1.8)."""

from __future__ import annotations

from typing import Literal, TypeAlias

from cvrepl.calculus.details import Detail, Did
from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import (
    Branch,
    Event,
    EventAbort,
    Find,
    If,
    Input,
    Let,
    New,
    Output,
    Par,
    PatVar,
    Process,
    Repl,
    make_assign,
    make_new,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Step
from cvrepl.calculus.substitution import map_in_naming_order
from cvrepl.calculus.symbols import PROCESS
from cvrepl.calculus.terms import App, Node, Term, Var, Variable
from cvrepl.calculus.work import pulse
from cvrepl.transforms.syntactic.remove_assign import can_be_copied

Mode: TypeAlias = Literal["all", "noarrayref", "random", "random_noarrayref", "assign"] | tuple[Variable, ...]

_TITLES = {
    "all": "all binders",
    "noarrayref": "binders without array references",
    "random": "all `new's",
    "random_noarrayref": "`new's without array references",
    "assign": "all `let's",
}


def move(game: Game, settings: Settings, mode: Mode) -> Step:
    """Move the definitions that `mode` designates; unless it names them, only those that get under a test."""
    what = "binder " + " ".join(variable.name for variable in mode) if isinstance(mode, tuple) else _TITLES[mode]
    mover = _Mover(game, mode)
    return Step(game.with_process(mover.walk(game.process)), f"move {what}", details=tuple(mover.details))


class _Mover:
    def __init__(self, game: Game, mode: Mode) -> None:
        self.game = game
        self.mode = mode
        self.details: list[Detail] = []
        self.bits: dict[Variable, int] = {}
        self.masks: dict[Node, int] = {}
        self.tests: dict[Node, bool] = {}
        self.replicates: dict[Node, bool] = {}
        # The definition being moved: `term` is None for a random choice.
        self.variable = Variable("", PROCESS)
        self.term: Term | None = None
        self.bit = 0
        self.shared = False
        self.under_test = False

    def mask(self, node: Node) -> int:
        """The variables read under `node`, one bit each."""
        result = self.masks.get(node)
        if result is None:
            result = self.bit_of(node.variable) if isinstance(node, Var) else 0
            for child in node.children:
                result |= self.mask(child)
            self.masks[node] = result
        return result

    def bit_of(self, variable: Variable) -> int:
        bit = self.bits.get(variable)
        if bit is None:
            bit = self.bits[variable] = 1 << len(self.bits)
        return bit

    def reads(self, node: Node) -> bool:
        return self.mask(node) & self.bit != 0

    def computes(self) -> bool:
        """Whether the definition being moved is an assignment that should not be duplicated."""
        return self.term is not None and not _is_constant(self.term)

    def walk(self, node: Node) -> Node:
        if node.type is not PROCESS:
            return node
        node = map_in_naming_order(node, self.walk)
        if isinstance(node, New):
            if self.moves_random(node.variable):
                return self.attempt(node, node.variable, None, node.body)
        elif isinstance(node, Let) and isinstance(node.pattern, PatVar):
            variable = node.pattern.variable
            if self.moves_assignment(variable, node.term):
                return self.attempt(node, variable, node.term, node.body)
        return node

    def moves_random(self, variable: Variable) -> bool:
        if isinstance(self.mode, tuple):
            return variable in self.mode
        if self.mode in ("noarrayref", "random_noarrayref"):
            return not self.game.has_array_access(variable)
        return self.mode != "assign"

    def moves_assignment(self, variable: Variable, term: Term) -> bool:
        """An assignment is dropped from the branches that do not read it, so nothing else may observe it.

        A constant costs nothing to copy, and moves as a random choice does.
        """
        wanted = variable in self.mode if isinstance(self.mode, tuple) else not self.mode.startswith("random")
        if _is_constant(term):
            return wanted and (self.mode != "noarrayref" or not self.game.has_array_access(variable))
        return wanted and can_be_copied(term) and not self.game.has_array_access(variable)

    def attempt(self, node: Process, variable: Variable, term: Term | None, body: Process) -> Process:
        if not isinstance(self.mode, tuple) and not self.has_test(body):
            return node
        self.variable, self.term, self.bit = variable, term, self.bit_of(variable)
        self.shared = self.game.has_array_access(variable)
        self.under_test = isinstance(self.mode, tuple)
        moved = self.push(body)
        if moved is None or moved is node:
            return node
        self.details.append(Detail(Did.RANDOM_MOVED if term is None else Did.ASSIGNMENT_MOVED, about=(variable,)))
        return moved

    def has_test(self, node: Process) -> bool:
        """Whether there is a test under `node`, outside replications. If not, no move into it is worth trying."""
        result = self.tests.get(node)
        if result is None:
            result = isinstance(node, (If, Find)) or (isinstance(node, Let) and not isinstance(node.pattern, PatVar))
            for child in () if isinstance(node, Repl) else node.children:
                result = result or (child.type is PROCESS and self.has_test(child))
            self.tests[node] = result
        return result

    def here(self, node: Process) -> Process | None:
        """Stop the move above `node`. None if it has gained nothing, which spares building the result."""
        if not self.under_test:
            return None
        return make_new(self.variable, node) if self.term is None else make_assign(self.variable, self.term, node)

    def push(self, node: Process) -> Process | None:
        """The output process `node`, with the definition as far down in it as it can go."""
        pulse(0)
        if not self.shared and self.under_test and not self.reads(node) and not self.lingers(node):
            return node
        if isinstance(node, Let) and isinstance(node.pattern, PatVar):
            if self.reads(node.term):
                return self.here(node)
            if self.computes() and not self.reads(node):
                return None  # an unused value is left to `remove_assign`
            return self.under(node, 2, self.push(node.body))
        if isinstance(node, (New, Event)):
            if isinstance(node, Event) and self.reads(node.call):
                return self.here(node)
            return self.under(node, len(node.children) - 1, self.push(node.body))
        if isinstance(node, (If, Let, Find)):
            return self.test(node)
        if isinstance(node, Output) and not self.shared and not self.reads(node.message) and self.enters(node.rest):
            return self.under(node, len(node.children) - 1, self.descend(node.rest))
        if isinstance(node, Output) or self.reads(node) or (self.shared and not isinstance(node, EventAbort)):
            return self.here(node)
        return node if self.under_test else None

    def lingers(self, node: Process) -> bool:
        """Whether a random that `node` does not read would still stop in it, above a replication."""
        if self.computes() or isinstance(node, Par):
            return False
        result = self.replicates.get(node)
        if result is None:
            result = isinstance(node, Repl)
            for child in node.children:
                result = result or (child.type is PROCESS and self.lingers(child))
            self.replicates[node] = result
        return result

    def under(self, node: Node, position: int, child: Node | None) -> Node | None:
        if child is None:
            return None
        return node.rebuild((*node.children[:position], child, *node.children[position + 1 :]))

    def test(self, node: If | Let | Find) -> Process | None:
        if isinstance(node, Find):
            tested = [part for branch in node.branches for part in branch.children[:-1]]
            bodies = [*[branch.body for branch in node.branches], node.otherwise]
        else:
            tested, bodies = list(node.children[:-2]), list(node.children[-2:])
        if any(self.reads(part) for part in tested):
            return self.here(node)
        if self.computes() and sum(self.reads(body) for body in bodies) > 1:
            return self.here(node)
        self.under_test = True
        children = list(node.children)
        for position in range(len(children) - len(bodies), len(children)):
            child = children[position]
            if isinstance(child, Branch):
                moved = self.under(child, len(child.children) - 1, self.push(child.body))
            else:
                moved = self.push(child)
            children[position] = moved or child
        return node.rebuild(tuple(children))

    def enters(self, node: Process) -> bool:
        """Whether the input process `node` reads the variable in at most one input's body, outside replications."""
        if not self.reads(node):
            return not isinstance(node, Repl)
        if isinstance(node, Par):
            if self.reads(node.left):
                return not self.reads(node.right) and self.enters(node.left)
            return self.enters(node.right)
        return isinstance(node, Input) and not self.reads(node.pattern)

    def descend(self, node: Process) -> Process | None:
        """The input process `node`, which the definition `enters`, with the definition inside."""
        pulse(0)
        if isinstance(node, Input) and not self.reads(node.pattern):
            return self.under(node, len(node.children) - 1, self.push(node.body))
        if isinstance(node, Par) and self.reads(node):
            position = 0 if self.reads(node.left) else 1
            return self.under(node, position, self.descend(node.children[position]))
        return node if self.under_test else None


def _is_constant(term: Term) -> bool:
    return isinstance(term, App) and not term.args
