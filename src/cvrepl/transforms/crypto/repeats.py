"""The calls that the context need not make: those whose answer it has, and those whose answer it will not use."""

from __future__ import annotations

from cvrepl.calculus.points import Point
from cvrepl.calculus.processes import Branch, EventAbort, Find, New
from cvrepl.calculus.terms import TRUE, Node, Term, conjunction, conjuncts, subnodes
from cvrepl.transforms.crypto.call import OracleCall
from cvrepl.transforms.crypto.check import Checked
from cvrepl.transforms.crypto.chosen import choice_is_idle
from cvrepl.transforms.crypto.counts import Item
from cvrepl.transforms.crypto.mapping import Use, erase


def call_item(checked: Checked, use: Use, fixed: tuple[Term, ...]) -> Item:
    """How `use` counts among the calls to its oracle, for each value of `fixed`."""
    oracle, home = use.oracle, use.home
    code = list(checked.live_code(oracle))
    has_effect = bool(oracle.recorded) or any(isinstance(node, EventAbort) for node in code)
    guard = TRUE if has_effect else _other_operands(checked.mapping.terms[use.point.occurrence], use.call)
    if oracle.once and home is not None:
        return Item(use.point, fixed, home.indices, home.copy, guard)
    if has_effect or oracle.drawn or not is_deterministic(code):
        return Item(use.point, fixed, guard=guard)
    inputs = (*use.arguments, *(index for cell in use.call.randoms.values() for index in cell.args))
    if not any(isinstance(node, Branch) for node in code):
        return Item(use.point, fixed, inputs, use.variables, guard)
    # No call is recorded while one `find` tries its indices, so an answer holds until that `find` is over.
    tested = [above for above in use.point.ancestors() if _has_in_condition(above, use.point)]
    find = tested[-1].parent if tested else None
    if find is None:
        return Item(use.point, fixed, guard=guard)
    return Item(use.point, fixed, (*inputs, *find.indices), (use.variables, find.occurrence), guard)


def is_deterministic(code: list[Node]) -> bool:
    """Whether the answer follows from the inputs and from the calls recorded before."""
    if any(isinstance(node, New) for node in code):
        return False
    finds = [node for node in code if isinstance(node, Find) and any(branch in code for branch in node.branches)]
    return all(find.unique or choice_is_idle(find) for find in finds)


def _other_operands(context: Term, call: OracleCall) -> Term:
    """The operands of `&&` that the context can test before it makes `call`, which it skips if one is false."""
    operands = conjuncts(context)
    for position, operand in enumerate(operands):
        if [node for node in subnodes(operand) if isinstance(node, OracleCall)] == [call]:
            later = [other for other in operands[position + 1 :] if other.simple]
            return conjunction([*map(erase, operands[:position]), *later])
    return TRUE


def _has_in_condition(above: Point, point: Point) -> bool:
    return isinstance(above.node, Branch) and not above.children()[-1].covers(point)
