"""Substitution and renaming in nodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from cvrepl.calculus.processes import Branch, Find, New, PatVar, Repl, make_branch, make_new, make_pat_var, make_repl
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable, make_var, symbol_bit
from cvrepl.calculus.work import pulse


def map_children(node: Node, function: Callable[[Node], Node]) -> Node:
    """`node` with `function` applied to each child, in the order of their occurrences."""
    if not node.children:
        return node
    pulse(node.size)
    children = tuple([function(child) for child in node.children])
    return node if children == node.children else node.rebuild(children)


def naming_order(node: Node) -> list[int]:
    """The positions of the children of `node`, in the order in which most transformations draw fresh names.

    Continuations come first and `else` before `then`, but arguments and `find` branches go from left to right.
    """
    return [_named_at(node, turn) for turn in range(len(node.children))]


def _named_at(node: Node, turn: int) -> int:
    if isinstance(node, App):
        return turn
    return turn - 1 if turn and isinstance(node, Find) else len(node.children) - 1 - turn


def map_in_naming_order(node: Node, function: Callable[[Node], Node]) -> Node:
    """`node` with `function` applied to each child, in `naming_order`."""
    pulse(node.size)
    results: list[Node] | None = None
    for turn in range(len(node.children)):
        position = _named_at(node, turn)
        child = node.children[position]
        result = function(child)
        if result is not child:
            if results is None:
                results = list(node.children)
            results[position] = result
    return node if results is None else node.rebuild(tuple(results))


def head_bit(term: Term) -> int:
    """A bit that the `mask` of each node has if `term` is inside it."""
    return symbol_bit(term.variable.digest) if isinstance(term, Var) else term.mask & -term.mask


def substitute(node: Node, replacements: Mapping[Term, Term]) -> Node:
    """Replace the outermost subterms that are keys of `replacements`, all at once. Binders stay."""
    if node.size <= len(replacements):  # too small to be worth a pass over the keys
        return substitute_masked(node, replacements, -1)
    mask = 0
    for key in replacements:
        mask |= head_bit(key)
    return substitute_masked(node, replacements, mask)


def substitute_masked(node: Node, replacements: Mapping[Term, Term], mask: int) -> Node:
    """`substitute`, given a `mask` that has the `head_bit` of each key."""
    replacement = replacements.get(node)
    if replacement is not None:
        return replacement
    pulse(node.size)
    results: list[Node] | None = None
    position = 0
    for child in node.children:
        if child.mask & mask:
            result = substitute_masked(child, replacements, mask)
            if result is not child:
                if results is None:
                    results = list(node.children)
                results[position] = result
        position += 1  # noqa: SIM113 (faster than `enumerate` on this hot path)
    return node if results is None else node.rebuild(tuple(results))


def paired(keys: tuple[Term, ...], values: tuple[Term, ...]) -> dict[Term, Term]:
    """`dict(zip(keys, values, strict=True))`, which compiled code would leave to the interpreter."""
    if len(keys) != len(values):
        raise ValueError(f"{len(values)} values for {len(keys)} terms")
    return {key: values[position] for position, key in enumerate(keys)}


def at_indices(node: Node, indices: tuple[Term, ...], values: tuple[Term, ...]) -> Node:
    """`node{values/indices}`."""
    return node if indices == values else substitute(node, paired(indices, values))


def rename(node: Node, variables: Mapping[Variable, Variable], indices: Mapping[Index, Index] | None = None) -> Node:
    """Rename variables and indices, in their definitions as in their uses."""
    renamed = indices or {}
    if not variables and not renamed:
        return node

    def go(node: Node) -> Node:
        if isinstance(node, Index):
            return renamed.get(node, node)
        if isinstance(node, PatVar):
            return make_pat_var(variables.get(node.variable, node.variable))
        node = map_children(node, go)
        if isinstance(node, Var):
            return make_var(variables.get(node.variable, node.variable), node.args)
        if isinstance(node, New):
            return make_new(variables.get(node.variable, node.variable), node.body)
        if isinstance(node, Repl):
            return make_repl(renamed.get(node.index, node.index), node.body)
        if isinstance(node, Branch):
            found = tuple([variables.get(variable, variable) for variable in node.variables])
            tried = tuple([renamed.get(index, index) for index in node.indices])
            return make_branch(found, tried, node.defined, node.condition, node.body)
        return node

    return go(node)
