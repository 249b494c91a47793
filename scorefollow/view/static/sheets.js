// The three ways of drawing a score. Each fills `pages`, and marks printed bars with data-bar and notes with data-note.
// Text from a score only ever goes into the page as text.

function element(tag, className, text, style) {
  const made = Object.assign(document.createElement(tag), { className, textContent: text ?? "" });
  Object.assign(made.style, style);
  return made;
}

export async function draw(score, pages) {
  const width = pages.clientWidth;
  if (score.kind === "grid") return pages.replaceChildren(...grid(score, width));
  const svgs = score.kind === "engraved" ? await (await fetch(`pages.json?width=${width}`)).json() : [];
  pages.replaceChildren(...(svgs.length ? svgs.map(engraved) : roll(score, width)));
}

function engraved(text) {
  const page = element("div", "page");
  page.append(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
  for (const inner of page.querySelectorAll("[color=black]")) inner.removeAttribute("color");
  for (const bar of page.querySelectorAll("g.measure")) bar.dataset.bar = bar.id.slice(1);
  for (const note of page.querySelectorAll("g.note")) note.dataset.note = note.id.slice(1);
  return page;
}

// Each printed bar once, in rows.
function rows(score, kind, perRow, fill) {
  const first = new Map();
  for (const bar of score.bars) if (!first.has(bar.printed)) first.set(bar.printed, bar);
  const made = [];
  for (const bar of [...first.values()].sort((a, b) => a.printed - b.printed)) {
    const row = made.at(-1);
    if (!row || row.children.length === perRow || (kind === "grid" && bar.label)) made.push(element("div", `row ${kind}`));
    const box = element("div", "bar", "", { width: `${100 / perRow}%` });
    const number = element("span", "number", bar.number);
    if (bar.label) number.append(element("b", "", bar.label));
    box.dataset.bar = bar.printed;
    box.append(number);
    fill(box, bar);
    made.at(-1).append(box);
  }
  return made;
}

function grid(score, width) {
  return rows(score, "grid", width < 480 ? 2 : 4, (box, bar) => {
    const chords = [...(bar.chords ?? [])];
    if (!chords.length || chords[0][0] > bar.start + 1e-3) chords.unshift([bar.start, chords.length ? "" : "%", "held"]);
    box.style.setProperty("--crowding", Math.max(1, chords.reduce((sum, chord) => sum + chord[1].length + 1, 0) / 6.5));
    chords.forEach(([start, text, held], n) => {
      const end = chords[n + 1]?.[0] ?? bar.end;
      const pretty = text.replace(/(?<=[A-G\d(])b/g, "♭").replaceAll("#", "♯").replace("^", "△");
      const chord = element("span", `chord ${held ?? ""}`, pretty, { flex: `${end - start} 1 0` });
      Object.assign(chord.dataset, { from: start - bar.start, to: end - bar.start });
      box.append(chord);
    });
  });
}

function roll(score, width) {
  const pitches = score.notes.map((note) => note[2]);
  const low = pitches.reduce((a, b) => Math.min(a, b)) - 2, high = pitches.reduce((a, b) => Math.max(a, b)) + 2;
  const step = Math.max(2, Math.min(7, 200 / (high - low)));
  const perRow = Math.max(1, Math.round(width / Math.min(420, 150 + (4 * score.notes.length) / score.bars.length)));
  let next = 0, sounding = [];
  return rows(score, "roll", perRow, (box, bar) => {
    const percent = (quarter) => (100 * (Math.min(Math.max(quarter, bar.start), bar.end) - bar.start)) / (bar.end - bar.start);
    box.style.height = `${(high - low) * step}px`;
    for (let c = Math.ceil(low / 12) * 12; c < high; c += 12) box.append(element("i", "octave", "", { bottom: `${(c - low) * step}px` }));
    while (next < score.notes.length && score.notes[next][0] < bar.end - 1e-6) sounding.push(score.notes[next++]);
    sounding = sounding.filter((note) => note[1] > bar.start + 1e-6);
    for (const [start, end, pitch, printed, accompanying] of sounding) {
      const key = element("i", accompanying ? "key accompanying" : "key", "", {
        left: `${percent(start)}%`, width: `${percent(end) - percent(start)}%`,
        bottom: `${(pitch - low) * step}px`, height: `${Math.max(step, 3)}px`,
      });
      key.dataset.note = printed;
      box.append(key);
    }
  });
}
