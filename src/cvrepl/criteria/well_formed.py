"""The well-formedness condition of a correspondence (§2.7.3): its premises determine its conclusion."""

from __future__ import annotations

from cvrepl.calculus.game import Game
from cvrepl.calculus.queries import Both, Conclusion, Correspondence, Either, EventAtom
from cvrepl.calculus.settings import Settings
from cvrepl.calculus.substitution import substitute
from cvrepl.calculus.terms import Term, Var, Variable, make_equal
from cvrepl.logic.prover.prover import Prover


def undetermined_terms(game: Game, settings: Settings) -> list[Term]:
    """The terms of conclusions that may have several values for one execution of the premises."""
    queries = [query for query in game.queries if isinstance(query, Correspondence)]
    return [term for query in queries for term in _undetermined(game, settings, query)]


def _undetermined(game: Game, settings: Settings, query: Correspondence) -> list[Term]:
    given = [arg for premise in query.premises for arg in premise.args]
    plain = {arg.variable for arg in given if isinstance(arg, Var)}
    if plain.issuperset(query.universal):
        return []
    copy: dict[Term, Term] = {x.term: Variable(x.name, x.type).term for x in query.universal}
    state = Prover(game, settings).empty.add_all([make_equal(arg, substitute(arg, copy)) for arg in given])
    terms = dict.fromkeys(_terms(query.conclusion))
    return [term for term in terms if not state.proves(make_equal(term, substitute(term, copy)))]


def _terms(conclusion: Conclusion) -> list[Term]:
    if isinstance(conclusion, (Both, Either)):
        return _terms(conclusion.left) + _terms(conclusion.right)
    return list(conclusion.args) if isinstance(conclusion, EventAtom) else [conclusion]
