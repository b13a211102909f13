"""What a model with a named `query_equiv` offers to the models that import it."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from cvrepl.calculus.assumptions import Collision, Equivalence, Identifier, SpecialEquivalence
from cvrepl.calculus.game import Game
from cvrepl.calculus.lemmas import Lemma, LemmaSource
from cvrepl.calculus.names import Names, Supply
from cvrepl.calculus.probability import Count
from cvrepl.calculus.processes import New
from cvrepl.calculus.symbols import Function, Param
from cvrepl.calculus.terms import Term, Variable, make_tuple, subnodes
from cvrepl.calculus.translation import Translation
from cvrepl.syntax.elaborate import equivalence_checks, equivalences
from cvrepl.syntax.elaborate.arrays import ArrayCollector, binder_name
from cvrepl.syntax.elaborate.declarations import Provenance, Reader
from cvrepl.syntax.elaborate.environment import Environment, Inlined
from cvrepl.syntax.elaborate.macros import Expander
from cvrepl.syntax.elaborate.terms import TermElaborator
from cvrepl.syntax.parse import tree
from cvrepl.syntax.source import Span


class Exports(NamedTuple):
    """`symbols` and `statements` are what the model declares, in order; the last statement is its lemma.

    `origins` and `opaque` are those of `reader`, with what the lemma adds.
    """

    symbols: dict[str, object]
    statements: list[Any]
    origins: dict[object, Provenance]
    opaque: dict[Function, Term]
    reader: Reader
    expander: Expander

    @property
    def written(self) -> list[str]:
        """The names that are not hidden in a macro."""
        return [name for name in self.symbols if name in self.expander.written]


class Carrier(Translation):
    """Also translates definitions, and gives statements their `names`: `prf(f)` follows `f`."""

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[str, str] = {}
        self._tables: dict[int, dict[str, object]] = {}
        self._unfilled: list[tuple[dict[str, object], dict[str, object]]] = []

    def build(self, value: Any) -> Any:
        if isinstance(value, Inlined):
            definition = copy(value)
            definition.types, definition.environment = self(value.types), self.view(value.environment)
            return definition
        if isinstance(value, Identifier) and value.symbol is not None:
            return attrs.evolve(value, name=self.names.get(value.name, value.name), symbol=self(value.symbol))
        if not isinstance(value, (Equivalence, SpecialEquivalence)):
            return super().build(value)
        word, parenthesis, argument = value.name.removesuffix(")").partition("(")
        name = f"{word}({self.names.get(argument, argument)})" if parenthesis else word
        image = attrs.evolve(self.fields(value, "source", "translations"), name=name)
        return attrs.evolve(image, translations=(*value.translations, self)) if isinstance(value, Lemma) else image

    def view(self, environment: Environment) -> Environment:
        """`environment` with the same names for the images of its symbols, which it has after `fill`."""
        result = copy(environment)
        if id(environment.symbols) not in self._tables:
            self._tables[id(environment.symbols)] = {}
            self._unfilled.append((environment.symbols, self._tables[id(environment.symbols)]))
        result.symbols = self._tables[id(environment.symbols)]
        return result

    def fill(self) -> None:
        while self._unfilled:
            old, new = self._unfilled.pop()
            new.update({name: self(symbol) for name, symbol in old.items()})


def exports(goal: tree.Equiv, games: list[Game], reader: Reader, expander: Expander) -> Exports:
    """`crypto` takes a left side without tests. So a `letfun` that has some there becomes a function, which an
    importer cannot see into, and an `if` that is written in the oracle itself becomes `if_fun`."""
    carrier, opaque = Carrier(), dict(reader.opaque)
    for definition, meaning in dict(_with_tests(goal.left, reader.environment, set())).items():
        function = carrier.images[definition] = Function(definition.name, definition.types, meaning.type)
        opaque[function] = meaning
    environment = carrier.view(reader.environment)
    carrier.fill()
    written = goal._replace(left=_without_if(goal.left), loss=tree.Number(goal.span, Fraction(0)))
    supply = Supply(Names(issued=frozenset(environment.symbols)))
    statement = equivalences.equivalence(written, environment, reader.settings, supply)
    statements: list[Any] = [*reader.equations, *reader.collisions, *reader.equivalences]
    for param in replications(statement):
        if any(param in free_parameters(one) for one in statements):
            raise goal.span.error(f"{param} bounds a replication of this lemma, so no assumption may depend on it.")
    stated = attrs.asdict(statement, recurse=False)
    statements.append(Lemma(**stated, source=LemmaSource(goal.span.source.name, tuple(games), statement)))
    origins = {**reader.origins, statements[-1]: Provenance((goal.span,))}
    symbols = {name: symbol for name, symbol in environment.symbols.items() if name in origins}
    return Exports(symbols, statements, origins, opaque, reader, expander)


def replications(statement: object) -> list[Param]:
    groups = equivalence_checks.groups(statement.left) if isinstance(statement, Equivalence) else []
    return [group.index.param for group in groups if group.index is not None]


def free_parameters(statement: object) -> list[Param]:
    """The parameters in the loss of `statement` that `crypto` does not replace by a count."""
    atoms = statement.loss.atoms() if isinstance(statement, (Equivalence, Collision)) else ()
    return [one.param for one in atoms if isinstance(one, Count) and one.param not in replications(statement)]


def unfolded(definition: Inlined) -> tuple[Term, Term]:
    """The tuple of the parameters of a `letfun`, and its body."""
    survey, written = ArrayCollector(definition.environment, Supply(Names())), definition.written
    survey.visit(written.body, {})
    names = [binder_name(binder) for binder in written.binders]
    parameters = [Variable(name, of).term for name, of in zip(names, definition.types, strict=True)]
    body = TermElaborator(survey, {}).under(list(zip(names, parameters, strict=True)), written.body, False)
    return make_tuple(tuple(parameters)), body


def _with_tests(node: object, environment: Environment, seen: set[Inlined]) -> Iterator[tuple[Inlined, Term]]:
    """The outermost `letfun`s under `node` that are functions of their arguments, and have a test or a pattern.

    One without arguments would become a constant, which the prover takes to differ from all the others.
    """
    definition = environment.letfun(node.name) if isinstance(node, tree.Ident) else None
    if definition is not None and definition not in seen:
        seen.add(definition)
        body = unfolded(definition)[1]
        if definition.types and equivalences.has_tests(body) and not any(isinstance(x, New) for x in subnodes(body)):
            yield definition, body
        else:
            yield from _with_tests(definition.written.body, definition.environment, seen)
    elif isinstance(node, tuple) and not isinstance(node, Span):
        for part in node:
            yield from _with_tests(part, environment, seen)


def _without_if(node: Any) -> Any:
    if isinstance(node, Span) or not isinstance(node, tuple):
        return node
    node = tuple.__new__(type(node), [_without_if(part) for part in node])
    if not isinstance(node, tree.If) or node.body is None or node.otherwise is None:
        return node
    choice = tree.Apply(node.span, tree.Ident(node.span, "if_fun"), (node.condition, node.body, node.otherwise))
    return tree.Return(node.span, (choice,))
