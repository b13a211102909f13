// Draws the answer of `cvrepl/game`. The model's text goes only into text nodes.
"use strict";
const host = acquireVsCodeApi();
const choices = { terms: true, changes: true, ...host.getState() };
const KEYWORDS = new Set(
  "defined do else event event_abort find foreach get if in insert let new orfind out return suchthat then yield".split(" "),
);
let drawn = "";

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

function label(text, className) {
  const node = element("button", `label ${className}`, text);
  node.dataset.occurrence = text.slice(1, -1);
  node.title = "Insert a designator of this occurrence";
  node.tabIndex = className === "margin" ? 0 : -1;
  return node;
}

function tokens(code) {
  return code.split(/(\{[0-9]+\}|<-R\b|[A-Za-z][\w']*)/).flatMap((piece) => {
    if (/^\{[0-9]+\}$/.test(piece)) return [document.createElement("wbr"), label(piece, "term")];
    return KEYWORDS.has(piece) || piece === "<-R" ? element("span", "keyword", piece) : piece;
  });
}

/** `width` is that of the margin, which has the label of the line's process. */
function line(text, width, change) {
  const margin = text.slice(0, width).trim();
  const code = text.slice(width);
  const body = element("span", "code", ...tokens(code.trimStart()));
  body.style.paddingLeft = `${code.length - code.trimStart().length + 3}ch`;
  const left = element("span", "left", margin ? label(margin, "margin") : "");
  left.style.width = `${width}ch`;
  return element("div", `line ${change}`, element("span", "sign", { added: "+", removed: "−" }[change] ?? ""), left, body);
}

function listing(game) {
  const lines = game.game.split("\n");
  const width = /^ *\{[0-9]+\}/.exec(lines[0])?.[0].length ?? 0;
  const added = new Set(game.added);
  const rows = lines.map((text, row) => [line(text, width, added.has(row) ? "added" : "")]).concat([[]]);
  for (const { before, text } of [...game.removed].reverse()) {
    rows[before].unshift(line(text, width, "removed"));
  }
  const result = element("div", "listing");
  for (const row of rows.flat()) result.append(row);
  return result;
}

function choice(name, text) {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: choices[name] });
  document.body.classList.toggle(name, choices[name]);
  box.onchange = () => {
    choices[name] = box.checked;
    host.setState(choices);
    document.body.classList.toggle(name, box.checked);
  };
  return element("label", "", box, text);
}

function heading(game) {
  const command = game.command ? ["before ", element("code", "", game.command.text)] : [game.previous ? "at the end" : "at the start"];
  const warning = game.stale
    ? "The model has an error: this game is that of its last right version."
    : game.reached ? "" : "The proof stops here, before the cursor.";
  return [
    element("div", "title", element("b", "", `Game ${game.number}`), " ", ...command),
    element("div", "choices", choice("changes", "Changes"), choice("terms", "Labels of terms")),
    element("div", "warning", warning),
  ];
}

function summary(game) {
  const list = (title, className, items) =>
    items.length ? [element("h2", "", ...title), element("ul", className, ...items.map((item) => element("li", "", item)))] : [];
  const cause = game.previous ? ["By ", element("code", "", game.previous)] : ["By the initial clean-up"];
  return [...list(["Open queries"], "open", game.queries), ...list(["Proved"], "proved", game.proved), ...list(cause, "steps", game.steps)];
}

window.addEventListener("message", ({ data }) => {
  document.body.classList.toggle("waiting", Boolean(data.waiting));
  const [header, main] = ["header", "main"].map((tag) => document.querySelector(tag));
  if (data.notice || (data.waiting && !drawn)) {
    drawn = "";
    header.replaceChildren(data.notice ?? "");
    main.replaceChildren();
  } else if (data.game) {
    header.replaceChildren(...heading(data.game));
    const { game, queries, proved, previous, diff } = data.game;
    const content = JSON.stringify([game, queries, proved, previous, diff]);
    if (content === drawn) return; // it keeps its scroll
    drawn = content;
    main.replaceChildren(element("section", "summary", ...summary(data.game)), listing(data.game));
    const first = choices.changes && previous && main.querySelector(".added, .removed");
    const view = main.querySelector(".listing");
    if (first) view.scrollTop = first.offsetTop - view.clientHeight / 2;
  }
});

document.addEventListener("click", ({ target }) => {
  if (target.dataset.occurrence) host.postMessage({ occurrence: Number(target.dataset.occurrence) });
});
host.postMessage({});
