// Choosing a loop by touch: the button, then its first bar and its last.

import { desk } from "./music/desk.js";
import { $, write } from "./dom.js";
import { send } from "./link.js";

let choosing = false, first = null, span = null, painted = "";

export function loopPrompt() {
  return !choosing ? "" : first === null ? "Tap the first bar of the loop." : "Now tap its last bar.";
}

export function cancelLoopChoice() {
  [choosing, first] = [false, null];
}

// Whether the tap was meant for the loop.
export function tapLoop(passes) {
  if (!choosing) return false;
  if (first === null) {
    first = desk.nearest(passes);
    return true;
  }
  const { bars } = desk.score, isLater = bars[passes[0]].printed >= bars[first].printed;
  const other = (isLater ? passes.find((n) => n >= first) : passes.findLast((n) => n <= first)) ?? desk.nearest(passes, first);
  send("bars", Math.min(first, other), desk.layout.extent(Math.max(first, other))[1]);
  cancelLoopChoice();
  return true;
}

export function showLoop(now) {
  const { layout, score } = desk, wanted = [choosing, first, (span = now.loop)].join();
  if (!layout || wanted === painted) return;
  painted = wanted;
  const [from, to] = span ? [layout.barAt(span[0]), layout.barAt(span[1] - 1e-3)] : [first ?? 0, first ?? -1];
  desk.mark("looped", Array.from({ length: to - from + 1 }, (_, n) => from + n));
  write("loop-name", span ? [...new Set([from, to].map((n) => score.bars[n].number))].join("–") : "Loop");
  $("loop").setAttribute("aria-pressed", choosing || Boolean(span));
}

desk.addEventListener("drawn", () => (painted = ""));
$("loop").onclick = () => {
  if (span) send("loop");
  [choosing, first] = [!span && !choosing, null];
};
