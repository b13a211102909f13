// The proof tree as a picture: a row for each game, and a column for each branch that is under way.

const ROW = 26, COLUMN = 16;
const MARKS = { loses: "loses probability", proves: "proves", open: "still open", assumed: "not checked" };

function markOf(step) {
  if (step.assumed) return "assumed";
  if (step.open.length > 0) return "open";
  if (step.proved.length > 0) return "proves";
  return step.losses.length > 0 ? "loses" : "plain";
}

const mark = (kind, cx, cy) => svg("circle", { class: `mark ${kind}`, cx, cy, r: kind === "plain" ? 3 : 5 });

function childrenOf(steps, parentOf) {
  const children = new Map(steps.map((step) => [step, []]));
  for (const step of steps) children.get(parentOf(step))?.push(step);
  return children;
}

const allChildren = childrenOf(proof.steps, (step) => stepOf.get(step.from));

// A key step costs or proves something, applies an assumption, or is at an end or a fork of the tree.
function isKey(step) {
  const forks = (one) => !one || allChildren.get(one).length !== 1;
  return markOf(step) !== "plain" || step.uses.some(isEquivalence) || forks(step) || forks(stepOf.get(step.from));
}

// `steps` are in depth-first order. The last child keeps its parent's column, so that no two lines cross.
function treePicture(steps, chosen) {
  const shown = new Set(steps), places = new Map();
  const parentOf = (step) => {
    let parent = stepOf.get(step.from);
    while (parent && !shown.has(parent)) parent = stepOf.get(parent.from);
    return parent;
  };
  const children = childrenOf(steps, parentOf);
  const edges = steps.map((step, row) => {
    const parent = parentOf(step), above = places.get(parent), y = (row + 0.5) * ROW + 4;
    const x = above ? above.x + (children.get(parent).at(-1) === step ? 0 : COLUMN) : 20;
    places.set(step, { x, y });
    const bend = above && x > above.x ? `V${y - 10}Q${above.x} ${y} ${above.x + 10} ${y}H${x}` : `V${y}`;
    return above && svg("path", { class: parent.game === step.from ? null : "skips", d: `M${above.x} ${above.y}${bend}` });
  });
  const left = [...places.values()].reduce((most, { x }) => Math.max(most, x), 0) + 12 + 8 * String(proof.steps.length).length;
  const row = (step) => {
    const { y } = places.get(step), title = oneLine(step.title);
    return svg(
      "a",
      { href: `#game-${step.game}`, class: isKey(step) ? "key" : null, "aria-current": step === chosen && "step" },
      svg("title", {}, [`Game ${step.game}: ${title}`, ...step.losses, ...step.proved].map((line) => shortened(line, 300)).join("\n")),
      svg("rect", { x: 0, y: y - ROW / 2, width: "100%", height: ROW }),
      svg("text", { class: "number", x: left, y: y + 4.5 }, step.game),
      svg("text", { x: left + 8, y: y + 4.5 }, shortened(title, Math.max(24, Math.floor((340 - left) / 7.2)))),
    );
  };
  const marks = steps.map((step) => mark(markOf(step), places.get(step).x, places.get(step).y));
  const size = { width: "100%", height: steps.length * ROW + 8, css: { "min-width": `${left + 190}px` } };
  return svg("svg", { ...size, "aria-label": "The tree of games" }, steps.map(row), edges, marks);
}

function treeLegend() {
  const present = new Set(proof.steps.map(markOf));
  const entry = ([kind, text]) => present.has(kind) && soft(svg("svg", { width: 16, height: 16 }, mark(kind, 8, 8)), text);
  return html("div", { class: "bar legend" }, Object.entries(MARKS).map(entry));
}
