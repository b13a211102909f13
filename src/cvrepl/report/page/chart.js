// An attack as a message sequence chart. It is a grid of text, so that long messages wrap.

function sequenceChart(exchanges) {
  const lanes = [...new Set(exchanges.map((exchange) => exchange.role))];
  const columnOf = (role) => 4 + 2 * lanes.indexOf(role), ADVERSARY = 2;
  let row = 1;
  const reaching = (kind, role, ...children) =>
    html("div", { class: kind, css: { "grid-area": `${++row} / ${ADVERSARY} / auto / ${columnOf(role)}` } }, children);
  const cells = exchanges.map(({ role, oracle, message, answer, events }, index) => [
    reaching("arrow call", role, code(soft(`${index + 1}. `), html("b", {}, oracle), message && `  ${message}`)),
    events.map((event) => reaching("happens", role, code(`event ${event}`))),
    answer === null ? reaching("happens silent", role, soft("no answer")) : reaching("arrow answer", role, code(answer)),
  ]);
  const lane = (name, column, kind) => [
    html("div", { class: "lifeline", css: { "grid-area": `1 / ${column} / ${row + 1}` } }),
    html("div", { class: kind, css: { "grid-area": `1 / ${column}` } }, name),
  ];
  const heads = [lane("Adversary", ADVERSARY, "lane adversary"), lanes.map((role) => lane(role, columnOf(role), "lane"))];
  return html("div", { class: "chart-frame" }, html("div", { class: "chart", css: { "--lanes": lanes.length + 1 } }, heads, cells));
}

function attackCard(attack, number) {
  return html(
    "div",
    { class: "card item", id: `attack-${number}` },
    facts([
      [html("span", { class: "badge attack" }, "Attack"), html("code", { class: "query" }, attack.query)],
      ["Violation", attack.violation],
      ["Needs", attack.instances.join("; ")],
      ["Evidence", attack.evidence],
    ]),
    attack.exchanges.length > 0 && sequenceChart(attack.exchanges),
  );
}
