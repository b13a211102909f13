// Shows a game or a difference. Only the rows near the screen are in the document, so any size scrolls freely.

const KEYWORDS = new Set(
  "defined do else event event_abort find foreach get if in insert let new orfind out return suchthat then unique yield".split(" "),
);
const CHUNK = 60, LINE_HEIGHT = 20, CONTEXT = 3;
const SIGNS = { added: "+", removed: "−", renamed: "~" };

// The indices of the rows to show: those that are not inside a folded block.
function unfolded(rows) {
  const shown = [];
  for (let index = 0; index < rows.length; index = rows[index].folded ? rows[index].end : index + 1) shown.push(index);
  return shown;
}

function gameRows(lines) {
  const ends = blockEnds(lines);
  return lines.map((line, index) => ({ kind: "same", line, end: ends[index], foldable: ends[index] > index + 1 }));
}

// Folds each run of unchanged rows into a gap, which names the oracle that the next change is in.
function withGaps(rows) {
  const isChange = (row) => row.kind === "added" || row.kind === "removed";
  const stands = rows.some(isChange) ? isChange : (row) => row.kind === "renamed";
  const near = rows.map(() => false), result = [], oracles = [];
  rows.forEach((row, index) => stands(row) && near.fill(true, Math.max(0, index - CONTEXT), index + CONTEXT + 1));
  const add = (row) => {
    result.push(row);
    if (row.kind === "removed") return;
    while (oracles.length > 0 && oracles.at(-1).indent > row.line.indent) oracles.pop();
    if (isOracle(row.line)) oracles.push(row.line);
  };
  for (let start = 0, end; start < rows.length; start = end) {
    for (end = start; end < rows.length && near[end] === near[start]; ) end++;
    const gap = !near[start] && end - start > 2 && { kind: "gap", folded: true, size: end - start };
    if (gap) result.push(gap);
    rows.slice(start, end).forEach(add);
    if (gap) Object.assign(gap, { end: result.length, oracle: oracles.findLast((head) => head.indent <= rows[end]?.line.indent) });
  }
  return result;
}

class Listing {
  constructor() {
    this.node = html("div", { class: "listing", tabindex: 0 });
    this.rows = [];
    this.chunks = new Map();
    this.observer = new IntersectionObserver((entries) => entries.forEach((entry) => this.follow(entry)), {
      root: this.node,
      rootMargin: "1200px 0px",
    });
  }

  say(message) {
    this.show([], null);
    refill(this.node, html("p", { class: "soft" }, message));
  }

  // `table` has the labelled lines, or is null to leave labels out.
  show(rows, table) {
    Object.assign(this, { rows, table, found: -1, label: null });
    this.draw();
    this.node.scrollTo(0, 0);
  }

  // Draws again, leaving the row `anchor` where it is on the screen, or else bringing it there.
  draw(anchor = null) {
    const top = this.elementOf(anchor)?.getBoundingClientRect().top;
    const shown = unfolded(this.rows).filter((index) => this.rows[index].kind !== "gap" || this.rows[index].folded);
    const digits = String(this.rows.reduce((most, row) => Math.max(most, row.line?.base ?? 0), 0)).length;
    const body = html("div", { class: "rows", css: { "--margin": this.table ? `${digits + 3}ch` : "0" } });
    this.observer.disconnect();
    this.chunks.clear();
    for (let start = 0; start < shown.length; start += CHUNK) {
      const indices = shown.slice(start, start + CHUNK);
      const chunk = body.appendChild(html("div", { css: { height: `${indices.length * LINE_HEIGHT}px` } }));
      this.chunks.set(chunk, indices);
      this.observer.observe(chunk);
    }
    const chunks = [...this.chunks.keys()], middle = Math.floor(shown.findIndex((index) => index >= anchor) / CHUNK);
    for (const chunk of chunks.slice(Math.max(0, middle - 1), middle + 2)) this.fill(chunk);
    refill(this.node, body);
    const element = anchor === null ? null : this.elementOf(shown.find((index) => index >= anchor));
    const frame = this.node.getBoundingClientRect();
    const wanted = top >= frame.top && top < frame.bottom - LINE_HEIGHT ? top : frame.top + frame.height / 3;
    if (element) this.node.scrollTop += element.getBoundingClientRect().top - wanted;
  }

