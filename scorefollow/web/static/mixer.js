// The accompaniment's dials.

import { $, button, element } from "./dom.js";
import { send } from "./link.js";

const SETTLE_MS = 600; // after a dial was moved here, before the server's value may move it
let strips = [], touched = -Infinity;

function bind(dial, ...command) {
  dial[dial.matches("select") ? "onchange" : "oninput"] = () => {
    touched = performance.now();
    send(...command, Number(dial.value));
  };
}

export function buildMixer({ accompanying, recorded }) {
  $("to-mix").hidden = !accompanying.length;
  strips = (recorded ? [] : accompanying).map(([number, name]) => {
    const row = element("div", "field"), dial = $("volume").cloneNode(), controls = element("span", "with-figure");
    const mute = button("", "Mute", () => send("mute", number, mute.getAttribute("aria-pressed") === "true" ? 0 : 1), `Mute ${name}`);
    dial.removeAttribute("id");
    dial.setAttribute("aria-label", name);
    bind(dial, "balance", number);
    controls.append(dial, mute);
    row.append(element("span", "", name), controls);
    return { number, row, dial, mute };
  });
  $("parts").replaceChildren(...strips.map((strip) => strip.row));
}

export function showMixer(now) {
  if (!now.muted || $("mix").hidden) return;
  const settled = performance.now() - touched > SETTLE_MS;
  if (![...$("faster").options].some(({ value }) => Number(value) === now.faster)) $("faster").add(new Option(`${now.faster} % faster`, now.faster));
  for (const name of settled ? ["volume", "tightness", "faster"] : []) $(name).value = now[name];
  for (const { number, dial, mute } of strips) {
    mute.setAttribute("aria-pressed", now.muted.includes(number));
    if (settled) dial.value = now.balance[number] ?? 1;
  }
}

for (const name of ["volume", "tightness", "faster"]) bind($(name), name);
