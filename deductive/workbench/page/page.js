// The state of the page: a panel for each strategy, and the controls that they share.

const controls = Object.fromEntries(
  ["slider", "play", "back", "forward", "only-parses"].map((id) => [id, document.getElementById(id)]),
);
const views = { table, arcs };
let view = "table";
// A proof is in sight if so many pixels of it are.
const LEAST_PROOF = 160;

class Panel {
  constructor(element, chart, words) {
    Object.assign(this, { element, chart, words, tallest: 0, proof: new Map() });
    chart.nodes.forEach((node, number) => {
      node.number = number;
      for (const way of node.ways ?? []) {
        way.from = way.from.map((index) => chart.nodes[index]);
        way.if = way.if.map((index) => chart.nodes[index]);
      }
    });
    this.items = chart.nodes.slice(0, chart.kept).filter((item) => !item.lasting);
    this.popped = this.items.filter((item) => item.step);
    this.counts = new Map(chart.counts.map(([place, count]) => [String(place), count]));
    this.fullest = chart.counts.reduce((most, [, count]) => Math.max(most, count), 0);
    this.selected = chart.nodes[chart.chosen] ?? null;
    this.goal = chart.nodes[chart.goal] ?? null;
    this.place = this.popped.length;
    for (const item of this.items) item.pushed = this.pushedAt(item);
  }

  // An item goes on the agenda when the last premise of its oldest inference leaves it.
  // That premise may have been cut off, so a page that is not whole shows only what has left.
  pushedAt(item) {
    const way = item.ways[item.oldest];
    const last = Math.max(0, ...[...way.from, ...way.if].map((node) => node.step ?? 0));
    return this.chart.is_whole ? Math.min(last, (item.step ?? Infinity) - 1) : (item.step ?? Infinity);
  }

  get isFinished() {
    return this.place >= this.popped.length;
  }

  get step() {
    return this.isFinished ? Infinity : (this.popped[this.place - 1]?.step ?? 0);
  }

  get onlyParses() {
    return controls["only-parses"].checked;
  }

  get width() {
    return this.part("chart").clientWidth;
  }

  part(name) {
    return this.element.querySelector(`.${name}`);
  }

  isWaiting(item) {
    return !item.lasting && (!item.step || item.step > this.step);
  }

  visible() {
    const isLeftOut = (item) => this.onlyParses && item.role === "other" && item !== this.selected;
    return this.items.filter((item) => item.pushed <= this.step && !isLeftOut(item));
  }

  seek(place) {
    this.place = place;
    this.select(this.isFinished ? (this.chart.nodes[this.chart.chosen] ?? null) : (this.popped[place - 1] ?? null));
  }

  // During a replay, the best inference of an item may be yet to come.
  select(item) {
    this.selected = item;
    this.proof = item ? proofOf(item, (step) => step.ways[this.isFinished ? 0 : step.oldest]) : new Map();
    this.draw();
    this.centreSelected();
    this.inspect(item ? inspectItem(this, item) : [html("p", { class: "faint" }, "Click an item for its proof.")]);
  }

  // A click in the chart leads to the item's proof, and a click anywhere else to the item in the chart.
  choose(item, event) {
    const isInChart = this.part("chart").contains(event.target);
    event.stopPropagation();
    this.select(item);
    if (isInChart) this.revealInspector();
    else reveal(this.marked);
  }

  list(place) {
    this.inspect(inspectCell(this, place));
    this.revealInspector();
  }

  revealInspector() {
    const box = this.part("inspector").getBoundingClientRect();
    if (box.top < 0 || box.top + Math.min(box.height, LEAST_PROOF) > innerHeight) reveal(this.part("inspector"));
  }

  // The selected item, as the chart draws it.
  get marked() {
    return this.part("chart").querySelector(".selected:not(path)");
  }

  centreSelected() {
    const frame = this.marked?.closest(".scrolls, .placeless");
    if (frame) centre(frame, this.marked);
  }

