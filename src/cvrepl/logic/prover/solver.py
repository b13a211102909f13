"""The equational prover (§3.3): facts as ground rewrite rules, and normal forms under them.

Every fact is a rule: an equality is oriented, and any other fact rewrites a condition to `true` or
`false`. The rules are kept reduced by one another, so a normal form takes one pass over a term.
Giving up, when the fuel runs out, only forgets facts or leaves a term as it is.
"""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.assumptions import Equation
from cvrepl.calculus.symbols import AND, BOOL, NOT, OR, Function, Kind, Theory, if_fun_symbol
from cvrepl.calculus.terms import (
    FALSE,
    TRUE,
    App,
    Index,
    Term,
    Var,
    Variable,
    conjunction,
    disjunction,
    make_and,
    make_app,
    make_equal,
    make_not,
    make_or,
    make_var,
)
from cvrepl.calculus.work import pulse, spend
from cvrepl.logic.cost.ledger import ReliedOn
from cvrepl.logic.facts.facts import indices_agree
from cvrepl.logic.prover.context import Context
from cvrepl.logic.prover.independence import (
    Exceptions,
    distinct_randoms,
    exposed_randoms,
    statement_instance,
    unguessable,
)
from cvrepl.logic.prover.layered import Layered
from cvrepl.logic.prover.reasoner import EVERYTHING, NOTHING, Reasoner
from cvrepl.logic.rewriting.matching import Binding
from cvrepl.logic.rewriting.rules import NO_MATCH, Match, Rule
from cvrepl.logic.rewriting.theories import (
    cancel,
    canonical_app,
    canonical_product,
    compare,
    contains,
    flatten,
    has_cancellation,
    inverse_factors,
    is_injective,
    ordered,
    product_theory,
    replace,
)

_FUEL: Final = 20_000
"""The most rewriting steps for one question."""
_MAX_DEPTH: Final = 100
"""The longest chain of rewriting steps, against equations that do not terminate."""
_LONG_CHAIN: Final = 64
"""Past this many operands, a chain of `&&` or `||` is taken as a whole: link by link would be quadratic."""
_MANY_FORMS: Final = 16
"""Past this, to match afresh costs less than to look for each term that has other forms."""


