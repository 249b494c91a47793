// Keeping what comes next in sight: by scrolling, and before a repeat or a turn of the form by showing its line as well.

const MARGIN = 10; // pixels
const BARS_AHEAD = 2;

export class Turner {
  constructor(scroller, peek) {
    Object.assign(this, { scroller, peek, row: null, peeked: null, top: 0 });
  }

  show(layout, index) {
    const { bars, kind } = layout.score, { scroller } = this, row = layout.box(index).row;
    if (row.top !== this.row?.top) {
      const top = Math.max(0, Math.min(row.top - MARGIN, scroller.scrollHeight - scroller.clientHeight));
      const gently = Math.abs(top - scroller.scrollTop) < scroller.clientHeight && !matchMedia("(prefers-reduced-motion)").matches;
      scroller.scrollTo({ top, behavior: gently ? "smooth" : "instant" });
      Object.assign(this, { row, top });
    }
    const coming = Array.from({ length: BARS_AHEAD }, (_, n) => index + n + 1)
      .map((n) => (kind === "grid" ? n % bars.length : n))
      .filter((n) => n < bars.length);
    const unseen = (box) => box.top < this.top || box.bottom > this.top + scroller.clientHeight;
    this.peekAt(layout, coming.map((n) => layout.box(n)).find(unseen));
  }

  peekAt(layout, box) {
    if (box?.row.top === this.peeked) return;
    this.peeked = box?.row.top;
    const height = box ? box.row.bottom - box.row.top + 2 * MARGIN : 0;
    const above = this.row.top - this.top, below = this.scroller.clientHeight - (this.row.bottom - this.top);
    this.peek.hidden = !box || height > Math.max(above, below);
    if (this.peek.hidden) return;
    const page = layout.within(box.page), copy = box.page.cloneNode(true);
    for (const lit of copy.querySelectorAll(".lit")) lit.classList.remove("lit");
    Object.assign(copy.style, { width: `${page.right - page.left}px`, marginTop: `${page.top - box.row.top + MARGIN}px` });
    Object.assign(this.peek.style, { height: `${height}px`, top: below < height ? 0 : "", bottom: below < height ? "" : 0 });
    this.peek.replaceChildren(copy);
  }
}
