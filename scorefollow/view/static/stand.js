// The music stand: shows the follower's state, and sends it the reader's commands.

import { Layout } from "./layout.js";
import { draw } from "./sheets.js";
import { Turner } from "./turner.js";

const NOTICES = {
  waiting: "Waiting for the first note. Tap any bar to start there.",
  stopped: "Stopped. Press Start, or tap a bar.",
  lost: "Lost: this does not sound like the score. Play on, or tap the bar that you are in.",
  "no signal": "No signal. Check the microphone, its cable and its permission.",
  disconnected: "The follower is not running. Trying again…",
};
const DIALS = ["volume", "tightness"];
const $ = (id) => document.getElementById(id);

let score, layout, turner, socket, current = -1, lit = [], drawing = 0, lastCursor = "";

function send(...command) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(command));
}

function connect() {
  socket = new WebSocket(new URL("live", location.href.replace(/^http/, "ws")));
  socket.onmessage = ({ data }) => {
    const now = JSON.parse(data);
    if (now.run !== score.run) return location.reload();
    showStatus(now);
    if (layout) showPlace(now);
  };
  socket.onclose = () => {
    showStatus({ state: "disconnected", level: -90 });
    setTimeout(connect, 500);
  };
}

function write(id, text) {
  if ($(id).textContent !== String(text)) $(id).textContent = text;
}

function showStatus(now) {
  document.body.dataset.state = now.state;
  write("state", now.state);
  write("notice", NOTICES[now.state] ?? "");
  write("tempo", now.tempo ? Math.round(now.tempo) : "–");
  write("chorus", now.chorus ?? "");
  $("chorus-figure").hidden = !now.chorus;
  $("confidence").value = now.confidence ?? 0;
  $("level").value = now.level;
  for (const dial of DIALS) {
    $(dial).parentElement.hidden = !(dial in now);
    if (dial in now && document.activeElement !== $(dial)) $(dial).value = now[dial];
  }
}

function showPlace({ quarter, state }) {
  const index = layout.barAt(quarter), box = layout.box(index), cursor = $("cursor");
  if (index !== current) {
    current = index;
    write("bar", score.bars[index].number);
    $("targets").querySelector("[aria-current]")?.removeAttribute("aria-current");
    box.target.setAttribute("aria-current", "location");
    turner.show(layout, index);
  }
  const x = layout.x(index, quarter);
  cursor.classList.toggle("gliding", lastCursor.top === box.top && Math.abs(x - lastCursor.x) < 100);
  Object.assign(cursor.style, { transform: `translate(${x}px, ${box.top}px)`, height: `${box.bottom - box.top}px` });
  cursor.hidden = false;
  lastCursor = { x, top: box.top };
  const sounding = state === "following" ? layout.sounding(index, quarter) : [];
  for (const element of lit) if (!sounding.includes(element)) element.classList.remove("lit");
  for (const element of sounding) element.classList.add("lit");
  lit = sounding;
}

// A button over each printed bar. Of a bar that is played more than once, it takes the nearest time.
function addTargets() {
  const passes = new Map();
  score.bars.forEach((bar, index) => passes.set(bar.printed, [...(passes.get(bar.printed) ?? []), index]));
  const buttons = [...layout.boxes].map(([printed, box], n) => {
    const button = (box.target = document.createElement("button")), indices = passes.get(printed) ?? [];
    Object.assign(button.style, {
      left: `${box.left}px`, top: `${box.top}px`, width: `${box.right - box.left}px`, height: `${box.bottom - box.top}px`,
    });
    Object.assign(button, { tabIndex: n ? -1 : 0, disabled: !indices.length });
    button.setAttribute("aria-label", `Bar ${score.bars[indices[0]]?.number ?? "that is not played"}`);
    button.onclick = () => send("bar", indices.reduce((a, b) => (Math.abs(b - current) < Math.abs(a - current) ? b : a)));
    return button;
  });
  $("targets").replaceChildren(...buttons);
}

function moveFocus(event) {
  const buttons = [...$("targets").querySelectorAll(":enabled")], at = buttons.indexOf(event.target);
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -4, ArrowDown: 4, Home: -Infinity, End: Infinity };
  if (!(event.key in steps)) return;
  event.preventDefault();
  const next = buttons[Math.min(Math.max(at + steps[event.key], 0), buttons.length - 1)];
  for (const button of buttons) button.tabIndex = button === next ? 0 : -1;
  next.focus();
}

async function redraw() {
  const mine = ++drawing;
  layout = null;
  await draw(score, $("pages"));
  if (mine !== drawing) return;
  layout = new Layout(score, $("sheet"));
  turner = new Turner($("scroller"), $("peek"));
  current = -1;
  addTargets();
}

function bindControls() {
  for (const name of ["start", "stop", "reset"]) $(name).onclick = () => send(name);
  for (const dial of DIALS) $(dial).oninput = () => send(dial, Number($(dial).value));
  const root = document.documentElement, dark = matchMedia("(prefers-color-scheme: dark)");
  (dark.onchange = () => root.classList.toggle("dark", dark.matches))();
  $("theme").onclick = () => root.classList.toggle("dark");
  $("targets").onkeydown = moveFocus;
  addEventListener("keydown", (event) => {
    const command = { " ": event.target.closest("button") ? null : "start", Escape: "stop", r: "reset" }[event.key];
    if (!command || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    send(command);
  });
}

bindControls();
score = await (await fetch("score.json")).json();
document.title = $("title").textContent = score.title;
connect();
let width = 0, timer;
new ResizeObserver(() => {
  if (width === $("pages").clientWidth) return;
  clearTimeout(timer);
  timer = setTimeout(redraw, width ? 200 : 0);
  width = $("pages").clientWidth;
}).observe($("pages"));
navigator.wakeLock?.request("screen").catch(() => {}); // refused off HTTPS, except on this machine
