"""Equations and collisions, and the quantified terms that they share with queries."""

from __future__ import annotations

from typing import NamedTuple

from cvrepl.calculus.assumptions import AllIndependent, AnyIndependent, Collision, Equation, Independence, Independent
from cvrepl.calculus.functions import components
from cvrepl.calculus.names import Names, Supply
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import BOOL, Function, Kind, Theory
from cvrepl.calculus.terms import TRUE, App, Node, Term, Var, Variable, make_and, make_or
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate.arrays import ArrayCollector, binder_name
from cvrepl.syntax.elaborate.environment import Environment, check_distinct, option_names
from cvrepl.syntax.elaborate.formulas import Formulas
from cvrepl.syntax.elaborate.terms import Bindings, TermElaborator, check_arity, show_type
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span

_THEORIES = {
    "commut": "C",
    "assoc": "A",
    "AC": "AC",
    "assocU": "AU",
    "ACU": "ACU",
    "ACUN": "ACUN",
    "group": "AIU",
    "commut_group": "ACIU",
}
"""Associative, Commutative, with an Inverse, with a Unit, Nilpotent."""
_PLAIN_LET = "In a query, an equation or a collision, let must bind a variable or a bijective pattern and have no else."


def variables_of(term: Node) -> list[Variable]:
    """The variables that `term` reads, in the order in which they first occur."""
    seen: dict[Node, None] = {}
    pending = [term]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen[node] = None
            pending.extend(reversed(node.children))
    return list({node.variable: None for node in seen if isinstance(node, Var)})


class Quantified(TermElaborator):
    """Simple terms over quantified variables. An assignment is replaced by its value."""

    def __init__(self, environment: Environment) -> None:
        super().__init__(ArrayCollector(environment, Supply(Names())), {})

    def bind(self, binders: tuple[tree.Binder, ...], *, random: bool = False) -> tuple[Variable, ...]:
        check_distinct([binder.name for binder in binders if binder.name], "this list of variables")
        variables = []
        for binder in binders:
            of = self.environment.random_type(binder) if random else self.environment.binder_type(binder)
            name = binder_name(binder)
            while (drawn := self.supply.draw(name)) in self.environment.symbols:
                pass
            variables.append(Variable(drawn, of))
            self.locals[name] = variables[-1].term
        return tuple(variables)

    def assignment(self, node: tree.Let) -> tuple[Bindings, tree.Tree]:
        """What `node` binds, and its body."""
        if node.otherwise is not None or node.body is None:
            raise node.span.error(_PLAIN_LET)
        value = self.term(node.term)
        if value.size > limits.GAME_NODES:
            raise node.span.error(f"This term has more than {limits.GAME_NODES:,} nodes, which is the limit.")
        return self._values(node.pattern, value, node.span), node.body

    def _values(self, pattern: tree.Pattern, value: Term, span: Span) -> Bindings:
        if isinstance(pattern, tree.Binder):
            if pattern.type is not None and (declared := self.environment.binder_type(pattern)) is not value.type:
                raise span.error(
                    f"A term of type {show_type(value.type)} is stored in a variable of type {show_type(declared)}."
                )
            return [(binder_name(pattern), value)]
        if not isinstance(pattern, tree.Destructure) or pattern.function is None:
            raise span.error(_PLAIN_LET)
        function = self.environment.function(pattern.function).original
        if not function.bijective:
            raise span.error(_PLAIN_LET)
        check_arity(pattern.function, len(function.arguments), len(pattern.args))
        parts = zip(pattern.args, components(function, self.expect(value, function.result, span)), strict=True)
        return [binding for arg, component in parts for binding in self._values(arg, component, span)]

    def construct(self, node: tree.Tree, process: bool) -> Node:
        if not isinstance(node, tree.Let):
            raise node.span.error("Only variables, functions and assignments are allowed in this term.")
        bindings, body = self.assignment(node)
        return self.under(bindings, body, False)

    def application(self, site: tree.Tree, name: tree.Ident, args: tuple[tree.Tree, ...]) -> Term:
        self.environment.function(name)
        return super().application(site, name, args)


def _check_occur(variables: list[Variable], term: Term, span: Span, where: str) -> None:
    present = variables_of(term)
    for variable in variables:
        if variable not in present:
            raise span.error(f"The variable {variable} must occur in {where}.")


def equation(node: tree.Equation, environment: Environment) -> Equation:
    scope = Quantified(environment)
    variables = scope.bind(node.binders)
    statement = scope.typed(node.statement, BOOL)
    condition = TRUE if node.condition is None else scope.typed(node.condition, BOOL)
    is_equality = isinstance(statement, App) and statement.function.kind is Kind.EQUAL
    matched = statement.children[0] if is_equality else statement
    _check_occur(
        list(variables), matched, node.statement.span, "the left-hand side" if is_equality else "the statement"
    )
    return Equation(variables, statement, condition)


