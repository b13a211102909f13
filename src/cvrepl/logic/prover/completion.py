"""Adding facts: orient each into a rule, then reduce the rules that it touches (§3.3)."""

from __future__ import annotations

from typing import Final

from cvrepl.calculus.functions import components
from cvrepl.calculus.symbols import AND, BOOL, NOT, OR, Kind, Theory
from cvrepl.calculus.terms import FALSE, TRUE, App, Index, Term, Var, conjuncts, make_app, make_equal, symbol_bit
from cvrepl.calculus.work import spend
from cvrepl.logic.cost.ledger import ReliedOn
from cvrepl.logic.prover.context import ASSIGNED, RANDOM, Context
from cvrepl.logic.prover.independence import exposed_randoms
from cvrepl.logic.prover.layered import Layered
from cvrepl.logic.prover.reasoner import EVERYTHING, NOTHING, PAIRS
from cvrepl.logic.prover.solver import Solver, group_of, long_chain, operands
from cvrepl.logic.rewriting.matching import CANONICAL, Matcher, instantiate
from cvrepl.logic.rewriting.theories import cancel, compare, contains, flatten, inverse_factors, is_injective

_FACT: Final = 0
_DEFINITION: Final = 1
"""`x[M] = N` from an assignment: it needs no search for a collision."""
_AGAIN: Final = 2
"""A rule that a later one touched."""
_MAX_FORMS: Final = 8
_CROWD: Final = 40
_DEEPEST: Final = 12
_NOTHING_PENDING: Final[list[tuple[Term, Term, int]]] = []
"""Never changed, like `_NO_TERMS`: `_run` makes its own."""
_NO_TERMS: Final[set[Term]] = set()


