"""`import`: what the importer sees, what its results rest on, and what is an error."""

import json
import re

import attrs
import pytest

from cvrepl import cli
from cvrepl.batch.cluster import pack
from cvrepl.batch.jobs import Job
from cvrepl.calculus.lemmas import lemmas
from cvrepl.kernel import entry
from cvrepl.report.results import Account
from cvrepl.session import log
from cvrepl.session.options import Options
from cvrepl.session.session import Session
from cvrepl.shell.terminal import status
from cvrepl.syntax.errors import InputError
from cvrepl.syntax.print.probability import show_probability
from tests.lemmas.models import DECLARED, ENCRYPTION, FALSE_LEMMA, LEMMA, RANDOM_FUNCTION, USE, USER, is_proved, told
from tests.session.models import shown


def flaws(session):
    return {one.name: one.flaw for one in lemmas(session.game.declarations)}


def losses(session):
    return {one.name: show_probability(one.loss) for one in lemmas(session.game.declarations)}


def test_the_bound_is_in_the_lemmas_own_assumptions(files):
    text = told(files(lemma=LEMMA, user=USER))
    longest = r"length\(wrap, max\(length\(mine\), maxlength\(game 1: y\)\)\)"
    assert re.search(
        rf"Proved secrecy of s up to probability 2 \* N \* Pprf\(time_1, (M \+ 1|1 \+ M), {longest}\)", text
    )
    assert text.partition("The results rest on:\n")[2].partition("\nRESULT")[0] == "  equiv(prf(f))"


def test_auto_applies_a_lemma_once_to_each_key_even_if_its_right_side_matches_its_left(files):
    user = """import "lemma.ocv". query secret s. process O(x: text) :=
        k <-R key; other <-R key; s <-R key; return(enc(x, k), enc(x, other), s)"""
    text = told(files(lemma=ENCRYPTION.replace("enc_r'(Z", "enc_r(Z"), user=user))
    assert "Could not prove secrecy of s" in text
    assert text.count("equivalence hides(enc)") == 2


def test_a_process_serves_only_its_own_front_end(files):
    lemma = f"let Echo = E(b: bool) := return(b). {LEMMA}"
    assert files(lemma=lemma, user='import "lemma.ocv". process run Echo')
    with pytest.raises(InputError, match="Echo is written for the other front end"):
        files(user_cv='import "lemma.ocv". process Echo')


def test_a_lemma_is_used_as_the_axiom_with_its_bound_would_be(files):
    importer = files(lemma=LEMMA, user=USER)
    axiom = LEMMA.replace("query_equiv", "equiv").replace("<=(?)=>", f"<=({losses(importer)['wrapped(f)']})=>")
    results = [re.findall("RESULT.*", told(one)) for one in (importer, files(typed=f"{axiom}.\n{USE}"))]
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("lemma", "flaw"),
    [
        (FALSE_LEMMA, "its proof is not finished"),
        (f"proof {{ quit }} {LEMMA}", "its proof is not finished"),
        (f"proof {{ crypto nothing }} {LEMMA}", "its proof is not finished"),
        (f"proof {{ not a command }} {LEMMA}", "its proof is not finished"),
        (f'proof {{ assume replace 16 "(x, x)"; auto }} {FALSE_LEMMA}', "an unchecked command"),
        (
            LEMMA.replace("find[unique]", "find[unique] suchthat true then event_abort e orfind").replace(
                "param", "event e. param"
            ),
            "not finished",
        ),
    ],
)
def test_what_rests_on_an_unproved_lemma_is_not_proved(files, lemma, flaw):
    user = USER.replace("query secret s.", "query secret s. event never. query event(never) ==> false.")
    session = files(lemma=lemma, user=user)
    text = told(session)
    assert flaw in flaws(session)["wrapped(f)"]
    assert "RESULT Proved event(never) ==> false" in text
    assert "RESULT Proved secrecy" not in text
    assert "RESULT Could not prove secrecy of s" in text


def test_the_unproved_lemma_is_named_everywhere(files, tmp_path, capsys):
    files(lemma=FALSE_LEMMA, user=USER)
    arguments = ["prove", str(tmp_path / "user.ocv"), "-o", str(tmp_path)]
    assert cli.run([*arguments, "--html", "page.html"]) == 1
    assert "Could not prove secrecy of s, which rests on the unproved lemma wrapped(f)." in capsys.readouterr().out
    assert "not proved, as its proof is not finished" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert cli.run([*arguments, "--json"]) == 1
    data = json.loads(capsys.readouterr().out)
    assert (data["queries"][0]["verdict"], data["queries"][0]["unproved_lemmas"]) == ("unproved", ["wrapped(f)"])
    assert [(one["name"], one["verdict"], one["bound"]) for one in data["lemmas"]] == [("wrapped(f)", "unproved", None)]


