"""Whether symbols of an importer can stand for those of a lemma: they must have all that the lemma assumes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs

from cvrepl.calculus.assumptions import Identifier, Oracle, SpecialEquivalence
from cvrepl.calculus.probability import Advantage, Count, Poly
from cvrepl.calculus.symbols import BITSTRINGBOT, Channel, Function, Kind, Param, Proba, Table, Type
from cvrepl.calculus.terms import Index, Variable
from cvrepl.calculus.translation import PARTS, Translation
from cvrepl.syntax.elaborate.environment import Inlined, noun
from cvrepl.syntax.elaborate.exports import Exports, replications, unfolded

FUNCTION_OPTIONS = ("data", "bijective", "projection", "uniform")
THEORY = ("associative", "commutative", "nilpotent", "product", "unit", "inverse")
_UNCLAIMED = ("name", "priority", "manual", "useful_change", "all", "fresh_key")
"""The fields of a statement that steer the prover, and say nothing of the functions."""


class MismatchError(Exception):
    pass


class LemmaInstance:
    """`images` has the importer's symbol for each of the lemma's that is not to be copied."""

    def __init__(self, exports: Exports) -> None:
        self.images: dict[Any, Any] = {}
        self._exports = exports
        self._declared = set(exports.symbols.values())
        self._local: dict[Any, Any] = {}
        self._bound: tuple[list[Param], list[Param]] = ([], [])

    def identify(self, ours: Any, theirs: Any) -> None:
        """Let the importer's `theirs` stand for the lemma's `ours`, and so for all that `ours` is declared with."""
        if self.images.get(ours, theirs) is not theirs:
            raise MismatchError(f"{ours} cannot be both {self.images[ours]} and {theirs}")
        if ours in self.images:
            return
        if type(ours) is not type(theirs) or noun(ours) != noun(theirs):
            raise MismatchError(f"the lemma has {noun(ours)} where this model has {noun(theirs)}")
        if ours in self._exports.opaque:
            raise MismatchError(f"the lemma defines {ours}, so nothing else can stand for it")
        self.images[ours] = theirs
        if isinstance(ours, Type):
            _check_type(ours, theirs)
        elif isinstance(ours, Function):
            self._identify_functions(ours, theirs)
        elif isinstance(ours, Inlined) and not ours.written.process:
            self._match(unfolded(ours), unfolded(theirs), f"{theirs.name} is not defined as the lemma's {ours.name} is")
        elif not isinstance(ours, (Param, Proba)):
            raise MismatchError(f"only a type, a function, an event, a parameter or a proba can, not {noun(ours)}")

    def _identify_functions(self, ours: Function, theirs: Function) -> None:
        if ours.kind is not theirs.kind or len(ours.arguments) != len(theirs.arguments):
            raise MismatchError(f"{theirs} does not take the arguments of {ours}")
        for option in FUNCTION_OPTIONS:
            if getattr(ours, option) and not getattr(theirs, option):
                raise MismatchError(f"the lemma needs {ours} to be [{option}], and {theirs} is not")
        self._match((ours.arguments, ours.result), (theirs.arguments, theirs.result), f"{theirs} has other types")
        if ours.original is not ours:
            self._match(ours.original, theirs.original, f"{theirs} is not an alias like {ours}")
        if ours.untransformed is not None:
            self._match(ours.untransformed, theirs.untransformed, f"{theirs} is not a transformed name like {ours}")
        if ours.inverts is not None:
            self._match(ours.inverts, theirs.inverts, f"{theirs} is not a projection like {ours}")
        self._match(ours.projections, theirs.projections[: len(ours.projections)], f"{theirs} has other projections")
        if ours.theory is not None:
            laws = [tuple([getattr(one.theory, name, None) for name in THEORY]) for one in (ours, theirs)]
            self._match(laws[0], laws[1], f"{theirs} does not have the built-in equations of {ours}")

    def is_constrained_by(self, statement: object) -> bool:
        """Whether a copy of `statement` would say something new of the importer's symbols.

        It would if it has one of their functions, be it under another name; or if it has only types, one of theirs.
        """
        probe = Translation()
        pending = [statement]
        while pending:
            known = set(probe.images)
            probe(pending.pop())
            for one in [x for x in probe.images if x not in known and isinstance(x, Function)]:
                pending += [one.original, one.inverts, self._exports.opaque.get(one)]
                pending.append(one.untransformed)
        mentioned = [one for one in probe.images if one in self._declared]
        functions = [one for one in mentioned if isinstance(one, Function) and one.kind is not Kind.EVENT]
        types = [one for one in mentioned if isinstance(one, Type)]
        return not self.images.keys().isdisjoint(functions or types)

    def counterpart(self, statement: Any, candidates: Sequence[Any]) -> Any:
        """The first of `candidates` that says of the images what `statement` does. It may give more symbols one."""
        for candidate in candidates:
            known = dict(self.images)
            self._local, self._bound = {}, (replications(statement), replications(candidate))
            try:
                self._match(statement, candidate)
            except MismatchError:
                self.images = known
            else:
                return candidate
        return None

    def _match(self, ours: Any, theirs: Any, fault: str = "") -> None:
        if not self._alike(ours, theirs):
            raise MismatchError(fault)

    def _alike(self, ours: Any, theirs: Any) -> bool:
        if type(ours) is not type(theirs):
            return False
        if isinstance(ours, tuple):
            return len(ours) == len(theirs) and all(map(self._alike, ours, theirs))
        if isinstance(ours, (Variable, Index, Channel, Table)) or ours in self._bound[0]:
            return self._same_local(ours, theirs)
        if isinstance(ours, Type) and ours.param is not None:
            return self._alike(ours.param, theirs.param)
        if isinstance(ours, (Type, Function, Kind, Param, Proba)):
            return self._same_symbol(ours, theirs)
        if isinstance(ours, Identifier):  # of a special equivalence: a symbol, or the name for a variable
            return self._alike(ours.symbol, theirs.symbol)
        if isinstance(ours, SpecialEquivalence):
            return self._alike(_claim(ours), _claim(theirs))
        if isinstance(ours, Oracle) and not self._same_local(ours.name, theirs.name):  # a formula may count its calls
            return False
        if isinstance(ours, Poly):
            return self._same_formula(ours, theirs)
        if type(ours) in PARTS:
            names = PARTS[type(ours)][1]
        elif attrs.has(type(ours)):
            names = tuple([field.name for field in attrs.fields(type(ours)) if field.name not in _UNCLAIMED])
        else:
            return bool(ours == theirs)
        return all(self._alike(getattr(ours, name), getattr(theirs, name)) for name in names)

    def _same_local(self, ours: Any, theirs: Any) -> bool:
        """What a statement binds itself corresponds one to one."""
        if ours in self._local or theirs in self._local.values():
            return self._local.get(ours) is theirs
        self._local[ours] = theirs
        if isinstance(ours, Param):
            return theirs in self._bound[1]
        parts = [name for name in ("type", "indices", "columns") if hasattr(ours, name)]
        return all(self._alike(getattr(ours, name), getattr(theirs, name)) for name in parts)

    def _same_symbol(self, ours: Any, theirs: Any) -> bool:
        if ours in self._declared:
            self.identify(ours, theirs)
            return theirs not in self._bound[1]
        if isinstance(ours, Function) and not self._alike(
            (ours.arguments, ours.result), (theirs.arguments, theirs.result)
        ):
            return False
        return self._translation()(ours) is theirs

    def _same_formula(self, ours: Poly, theirs: Poly) -> bool:
        """Its probabilities and free parameters may be met here first: they are paired in their order."""
        free = [
            tuple(dict.fromkeys(x.proba for x in formula.atoms() if isinstance(x, Advantage)))
            + tuple(dict.fromkeys(x.param for x in formula.atoms() if isinstance(x, Count) and x.param not in bound))
            for formula, bound in zip((ours, theirs), self._bound, strict=True)
        ]
        return self._alike(free[0], free[1]) and self._translation()(ours) == theirs

    def _translation(self) -> Translation:
        translation = Translation()
        translation.images.update({**self.images, **self._local})
        return translation


def _claim(special: SpecialEquivalence) -> tuple[object, ...]:
    """The tuples that follow its first argument only name variables, and list collisions that the prover bounds."""
    return special.kind, *special.arguments[:1], *[one for one in special.arguments[1:] if not isinstance(one, tuple)]


def _check_type(ours: Type, theirs: Type) -> None:
    lacks = {
        "a set of bitstrings": theirs is BITSTRINGBOT or theirs.param is not None,
        "[fixed]": ours.fixed and not theirs.fixed,
        "[bounded]": ours.bounded and not theirs.bounded,
        "[nonuniform]" if ours.nonuniform else "uniform": ours.samplable and ours.nonuniform != theirs.nonuniform,
        f"at least 2^{ours.min_size} in size": theirs.min_size < ours.min_size,
        f"[pcoll{ours.pcoll}]": theirs.pcoll < ours.pcoll,
    }
    for need, lacking in lacks.items():
        if lacking:
            raise MismatchError(f"the lemma needs {ours} to be {need}, and {theirs} is not")