class Completion(Solver):
    """`pending` are the equalities still to be added, for one fact.

    Meanwhile `reopened` has the left sides of the rules taken back, and `changed` the `mask` bits of the
    heads of the new ones.
    """

    __slots__ = ("changed", "false", "indices", "pending", "reopened")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.false = False
        self.indices: tuple[Index, ...] = ()
        self.changed = 0
        self.reopened: set[Term] = _NO_TERMS
        self.pending: list[tuple[Term, Term, int]] = _NOTHING_PENDING

    def learn(self, fact: Term, imported: bool = False) -> None:
        """Add a simple term in place. The caller owns the tables."""
        self.refuel()
        if imported and isinstance(fact, App) and fact.function.kind is Kind.EQUAL:
            cell, value = fact.args
            if isinstance(cell, Var) and self._is_assigned(cell):
                if self.context.unfolding(cell) is not value:
                    self._run(cell, value, _DEFINITION)
                return
        apart = self.context.rules.conjunctive and not self.context.policy.whole_conjunctions  # see `_combine`
        for part in conjuncts(fact) if apart else (fact,):
            if not self.false:
                self._run(part, TRUE, _FACT)

    def learn_definition(self, cell: Var, value: Term) -> None:
        """Add the assignment that has just defined `cell`."""
        self.refuel()
        left, right = self.reindexed(cell), self.norm(value)
        self.context.mention_result(left, right)  # which makes the next test an occurs check too
        if left in self.rules or self.context.may_be_in_a_rule(left):
            self._run(cell, value, _DEFINITION)
        else:
            self._install(left, right, _DEFINITION)

    def _is_assigned(self, term: Term) -> bool:
        return isinstance(term, Var) and self.context.origin(term.variable)[0] == ASSIGNED

    def _run(self, left: Term, right: Term, mode: int) -> None:
        self.changed = 0
        self.reopened = set()
        pending = self.pending = [(left, right, mode)]
        refutation: ReliedOn | None = None
        done, end, depth = 0, 1, 0
        while done < len(pending) and not self.false and self.fuel > 0:
            if done == end:  # the consequences of the facts added so far come next
                end, depth = len(pending), depth + 1
                if depth == self.context.settings.max_add_fact_depth:
                    break
            left, right, mode = pending[done]
            done += 1
            self.fuel -= 1
            self.context.work += 1
            spend(2)
            before = self.relied_on
            if mode == _AGAIN:
                one, other = self._refresh(left), self._refresh(right)
            else:
                one, other = self.norm(left), self.norm(right)
            if mode != _FACT and self._still_defines(left, one, mode) and not contains(other, one):
                self._install(one, other, mode)
                continue
            fact = self.equality(one, other)
            if self.relied_on is not before:
                if fact is FALSE and refutation is None:
                    refutation = self.relied_on
                fact = self._cheaper(left, right, fact, before)
            self._assert(fact, mode)
        if refutation is not None and not self.false:  # the cheaper way led nowhere
            self.false, self.relied_on = True, refutation

    def _cheaper(self, left: Term, right: Term, fact: Term, before: ReliedOn | None) -> Term:
        """`left = right`, with fewer collisions than `fact` took, where that loses nothing.

        A fact that is true short of a collision is worth more as one that costs nothing. A
        conjunction is added part by part: a part may make the collisions of another needless.
        """
        relied_on = self.relied_on
        self.forget_since(before)
        self.eliminating = NOTHING if fact is TRUE else PAIRS
        cheap = self.equality(self.norm(left), self.norm(right))
        self.eliminating = EVERYTHING
        self.cache = {}
        if fact is TRUE or cheap is FALSE:
            return cheap
        if isinstance(cheap, App) and cheap.function is AND:
            self.pending += [(part, TRUE, _FACT) for part in sorted(operands(cheap, AND), key=_size)]
            return TRUE
        self.relied_on = relied_on
        return fact

    def _refresh(self, term: Term) -> Term:
        """The normal form of a term that had one when the current fact came."""
        if not term.mask & self.changed:
            return term
        if not isinstance(term, App) or long_chain(term) is not None:
            return self.norm(term)
        found = self.cache.get(term)
        if found is None:
            found = self.cache[term] = self.rebuilt(term, tuple([self._refresh(arg) for arg in term.args]))
        return found

    def _still_defines(self, written: Term, normal: Term, mode: int) -> bool:
        """Whether `normal` is the cell `written`, which has no value yet."""
        if not isinstance(written, Var) or not isinstance(normal, Var) or normal.variable is not written.variable:
            return False
        return mode == _DEFINITION or self._is_assigned(normal)

    def _assert(self, fact: Term, mode: int) -> None:
        """Add a fact in normal form."""
        if fact is TRUE:
            return
        if fact is FALSE:
            self.false = True
        elif not isinstance(fact, App):
            self._install(fact, TRUE, mode)
        elif fact.function is AND:
            self.pending += [(part, TRUE, mode) for part in operands(fact, AND)]
        elif not self.context.policy.nested_equalities and _is_unoriented(
            fact.args[0] if fact.function is NOT else fact
        ):
            return
        elif fact.function is NOT:
            self._install(fact.args[0], FALSE, mode)
        elif fact.function.kind is Kind.EQUAL:
            self._orient(fact, fact.args[0], fact.args[1], mode)
        else:
            self._install(fact, TRUE, mode)
            if fact.function is OR:
                negated = self.connective(AND, [self.negation(part) for part in operands(fact, OR)])
                if isinstance(negated, App) and negated.function is AND:
                    self._install(negated, FALSE, mode)

    def _orient(self, fact: App, left: Term, right: Term, mode: int) -> None:
        theory = group_of(left, right)
        if theory is not None and self._solve(theory, left, right, mode):
            return
        if contains(left, right) or (not contains(right, left) and self._rewrites_to(left, right)):
            left, right = right, left
        if self._stays_a_variable(right, left) and not contains(right, left):
            self._install(left, right, mode, False)
            return
        # Now `right` is rewritten to `left`.
        if isinstance(right, App) and right.type is BOOL and right.function.kind is not Kind.DECLARED:
            self._install(fact, TRUE, mode)
        else:
            self._install(right, left, mode)

    def _stays_a_variable(self, term: Term, value: Term) -> bool:
        """Whether to rewrite `value` to `term`: the other way, a long chain of tests or patterns would be quadratic."""
        if not isinstance(term, Var) or not isinstance(value, App) or value.type is BOOL:
            return False
        if value.function.theory is not None:
            return False
        if is_injective(value.function) and value.args:
            crowded = self._is_buried(term, _DEEPEST)
        else:
            crowded = self._is_crowded(term)
        return crowded and not exposed_randoms(self.context, value)

    def _is_crowded(self, term: Term) -> bool:
        """Whether many facts compare `term`."""
        above = self.context.mentioned.get(term)
        count = 0
        for holder in above if above is not None and len(above) > _CROWD else ():
            count += holder in self.rules
            if count > _CROWD:
                return True
        return False

    def _is_buried(self, term: Term, depth: int) -> bool:
        """Whether patterns have put `term` under `depth` injective functions, following the latest of each."""
        for _ in range(depth):
            above = self.context.mentioned.get(term)
            holders = (
                [one for one in above[-4:] if isinstance(one, App) and is_injective(one.function)] if above else []
            )
            if not holders:
                return False
            term = holders[-1]
        return True

    def _solve(self, theory: Theory, left: Term, right: Term, mode: int) -> bool:
        """Solve an equation of a group for its best factor that occurs once."""
        parts = cancel(theory, flatten(left, theory) + inverse_factors(theory, flatten(right, theory)))
        best, unknown = -1, left
        for position, part in enumerate(parts):
            base = part.args[0] if isinstance(part, App) and part.function is theory.inverse else part
            once = not any(contains(other, base) for k, other in enumerate(parts) if k != position)
            if once and (best < 0 or self._is_better_unknown(base, unknown)):
                best, unknown = position, base
        if best < 0:
            return False
        rest = parts[best + 1 :] + parts[:best]
        value = self.product(theory, inverse_factors(theory, rest) if parts[best] is unknown else rest)
        if contains(value, unknown):
            return False
        self._install(unknown, value, mode)
        return True

    def _is_better_unknown(self, one: Term, other: Term) -> bool:
        """A factor with an injective head stays, even at the cost of a random: equations can take it apart."""
        ranks = (self._rank(one), self._rank(other))
        return ranks == (3, 4) or (ranks != (4, 3) and self._rewrites_to(one, other))

    def _rewrites_to(self, left: Term, right: Term) -> bool:
        """Whether `right` is the better normal form."""
        mine, theirs = self._rank(left), self._rank(right)
        if mine != theirs:
            return mine > theirs
        if isinstance(left, Index) and isinstance(right, Index):
            return left.serial > right.serial
        if isinstance(left, Var) and isinstance(right, Var):
            if (left is left.variable.term) != (right is right.variable.term):
                return right is right.variable.term
            if left.size == right.size and left.variable is not right.variable:
                first, second = self.context.origin(left.variable)[1], self.context.origin(right.variable)[1]
                if first != second:
                    return first > second
        return left.size > right.size if left.size != right.size else compare(left, right) > 0

    def _rank(self, term: Term) -> int:
        """Indices, constants and randoms stay as normal forms: collisions are found on them."""
        if isinstance(term, Index):
            return 0 if term in self.indices else 1
        if isinstance(term, Var):
            origin = self.context.origin(term.variable)[0]
            return 3 if origin == RANDOM else 5 + origin
        if not term.children:
            return 2
        return 4 if isinstance(term, App) and is_injective(term.function) else 5

    def _install(self, left: Term, right: Term, mode: int, rematch: bool = True) -> None:
        if self.context.may_be_in_a_rule(left):
            self._reopen(left)
        if left not in self.reopened:
            self.changed |= _head_bit(left)
        if isinstance(left, App) and left.type is not BOOL:
            function = left.function
            telling = function.data or not left.args or function in self.context.rules.in_patterns
            if rematch and mode != _AGAIN and telling and self.context.mentioned.get(right):
                self.changed |= _head_bit(right)
                self._reopen(right, True)  # a pattern may now match through `right`
            forms = self.forms.get(right) or ()
            if len(forms) < _MAX_FORMS:
                self.forms.put(right, (*forms, left))
        self.rules.put(left, right)
        self.cache = {}
        self.context.mention(left)
        self.context.mention_result(left, right)
        bijection = left.function.inverts if isinstance(left, App) else None
        if bijection is not None and left not in self.reopened:  # so that values with equal components become equal
            whole = left.children[0]
            self.pending.append((make_app(bijection, components(bijection, whole)), whole, _FACT))
        if self.context.rules.conjunctive and isinstance(left, App) and right is not FALSE:
            self._combine(left if right is TRUE else make_equal(left, right))

    def is_chained(self, fact: Term) -> bool:
        """Whether `fact` is left out of the equations on conjunctions, as it takes several facts to show it."""
        return False

    def _combine(self, fact: Term) -> None:
        """Facts are kept apart, so an equation on a conjunction is tried whenever one of its conjuncts is added."""
        for part, rule in self.context.rules.conjunctive:
            for binding in Matcher(CANONICAL, rule.holes).match(part, fact, {}):
                values = {hole: self.norm(value) for hole, value in binding.items()}
                parts = conjuncts(rule.left)
                if all(self.instance(other, values) is TRUE for other in parts) and not any(
                    self.is_chained(instantiate(other, values)) for other in parts
                ):
                    result = self.fire(rule, values, TRUE)
                    if result is not None and result is not TRUE:
                        self.pending.append((result, TRUE, _FACT))

    def _reopen(self, part: Term, strictly: bool = False) -> None:
        """Take back the rules in which `part` occurs, to add them again."""
        unfolded = self.unfolded or Layered({})
        holders = self.context.holders(part, 4 * (self.rules.weight() + unfolded.weight()))
        if holders is None:
            rules = self.rules.flat()
            holders = {term for term in (*rules, *rules.values(), *unfolded.flat().values()) if contains(term, part)}
        if strictly:
            holders.discard(part)
        sources = self.context.rewritten_to(holders)
        if sources is None:
            stale = [cell for cell, value in unfolded.flat().items() if value in holders]
            touched = [left for left, right in self.rules.flat().items() if left in holders or right in holders]
        else:
            stale = [cell for cell in sources if unfolded.get(cell) in holders]
            for left in [left for left in sources if self.rules.get(left) in holders]:
                holders.add(left)
            touched = self.rules.in_order(holders)
        for cell in stale:
            unfolded.pop(cell)
        for left in touched:
            right = self.rules.pop(left)
            if isinstance(left, App) and left.type is not BOOL and right in self.forms:
                forms = tuple([form for form in self.forms.pop(right) if form is not left])
                if forms:
                    self.forms.put(right, forms)
            self.reopened.add(left)
            self.pending.append((left, right, _AGAIN))


def _size(term: Term) -> int:
    return term.size


def _head_bit(term: Term) -> int:
    if isinstance(term, App):
        return symbol_bit(term.function.digest)
    return symbol_bit(term.variable.digest) if isinstance(term, Var) else term.mask


def _is_unoriented(fact: Term) -> bool:
    """Whether `fact` is `f(..., M, ...) = f(..., N, ...)`, where one of `M` and `N` is strictly inside the other."""
    if not isinstance(fact, App) or fact.function.kind is not Kind.EQUAL:
        return False
    left, right = fact.args
    if not isinstance(left, App) or not isinstance(right, App) or left.function is not right.function:
        return False
    pairs = zip(left.args, right.args, strict=True)
    return any(one is not other and (contains(one, other) or contains(other, one)) for one, other in pairs)
