"""The web page in Chromium and Firefox. Set CVREPL_SCREENSHOTS to a folder to keep a picture of each test's end."""

import json
import os
import re
from pathlib import Path

import attrs
import pytest

from cvrepl import cli
from cvrepl.attack.result import Attack, AttackVerdict, Exchange, Finding
from cvrepl.report.details import detail_lines
from cvrepl.report.text import render
from cvrepl.session.commands.reporting import page_view
from cvrepl.syntax.print.printer import game_lines
from tests.report.browser import CHROMIUM, Chromium
from tests.report.firefox import FIREFOX, Firefox
from tests.session.models import EQUIVALENCE, EXAMPLE, HEADER, MIXED, NO_QUERY, PROVABLE, shown, started

BROWSERS = [
    pytest.param(Chromium, marks=pytest.mark.skipif(not CHROMIUM or os.name != "posix", reason="needs chromium")),
    pytest.param(Firefox, marks=pytest.mark.skipif(not FIREFOX, reason="needs firefox")),
]
PHONE = (390, 740)

MARKUP = """</script></title></pre></noscript><!--<img src=x onerror="document.title='run'"><script>$script &amp;"""
ATTACK = Attack(
    "secrecy of label",
    (
        Exchange("Ostart", "Ostart", "", ""),
        Exchange("Oderive[1]", "Oderive[1]", "f(zero, zero)", "m1 = label[1]", ("derived(label[1])",)),
        Exchange("Oderive[2]", "Oderive[2]", "m1", None),
    ),
    "The adversary knows label[1]: it is m1.",
    ("f is constant",),
    "It succeeded in 40 of 40 runs.",
)