def builtin(node: tree.Builtin, environment: Environment) -> Function:
    """Give a function its theory, and return it."""
    laws = _THEORIES.get(node.theory.name)
    if laws is None:
        raise node.theory.span.error(f"{node.theory.name} is not a built-in theory. These are: {', '.join(_THEORIES)}.")
    arities = [2] + [1] * ("I" in laws) + [0] * ("U" in laws)
    if len(node.functions) != len(arities):
        expected = ", ".join({2: "a binary function", 1: "its inverse", 0: "its unit"}[arity] for arity in arities)
        raise node.span.error(f"The arguments of {node.theory.name} are: {expected}.")
    functions = [environment.function(name).original for name in node.functions]
    product = functions[0]
    carrier = product.arguments[0] if product.arguments else product.result
    for name, function, arity in zip(node.functions, functions, arities, strict=True):
        if arity and function.kind is not Kind.DECLARED:
            raise name.span.error(f"The predefined function {function} is not allowed in a built-in equation.")
        if function.arguments != (carrier,) * arity or (laws != "C" and function.result is not carrier):
            result = f" and return a {carrier}" * (laws != "C")
            raise name.span.error(f"{function} must take {arity} arguments of type {carrier}{result}.")
        if function.theory is not None:
            raise name.span.error(f"{function} already has a built-in theory.")
        if arity == 2 and function.data:
            raise name.span.error(f"{function} is declared [data], so it cannot also satisfy these equations.")
    product.theory = Theory(
        product,
        associative="A" in laws,
        commutative="C" in laws,
        unit=functions[-1] if "U" in laws else None,
        inverse=functions[1] if "I" in laws else None,
        nilpotent="N" in laws,
    )
    if "I" in laws:
        functions[1].theory = product.theory
    return product


def transformed(node: tree.Builtin, environment: Environment) -> None:
    """Record that the second function is the first, under the name that an equivalence gives it."""
    if len(node.functions) != 2:
        raise node.span.error("The arguments of transformed are: a function, its name once it is transformed.")
    function, renamed = [environment.function(name) for name in node.functions]
    for name, one in zip(node.functions, (function, renamed), strict=True):
        if one.kind is not Kind.DECLARED or not one.arguments or one.original is not one or one.untransformed:
            raise name.span.error(f"{one} must be a declared function with arguments, and not a name of another.")
    if function is renamed or (function.arguments, function.result) != (renamed.arguments, renamed.result):
        raise node.functions[1].span.error(f"{renamed} must be another function of the type of {function}.")
    renamed.untransformed = function


class _Conditions(Quantified):
    """The side condition of a collision: a term, and conditions of independence."""

    randoms: tuple[Variable, ...] = ()
    dependents: tuple[Variable, ...] = ()

    def split(self, node: tree.Tree) -> tuple[Term, tuple[Independence, ...]]:
        if isinstance(node, tree.Let):
            bindings, body = self.assignment(node)
            hidden = self.enter(bindings)
            result = self.split(body)
            self.leave(hidden, bindings)
            return result
        if not isinstance(node, tree.Binary) or node.operator not in ("&&", "||", "independent-of"):
            return self.typed(node, BOOL), ()
        if node.operator == "independent-of":
            dependent = self.one_of(node.left, self.dependents, "forall")
            return TRUE, (Independent(dependent, self.one_of(node.right, self.randoms, "new")),)
        (left, first), (right, second) = self.split(node.left), self.split(node.right)
        if node.operator == "&&":
            return make_and(left, right), first + second
        if not first and not second:
            return make_or(left, right), ()
        if left is not TRUE or right is not TRUE or not first or not second:
            raise node.span.error("A disjunction cannot mix terms and conditions of independence.")
        sides = [parts[0] if len(parts) == 1 else AllIndependent(parts) for parts in (first, second)]
        return TRUE, (AnyIndependent(tuple(sides)),)

    def one_of(self, node: tree.Tree, variables: tuple[Variable, ...], keyword: str) -> Variable:
        term = self.term(node)
        if not isinstance(term, Var) or term.variable not in variables:
            raise node.span.error(f"This side of independent-of must be a variable bound by {keyword}.")
        return term.variable


def collision(node: tree.Collision, environment: Environment, settings: Settings) -> Collision:
    scope = _Conditions(environment)
    options = option_names(node.options, ("random_choices_may_be_equal", "fresh_key"), "a collision")
    may_be_equal = "random_choices_may_be_equal" in options
    chosen = tuple([random.binder for random in node.randoms])
    check_distinct([binder.name for binder in chosen + node.binders if binder.name], "this collision")
    scope.randoms = scope.bind(chosen, random=True)
    variables = scope.bind(node.binders)
    scope.dependents = variables + scope.randoms if may_be_equal else variables
    left = scope.term(node.left)
    right = scope.typed(node.right, left.type)
    loss = Formulas(environment, settings, scope.term).of_dimension(node.loss)
    condition, independence = (TRUE, ()) if node.condition is None else scope.split(node.condition)
    _check_occur([*scope.randoms, *variables], left, node.left.span, "the left-hand side")
    independent = AllIndependent(independence)
    return Collision(
        scope.randoms, variables, left, loss, right, condition, independent, may_be_equal, "fresh_key" in options
    )


class CollisionSide(NamedTuple):
    """`oracle: forall variables; new randoms; term`, or with the `randoms_first`."""

    oracle: str
    randoms: tuple[Variable, ...]
    variables: tuple[Variable, ...]
    randoms_first: bool
    term: Term


def collision_side(node: tree.CollisionSide, environment: Environment) -> CollisionSide:
    if bool(node.before) == bool(node.after):
        raise node.span.error("A collision needs random choices, either all before its forall or all after it.")
    scope = Quantified(environment)
    chosen = tuple([random.binder for random in node.before + node.after])
    check_distinct([binder.name for binder in chosen + node.binders if binder.name], "this collision")
    randoms, variables = scope.bind(chosen, random=True), scope.bind(node.binders)
    term = scope.term(node.term)
    _check_occur([*randoms, *variables], term, node.term.span, "the term")
    return CollisionSide(node.oracle.name if node.oracle else "", randoms, variables, bool(node.before), term)
