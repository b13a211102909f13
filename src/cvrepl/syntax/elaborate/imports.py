"""`import`: the declarations of a lemma's model, added to those of the importer."""

from __future__ import annotations

from itertools import count
from typing import Any

import attrs

from cvrepl.calculus.assumptions import Collision, Equation
from cvrepl.calculus.lemmas import Lemma
from cvrepl.calculus.names import split_suffix
from cvrepl.calculus.symbols import Channel, Function, Kind, Param, Proba, Table, Theory, Type
from cvrepl.syntax import limits
from cvrepl.syntax.elaborate.declarations import Provenance, Reader
from cvrepl.syntax.elaborate.environment import Inlined, check_distinct
from cvrepl.syntax.elaborate.exports import Carrier, Exports
from cvrepl.syntax.elaborate.instances import FUNCTION_OPTIONS, THEORY, LemmaInstance, MismatchError
from cvrepl.syntax.errors import InputError, suggestion
from cvrepl.syntax.parse import tree


def add_import(
    node: tree.Import, exports: Exports | None, reader: Reader, taken: frozenset[str], written: frozenset[str]
) -> None:
    """`taken` are the names that the importer declares itself, and `written` all those in its text."""
    if exports is not None:
        _Import(node, exports, reader, taken, written).run()


def _key(origin: Provenance) -> object:
    return origin.part, *[span.key for span in origin.spans]