  elementOf(index) {
    return this.node.querySelector(`[data-row="${index}"]`);
  }

  follow({ target, isIntersecting }) {
    if (!this.chunks.has(target)) return;
    if (isIntersecting) this.fill(target);
    else if (target.firstChild) {
      target.style.height = `${target.offsetHeight}px`;
      target.replaceChildren();
    }
  }

  fill(chunk) {
    if (!chunk.firstChild) refill(chunk, this.chunks.get(chunk).map((index) => this.row(index))).style.height = "";
  }

  toggle(index) {
    this.rows[index].folded = !this.rows[index].folded;
    this.draw(index);
    this.elementOf(index)?.querySelector("button")?.focus({ preventScroll: true });
  }

  // Folds each oracle that holds no other, or unfolds everything.
  foldAll(folded) {
    let nextOracle = Infinity;
    for (let index = this.rows.length - 1; index >= 0; index--) {
      const row = this.rows[index], oracle = row.foldable && isOracle(row.line);
      row.folded = folded && (row.kind === "gap" || (oracle && nextOracle >= row.end));
      if (oracle) nextOracle = index;
    }
    this.draw();
  }

  setLabels(table) {
    const top = this.node.getBoundingClientRect().top;
    const first = [...this.node.querySelectorAll("[data-row]")].find((row) => row.getBoundingClientRect().top >= top);
    this.table = table;
    if (first) this.draw(Number(first.dataset.row));
  }

  // Unfolds down to a row and marks it, or only its `label`.
  reveal(index, label = null) {
    for (const row of this.rows.slice(0, index)) if (row.end > index) row.folded = false;
    Object.assign(this, { found: index, label });
    this.draw(index);
    // On a narrow screen a row may be taller and wider than the frame, which may itself be off the screen.
    const target = this.elementOf(index).querySelector(".found") ?? this.elementOf(index).lastChild;
    target.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  // Goes to the next row that has `text`, and gives how that went.
  search(text) {
    const hits = this.rows.flatMap((row, index) => (row.line?.text.includes(text) ? [index] : []));
    if (hits.length === 0) return "not found";
    const next = Math.max(0, hits.findIndex((index) => index > this.found));
    this.reveal(hits[next]);
    return `${next + 1} of ${hits.length}`;
  }

  row(index) {
    const row = this.rows[index], onclick = () => this.toggle(index);
    if (row.kind === "gap") {
      const where = row.oracle ? ` ⋯ ${row.oracle.text}` : "";
      return html("button", { class: "gap", "data-row": index, onclick }, `⋯ ${counted(row.size, "line")}${where}`);
    }
    const { line } = row, hidden = row.end - index - 1;
    const gutter = row.foldable
      ? html("button", { class: "gutter", "aria-expanded": String(!row.folded), "aria-label": "Fold", onclick }, row.folded ? "▸" : "▾")
      : html("span", { class: "gutter" }, SIGNS[row.kind]);
    const margin = this.table && html("span", { class: "margin" }, line.startsProcess && this.word(`{${line.base}}`));
    const text = html("span", { class: isOracle(line) ? "text oracle" : "text", css: { "margin-left": `${line.indent}ch` } }, this.words(row));
    if (row.folded) text.append(html("span", { class: "folded" }, counted(hidden, "line")));
    const found = index === this.found && this.label === null ? " found" : "";
    return html("div", { class: `row ${row.kind}${found}`, "data-row": index }, gutter, margin, text);
  }

  word(word) {
    if (isLabel(word)) return html("span", { class: word === `{${this.label}}` ? "label found" : "label" }, word);
    return KEYWORDS.has(word) ? html("span", { class: "keyword" }, word) : word;
  }

  words(row) {
    const wordsOf = (line) => words(this.table ? labelledText(line, this.table) : line.text);
    const ours = wordsOf(row.line), other = row.other?.(), changed = other ? changedWords(ours, wordsOf(other)) : [];
    const result = html("span");
    ours.forEach((word, k) => {
      if (changed[k] && !changed[k - 1]) result.append(html("span", { class: "changed" }));
      (changed[k] ? result.lastChild : result).append(this.word(word));
    });
    result.normalize();
    return result;
  }
}
