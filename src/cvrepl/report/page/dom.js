// Builds elements. A string always becomes a text node, so the model's text can never become markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "css") for (const entry of Object.entries(value)) node.style.setProperty(...entry);
    else if (value !== false && value !== null) node.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function refill(node, ...children) {
  node.replaceChildren();
  return filled(node, {}, children);
}

const code = (...children) => html("code", {}, children);
const soft = (...children) => html("span", { class: "soft" }, children);
const counted = (count, noun, plural = `${noun}s`) => `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
const oneLine = (text) => text.replace(/\s+/g, " ");
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

// A fold whose content is built when it is first opened.
function fold(summary, build, open = false) {
  const node = html("details", { open }, html("summary", {}, summary), open && build());
  if (!open) node.addEventListener("toggle", () => filled(node, {}, [build()]), { once: true });
  return node;
}

function checkbox(id, text, checked, onchange) {
  const input = html("input", { type: "checkbox", id, checked, onchange: () => onchange(input.checked) });
  return html("label", {}, input, text);
}

// Rows of a name and its content; a row without content is left out.
function facts(rows) {
  const kept = rows.filter(([, content]) => content && content.length !== 0);
  const cell = (content) => (content instanceof Node ? content : html("div", {}, content));
  return html("div", { class: "facts" }, kept.map((row) => row.map(cell)));
}

const proof = JSON.parse(document.getElementById("proof-data").textContent);
const stepOf = new Map(proof.steps.map((step) => [step.game, step]));

const FEW_STATEMENTS = 2;
const isEquivalence = (number) => proof.statements[number].text !== "";

function statementLinks(numbers) {
  const link = (number) => html("a", { href: `#assumption-${number}` }, proof.statements[number].name);
  const chips = (some) => html("div", { class: "chips" }, some.map(link));
  const equivalences = numbers.filter(isEquivalence), others = numbers.filter((number) => !isEquivalence(number));
  if (others.length <= FEW_STATEMENTS) return numbers.length > 0 && chips([...equivalences, ...others]);
  return [chips(equivalences), fold(`${others.length} equations and collision statements`, () => chips(others))];
}

// "at 7", "at 7, 12", "occurrence 7", and "7 -> Oenc" in the mapping of an equivalence.
const CITED = /((?<=\b(?:at|occurrence) (?:\d+, )*)\d+\b|(?<= )\d+(?= -> ))/;

// `text`, with a link to `address(label)` on each occurrence that it cites.
function withCitations(text, address) {
  const link = (label) => html("a", { href: address(label), class: "cited" }, label);
  return text.split(CITED).map((piece, index) => (index % 2 ? link(piece) : piece));
}
