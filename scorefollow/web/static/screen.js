// How this device shows the music, which its browser remembers: size, theme and edition. Also full screen and sleep.

import { $, showField, write } from "./dom.js";

const STORE = "scorefollow.view", VERSION = 1;
const ZOOMS = [0.6, 0.7, 0.85, 1, 1.2, 1.4, 1.7, 2];
const SLEEPY = "This browser will not keep the screen awake. Turn off the device's auto-lock.";

export const view = { zoom: 1, theme: "system", own: true, melody: true, transposed: true };
export let sleepWarning = "";
let onChange;

// A browser may forbid storage, and then nothing is remembered.
function recall() {
  try {
    const stored = JSON.parse(localStorage.getItem(STORE));
    for (const name in view) if (stored.version === VERSION && typeof stored[name] === typeof view[name]) view[name] = stored[name];
  } catch {}
  if (!ZOOMS.includes(view.zoom)) view.zoom = 1;
}

function change(name, value) {
  view[name] = value;
  try {
    localStorage.setItem(STORE, JSON.stringify({ version: VERSION, ...view }));
  } catch {}
  apply();
  if (name !== "theme") onChange();
}

function apply() {
  const dark = view.theme === "system" ? matchMedia("(prefers-color-scheme: dark)").matches : view.theme === "dark";
  document.documentElement.classList.toggle("dark", dark);
  write("zoom", `${Math.round(100 * view.zoom)} %`);
  for (const name of ["theme", "own", "melody", "transposed"]) $(name).value = view[name];
}

export function zoom(steps) {
  change("zoom", ZOOMS[ZOOMS.indexOf(view.zoom) + steps] ?? view.zoom);
}

export function toggleFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen?.().catch(() => {});
}

export function offerViewsOf(score) {
  showField($("own"), score.ownStaves);
  showField($("melody"), score.chart && score.kind === "engraved");
  showField($("transposed"), score.semitones);
}

// The lock ends whenever the page is hidden. Over plain HTTP, only a browser on the server's own machine has one.
let lock;
async function stayAwake() {
  if (document.hidden || lock?.released === false) return;
  lock = await navigator.wakeLock?.request("screen").catch(() => null);
  sleepWarning = lock ? "" : SLEEPY;
  write("awake", sleepWarning || "The screen is kept awake.");
}

export function bindScreen(redraw) {
  onChange = redraw;
  recall();
  apply();
  matchMedia("(prefers-color-scheme: dark)").onchange = apply;
  $("theme").onchange = () => change("theme", $("theme").value);
  for (const name of ["own", "melody", "transposed"]) $(name).onchange = () => change(name, $(name).value === "true");
  $("smaller").onclick = () => zoom(-1);
  $("larger").onclick = () => zoom(1);
  $("full-screen").onclick = toggleFullScreen;
  $("full-screen").hidden = !document.fullscreenEnabled;
  document.onfullscreenchange = () => write("full-screen", document.fullscreenElement ? "Leave full screen" : "Full screen");
  for (const moment of ["visibilitychange", "click"]) document.addEventListener(moment, stayAwake); // Safari wants a touch
  stayAwake();
}