def test_only_a_finished_proof_of_that_very_model_vouches_for_a_lemma(files):
    good, bad = files(lemma=LEMMA, user=USER), files(lemma=FALSE_LEMMA, user=USER)

    def flaw(game, proofs):
        return lemmas(entry.start(game, proofs=proofs).game.declarations)[0].flaw

    assert flaw(good.model.game, good.lemma_proofs) is None
    assert flaw(good.model.game, ()) == flaw(bad.model.game, good.lemma_proofs) == "its proof has not been checked"
    declared = bad.model.game.declarations
    forged = (*declared.equivalences[:-1], attrs.evolve(declared.equivalences[-1], flaw=None))
    assert flaw(attrs.evolve(bad.model.game, declarations=attrs.evolve(declared, equivalences=forged)), ())


def test_a_lemma_may_not_suppose_more_than_its_importer(files):
    assert "diffConstants" in flaws(files(lemma=LEMMA, user=f"set diffConstants = false. {USER}"))["wrapped(f)"]
    turned_on = f"set diffConstants = false. proof {{ set diffConstants = true; auto }} {LEMMA}"
    assert flaws(files(lemma=turned_on, user=f"set diffConstants = false. {USER}"))["wrapped(f)"]
    assert flaws(files(lemma=f"set diffConstants = false. {LEMMA}", user=USER))["wrapped(f)"] is None


def test_lengths_are_read_off_games_that_the_script_would_forget(files):
    lemma = f"set forgetOldGames = true. proof {{ crypto prf(f); forget_old_games; success }} {LEMMA}"
    assert losses(files(lemma=lemma, user=USER))["wrapped(f)"].endswith(", Q, length(wrap, maxlength(x)))")


def test_a_length_that_no_input_bounds_is_a_flaw(files):
    lemma = """type key [large, fixed]. type stream [nonuniform]. proba P. expand PRF(key, stream, key, f, P).
        query_equiv(once) k <-R key; s <-R stream; O() := return(f(k, s)) <=(?)=> r <-R key; O() := return(r)"""
    assert "which its inputs do not bound" in flaws(files(lemma=lemma, user='import "lemma.ocv". process 0'))["once"]


def test_calls_are_counted_in_the_lemmas_own_oracles(files):
    lemma = """type key [large, fixed]. param K, Q.
        query_equiv(guess) foreach n <= K do k <-R key; foreach i <= Q do O(x: key) :=
          if x = k then return(true) else return(false)
        <=(?)=> foreach n <= K do foreach i <= Q do O(x: key) := return(false)"""
    user = """import "lemma.ocv". param N. proof { crypto guess }
        process S() := s <-R key; return(); foreach b <= N do B(y: key) := return(if_fun(y = s, true, false))"""
    session = files(lemma=lemma, user=user)
    assert losses(session)["guess"] == "#O / |key|"
    assert "up to probability N / |key|" in told(session)


def test_a_hybrid_proof_is_a_lemma_too(files):
    lemma = """type key [large, fixed]. proba P. param Q. fun hide(key, bitstring): key.
        equiv(one) k <-R key; H(x: bitstring) := return(hide(k, x))
        <=(P(time, maxlength(x)))=> [manual] k <-R key; H(x: bitstring) := return(k).
        proof { hybrid O; crypto one s; success }
        query_equiv(many) foreach i <= Q do s <-R key; O(m: bitstring) := return(hide(s, m))
        <=(?)=> foreach i <= Q do s <-R key; O(m: bitstring) := return(s)"""
    loss = losses(files(lemma=lemma, user='import "lemma.ocv". process 0'))["many"]
    assert loss == "Q * P(Q * time(hide, maxlength(m)) + time, maxlength(m))"


def second(name, imported="lemma", wrap="again"):
    """A lemma that is proved from the first."""
    return f"""import "{imported}.ocv". fun {wrap}(input): input [data]. param Q{name}.
        proof {{ crypto wrapped(f); success }} query_equiv({name})
        k <-R key; foreach i <= Q{name} do O(x: input) := return(f(k, wrap({wrap}(x))))
        <=(?)=> {RANDOM_FUNCTION.replace("Q", f"Q{name}")}"""


