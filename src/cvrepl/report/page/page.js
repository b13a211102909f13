// The results, what they rest on, and the page as a whole.

const VERDICTS = { proved: "Proved", assumed: "Assumed", unproved: "Not proved", attack: "Attack" };
const SEARCHES = { "none found": "No attack found, which proves nothing", unsupported: "Could not search" };
const FEW_TERMS = 8, FEW_REASONS = 3;

const badge = (kind, text = VERDICTS[kind]) => html("span", { class: `badge ${kind}` }, text);

// The name of an equivalence has game numbers, which change as the proof grows.
const nameOf = ({ query }) => query.replace(/^indistinguishability between game .*/, "equivalence");
const attackOn = (query) => proof.attacks.findIndex((attack) => nameOf(attack) === nameOf(query));

function gameLink({ game, title }) {
  return stepOf.has(game) && html("a", { href: `#game-${game}` }, `Game ${game}: ${shortened(oneLine(title), 48)}`);
}

function termTable(query) {
  const valued = query.total !== null, tight = (...children) => html("td", { class: "tight" }, children);
  const part = (term) => term.part !== null && [html("span", { class: "share", css: { "--part": `${term.part * 100}%` } }), `${Math.round(term.part * 100)}%`];
  const row = (term) =>
    html("tr", {}, valued && [tight(term.value ?? "?"), tight(part(term))], html("td", {}, code(term.amount)), tight(gameLink(term)));
  const heads = [...(valued ? ["Value", "Share"] : []), "Term", "From"];
  return html("table", {}, html("tr", {}, heads.map((head) => html("th", {}, head))), query.terms.map(row));
}

// What blocks a query, with links to the occurrences that the reasons cite.
function reasons({ why }) {
  const cited = ({ game, reason }) => (stepOf.has(game) ? withCitations(reason, (label) => `#game-${game}-at-${label}`) : reason);
  const line = (one) => html("div", {}, code(one.game !== null && `In game ${one.game}, `, cited(one)));
  const more = why.length > FEW_REASONS && fold(`${why.length - FEW_REASONS} more`, () => why.slice(FEW_REASONS).map(line));
  return why.length > 0 && [why.slice(0, FEW_REASONS).map(line), more];
}

function searchOn(query) {
  const search = proof.searches.find((one) => nameOf(one) === nameOf(query));
  return search && `${SEARCHES[search.verdict]}: ${search.note}.`;
}

function queryItem(query) {
  const attack = attackOn(query), settled = query.verdict !== "unproved";
  const opened = settled && query.total !== null && proof.queries.length <= 3 && query.terms.length <= FEW_TERMS;
  const folds = [
    query.terms.length > 0 && fold(`${counted(query.terms.length, "term")}, by step`, () => termTable(query), opened),
    settled && query.derivation.length > 0 && fold("Derivation", () => html("pre", {}, query.derivation.join("\n"))),
  ];
  const rows = [
    ["Why", reasons(query)],
    ["Attack search", query.verdict !== "proved" && searchOn(query)],
    [settled ? "Bound" : "Lost so far", (settled || query.bound !== "0") && html("div", { class: "scroll" }, code(query.bound))],
    ["Value", settled && query.total && html("span", { class: "total" }, query.total)],
    ["Missing", settled && query.missing.length > 0 && code(query.missing.join(", "))],
    ["Warning", query.verdict === "assumed" && "Its proof goes through a step that was not checked, so it is not proved."],
    ["Rests on", settled && (statementLinks(query.uses) || (query.verdict === "proved" && "no assumption"))],
    ["", folds.filter(Boolean)],
  ];
  const head = [badge(attack >= 0 ? "attack" : query.verdict), html("code", { class: "query" }, query.query)];
  const chart = ["", html("a", { href: `#attack-${attack}` }, "See the attack")];
  return html("div", { class: "item" }, facts([head, ...(attack >= 0 ? [chart] : rows)]));
}

