// Elements are made here and nowhere else. A string becomes a text node, so no word or label is ever markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.addEventListener("click", value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child));
  return element;
}

function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// A browser would break `[-aux,+inv]` after the minus, and not at the comma.
function breakable(text) {
  if (!/\[[^\]]*(=|[-+]\p{L})/u.test(text)) return [text];
  return text.split(/(?<= |,(?!\d))/).map((piece) => html("span", { class: "piece" }, piece));
}

function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

function groupedBy(things, key) {
  const groups = new Map();
  for (const thing of things) {
    if (!groups.has(key(thing))) groups.set(key(thing), []);
    groups.get(key(thing)).push(thing);
  }
  return groups;
}

// Scroll a frame until an element is in its middle, in each direction in which the element is not wholly in sight.
function centre(frame, element) {
  if (!element) return;
  const [outer, inner] = [frame, element].map((part) => part.getBoundingClientRect());
  for (const [scroll, start, end, covered, size] of [
    ["scrollLeft", "left", "right", 0, frame.clientWidth],
    ["scrollTop", "top", "bottom", parseFloat(getComputedStyle(frame).scrollPaddingTop) || 0, frame.clientHeight],
  ]) {
    const [from, to] = [inner[start] - outer[start], inner[end] - outer[start]];
    if (from < covered || to > size) frame[scroll] += (from + to - size) / 2;
  }
}

// Scroll the window as little as will show an element below the controls.
function reveal(element) {
  const covered = document.querySelector("header").offsetHeight;
  document.documentElement.style.scrollPadding = `${covered + 8}px 0 8px`;
  element?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function isInSight(element) {
  const box = element.getBoundingClientRect();
  return box.bottom > document.querySelector("header").offsetHeight && box.top < innerHeight;
}
