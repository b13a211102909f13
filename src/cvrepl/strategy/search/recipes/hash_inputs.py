"""The protocol hashes a `[data]` term, and the hash oracle takes any value.

Taking the oracle's input apart first lets the comparisons that `rom` adds be made field by field.
"""

from __future__ import annotations

from collections.abc import Sequence

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Input
from cvrepl.calculus.symbols import Function
from cvrepl.calculus.terms import App, Term, Var, subnodes
from cvrepl.strategy.search.reading import Reading, Writer, body_of, oracle_of
from cvrepl.strategy.search.script import at

MOST_FORMS = 4


def _head(term: Term) -> Function | None:
    return term.function if isinstance(term, App) and term.function.data and term.args else None


def _pattern(terms: Sequence[Term], writer: Writer) -> str:
    """The most precise pattern that all of `terms` match."""
    head = _head(terms[0])
    if head is None or any(_head(term) is not head for term in terms):
        return f"{writer.name('h')}: {terms[0].type.name}"
    columns = zip(*[term.children for term in terms], strict=True)
    return f"{head.name}({', '.join(_pattern(column, writer) for column in columns)})"


def _is_free_call(call: App, site: Point, reading: Reading) -> bool:
    """Whether the adversary gives all the arguments but the key, in the oracle that makes the call."""
    oracle = oracle_of(site)
    given = [
        argument
        for argument in call.args
        if isinstance(argument, Var) and oracle is not None and isinstance(oracle.node, Input)
        if any(one.occurrence == oracle.occurrence for one in reading.game.definitions.get(argument.variable, ()))
    ]
    return len(given) == len(call.args) - 1


def _instruction(call: App, honest: Sequence[Term], writer: Writer) -> str:
    forms: dict[tuple[Function | None, ...], list[Term]] = {}
    for term in honest:
        forms.setdefault(tuple(map(_head, term.children)), []).append(term)
    tests = []
    for heads, terms in list(forms.items())[:MOST_FORMS]:
        places = [place for place, head in enumerate(heads) if head is not None]
        patterns = ", ".join(_pattern([term.children[place] for term in terms], writer) for place in places)
        inputs = ", ".join(one.variable.name for place in places if isinstance(one := call.args[place], Var))
        if places:
            tests.append(f"let {patterns} = {inputs} in" if len(places) == 1 else f"let ({patterns}) = ({inputs}) in")
    return " else ".join(tests)


def insertions(reading: Reading, function: Function) -> list[str]:
    """The commands for the oracles that give `function`, the last oracle first, so that occurrences stay."""
    calls = [
        (node, site)
        for site in reading.sites
        for node in subnodes(site.node)
        if isinstance(node, App) and node.function is function
    ]
    free = {call: site for call, site in calls if _is_free_call(call, site, reading)}
    honest = [reading.value_at(call, site) for call, site in calls if call not in free]
    writer, found = Writer(reading.game), []
    for call, site in reversed(free.items()):
        oracle, text = oracle_of(site), _instruction(call, [one for one in honest if one is not call], writer)
        if oracle is not None and text:
            found.append(f'insert {at(body_of(oracle))} "{text}"')
    return found
