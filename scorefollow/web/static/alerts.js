// What stands beside the music: the work in progress, and messages that stay until they are dismissed.

import { $, element, write } from "./dom.js";

const SLOW_MS = 6000; // after this, say why preparing takes long
const ANSWER_MS = 12000;
const work = new Map(), messages = { page: [], room: [] };
let since = 0, asking;

// Each `who` does one thing at a time, and ends it with no `doing`. `done` is from 0 to 1, or 0 if it is not known.
export function showWork(who, doing, done = 0) {
  if (doing && !work.size) since = performance.now();
  if (doing) work.set(who, [doing, done]);
  else work.delete(who);
  const [words, share] = work.get("room") ?? [...work.values()][0] ?? [], bar = $("progress").querySelector("progress");
  $("progress").hidden = !words;
  write("doing", words ?? "");
  if (share > 0 && share < 1) bar.value = share;
  else bar.removeAttribute("value");
  $("patience").hidden = !(words?.startsWith("Preparing") && performance.now() - since > SLOW_MS);
}

export function showMessages(who, list) {
  messages[who] = list;
  const all = Object.values(messages).flat();
  $("messages").hidden = !all.length;
  $("messages").querySelector("ul").replaceChildren(...all.map((text) => element("li", "", text)));
}

// Messages wait for a pause in the music, unless they may be the answer to something that was asked.
export function expectAnswer(amongOthers) {
  if (!amongOthers) showMessages("page", []);
  document.body.classList.add("asking");
  clearTimeout(asking);
  asking = setTimeout(() => document.body.classList.remove("asking"), ANSWER_MS);
}

export const tell = (text) => showMessages("page", [...new Set([...messages.page, text])]);

$("messages").querySelector("button").addEventListener("click", () => showMessages("page", []));
