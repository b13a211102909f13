import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cvrepl
from cvrepl.report import text
from cvrepl.report.paper.notation import formula, symbol
from cvrepl.session.commands.reporting import paper_view
from cvrepl.session.session import Session
from tests.support import model

GALLERY = Path(__file__).parents[2] / "sessions" / "gallery"
DERIVE = """
type key [large, fixed]. type nonce [large, fixed]. proba Pprf. param N.
expand PRF_large(key, nonce, key, f, Pprf).
table log(nonce). event echoed(nonce).
query secret derived.
process Ostart() := k <-R key; return();
  (foreach i <= N do Oderive() := n <-R nonce; let derived: key = f(k, n) in return(n))
| (foreach j <= N do Oecho(m: nonce) := if m <> m then return(m) else return(m))
"""


def paper(source, commands):
    session = Session(model(source, front_end="oracles"))
    session.start()
    session.run(commands)
    return text.render(paper_view(session))


def hop(source, number):
    return source.split(r"\cvhop{")[number + 1].partition(r"\section")[0]


def test_the_theorem_has_the_assumptions_and_the_bound():
    theorem = paper(DERIVE, "auto").partition(r"\end{theorem}")[0]
    assert r"Assume \textsf{prf(f)}." in theorem
    assert r"secrecy of $\mathit{derived}$, with advantage at most" in theorem
    assert formula("2 * Pprf(time_1, N)")[1:-1] in theorem


def test_a_hop_has_one_reason_its_cost_and_only_the_lines_that_change():
    source = paper(DERIVE, "auto")
    assert source.count(r"\cvhop{") == 2
    assert all(oracle in hop(source, 0) for oracle in ("Ostart", "Oderive", "Oecho"))
    assert r"We use \textsf{prf(f)} on $k$; collisions of random values are ruled out." in hop(source, 1)
    assert r"\mathsf{Pprf}" in hop(source, 1)
    assert r"\cvremoved{k \sample \mathit{key}}" in hop(source, 1)
    assert r"n \sample" not in hop(source, 1).replace(r"\cvsame{n \sample", "")
    assert "claim 1 holds by inspection" in hop(source, 1)


def test_a_free_step_is_a_hop_only_if_the_user_asked_for_it():
    source = paper(DERIVE, 'insert after "Oderive(" "spare <-R nonce"; auto')
    assert source.count(r"\cvhop{") == 3
    assert "An added instruction" in hop(source, 1) and "Cost" not in hop(source, 1)


def test_generated_names_do_not_show():
    session = cvrepl.load(GALLERY / "signed_dh.ocv")
    session.prove()
    assert re.search(r"\bri?_[0-9]", session.run("show_game"))
    code = "".join(re.findall(r"(?m)^  .*$", text.render(paper_view(session._inner))))
    assert r"\mathit{ri}" not in code
    assert max(map(int, re.findall(r"r_\{([0-9]+)\}", code))) < 5


@pytest.mark.parametrize(
    ("commands", "said"),
    [
        ("simplify", r"\textbf{Not proved:} secrecy"),
        ('assume replace at 1 "{[0-9]+}f(" "k"; auto', r"\textbf{this hop has not been checked}"),
        ("guess i; auto", "The advantage is multiplied by $N$."),
        ("crypto prf(f); forget_old_games", "The lines of this game were not kept."),
    ],
)
def test_the_paper_claims_no_more_than_the_proof(commands, said):
    assert said in paper(DERIVE, commands)


def test_a_name_cannot_become_a_command():
    assert symbol("x_12''") == "{x_{12}''}"
    assert "\\input" not in symbol("\\input") + formula("\\input{x} % $")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("name", ["signed_dh.ocv", "keyed_hash_prf.ocv", "../signed_challenge.cvlog", "odd"])
def test_the_paper_compiles_to_a_few_pages(name, tmp_path):
    path = GALLERY / name
    if name == "odd":
        path = tmp_path / "é_%&.ocv"
        path.write_text(DERIVE.replace("derived", "clé_0'").replace("return(m) else", "insert log(m) else"), "utf-8")
    subcommand = "replay" if path.suffix == ".cvlog" else "prove"
    run = [subcommand, str(path), "--paper", "paper.tex", "-tex", "all.tex"]
    subprocess.run([sys.executable, "-m", "cvrepl", *run], cwd=tmp_path, check=True, capture_output=True)
    assert "Game" in (tmp_path / "all.tex").read_text()
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert 1 <= int(re.search(rb"paper.pdf \((\d+) page", done.stdout)[1]) <= 4
