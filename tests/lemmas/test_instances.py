"""`import ... with`: an instance needs every option, equation and assumption of the lemma."""

import re

import pytest

from cvrepl.calculus.lemmas import lemmas
from cvrepl.calculus.symbols import Function
from cvrepl.syntax.elaborate.environment import Inlined
from cvrepl.syntax.elaborate.instances import FUNCTION_OPTIONS
from cvrepl.syntax.errors import InputError
from tests.lemmas.models import ENCRYPTION, LEMMA, USE, is_proved, told
from tests.stdlib.expansions import ALL_MACROS, expansion, parameters

OURS = """type secret_key [large, fixed]. type text. type digest [large, fixed]. proba Pg.
expand PRF(secret_key, bitstring, digest, g, Pg). fun tag(text): bitstring [data].
"""
INSTANCE = 'import "lemma.ocv" with f = g, wrap = tag.\n'
USE_OF_G = re.sub(r"\bf\b", "g", USE).replace("wrap(", "tag(")
USE_OF_G = USE_OF_G.replace("input", "text").replace("R key", "R secret_key").replace("output", "digest")


def test_an_instance_rests_on_the_importers_assumption(files):
    text = told(files(lemma=LEMMA, user=OURS + INSTANCE + USE_OF_G))
    assert "rest on:\n  equiv(prf(g))\nRESULT Proved secrecy of s up to probability 2 * N * Pg(" in text


def test_a_type_that_becomes_bounded_has_no_length(files):
    text = told(files(lemma=LEMMA, user=OURS.replace("type text.", "type text [fixed].") + INSTANCE + USE_OF_G))
    assert ", length(tag))" in text


def test_several_instances_of_one_proof(files):
    user = f"""{OURS}{INSTANCE} fun tag2(text): bitstring [data].
        import "lemma.ocv" with f = g, wrap = tag2, wrapped = second.
        import "lemma.ocv" with f = fresh, Pprf = Pfresh, key = secret_key. process 0"""
    session = files(lemma=LEMMA, user=user)
    found = {one.name: [used.name for used in one.rests_on] for one in lemmas(session.game.declarations)}
    assert found == {"wrapped(g)": ["prf(g)"], "second(g)": ["prf(g)"], "wrapped(fresh)": ["prf(fresh)"]}
    assert len(session.lemma_proofs) == 1
    assert [one.name for one in session.game.declarations.equivalences].count("prf(g)") == 1


@pytest.mark.parametrize("options", ["", "[fixed]"])
@pytest.mark.parametrize("given", ["enc = seal", "dec = open"])
def test_what_a_macro_hides_follows_from_one_name(files, given, options):
    user = f"""type k_t [large, fixed]. type m_t {options}. proba Pseal. proba Pforge.
        expand IND_CPA_INT_CTXT_sym_enc(k_t, m_t, bitstring, seal, open, some, zeroes, Pseal, Pforge).
        import "lemma.ocv" with {given}, hides = quiet. query secret b [cv_bit]. proof {{ crypto 1; success }}
        process O(x: m_t, y: m_t) := b <-R bool; k <-R k_t;
          if zeroes(x) = zeroes(y) then return(seal(if_fun(b, x, y), k))"""
    text = told(files(lemma=ENCRYPTION, user=user))
    assert "equivalence quiet(" in text
    assert "rest on:\n  equiv(ind_cpa(seal))\nRESULT Proved bit secrecy of b up to probability 2 * Pseal(" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" [data]", "", r"needs wrap to be \[data\]"),
        ("secret_key [large, fixed]", "secret_key [large, bounded]", r"needs key to be \[fixed\]"),
        ("secret_key [large, fixed]", "secret_key [large, fixed, nonuniform]", "needs key to be uniform"),
        ("digest [large, fixed]", "digest [fixed]", r"at least 2\^160"),
        (
            "expand PRF(secret_key, bitstring, digest, g, Pg).",
            "fun g(secret_key, bitstring): digest.",
            r"equiv\(prf\(f\)\)",
        ),
        (
            "expand PRF(secret_key, bitstring, digest, g, Pg).",
            "expand ROM_hash(secret_key, bitstring, digest, g, H, q).",
            "assumes",
        ),
        ("fun tag(text): bitstring", "fun tag(text): digest", "has other types"),
        ("fun tag(text)", "fun tag(text, text)", "does not take the arguments"),
        ("fun tag(text): bitstring [data].", "type tag.", "a function where this model has a type"),
        ("fun tag(text)", "fun tag(bitstringbot)", "a set of bitstrings"),
    ],
)
def test_an_instance_that_lacks_something_is_refused(files, old, new, message):
    assert old in OURS
    with pytest.raises(InputError, match=message):
        files(lemma=LEMMA, user=OURS.replace(old, new) + INSTANCE + "process 0")


