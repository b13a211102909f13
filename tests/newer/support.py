from cvrepl.kernel.bounds import results
from cvrepl.syntax.print.printer import show_game
from tests.session.models import started

KEM = """param n. type keyseed [large, fixed]. type pkey [bounded]. type skey [bounded]. type shared [large, fixed].
type capsule [bounded]. type both [bounded]. proba Pcca. proba Pkey. proba Pcapsule.
expand IND_CCA2_KEM(keyseed, pkey, skey, shared, capsule, both, pkgen, skgen, encap, pair, decap, injbot,
  Pcca, Pkey, Pcapsule).
"""
NEVER = "event bad. query event(bad) ==> false.\n"


def after(text, commands="auto"):
    session = started(text)
    session.run(commands)
    return session


def proves(text, commands="auto"):
    return all(result.proved for result in results(after(text, commands).proof))


def lines(session):
    return [line.strip() for line in show_game(session.game).split("\n")]
