"""Short ways to build and show games in tests. The front end is recognised from the text."""

import re

import attrs

from cvrepl.calculus.queries import NoQuery
from cvrepl.syntax.fragments import read_game, read_queries
from cvrepl.syntax.load import read_model
from cvrepl.syntax.print.printer import show_game

_QUERY = re.compile(r"\bquery\s[^.]*\.")


def model(text, **options):
    return read_model(text, **options)


def game(text, **options):
    """The initial game of a model."""
    return read_model(text, **options).game


def show(game, occurrences=False):
    return show_game(game, occurrences)


def printed(declarations, text):
    """A game as it is printed, with exactly these names. `declarations` may have queries, and has no process."""
    front_end = "oracles" if ":=" in text else "channels"
    empty = read_model(_QUERY.sub("", declarations) + " process 0", front_end=front_end)
    result = read_game(text, attrs.evolve(empty.game, queries=()))
    stated = [query for line in _QUERY.findall(declarations) for query in read_queries(line, result, empty.settings)]
    public = attrs.evolve(result, queries=tuple(stated)).public_variables
    introduced = [attrs.evolve(query, public=public) for query in result.queries]
    return attrs.evolve(result, queries=(*(stated or [NoQuery()]), *introduced))
