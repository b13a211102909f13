"""Queries: secrecy and correspondences."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from cvrepl.calculus.queries import (
    Both,
    Conclusion,
    Correspondence,
    Either,
    EventAtom,
    Notion,
    Query,
    Secrecy,
    event_atoms,
)
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.symbols import BOOL
from cvrepl.calculus.terms import FALSE, Node, Variable, make_and, make_or
from cvrepl.syntax.elaborate.arrays import Entry
from cvrepl.syntax.elaborate.environment import Environment, option_names
from cvrepl.syntax.elaborate.statements import Quantified, variables_of
from cvrepl.syntax.errors import suggestion
from cvrepl.syntax.parse import tree

_SECRECY_OPTIONS = ("onesession", "real_or_random", "reachability", "cv_onesession", "cv_real_or_random",
                    "cv_reachability", "cv_bit")  # fmt: skip


def queried_variable(name: tree.Ident, arrays: Mapping[str, Entry]) -> Variable:
    variable = arrays.get(name.name)
    if isinstance(variable, str):
        raise name.span.error(f"{name.name} is named in a query, but it {variable}.")
    if not isinstance(variable, Variable):
        raise name.span.error(f"{name.name} is not defined in the process.{suggestion(name.name, arrays)}")
    return variable


def public_variables(names: tuple[tree.Ident, ...], arrays: Mapping[str, Entry]) -> tuple[Variable, ...]:
    return tuple(dict.fromkeys([queried_variable(name, arrays) for name in names]))


def queries(
    node: tree.Queries, environment: Environment, arrays: Mapping[str, Entry], settings: Settings
) -> list[Query]:
    return [
        _secrecy(query, arrays, settings)
        if isinstance(query, tree.Secret)
        else _Correspondence(environment, node.binders).query(query, public_variables(query.public, arrays))
        for query in node.queries
    ]


def named_queries(declarations: Iterable[tree.Queries], stated: Iterable[Query]) -> dict[str, tuple[Query, ...]]:
    """The queries that each name stands for. `stated` starts with those of `declarations`, in their order."""
    result: dict[str, tuple[Query, ...]] = {}
    for name, query in zip((node.name for node in declarations for _ in node.queries), stated, strict=False):
        if name is not None:
            result[name.name] = (*result.get(name.name, ()), query)
    return result


def _secrecy(node: tree.Secret, arrays: Mapping[str, Entry], settings: Settings) -> Secrecy:
    variable = queried_variable(node.variable, arrays)
    ours = tuple([option for option in node.options if not option.name.startswith("pv_")])
    options = {name.removeprefix("cv_") for name in option_names(ours, _SECRECY_OPTIONS, "a secrecy query")}
    notions = [notion for notion in Notion if notion.value in options] or [Notion.REAL_OR_RANDOM]
    notion = notions[0]
    if len(notions) > 1 or (notion is Notion.BIT and "onesession" in options):
        raise node.span.error("These options of secrecy exclude each other.")
    if notion is Notion.BIT and (variable.type is not BOOL or variable.indices):
        raise node.span.error("Bit secrecy is for a variable of type bool that is defined under no replication.")
    if notion is Notion.REACHABILITY and variable.type.pcoll < settings.min_auto_coll_elim:
        raise node.span.error("Reachability secrecy needs a large type: otherwise the adversary may just guess.")
    return Secrecy(variable, notion, "onesession" in options, public=public_variables(node.public, arrays))


def _variables(conclusion: Conclusion) -> list[Variable]:
    if isinstance(conclusion, (Both, Either)):
        return _variables(conclusion.left) + _variables(conclusion.right)
    terms = conclusion.args if isinstance(conclusion, EventAtom) else (conclusion,)
    return [variable for term in terms for variable in variables_of(term)]


class _Correspondence(Quantified):
    """`shared` are the variables declared for all the queries of a declaration, which have no quantifier."""

    def __init__(self, environment: Environment, shared: tuple[tree.Binder, ...]) -> None:
        super().__init__(environment)
        self.shared = shared
        self.bind(shared)

    def quantify(self, binders: tuple[tree.Binder, ...], node: tree.Tree | tree.Binder) -> tuple[Variable, ...]:
        if binders and self.shared:
            raise node.span.error("A query cannot have both quantifiers and variables declared after the word query.")
        return self.bind(binders)

    def query(self, node: tree.Correspondence, public: tuple[Variable, ...]) -> Correspondence:
        declared = self.quantify(node.binders, self.shared[0] if self.shared else node.body)
        premise, conclusion = self.implication(node.body)
        premises = event_atoms(premise)
        before = list(dict.fromkeys(_variables(premise)))
        after = [variable for variable in dict.fromkeys(_variables(conclusion)) if variable not in before]
        for variable in after:
            if variable in declared:
                raise node.body.span.error(f"{variable} is universally quantified, so it must occur before ==>.")
        if any(atom.injective for atom in premises) != any(atom.injective for atom in event_atoms(conclusion)):
            raise node.body.span.error("inj-event must occur both before and after ==>, or not at all.")
        return Correspondence(tuple(premises), conclusion, tuple(before[::-1]), tuple(after[::-1]), public=public)

    def implication(self, node: tree.Tree) -> tuple[Conclusion, Conclusion]:
        if isinstance(node, tree.Let):
            bindings, body = self.assignment(node)
            self.enter(bindings)
            return self.implication(body)
        if isinstance(node, tree.Binary) and node.operator == "==>":
            return self.formula(node.left, True), self.formula(node.right, False)
        return self.formula(node, True), FALSE

    def formula(self, node: tree.Tree, premise: bool) -> Conclusion:
        if isinstance(node, tree.Happened):
            event = self.environment.event(node.event)
            return EventAtom(event, self.arguments(node.args, event.arguments[1:], node.event), node.injective)
        if isinstance(node, tree.Let) or (isinstance(node, tree.Exists) and not premise):
            outer = dict(self.locals)
            if isinstance(node, tree.Let):
                bindings, body = self.assignment(node)
                self.locals.update(bindings)
            else:
                self.quantify(node.binders, node)
                body = node.body
            result = self.formula(body, premise)
            self.locals = outer
            return result
        if isinstance(node, tree.Binary) and (node.operator == "&&" or (node.operator == "||" and not premise)):
            left, right = self.formula(node.left, premise), self.formula(node.right, premise)
            if isinstance(left, Node) and isinstance(right, Node):
                return make_and(left, right) if node.operator == "&&" else make_or(left, right)
            return Both(left, right) if node.operator == "&&" else Either(left, right)
        if premise:
            raise node.span.error("Only events and && are allowed before ==>.")
        return self.typed(node, BOOL)