def test_a_chain(files):
    user = USER.replace("lemma.ocv", "middle.ocv").replace("wrapped(f)", "middle")
    user = user.replace("wrap(mine)", "wrap(again(mine))").replace("wrap(y)", "wrap(again(y))")
    text = told(files(lemma=LEMMA, middle=second("middle"), user=user))
    assert "rest on:\n  equiv(prf(f))\nRESULT Proved secrecy of s up to probability 2 * N * Pprf(" in text
    session = files(lemma=FALSE_LEMMA, user=user)
    assert not is_proved(session)
    assert flaws(session)["middle"] == "it rests on the lemma wrapped(f), which is not proved"


def test_a_diamond_declares_and_proves_its_base_once(files):
    user = f'import "left.ocv". import "./right.ocv". import "lemma.ocv". {USE}'
    session = files(lemma=LEMMA, left=second("left"), right=second("right", wrap="other"), user=user)
    assert [one.name for one in session.game.declarations.equivalences if not one.manual] == [
        "prf(f)", "wrapped(f)", "left", "right",
    ]  # fmt: skip
    assert len(session.lemma_proofs) == 3
    assert is_proved(session)


def test_what_a_macro_hides_never_clashes(files):
    """Both files expand one macro, and the importer declares names that it hides."""
    user = """param N. import "lemma.ocv". proba P2.
        expand IND_CPA_sym_enc(key, text, bitstring, enc2, dec2, injbot2, Z2, P2).
        query secret b [cv_bit]. proof { crypto hides(enc); crypto ind_cpa(enc2); success }
        process S() := b <-R bool; k <-R key; l <-R key; return(); foreach i <= N do E(x: text, y: text) :=
          if Z(x) = Z(y) && Z2(x) = Z2(y) then return(enc(if_fun(b, x, y), k), enc2(if_fun(b, x, y), l))"""
    session = files(lemma=ENCRYPTION, user=user)
    assert is_proved(session)
    assert all(getattr(symbol, "name", name) == name for name, symbol in session.game.declarations.symbols.items())


def test_every_kind_of_declaration_becomes_visible(files):
    lemma = """event seen(input). table kept(input). fun mix(key, key): key. const nought: key.
        equation builtin ACUN(mix, nought). fun join(key, key): output [bijective]. alias blend = mix.
        letproba twice(t: time) = 2 / |key|. letfun same(x: key) = mix(mix(x, nought), nought).
        def Constant(c) { param N. const c: key. }
        let Keep(z: input) = insert kept(z); event seen(z); return()."""
    user = """import "lemma.ocv". param N. expand Constant(c). event e. query event(e) ==> false.
        process O(x: key, z: input) := if same(x) <> x || 1-proj-join(join(x, c)) <> x then event e else run Keep(z)"""
    lemma = LEMMA.replace("query_equiv", f"{lemma} query_equiv")
    assert is_proved(files(lemma=lemma, user=user))


def test_the_events_of_a_right_side_are_still_to_be_bounded(files):
    lemma = """type T [large, fixed]. event hit. const c: T. param Q. fun g(T, T): T.
        proof { insert after "O(x" "if x = c then event_abort hit"; success }
        query_equiv(unless) k <-R T; foreach i <= Q do O(x: T) := return(g(k, x))
        <=(?)=> k <-R T; foreach i <= Q do O(x: T) := if x = c then event_abort hit else return(g(k, x))"""
    user = """import "lemma.ocv". event e. query event(e) ==> false. proof { crypto unless; success }
        process A(y: T) := s <-R T; v <- g(s, y); if y = c then event e; return(v)"""
    session = files(lemma=lemma, user=user)
    assert flaws(session) == {"unless": None}
    assert not is_proved(session)


