"""The one context of two games that differ only under a replication."""

from __future__ import annotations

from typing import Any, Final

from cvrepl.calculus.alignment import is_plain_definition
from cvrepl.calculus.names import Supply, split_suffix
from cvrepl.calculus.processes import Branch, Let, New, Repl, bound_variables, make_assign, make_new
from cvrepl.calculus.symbols import Channel
from cvrepl.calculus.terms import Index, Node, Variable
from cvrepl.calculus.translation import PARTS, Translation


class DifferError(Exception):
    pass


def definitions(node: Node) -> tuple[list[Node], Node]:
    """The `new`s and the assignments of simple terms that `node` starts with, and what follows them."""
    run: list[Node] = []
    while isinstance(node, (New, Let)) and is_plain_definition(node):
        run.append(node)
        node = node.body
    return run, node


class Surroundings:
    """`process` is `ours` with the definitions added that only `theirs` has, which none of its own code reads.

    With `their_part` in the place of `part`, it is likewise `theirs`, renamed by `renaming`. Else `DifferError`.
    """

    def __init__(self, ours: Node, theirs: Node, part: Repl, supply: Supply) -> None:
        self.renaming: Final = Translation()
        self._part = part
        self._to_ours: dict[Any, Any] = {}
        self._to_theirs: dict[Any, Any] = {}
        self._checks = False
        self.their_part = part
        self._merged(ours, theirs)  # a variable may be read above its definition, so they are all paired first
        images = self.renaming.images
        images.update({theirs: ours for theirs, ours in self._to_ours.items() if ours is not None})
        taken = {one.name for one in self._to_theirs}
        for one in [theirs for theirs, ours in self._to_ours.items() if ours is None]:
            name = supply.draw(one.name) if one.name in taken else one.name
            images[one] = Variable(name, one.type, self.renaming(one.indices))
        self.bound: Final = {theirs: images[theirs] for theirs in self._to_ours}
        """Each variable and index of their context, to the one of `process`."""
        self._checks = True
        self.process: Final[Node] = self._merged(ours, theirs)

    def _pair(self, ours: Variable | Index | None, theirs: Variable | Index | None) -> None:
        """One to one, and the same at all the definitions of each."""
        for one, other, known in ((ours, theirs, self._to_theirs), (theirs, ours, self._to_ours)):
            if one is not None and known.setdefault(one, other) is not other:
                raise DifferError
        if ours is not None and theirs is not None and ours.type is not theirs.type:
            raise DifferError

    def _merged(self, ours: Any, theirs: Any) -> Any:
        if ours is self._part and isinstance(theirs, Repl) and theirs.index.param is ours.index.param:
            self.their_part = theirs
            return ours
        if isinstance(ours, Node) and isinstance(theirs, Node):
            if ours.simple and theirs.simple:
                return self._same(ours, self.renaming(theirs) if self._checks else ours)
            if definitions(ours)[0] or definitions(theirs)[0]:
                return self._block(ours, theirs)
        if type(ours) is not type(theirs) or (isinstance(ours, tuple) and len(ours) != len(theirs)):
            raise DifferError
        if isinstance(ours, tuple):
            return tuple(map(self._merged, ours, theirs))
        if isinstance(ours, Variable):
            self._pair(ours, theirs)
            return ours
        if isinstance(ours, Channel):
            return self._same(ours, ours if ours.name == theirs.name else theirs)
        if type(ours) not in PARTS:
            return self._same(ours, theirs)
        for one, other in zip(_indices_bound(ours), _indices_bound(theirs), strict=False):
            self._pair(one, other)
        make, parts = PARTS[type(ours)]
        return make(*[self._merged(getattr(ours, part), getattr(theirs, part)) for part in parts])

    def _same(self, ours: Any, theirs: Any) -> Any:
        if ours is not theirs:
            raise DifferError
        return ours

    def _block(self, ours: Node, theirs: Node) -> Node:
        """Which definitions are paired is a guess: a wrong one can only make the contexts differ."""
        (mine, rest), (yours, their_rest) = definitions(ours), definitions(theirs)
        free, unpaired = list(mine), list(yours)
        for key in (_named, _drawn):
            for other in list(unpaired):
                one = next((one for one in free if key(one) == key(other)), None)
                if one is not None:
                    self._pair(bound_variables(one)[0], bound_variables(other)[0])
                    self._merged(getattr(one, "term", None), getattr(other, "term", None))
                    free.remove(one)
                    unpaired.remove(other)
        for one in free:
            self._pair(bound_variables(one)[0], None)
        for other in unpaired:
            self._pair(None, bound_variables(other)[0])
        body: Node = self._merged(rest, their_rest)
        for other in reversed(unpaired if self._checks else []):
            variable = self.renaming(bound_variables(other)[0])
            is_let = isinstance(other, Let)
            body = make_assign(variable, self.renaming(other.children[1]), body) if is_let else make_new(variable, body)
        for one in reversed(mine):
            body = (
                make_assign(bound_variables(one)[0], one.term, body) if isinstance(one, Let) else one.rebuild((body,))
            )
        return body


def _indices_bound(node: Node) -> tuple[Index, ...]:
    return (node.index,) if isinstance(node, Repl) else node.indices if isinstance(node, Branch) else ()


def _named(definition: Node) -> object:
    variable = bound_variables(definition)[0]
    return type(definition), variable.type, split_suffix(variable.name)[0]


def _drawn(definition: Node) -> object:
    return definition.variable.type if isinstance(definition, New) else object()
