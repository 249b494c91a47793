// Drawing a score as pages or rows, in which printed bars are marked with data-bar and notes with data-note.

import { grid, song } from "./charts.js";
import { get } from "../link.js";
import { roll } from "./roll.js";

// Verovio's units are tenths of a millimetre, and its staff is 72 high. A scale is pixels for each.
const STAFF_UNITS = 185, SYSTEM_UNITS = 70; // about the height that a staff takes, and that a line adds
const LINES_IN_SIGHT = 2.15;
const SMALLEST_SCALE = 0.33, SCORE_SCALE = 0.52, PART_SCALE = 0.62;
const TEXT_SHARE = 0.9; // of the size that Verovio made room for, since it squeezes a crowded line by as much
const FACES = ["1em Liberation", "italic 1em Liberation"]; // words that are measured before these have come would move
const NARROWEST = 760, NARROWEST_A_STAFF = 110; // units of width: less holds no bar of quick notes

// `kind` is what could be drawn, which is a roll or a grid if the engraver failed.
export async function draw(score, view, width, height) {
  const own = view.own && score.ownStaves > 0, transposed = view.transposed && score.semitones !== 0;
  await Promise.allSettled(FACES.map((face) => document.fonts.load(face)));
  if (score.kind === "song") return { kind: "song", pieces: song(score, transposed) };
  let failed = false;
  if (score.kind === "engraved" && (view.melody || !score.chart)) {
    const units = Math.round(width / (view.zoom * scale(own ? score.ownStaves : score.staves, width, height)));
    const pages = await get("pages.json", { width: units, own, transposed });
    if (pages.length) return { kind: "engraved", pieces: pages.map((text) => engraved(text, score)) };
    failed = true;
  }
  if (score.chart) return { kind: "grid", pieces: grid(score, width / view.zoom, transposed), failed };
  return { kind: "roll", pieces: roll(score, width, height, view.zoom, own, transposed ? score.semitones : 0), failed };
}

// As large as on paper, and a single staff larger, unless the next line would then be out of sight.
function scale(staves, width, height) {
  const fitting = height / LINES_IN_SIGHT / (staves * STAFF_UNITS + SYSTEM_UNITS);
  const largest = Math.min(staves > 1 ? SCORE_SCALE : PART_SCALE, width / (NARROWEST + NARROWEST_A_STAFF * Math.min(staves, 4)));
  return Math.min(Math.max(fitting, SMALLEST_SCALE), largest);
}

function engraved(text, score) {
  const page = document.createElement("div");
  page.className = "page";
  page.append(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
  for (const inner of page.querySelectorAll("[color=black]")) inner.removeAttribute("color");
  for (const words of page.querySelectorAll(":is(.syl, .harm) tspan[font-size]")) {
    words.setAttribute("font-size", `${TEXT_SHARE * parseFloat(words.getAttribute("font-size"))}px`);
  }
  for (const note of page.querySelectorAll("g.note")) note.dataset.note = note.id.slice(1);
  for (const measure of page.querySelectorAll("g.measure")) {
    measure.dataset.bar = measure.id.slice(1);
    if (score.chart) markChords(measure, score.bars.find((bar) => bar.printed === Number(measure.dataset.bar)));
  }
  return page;
}

function markChords(measure, bar) {
  const symbols = measure.querySelectorAll("g.harm");
  if (symbols.length !== bar?.chords?.length) return;
  bar.chords.forEach(([start], n) => {
    Object.assign(symbols[n].dataset, { from: start - bar.start, to: (bar.chords[n + 1]?.[0] ?? bar.end) - bar.start });
  });
}