def small(declarations, left="f(k)", right="k"):
    """Whether it is proved does not matter to the check of an instance."""
    return f"""type T [fixed]. fun f(T): T. {declarations} proof {{ quit }}
        query_equiv(claim) k <-R T; O() := return({left}) <=(?)=> k <-R T; O() := return({right})"""


def axiom(name, proba, loss="{}(time)", body="return(k)", options=""):
    return f"""proba {proba}. param N{proba}. equiv(a{name}) foreach i <= N{proba} do k <-R T; A() := return({name}(k))
        <=({loss.format(proba)})=> {options} foreach i <= N{proba} do k <-R T; A() := {body}."""


INVERSE = "fun back(T): T. equation forall x: T; back(f(x)) = x."
XOR = "fun m(T, T): T. const z: T. equation builtin {}."
NEEDS = [
    (INVERSE, "fun un(T): T. equation forall y: T; un(g(y)) = y.", "fun un(T): T. equation forall y: T; un(y) = y."),
    ("equation forall x: T, y: T; f(x) <> y.", "equation forall a: T, b: T; g(a) <> b.",
     "equation forall a: T; g(a) <> a."),
    ("equation forall x: T; f(x) = x.", "equation forall x: T; g(x) = x.",
     "const c: T. equation forall x: T; g(x) = x if x = c."),
    ("equation forall x: T, y: T; (f(x) = y) = (x = y).", "equation forall a: T, b: T; (g(a) = b) = (a = b).",
     "equation forall a: T, b: T; (g(a) = b) = (b = b)."),
    ("alias f2 = f. equation forall x: T; f2(x) = x.", "alias g2 = g. equation forall x: T; g2(x) = x.", ""),
    (axiom("f", "P"), axiom("g", "R"), axiom("g", "R", "2 * {}(time)")),
    (axiom("f", "P"), axiom("g", "R"), axiom("g", "R", body="return(g(g(k)))")),
    (axiom("f", "P", options="[computational]"), axiom("g", "R", options="[manual, computational]"), axiom("g", "R")),
    (axiom("f", "P", "N{0} * {0}"), axiom("g", "R", "N{0} * {0}"), "param F. " + axiom("g", "R", "F * {}")),
    ("param F. " + axiom("f", "P", "F * {}"), "param G. " + axiom("g", "R", "G * {}"), axiom("g", "R", "N{0} * {0}")),
    (
        "collision k <-R T; forall x: T; return(f(k) = x) <=(1 / |T|)=> return(false) if x independent-of k.",
        "collision k <-R T; forall x: T; return(g(k) = x) <=(1 / |T|)=> return(false) if x independent-of k.",
        "collision k <-R T; forall x: T; return(g(k) = x) <=(2 / |T|)=> return(false) if x independent-of k.",
    ),
]  # fmt: skip


