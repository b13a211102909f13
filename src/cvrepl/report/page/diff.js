// The difference between two games, by lines and then by words.

const EXACT_CELLS = 2_000_000;
const WORD = /\{\d+\}|[\p{L}\p{N}_@']+|\s+|[^]/gu;
const words = (text) => text.match(WORD) ?? [];

// Appends to `pairs` a longest common subsequence of the two ranges.
function matchExactly(a, b, [a0, a1, b0, b1], pairs) {
  const width = b1 - b0 + 1, lengths = new Uint16Array((a1 - a0 + 1) * width);
  const cell = (i, j) => (i - a0) * width + j - b0;
  for (let i = a1 - 1; i >= a0; i--) {
    for (let j = b1 - 1, at = cell(i, j); j >= b0; j--, at--) {
      lengths[at] = a[i] === b[j] ? lengths[at + width + 1] + 1 : Math.max(lengths[at + width], lengths[at + 1]);
    }
  }
  for (let i = a0, j = b0; i < a1 && j < b1; ) {
    if (a[i] === b[j]) pairs.push([i++, j++]);
    else if (lengths[cell(i + 1, j)] >= lengths[cell(i, j + 1)]) i++;
    else j++;
  }
}

// The longest run of `pairs` whose second items increase.
function increasing(pairs) {
  const tails = [], previous = [];
  pairs.forEach(([, j], index) => {
    let low = 0, high = tails.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (pairs[tails[middle]][1] < j) low = middle + 1;
      else high = middle;
    }
    previous[index] = tails[low - 1];
    tails[low] = index;
  });
  const run = [];
  for (let index = tails.at(-1); index !== undefined; index = previous[index]) run.push(pairs[index]);
  return run.reverse();
}

// Where to cut two long ranges: at the items that both have equally often, or else at the rarest that they share.
function anchors(a, b, [a0, a1, b0, b1]) {
  const places = new Map();
  for (let i = a0; i < a1; i++) (places.get(a[i]) ?? places.set(a[i], [[], []]).get(a[i]))[0].push(i);
  for (let j = b0; j < b1; j++) places.get(b[j])?.[1].push(j);
  const shared = [...places.values()].filter(([, right]) => right.length > 0);
  const balanced = shared.filter(([left, right]) => left.length === right.length);
  const chosen = balanced.length > 0 ? balanced : shared.sort((x, y) => x[0].length - y[0].length).slice(0, 1);
  const pairs = chosen.flatMap(([left, right]) => left.slice(0, right.length).map((i, k) => [i, right[k]]));
  return increasing(pairs.sort((x, y) => x[0] - y[0]));
}

// The pairs of indices, in order, of a common subsequence: a longest one unless the ranges are huge.
function matched(a, b) {
  const pairs = [], ranges = [[0, a.length, 0, b.length]];
  while (ranges.length > 0) {
    let [a0, a1, b0, b1] = ranges.pop();
    while (a0 < a1 && b0 < b1 && a[a0] === b[b0]) pairs.push([a0++, b0++]);
    while (a0 < a1 && b0 < b1 && a[a1 - 1] === b[b1 - 1]) pairs.push([--a1, --b1]);
    if (a0 === a1 || b0 === b1) continue;
    if ((a1 - a0) * (b1 - b0) <= EXACT_CELLS) {
      matchExactly(a, b, [a0, a1, b0, b1], pairs);
      continue;
    }
    const cuts = anchors(a, b, [a0, a1, b0, b1]);
    for (const [i, j] of cuts) {
      pairs.push([i, j]);
      ranges.push([a0, i, b0, j]);
      [a0, b0] = [i + 1, j + 1];
    }
    if (cuts.length > 0) ranges.push([a0, a1, b0, b1]);
  }
  return pairs.sort((x, y) => x[0] - y[0]);
}

