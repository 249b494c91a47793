// Where things were drawn: the box of each printed bar, and the place of a position within it.

export function lastAtOrBefore(items, value, key) {
  let low = 0, high = items.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value + 1e-6) low = middle;
    else high = middle;
  }
  return low;
}

export class Layout {
  constructor(score, sheet) {
    this.score = score;
    this.sheet = sheet;
    this.notes = new Map();
    for (const note of sheet.querySelectorAll("[data-note]")) {
      const printed = Number(note.dataset.note);
      this.notes.set(printed, [...(this.notes.get(printed) ?? []), note]);
    }
    this.longest = score.notes.reduce((most, note) => Math.max(most, note[1] - note[0]), 0);
    this.boxes = new Map([...sheet.querySelectorAll("[data-bar]")].map((bar) => [Number(bar.dataset.bar), this.measure(bar)]));
    this.knots = new Map();
    this.shownBy = score.bars.map(({ printed }) => {
      while (printed > 0 && !this.boxes.has(printed)) printed--;
      return this.boxes.get(printed) ?? this.boxes.values().next().value;
    });
  }

  within(element) {
    const box = element.getBoundingClientRect(), origin = this.sheet.getBoundingClientRect();
    return { left: box.left - origin.left, right: box.right - origin.left, top: box.top - origin.top, bottom: box.bottom - origin.top };
  }

  // An engraved bar is as large as its staff lines, whatever slurs and words reach out of it.
  measure(element) {
    const lines = [...element.querySelectorAll(":scope > g.staff > path")].map((line) => this.within(line));
    const box = lines.length ? { ...lines[0], top: lines[0].top - 14, bottom: lines.at(-1).bottom + 14 } : this.within(element);
    const row = this.within(element.closest(".system, .row"));
    if (lines.length) Object.assign(row, { top: Math.max(row.top, box.top - 45) - 10, bottom: Math.min(row.bottom, box.bottom + 45) });
    return { ...box, element, row, page: element.closest(".page, .row") };
  }

  barAt(quarter) {
    return lastAtOrBefore(this.score.bars, quarter, (bar) => bar.start);
  }

  // The bars of a collapsed rest share one box.
  box(index) {
    return this.shownBy[index];
  }

  // The first and last of the bars, as played, that share the box of this one.
  extent(index) {
    const { bars } = this.score, joined = (n) => this.box(n) === this.box(n + 1) && bars[n + 1].printed > bars[n].printed;
    let first = index, last = index;
    while (first > 0 && joined(first - 1)) first--;
    while (joined(last)) last++;
    return [first, last];
  }

  // The notes that begin before `to` and end after `from`.
  between(from, to) {
    const notes = this.score.notes, found = [];
    for (let n = lastAtOrBefore(notes, to, (note) => note[0]); n >= 0 && notes[n]?.[0] >= from - this.longest; n--) {
      if (notes[n][0] <= to + 1e-6 && notes[n][1] > from + 1e-6) found.unshift(notes[n]);
    }
    return found;
  }

  x(index, quarter) {
    if (!this.knots.has(index)) this.knots.set(index, this.findKnots(index));
    const knots = this.knots.get(index), n = Math.min(lastAtOrBefore(knots, quarter, (knot) => knot[0]), knots.length - 2);
    const [[start, left], [end, right]] = knots.slice(n, n + 2);
    return left + (right - left) * Math.min(Math.max((quarter - start) / (end - start), 0), 1);
  }

  findKnots(index) {
    const bar = this.score.bars[index], box = this.box(index), knots = [], [first, last] = this.extent(index);
    if (last > first) {
      const { left, right } = this.within(box.element.querySelector(".multiRest") ?? box.element);
      return [[this.score.bars[first].start, left], [this.score.bars[last].end, right]];
    }
    for (const [start, , , printed] of this.between(bar.start, bar.end - 1e-3)) {
      const head = this.notes.get(printed)?.[0].querySelector(".notehead");
      if (!head || start < bar.start - 1e-6 || !box.element.contains(head)) continue;
      const { left, right } = this.within(head), x = (left + right) / 2;
      if (!knots.length || (start > knots.at(-1)[0] && x > knots.at(-1)[1])) knots.push([start, x]);
    }
    if (!knots.length || knots[0][0] > bar.start + 1e-6) knots.unshift([bar.start, box.left]);
    return [...knots, [bar.end, box.right]];
  }

  sounding(index, quarter) {
    const offset = quarter - this.score.bars[index].start;
    const chords = [...this.box(index).element.querySelectorAll("[data-from]")];
    return [
      ...this.between(quarter, quarter).flatMap((note) => this.notes.get(note[3]) ?? []),
      ...chords.filter(({ dataset }) => Number(dataset.from) <= offset + 1e-6 && offset < Number(dataset.to)),
    ];
  }
}
