// The two pictures of a chart. Each takes a panel, and gives an element for its present step.

const ROLES = ["best", "useful", "other"];
// Arcs off the chosen proof and the best parse are added while there are fewer, and while they stack no higher.
const [MOST_ARCS, MOST_LEVELS] = [150, 36];
// A chart with no more items than this shows them all.
const FEW_ITEMS = 600;

// The best parse and the chosen proof are drawn whatever room they take.
const isTelling = (panel, item) => panel.proof.has(item) || item.role === "best";

function tellingFirst(panel, items) {
  const rank = (item) => (item === panel.selected ? -2 : panel.proof.has(item) ? -1 : ROLES.indexOf(item.role));
  return [...items].sort((a, b) => rank(a) - rank(b));
}

function classesOf(panel, item) {
  const states = {
    waiting: panel.isWaiting(item),
    selected: item === panel.selected,
    own: item.own,
    // The best parse has its own colour, so its proof needs no mark.
    "in-proof": panel.proof.has(item) && panel.selected !== panel.goal,
  };
  return ["item", item.role, ...Object.keys(states).filter((state) => states[state])].join(" ");
}

function caption(item) {
  return [item.relation && html("i", {}, `${item.relation} `), ...breakable(item.label)];
}

function chip(panel, item, ...content) {
  const attributes = { class: classesOf(panel, item), title: item.text, onclick: (event) => panel.choose(item, event) };
  return html("button", attributes, ...content);
}

// A value is final, so it is kept back while a replay is on.
function entry(panel, item) {
  const value = panel.isFinished && item.value !== "true" && html("small", {}, item.value);
  return chip(panel, item, html("span", { class: "label" }, caption(item)), value);
}

// The place of a cell is a start and an end in the triangle, a position among the columns, and else empty.
function cell(panel, place, items, room, style) {
  const total = panel.isFinished && !panel.onlyParses ? (panel.counts.get(String(place)) ?? 0) : items.length;
  const most = panel.chart.is_whole && panel.items.length <= FEW_ITEMS ? Infinity : room;
  const least = items.filter((item) => isTelling(panel, item)).length;
  const fitting = new Set(tellingFirst(panel, items).slice(0, Math.max(least, total > most ? most - 1 : most)));
  const more = { class: "more", title: "List this cell", onclick: () => panel.list(place) };
  const heat = `--heat: ${Math.log(1 + total) / Math.log(2 + panel.fullest)}`;
  return html(
    "div",
    { class: "cell", "data-span": String(place), style: `${style}; ${heat}` },
    items.filter((item) => fitting.has(item)).map((item) => entry(panel, item)),
    total > fitting.size && html("button", more, `+${(total - fitting.size).toLocaleString("en")}`),
  );
}

// The characters across a cell, which stay the same during a replay. A longer label takes more lines.
function charactersFor(items, most, withValue) {
  const length = (item) => item.relation.length + item.label.length + (withValue ? item.value.length + 1 : 0);
  return Math.min(most, items.reduce((longest, item) => Math.max(longest, length(item), item.value.length), 0));
}

const longestWord = (panel) => Math.min(12, Math.max(0, ...panel.words.map((word) => word.length)));

function table(panel) {
  const byCell = groupedBy(panel.visible(), (item) => String(item.cell));
  const itemsAt = (place) => byCell.get(String(place)) ?? [];
  return html("div", { class: "tables" }, panel.chart.shapes.map((shape) => ({ triangle, columns, list })[shape](panel, itemsAt)));
}

function list(panel, itemsAt) {
  return html("div", { class: "placeless" }, "No position", cell(panel, [], itemsAt([]), 40, ""));
}

// A column for each position, under the word before it.
function columns(panel, itemsAt) {
  const byEnd = groupedBy(panel.items, (item) => String(item.cell));
  const parts = Array.from({ length: panel.chart.length + 1 }, (_, end) => {
    const word = html("span", { class: "word", dir: "auto" }, panel.words[end - 1]);
    const width = 24 + 7.3 * Math.max(4, charactersFor(byEnd.get(String(end)) ?? [], 36, true));
    const heading = html("div", { class: "end" }, html("span", { class: "faint" }, `${end} `), end > 0 && word);
    return html("div", { style: `width: ${width}px; min-width: ${Math.min(width, 150)}px` }, heading, cell(panel, [end], itemsAt([end]), 16, ""));
  });
  return html("div", { class: "scrolls" }, html("div", { class: "columns" }, parts));
}

// Each word takes two columns of the grid, so that a cell can stand centred over its span.
function triangle(panel, itemsAt) {
  const length = panel.chart.length;
  const spans = panel.chart.counts.map(([place]) => place).filter((place) => place.length === 2);
  const height = spans.reduce((most, [start, end]) => Math.max(most, end - start), 0);
  const hasPoints = spans.some(([start, end]) => start === end);
  // Blank cells show the triangle's shape, which a long sentence must do without.
  for (let end = 1; end <= length && length <= 60 && height; end++) {
    for (let start = Math.max(0, end - height); start < end; start++) {
      if (!panel.counts.has(`${start},${end}`)) spans.push([start, end]);
    }
  }
  const isDense = length > 14;
  const cells = spans.map(([start, end]) => {
    const row = start === end ? height + 2 : height + 1 - (end - start);
    const place = `grid-area: ${row} / ${start + end + 1} / auto / span 2`;
    return cell(panel, [start, end], itemsAt([start, end]), isDense ? 2 : 4, place);
  });
  const line = [];
  for (let position = 0; position <= length; position++) {
    const place = (offset) => `grid-area: ${height + 1} / ${2 * position + offset} / auto / span 2`;
    const side = hasPoints || position % length ? "center" : position ? "right" : "left";
    line.push(html("div", { class: "position", style: `${place(1)}; text-align: ${side}` }, String(position)));
    const word = panel.words[position];
    if (word) line.push(html("div", { class: "word", style: place(2), title: word, dir: "auto" }, word));
  }
  const inTriangle = panel.items.filter((item) => item.cell.length === 2);
  const characters = isDense ? charactersFor(inTriangle, 13, false) : charactersFor(inTriangle, 28, true);
  const wanted = 10 + Math.max(20, (isDense ? 3.05 : 3.65) * characters, isDense ? 3 * longestWord(panel) : 4.2 * longestWord(panel) - 5);
  const half = `minmax(${Math.min(wanted, 70)}px, ${wanted}px)`;
  // Without cells between the words, the half columns at both ends hold only a number.
  const rim = hasPoints ? half : "0.8em";
  const style = `grid-template-columns: ${rim} ${length ? `repeat(${2 * length}, ${half})` : ""} ${rim}`;
  return html("div", { class: "scrolls" }, html("div", { class: `triangle${isDense ? " dense" : ""}`, style }, cells, line));
}

