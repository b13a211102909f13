"""Ask the prover about the argument of `event ask(M)` in a small model."""

from cvrepl.calculus.points import Point, walk
from cvrepl.calculus.processes import Event
from cvrepl.calculus.settings import NO_COLL_ELIM
from cvrepl.logic.prover.prover import Prover
from cvrepl.logic.prover.simplifier import simplify_term
from cvrepl.syntax.print.printer import show_term
from cvrepl.syntax.print.probability import show_probability
from tests.support import model

PRELUDE = """
param N, M. type big [large, fixed]. type small [fixed]. type pw [bounded, password].
const a, b: big. fun f(big): big. fun pair(big, big): bitstring [data].
event ask(bool). event other(big).
"""


class Probe:
    def __init__(self, process, declarations="", coll_elim=lambda game: NO_COLL_ELIM, settings=lambda given: given):
        loaded = model(f"{PRELUDE}{declarations}\nprocess {process}", name="probe.ocv")
        self.game = loaded.game
        self.prover = Prover(self.game, settings(loaded.settings), coll_elim(self.game))
        events = [point for point in walk(Point(self.game.process)) if isinstance(point.node, Event)]
        self.points = [point for point in events if point.node.call.function.name == "ask"]
        self.point = self.points[0]
        self.term = self.point.node.call.args[1]
        self.state = self.prover.at(self.point)

    @property
    def answer(self):
        """The simplified question, or None if it stays as it is."""
        result = simplify_term(self.state, self.term)
        return None if result is self.term else show_term(result)

    @property
    def loss(self):
        return show_probability(self.prover.cost().loss)


def ask(process, declarations="", **options):
    """The simplified question and the probability that it costs."""
    probe = Probe(process, declarations, **options)
    return probe.answer, probe.loss


def oracle(question, before="", inputs="x: big, y: big"):
    return f"O({inputs}) := {before} event ask({question}); return()"