@pytest.fixture(scope="module", params=BROWSERS)
def driver(tmp_path_factory, request):
    browser = request.param(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def browser(driver, tmp_path, request):
    """No test's page raises an error, breaks its policy, or asks for anything."""
    yield driver
    if folder := os.environ.get("CVREPL_SCREENSHOTS"):
        driver.screenshot(Path(folder) / f"{request.node.name}.png")
    assert driver.complaints == []
    assert {url.partition("#")[0] for url in driver.requests} <= {(tmp_path / "p.html").as_uri()}


@pytest.fixture
def show(browser, tmp_path):
    """Opens the page of `model` after `commands`, and gives the session."""

    def run(model, script="auto", values="", fragment="", scheme="light", size=(1360, 860), **changes):
        session = started(model, output=tmp_path)
        shown(session, f'{script}; report "p.html" {values}')
        if changes:
            (tmp_path / "p.html").write_text(render(attrs.evolve(page_view(session), **changes)), encoding="utf-8")
        browser.open(tmp_path / "p.html", fragment, scheme=scheme, size=size)
        return session

    return run


def find(browser, text):
    browser.do(f"Object.assign(document.getElementById('find'), {{value: {json.dumps(text)}}}).focus()")
    browser.press("Enter")


def test_the_results_and_what_they_rest_on(browser, show):
    show(MIXED, values="N=2^30 |block|=2^160 Pprf=2^-110")
    assert browser.texts("#verdict") == ["1 of 2 queries proved"]
    assert browser.texts("#results .badge, .query") == ["Proved", "secrecy of key", "Not proved", "secrecy of label"]
    assert browser.texts("#results .total") == ["2^-99.9"]
    assert browser.texts("#results tr:nth-child(2) td")[:3] == ["2^-100", "100%", "N^2 / |block|"]
    browser.click("#results .chips a")
    assert "<=(Pprf(" in browser.texts("#assumptions details[open] pre")[0]


def test_an_unchecked_step_is_never_shown_as_a_proof(browser, show):
    model = f"{HEADER}query secret x.\nprocess O(y: block) := x <-R block; return(x)"
    show(model, 'assume replace at 1 "{[0-9]+}x)" "y"; success')
    assert browser.texts("#verdict, #results .badge") == ["0 of 1 query proved", "Assumed"]
    assert browser.texts("#assumptions .badge") == ["Not checked"]


def test_a_model_without_a_query_is_not_called_proved(browser, show):
    show(NO_QUERY)
    assert browser.texts("#verdict") == ["The model has no query"]


def test_a_step_has_its_explanation_its_loss_and_its_difference(browser, show):
    show(PROVABLE, "crypto prf(f); success")
    browser.click('.tree a[href="#game-2"]')
    assert browser.texts(".explanation h3") == ["Game 2: equivalence prf(f) from game 1"]
    assert browser.texts(".explanation code")[:2] == ["crypto prf(f)", "Pprf(time_1, N)"]
    assert "key: block <- f(k, label);" in browser.texts(".row.removed .text")
    assert any("find [unique]" in line for line in browser.texts(".row.added .text"))
    browser.press("j")
    assert browser.texts(".tree [aria-current] .number") == ["3"]


@pytest.mark.parametrize("labels", ["none", "all"])
def test_every_game_reads_as_the_printer_writes_it(browser, show, labels):
    session = show(EXAMPLE.read_text())
    if labels == "all":
        browser.click("#labels")
    indents = "[...document.querySelectorAll('.row .text')].map((node) => parseInt(node.style.marginLeft))"
    for snapshot, number in session.proof.numbers().items():
        browser.click(f'.tree a[href="#game-{number}"]')
        browser.click("#view-after")
        lines = [line.text for line in game_lines(snapshot.game, labels)]
        margins = browser.texts(".row .margin") or [""] * len(lines)
        rows = zip(margins, browser.value(indents), browser.texts(".row .text"), strict=True)
        assert [f"{margin:>5}{' ' * indent}{text}" for margin, indent, text in rows] == lines


def test_games_fold(browser, show):
    show(PROVABLE)
    whole = browser.texts(".row .text")
    browser.click("#fold")
    assert browser.texts(".row .text") == [*whole[:4], "Oderive() :=3 lines"]
    browser.click('button[aria-expanded="false"]')
    assert browser.texts(".row .text") == whole
    browser.click(".row button")
    find(browser, "f(k")
    assert browser.texts(".row.found .text") == ["key: block <- f(k, label);"]


def test_an_occurrence_that_a_step_cites_leads_to_its_label(browser, show):
    model = f"{HEADER}query secret x.\nprocess O(y: block) := x <-R block; if x = y then return(x) else return(y)"
    session = show(model, "queries", fragment="#game-2")
    (cited, *_) = browser.texts("a.cited")
    browser.click("a.cited")
    assert browser.texts("[aria-pressed=true]") == ["Game 1"]
    assert browser.texts(".label.found") == [f"{{{cited}}}"]
    assert any(f"at {cited}" in line for line in detail_lines(session.proof.current.path()[1].edge.details))


def test_the_reason_of_an_open_query_leads_to_its_place(browser, tmp_path):
    (tmp_path / "m.ocv").write_text(MIXED)
    assert cli.run(["prove", str(tmp_path / "m.ocv"), "--html", str(tmp_path / "p.html")]) == 1
    browser.open(tmp_path / "p.html")
    (cited,) = browser.texts("#results a.cited")
    browser.click("#results a.cited")
    (line,) = browser.texts(".row:has(.found)")
    assert (browser.texts(".label.found"), "label" in line) == ([f"{{{cited}}}"], True)


def differences(browser, before, after):
    lines = "(texts, start) => texts.map((text, k) => ({text, number: start + k}))"
    rows = f"difference(({lines})({json.dumps(before)}, 0), ({lines})({json.dumps(after)}, 1e6))"
    return browser.value(f"{rows}.map((row) => [row.kind, row.line.text])")


def test_a_new_number_is_noise_only_when_the_variable_is_the_same(browser, show):
    show(PROVABLE)

    def kinds(before, after):
        return [kind for kind, _ in differences(browser, before, after)]

    assert kinds(["new r_1;", "out(r_1)"], ["new r_7;", "out(r_7)"]) == ["renamed", "renamed"]
    both = ["new r_1;", "new r_2;"]
    assert kinds([*both, "out(r_1)"], [*both, "out(r_2)"]) == ["same", "same", "removed", "added"]
    assert "renamed" not in kinds(["new r;", "else", "new r;"], ["new r_1;", "else", "new r_2;"])


def test_the_difference_of_huge_games_has_both_of_them_and_little_else(browser, show):
    show(PROVABLE)
    before = [f"line {k % 700 if k % 3 else 0}" for k in range(6000)]
    after = [f"other {k}" if k % 100 == 0 else line for k, line in enumerate(before) if k % 250 != 249]
    rows = differences(browser, before, after)
    assert [text for kind, text in rows if kind != "added"] == before
    assert [text for kind, text in rows if kind != "removed"] == after
    assert sum(kind != "same" for kind, _ in rows) < 300


def test_only_the_changed_words_of_a_line_are_marked(browser, show):
    model = f"{HEADER}query secret x.\nprocess O(k: seed, y: block) := x <-R block; z <- f(k, y); return(x, y, z)"
    session = show(model, "remove_assign binder z")
    browser.click(f'.tree a[href="#game-{len(session.proof.numbers())}"]')
    assert (browser.texts(".removed .changed"), browser.texts(".added .changed")) == (["z"], ["f(k, y)"])


def test_a_long_game_has_few_rows_in_the_document_and_scrolls_to_its_end(browser, show):
    draws = "".join(f"x{k} <-R block; event drawn(x{k}); " for k in range(750))
    show(f"{HEADER}event drawn(block).\nquery secret x0.\nprocess O() := {draws}return(x0)", "queries")
    assert browser.texts("#status") == ["1,502 lines"]
    browser.do("document.querySelector('.listing').scrollTop = 1e9")
    rows = browser.texts(".row .text")
    assert (rows[-1], len(rows) < 300) == ("return(x0)", True)
    find(browser, "drawn(x400)")
    assert browser.texts(".row.found .text") == ["event drawn(x400);"]


def columns(browser):
    return browser.value("[...document.querySelectorAll('.tree circle')].map((node) => node.cx.baseVal.value)")


def test_the_tree_forks(browser, show):
    show(MIXED, 'focus "query secret key"; crypto prf(f); success; crypto prf(f)', fragment="#game-1")
    root, branch, *_, last = columns(browser)
    assert root == last < branch
    assert browser.value("document.querySelectorAll('.tree path').length") == len(columns(browser)) - 1
    assert [len(browser.texts(f".tree circle.{kind}")) for kind in ("proves", "open")] == [1, 1]


def test_each_guessed_branch_has_its_column(browser, show):
    process = "process O(side: bool, y: block) := x <-R block; if side then return(x) else return(y)"
    show(
        f"{HEADER}query secret x [onesession].\n{process}", 'guess_branch before "if side"; success', fragment="#game-1"
    )
    root, *middle, last = columns(browser)
    assert root == last < max(middle)
    assert browser.texts("#verdict") == ["0 of 1 query proved"]
    assert [len(browser.texts(f".tree circle.{kind}")) for kind in ("proves", "open")] == [1, 1]


def test_the_tree_of_an_equivalence_has_two_roots(browser, show):
    show(EQUIVALENCE, fragment="#game-1")
    assert browser.value("document.querySelectorAll('.tree path').length") == len(columns(browser)) - 2
    everything = len(columns(browser))
    browser.click("#key-steps")
    assert 2 < len(columns(browser)) < everything


def test_the_plot_follows_the_chosen_count(browser, show):
    samples = "(foreach j <= M do Osample() := r <-R block; return(r, f(k, r)))"
    model = PROVABLE.replace("param N.", "param N, M.").replace("foreach i", f"{samples} | foreach i")
    show(model, values="N=2^30 M=2^10 |block|=2^160 Pprf=2^-110", fragment="#bounds")
    assert browser.texts("#count option") == ["N", "M"]
    assert browser.texts("#readings p, #readings .total") == ["At N = 2^30, as given", "2^-99.9"]
    browser.do("const box = document.getElementById('count'); box.value = 'M'; box.dispatchEvent(new Event('change'))")
    assert browser.texts("#readings p") == ["At M = 2^10, as given"]
    browser.do("document.querySelector('.plot svg').dispatchEvent(new PointerEvent('pointermove', {clientX: 5000}))")
    assert browser.texts("#readings p, #readings .total") == ["At M = 2^64", "2^-31.9"]


def test_an_attack_has_its_chart(browser, show):
    show(MIXED, attacks=(ATTACK,))
    assert browser.texts("#verdict, #results .badge") == ["1 attack found", "Proved", "Attack"]
    assert browser.texts(".lane") == ["Adversary", "Ostart", "Oderive[1]", "Oderive[2]"]
    assert browser.texts(".answer, .happens") == ["", "event derived(label[1])", "m1 = label[1]", "no answer"]
    ends = "[...document.querySelectorAll('{}')].map((node) => Math.round(node.getBoundingClientRect().{}))"
    assert browser.value(ends.format(".call", "right")) == browser.value(ends.format(".lifeline", "left"))[1:]


def test_markup_in_the_text_stays_text(browser, show):
    attack = Attack(MARKUP, (Exchange(MARKUP, MARKUP, MARKUP, MARKUP, (MARKUP,)),), MARKUP, (MARKUP,), MARKUP)
    show(PROVABLE, name=MARKUP, notes=(MARKUP, "\x1b[2J\u202e"), commands=((MARKUP, ()),), attacks=(attack,))
    assert browser.texts("h1, .note, #commands pre") == [MARKUP, f"{MARKUP}\n\\x1b[2J\\u202e", MARKUP]
    assert browser.value("[document.title, document.images.length, document.scripts.length]") == [
        f"{MARKUP} – cvrepl",
        0,
        3,
    ]


def test_the_policy_stops_a_script_that_is_not_the_pages(browser, show, tmp_path):
    show(PROVABLE)
    page = tmp_path / "p.html"
    page.write_text(page.read_text("utf-8").replace("</h1>", "</h1><script>document.title = 'run'</script>"), "utf-8")
    browser.open(page)
    assert browser.value("document.title") != "run"
    assert all(re.search("Content.Security.Policy", complaint) for complaint in browser.complaints)
    browser.complaints.clear()


def luminance(colour):
    channels = [int(part) / 255 for part in re.findall(r"\d+", colour)[:3]]
    linear = [value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


COLOURS = """[...document.querySelectorAll("header *, main *:not(svg, svg *)")]
  .filter((node) => [...node.childNodes].some((child) => child.nodeType === Node.TEXT_NODE))
  .map((node) => {
    let back = node;
    while (getComputedStyle(back).backgroundColor === "rgba(0, 0, 0, 0)") back = back.parentElement;
    return [getComputedStyle(node).color, getComputedStyle(back).backgroundColor];
  })"""


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_all_text_has_the_contrast_that_wcag_asks(browser, show, scheme):
    show(MIXED, fragment="#game-2", scheme=scheme, attacks=(ATTACK,))
    browser.click("#labels")
    assert (luminance(browser.value("getComputedStyle(document.body).backgroundColor")) < 0.5) == (scheme == "dark")
    for pair in browser.value(COLOURS):
        darker, lighter = sorted(map(luminance, pair))
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, pair


def is_on_screen(browser, selector):
    return browser.value(
        f"""{{ const node = document.querySelector({json.dumps(selector)}), box = node.getBoundingClientRect();
        node.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)) }}"""
    )


def test_the_page_fits_a_phone(browser, show):
    show(MIXED, values="N=2^30 |block|=2^160 Pprf=2^-110", size=PHONE, attacks=(ATTACK,))
    browser.do("document.querySelectorAll('details').forEach((node) => { node.open = true; })")
    assert browser.value("document.documentElement.scrollWidth") <= PHONE[0]
    edges = "[...document.querySelectorAll('td, .arrow, .happens')].map((node) => node.getBoundingClientRect().right)"
    assert max(browser.value(edges)) <= PHONE[0]


def test_on_a_phone_each_label_that_is_followed_is_on_the_screen(browser, show):
    show((Path(__file__).parents[2] / "sessions" / "gallery" / "rsa_kem.ocv").read_text(), size=PHONE)
    links = "proof.steps.flatMap((step) => step.details.flatMap(({ text, cites }) => "
    links += "text.split(CITED).filter((_, k) => k % 2).map((label) => `#game-${step.game}-${cites}-${label}`)))"
    addresses = browser.value(links)
    assert len(addresses) > 8
    for address in addresses[:: len(addresses) // 8]:
        browser.do(f"scrollTo(0, 0); location.hash = '{address}'")
        assert is_on_screen(browser, ".label.found"), address


def test_on_a_phone_the_plot_is_not_scaled_down_and_follows_a_finger(browser, show):
    show(PROVABLE, values="N=1000000 |block|=2^160 Pprf=2^-110", size=PHONE)
    assert browser.texts("#readings p") == ["At N = 1000000, as given"]
    assert "N = 1000000" in browser.texts("#bounds code")[-1]
    picture = "document.querySelector('.plot svg')"
    assert browser.value(f"{picture}.getBoundingClientRect().width / {picture}.viewBox.baseVal.width") > 0.95
    for kind in ("pointerdown", "pointerleave"):
        browser.do(f"{picture}.dispatchEvent(new PointerEvent('{kind}', {{clientX: 5000, pointerType: 'touch'}}))")
    assert browser.texts("#readings p") == ["At N = 2^64"]


def why(browser):
    rows = "[...document.querySelectorAll('#results .facts > div')].filter((node) => node.textContent === 'Why')"
    return browser.value(f"{rows}.map((node) => node.nextSibling.textContent)")


@pytest.mark.parametrize(
    ("script", "reasons"),
    [
        ("auto", ["label"]),
        ("crypto prf(f)", ["`success` proves it", "label"]),
        ('focus "query secret key"', ["key", "label"]),
        ('insert_event bad after "Oderive("; success', ["for event(bad) ==> false"] * 2 + ["after event bad"]),
    ],
)
def test_each_open_query_says_what_blocks_it(browser, show, script, reasons):
    show(MIXED, script)
    for reason, said in zip(reasons, why(browser), strict=True):
        assert reason in said


def test_the_terms_of_an_equivalence_step_are_links(browser, show):
    show(PROVABLE, "crypto prf(f)", fragment="#game-2")
    browser.click(".explanation a.cited")
    assert browser.value("document.querySelector('.label.found').nextSibling.textContent").startswith("f(")


def test_a_unique_annotation_is_cited_in_the_game_where_it_is_proved(browser, show):
    look = "find[unique] j <= N suchthat defined(x[j]) && x[j] = y then yield"
    process = f"(foreach i <= N do O() := x <-R block; insert t(x); return(x)) | Olook(y: block) := get t(=y) in {look}"
    show(f"{HEADER}table t(block).\nquery secret x.\nprocess {process}", "queries", fragment="#game-2")
    browser.click(".explanation a.cited")
    assert "find [unique]" in browser.texts(".row:has(.found)")[0]


def test_a_term_from_success_is_among_the_losses_of_its_game(browser, show):
    process = "process foreach i <= N do O() := x <-R block; event drawn(x, i); return()"
    query = "query x: block, i <= N, j <= N; event(drawn(x, i)) && event(drawn(x, j)) ==> i = j."
    show(f"{HEADER}event drawn(block, N).\n{query}\n{process}")
    browser.click("#results summary")
    browser.click("#results td a")
    assert re.search(r"Loses.*/ \|block\|, to prove", browser.texts(".explanation")[0])


def test_a_search_without_an_attack_is_shown(browser, show):
    findings = [
        ("secrecy of key", AttackVerdict.NONE, None, "2 copies"),
        ("secrecy of label", AttackVerdict.UNSUPPORTED, None, "f"),
    ]
    show(MIXED, "queries", searches=tuple(Finding(*finding) for finding in findings))
    (results,) = browser.texts("#results")
    assert "No attack found, which proves nothing: 2 copies." in results and "Could not search: f." in results


def test_back_undoes_each_move(browser, show):
    show(PROVABLE, "crypto prf(f)")
    browser.click('.tree a[href="#game-2"]')
    browser.click(".explanation a.cited")
    for pressed, game in [("Difference", "2"), ("Game 1", "1")]:
        browser.value(
            "new Promise((done) => { addEventListener('hashchange', () => done(), { once: true }); history.back(); })"
        )
        browser.do("")
        assert browser.texts("[aria-pressed=true], .tree [aria-current] .number") == [game, pressed]


def test_a_link_to_no_game_says_so(browser, show):
    show(PROVABLE, fragment="#game-99")
    assert browser.texts("#notice:not([hidden])") == ["There is no game 99 in this proof. This is game 1."]
    browser.click('.tree a[href="#game-2"]')
    assert browser.texts("#notice:not([hidden])") == []


def test_the_keys_go_to_the_game_after_a_label_is_found_or_after_escape(browser, show):
    show(PROVABLE)
    find(browser, "label")
    assert browser.value("document.activeElement.id") == "find"
    browser.press("Escape")
    assert browser.value("document.activeElement.className") == "listing"
    find(browser, "2")
    browser.press("j")
    assert browser.texts(".tree [aria-current] .number") == ["2"]