class _Import:
    def __init__(
        self, node: tree.Import, exports: Exports, reader: Reader, taken: frozenset[str], written: frozenset[str]
    ) -> None:
        self._node, self._exports, self._reader = node, exports, reader
        self._taken, self._written = taken, written
        self._carry = Carrier()
        self._own: Lemma = exports.statements[-1]
        self._asked: dict[str, tree.Ident] = {}
        """The names that the importer gives to what is copied."""

    def run(self) -> None:
        exports, reader, carry = self._exports, self._reader, self._carry
        if exports.reader.settings.ignore_small_times > reader.settings.ignore_small_times:
            raise self._error("This lemma's bound leaves out small terms that ignoreSmallTimes keeps in this model.")
        if self._node.pairs:
            self._instantiate()
        else:
            self._share()
        for name, symbol in exports.symbols.items():
            if name not in carry.names:
                self._declare(name, symbol)
        carry.fill()
        for symbol in exports.symbols.values():
            if isinstance(symbol, Function) and symbol.untransformed is not None:
                self._add_transformed(carry(symbol.untransformed), carry(symbol))
        for product in exports.reader.theories:
            self._add_theory(product)
        for proba, dimensions in () if self._node.pairs else exports.reader.environment.dimensions.items():
            reader.environment.dimensions.setdefault(carry(proba), dimensions)
        reader.opaque.update({carry(function): carry(meaning) for function, meaning in exports.opaque.items()})
        for statement in exports.statements:
            # An instance brings its own lemma, and not those that served to prove it.
            is_left_out = self._node.pairs and isinstance(statement, Lemma) and statement is not self._own
            if statement not in carry.images and not is_left_out:
                self._state(statement)
        self._check_told_apart()
        if len(reader.origins) > limits.DECLARATIONS:
            raise self._error(f"The imports bring more than {limits.DECLARATIONS:,} declarations, which is the limit.")

    def _error(self, message: str, declared: object = None) -> InputError:
        error = self._node.span.error(message)
        if declared is not None:
            error.notes += (("the lemma has it here.", self._exports.origins[declared].spans[-1].outermost.place),)
        return error

    def _origin(self, declared: object) -> Provenance:
        origin = self._exports.origins[declared]
        return origin._replace(spans=(self._node.span, *origin.spans)) if self._node.pairs else origin

    def _share(self) -> None:
        """What has come by another import, or from a library, is not declared again."""
        exports, carry = self._exports, self._carry
        known = {_key(origin): one for one, origin in self._reader.origins.items()}
        for one, origin in exports.origins.items():
            image = known.get(_key(origin))
            if isinstance(one, str) and isinstance(image, str):
                carry.names[one], symbol = image, exports.symbols[one]
                carry.images[symbol] = self._reader.environment.symbols[image]
                if symbol in exports.opaque and not isinstance(carry.images[symbol], Function):
                    raise self._error(f"This lemma makes a function of the letfun {one}, so import it first.", one)
            elif image is not None:
                carry.images[one] = image

    def _instantiate(self) -> None:
        """Each assumption on a symbol that the importer gives must be one that the importer already makes."""
        exports, reader, carry, instance = self._exports, self._reader, self._carry, LemmaInstance(self._exports)
        check_distinct([ours for ours, _ in self._node.pairs], "this import")
        for ours, theirs in self._node.pairs:
            symbol, given = exports.symbols.get(ours.name), reader.environment.get(theirs.name)
            if symbol is None and ours.name != self._own.name.partition("(")[0]:
                hint = suggestion(ours.name, exports.symbols)
                raise ours.span.error(f"The lemma does not declare {ours.name}.{hint}")
            if symbol is None or given is None:
                self._asked[ours.name] = theirs
                continue
            try:
                instance.identify(symbol, given)
            except MismatchError as fault:
                raise theirs.span.error(f"{theirs.name} cannot stand for {ours.name}: {fault}.") from None
        candidates = [*reader.equations, *reader.collisions, *reader.equivalences]
        pending = [one for one in exports.statements if not isinstance(one, Lemma)]
        while (needed := next(filter(instance.is_constrained_by, pending), None)) is not None:
            pending.remove(needed)
            carry.images[needed] = instance.counterpart(needed, candidates)
            if carry.images[needed] is None:
                lack = "Before this import, the model must assume the same of the names that it gives"
                raise self._error(f"The lemma assumes {_called(needed)}. {lack}, with the same bound.", needed)
        for name, one in exports.symbols.items():
            if isinstance(one, Function) and one not in instance.images and instance.is_constrained_by(one):
                self._check_copy(name, one)
        names = {symbol: name for name, symbol in reader.environment.symbols.items()}
        carry.images.update(instance.images)
        carry.names.update({name: names[carry(x)] for name, x in exports.symbols.items() if x in instance.images})
        for name in self._asked.keys() & carry.names.keys():
            raise self._asked[name].span.error(f"{name} has to be {carry.names[name]}, given the rest of this import.")

    def _check_copy(self, name: str, function: Function) -> None:
        """`function` is made of what the importer gives, so its built-in equations would be assumed of that."""
        other = function.untransformed
        if other is not None and self._exports.opaque.keys().isdisjoint((function, other)):
            raise self._error(f"The lemma has {name} as a name of {other}, so give it too.", name)
        if other is not None or function.theory is not None:
            fault = f"The lemma assumes a built-in equation on {name}, which this model cannot state"
            raise self._error(f"{fault}: it is on a letfun of the names that are given.", name)

    def _name(self, name: str) -> tree.Ident:
        """A name that is hidden in a macro, or that an instance does not list, gives way to any other."""
        position, projection, function = name.partition("-proj-")
        known, hidden = self._reader.environment.symbols, name not in self._exports.expander.written
        if name in self._asked and not projection:
            return self._asked[name]
        if projection:
            name = position + projection + self._carry.names[function]
        elif not hidden and not self._node.pairs:
            if name in known:
                advice = f"To have one stand for the other, or to rename it, write `with {name} = ...`."
                raise self._error(f"This import declares {name}, which is already declared. {advice}", name)
        elif name in known or name in self._taken or (hidden and name in self._written) or self._is_asked(name):
            names = (f"{split_suffix(name)[0]}_{n}" for n in count(1))
            name = next(x for x in names if not any(x in used for used in (known, self._taken, self._written)))
        return tree.Ident(self._node.span, name)

    def _is_asked(self, name: str) -> bool:
        return any(ident.name == name for ident in self._asked.values())

    def _declare(self, name: str, symbol: object) -> None:
        ident, reader, carry = self._name(name), self._reader, self._carry
        carry.names[name] = ident.name
        if symbol not in carry.images:
            carry.images[symbol] = _copy(symbol, ident.name, carry)
        if isinstance(symbol, Inlined) and symbol.written.process:
            carry(symbol).is_foreign = symbol.is_foreign != (self._exports.reader.oracles != reader.oracles)
        reader.environment.declare(ident, carry(symbol))
        reader.supply.claim(ident.name)
        reader.origins[ident.name] = self._origin(name)

    def _add_transformed(self, function: Function, renamed: Function) -> None:
        if renamed.untransformed not in (None, function):
            raise self._error(f"The lemma has {renamed} as a name of {function}, and this model as one of another.")
        renamed.untransformed = function

    def _add_theory(self, product: Function) -> None:
        laws = {name: self._carry(getattr(product.theory, name)) for name in THEORY}
        holders = [one for one in (laws["product"], laws["inverse"]) if one is not None]
        if all(one.theory is None for one in holders):
            theory = Theory(**laws)
            for one in holders:
                one.theory = theory
            self._reader.theories.append(laws["product"])
        elif any(getattr(one.theory, name, None) is not law for one in holders for name, law in laws.items()):
            raise self._error(f"The lemma has other built-in equations for {product} than this model.")

    def _state(self, statement: Any) -> None:
        image = self._carry(statement)
        if isinstance(image, Lemma):
            word, parenthesis, argument = image.name.partition("(")
            if word in self._asked and word not in self._exports.symbols:
                image = attrs.evolve(image, name=self._asked[word].name + parenthesis + argument)
            if any(one.name == image.name for one in self._reader.equivalences):
                advice = f"To rename this one, write `with {word} = ...`."
                raise self._error(f"There is already an equivalence {image.name}. {advice}", statement)
        self._reader.state(image, self._origin(statement))

    def _check_told_apart(self) -> None:
        """The lemma's proof may rely on constants, tuples, events and parameters being different from each other."""
        carry = self._carry
        for statement in self._exports.statements:
            carry.fields(statement, "source", "translations")  # so that it has met every tuple
        sources: dict[object, Any] = {}
        for one, image in carry.images.items():
            is_told_apart = isinstance(one, Function) and (not one.arguments or one.kind in (Kind.TUPLE, Kind.EVENT))
            if is_told_apart:
                one, image = one.original, image.original  # an alias is no other value
            if (is_told_apart or isinstance(one, Param)) and sources.setdefault(image, one) is not one:
                names = [x.name or f"a tuple of ({', '.join(map(str, x.arguments))})" for x in (sources[image], one)]
                raise self._error(f"The lemma tells {names[0]} from {names[1]}, so they cannot become the same.")


