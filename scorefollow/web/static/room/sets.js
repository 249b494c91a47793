// Set lists: making them on the shelf, and going through one on the stand.

import { $, button, counted, element, fillList, write } from "../dom.js";
import { ask } from "../link.js";
import { edit } from "./naming.js";

const CHECKS = { waiting: "Being prepared…", ready: "" };
const CONFIRM_MS = 3000;

let room, armed = null, busy = false;

export function showSets(state, open) {
  room = state;
  const { names, chosen, pieces, elsewhere } = room.sets, waiting = pieces.filter(({ check }) => check === "waiting").length;
  const faults = pieces.filter(({ check }) => check === "fault").length;
  fillList($("set-name"), names, (name) => new Option(name, name));
  $("set-name").value = chosen;
  fillList($("set").querySelector(".list"), pieces, (piece, index) => listed(piece, index, open));
  const verdict = waiting ? `${counted(waiting, "piece")} still to be prepared.` : faults ? `${counted(faults, "piece")} will be skipped.` : "All are ready.";
  const words = pieces.length ? `${verdict} Begin anywhere. When a piece ends, the next one opens.` : "Press + Set beside a piece to put it here.";
  write("set-hint", elsewhere ? `${words} Other folders hold ${elsewhere} more.` : words);
  for (const step of ["previous", "next"]) {
    Object.assign($(step), { hidden: !(room.previous || room.next), disabled: !room[step], title: room[step]?.title ?? "" });
    $(step).setAttribute("aria-label", `${step === "next" ? "Next" : "Previous"}: ${room[step]?.title ?? "none"}`);
  }
  write("next-name", room.next ? `Next: ${room.next.title}` : "Last piece");
}

function listed({ file, song, title, check, why }, index, open) {
  const piece = { file, song }, item = element("li", check), name = button("name", `${index + 1}. ${title}`, () => open(piece, true));
  const earlier = Object.assign(button("link", "↑", () => ask("set", "earlier", piece), `Play ${title} earlier`), { disabled: !index });
  item.append(name, earlier, button("link", "×", () => ask("set", "remove", piece), `Take ${title} out of the set list`));
  item.append(element("p", "hint", CHECKS[check] ?? why));
  return item;
}

export function step(name) {
  armed = null;
  if (room) ask(name);
}

// A turn past either end of the music. A foot may slip, so it takes a second one to leave the music or to go back.
export function turnPast(direction, playing) {
  const name = direction > 0 ? "next" : "previous";
  if (!room?.[name] || busy) return;
  if ((direction > 0 && !playing) || (stepPrompt() && armed.name === name)) step(name);
  else armed = { name, at: performance.now() };
}

export function stepPrompt() {
  return armed && performance.now() - armed.at < CONFIRM_MS && room[armed.name] ? `Turn again for ${room[armed.name].title}.` : "";
}

// While a piece is on its way, further turns of the old one would skip it.
export function holdTurns(held) {
  busy = held;
}

for (const name of ["previous", "next"]) $(name).onclick = () => step(name);
$("set-name").onchange = () => ask("sets", "choose", $("set-name").value);
$("new-set").onclick = () => edit("A new set list", "", { save: (name) => ask("sets", "add", name) });
$("edit-set").onclick = () => {
  const { chosen } = room.sets;
  edit("This set list", chosen, { save: (name) => ask("sets", "rename", chosen, name), remove: () => ask("sets", "remove", chosen) });
};