const bare = (line) => line.text.replace(/;$/, "");
const NUMBERED = /_\d+(?![\p{L}\p{N}_'])/gu;

// Lines get the same number if they differ only in the numbers that end their names.
function shapes(...games) {
  const numbers = new Map(), known = new Map();
  const shape = (line) => {
    if (!known.has(line.number)) {
      const text = bare(line).replace(NUMBERED, "");
      known.set(line.number, numbers.get(text) ?? numbers.set(text, numbers.size).get(text));
    }
    return known.get(line.number);
  };
  return games.map((lines) => lines.map(shape));
}

// A test for two lines of the same shape: whether each name that differs has only been given a new number.
// That is so if the old name has gone, the new one is new, and they correspond to each other alone.
function renamingTest(before, after, pairs) {
  const changes = (old, line) => {
    const newWords = words(bare(line));
    return words(bare(old)).map((word, k) => [word, newWords[k]]).filter(([x, y]) => x !== y);
  };
  const names = (lines) => new Set([...new Set(lines.map(bare))].flatMap(words));
  const oldNames = once(() => names(before)), newNames = once(() => names(after));
  const images = new Map(), sources = new Map();
  for (const [i, j] of pairs.filter(([i, j]) => before[i].text !== after[j].text)) {
    for (const [x, y] of changes(before[i], after[j])) {
      images.set(x, images.has(x) && images.get(x) !== y ? null : y);
      sources.set(y, sources.has(y) && sources.get(y) !== x ? null : x);
    }
  }
  const renamed = ([x, y]) => images.get(x) === y && sources.get(y) === x && !newNames().has(x) && !oldNames().has(y);
  return (old, line) => changes(old, line).every(renamed);
}

// Rows of the kinds same, renamed, removed and added. `other` gives the line to compare a row's words with.
function difference(before, after) {
  const pairs = matched(...shapes(before, after)), isRenaming = renamingTest(before, after, pairs);
  const kept = pairs.filter(([i, j]) => bare(before[i]) === bare(after[j]) || isRenaming(before[i], after[j]));
  const rows = [];
  let nextOld = 0, nextNew = 0;
  for (const [i, j] of [...kept, [before.length, after.length]]) {
    const removed = before.slice(nextOld, i), added = after.slice(nextNew, j);
    const partners = once(() => likePairs(removed, added));
    for (const line of removed) rows.push({ kind: "removed", line, other: () => partners().get(line) });
    for (const line of added) rows.push({ kind: "added", line, other: () => partners().get(line) });
    if (j < after.length) {
      const same = bare(before[i]) === bare(after[j]);
      rows.push({ kind: same ? "same" : "renamed", line: after[j], other: () => (same ? undefined : before[i]) });
    }
    [nextOld, nextNew] = [i + 1, j + 1];
  }
  return rows;
}

const LOOK_AHEAD = 12;

// Pairs a removed line with a nearby added line if they share half of their words, and no later line fits better.
function likePairs(removed, added) {
  const vocabulary = (line) => new Set(line.text.match(/[\p{L}\p{N}_@']+/gu));
  const likeness = (x, y) => (2 * [...x].filter((word) => y.has(word)).length) / (x.size + y.size);
  const ours = removed.map(vocabulary), theirs = added.map(vocabulary), partners = new Map();
  let next = 0;
  ours.forEach((own, index) => {
    const scores = theirs.slice(next, next + LOOK_AHEAD).map((other) => likeness(own, other) || 0);
    const score = Math.max(...scores), best = next + scores.indexOf(score);
    const isRival = (later) => likeness(later, theirs[best]) > score;
    if (score < 0.5 || ours.slice(index + 1, index + LOOK_AHEAD).some(isRival)) return;
    partners.set(removed[index], added[best]).set(added[best], removed[index]);
    next = best + 1;
  });
  return partners;
}

const isLabel = (word) => word.length > 2 && word[0] === "{";

// For each of `ours`, whether `theirs` lacks it there. Labels are not compared.
function changedWords(ours, theirs) {
  const places = ours.flatMap((word, index) => (isLabel(word) ? [] : [index]));
  const changed = ours.map((word) => !isLabel(word));
  for (const [i] of matched(places.map((index) => ours[index]), theirs.filter((word) => !isLabel(word)))) {
    changed[places[i]] = false;
  }
  return changed;
}
