"""Queries as text, as they stand in `RESULT` lines."""

from __future__ import annotations

from collections.abc import Iterator

from cvrepl.calculus.queries import (
    Both,
    Conclusion,
    Correspondence,
    Either,
    EventAtom,
    NoQuery,
    Notion,
    Query,
    Secrecy,
)
from cvrepl.calculus.symbols import Type
from cvrepl.calculus.terms import Term, Var, Variable, subnodes
from cvrepl.syntax.print.terms import TermPrinter


def show_query(query: Query) -> str:
    if isinstance(query, Secrecy):
        notion = "" if query.notion is Notion.REAL_OR_RANDOM else f"{query.notion.value} "
        text = f"{'one-session ' if query.one_session else ''}{notion}secrecy of {query.variable.name}"
    elif isinstance(query, Correspondence):
        premises = " && ".join(_formula(premise) for premise in query.premises)
        forall = _quantifier("forall", query.universal, query)
        text = f"{forall}{premises} ==> {_quantifier('exists', query.existential, query)}{_formula(query.conclusion)}"
    elif isinstance(query, NoQuery):
        text = "indistinguishability from the final game"
    else:
        text = "indistinguishability from other input game"
    return text + show_public(query)


def show_public(query: Query) -> str:
    """` with public variables x, y`, if there are any."""
    return f" with public variables {', '.join(variable.name for variable in query.public)}" if query.public else ""


def _formula(formula: Conclusion) -> str:
    if isinstance(formula, (Both, Either)):
        return f"({_formula(formula.left)} {'&&' if isinstance(formula, Both) else '||'} {_formula(formula.right)})"
    printer = TermPrinter(oracles=False)
    if isinstance(formula, EventAtom):
        args = f"({', '.join(printer.operand(arg, 0) for arg in formula.args)})" if formula.args else ""
        return f"{'inj-' if formula.injective else ''}event({formula.event.name}{args})"
    return printer.operand(formula, 0)


def _terms(formula: Conclusion) -> Iterator[Term]:
    if isinstance(formula, (Both, Either)):
        yield from _terms(formula.left)
        yield from _terms(formula.right)
    else:
        yield from formula.args if isinstance(formula, EventAtom) else (formula,)


def _quantifier(keyword: str, variables: tuple[Variable, ...], query: Correspondence) -> str:
    """The variables are grouped by type, the last to occur first."""
    terms = [term for formula in (*query.premises, query.conclusion) for term in _terms(formula)]
    occurring = dict.fromkeys(node.variable for term in terms for node in subnodes(term) if isinstance(node, Var))
    groups: dict[Type, list[str]] = {}
    for variable in reversed(occurring):
        if variable in variables:
            groups.setdefault(variable.type, []).append(variable.name)
    parts = [f"{', '.join(names)}{': ' if of.param is None else ' <= '}{of.name}" for of, names in groups.items()]
    return f"{keyword} {', '.join(parts)}; " if parts else ""
