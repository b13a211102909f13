"""A lemma on a pseudo-random function, and a model that needs it."""

from cvrepl.report.results import Account

RANDOM_FUNCTION = """foreach i <= Q do O(x: input) :=
    find[unique] j <= Q suchthat defined(x[j], r[j]) && x[j] = x then return(r[j]) else r <-R output; return(r)"""
DECLARED = """type key [large, fixed]. type input. type output [large, fixed]. proba Pprf. param Q.
expand PRF(key, bitstring, output, f, Pprf).
fun wrap(input): bitstring [data].
"""
LEMMA = f"""{DECLARED}query_equiv(wrapped(f))
  k <-R key; foreach i <= Q do O(x: input) := return(f(k, wrap(x))) <=(?)=> {RANDOM_FUNCTION}"""
FALSE_LEMMA = LEMMA.replace(" [data]", "")
USE = """const mine: input. param N, M. query secret s.
proof { crypto wrapped(f); success }
process foreach n <= N do S() := master <-R key; s: output <- f(master, wrap(mine)); return();
  foreach m <= M do A(y: input) := if y <> mine then return(f(master, wrap(y)))
"""
ENCRYPTION = """type key [large, fixed]. type coins [large, fixed]. type text. proba P. param Q.
    expand IND_CPA_sym_enc_all_args(key, text, bitstring, coins, enc, enc_r, enc_r', dec, injbot, Z, P).
    query_equiv(hides(enc)) k <-R key; foreach i <= Q do r <-R coins; O(x: text) := return(enc_r(x, k, r))
    <=(?)=> k <-R key; foreach i <= Q do r <-R coins; O(x: text) := return(enc_r'(Z(x), k, r))"""
USER = f'import "lemma.ocv".\n{USE}'


def told(session):
    """The report on the session's script."""
    list(session.prove())
    return "\n".join(Account(session.proof).brief())


def is_proved(session):
    return told(session).endswith("All queries proved.")
