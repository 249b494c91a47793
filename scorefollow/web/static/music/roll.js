// A MIDI score as a piano roll, with the names of its pitches.

import { barBox, printedBars } from "./charts.js";
import { element } from "../dom.js";

const FIFTHS = "G♭ D♭ A♭ E♭ B♭ F C G D A E B F♯ C♯ G♯ D♯ A♯".split(" "), CLASSES = FIFTHS.map((_, n) => (7 * n + 6) % 12);
const THINNEST = 3, THICKEST = 13; // pixels for a semitone
const LEGIBLE = 9; // from which each note bears its name, and each white key its label
const LINE = 1.2; // notes for each onset, below which there is room for names above the notes
const LINES_IN_SIGHT = 2.4;

// The twelve names in a row of fifths among which the notes lie most to the middle, so that A minor has G♯ and not A♭.
function spelling(pitches) {
  const spread = (first) => pitches.reduce((sum, pitch) => sum + Math.abs(CLASSES.indexOf(pitch % 12, first) - first - 5), 0);
  const first = [0, 1, 2, 3, 4, 5].reduce((best, other) => (spread(other) < spread(best) ? other : best));
  return Array.from({ length: 12 }, (_, pitch) => FIFTHS[CLASSES.indexOf(pitch, first)]);
}

export function roll(score, width, height, zoom, own, semitones) {
  const notes = score.notes.filter((note) => !(own && note[4])), pitches = notes.map((note) => Math.max(note[2] + semitones, 0));
  const low = Math.max(pitches.reduce((a, b) => Math.min(a, b)) - 1, 0), high = pitches.reduce((a, b) => Math.max(a, b)) + 3;
  const step = zoom * Math.max(THINNEST, Math.min(THICKEST, (height / LINES_IN_SIGHT - 30) / (high - low)));
  const onsets = new Set(notes.map((note) => note[0])).size, names = spelling(pitches), isLine = notes.length < LINE * onsets;
  const perRow = Math.max(1, Math.round(width / zoom / Math.min(480, 120 + (20 * onsets) / score.bars.length)));
  const lane = (pitch) => ({ bottom: `${(pitch - low) * step}px`, height: `${step}px`, lineHeight: `${step}px` });
  const rows = [];
  let next = 0, sounding = [], resting = null;
  for (const bar of printedBars(score)) {
    while (next < notes.length && notes[next][0] < bar.end - 1e-6) sounding.push(notes[next++]);
    sounding = sounding.filter((note) => note[1] > bar.start + 1e-6);
    if (own && resting && !sounding.length && !bar.label) {
      resting.textContent = `${++resting.dataset.bars} bars`;
      continue;
    }
    if (!rows.length || rows.at(-1).querySelectorAll(".bar").length === perRow) rows.push(ruled(low, high, step, lane, names));
    const box = barBox(bar, perRow);
    const percent = (quarter) => (100 * (Math.min(Math.max(quarter, bar.start), bar.end) - bar.start)) / (bar.end - bar.start);
    for (const [start, end, written, printed, accompanying] of sounding) {
      const pitch = Math.max(written + semitones, 0), named = (step >= LEGIBLE || isLine) && start > bar.start - 1e-6 && !accompanying;
      const key = element("i", `key ${accompanying ? "accompanying" : ""} ${isLine ? "named-above" : ""}`, "", {
        left: `${percent(start)}%`, width: `${percent(end) - percent(start)}%`, ...lane(pitch),
      });
      if (named) key.append(element("b", "", names[pitch % 12]));
      key.dataset.note = printed;
      box.append(key);
    }
    resting = sounding.length ? null : box.appendChild(element("span", "rest"));
    if (resting) resting.dataset.bars = 1;
    rows.at(-1).firstChild.append(box);
  }
  return rows;
}

// An empty row, with the black keys shaded and the pitches named in its margin.
function ruled(low, high, step, lane, names) {
  const row = element("div", "row roll"), lanes = element("div", "lanes", "", { height: `${(high - low) * step}px` });
  lanes.style.setProperty("--step", `${step}px`);
  for (let pitch = low; pitch < high; pitch++) {
    const name = names[pitch % 12], isBlack = name.length > 1, labelled = name === "C" || (step >= LEGIBLE ? !isBlack : name === "G");
    if (isBlack || name === "C") lanes.append(element("i", isBlack ? "black" : "octave", "", lane(pitch)));
    if (labelled) lanes.append(element("span", `pitch ${name}`, `${name}${Math.floor(pitch / 12) - 1}`, lane(pitch)));
  }
  row.append(lanes);
  return row;
}
