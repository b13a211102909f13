// The bounds against one count, both on scales of powers of two.

const WIDEST = 760, PAGE_MARGINS = 52;
const PLOT = { height: 380, left: 64, right: 24, top: 14, bottom: 48 };
// Queries often have the same bound: the gaps of one curve show the curve under it.
const DASHES = ["none", "9 7", "3 5", "14 4 3 4", "5 11"], COLOURS = 6;

function powerTick(exponent, attributes) {
  return svg("text", attributes, "2", svg("tspan", { dy: -6, "font-size": 11 }, String(exponent).replace("-", "−")));
}

function curveStyle(number) {
  return { stroke: `var(--curve-${number % COLOURS})`, "stroke-dasharray": DASHES[number % DASHES.length] };
}

// The range of the vertical axis. Past a probability of 1 nothing is guaranteed, so it stops just above.
function verticalRange(plot) {
  const values = plot.curves.flatMap((curve) => [curve.given, ...curve.points]).flatMap(({ log }) => log ?? []);
  const least = Math.min(...values), most = Math.min(Math.max(...values), Math.max(0, least) + 1);
  const step = 2 ** Math.max(0, Math.ceil(Math.log2((most - least) / 8 || 1)));
  return [step * (Math.ceil(least / step) - 1), step * (Math.floor(most / step) + 1), step];
}

function plotPicture(plot) {
  const [low, high, step] = verticalRange(plot), last = plot.exponents.at(-1);
  const whole = Math.min(WIDEST, document.documentElement.clientWidth - PAGE_MARGINS); // so that its text is not scaled down
  const width = whole - PLOT.left - PLOT.right, height = PLOT.height - PLOT.top - PLOT.bottom;
  const x = (exponent) => (exponent / last) * width, y = (exponent) => ((high - exponent) / (high - low)) * height;
  const levels = Array.from({ length: (high - low) / step + 1 }, (_, k) => low + k * step);
  const columns = plot.exponents.filter((_, k) => k % (whole < 500 ? 8 : 4) === 0);
  const line = (x1, y1, x2, y2, kind = "grid") => svg("line", { class: kind, x1, y1, x2, y2 });
  const path = (curve) => curve.points.flatMap(({ log }, k) => (log === null ? [] : `${x(plot.exponents[k])},${y(log)}`));
  const cursor = svg("g"), legend = html("div", { id: "readings" });

  // `k` is the index of an exponent, or null for the value that was given.
  const read = (k) => {
    const { log: at, text } = k === null ? plot.given : { log: plot.exponents[k], text: `2^${plot.exponents[k]}` };
    const valueOf = (curve) => (k === null ? curve.given : curve.points[k]);
    const dot = (curve, number) =>
      valueOf(curve).log !== null && svg("circle", { cx: x(at), cy: y(valueOf(curve).log), r: 4, css: { fill: curveStyle(number).stroke } });
    const reading = (curve, number) =>
      html(
        "tr",
        {},
        html("td", { class: "tight" }, svg("svg", { width: 26, height: 10 }, svg("path", { class: "curve", d: "M0 5H26", css: curveStyle(number) }))),
        html("td", { class: "tight total" }, valueOf(curve).text),
        html("td", {}, code(shortened(proof.queries[curve.query].query, 140))),
      );
    refill(cursor, at !== null && [line(x(at), 0, x(at), height, "cursor"), plot.curves.map(dot)]);
    refill(legend, html("p", {}, `At ${plot.count} = ${text}`, k === null && soft(", as given")), html("table", {}, plot.curves.map(reading)));
  };
  const onpointermove = (event) => {
    const frame = picture.getBoundingClientRect(), intervals = plot.exponents.length - 1;
    const part = (((event.clientX - frame.left) / frame.width) * whole - PLOT.left) / width;
    read(Math.min(intervals, Math.max(0, Math.round(part * intervals))));
  };
  const onpointerleave = ({ pointerType }) => pointerType !== "touch" && read(null); // a finger leaves as soon as it lifts
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${whole} ${PLOT.height}`, role: "img", "aria-label": `The bounds against ${plot.count}`, onpointermove, onpointerdown: onpointermove, onpointerleave },
    svg(
      "svg",
      { x: PLOT.left, y: PLOT.top, width, height },
      high > 0 && [svg("rect", { class: "void", width, height: y(Math.max(0, low)) }), svg("text", { x: 8, y: 18 }, "no guarantee")],
      levels.map((level) => line(0, y(level), width, y(level))),
      columns.map((column) => line(x(column), 0, x(column), height)),
      plot.curves.map((curve, number) => svg("polyline", { class: "curve", points: path(curve).join(" "), css: curveStyle(number) })),
      cursor,
    ),
    levels.map((level) => powerTick(level, { x: PLOT.left - 8, y: PLOT.top + y(level) + 5, "text-anchor": "end" })),
    columns.map((column) => powerTick(column, { x: PLOT.left + x(column), y: PLOT.top + height + 22, "text-anchor": "middle" })),
    svg("text", { x: PLOT.left + width / 2, y: PLOT.height - 4, "text-anchor": "middle" }, plot.count),
  );
  read(null);
  return [picture, legend];
}

function plotSection() {
  const given = html("p", { class: "soft" }, "Given: ", code(proof.values.join(", ")));
  if (proof.plots.length === 0) {
    const why = "There is nothing to plot: no proved bound has all its values and depends on a count.";
    return html("div", { class: "card item" }, html("p", {}, why), given);
  }
  const frame = html("div", { class: "plot" }, plotPicture(proof.plots[0]));
  const onchange = (event) => refill(frame, plotPicture(proof.plots[event.target.selectedIndex]));
  const choice = html("select", { id: "count", onchange }, proof.plots.map((plot) => html("option", {}, plot.count)));
  let drawnFor = innerWidth;
  addEventListener("resize", () => {
    if (drawnFor !== innerWidth) onchange({ target: choice });
    drawnFor = innerWidth;
  });
  const caveat = "The other values stay as given. So does an advantage that is given as a number, although a real one grows.";
  return html("div", { class: "card item" }, html("p", { class: "bar" }, html("label", {}, "Against ", choice), soft(caveat)), frame, given);
}
