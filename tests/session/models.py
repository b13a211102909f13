"""Small models for the tests of the session, the reports and the command line."""

from pathlib import Path
from unittest import mock

from cvrepl.report.text import deliver
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.syntax.load import read_model

EXAMPLE = Path(__file__).with_name("example.ocv")

HEADER = """\
param N.
type seed [fixed, large].
type block [fixed, large].
proba Pprf.
expand PRF(seed, block, block, f, Pprf).
"""

DERIVE = """\
process
  Ostart() := k <-R seed; return();
  foreach i <= N do
  Oderive() := label <-R block; key: block <- f(k, label); return(label)
"""

PROVABLE = f"{HEADER}query secret key.\n{DERIVE}"
"""`crypto prf(f); success` proves it."""

UNPROVABLE = f"{HEADER}query secret label.\n{DERIVE}"
MIXED = f"{HEADER}query secret key.\nquery secret label.\n{DERIVE}"
NO_QUERY = HEADER + DERIVE

EQUIVALENCE = f"""{HEADER}equivalence
  Oreal(x: block) := k <-R seed; return(f(k, x))
  Oreal(x: block) := y <-R block; return(y)
"""
_GENERATOR = "type key [large, fixed]. proba P. param N. expand PRG_2(key, key, key, next, output, P)."
COPIES = f"""{_GENERATOR} equivalence
  (foreach i <= N do Osend() := seed <-R key; return(output(seed)))
  (foreach i <= N do Osend() := y <-R key; return(y))
"""
CHAIN = f"""{_GENERATOR} table chain(key) [linear]. equivalence
  (Ostart() := first <-R key; insert chain(first); return();
   foreach i <= N do Ostep() := get chain(s) in insert chain(next(s)); return(output(s)))
  (Ostart() := first <-R key; insert chain(first); return();
   foreach i <= N do Ostep() := get chain(s) in n <-R key; y <-R key; insert chain(n); return(y))
"""


def with_script(model, script):
    """`model` with `script` as its proof block, which starts on line 2."""
    return f"proof {{\n{script}\n}}\n{model}"


def started(text, **options):
    session = Session(read_model(text, "model.ocv"), Options(**options))
    session.start()
    return session


def opened(path, **options):
    session = Session.open(path, Options(**options))
    session.start()
    return session


def shown(session, line):
    """What the commands of `line` show."""
    return "\n".join(filter(None, map(deliver, session.run(line))))


def titles(session):
    """The steps from the model to the current game."""
    return [snapshot.edge.title for snapshot in session.proof.current.path()[1:]]


def unhurried_hints():
    """A context in which `hint` tries every step, however slow the machine is."""
    return mock.patch.multiple("cvrepl.session.hints", SECONDS=600, MOVE_SECONDS=600)
