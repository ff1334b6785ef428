// A tree shrinks to fit its card while it stays legible. What is still too wide is scrolled to its root,
// and a click shows it whole.

const LEAST_SCALE = 0.8;

function fitTree(frame) {
  const picture = frame.firstElementChild;
  const natural = picture.viewBox.baseVal.width;
  const room = frame.closest(".trees").clientWidth - 24;
  const scale = Math.min(1, Math.max(frame.classList.contains("whole") ? 0 : LEAST_SCALE, room / natural));
  picture.style.width = `${natural * scale}px`;
  frame.classList.toggle("wide", LEAST_SCALE * natural > room);
  centre(frame, picture.querySelector("text"));
}

for (const frame of document.querySelectorAll(".picture")) {
  frame.addEventListener("click", () => {
    frame.classList.toggle("whole");
    fitTree(frame);
  });
  window.addEventListener("resize", () => fitTree(frame));
}
