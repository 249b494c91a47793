// A take on the score: each bar's tempo, where the player stopped or went back, and the sound from any bar.

import { desk } from "../music/desk.js";
import { $, element, openPanel, write } from "../dom.js";
import { lastAtOrBefore } from "../music/layout.js";
import { get, send } from "../link.js";

const STEADY = 0.04, FAR = 0.25; // from the take's usual tempo: no tint below the first, and the deepest at the second
const LEAD_SECONDS = 0.15; // so that the bar's first note is heard whole
const TEMPOS_SHOWN = 3;

const often = ({ length }) => ["once", "twice"][length - 1] ?? `${length} times`;

class Review {
  #take = null;
  #tapped = null;

  constructor() {
    desk.addEventListener("drawn", () => this.#paint());
    $("leave-review").onclick = () => this.close();
  }

  get isOpen() {
    return this.#take !== null;
  }

  // The follower stops, since it would follow the loudspeaker.
  async open(name) {
    const found = await get("review.json", { name }), wasOpen = this.isOpen;
    this.#take = { bars: [], stops: [], returns: [], path: [], ...found };
    this.#tapped = null;
    send("stop");
    openPanel();
    $("take").src = `take.wav?${new URLSearchParams({ name })}`;
    this.#paint();
    if (!wasOpen) this.#follow();
  }

  close() {
    if (!this.isOpen) return;
    this.#take = null;
    $("take").removeAttribute("src");
    $("take").load();
    this.#paint();
    send("reset");
  }

  toggle() {
    if ($("take").paused) $("take").play();
    else $("take").pause();
  }

  // Tapping a bar again goes to the next time that it was played.
  playFrom(passes) {
    const { path } = this.#take, inside = (n) => n >= 0 && passes.includes(desk.layout.barAt(path[n][1]));
    const arrives = (n) => inside(n) && (!inside(n - 1) || path[n][1] < path[n - 1][1] - 1);
    const times = path.filter((_, n) => arrives(n)).map(([time]) => time);
    if (!times.length) return;
    this.#tapped = times[(times.indexOf(this.#tapped) + 1) % times.length];
    $("take").currentTime = Math.max(this.#tapped - LEAD_SECONDS, 0);
    $("take").play();
  }

  #follow() {
    if (!this.isOpen) return;
    const { path } = this.#take, { currentTime, paused } = $("take");
    if (path.length) desk.show(path[lastAtOrBefore(path, currentTime, ([time]) => time)][1], !paused);
    requestAnimationFrame(() => this.#follow());
  }

  #paint() {
    if (!this.isOpen && $("review").hidden) return;
    $("review").hidden = !this.isOpen;
    for (const target of $("targets").children) {
      target.replaceChildren();
      target.style.removeProperty("--tint");
    }
    if (!this.isOpen || !desk.layout?.complete) return;
    const { bars, stops, returns, path } = this.#take, { layout } = desk;
    const targetOf = (quarter) => layout.box(layout.barAt(quarter)).target;
    const usual = bars.map((bar) => bar.tempo).sort((a, b) => a - b)[bars.length >> 1], tempos = new Map();
    for (const { quarter, tempo } of bars) tempos.set(targetOf(quarter), [...(tempos.get(targetOf(quarter)) ?? []), tempo]);
    for (const [target, taken] of tempos) {
      const away = Math.log(taken.at(-1) / usual), depth = Math.abs(away) < STEADY ? 0 : Math.min(Math.abs(away) / FAR, 1);
      target.style.setProperty("--tint", `color-mix(in srgb, var(${away < 0 ? "--slow" : "--fast"}) ${30 * depth}%, transparent)`);
      target.append(element("span", "taken", taken.slice(-TEMPOS_SHOWN).map(Math.round).join(" · ")));
    }
    const flag = (quarter, words) => targetOf(quarter).append(element("span", "trouble", words));
    for (const { quarter, seconds } of stops) flag(quarter, `stopped ${Math.round(seconds)} s`);
    for (const { quarter, to } of returns) flag(quarter, `back to ${desk.nameOf(layout.barAt(to))}`);
    const pace = usual ? `Tempo about ${Math.round(usual)}: blue is slower, orange faster.` : "";
    const faults = [stops.length && `Stopped ${often(stops)}.`, returns.length && `Went back ${often(returns)}.`].filter(Boolean);
    write("findings", path.length ? `${pace} ${faults.join(" ") || "No stops."} Tap a bar to hear it.` : "No bars were followed in this take.");
  }
}

export const review = new Review();
