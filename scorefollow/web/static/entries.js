// Where the player rests, so that the page can go with the accompaniment there, and count them in.

import { counted } from "./dom.js";
import { lastAtOrBefore } from "./music/layout.js";

const LONG_REST_BEATS = 3; // a shorter rest needs no counting
const COUNTED_BEATS = 4;
const DUE = 0.05; // quarters

export class Entries {
  constructor({ bars, notes, chart }) {
    this.bars = bars;
    this.rests = [];
    let end = bars[0].start;
    for (const [start, noteEnd] of chart ? [] : notes.filter((note) => !note[4])) {
      const isLong = start - end >= LONG_REST_BEATS * bars[this.barAt(start)].beat, isFirst = end === bars[0].start;
      if (isLong || (isFirst && start > end)) this.rests.push([end, start]);
      end = Math.max(end, noteEnd);
    }
    if (!chart) this.rests.push([end, Infinity]);
  }

  barAt(quarter) {
    return lastAtOrBefore(this.bars, quarter, (bar) => bar.start);
  }

  // Where the rest that holds this place ends: Infinity in a postlude, and undefined while the player plays.
  entryAfter(quarter) {
    return this.rests.find(([from, to]) => from <= quarter && quarter <= to + 1e-3)?.[1];
  }

  isDue(quarter) {
    return this.entryAfter(quarter) - quarter < DUE;
  }

  // Words, and a number to go with them.
  cue(quarter) {
    const entry = this.entryAfter(quarter);
    if (!Number.isFinite(entry)) return null;
    const { start, beat } = this.bars[this.barAt(entry)], onBeat = start + Math.ceil((entry - start) / beat - 1e-3) * beat;
    const beats = Math.ceil((onBeat - quarter) / beat - 1e-3), bars = this.barAt(onBeat - 1e-3) - this.barAt(quarter) + 1;
    if (this.isDue(quarter)) return ["Your entry", "now"];
    return beats <= COUNTED_BEATS ? ["Your entry in", beats] : [`Your entry in ${counted(bars, "bar")}`, ""];
  }
}