@pytest.mark.parametrize(("assumed", "enough", "too_little"), NEEDS)
def test_each_assumption_needs_its_counterpart(files, assumed, enough, too_little):
    user = 'type T [fixed]. fun g(T): T. {} import "lemma.ocv" with f = g. process 0'
    own = files(lemma=small(assumed), user=user.format(enough)).model.game.declarations
    assert len(own.equations) + len(own.collisions) + len(own.equivalences) == 2
    with pytest.raises(InputError, match="The lemma assumes"):
        files(user=user.format(too_little))


def test_an_assumption_on_a_given_type_alone_is_needed_too(files):
    with pytest.raises(InputError, match="assumes an equation"):
        files(
            lemma=small("equation forall x: T, y: T; (x = y) = true."),
            user='type U [fixed]. import "lemma.ocv" with T = U. process 0',
        )


@pytest.mark.parametrize("theirs", ["commut(m)", "ACU(m, z)", None])
def test_built_in_equations_are_needed(files, theirs):
    user = 'type T [fixed]. {} import "lemma.ocv" with m = m. process 0'
    assert files(lemma=small(XOR.format("ACUN(m, z)")), user=user.format(XOR.format("ACUN(m, z)")))
    with pytest.raises(InputError, match="built-in equations"):
        files(user=user.format(XOR.format(theirs) if theirs else "fun m(T, T): T."))


@pytest.mark.parametrize(
    ("lemma", "pairs", "message"),
    [
        (small("const a, b: T."), "a = c, b = c", "tells a from b"),
        (small("type V. const v: V.", "((k, k) = (k, v), k)", "(false, k)"), "T = U, V = U", "tells a tuple"),
        (small("fun a(): T. fun b(): T."), "a = c, b = d", "tells a from b"),
        (small("param A, B."), "A = N, B = N", "tells A from B"),
        (small(""), "f = g, T = W", "cannot be both"),
        (small(""), "f = g, T = Fresh", "T has to be U"),
        (small(""), "ff = g", "does not declare ff"),
        (small(""), "f = g, f = g", "given twice"),
        (small("letfun h(x: T) = f(x)."), "h = twice", "not defined as"),
        (small("letfun h(x: T) = if x = f(x) then x else f(x).", "h(k)"), "h = g", "the lemma defines h"),
        (small("table t(T)."), "t = t", "not a table"),
    ],
)
def test_a_bad_instance_is_refused(files, lemma, pairs, message):
    user = "type U [fixed]. type W [fixed]. "
    user += "const c: U. alias d = c. fun g(U): U. param N. letfun twice(x: U) = g(g(x)). table t(U)."
    with pytest.raises(InputError, match=message):
        files(lemma=lemma, user=f'{user} import "lemma.ocv" with {pairs}. process 0')


def test_an_assumption_on_a_defined_function_is_one_on_what_defines_it(files):
    base = small("letfun h(x: T) = if x = f(x) then x else f(x).", "h(k)")
    middle = """import "lemma.ocv". equation forall x: T; h(x) = x.
        query_equiv(more) k <-R T; O() := return(h(k)) <=(?)=> k <-R T; O() := return(k)"""
    with pytest.raises(InputError, match="assumes an equation"):
        files(lemma=base, middle=middle, user='type U [fixed]. fun g(U): U. import "middle.ocv" with f = g. process 0')


@pytest.mark.parametrize("law", ["commut(h)", "transformed(h, other)", "transformed(other, h)"])
def test_a_built_in_equation_on_a_defined_function_is_not_lent_to_what_defines_it(files, law):
    base = small("fun m(T, T): T. letfun h(x: T, y: T) = if x = y then x else m(x, y).", "h(k, f(k))")
    middle = f"""import "lemma.ocv". fun other(T, T): T [data]. equation builtin {law}.
        query_equiv(more) k <-R T; O() := return(f(k)) <=(?)=> k <-R T; O() := return(k)"""
    user = 'type U [fixed]. fun g(U): U. fun first(U, U): U. import "middle.ocv" with {}. process 0'
    assert files(lemma=base, middle=middle, user=user.format("f = g"))
    with pytest.raises(InputError, match="assumes a built-in equation"):
        files(user=user.format("m = first"))