class Solver(Reasoner):
    """Normal forms under the ground `rules` and the model's equations.

    `forms` gives the applications that are rewritten to a term, so that patterns still see them.
    `unfolded` remembers the normal forms of cells that need no rule, as all their definitions agree.
    """

    __slots__ = ("cache", "depth", "forms", "fuel", "rules", "unfolded")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.rules: Layered[Term, Term] = context.no_entries
        self.forms: Layered[Term, tuple[App, ...]] = context.no_entries
        self.unfolded: Layered[Term, Term] | None = None
        self.cache: dict[Term, Term] = {}
        self.fuel = _FUEL
        self.depth = 0

    def refuel(self) -> None:
        self.fuel = _FUEL

    def last_resort(self, left: Term, right: Term) -> Term | None:
        """A term equivalent to `left = right`, from an analysis of the game."""
        return None

    def use(self, equation: Equation | None) -> None:
        if equation is not None:
            self.context.ledger.equations[equation] = None

    def without_facts(self, term: Term) -> Term:
        bare = Solver(self.context)
        bare.eliminating = NOTHING
        bare.cache = self.context.bare_forms
        return bare.norm(term)

    def shapes(self, term: Term, function: Function) -> list[App]:
        found = [term] if isinstance(term, App) and term.function is function else []
        for form in self.forms.get(term) or ():
            if form.function is function and self._shows_through(term, function):
                found.append(form)
        return found

    def _shows_through(self, term: Term, function: Function) -> bool:
        """Whether a pattern may see an application of `function` in `term`, which a fact says is equal to one.

        As in CryptoVerif, `simplify` matches an equation through the value of a variable, but not by
        default through an equality between two applications. Scripts name the tests that this leaves.
        """
        return self.context.through_applications or function.data or not isinstance(term, App)

    def heads(self, term: Term) -> list[Function]:
        return [form.function for form in self.applications(term)]

    def factors(self, term: Term, theory: Theory) -> list[Term]:
        if not self.forms.is_empty() and product_theory(term) is not theory:
            for form in self.shapes(term, theory.product):
                return flatten(form, theory)
        return flatten(term, theory)

    def product(self, theory: Theory, parts: list[Term]) -> Term:
        spend(len(parts))
        whole = canonical_product(theory, parts)
        return self.rules.get(whole) or whole

    def norm(self, term: Term) -> Term:
        """The normal form of a simple term."""
        found = self.cache.get(term)
        if found is not None:
            return found
        spend(1)
        if isinstance(term, Var):
            cell = term
            rules = self.rules
            for arg in term.args:
                if arg in rules or not isinstance(arg, Index):
                    cell = self.reindexed(term)
                    break
            found = rules.get(cell)
            if found is None:
                found = self._unfold(cell)
        elif isinstance(term, App):
            chain = long_chain(term) if term.size > _LONG_CHAIN else None
            if chain is None:
                found = self.rebuilt(term, self._norm_all(term.args))
            else:
                found = self.connective(term.function, [self.norm(part) for part in chain])
        else:
            return self.rules.get(term) or term
        self.cache[term] = found
        return found

    def rebuilt(self, term: App, args: tuple[Term, ...]) -> Term:
        """The normal form of `term`, given those of its arguments."""
        function = term.function
        if (
            function.theory is not None
            or function.auto_swap_if
            or function.original is not function
            or function.kind is Kind.NOT
            or function.kind is Kind.IF_FUN
        ):
            return self.apply(function, args)
        if args != term.args:
            term = make_app(function, args)
        known = self.rules.get(term)
        if known is not None:
            return known
        return self._reduce(term) if function in self.context.rules.by_head else term

    def _norm_all(self, terms: tuple[Term, ...]) -> tuple[Term, ...]:
        if len(terms) == 1:
            return (self.norm(terms[0]),)
        if len(terms) == 2:
            return (self.norm(terms[0]), self.norm(terms[1]))
        return tuple([self.norm(term) for term in terms])

    def reindexed(self, cell: Var) -> Var:
        """`cell` with its indices in normal form."""
        args = self._norm_all(cell.args)
        return cell if args == cell.args else make_var(cell.variable, args)

    def _unfold(self, cell: Var) -> Term:
        unfolded = self.unfolded
        if unfolded is None:
            return cell
        found = unfolded.get(cell)
        if found is None:
            value = self.context.unfolding(cell)
            if value is None:
                return cell
            found = self.norm(value)
            if not self.has_relied and found.type is not BOOL:  # other states share the table, but not the collisions
                unfolded.put(cell, found)
                self.context.mention_result(cell, found)
        return found

    def apply(self, function: Function, args: tuple[Term, ...]) -> Term:
        """The normal form of `function(args)`, for arguments in normal form. It has no alias."""
        function = function.original
        kind = function.kind
        if kind is not Kind.DECLARED and kind is not Kind.TUPLE:
            if kind is Kind.EQUAL:
                return self.equality(args[0], args[1])
            if kind is Kind.DIFFERENT:
                return self.negation(self.equality(args[0], args[1]))
            if kind is Kind.NOT:
                return self.negation(args[0])
            if kind is Kind.AND or kind is Kind.OR:
                return self.connective(function, list(args))
            if kind is Kind.IF_FUN:
                if args[0] is TRUE or args[1] is args[2]:
                    return args[1]
                if args[0] is FALSE:
                    return args[2]
        if function.auto_swap_if:
            for position, arg in enumerate(args):
                if isinstance(arg, App) and arg.function.kind is Kind.IF_FUN:
                    return self.norm(swap_if(function, args, position))
        if function.theory is None:
            return self._reduce(make_app(function, args))
        term = canonical_app(function, args)
        if function.theory.inverse is not None and product_theory(term) is function.theory:
            term = self._known_inverses(function.theory, term)
        return self._reduce(term) if isinstance(term, App) and term not in args else self.rules.get(term) or term

    def _known_inverses(self, theory: Theory, term: Term) -> Term:
        """Pushing an inverse to the leaves makes new factors, to which a rule may apply."""
        parts = flatten(term, theory)
        if not any(part in self.rules for part in parts):
            return term
        return canonical_product(theory, [f for part in parts for f in flatten(self.rules.get(part) or part, theory)])

    def _reduce(self, term: App) -> Term:
        known = self.rules.get(term)
        if known is not None:
            return known
        if term.function not in self.context.rules.by_head:
            return term
        for rule, binding, before, after in self._matches(term):
            result = self.fire(rule, binding, term) if rule.collision is None or not (before or after) else None
            if result is not None:
                self.depth += 1
                for factor in reversed(before):
                    result = self.apply(rule.left.function, (factor, result))
                for factor in after:
                    result = self.apply(rule.left.function, (result, factor))
                self.depth -= 1
                return result
        return term

    def _matches(self, term: App) -> list[Match]:
        """The rules whose left side matches `term`. Unless it has a part with other forms, no fact matters."""
        if term.function.kind is Kind.EQUAL and not self._may_rewrite(term):
            return NO_MATCH
        if self.forms.weight() > _MANY_FORMS:
            return self.context.rules.find_matches(term, self)
        mask = term.mask
        for part in self.forms.flat():
            if mask & part.mask == part.mask and contains(term, part):
                return self.context.rules.find_matches(term, self)
        return self.context.rules.matches_of(term)

    def _may_rewrite(self, equality: App) -> bool:
        """Whether `find_matches` has any rule to try on `equality`."""
        table = self.context.rules
        if table.for_any_equality:
            return True
        for side in equality.args:
            for form in self.applications(side):
                if form.function in table.for_equality:
                    return True
        return False

    def same(self, left: Term, right: Term) -> bool:
        return left is right or self.rules.get(left) is right

    def fire(self, rule: Rule, binding: Binding, term: Term) -> Term | None:
        """The normal form of the right side of `rule`, if its conditions hold."""
        if self.fuel <= 0 or self.depth >= _MAX_DEPTH:
            return None
        self.fuel -= 1
        self.depth += 1
        result: Term | None = None
        exceptions = self.conditions_hold(rule, binding, term)
        if exceptions is not None:
            result = self.instance(rule.right, binding)
            if exceptions:
                result = self.norm(except_when(exceptions, term, result))
        self.depth -= 1
        return result

    def conditions_hold(self, rule: Rule, binding: Binding, term: Term) -> Exceptions | None:
        """Check that `rule` rewrites `term` for values in normal form, and record its use."""
        if rule.collision is None:
            if rule.condition is not TRUE and not self._condition_holds(rule, binding):
                return None
            self.use(rule.equation)
            return []
        found = statement_instance(self, rule.collision, binding) if self.eliminating == EVERYTHING else None
        if found is None or (rule.condition is not TRUE and not self._condition_holds(rule, binding)):
            return None
        if found[1] and self.instance(rule.right, binding) is not FALSE:
            return None  # as in CryptoVerif, only a refutation may ask for cells to be distinct
        exceptions = self.possible(found[1])
        return exceptions if self.rely_on(found[0]) else None

    def _condition_holds(self, rule: Rule, binding: Binding) -> bool:
        return self.instance(rule.condition, binding) is TRUE

    def possible(self, exceptions: Exceptions) -> Exceptions:
        """The pairs that are not known to be two cells."""
        return [
            pair
            for pair in dict.fromkeys(exceptions)
            if self.norm(indices_agree(pair[0].args, pair[1].args)) is not FALSE
        ]

    def instance(self, pattern: Term, binding: Binding) -> Term:
        pulse(0)
        if isinstance(pattern, App):
            return self.apply(pattern.function, tuple([self.instance(arg, binding) for arg in pattern.args]))
        return binding[pattern.variable] if isinstance(pattern, Var) else pattern

    def negation(self, term: Term) -> Term:
        """In normal form, `M <> N` is `not(M = N)`, and `not` is never above another connective."""
        pulse(0)
        if term is TRUE:
            return FALSE
        if term is FALSE:
            return TRUE
        if isinstance(term, App):
            function = term.function
            if function is NOT:
                return term.args[0]
            if function is AND or function is OR:
                parts = [self.negation(part) for part in operands(term, function)]
                return self.connective(OR if function is AND else AND, parts)
        return make_app(NOT, (term,))

    def connective(self, function: Function, args: list[Term]) -> Term:
        neutral, absorbing = (TRUE, FALSE) if function is AND else (FALSE, TRUE)
        parts: dict[Term, None] = {}
        for arg in args:
            if arg is absorbing:
                return absorbing
            if arg is not neutral:
                for part in operands(arg, function):
                    parts[part] = None
        if len(parts) < 2:
            return next(iter(parts)) if parts else neutral
        for part in parts:
            if isinstance(part, App) and part.function is NOT and part.args[0] in parts:
                return absorbing
        sequence = ordered(list(parts))
        result = make_app(function, (sequence[-2], sequence[-1]))
        for position in range(len(sequence) - 3, -1, -1):
            result = make_app(function, (sequence[position], result))
        return self._reduce(result)

    def equality(self, left: Term, right: Term) -> Term:
        """The normal form of `left = right`, for sides in normal form."""
        if left is right:
            return TRUE
        if left.type is BOOL:
            if left is TRUE or right is TRUE:
                return right if left is TRUE else left
            if left is FALSE or right is FALSE:
                return self.negation(right if left is FALSE else left)
        term = make_equal(left, right) if compare(left, right) <= 0 else make_equal(right, left)
        found = self.rules.get(term)
        if found is None:
            found = self.cache.get(term)
        if found is None:
            if self.fuel <= 0 or self.depth >= _MAX_DEPTH:
                return term
            self.depth += 1
            found = self._decide(term, left, right)
            self.depth -= 1
            self.cache[term] = found
        return found

    def redecide(self, left: Term, right: Term) -> Term:
        """Look for a collision in the rule `left -> right`, which was added knowing less of independence."""
        term = make_equal(left, right)
        result = self._by_equations(term, True)
        if result is None and (self._part_differs(left, right) or self._part_differs(right, left)):
            result = FALSE
        if result is None:
            exceptions = self.collision(left, right)
            result = FALSE if exceptions is not None and not exceptions else term
        return result

    def forget_since(self, relied_on: ReliedOn | None) -> None:
        """Drop the collisions eliminated since `relied_on`, with the normal forms that may rely on them."""
        if self.relied_on is not relied_on:
            self.relied_on = relied_on
            self.cache = {}

    def applications(self, term: Term) -> tuple[App, ...]:
        forms = self.forms.get(term)
        if forms is None:
            return (term,) if isinstance(term, App) else ()
        return (term, *forms) if isinstance(term, App) else forms

    def _decide(self, term: App, left: Term, right: Term) -> Term:
        lefts, rights = self.applications(left), self.applications(right)
        for one in lefts:
            for other in rights:
                if one.function is other.function:
                    if is_injective(one.function):
                        return self._arguments_equal(one, other)
                elif self.are_distinct(one.function, other.function):
                    return FALSE
        exceptions = None if lefts and rights and self.forms.is_empty() else distinct_randoms(self, left, right)
        if exceptions is not None:
            return self.norm(indices_agree(left.children, right.children)) if exceptions else FALSE
        result = self._by_equations(term, False) if lefts or rights or self.context.rules.for_any_equality else None
        if result is None and (lefts or rights):
            result = self._cancelled(term, left, right)
        if result is None and self.eliminating == EVERYTHING:
            result = self._by_equations(term, True)
            if result is None:
                differs = self._part_differs(left, right) or self._part_differs(right, left)
                result = FALSE if differs else self._by_independence(term, left, right)
        return term if result is None else result

    def _arguments_equal(self, one: App, other: App) -> Term:
        self.fuel -= 1
        parts: list[Term] = []
        for position in range(len(one.args) - 1, -1, -1):
            part = self.equality(one.args[position], other.args[position])
            if part is FALSE:
                return FALSE
            parts.append(part)
        return self.connective(AND, parts)

    def _part_differs(self, left: Term, right: Term) -> bool:
        """Whether a collision statement tells a part of `left`, under injective functions, from that of `right`."""
        if not isinstance(left, App) or not self.context.rules.colliding:
            return False
        for arg, inverses in self._colliding_parts(left):
            part, before = right, self.relied_on
            for inverse in inverses:
                part = make_app(inverse, (part,))
            if self._by_equations(make_equal(arg, part), True) is FALSE:
                return True
            self.forget_since(before)
        return False

    def _colliding_parts(self, term: App) -> list[tuple[App, tuple[Function, ...]]]:
        """The parts of `term` that a collision statement may speak of, each with the inverses that extract it."""
        found = self.context.parts.get(term)
        if found is None:
            table = self.context.rules
            found = []
            parts: list[tuple[Term, Function]] = []
            if is_injective(term.function):
                inverses = table.destructors(term.function)[1]
                parts = [(arg, inverses[position]) for position, arg in enumerate(term.args)]
            elif term.function in table.separating and table.timeless:
                parts += self._inverted_by_equations(term)
            for arg, inverse in parts:
                if isinstance(arg, App):
                    if arg.function in table.colliding:
                        found.append((arg, (inverse,)))
                    found += [(inner, (inverse, *more)) for inner, more in self._colliding_parts(arg)]
            self.context.parts[term] = found
        return found

    def _inverted_by_equations(self, term: App) -> list[tuple[Term, Function]]:
        """If the equations make the unary functions at the head of `term` injective: their argument and inverse."""
        chain: tuple[Function, ...] = ()
        inner: Term = term
        inverses = self.context.inverses
        while isinstance(inner, App) and len(inner.args) == 1:
            chain, inner = (inner.function, *chain), inner.args[0]
            if chain not in inverses:
                one: Term = Variable("x", inner.type).term
                other: Term = Variable("y", inner.type).term
                same = self.without_facts(make_equal(one, other))
                for function in chain:
                    one, other = make_app(function, (one,)), make_app(function, (other,))
                injective = self.without_facts(make_equal(one, other)) is same
                inverses[chain] = Function("inverse", (term.type,), inner.type) if injective else None
            inverse = inverses[chain]
            if inverse is not None:
                return [(inner, inverse)]
        return []

    def are_distinct(self, one: Function, other: Function) -> bool:
        """Whether two different functions never have the same result."""
        constants, settings = self.context.rules.constants, self.context.settings
        if one.kind is Kind.TUPLE:
            return other.kind is Kind.TUPLE or (other in constants and settings.constants_not_tuple)
        if one not in constants:
            return False
        return (
            settings.constants_not_tuple if other.kind is Kind.TUPLE else other in constants and settings.diff_constants
        )

    def _by_equations(self, term: App, costly: bool) -> Term | None:
        """Rewrite an equality with an equation, or with a collision statement if `costly`."""
        for rule, binding, _, _ in self._matches(term):
            if (rule.collision is not None) == costly:
                result = self.fire(rule, binding, term)
                if result is not None:
                    return result
        return None

    def _cancelled(self, term: App, left: Term, right: Term) -> Term | None:
        """In a group, remove the factors that both sides share. A commutative one keeps one factor on the left."""
        theory = group_of(left, right)
        if theory is None:
            return None
        lefts, rights = flatten(left, theory), flatten(right, theory)
        if theory.commutative:
            parts = cancel(theory, lefts + inverse_factors(theory, rights))
            if not parts:
                return TRUE
            first = ordered([_base(theory, part) for part in parts])[0]
            if first not in parts:
                parts = inverse_factors(theory, parts)
            parts.remove(first)
            lefts, rights = [first], inverse_factors(theory, parts)
        else:
            while lefts and rights and lefts[0] is rights[0]:
                lefts, rights = lefts[1:], rights[1:]
            while lefts and rights and lefts[-1] is rights[-1]:
                lefts, rights = lefts[:-1], rights[:-1]
        one, other = self.product(theory, lefts), self.product(theory, rights)
        if (one is left and other is right) or (one is right and other is left):
            return None
        self.fuel -= 1
        return self.equality(one, other)

    def _by_independence(self, term: App, left: Term, right: Term) -> Term | None:
        if not exposed_randoms(self.context, left) and not exposed_randoms(self.context, right):
            return None
        exceptions = self.collision(left, right)
        result = self.last_resort(left, right) if exceptions is None else except_when(exceptions, term, FALSE)
        if result is None:
            return None
        self.fuel -= 1
        self.cache[term] = term  # the result may keep the equality, for the cases that it leaves out
        return self.norm(result)

    def collision(self, left: Term, right: Term) -> Exceptions | None:
        """Eliminate `left = right` by independence."""
        if not self.context.policy.guesses:
            return None
        theory = group_of(left, right)
        if theory is None or theory.unit is None:
            found = unguessable(self, left, right)
        else:
            parts = flatten(left, theory) + inverse_factors(theory, flatten(right, theory))
            found = unguessable(self, canonical_product(theory, parts), make_app(theory.unit))
        return None if found is None else self.possible(found)


