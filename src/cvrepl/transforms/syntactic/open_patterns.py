"""Takes apart a `let` whose term is written with the head of its pattern, as substitution often leaves it."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.processes import (
    Let,
    PatApp,
    PatEqual,
    Pattern,
    PatVar,
    make_assign,
    make_if,
    make_let,
    pattern_variables,
)
from cvrepl.calculus.terms import App, Node, Term, conjunction, make_equal, subnodes
from cvrepl.calculus.usage import mentions


def can_open(pattern: Pattern, term: Term) -> bool:
    if isinstance(pattern, PatApp):
        return isinstance(term, App) and term.function is pattern.function
    return isinstance(pattern, PatEqual)


def opened(game: Game, node: Let) -> Node:
    """`node` as a test, then the matches that are left, then assignments; or `node` itself."""
    if node.otherwise is None or not can_open(node.pattern, node.term) or not parts_are_independent(node):
        return node
    parts = _parts(node.pattern, node.term)
    matches = [(pattern, term) for pattern, term in parts if isinstance(pattern, PatApp)]
    if not all(may_be_bound_early(game, pattern) for pattern, _ in matches[:-1]):
        return node
    result = node.body
    for pattern, term in parts:
        if isinstance(pattern, PatVar):
            result = make_assign(pattern.variable, term, result)
    for pattern, term in reversed(matches):
        result = make_let(pattern, term, result, node.otherwise)
    tests = [make_equal(pattern.term, term) for pattern, term in parts if isinstance(pattern, PatEqual)]
    return make_if(conjunction(tests), result, node.otherwise) if tests else result


def parts_are_independent(node: Let) -> bool:
    """Whether the parts can be matched in any order: all terms are simple, and none reads what the pattern binds."""
    simple = node.term.simple and all(part.simple or isinstance(part, Pattern) for part in subnodes(node.pattern))
    return simple and not any(mentions(node.pattern, variable) for variable in pattern_variables(node.pattern))


def may_be_bound_early(game: Game, pattern: Pattern) -> bool:
    """Whether nothing can tell that `pattern` was matched when a later part then fails."""
    return all(
        len(game.reads.sites.get(variable, [])) == 1 and not game.has_array_access(variable)
        for variable in pattern_variables(pattern)
    )


def _parts(pattern: Pattern, term: Term) -> list[tuple[Pattern, Term]]:
    if isinstance(pattern, PatApp) and can_open(pattern, term):
        return [part for arg, value in zip(pattern.args, term.children, strict=True) for part in _parts(arg, value)]
    return [(pattern, term)]
