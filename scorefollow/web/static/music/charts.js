// Chords without notes: a grid of bars, or a song's words with the chords above them.

import { $, element } from "../dom.js";

const LETTERS = 5; // that fill a bar at the full size
const LONGEST_LABEL = 8; // letters over one bar: a longer one, such as a comment, gets a line of its own
const LETTER = 11; // pixels: if four bars in a row would leave less for each, it has two

// Each printed bar once, as it is first played.
export function printedBars(score) {
  const first = new Map();
  for (const bar of score.bars) if (!first.has(bar.printed)) first.set(bar.printed, bar);
  return [...first.values()].sort((a, b) => a.printed - b.printed);
}

export function barBox(bar, perRow) {
  const box = element("div", "bar", "", { width: `${100 / perRow}%` }), number = element("span", "number", bar.number);
  if (bar.label) number.append(element("b", "", bar.label));
  box.dataset.bar = bar.printed;
  box.append(number);
  return box;
}

export function grid(score, width, reading) {
  const bars = printedBars(score), rows = [], boxes = new Map();
  const letters = (bar) => (bar.chords ?? []).reduce((sum, chord) => sum + reading.chord(chord[1]).length + 1, 0);
  const usual = Math.max(LETTERS, bars.map(letters).sort((a, b) => a - b)[Math.floor(0.8 * bars.length)]); // one size for most
  const perRow = width / 4 < usual * LETTER ? 2 : 4;
  let metre;
  for (const bar of bars) {
    const isLong = bar.label?.length > LONGEST_LABEL;
    if (isLong) rows.push(element("div", "row heading", bar.label));
    if (!rows.length || rows.at(-1).children.length === perRow || bar.label) rows.push(element("div", "row grid"));
    const box = barBox(isLong ? { ...bar, label: "" } : bar, perRow);
    const chords = (bar.chords ?? []).map(([start, name]) => [start, reading.chord(name)]);
    if (!chords.length || chords[0][0] > bar.start + 1e-3) chords.unshift([bar.start, chords.length ? "" : "%", "held"]);
    if (bar.metre !== metre) box.firstChild.append(element("strong", "metre", bar.metre));
    metre = bar.metre;
    box.style.setProperty("--crowding", Math.max(usual, letters(bar)) / LETTERS);
    const cells = box.appendChild(element("div", "cells"));
    chords.forEach(([start, text, held], n) => {
      const end = chords[n + 1]?.[0] ?? bar.end, chord = element("span", `chord ${held ?? ""}`, text, { flex: `${end - start} 1 0%` });
      Object.assign(chord.dataset, { from: start - bar.start, to: end - bar.start });
      cells.append(chord);
    });
    boxes.set(bar.printed, box);
    rows.at(-1).append(box);
    if (score.signs[bar.printed]) addSigns(box, score.signs[bar.printed]);
  }
  markLeaps(score, boxes);
  return rows;
}

function addSigns(box, { opens_repeat: opens, repeat_times: times, ending, double_bar: double, heading, closing, remarks }) {
  const number = box.firstChild, below = element("div", "below");
  for (const [name, isSo] of Object.entries({ opens, closes: times, ending, double })) box.classList.toggle(name, Boolean(isSo));
  if (ending) number.append(element("strong", "", `${ending}.`));
  for (const sign of heading) number.append($(`i-${sign}`).content.cloneNode(true));
  below.append(...remarks.map((remark) => element("span", "remark", remark)));
  below.append(...[...(times > 2 ? [`×${times}`] : []), ...closing].map((words) => element("span", "leap", words)));
  box.append(below);
}

// Where the music leaps and no sign says so, as in a form that the file gives in some other way.
function markLeaps({ bars, signs }, boxes) {
  const leaps = new Map();
  bars.slice(1).forEach((next, n) => {
    const from = bars[n].printed, words = next.printed <= from ? `back to ${next.number}` : `then to ${next.number}`;
    const isSigned = signs[from]?.repeat_times || signs[from]?.closing.length || signs[next.printed]?.ending;
    if (next.printed !== from + 1 && !isSigned) leaps.set(from, (leaps.get(from) ?? new Set()).add(words));
  });
  for (const [printed, words] of leaps) {
    const box = boxes.get(printed), below = box.querySelector(".below") ?? box.appendChild(element("div", "below"));
    below.append(element("span", "leap", [...words].join(", ")));
  }
}

export function song(score, reading) {
  const names = new Map(printedBars(score).map((bar) => [bar.printed, bar.chords ? reading.chord(bar.chords[0][1]) : ""]));
  return score.lines.map(([words, chords, label, opensStanza, times]) => {
    const row = element("div", `row song ${opensStanza ? "stanza" : ""} ${chords.length ? "" : "bare"}`);
    if (label) row.append(element("h3", "", label));
    row.append(...sung([...words], chords, names));
    if (times > 1) row.append(element("span", "times", `×${times}`));
    return row;
  });
}

// A line may wrap between words, and a chord may fall inside one.
function sung(letters, chords, names) {
  const words = [], waiting = [...chords];
  let piece;
  for (let column = 0; column < letters.length || waiting.length; column++) {
    const beginsWord = !column || column >= letters.length || (letters[column - 1] === " " && letters[column] !== " ");
    if (beginsWord) words.push(element("span", "word"));
    const here = [];
    while (waiting.length && (waiting[0][0] <= column || (column >= letters.length && !here.length))) here.push(waiting.shift()[1]);
    for (const printed of here.length ? here : beginsWord ? [null] : []) {
      piece = element("span", "piece");
      piece.append(element("span", "chord", names.get(printed)), element("span", "syllable"));
      if (names.has(printed)) piece.dataset.bar = printed;
      Object.assign(piece.firstChild.dataset, names.has(printed) ? { from: 0, to: Infinity } : {});
      words.at(-1).append(piece);
    }
    piece.lastChild.textContent += letters[column] ?? "";
  }
  return words;
}
