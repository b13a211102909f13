"""`global_dep_anal x`: show that nothing observable depends on the random `x` (§5.1.20).

The game is rewritten as if no test that would have to guess a part of `x` succeeded. If, in
the result, neither an output nor the control flow depends on `x`, then each such test
compares `x` with an independent value, and the two games differ only when one succeeds.
"""

from __future__ import annotations

from cvrepl.calculus.details import Detail, Did, Phrase, Reason
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import child_occurrences, locate
from cvrepl.calculus.processes import (
    YIELD,
    Branch,
    Event,
    Find,
    If,
    Input,
    Let,
    New,
    Output,
    Par,
    Pattern,
    PatVar,
    Repl,
    make_branch,
    make_find,
    make_if,
    make_let,
    pattern_term,
    pattern_variables,
)
from cvrepl.calculus.settings import NO_COLL_ELIM, CollElim, Settings
from cvrepl.calculus.steps import Advice, Refusal, Step
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import BOOL, Kind, Type
from cvrepl.calculus.terms import FALSE, TRUE, App, Node, Term, Var, Variable, conjuncts, make_and, make_not, make_or
from cvrepl.calculus.usage import cells
from cvrepl.calculus.work import pulse
from cvrepl.logic.facts.facts import fresh_indices
from cvrepl.logic.prover.analysis import DependencyAnalysis
from cvrepl.logic.prover.dependency import eliminate_match, pattern_shape
from cvrepl.logic.prover.independence import fixed_part
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.reasoner import Reasoner
from cvrepl.logic.prover.simplifier import simplify_term
from cvrepl.logic.rewriting.theories import is_injective
from cvrepl.transforms.simplify.defined import DefinedLists

_MAX_SUBSTITUTIONS = 2000
"""The most definitions that are unfolded to decide one test."""


def with_coll_elim(title: str, coll_elim: CollElim) -> str:
    """`title`, followed by what `coll_elim` asks for."""
    lists = {
        "variables": [variable.name for variable in coll_elim.variables],
        "types": [of.name for of in coll_elim.types],
        "terms": list(coll_elim.shown),
    }
    asked = "; ".join(f"{kind}: {', '.join(names)}" for kind, names in lists.items() if names)
    return f"{title} with collision elimination at {asked}" if asked else title


def global_dep_anal(
    game: Game, settings: Settings, variable: Variable, coll_elim: CollElim = NO_COLL_ELIM
) -> Step | Refusal:
    if not game.expanded:
        return Refusal("the global dependency analysis needs an expanded game")
    if variable not in game.randoms:
        return Refusal(f"{variable} is not defined only by random choices")
    prover = Prover(game, settings, coll_elim)
    if not prover.is_large(variable.term):
        return Refusal(f"the type of {variable} is not large: name {variable} or its type in coll_elim")
    analysis = _Analysis(prover, variable)
    try:
        process = analysis.fixpoint()
    except _DependencyError as error:
        advice = () if settings.no_advice_global_dep_anal else tuple(analysis.advice)
        return Refusal(error.reason, error.occurrence, (advice,) if advice else ())
    title = with_coll_elim(f"global dependency analysis on {variable}", coll_elim)
    if not analysis.eliminated:
        return Step(game, title)
    detail = Detail(Did.DEPENDENCY_ANALYSIS, about=(variable,))
    return prover.charged(Step(game.with_process(process), title, details=(detail,)))


