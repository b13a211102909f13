"""The proof search on protocols that `success` does not prove at once. Most of them are flawed."""

import random

from cvrepl.session.options import Options
from cvrepl.session.searching import Commands, with_tags
from cvrepl.session.session import Session
from cvrepl.strategy.search.frontier import Frontier
from cvrepl.strategy.search.recipes import RECIPES
from tests.differential.protocols import Protocol
from tests.differential.trial import Subject, Trial
from tests.differential.world import prelude

STATES = 15


def trial(rng: random.Random, reached):
    """The interpreter checks each step of the script that is found, and the bound if it ends in a proof."""
    for _ in range(4):
        game = Protocol(rng).game()
        session = Session(prelude()._replace(game=game), Options(max_game_size=1500))
        session.start()
        if not session.proof.finished:
            break
    commands = Commands(session)
    frontier, deepest = Frontier(commands, RECIPES, session.state, ()), ()
    while not frontier.proofs and frontier.tried < STATES and frontier.advance():
        deepest = max(deepest, frontier.best.script, key=len)
    assert not commands.faults, commands.faults
    script = frontier.proofs[0].script if frontier.proofs else deepest
    reached[f"search: {'proof' if frontier.proofs else 'no proof'}"] += 1
    texts = tuple(wording.logged for wording, _ in with_tags([session.root], script)[1])
    Trial(rng, reached, Subject(game, script=texts, most_random_commands=0, calls=(6, 8), training=60)).run()