  inspect(parts) {
    this.part("inspector").replaceChildren(...parts.filter((part) => part));
    this.part("inspector").scrollTop = 0;
  }

  draw() {
    const chart = this.part("chart");
    const scrolled = [...chart.querySelectorAll(".scrolls")].map((frame) => [frame.scrollLeft, frame.scrollTop]);
    chart.replaceChildren(views[view](this));
    chart.querySelectorAll(".scrolls").forEach((frame, index) => frame.scrollTo(...(scrolled[index] ?? [0, 0])));
    if (!scrolled.length) this.centreSelected();
    this.part("status").replaceChildren(...this.status());
  }

  status() {
    const waiting = this.visible().filter((item) => this.isWaiting(item)).length;
    const agenda = waiting ? `, ${waiting.toLocaleString("en")} on the agenda` : "";
    if (this.isFinished) return [`Done after ${counted(this.chart.steps, "step")}${agenda}`];
    const latest = this.popped[this.place - 1];
    const progress = `Step ${this.step.toLocaleString("en")} of ${this.chart.steps.toLocaleString("en")}${agenda}`;
    return latest ? [`${progress}: `, mention(this, latest), ` by ${latest.ways[latest.oldest].rule}`] : [progress];
  }
}

const data = JSON.parse(document.getElementById("data").textContent);
const panels = [...document.querySelectorAll(".panel")].flatMap((element, index) =>
  data.charts[index] ? [new Panel(element, data.charts[index], data.words)] : [],
);
const last = Math.max(0, ...panels.map((panel) => panel.popped.length));
let timer = null;

function seek(place) {
  controls.slider.value = place;
  for (const panel of panels) panel.seek(controls.slider.valueAsNumber);
}

// The window can follow only one chart, so it follows the one that is being watched. Where that fits the window whole,
// so do those beside it.
function replayTo(place) {
  const watched = panels.find((panel) => isInSight(panel.part("board"))) ?? panels[0];
  seek(place);
  if (!watched) return;
  const board = watched.part("board");
  if (board.offsetHeight + document.querySelector("header").offsetHeight < innerHeight) reveal(board);
  reveal(watched.marked);
}

function redraw() {
  for (const panel of panels) panel.draw();
}

function pause() {
  clearInterval(timer);
  timer = null;
  controls.play.textContent = "Replay";
}

// A small chart goes slowly enough to read, and a large one takes about a minute.
function play() {
  const [stride, delay] = [Math.ceil(last / 300), Math.max(200, Math.min(700, 30000 / last))];
  if (controls.slider.valueAsNumber >= last) seek(0);
  controls.play.textContent = "Pause";
  timer = setInterval(() => {
    replayTo(controls.slider.valueAsNumber + stride);
    if (controls.slider.valueAsNumber >= last) pause();
  }, delay);
}

function move(steps) {
  pause();
  replayTo(controls.slider.valueAsNumber + steps);
}

controls.slider.addEventListener("input", () => move(0));
controls.back.addEventListener("click", () => move(-1));
controls.forward.addEventListener("click", () => move(1));
controls.play.addEventListener("click", () => (timer ? pause() : play()));
controls["only-parses"].addEventListener("change", redraw);
document.addEventListener("keydown", (event) => {
  const steps = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  // With Alt, these are the browser's Back and Forward.
  if (!steps || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  move(steps);
});
window.addEventListener("resize", redraw);
const tabs = document.querySelectorAll("[data-view]");
for (const tab of tabs) {
  tab.addEventListener("click", () => {
    view = tab.dataset.view;
    for (const other of tabs) other.setAttribute("aria-pressed", other === tab);
    // One view's scrolling means nothing in the other.
    for (const panel of panels) panel.part("chart").replaceChildren();
    redraw();
  });
}
controls.slider.max = last;
seek(last);
document.querySelectorAll(".picture").forEach(fitTree);
