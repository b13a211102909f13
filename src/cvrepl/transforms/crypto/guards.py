"""The order of a `defined` list that `crypto` has extended. Scripts match the printed lists."""

from __future__ import annotations

from cvrepl.calculus.processes import Branch, make_branch
from cvrepl.transforms.simplify.defined import DefinedLists, substitute_cells, tried


def in_reading_order(branch: Branch, lists: DefinedLists) -> Branch:
    """`branch`, whose list has first the cells that are only tested, then the others, the last one read first."""
    read = [*lists.accesses(branch.condition), *substitute_cells(lists.accesses(branch.body), tried(branch))]
    rank = {cell: position for position, cell in enumerate(dict.fromkeys(read))}
    defined = tuple(sorted(branch.defined, key=lambda cell: -rank.get(cell, len(rank))))
    return make_branch(branch.variables, branch.indices, defined, branch.condition, branch.body)