def test_a_computational_lemma_keeps_its_marks(files):
    lemma = """type T [large, fixed]. param Q.
        query_equiv(unguessed) k <-R T; foreach i <= Q do O(x: T) := if x = k then return(true) else return(false)
        <=(?)=> [computational] k <-R T [unchanged]; foreach i <= Q do O(x: T) := return(false)"""
    session = files(lemma=lemma, user='import "lemma.ocv". process 0')
    (one,) = lemmas(session.game.declarations)
    assert (one.flaw, one.computational, show_probability(one.loss)) == (None, True, "Q / |T|")
    assert one.right[0].unchanged
    only_alike = """type T [fixed]. query_equiv(fresh) k <-R T; O() := return(k)
        <=(?)=> [computational] k <-R T [unchanged]; l <-R T; O() := return(l)"""
    assert flaws(files(lemma=only_alike, user='import "lemma.ocv". process 0'))["fresh"]


def test_the_front_ends_mix_and_m4_is_run(files):
    lemma = f"define(`SIZE', `large') channel c. {LEMMA.replace('key [large', 'key [SIZE')}"
    user = USER.partition("process")[0].replace("lemma.ocv", "lemma.pcv") + (
        "process in(c, ()); new master: key; let s: output = f(master, wrap(mine)) in out(c, ())"
    )
    assert is_proved(files(lemma_pcv=lemma, user_cv=user))


def test_a_library_is_not_declared_twice(tmp_path):
    (tmp_path / "shared.ocvl").write_text("type input. def Wrap(w) { fun w(input): bitstring [data]. }")
    lemma = LEMMA.replace("type input.", "").replace("fun wrap(input): bitstring [data].", "expand Wrap(wrap).")
    (tmp_path / "lemma.ocv").write_text(lemma)
    (tmp_path / "user.ocv").write_text(USER)
    assert is_proved(Session.open(tmp_path / "user.ocv", Options(libraries=("default", str(tmp_path / "shared")))))


def test_the_new_words_stay_free_for_names(files):
    assert files(user="type import. const with: import. process O(linear: import) := return(with)").game


@pytest.mark.parametrize(
    ("texts", "message", "place"),
    [
        ({"user": '\nimport "absent.ocv". process 0'}, "no file .*absent.ocv", ("user", 2)),
        ({"user": 'import "user.ocv". process 0'}, "circle: user.ocv -> user.ocv", ("user", 1)),
        (
            {"a": f'\n\nimport "user.ocv". {LEMMA}', "user": 'import "a.ocv". process 0'},
            "user.ocv -> a.ocv -> user",
            ("a", 3),
        ),
        ({"a": "process 0", "user": 'import "a.ocv". process 0'}, "not a lemma", ("user", 1)),
        ({"a": LEMMA.replace("(wrapped(f))", ""), "user": 'import "a.ocv". process 0'}, "has a name", ("user", 1)),
        ({"a": "\ntype", "user": 'import "a.ocv". process 0'}, "Syntax error", ("a", 2)),
        ({"a": LEMMA, "user": 'type key.\nimport "a.ocv". process 0'}, "declares key, which is already", ("user", 2)),
        ({"a": LEMMA, "user": 'import "a.ocv".\nparam Q. process 0'}, "Q is already defined", ("user", 2)),
        ({"a": LEMMA, "b": LEMMA, "user": 'import "a.ocv".\nimport "b.ocv". process 0'}, "declares key", ("user", 2)),
        ({"a": LEMMA, "user": 'set ignoreSmallTimes = 0. import "a.ocv". process 0'}, "small terms", ("user", 1)),
        ({"a": LEMMA, "user": 'def M() { import "a.ocv". } process 0'}, "Syntax error", ("user", 1)),
        ({"user": 'import "/a.ocv". process 0'}, "relative", ("user", 1)),
    ],
)
def test_a_bad_import_is_a_located_error(files, tmp_path, texts, message, place):
    with pytest.raises(InputError, match=message) as caught:
        files(**texts)
    assert (caught.value.place.file, caught.value.place.line) == (str(tmp_path / f"{place[0]}.ocv"), place[1])


def test_a_replication_bound_may_not_be_fixed_by_an_assumption(files):
    axiom = "equiv(short) k <-R key; H() := return(k) <=(Q / |key|)=> [manual] l <-R key; H() := return(l)."
    with pytest.raises(InputError, match="no assumption may depend on it"):
        files(lemma=LEMMA.replace(DECLARED, DECLARED + axiom), user=USER)


def test_built_in_equations_must_agree(files):
    base = LEMMA.replace("query_equiv", "fun mix(key, key): key. const nought: key. query_equiv")
    middle = second("middle").replace("param", "equation builtin ACUN(mix, nought). param")
    with pytest.raises(InputError, match="other built-in equations"):
        files(
            lemma=base,
            middle=middle,
            user='import "lemma.ocv". equation builtin commut(mix). import "middle.ocv". process 0',
        )