def _called(statement: Any) -> str:
    if isinstance(statement, (Equation, Collision)):
        return "an equation" if isinstance(statement, Equation) else "a collision statement"
    return f"equiv({statement.name})" if statement.name else "an equivalence"


def _copy(symbol: Any, name: str, carry: Carrier) -> object:
    if isinstance(symbol, Type):
        options = ("bounded", "fixed", "nonuniform", "min_size", "max_size", "pcoll")
        return Type(name, **{option: getattr(symbol, option) for option in options})
    if isinstance(symbol, Function):
        if symbol.inverts is not None:
            return carry(symbol.inverts).projections[symbol.inverts.projections.index(symbol)]
        flags = {flag: getattr(symbol, flag) for flag in (*FUNCTION_OPTIONS, "auto_swap_if")}
        original = None if symbol.original is symbol else carry(symbol.original)
        return Function(name, carry(symbol.arguments), carry(symbol.result), symbol.kind, alias_of=original, **flags)
    if isinstance(symbol, Param):
        return Param(name, symbol.size)
    if isinstance(symbol, Proba):
        return Proba(name, symbol.estimate)
    if isinstance(symbol, Table):
        return Table(name, carry(symbol.columns), linear=symbol.linear)
    return Channel(name) if isinstance(symbol, Channel) else carry(symbol)
