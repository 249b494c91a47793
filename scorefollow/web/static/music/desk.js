// The music on the desk: drawing it, a button over each bar, and the cursor.

import { showWork, tell } from "../alerts.js";
import { $, element, write } from "../dom.js";
import { Layout } from "./layout.js";
import { view } from "../screen.js";
import { draw } from "./sheets.js";
import { Turner } from "./turner.js";

const RESIZE_MS = 200;
const SIDES = 24; // pixels: the sheet's padding
const GLIDE = 100; // pixels: the cursor leaps over more

// It sends "drawn" when there is a new layout, and "tap" with the times, as played, of the bar that was tapped.
class Desk extends EventTarget {
  score = null;
  layout = null;
  current = 0;
  #shown = "";
  #lit = [];
  #cursor = {};
  #drawing = 0;

  constructor() {
    super();
    let width = 0, timer;
    new ResizeObserver(() => {
      this.#shown = "";
      if (width === $("scroller").clientWidth) return;
      clearTimeout(timer);
      if (width) timer = setTimeout(() => this.redraw(), RESIZE_MS);
      width = $("scroller").clientWidth;
    }).observe($("scroller"));
  }

  // Another microphone or tempo makes a new run of the same music, which is not drawn again.
  open(score) {
    if (JSON.stringify(score) === JSON.stringify(this.score)) return;
    Object.assign(this, { score, layout: null, current: 0 });
    $("cursor").hidden = $("peek").hidden = true;
    for (const id of ["pages", "targets"]) $(id).replaceChildren();
    this.redraw();
  }

  async redraw() {
    const mine = ++this.#drawing, { score } = this, { clientWidth, clientHeight } = $("scroller");
    if (!score) return;
    showWork("desk", "Engraving");
    const drawn = await draw(score, view, clientWidth - SIDES, clientHeight).catch((error) => ({ error }));
    if (mine !== this.#drawing) return;
    showWork("desk");
    if (drawn.error) return tell(`The score could not be drawn. Load the page again. ${drawn.error.message}`);
    if (drawn.failed) tell("This file could not be engraved, so it is shown more plainly. Try exporting it again.");
    document.body.dataset.kind = drawn.kind;
    document.body.style.setProperty("--zoom", view.zoom);
    $("sheet").style.width = `${clientWidth}px`; // so that it stays in place while a turned tablet is engraved anew
    $("targets").replaceChildren();
    $("pages").replaceChildren(...drawn.pieces);
    this.layout = new Layout(score, $("sheet"));
    this.turner = new Turner(this.layout, $("scroller"), $("peek"));
    this.#shown = "";
    this.#addTargets();
    this.dispatchEvent(new Event("drawn"));
  }

  show(quarter, playing) {
    const { layout } = this, cursor = $("cursor");
    if (!layout) return;
    const index = (this.current = layout.barAt(quarter)), box = layout.box(index), x = layout.x(index, quarter);
    if (this.#shown !== `${index} ${playing}`) {
      this.#shown = `${index} ${playing}`;
      write("bar", this.score.bars[index].number);
      this.mark("current", [index]);
      this.turner.show(index, playing);
    }
    cursor.classList.toggle("gliding", this.#cursor.top === box.top && Math.abs(x - this.#cursor.x) < GLIDE);
    Object.assign(cursor.style, { transform: `translate(${x}px, ${box.top}px)`, height: `${box.bottom - box.top}px` });
    cursor.hidden = false;
    this.#cursor = { x, top: box.top };
    const sounding = playing ? layout.sounding(index, quarter) : [];
    for (const lit of this.#lit) if (!sounding.includes(lit)) lit.classList.remove("lit");
    for (const lit of sounding) lit.classList.add("lit");
    this.#lit = sounding;
  }

  // Give a class to the buttons of those bars, and of no others.
  mark(name, indices) {
    for (const target of $("targets").querySelectorAll(`.${name}`)) target.classList.remove(name);
    for (const index of this.layout ? indices : []) this.layout.box(index).target.classList.add(name);
  }

  // Of the times that a bar is played, the one nearest to `index`.
  nearest(passes, index = this.current) {
    return passes.reduce((a, b) => (Math.abs(b - index) < Math.abs(a - index) ? b : a));
  }

  moveFocus(steps) {
    const buttons = [...$("targets").querySelectorAll(":enabled")], at = buttons.indexOf(document.activeElement);
    const next = buttons[Math.min(Math.max(at + steps, 0), buttons.length - 1)];
    for (const button of buttons) button.tabIndex = button === next ? 0 : -1;
    next.focus();
  }

  #addTargets() {
    const { bars } = this.score, passes = new Map();
    bars.forEach(({ printed }, index) => passes.set(printed, [...(passes.get(printed) ?? []), index]));
    const buttons = [...this.layout.boxes].map(([printed, box], n) => {
      const indices = passes.get(printed) ?? [];
      box.target = element("button", "", "", {
        left: `${box.left}px`, top: `${box.top}px`, width: `${box.right - box.left}px`, height: `${box.bottom - box.top}px`,
      });
      box.target.setAttribute("aria-label", `Bar ${bars[indices[0]]?.number ?? "that is not played"}`);
      const onclick = () => this.dispatchEvent(new CustomEvent("tap", { detail: indices }));
      return Object.assign(box.target, { tabIndex: n ? -1 : 0, disabled: !indices.length, onclick });
    });
    $("targets").replaceChildren(...buttons);
  }
}

export const desk = new Desk();