// Each arc goes on the lowest level that is free over its span, and above all that it encloses.
function levels(items, length) {
  const taken = Array.from({ length: 2 * length + 1 }, () => 0);
  const width = (item) => item.span[1] - item.span[0];
  return new Map(
    [...items]
      .sort((a, b) => width(a) - width(b) || a.number - b.number)
      .map((item) => {
        const [from, to] = [2 * item.span[0] + (width(item) ? 1 : 0), 2 * item.span[1] + (width(item) ? 0 : 1)];
        const level = 1 + Math.max(...taken.slice(from, to));
        taken.fill(level, from, to);
        return [item, level];
      }),
  );
}

const isPoint = (item) => item.span[0] === item.span[1];

function arcsToDraw(panel, placed) {
  const drawn = placed.filter((item) => isTelling(panel, item));
  // What a cut-off leaves of the rest would be a poor sample of the chart.
  const others = panel.chart.is_whole ? tellingFirst(panel, placed.filter((item) => !isTelling(panel, item))) : [];
  const height = (items) => Math.max(0, ...levels(items, panel.chart.length).values());
  for (const item of others.slice(0, Math.max(0, MOST_ARCS - drawn.length))) {
    const alike = drawn.filter((other) => isPoint(other) === isPoint(item));
    if (height([...alike, item]) <= Math.max(MOST_LEVELS, height(alike))) drawn.push(item);
  }
  return drawn;
}

// An arc shows where its item starts and ends, so the label need not.
const arcLabel = (item) => `${item.relation} ${item.label.replace(` [${item.span}]`, "")}`.trim();

// Items with one position hang under the words, and the others arch over them.
function arcs(panel) {
  const length = panel.chart.length;
  const placed = panel.visible().filter((item) => item.span);
  const drawn = arcsToDraw(panel, placed);
  const [over, under] = [false, true].map((point) => levels(drawn.filter((item) => isPoint(item) === point), length));
  const least = Math.max(under.size ? 90 : 40, 12 + 7 * longestWord(panel));
  const wanted = 15 + 6.8 * panel.items.reduce((most, item) => Math.max(most, item.span ? arcLabel(item).length : 0), 0);
  const [rise, pitch] = [20, Math.max(least, Math.min(Math.max(170, wanted), (panel.width - 4) / (length + 1)))];
  // The words stay where they are during a replay.
  panel.tallest = Math.max(panel.tallest, ...over.values());
  const floor = rise * panel.tallest + 16;
  const x = (position) => pitch * (position + 0.5);
  const cut = (text, room) => (text.length > room / 6.8 ? `${text.slice(0, room / 6.8 - 1)}…` : text);
  const [lines, labels] = [[], []];
  for (const [item, level] of [...over, ...under]) {
    const [left, right] = item.span.map(x);
    const y = isPoint(item) ? floor + 28 + rise * level : floor - rise * level;
    const attributes = { class: classesOf(panel, item), onclick: (event) => panel.choose(item, event) };
    const bend = Math.min(pitch * 0.45, 10 + 3 * level);
    const path = `M${left} ${floor}Q${left + 2} ${y} ${left + bend} ${y}H${right - bend}Q${right - 2} ${y} ${right} ${floor}`;
    if (!isPoint(item)) lines.push(svg("path", { ...attributes, d: path }, svg("title", {}, item.text)));
    const text = cut(arcLabel(item), (right - left || pitch) - 8);
    // The middle of an arc that is wider than the window may be out of sight.
    const middle = right - left > panel.width ? left + pitch : (left + right) / 2;
    labels.push(svg("text", { ...attributes, x: middle, y: y + 4 }, svg("title", {}, item.text), text));
  }
  for (let position = 0; position <= length; position++) {
    labels.push(svg("circle", { cx: x(position), cy: floor, r: 3 }));
    labels.push(svg("text", { class: "position", x: x(position), y: floor + 18 }, String(position)));
    const word = panel.words[position];
    if (word) labels.push(svg("text", { class: "word", x: x(position + 0.5), y: floor + 19 }, cut(word, pitch - 12)));
  }
  const size = { width: pitch * (length + 1), height: floor + 40 + rise * Math.max(0, ...under.values()) };
  const left = placed.length - drawn.length;
  return html(
    "div",
    {},
    html("div", { class: "scrolls" }, svg("svg", { class: "arcs", ...size }, lines, labels)),
    left > 0 && html("p", { class: "cut-off" }, `${counted(left, "more item")} can be found in the table.`),
    panel.counts.has("") && list(panel, () => panel.visible().filter((item) => !item.span)),
  );
}
