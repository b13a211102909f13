"""`replace`: put a term in the place of one that is proved equal to it (§5.1.14)."""

from __future__ import annotations

from cvrepl.calculus.details import Phrase
from cvrepl.calculus.game import Game
from cvrepl.calculus.points import Point, locate
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.steps import Refusal, Step
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.symbols import Kind
from cvrepl.calculus.terms import App, Term, Var, conjuncts, make_equal, make_not
from cvrepl.calculus.usage import cells
from cvrepl.logic.prover.elsefind import with_elsefinds, with_order
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.rewriting.theories import canonical
from cvrepl.syntax.fragments import read_term
from cvrepl.transforms.defined_lists import graft, guaranteed
from cvrepl.transforms.places import is_event_call, is_implicit, is_in_defined, not_found

_MOST_TERMS = 200


def replace(game: Game, settings: Settings, occurrence: int, text: str, *, assume: bool = False) -> Step | Refusal:
    """With `assume`, the equality is taken on trust."""
    point = locate(game.process, occurrence)
    if point is None:
        return not_found(occurrence)
    if not point.node.simple or is_event_call(point.node):
        return Refusal("only a term made of variables and functions can be replaced", occurrence)
    if is_implicit(point):
        return Refusal("an implicit replication index cannot be replaced", occurrence)
    if is_in_defined(point):
        return Refusal("a term in a defined condition cannot be replaced", occurrence)
    term = read_term(text, game, point)
    if term.type is not point.node.type:
        return Refusal(f"the new term has type {term.type} but the old one has type {point.node.type}", occurrence)
    prover = Prover(game, settings)
    undefined = _undefined_cell(prover, point, term)
    if undefined is not None:
        return Refusal(Phrase("no defined condition guarantees that ", undefined, " is defined"), occurrence)
    if not assume and not are_equal(prover, settings, point, point.node, term):
        return Refusal(Phrase(f"could not prove that {text} is equal to ", point.node), occurrence)
    title = f"replace term at occurrence {occurrence} with {text}"
    title = f"{title} (WARNING: equality not checked)" if assume else title
    return prover.charged(Step(game.with_process(graft(prover, point, term)), title, assumed=assume))


def are_equal(prover: Prover, settings: Settings, point: Point, left: Term, right: Term) -> bool:
    state = prover.at(point).add_all(_relevant_when(point))
    if state.equal(left, right) or state.proves(make_equal(left, right)):
        return True
    if settings.elsefind_facts_in_replace and with_order(with_elsefinds(state)).proves(make_equal(left, right)):
        return True
    return _meet(prover, [*prover.facts_at(point).terms, *_relevant_when(point)], left, right)


def _meet(prover: Prover, facts: list[Term], left: Term, right: Term) -> bool:
    """Whether rewriting with the equalities among `facts`, in both directions, leads from both terms to a common one.

    The prover orients each equality once, and so misses an equation that needs the other direction.
    """
    parts = [part for fact in facts for part in conjuncts(fact)]
    sides = [part.args for part in parts if isinstance(part, App) and part.function.kind is Kind.EQUAL]
    rules = [rule for one, other in sides for rule in ({one: other}, {other: one})]
    seen = ({canonical(left)}, {canonical(right)})
    frontiers = [[left], [right]]
    for _ in range(prover.settings.max_replace_depth):
        for side, known in enumerate(seen):
            terms, frontiers[side] = frontiers[side], []
            for rewritten in dict.fromkeys(substitute(term, rule) for term in terms for rule in rules):
                reduced = prover.empty.rewrite(rewritten)
                key = canonical(reduced)
                if key in seen[1 - side]:
                    return True
                if key not in known and len(known) < _MOST_TERMS:
                    known.add(key)
                    frontiers[side].append(reduced)
    return False


def _relevant_when(point: Point) -> list[Term]:
    """What holds whenever the value at `point` matters to the `&&`, `||` and `if_fun` around it."""
    facts: list[Term] = []
    while point.parent is not None and point.parent.node.simple:
        above = point.parent.node
        kind, args = above.function.kind if isinstance(above, App) else None, above.children
        if kind is Kind.AND:
            facts.append(args[1 - point.position])
        elif kind is Kind.OR:
            facts.append(make_not(args[1 - point.position]))
        elif kind is Kind.IF_FUN and point.position > 0:
            facts.append(args[0] if point.position == 1 else make_not(args[0]))
        point = point.parent
    return facts


def _undefined_cell(prover: Prover, point: Point, term: Term) -> Var | None:
    """A cell that may be undefined, in `term` or in the variables that have it as an index."""
    known = guaranteed(point, prover)
    while point.parent is not None and isinstance(point.parent.node, Var):
        siblings = point.parent.node.children
        term = point.parent.node.rebuild((*siblings[: point.position], term, *siblings[point.position + 1 :]))
        point = point.parent
    return next((cell for cell in cells(term) if cell not in known), None)
