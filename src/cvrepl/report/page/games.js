// Unpacks what games.py stores, and only when a game is looked at.

function once(make) {
  let value;
  return () => (value ??= make());
}

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const stored = once(() => JSON.parse(document.getElementById("games-data").textContent));
const plainTable = once(() => unpacked(stored().plain));
const labelledTable = once(() => unpacked(stored().labelled));

// The lines of a game, or null if it was freed before the page was written.
async function gameLines(game) {
  const packed = stored().games[game];
  if (!packed) return null;
  const [texts, [numbers, indents, bases, startsProcess]] = await Promise.all([plainTable(), unpacked(packed)]);
  let number = 0, indent = 0, base = 0;
  return numbers.map((_, row) => {
    number += numbers[row];
    indent += indents[row];
    base += bases[row];
    return { number, indent, base, text: texts[number], startsProcess: startsProcess[row] === 1 };
  });
}

function labelledText(line, table) {
  return table[line.number].replace(/\{(-?\d+)\}/g, (_, offset) => `{${line.base + Number(offset)}}`);
}

// The index of the line that has the label, or -1.
function lineOfLabel(lines, label, table) {
  const has = (line) => (line.startsProcess && line.base === label) || table[line.number].includes(`{${label - line.base}}`);
  return lines.findIndex(has);
}

const isOracle = (line) => line.text.endsWith(":=") || line.text.startsWith("in(");

// For each line, the index after the block that it heads: what is indented under it, or all the rest of an oracle.
function blockEnds(lines) {
  const ends = lines.map((_, index) => index + 1), open = [];
  for (let index = 0; index <= lines.length; index++) {
    const indent = lines[index]?.indent ?? -1;
    while (open.length > 0) {
      const head = lines[open.at(-1)];
      if (indent > head.indent || (indent === head.indent && isOracle(head))) break;
      ends[open.pop()] = index;
    }
    open.push(index);
  }
  return ends;
}
