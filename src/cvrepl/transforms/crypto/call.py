"""A call to an oracle, as a node. It is apart because a subclass of `Node` is compiled with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from cvrepl.calculus.terms import Node, Term, Var

if TYPE_CHECKING:
    from cvrepl.transforms.crypto.assumption import OraclePair


class OracleCall(Node):
    """A call to `oracle`, as a term whose children are its arguments.

    `randoms` gives the cell of the game for each random above the oracle, and for each one that
    it reaches through an index argument. Fresh names are drawn in the order of the `rank`s.
    `occurrence` is that of the term that it stands for, if the game has it as it is.
    """

    __slots__ = ("occurrence", "oracle", "randoms", "rank")

    def __init__(
        self,
        oracle: OraclePair,
        randoms: dict[Var, Var],
        arguments: tuple[Term, ...],
        rank: int,
        occurrence: int | None,
    ) -> None:
        super().__init__(oracle.left.type, arguments)
        self.oracle: Final = oracle
        self.randoms: Final = randoms
        self.rank: Final = rank
        self.occurrence: Final = occurrence


def outside_oracles(term: Term, seen: set[Node]) -> list[Node]:
    """The subterms that the context computes itself, but for those in `seen`, which gets the others."""
    found: list[Node] = []
    pending = [term]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            found.append(node)
            pending.extend(node.children)
            if isinstance(node, OracleCall):
                pending += [index for cell in node.randoms.values() for index in cell.args]
    return found
