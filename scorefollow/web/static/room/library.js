// Choosing a piece: the folder's scores, the recent ones, the set list, and files and links that are dropped or pasted.

import { showWork, tell } from "../alerts.js";
import { $, button, element, write } from "../dom.js";
import { ask, get, post } from "../link.js";

const SEARCH_FROM = 9; // pieces
const MOST_SHOWN = 300; // in one list; the search finds the others
const LINK = /^\s*irealb(ook)?:/i;

let room, shelves = null;

const same = (a, b) => a?.file === b.file && a.song === b.song;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export async function showLibrary(shown) {
  $("library").hidden = !shown;
  $("stand").inert = shown;
  if (!shown) return;
  if (!shelves) showWork("library", "Looking for scores");
  shelves = await get("library.json").catch((error) => tell(error.message));
  showWork("library");
  drawShelves();
}

export function updateLibrary(state) {
  room = state;
  $("to-stand").hidden = !room.piece;
  write("to-stand", `Back to ${room.piece?.name}`);
  $("share").hidden = Boolean(room.shared);
  $("qr").hidden = !room.shared;
  if (room.shared && !$("qr").src) $("qr").src = "qr.svg";
  write("address", room.shared ?? "");
  if (!$("library").hidden) drawShelves();
}

function open(piece, inSet) {
  ask("open", piece, inSet);
  if (same(room.piece, piece)) showLibrary(false);
}

function fill(id, items) {
  $(id).hidden = !items.length;
  $(id).querySelector(".list").replaceChildren(...items);
}

function drawShelves() {
  if (!shelves) return;
  const words = folded($("search").value).split(/\s+/), { playlist } = room;
  const songs = playlist?.titles.map((song) => ({ file: playlist.file, song, name: song })) ?? [];
  const matches = (piece) => words.every((word) => folded(`${piece.in ?? ""} ${piece.name}`).includes(word));
  for (const [id, pieces] of Object.entries({ playlist: songs, recent: shelves.recent, scores: shelves.scores, kept: shelves.kept })) {
    const found = pieces.filter(matches), more = found.length - MOST_SHOWN;
    fill(id, [...found.slice(0, MOST_SHOWN).map(shelved), ...(more > 0 ? [element("li", "hint", `${more} more: search for them.`)] : [])]);
  }
  fill("set", room.set.map(listed));
  const count = shelves.scores.length + shelves.kept.length + songs.length;
  $("scores").querySelector("h2").textContent = `In ${shelves.folder}`;
  $("search").hidden = count < SEARCH_FROM && !$("search").value;
  $("nothing").hidden = count > 0;
}

function shelved(piece) {
  const item = element("li"), name = button("name", piece.name, () => open(piece, false));
  const inSet = room.set.some((other) => same(other, piece));
  const toggle = button("link", inSet ? "✓ Set" : "+ Set", () => ask("set", inSet ? "remove" : "add", piece), `${piece.name} in the set list`);
  toggle.setAttribute("aria-pressed", inSet);
  name.append(element("small", "", [piece.in, piece.song ? "" : piece.file.match(/\.(\w+)$/)?.[1]].filter(Boolean).join(" · ")));
  item.append(name, toggle);
  return item;
}

function listed(piece, index) {
  const item = element("li"), earlier = button("link", "↑", () => ask("set", "earlier", piece), `Play ${piece.name} earlier`);
  earlier.disabled = !index;
  item.append(button("name", `${index + 1}. ${piece.name}`, () => open(piece, true)), earlier);
  item.append(button("link", "×", () => ask("set", "remove", piece), `Take ${piece.name} out of the set list`));
  return item;
}

// A browser may not know a file's type, and counts MIDI as audio.
const isRecording = ({ name, type }) =>
  /\.(wav|w64|flac|mp3|m4a|aac|og[ga]|opus|aif[fc]?|caf|wma|mp4|mov|webm)$/i.test(name) || /^(audio|video)\/(?!.*mid)/.test(type);

async function upload(files) {
  for (const file of files) {
    showWork("upload", `Sending ${file.name}`);
    const name = new URLSearchParams({ name: file.name });
    if (isRecording(file)) await post(`backing?${name}`, file);
    else await post(`upload?${name}`, file.slice(0, room.limit + 1)); // enough to be refused
    showWork("upload");
  }
}

// What is dropped or pasted, anywhere on the page.
function take(event, data) {
  const text = data.getData("text");
  if (!room || !(data.files.length || LINK.test(text))) return;
  event.preventDefault();
  if (data.files.length) upload([...data.files]);
  else ask("link", text);
}

addEventListener("paste", (event) => take(event, event.clipboardData));
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    event.preventDefault(); // or the browser would leave the page for the file
    document.body.classList.toggle("dropping", Boolean(room) && kind === "dragover");
    if (kind === "drop") take(event, event.dataTransfer);
  });
}
$("link").onchange = () => {
  if ($("link").value.trim()) ask("link", $("link").value);
  $("link").value = "";
};
$("browse").onclick = () => $("file").click();
$("file").onchange = () => upload([...$("file").files]).then(() => ($("file").value = ""));
$("search").oninput = drawShelves;
$("share").onclick = () => {
  $("qr").onload = () => $("tablet").scrollIntoView({ block: "nearest" });
  ask("share");
};
$("to-stand").onclick = () => showLibrary(false);
for (const demo of document.querySelectorAll(".demo")) {
  demo.onclick = () => {
    ask("demo");
    if (room.piece) showLibrary(false);
  };
}
