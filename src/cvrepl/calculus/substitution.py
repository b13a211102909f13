"""Substitution and renaming in nodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from cvrepl.calculus.processes import Branch, Find, New, PatVar, Repl, make_branch, make_new, make_pat_var, make_repl
from cvrepl.calculus.terms import App, Index, Node, Term, Var, Variable, make_var


def map_children(node: Node, function: Callable[[Node], Node]) -> Node:
    """`node` with `function` applied to each child, in the order of their occurrences."""
    if not node.children:
        return node
    children = tuple([function(child) for child in node.children])
    return node if children == node.children else node.rebuild(children)


def naming_order(node: Node) -> list[int]:
    """The positions of the children of `node`, in the order in which most transformations draw fresh names.

    Continuations come first and `else` before `then`, but arguments and `find` branches go from left to right.
    """
    count = len(node.children)
    if isinstance(node, App):
        return list(range(count))
    if isinstance(node, Find):
        return [count - 1, *range(count - 1)]
    return list(range(count - 1, -1, -1))


def map_in_naming_order(node: Node, function: Callable[[Node], Node]) -> Node:
    """`node` with `function` applied to each child, in `naming_order`."""
    results = list(node.children)
    for position in naming_order(node):
        results[position] = function(results[position])
    children = tuple(results)
    return node if children == node.children else node.rebuild(children)


def substitute(node: Node, replacements: Mapping[Term, Term]) -> Node:
    """Replace the outermost subterms that are keys of `replacements`, all at once. Binders stay."""
    replacement = replacements.get(node)
    if replacement is not None:
        return replacement
    if not node.children:
        return node
    children = tuple([substitute(child, replacements) for child in node.children])
    return node if children == node.children else node.rebuild(children)


def at_indices(node: Node, indices: tuple[Term, ...], values: tuple[Term, ...]) -> Node:
    """`node{values/indices}`."""
    return node if indices == values else substitute(node, dict(zip(indices, values, strict=True)))


def rename(node: Node, variables: Mapping[Variable, Variable], indices: Mapping[Index, Index] | None = None) -> Node:
    """Rename variables and indices, in their definitions as in their uses."""
    renamed = indices or {}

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