function resultsSection() {
  const event = (open) =>
    html("div", { class: "item" }, facts([[badge("unproved"), code(open.query, soft(" (added by the proof)"))], ["Why", reasons(open)]]));
  const times = () => html("pre", {}, proof.times.map(([name, value]) => `${name} = ${value}`).join("\n"));
  return [
    proof.notes.length > 0 && html("pre", { class: "note" }, proof.notes.join("\n")),
    html(
      "div",
      { class: "card" },
      proof.queries.map(queryItem),
      proof.openEvents.map(event),
      proof.times.length > 0 && html("div", { class: "item" }, fold("The runtimes that the bounds name", times)),
    ),
  ];
}

function assumptionsSection() {
  const needed = new Set(proof.queries.filter((query) => query.verdict !== "unproved").flatMap((query) => query.uses));
  const numbers = [...proof.statements.keys()].sort((x, y) => isEquivalence(y) - isEquivalence(x));
  const statement = (number) => {
    const { name, text } = proof.statements[number];
    const head = [code(name), !needed.has(number) && soft(" (no result rests on it)")];
    return html("div", { class: "item", id: `assumption-${number}` }, text ? fold(head, () => html("pre", {}, text)) : head);
  };
  const assumed = (step) => html("div", { class: "item bar" }, badge("assumed", "Not checked"), gameLink(step));
  const items = [...proof.steps.filter((step) => step.assumed).map(assumed), ...numbers.map(statement)];
  return items.length > 0 && html("div", { class: "card" }, items);
}

function overallVerdict() {
  if (proof.attacks.length > 0) return badge("attack", `${counted(proof.attacks.length, "attack")} found`);
  if (!proof.hasQuery) return badge("unproved", "The model has no query");
  if (proof.allProved) return badge("proved", "All queries proved");
  const proved = proof.queries.filter((query) => query.verdict === "proved").length;
  return badge("unproved", `${proved} of ${counted(proof.queries.length, "query", "queries")} proved`);
}

function drawPage() {
  const browser = new StepBrowser();
  const sections = [
    ["results", "Results", resultsSection()],
    ["attacks", "Attacks", proof.attacks.length > 0 && proof.attacks.map(attackCard)],
    ["bounds", "Bounds in bits", proof.values.length > 0 && plotSection()],
    ["games", "Games", browser.node],
    ["assumptions", "Assumptions", assumptionsSection()],
    ["commands", "Commands", proof.commands.length > 0 && html("pre", { class: "card" }, proof.commands.join(";\n"))],
  ].filter(([, , content]) => content);
  refill(document.getElementById("verdict"), overallVerdict());
  refill(document.getElementById("contents"), sections.map(([id, title]) => html("a", { href: `#${id}` }, title)));
  refill(document.getElementById("sections"), sections.map(([id, title, content]) => html("section", { id }, html("h2", {}, title), content)));

  // An address names a game, perhaps with a label in it or in the game before it, or else an assumption.
  const follow = async () => {
    const [, game, place, label] = /^#game-(\d+)(?:-(at|from)-(\d+))?$/.exec(location.hash) ?? [];
    const step = stepOf.get(Number(game));
    if (/^#assumption-\d+$/.test(location.hash)) document.querySelector(`${location.hash} details`)?.setAttribute("open", "");
    if (game === undefined) {
      if (location.hash === "" && browser.step && browser.step !== proof.steps[0]) browser.choose(proof.steps[0]);
      return;
    }
    browser.node.scrollIntoView({ block: "nearest" });
    if (!step) return browser.refuse(`There is no game ${game} in this proof.`);
    if (step !== browser.step || !label) await browser.choose(step);
    if (label) await browser.show(place === "at" ? "after" : "before").then(() => browser.find(label));
  };
  addEventListener("hashchange", follow);
  addEventListener("click", (event) => event.target.closest("a")?.getAttribute("href") === location.hash && follow());
  addEventListener("keydown", (event) => {
    const offset = { j: 1, k: -1 }[event.key], typing = event.target.matches?.("input[type=search], select");
    if (offset && !typing && !event.ctrlKey && !event.metaKey && !event.altKey) browser.move(offset);
  });
  if (!stepOf.has(Number(/^#game-(\d+)/.exec(location.hash)?.[1]))) browser.choose(proof.steps[0]);
  follow();
}

drawPage();