def test_a_transformed_name_is_needed_too(files):
    lemma = small("fun f2(T): T [data]. equation builtin transformed(f, f2).")
    user = 'type U [fixed]. fun g(U): U. fun g2(U): U [data]. {} import "lemma.ocv" with {}. process 0'
    assert files(lemma=lemma, user=user.format("equation builtin transformed(g, g2).", "f2 = g2"))
    with pytest.raises(InputError, match="g2 is not a transformed name"):
        files(user=user.format("", "f = g, f2 = g2"))
    with pytest.raises(InputError, match="so give it too"):
        files(user=user.format("", "f = g"))
    symbols = files(user='import "lemma.ocv". process 0').game.declarations.symbols
    assert symbols["f2"].untransformed is symbols["f"]


def test_a_transformed_name_is_not_given_a_second_meaning(files):
    base = small("fun f2(T): T. fun h(T): T.")
    middle = """import "lemma.ocv". equation builtin transformed(f, f2).
        query_equiv(more) k <-R T; O() := return(k) <=(?)=> k <-R T; O() := return(k)"""
    user = 'import "lemma.ocv". equation builtin transformed(h, f2). import "middle.ocv". process 0'
    with pytest.raises(InputError, match="as one of another"):
        files(lemma=base, middle=middle, user=user)


def test_the_collisions_of_a_special_equivalence_are_no_assumption(files):
    assert is_proved(files(lemma=LEMMA, user=OURS.replace("PRF(", "PRF_large(") + INSTANCE + USE_OF_G))
    assert is_proved(files(lemma=LEMMA.replace("PRF(", "PRF_large("), user=OURS + INSTANCE + USE_OF_G))


@pytest.mark.parametrize("macro", ALL_MACROS)
def test_a_macro_of_the_library_stands_for_itself_under_other_names(files, macro):
    declared = expansion(macro)
    lemma = f"{declared} query_equiv(same) b <-R bool; O() := return(b) <=(?)=> b <-R bool; O() := return(b)"
    names, theirs = parameters(macro), files(lemma=lemma).game.declarations
    ours = re.sub(r"[\w']+", lambda word: f"my_{word[0]}" if word[0] in names else word[0], declared)

    def is_a_function(name):
        symbol = theirs.symbols.get(name)
        return isinstance(symbol, Function) or (isinstance(symbol, Inlined) and not symbol.written.process)

    pairs = ", ".join(f"{name} = my_{name}" for name in names if is_a_function(name))
    user = files(user=f'{ours} import "lemma.ocv" with {pairs}. process 0')
    assert len(user.game.declarations.equivalences) == len(theirs.equivalences) + 1


def test_the_calls_that_a_bound_counts_must_be_those_of_the_same_oracle(files):
    assumed = """param m, n. proba P. equiv(two) k <-R T;
        (foreach i <= m do A() := return(f(k)) | foreach i <= n do B() := return(f(f(k))))
        <=(P(time, #{}))=> k <-R T; (foreach i <= m do A() := return(k) | foreach i <= n do B() := return(k))."""
    user = 'type T [fixed]. fun f(T): T. {} import "lemma.ocv" with f = f. process 0'
    assert files(lemma=small(assumed.format("A")), user=user.format(assumed.format("C").replace("A()", "C()")))
    with pytest.raises(InputError, match="The lemma assumes"):
        files(user=user.format(assumed.format("B")))


def test_an_instance_of_a_false_lemma_proves_nothing(files):
    assert not is_proved(files(lemma=LEMMA.replace(" [data]", ""), user=OURS + INSTANCE + USE_OF_G))


def test_every_option_of_a_function_is_compared_or_means_nothing():
    flags = {name for name in dir(Function) if isinstance(getattr(Function("f", (), None), name, None), bool)}
    assert flags - set(FUNCTION_OPTIONS) == {"auto_swap_if", "guessed"}
