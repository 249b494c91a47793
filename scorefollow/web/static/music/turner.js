// Keeping what comes next in sight: by scrolling, and before a repeat or a turn of the form by showing its line as well.

const MARGIN = 10; // pixels
const BARS_AHEAD = 2;
const SMALLEST_PEEK = 0.5; // of its size: a line that must shrink further is not shown

export class Turner {
  constructor(layout, scroller, peek) {
    Object.assign(this, { layout, scroller, peek, row: null, peeked: null, top: 0 });
    peek.hidden = true;
  }

  show(index, playing) {
    const { layout, scroller } = this, { bars, chart } = layout.score, row = layout.box(index).row;
    if (row.top !== this.row?.top) {
      const top = Math.max(0, Math.min(row.top - MARGIN, scroller.scrollHeight - scroller.clientHeight));
      const near = this.row && Math.abs(top - scroller.scrollTop) < scroller.clientHeight;
      scroller.scrollTo({ top, behavior: near && !matchMedia("(prefers-reduced-motion)").matches ? "smooth" : "instant" });
      Object.assign(this, { row, top });
    }
    const coming = Array.from({ length: playing ? BARS_AHEAD : 0 }, (_, n) => index + n + 1)
      .map((n) => (chart && !layout.score.lines.length ? n % bars.length : n))
      .filter((n) => n < bars.length)
      .map((n) => layout.box(n));
    const unseen = coming.findIndex((box) => !this.inSight(box, this.top));
    this.peekAt(coming[unseen], [row, ...coming.filter((box) => this.inSight(box, this.top)).map((box) => box.row)]);
  }

  inSight(box, top) {
    return box.top >= top && box.bottom <= top + this.scroller.clientHeight;
  }

  // Above or below the rows that are still `needed`, and never over them.
  peekAt(box, needed) {
    const above = Math.min(...needed.map((row) => row.top)) - this.top;
    const below = this.top + this.scroller.clientHeight - Math.max(...needed.map((row) => row.bottom));
    const full = box ? box.row.bottom - box.row.top + MARGIN : 1, scale = Math.min(Math.max(above, below) / full, 1);
    const wanted = box && scale >= SMALLEST_PEEK ? [box.row.top, scale, below < above].join() : null;
    if (wanted === this.peeked) return;
    this.peeked = wanted;
    this.peek.hidden = !wanted;
    if (!wanted) return;
    const page = this.layout.within(box.page), copy = box.page.cloneNode(true);
    for (const lit of copy.querySelectorAll(".lit")) lit.classList.remove("lit");
    Object.assign(copy.style, {
      width: `${page.right - page.left}px`,
      transform: `translateX(${page.left}px) scale(${scale}) translateY(${page.top - box.row.top}px)`,
    });
    Object.assign(this.peek.style, { height: `${full * scale}px`, top: below < above ? 0 : "", bottom: below < above ? "" : 0 });
    this.peek.replaceChildren(copy);
  }

  // The bar, as played, to which a turn by hand leads: the first of the next line, or with `page` the first out of sight.
  forward(index, page) {
    const { layout } = this, count = layout.score.bars.length, row = layout.box(index).row.top;
    let line = null;
    for (let n = index + 1; n < count; n++) {
      if (layout.box(n).row.top !== row) line ??= n;
      if (line !== null && (!page || !this.inSight(layout.box(n), this.top))) return n;
    }
    return line;
  }

  // And back: the first of the line before, or of as many lines as the screen holds.
  backward(index, page) {
    const { layout } = this, top = (n) => layout.box(n).row.top;
    const lineOf = (n) => (n > 0 && top(n - 1) === top(n) && layout.box(n - 1).left <= layout.box(n).left ? lineOf(n - 1) : n);
    const own = lineOf(index), room = page ? this.scroller.clientHeight : 0;
    let first = lineOf(Math.max(own - 1, 0));
    const fits = (n) => top(n) < top(first) && top(own) - top(n) < room;
    while (first > 0 && fits(first - 1)) first = lineOf(first - 1);
    return first;
  }
}
