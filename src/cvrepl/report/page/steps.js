// The tree beside the chosen step: its explanation, then its difference or one of its two games.

const LONG_PROOF = 60;
const FREED = "This game was freed by forget_old_games before the page was written. `cvrepl prove --html` keeps every game.";

class StepBrowser {
  constructor() {
    Object.assign(this, { step: null, view: "difference", labels: false, keyOnly: proof.steps.length > LONG_PROOF, request: 0 });
    this.listing = new Listing();
    this.tree = html("div", { class: "tree" });
    this.explanation = html("div", { class: "explanation" });
    this.notice = html("p", { class: "notice item", id: "notice", role: "alert", hidden: true });
    this.views = html("span", { class: "group" });
    this.status = html("span", { class: "soft", id: "status", role: "status" });
    this.labelBox = checkbox("labels", "Labels", false, (on) => this.setLabels(on));
    const keyBox = checkbox("key-steps", "Key steps only", this.keyOnly, (on) => {
      this.keyOnly = on;
      this.drawTree();
    });
    const button = (id, text, title, onclick) => html("button", { id, title, onclick }, text);
    const moves = [
      button("previous", "↑", "Previous step (k)", () => this.move(-1)),
      button("next", "↓", "Next step (j)", () => this.move(1)),
    ];
    const folds = [
      button("fold", "Fold", "Fold the oracles, or the unchanged lines", () => this.listing.foldAll(true)),
      button("unfold", "Unfold", "Show every line", () => this.listing.foldAll(false)),
    ];
    const onkeydown = ({ key, target }) => {
      if (key === "Escape") this.listing.node.focus({ preventScroll: true });
      else if (key === "Enter" && target.value) this.find(target.value.trim());
    };
    const search = html("input", { type: "search", id: "find", class: "end", placeholder: "Find text or a label", "aria-label": "Find", onkeydown });
    const tools = (...children) => html("div", { class: "bar tools" }, children);
    this.node = html(
      "div",
      { class: "card proof" },
      html("div", { class: "side" }, tools(keyBox, html("span", { class: "group end" }, moves)), this.tree, treeLegend()),
      html(
        "div",
        { class: "step" },
        this.notice,
        this.explanation,
        tools(this.views, this.labelBox, html("span", { class: "group" }, folds), this.status, search),
        this.listing.node,
      ),
    );
  }

  listed() {
    return proof.steps.filter((step) => !this.keyOnly || isKey(step) || step === this.step);
  }

  move(offset) {
    const steps = this.listed(), next = steps[steps.indexOf(this.step) + offset];
    if (next) location.replace(`#game-${next.game}`);
  }

  drawTree() {
    const focused = this.tree.contains(document.activeElement);
    refill(this.tree, treePicture(this.listed(), this.step));
    const row = this.tree.querySelector("[aria-current]");
    const top = row.getBoundingClientRect().top - this.tree.getBoundingClientRect().top;
    if (top < 0 || top > this.tree.clientHeight - ROW) this.tree.scrollTop += top - this.tree.clientHeight / 2;
    if (focused) row.focus({ preventScroll: true });
  }

  refuse(message) {
    Object.assign(this.notice, { textContent: `${message} This is game ${this.step.game}.`, hidden: false });
  }

  choose(step) {
    this.step = step;
    this.notice.hidden = true;
    this.drawTree();
    const lines = (texts, kind = null) => texts.map((text) => html("code", { class: kind }, text));
    const source = step.from === null ? "" : ` from game ${step.from}`;
    refill(
      this.explanation,
      html("h3", {}, `Game ${step.game}: ${shortened(oneLine(step.title), 400)}`, soft(source)),
      facts([
        ["Command", step.command && lines([step.command])],
        ["Warning", step.assumed && lines(["This step was assumed, not checked."], "assumed")],
        ["Loses", step.losses.length > 0 ? lines(step.losses) : step.from !== null && !step.assumed && "nothing"],
        ["Uses", statementLinks(step.uses)],
        ["Proves", lines(step.proved.map((line) => line.replace(/^Proved /, "")), "proves")],
        ["Still open", lines(step.open, "open")],
        ["Changes", step.details.map(({ text, cites }) => code(withCitations(text.slice(2), (label) => `#game-${step.game}-${cites}-${label}`)))],
      ]),
    ).scrollTop = 0;
    return this.show(this.view === "before" ? "difference" : this.view);
  }

  async show(view) {
    const { step } = this, request = ++this.request, shown = step.from === null ? "after" : view;
    const names = { difference: "Difference", before: `Game ${step.from}`, after: `Game ${step.game}` };
    const button = (name) =>
      html("button", { id: `view-${name}`, "aria-pressed": String(name === shown), onclick: () => this.show(name) }, names[name]);
    this.view = view;
    const focused = this.views.contains(document.activeElement);
    refill(this.views, (step.from === null ? ["after"] : Object.keys(names)).map(button));
    if (focused) this.views.querySelector("[aria-pressed=true]").focus({ preventScroll: true });
    this.node.setAttribute("aria-busy", "true");
    const games = { difference: [step.from, step.game], before: [step.from], after: [step.game] }[shown];
    const [table, ...sides] = await Promise.all([this.labels ? labelledTable() : null, ...games.map(gameLines)]);
    if (request !== this.request) return;
    this.status.textContent = "";
    if (sides.includes(null)) this.listing.say(FREED);
    else if (shown === "difference") this.showDifference(difference(...sides), table);
    else {
      this.listing.show(gameRows(sides[0]), table);
      this.status.textContent = counted(sides[0].length, "line");
    }
    this.node.removeAttribute("aria-busy");
  }

  showDifference(rows, table) {
    const count = (kind) => rows.filter((row) => row.kind === kind).length;
    const counts = ["removed", "added", "renamed"].filter(count).map((kind) => `${count(kind).toLocaleString("en")} ${kind}`);
    this.listing.show(withGaps(rows), table);
    this.status.textContent = counts.join(", ") || "no line changes";
  }

  async setLabels(on) {
    this.labels = this.labelBox.firstChild.checked = on;
    this.listing.node.setAttribute("aria-busy", "true");
    const table = await labelledTable();
    this.listing.setLabels(this.labels ? table : null);
    this.listing.node.removeAttribute("aria-busy");
  }

  // A number is a label; in a difference, one of the new game. It has one place, so the keys then go to the game.
  async find(text) {
    const label = /^\{?(\d+)\}?$/.exec(text)?.[1];
    if (label === undefined) {
      this.status.textContent = this.listing.search(text);
      return;
    }
    await this.setLabels(true);
    const rows = this.listing.rows.filter((row) => row.line && row.kind !== "removed");
    const row = rows[lineOfLabel(rows.map((one) => one.line), Number(label), await labelledTable())];
    if (row) {
      this.listing.node.focus({ preventScroll: true });
      this.listing.reveal(this.listing.rows.indexOf(row), Number(label));
    }
    this.status.textContent = row ? `label ${label}` : `no label ${label} is printed`;
  }
}