def _base(theory: Theory, factor: Term) -> Term:
    return factor.args[0] if isinstance(factor, App) and factor.function is theory.inverse else factor


def group_of(left: Term, right: Term) -> Theory | None:
    """The group of which one of the terms is a product."""
    theory = product_theory(left)
    if theory is None or not has_cancellation(theory):
        theory = product_theory(right)
    return theory if theory is not None and has_cancellation(theory) else None


def operands(term: Term, function: Function) -> list[Term]:
    """The operands of a connective in normal form, which nests to the right."""
    parts: list[Term] = []
    while isinstance(term, App) and term.function is function:
        parts.append(term.args[0])
        term = term.args[1]
    parts.append(term)
    return parts


def long_chain(term: App) -> list[Term] | None:
    """The operands of a nest of `&&`, or of `||`, from left to right, if they are many."""
    if term.function is not AND and term.function is not OR:
        return None
    parts: list[Term] = []
    pending: list[Term] = [term]
    while pending:
        part = pending.pop()
        if isinstance(part, App) and part.function is term.function:
            pending += [part.args[1], part.args[0]]
        else:
            parts.append(part)
    return parts if len(parts) > _LONG_CHAIN else None


def swap_if(function: Function, args: tuple[Term, ...], position: int) -> Term:
    """Move the `if_fun` that is argument `position` of `function` to the outside."""
    test, then, otherwise = args[position].children
    before, after = args[:position], args[position + 1 :]
    outcomes = (make_app(function, (*before, then, *after)), make_app(function, (*before, otherwise, *after)))
    return make_app(if_fun_symbol(function.result), (test, *outcomes))


def except_when(exceptions: Exceptions, term: Term, result: Term) -> Term:
    """The condition `term`, knowing that it is `result` unless the cells of one of the pairs are the same."""
    agree = [indices_agree(cell.args, other.args) for cell, other in exceptions]
    kept = [make_and(same, replace(term, {other: cell})) for same, (cell, other) in zip(agree, exceptions, strict=True)]
    return make_or(disjunction(kept), make_and(conjunction([make_not(same) for same in agree]), result))