class _DependencyError(Exception):
    def __init__(self, reason: Reason, occurrence: int | None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.occurrence = occurrence


class _Analysis:
    """`dependent` is the set S of the report, and `values` has the reachable definitions of each variable.

    A definition is the assigned term, or None when it is not an assignment. Both grow until
    a pass over the game adds nothing; only that last pass counts.
    """

    def __init__(self, prover: Prover, random: Variable) -> None:
        self.prover = prover
        self.game = prover.game
        self.random = random
        self.dependent: set[Variable] = set()
        self.values: dict[Variable, dict[Term | None, None]] = {}
        self.advice: dict[Advice, None] = {}
        self.eliminated = False
        self._grown = self._was_blocked = False
        self._blocked: _DependencyError | None = None
        self._late_advice: dict[Advice, None] = {}
        """Found after a test has blocked. It is given only if an output then stops the analysis."""
        self._depends: dict[Node, bool] = {}
        self._fuel = 0
        self._current: tuple[int, Term] | None = None
        """The occurrence and the condition of the test that is being decided."""
        self._with_facts = False
        """Whether to ask the prover about a test, which costs more and is seldom needed."""
        self._lists = DefinedLists(prover)
        self._some_cell = Variable(random.name, random.type).term
        """Stands for the random in a collision: the terms of a test say which cell is meant, and how many there are."""

    def fixpoint(self) -> Node:
        self._add_dependent(self.random)
        while True:
            process = self.prover.ask(self._pass)
            if self._grown:
                continue
            if self._blocked is None:
                return process.use()
            if self._with_facts:
                raise self._blocked
            self._with_facts = True

    def _pass(self) -> Node:
        self._grown = self.eliminated = False
        self._blocked = None
        return self._walk(self.game.process, 1)

    # The variables that depend on the random

    def _add_dependent(self, variable: Variable) -> None:
        if variable in self.game.public_variables:
            raise _DependencyError(f"the variable {variable} depends on {self.random} and occurs in a query", None)
        self.dependent.add(variable)
        self._depends.clear()
        self._grown = True

    def depends(self, node: Node) -> bool:
        """Whether a simple term or a pattern reads a dependent variable."""
        known = self._depends.get(node)
        if known is None:
            known = isinstance(node, Var) and node.variable in self.dependent
            for child in node.children:
                known = known or self.depends(child)
            self._depends[node] = known
        return known

    def _define(self, variable: Variable, value: Term | None) -> None:
        values = self.values.setdefault(variable, {})
        if value not in values:
            values[value] = None
            self._grown = True
        if value is not None and variable not in self.dependent and self.depends(value):
            self._add_dependent(variable)
        elif variable in self.dependent and variable is not self.random and (value is None or not self.depends(value)):
            # With one name for each definition, this one would not count as dependent.
            self._fuel = _MAX_SUBSTITUTIONS
            if any(other is not None and self._parts(other, ()) for other in values):
                (self._late_advice if self._was_blocked else self.advice)[Advice("SArename", (variable,))] = None

    def _error(self, what: str, node: Node, occurrence: int) -> _DependencyError:
        return _DependencyError(Phrase(f"{what} ", node, f" depends on {self.random}"), occurrence)

    def _block(self, what: str, node: Node, occurrence: int) -> None:
        """A test that cannot be decided. It is fatal only if it still is once every definition has been seen."""
        self._was_blocked = True
        if self._blocked is None:
            self._blocked = self._error(what, node, occurrence)

    # Terms that characterize a part of the random

    def _sources(self, variable: Variable) -> list[Term] | None:
        """The terms from which `variable` may be copied, at unknown indices, if they all depend on the random."""
        copies, result = [variable], []
        for copy in copies:
            for value in self.values.get(copy, ()):
                if value is None or not self.depends(value):
                    return None
                if not isinstance(value, Var) or value.variable is self.random:
                    result.append(substitute(value, fresh_indices(copy.indices)))
                elif value.variable not in copies:
                    copies.append(value.variable)
        return result

    def _parts(self, term: Term, inside: tuple[Variable, ...]) -> list[Type] | None:
        """Whatever the definitions of its variables, `term` fixes a part of the random of one of these types."""
        for cell in cells(term):
            variable = cell.variable
            if variable not in self.dependent or variable in inside:
                continue
            if variable is self.random:
                part = fixed_part(self.prover.empty, term, cell, lambda other: not self.depends(other))
                if part is not None:
                    return [part]
                continue
            found: list[Type] = []
            for source in self._sources(variable) or ():
                self._fuel -= 1
                parts = self._parts(substitute(term, {cell: source}), (*inside, variable)) if self._fuel > 0 else None
                if parts is None:
                    found = []
                    break
                found += parts
            if found:
                return list(dict.fromkeys(found))
        return None

    def _is_guess(self, secret: Term, guess: Term, pattern: Pattern | None = None) -> bool:
        """Whether `secret = guess` is unlikely; if so, it is eliminated. `guess` may be the shape of `pattern`."""
        if self.depends(guess) or not self.depends(secret):
            return False
        if not self.prover.attempt(lambda: self._eliminate_all(secret, guess, pattern)):
            return False
        self.eliminated = True
        return True

    def _eliminate_all(self, secret: Term, guess: Term, pattern: Pattern | None) -> bool:
        self._fuel = _MAX_SUBSTITUTIONS
        if self._parts(secret, ()) is None:
            return False
        for shape in self._shapes(secret, ()) if pattern is None else [secret]:
            self._fuel = _MAX_SUBSTITUTIONS
            parts = self._parts(shape, ())
            if parts is None or not all(self._eliminate(shape, guess, part, pattern) for part in parts):
                return False
        return True

    def _shapes(self, secret: Term, inside: tuple[Variable, ...]) -> list[Term]:
        """Forms of which `secret` has one, with fewer indices to count: one guess covers all values of a wildcard."""
        pulse(0)
        if isinstance(secret, App) and is_injective(secret.function):
            wildcards = [self.prover.context.wildcard(of) for of in secret.function.arguments]
            for position, arg in enumerate(secret.args):
                if self._parts(arg, inside):
                    before, after = wildcards[:position], wildcards[position + 1 :]
                    return [secret.rebuild((*before, shape, *after)) for shape in self._shapes(arg, inside)]
        elif (
            isinstance(secret, Var)
            and secret.args
            and secret.variable is not self.random
            and secret.variable not in inside
        ):
            sources = self._sources(secret.variable) or []
            self._fuel -= len(sources)
            deeper = (*inside, secret.variable)
            shapes = [shape for source in sources if self._fuel > 0 for shape in self._shapes(source, deeper)]
            if shapes and self._fuel > 0 and not any(cell.args for shape in shapes for cell in cells(shape)):
                return list(dict.fromkeys(shapes))
        return [secret]

    def _eliminate(self, secret: Term, guess: Term, part: Type, pattern: Pattern | None) -> bool:
        """If there are too many guesses, count only those for which the rest of the condition can hold."""
        if eliminate_match(self.prover.empty, self._some_cell, secret, guess, part, pattern):
            return True
        point = None if self._current is None else locate(self.game.process, self._current[0])
        if point is None or self._current is None:
            return False
        known = tuple([fact for fact in conjuncts(self._current[1]) if not self.depends(fact)])
        return self.prover.eliminate_at(point, known, self._some_cell, secret, guess, part)

    def _condition(self, term: Term) -> Term:
        """`term`, without the comparisons that would guess the random."""
        pulse(0)
        if not isinstance(term, App) or term.type is not BOOL or not self.depends(term):
            return term
        kind, args = term.function.kind, term.args
        if kind is Kind.AND:
            first = self._condition(args[0])
            return FALSE if first is FALSE else make_and(first, self._condition(args[1]))
        if kind is Kind.OR:
            first = self._condition(args[0])
            return TRUE if first is TRUE else make_or(first, self._condition(args[1]))
        if kind is Kind.NOT:
            return make_not(self._condition(args[0]))
        if kind is not Kind.EQUAL and kind is not Kind.DIFFERENT:
            return term
        if self._is_guess(args[0], args[1]) or self._is_guess(args[1], args[0]):
            return FALSE if kind is Kind.EQUAL else TRUE
        return term

    def _independent(self, term: Term, occurrence: int) -> Term | None:
        """A condition that does not depend on the random, and that has the value of `term` but for guesses."""
        self._check_indices(term, occurrence)
        self._current = (occurrence, term)
        result = self._condition(term)
        self._current = None
        point = locate(self.game.process, occurrence) if self._with_facts and self.depends(result) else None
        if point is not None:
            # Two cells of the random may be compared: that comes down to comparing their indices.
            state = self.prover.at(point)
            result = simplify_term(state.with_analysis(_Spared(self)), result)
            result = FALSE if state.refutes(result) else result
            self.eliminated = True
        if not self.depends(result):
            return result
        for cell in cells(term) if self._with_facts and self._blocked is None else ():
            if cell.variable in self.dependent and len(self.values.get(cell.variable, ())) > 1:
                self.advice[Advice("SArename", (cell.variable,))] = None
        self._block("the term", term, occurrence)
        return None

    def _never_matches(self, pattern: Pattern, term: Term) -> bool:
        if self.depends(pattern):
            return self._is_guess(pattern_term(pattern), term)
        shape = pattern_shape(pattern, self.prover.context.wildcard)
        return self._is_guess(term, shape, pattern)

    # The game

    def _check_indices(self, node: Node, occurrence: int) -> None:
        for cell in cells(node) if self.depends(node) else ():
            if any(self.depends(arg) for arg in cell.args):
                raise self._error("an index of", cell, occurrence)

    def _walk(self, node: Node, occurrence: int) -> Node:
        """The new process, or the new condition of a `find`."""
        pulse(0)
        if node.simple:
            return self._independent(node, occurrence) or FALSE
        at = child_occurrences(node, occurrence)
        if isinstance(node, Let):
            return self._let(node, at)
        if isinstance(node, If):
            return self._test(node, at)
        if isinstance(node, Find):
            return self._find(node, occurrence, at)
        if isinstance(node, Par):
            return node.rebuild((self._walk(node.left, at[0]), self._walk(node.right, at[1])))
        if isinstance(node, New):
            self._define(node.variable, None)
        elif isinstance(node, Output):
            if self.depends(node.message):
                self.advice.update(self._late_advice)
                raise self._error("the output message", node.message, at[-2])
        elif isinstance(node, Input):
            if self.depends(node.pattern):
                return self._input(node, occurrence)
            for variable in pattern_variables(node.pattern):
                self._define(variable, None)
        elif not node.children:
            return node
        elif not isinstance(node, (Repl, Event)):
            raise _DependencyError("the global dependency analysis needs an expanded game without tables", occurrence)
        return node.rebuild((*node.children[:-1], self._walk(node.children[-1], at[-1])))

    def _input(self, node: Input, occurrence: int) -> Node:
        """The adversary would have to guess a part of the random for the pattern to match."""
        self._check_indices(node.pattern, occurrence)
        point = locate(self.game.process, occurrence)
        message = Variable("message", node.pattern.type, point.indices if point else ()).term
        if not self._is_guess(pattern_term(node.pattern), message):
            self._block("the input pattern", node.pattern, occurrence)
        return node.rebuild((*node.children[:-1], YIELD))

    def _test(self, node: If, at: list[int]) -> Node:
        condition = self._independent(node.condition, at[0])
        if condition is None:
            return node
        if condition is TRUE:
            return self._walk(node.body, at[1])
        if condition is FALSE:
            return self._walk(node.otherwise, at[2])
        return make_if(condition, self._walk(node.body, at[1]), self._walk(node.otherwise, at[2]))

    def _let(self, node: Let, at: list[int]) -> Node:
        pattern, term, otherwise = node.pattern, node.term, node.otherwise
        self._check_indices(term, at[1])
        if isinstance(pattern, PatVar) or otherwise is None:
            for variable in pattern_variables(pattern):
                self._define(variable, term)
            return make_let(pattern, term, self._walk(node.body, at[2]), otherwise)
        if self.depends(pattern) or self.depends(term):
            self._check_indices(pattern, at[1])
            if self._never_matches(pattern, term):
                return self._walk(otherwise, at[3])
            self._block("the matching of", term, at[1])
            return node
        for variable in pattern_variables(pattern):
            self._define(variable, None)
        return make_let(pattern, term, self._walk(node.body, at[2]), self._walk(otherwise, at[3]))

    def _find(self, node: Find, occurrence: int, at: list[int]) -> Node:
        branches: list[Branch] = []
        for branch, start in zip(node.branches, at, strict=False):
            inside = child_occurrences(branch, start)
            named = [cell for root in branch.defined for cell in cells(root)]
            if any(cell.variable not in self.values for cell in named):
                continue
            for root in branch.defined:
                self._check_indices(root, inside[-2])
            condition = self._walk(branch.condition, inside[-2])
            if condition is not FALSE:
                for variable in branch.variables:
                    self._define(variable, None)
                body = self._walk(branch.body, inside[-1])
                result = make_branch(branch.variables, branch.indices, branch.defined, condition, body)
                branches.append(
                    self._guarded(result, occurrence) if self._with_facts and result is not branch else result
                )
        otherwise = self._walk(node.otherwise, at[-1])
        return make_find(tuple(branches), otherwise, node.unique, node.event)

    def _guarded(self, branch: Branch, occurrence: int) -> Branch:
        """`branch`, with the cells that the prover has brought into it added to its `defined` condition."""
        point = locate(self.game.process, occurrence)
        if point is None:
            return branch
        defined = self._lists.shortest(branch, dict.fromkeys(self.prover.facts_at(point).defined), point)
        return make_branch(branch.variables, branch.indices, defined, branch.condition, branch.body)


class _Spared(DependencyAnalysis):
    """Tells the prover that the variables outside S are independent of every cell of the random."""

    def __init__(self, analysis: _Analysis) -> None:
        self.analysis = analysis

    def independent(self, state: Reasoner, term: Var, cell: Var) -> bool:
        return cell.variable is self.analysis.random and not self.analysis.depends(term)
