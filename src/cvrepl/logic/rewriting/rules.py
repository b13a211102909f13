"""A model's equations and collision statements as rewrite rules, indexed by head symbol (§3.1)."""

from __future__ import annotations

from typing import Final, TypeAlias, cast
from weakref import WeakKeyDictionary

from cvrepl.calculus.assumptions import Collision, Declarations, Equation
from cvrepl.calculus.functions import unaliased
from cvrepl.calculus.probability import Time
from cvrepl.calculus.processes import PatApp, PatEqual, Pattern, pattern_term
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import BOOL, BOTTOM_SYMBOL, FALSE_SYMBOL, TRUE_SYMBOL, Function, Kind, Type
from cvrepl.calculus.terms import (
    FALSE,
    TRUE,
    App,
    Term,
    Var,
    Variable,
    conjunction,
    conjuncts,
    make_app,
    make_equal,
    make_not,
    subnodes,
)
from cvrepl.logic.rewriting.matching import CANONICAL, Binding, Matcher, View

_CONNECTIVES: Final = (Kind.AND, Kind.OR, Kind.NOT, Kind.EQUAL, Kind.DIFFERENT)


class Rule:
    """`left -> right if condition`. `collision` is the statement if the rule has a cost, else `equation` is."""

    __slots__ = ("collision", "condition", "equation", "holes", "left", "needs", "recursive", "right")

    def __init__(
        self,
        left: App,
        right: Term,
        condition: Term,
        equation: Equation | None,
        collision: Collision | None,
        holes: frozenset[Variable],
    ) -> None:
        self.left: Final = left
        self.right: Final = right
        self.condition: Final = condition
        self.equation: Final = equation
        self.collision: Final = collision
        self.holes: Final = holes
        self.needs: Final[tuple[Function | None, ...]] = tuple([_rigid_head(arg) for arg in left.args])
        """For each argument, the function at the head of whatever it matches."""
        self.recursive: Final = any(isinstance(n, App) and n.function is left.function for n in subnodes(right))

    def matcher(self, view: View) -> Matcher:
        """`f(inv(x)) = inv(f(x))` would rewrite for ever if any term could be taken for an inverse."""
        return Matcher(view, self.holes, self.recursive)

    def may_match(self, heads: list[list[Function]]) -> bool:
        for position, needed in enumerate(self.needs):
            if needed is not None and needed not in heads[position]:
                return False
        return True


Match: TypeAlias = tuple[Rule, Binding, list[Term], list[Term]]
"""A rule, the values of its variables, and the factors before and after the part that it matches."""

Renamings: TypeAlias = dict[tuple[tuple[Term, ...], tuple[Term, ...]], dict[Term, Term]]
"""For some indices and their values, the terms in which these have been substituted, with the results."""

NO_MATCH: Final[list[Match]] = []
_MAX_REMEMBERED: Final = 100_000


def _variables(term: Term) -> frozenset[Variable]:
    return frozenset([node.variable for node in subnodes(term) if isinstance(node, Var)])


def _rigid_head(pattern: Term) -> Function | None:
    if not isinstance(pattern, App):
        return None
    theory = pattern.function.theory
    return None if theory is not None and theory.unit is not None else pattern.function


