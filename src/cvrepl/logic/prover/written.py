"""Rewriting a term as it is written: a variable is unfolded only where a rule needs its value (§5.1.21)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

from cvrepl.calculus.functions import with_aliases
from cvrepl.calculus.symbols import AND, BOOL, OR, Function, Kind, Theory
from cvrepl.calculus.terms import (
    FALSE,
    TRUE,
    App,
    Term,
    Var,
    conjunction,
    make_and,
    make_app,
    make_equal,
    make_not,
    make_or,
)
from cvrepl.calculus.work import pulse
from cvrepl.logic.facts.facts import indices_agree
from cvrepl.logic.prover.independence import Exceptions, distinct_randoms
from cvrepl.logic.prover.restraint import compares_refuted
from cvrepl.logic.prover.solver import except_when, group_of, swap_if
from cvrepl.logic.prover.stated import MAX_VALUES, Stated
from cvrepl.logic.rewriting.matching import Binding, PartialMatch, View, instantiate
from cvrepl.logic.rewriting.rules import Rule
from cvrepl.logic.rewriting.theories import (
    contains,
    flatten,
    has_cancellation,
    inverse_factor,
    inverse_factors,
    is_injective,
    multiply,
    product_theory,
)

_MAX_STEPS: Final = 300


class Written(View):
    """Terms as the game writes them, under the equalities of `state`."""

    __slots__ = ("aliases", "state", "steps")

    def __init__(self, state: Stated) -> None:
        self.state: Final = state
        self.steps = _MAX_STEPS
        self.aliases: Final[dict[Function, Function]] = {}
        """Those that the current match has seen through. The result keeps them, as they mark what is transformed."""

    def values(self, term: Term) -> list[Term]:
        """The terms that the written equalities lead to from a variable or an index, nearest first."""
        written = self.state.written
        found = [term]
        for current in found:
            for value in written.get(current) or ():
                if value not in found and len(found) <= MAX_VALUES:
                    found.append(value)
        return found[1:]

    def applications(self, term: Term) -> list[App]:
        """The applications that a variable equals."""
        state = self.state
        normal = state.norm(term)
        known = state.applications(normal)[:MAX_VALUES]
        if not known:
            return []
        found = [value for value in self.values(term) if isinstance(value, App)]
        if not found:
            for cell in self._aliases(term, normal):
                found += [value for value in state.written.get(cell) or () if isinstance(value, App)]
        # A normal form shows something new only if an equation has rewritten the written value at its root.
        plain = [make_app(value.function.original, tuple([state.norm(arg) for arg in value.args])) for value in found]
        return found + [value for value in known if value not in plain]

    def _aliases(self, term: Term, normal: Term) -> list[Term]:
        """The written cells that equal `term`, although no written equality says so."""
        return [cell for cell in self.state.written if cell.type is term.type and self.state.norm(cell) is normal]

    def unfold(self, term: Term) -> Term:
        if isinstance(term, App):
            return term
        normal = self.state.norm(term)
        if self.state.context.is_random(normal):
            return self.random(term, normal)
        found = self.applications(term)
        for value in found:
            if isinstance(normal, App) and value.function.original is normal.function:
                return value
        return found[0] if found else term

    def random(self, term: Term, normal: Term) -> Term:
        """A written form of the random cell `normal`, which `term` equals."""
        for value in (term, *self.values(term)):
            if isinstance(value, Var) and isinstance(normal, Var) and value.variable is normal.variable:
                return value
        return normal

    def _indices(self, term: Term, normal: Term) -> tuple[Term, ...]:
        """The indices of the random cell that `term` equals, outermost first, each rewritten at its root only."""
        return tuple([self.state.rules.get(index) or index for index in reversed(self.random(term, normal).children)])

    def shapes(self, term: Term, function: Function) -> list[App]:
        function = function.original
        if isinstance(term, App):
            return self._headed([term], function) + self.state.stated_equal(term, function)
        if not self.state.shapes(self.state.norm(term), function):
            return self._headed(self.values(term), function)
        return self._headed(self.applications(term), function)

    def _headed(self, terms: Sequence[Term], function: Function) -> list[App]:
        found = [term for term in terms if isinstance(term, App) and term.function.original is function]
        if found and found[0].function is not function:
            self.aliases[function] = found[0].function
        return found

    def same(self, left: Term, right: Term) -> bool:
        return left is right or self.state.norm(left) is self.state.norm(right)

    def factors(self, term: Term, theory: Theory) -> list[Term]:
        return self._cancel(theory, self._unfolded_factors(term, theory, []))

    def _unfolded_factors(self, term: Term, theory: Theory, inside: list[Term]) -> list[Term]:
        result: list[Term] = []
        for part in flatten(term, theory):
            base = part.args[0] if isinstance(part, App) and part.function is theory.inverse else part
            inner = self._factors_of_value(base, theory, inside)
            if inner is None:
                result.append(part)
            else:
                result += inner if base is part else inverse_factors(theory, inner)
        return result

    def _factors_of_value(self, term: Term, theory: Theory, inside: list[Term]) -> list[Term] | None:
        """The factors of a variable whose value is a product, unless that value leads back to it."""
        if (
            isinstance(term, App)
            or term in inside
            or 0 < self.state.context.settings.max_try_no_var_depth < len(inside)
        ):
            return None
        value = self.unfold(term)
        if not isinstance(value, App) or not (value.function.theory is theory or value.function is theory.unit):
            return None
        parts = self._unfolded_factors(value, theory, [*inside, term])
        return None if any(contains(part, term) for part in parts) else parts

    def _cancel(self, theory: Theory, parts: list[Term]) -> list[Term]:
        if not has_cancellation(theory):
            return parts
        result: list[Term] = []
        for part in parts:
            opposite = inverse_factor(theory, part)
            for position in range(0 if theory.commutative else max(len(result) - 1, 0), len(result)):
                if self.same(result[position], opposite):
                    del result[position]
                    break
            else:
                result.append(part)
        return result

    def rewrite(self, term: Term) -> Term:
        """Apply the equations, the collision statements and the built-in rules, outermost first."""
        pulse(0)
        if not isinstance(term, App):
            formula = self._formula(term)
            return term if formula is None else self.rewrite(formula)
        if compares_refuted(self.state, term):
            return term
        result = self._step(term)
        if result is None:
            args = tuple([self.rewrite(arg) for arg in term.args])
            if args == term.args:
                return term
            term = make_app(term.function, args)
            result = self._step(term)
        return term if result is None else self.rewrite(result)

    def _formula(self, term: Term) -> Term | None:
        """The conjunction or disjunction that a Boolean variable stands for: CryptoVerif writes it out."""
        for value in self.values(term) if term.type is BOOL and self.steps > 0 else ():
            if isinstance(value, App) and value.function in (AND, OR) and not contains(value, term):
                self.steps -= 1
                return value
        return None

    def _step(self, term: App) -> Term | None:
        if self.steps <= 0:
            return None
        result = self._built_in(term)
        if result is None and term.function.kind is not Kind.EQUAL:
            result = self._by_rules(term, self.state.context.rules.by_head.get(term.function.original))
        if result is None or result is term:
            return None
        self.steps -= 1 + max(0, result.size - term.size) // 8  # equations may also diverge by growing
        return result

    def _built_in(self, term: App) -> Term | None:
        function, args = term.function, term.args
        kind = function.kind
        if kind is Kind.EQUAL:
            return self._equality(term)
        if kind is Kind.DIFFERENT:
            result = self._equality(make_equal(args[0], args[1]))
            return None if result is None else make_not(result)
        if kind is Kind.NOT:
            return make_not(args[0])
        if kind is Kind.AND or kind is Kind.OR:
            shorter = make_and(args[0], args[1]) if kind is Kind.AND else make_or(args[0], args[1])
            return None if shorter is term else shorter
        if kind is Kind.IF_FUN:
            test = self.state.norm(args[0])
            if test is TRUE or self.same(args[1], args[2]):
                return args[1]
            if test is FALSE:
                return args[2]
        if function.auto_swap_if:
            for position, arg in enumerate(args):
                value = self.unfold(arg)
                if isinstance(value, App) and value.function.kind is Kind.IF_FUN:
                    return swap_if(function, (*args[:position], value, *args[position + 1 :]), position)
        theory = product_theory(term)
        return None if theory is None else self._product(term, theory)

    def _product(self, term: App, theory: Theory) -> Term | None:
        """Remove the neutral factors and those that cancel."""
        unfolded = self._unfolded_factors(term, theory, [])
        parts = self._cancel(theory, unfolded)
        written = flatten(term, theory)
        if len(parts) < len(unfolded) or len(parts) < len(written):
            return multiply(theory, parts)
        simplest = multiply(theory, written)
        return simplest if simplest.size < term.size else None

    def _equality(self, term: App) -> Term | None:
        state = self.state
        left, right = term.args
        one, other = state.norm(left), state.norm(right)
        if one is other:
            return TRUE
        if left is TRUE or right is TRUE:
            return right if left is TRUE else left
        if left is FALSE or right is FALSE:
            return make_not(right if left is FALSE else left)
        lefts = [left] if isinstance(left, App) else self.applications(left)
        rights = [right] if isinstance(right, App) else self.applications(right)
        for first in lefts:
            for second in rights:
                if first.function.original is not second.function.original:
                    if state.are_distinct(first.function.original, second.function.original):
                        return FALSE
                elif is_injective(first.function.original):
                    return conjunction([make_equal(a, b) for a, b in zip(first.args, second.args, strict=True)][::-1])
        exceptions = distinct_randoms(state, one, other)
        if exceptions is not None:
            return indices_agree(self._indices(left, one), self._indices(right, other)) if exceptions else FALSE
        table = state.context.rules
        rules = [
            rule
            for head in dict.fromkeys([side.function.original for side in lefts + rights])
            for rule in table.for_equality.get(head, ())
        ]
        rules += table.for_any_equality
        result = self._by_rules(term, [rule for rule in rules if rule.collision is None])
        if result is None:
            result = self._cancelled(left, right)
        if result is None:
            result = self._by_rules(term, [rule for rule in rules if rule.collision is not None])
        if result is None and state.norm(term) is FALSE:
            return FALSE
        return result

    def _cancelled(self, left: Term, right: Term) -> Term | None:
        """In a group, remove the factors that both sides of an equality share."""
        theory = group_of(self.unfold(left), self.unfold(right))
        if theory is None:
            return None
        lefts, rights = self.factors(left, theory), self.factors(right, theory)
        size = len(lefts) + len(rights)
        if theory.commutative:
            for part in list(lefts):
                twin = next((other for other in rights if self.same(part, other)), None)
                if twin is not None:
                    lefts.remove(part)
                    rights.remove(twin)
        for end in (0, -1):
            while lefts and rights and self.same(lefts[end], rights[end]):
                del lefts[end], rights[end]
        if len(lefts) + len(rights) == size and not (theory.commutative and size == 2 and not (lefts and rights)):
            return None
        if theory.commutative and len(lefts + rights) == 2 and not (lefts and rights):
            both = lefts + rights
            lefts, rights = both[:1], inverse_factors(theory, both[1:])
        return make_equal(multiply(theory, lefts), multiply(theory, rights))

    def _by_rules(self, term: App, rules: list[Rule] | None) -> Term | None:
        head = term.function
        if rules and head.original is not head:
            term = make_app(head.original, term.args)
        for rule in rules or ():
            self.aliases.clear()
            if head.original is not head:
                self.aliases[head.original] = head
            matcher = rule.matcher(self)
            theory = product_theory(term)
            matches: list[PartialMatch]
            if theory is None:
                matches = [(binding, [], []) for binding in matcher.arguments(rule.left, term.args, {})]
            else:
                matches = matcher.match_part(rule.left, term, {})
            for binding, before, after in matches:
                result = self._fire(rule, binding, term) if rule.collision is None or not (before or after) else None
                if result is not None:
                    return result if theory is None else multiply(theory, [*before, result, *after])
        return None

    def _fire(self, rule: Rule, binding: Binding, term: App) -> Term | None:
        state = self.state
        if rule.collision is None and rule.condition is TRUE:
            state.use(rule.equation)
            return instantiate(with_aliases(rule.right, self.aliases), binding)
        normal = {hole: state.norm(value) for hole, value in binding.items()}
        before = state.relied_on
        exceptions = state.conditions_hold(rule, normal, term)
        if exceptions is None:
            return None
        result = instantiate(with_aliases(rule.right, self.aliases), binding)
        if not exceptions:
            return result
        if result is not FALSE or term.function.kind is not Kind.EQUAL:
            state.forget_since(before)
            return None
        self.steps = 0  # the result keeps `term`
        if rule.collision is not None and len(rule.collision.randoms) > 1:
            exceptions = [(second, first) for first, second in exceptions]
        return self.only_if(exceptions, term)

    def only_if(self, exceptions: Exceptions, term: Term) -> Term:
        """`term`, which is false unless the cells of one of the pairs are the same."""
        return except_when([(self._spelled(a), self._spelled(b)) for a, b in exceptions], term, FALSE)

    def _spelled(self, cell: Var) -> Var:
        """A cell in normal form, as a `defined` condition or a definition writes it."""
        if cell in self.state.defined:
            return cell
        for known in self.state.defined:
            if known.variable is cell.variable and self.state.norm(known) is cell:
                return known
        return cell