def test_only_models_are_read(files, tmp_path):
    (tmp_path / "notes.txt").write_text("private words")
    (tmp_path / "link.ocv").symlink_to(tmp_path / "notes.txt")
    (tmp_path / "folder.ocv").mkdir()
    for name in ("notes.txt", "link.ocv", "folder.ocv"):
        with pytest.raises(InputError, match=r"Only a model|no file") as caught:
            files(user=f'import "{name}". process 0')
        assert "private" not in caught.value.render()


def test_a_log_and_reload_check_the_lemma_again(files, tmp_path):
    session = files(lemma=LEMMA, user=USER)
    assert is_proved(session)
    log.save(session, tmp_path / "user.cvlog")
    (tmp_path / "lemma.ocv").write_text(FALSE_LEMMA)
    saved = log.read_log(tmp_path / "user.cvlog")
    replayed = saved.open()
    list(saved.replay(replayed))
    assert "has changed" in saved.warnings(replayed)[0].message
    assert not Account(replayed.proof).all_proved
    assert "is not proved" in shown(session, "reload")
    assert "with an unproved lemma" in status(session)
    assert "rests on the lemma wrapped(f)" in shown(session, "why")
    assert not Account(session.proof).all_proved
    assert session.is_input(tmp_path / "lemma.ocv")


def test_a_job_travels_with_its_lemmas(files, tmp_path):
    (tmp_path / "inner").mkdir()
    files(lemma=LEMMA)
    user = tmp_path / "inner" / "user.ocv"
    user.write_text(USER.replace("lemma.ocv", "../lemma.ocv"))
    parcel = pack(Job("user", user), Options().load(user).files)
    assert sorted(parcel["files"]) == ["inner/user.ocv", "lemma.ocv"]


def test_a_search_proves_a_lemma_that_auto_does_not(files, tmp_path):
    lemma = """type key [large, fixed]. proba P. fun g(key): key.
        equiv(by_hand) k <-R key; H() := return(g(k)) <=(P(time))=> [manual] r <-R key; H() := return(r).
        query_equiv(twice) k <-R key; O() := return(g(g(k))) <=(?)=> r <-R key; O() := return(r)"""
    assert flaws(files(lemma=lemma, user='import "lemma.ocv". process 0'))["twice"]
    assert flaws(Session.open(tmp_path / "user.ocv", Options(search_seconds=120))) == {"twice": None}


def test_a_letfun_without_arguments_does_not_become_a_constant(files):
    """`label` is `first`, and two constants are taken to differ."""
    lemma = f"""{DECLARED} const first, second: input. letfun pick(x: input) = if x = second then second else first.
        letfun label = pick(first).
        query_equiv(labelled(f)) k <-R key; O() := return(f(k, wrap(label))) <=(?)=> r <-R output; O() := return(r)"""
    user = 'import "lemma.ocv". event e. query event(e) ==> false. process O() := if label = first then event e; yield'
    session = files(lemma=lemma, user=user)
    assert not is_proved(session)
    assert flaws(session) == {"labelled(f)": None}
    with pytest.raises(InputError, match="must take an argument"):
        files(lemma=lemma.replace("pick(first)", "if first = second then second else first"), user=user)


def test_a_guessed_index_costs_one_guess_if_the_importer_makes_no_such_call(files):
    oracles = "(foreach i <= N do O1(x: T) := return(h(k, x)) | O2(y: T) := return({}))"
    left, right = oracles.format("ok(k, y)"), oracles.format("false")
    lemma = f"""type T [large, fixed]. param N. fun h(T, T): T. fun ok(T, T): bool. proba P.
        equiv(hard) k <-R T; {left} <=(P)=> [manual] k <-R T; {right}.
        proof {{ insert after "O2(" "find u = j <= N suchthat defined(x_1[j]) && x_1[j] = y_1 then";
            guess u; crypto hard k; success }}
        query_equiv(guessed) k <-R T; {left} <=(?)=> [computational] k <-R T [unchanged]; {right}"""
    user = """import "lemma.ocv". event e. query event(e) ==> false. proof { crypto guessed k; success }
        process O(y: T) := k <-R T; if ok(k, y) then event e; return()"""
    assert "RESULT Proved event(e) ==> false up to probability P\n" in told(files(lemma=lemma, user=user))