class Rules:
    """`by_head` has the rules for applications. `for_equality` has those for `M = N`, by the head of one side."""

    __slots__ = (
        "_destructors",
        "_found",
        "_steps",
        "by_head",
        "colliding",
        "conjunctive",
        "constants",
        "for_any_equality",
        "for_equality",
        "in_patterns",
        "renamings",
        "separating",
        "timeless",
        "wildcards",
    )

    def __init__(self, declarations: Declarations) -> None:
        self.by_head: Final[dict[Function, list[Rule]]] = {}
        self.for_equality: Final[dict[Function, list[Rule]]] = {}
        self.for_any_equality: Final[list[Rule]] = []
        self.conjunctive: Final[list[tuple[Term, Rule]]] = []
        """The rules for a conjunction, each with a conjunct that has all its variables."""
        self.colliding: Final[set[Function]] = set()
        """The functions for which a collision statement decides an equality."""
        self.in_patterns: Final[set[Function]] = set()
        """The functions in the left side of a rule."""
        self.timeless = True
        """Whether the statements that decide an equality with an independent value hold whatever the runtime."""
        self.separating: Final[set[Function]] = set()
        """The functions `f` for which an equation simplifies `f(...) = f(...)`."""
        self.constants: Final[set[Function]] = {
            symbol for symbol in declarations.symbols.values() if isinstance(symbol, Function) and _is_constant(symbol)
        }
        """The declared constants: only these are assumed to be distinct."""
        self.constants.update((TRUE_SYMBOL, FALSE_SYMBOL, BOTTOM_SYMBOL))
        self.wildcards: Final[dict[Type, Term]] = {}
        self.renamings: Renamings = {}
        self._steps = 0
        self._found: Final[dict[App, list[Match]]] = {}
        self._destructors: Final[dict[Function, tuple[Function, list[Function]]]] = {}
        for equation in reversed(declarations.equations):
            left, right = _sides(equation.statement)
            self._add(left, right, equation.condition, equation, None)
        for collision in reversed(declarations.collisions):
            self._add(collision.left, collision.right, collision.condition, None, collision)

    def _add(
        self, left: Term, right: Term, condition: Term, equation: Equation | None, collision: Collision | None
    ) -> None:
        if isinstance(left, App) and left.function.kind in (Kind.DIFFERENT, Kind.NOT):
            left, right = make_not(left), make_not(right)
        if not isinstance(left, App) or not _variables(right) | _variables(condition) <= _variables(left):
            return
        left = cast(App, unaliased(left))  # normal forms have no alias, and a pattern sees through one
        if left is unaliased(right) or _is_propositional(left):
            return
        rule = Rule(left, right, condition, equation, collision, _variables(left))
        self.in_patterns.update([node.function for node in subnodes(left) if isinstance(node, App)])
        if left.function.kind is Kind.AND:
            self.conjunctive.extend([(part, rule) for part in conjuncts(left) if _variables(part) == rule.holes])
        if left.function.kind is not Kind.EQUAL:
            self.by_head.setdefault(left.function, []).append(rule)
            return
        heads = [side.function for side in left.args if isinstance(side, App)]
        if heads:
            self.for_equality.setdefault(heads[0], []).append(rule)
        else:
            self.for_any_equality.append(rule)
        if collision is not None and heads:
            self.colliding.update(heads)
            if len(heads) == 1 and any(isinstance(unknown, Time) for unknown in collision.loss.atoms()):
                self.timeless = False
        if equation is not None and len(heads) == 2 and heads[0] is heads[1]:
            self.separating.add(heads[0])

    def find_matches(self, term: App, view: View) -> list[Match]:
        """The rules whose left side matches `term`, or a part of it if it is a product."""
        found: list[Match] = []
        theory = term.function.theory
        if theory is not None and theory.associative:
            for rule in self.by_head.get(term.function, ()):
                found += [(rule, *match) for match in rule.matcher(view).match_part(rule.left, term, {})]
            return found
        heads = [view.heads(arg) for arg in term.args]
        rules = self.by_head.get(term.function, [])
        if term.function.kind is Kind.EQUAL:
            rules = []
            seen: list[Function] = []
            for head in heads[0] + heads[1]:
                if head in self.for_equality and head not in seen:
                    seen.append(head)
                    rules.extend(self.for_equality[head])
            rules.extend(self.for_any_equality)
        for rule in rules:
            if rule.may_match(heads) or (theory is not None and rule.may_match(heads[::-1])):
                for binding in rule.matcher(view).arguments(rule.left, term.args, {}):
                    found.append((rule, binding, [], []))
        return found

    def matches_of(self, term: App) -> list[Match]:
        """`find_matches` without any fact. The games of a proof share most of their terms, so this is remembered."""
        found = self._found.get(term)
        if found is None:
            if len(self._found) > _MAX_REMEMBERED:
                self._found.clear()
            found = self._found[term] = self.find_matches(term, CANONICAL) or NO_MATCH
        return found

    def shared_renamings(self) -> Renamings:
        """A substitution depends on no game, so the next step need not make it again."""
        self._steps += 1
        if self._steps % 8 == 0 and sum([len(memo) + 8 for memo in self.renamings.values()]) > _MAX_REMEMBERED:
            self.renamings = {}
        return self.renamings

    def rewrites_equality(self, equality: App) -> bool:
        """Whether an equation without condition rewrites `equality` as it is written."""
        if not any(isinstance(side, App) and side.function in self.for_equality for side in equality.args):
            return False
        return any(rule.collision is None and rule.condition is TRUE for rule, _, _, _ in self.matches_of(equality))

    def matches(self, pattern: Pattern, term: Term) -> Term:
        """A term that says that `term` matches `pattern`, without the variables that the pattern binds."""
        return self._matches(pattern, term, {})

    def _matches(self, pattern: Pattern, term: Term, values: dict[Term, Term]) -> Term:
        if isinstance(pattern, PatEqual):
            return make_equal(term, substitute(pattern.term, values))
        if not isinstance(pattern, PatApp):
            values[pattern_term(pattern)] = term
            return TRUE
        test, projections = self.destructors(pattern.function)
        parts: list[Term] = [] if pattern.function.bijective else [make_app(test, (term,))]
        for arg, projection in zip(pattern.args, projections, strict=True):
            parts.append(self._matches(arg, make_app(projection, (term,)), values))
        return conjunction(parts)

    def destructors(self, function: Function) -> tuple[Function, list[Function]]:
        """The test "is an application of `function`" and the inverses of that injective function."""
        found = self._destructors.get(function)
        if found is None:
            holes: tuple[Term, ...] = tuple([Variable("x", of).term for of in function.arguments])
            built = (make_app(function.original, holes),)
            variables = _variables(built[0])
            test = Function(f"is_{function!r}", (function.result,), BOOL)
            self._add(make_app(test, built), TRUE, TRUE, None, None)
            projections = list(function.projections)
            for position, hole in enumerate(() if function.bijective else holes):
                projections.append(Function(f"{function!r}_{position + 1}", (function.result,), hole.type))
                left = make_app(projections[-1], built)  # not by `_add`, which would read every hole for each one
                self.by_head[left.function] = [Rule(left, hole, TRUE, None, None, variables)]
                self.in_patterns.add(left.function)
            found = self._destructors[function] = (test, projections)
        return found


def _is_propositional(term: Term) -> bool:
    """Whether `term` has only connectives and booleans. The prover has its own rules for those."""
    if isinstance(term, App) and term is not TRUE and term is not FALSE:
        return term.function.kind in _CONNECTIVES and all(_is_propositional(arg) for arg in term.args)
    return term.type is BOOL


def _is_constant(symbol: Function) -> bool:
    """A guessed value may be any constant, and an alias is another one."""
    return not symbol.arguments and symbol.kind is Kind.DECLARED and not symbol.guessed and symbol.original is symbol


def _sides(statement: Term) -> tuple[Term, Term]:
    if isinstance(statement, App):
        if statement.function.kind is Kind.EQUAL and _variables(statement.args[1]) <= _variables(statement.args[0]):
            return statement.args[0], statement.args[1]
        if statement.function.kind is Kind.DIFFERENT:
            return make_not(statement), FALSE
    return statement, TRUE


_COMPILED: Final[WeakKeyDictionary[Declarations, Rules]] = WeakKeyDictionary()


def rules_of(declarations: Declarations) -> Rules:
    found = _COMPILED.get(declarations)
    if found is None:
        found = _COMPILED[declarations] = Rules(declarations)
    return found
