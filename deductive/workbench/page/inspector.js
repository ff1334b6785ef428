// What stands beside the chart: an item's proof, or the list of a cell.

// The items of a proof, each after its antecedents, and with the inference that `wayOf` gives it.
function proofOf(item, wayOf) {
  const steps = new Map();
  const pending = [item];
  while (pending.length) {
    const way = wayOf(pending.at(-1));
    const waiting = way.from.find((node) => node.ways && !steps.has(node));
    if (waiting) pending.push(waiting);
    else steps.set(pending.pop(), way);
  }
  return steps;
}

function mention(panel, node) {
  return node.ways ? chip(panel, node, breakable(node.shown || node.text)) : html("span", { class: "fact", title: node.text }, node.shown);
}

const hasWeight = (node) => !["1", "true", undefined].includes(node.value);

// A fact whose template is empty is left out, unless it has a weight to show.
const isShown = (node) => node.ways || node.shown || hasWeight(node);

// An inference as a paper would set it.
function figure(panel, item, way) {
  const valued = (node, value) => html("span", { class: "valued" }, mention(panel, node), html("small", {}, value));
  return html(
    "div",
    { class: "inference" },
    html("div", { class: "above" }, way.from.filter(isShown).map((node) => valued(node, node.value))),
    html("div", { class: "rule" }, way.rule),
    html("div", { class: "below" }, valued(item, way.value)),
    way.if.some(isShown) && html("div", { class: "conditions" }, "if ", way.if.filter(isShown).map((node) => mention(panel, node))),
  );
}

function steps(panel) {
  const numbers = new Map([...panel.proof.keys()].map((item, index) => [item, index + 1]));
  const premise = (node) => (numbers.has(node) ? `(${numbers.get(node)})` : node.text);
  const rows = [...panel.proof].map(([item, way]) => {
    const conditions = way.if.length ? ` if ${way.if.map((node) => node.text).join(", ")}` : "";
    const earlier = way.from.filter((node) => numbers.has(node)).map(premise).join(" ");
    const weighed = way.from.filter((node) => !numbers.has(node) && hasWeight(node));
    const weight = (node) => html("span", { class: "weight fact" }, `${node.shown || node.text} `, html("b", {}, node.value));
    // Later lines use the item's value, to which its other inferences may have added.
    const whole = way.value !== item.value && html("small", {}, `${item.value} ${panel.isFinished ? "in all" : "in the end"}`);
    return html(
      "tr",
      { title: way.from.map(premise).join(", ") + conditions, onclick: (event) => panel.choose(item, event) },
      html("td", { class: "faint" }, premise(item)),
      html("td", {}, way === item.ways[0] && item.in_proof ? chip(panel, item, breakable(item.in_proof)) : mention(panel, item)),
      html("td", {}, way.value, whole),
      html("td", {}, html("span", { class: "rule" }, way.rule), html("span", { class: "faint" }, ` ${earlier}`), weighed.map(weight)),
    );
  });
  return html("table", { class: "proof" }, html("tbody", {}, rows));
}

function wordsOf(panel, span) {
  if (!span?.length) return "with no position";
  if (span.length === 1) return `that end at position ${span[0]}`;
  return span[0] === span[1] ? `at position ${span[0]}` : `over “${panel.words.slice(...span).join(" ")}”`;
}

// A replay shows an item with its first inference, which need not be what gives it its value.
function laterInferences(item, way) {
  const first = `This is the first of its ${counted(item.inferences, "inference")}.`;
  const best = item.ways[0];
  if (best.value !== way.value) return `${first} A better one comes later, and gives ${best.value}.`;
  return way.value === item.value ? `${first} None that comes later is better.` : `${first} Later ones add to its value.`;
}

function inspectItem(panel, item) {
  const way = panel.proof.get(item);
  const others = panel.isFinished ? item.ways.filter((other) => other !== way) : [];
  const when = item.lasting ? "derived once for the grammar" : item.step ? `step ${item.step.toLocaleString("en")}` : "never popped";
  const facts = [`${panel.isFinished ? "" : "final "}value ${item.value}`, counted(item.inferences, "inference"), when, wordsOf(panel, item.span)];
  const unlisted = item.inferences - 1 - others.length;
  return [
    html("h3", { class: "subject", title: item.text }, item.shown || item.text),
    html("p", { class: "faint" }, facts.join(" · ")),
    !panel.isFinished && item.inferences > 1 && html("p", { class: "notice later" }, laterInferences(item, way)),
    figure(panel, item, way),
    others.length > 0 && html("h4", {}, `Other inferences${unlisted ? ` (${others.length} of ${item.inferences - 1})` : ""}`),
    ...others.map((other) => figure(panel, item, other)),
    panel.proof.size > 1 && html("h4", {}, panel.isFinished ? "Best proof" : "First proof"),
    panel.proof.size > 1 && steps(panel),
  ];
}

function inspectCell(panel, place) {
  const items = panel.visible().filter((item) => String(item.cell) === String(place));
  const row = (item) => html("tr", {}, html("td", {}, mention(panel, item)), html("td", {}, item.value));
  return [
    html("h3", {}, `Items ${wordsOf(panel, place)}`),
    html("p", { class: "faint" }, `Listed: ${items.length} of ${counted(panel.counts.get(String(place)), "item")}.`),
    html("table", {}, html("tbody", {}, tellingFirst(panel, items).map(row))),
  ];
}
