// The mouse and the fingers on the map. One finger is left to scroll the page.
"use strict";

const STILL = 4; // pixels within which a press is a click

// `on.move(from, to, zoom)` carries one pixel to another. `on.hover` gets null on leaving.
function followGestures(canvas, on) {
  const pixelOf = ({ clientX, clientY }) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  let [held, hasMoved, fingers] = [null, false, null];

  canvas.addEventListener("pointerdown", (event) => {
    hasMoved = false;
    if (event.pointerType === "touch" || event.button) return;
    held = pixelOf(event);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (event.pointerType === "touch") return;
    const pixel = pixelOf(event);
    if (!held) return on.hover(pixel);
    hasMoved ||= Math.hypot(pixel[0] - held[0], pixel[1] - held[1]) > STILL;
    if (hasMoved) on.move(held, (held = pixel), 1);
  });
  for (const end of ["pointerup", "pointercancel"]) canvas.addEventListener(end, () => (held = null));
  canvas.addEventListener("pointerleave", () => on.hover(null));
  canvas.addEventListener("click", (event) => hasMoved || on.choose(pixelOf(event)));
  const onWheel = (event) => {
    // It scrolls the page until the map is clicked. A touchpad's pinch comes with Ctrl.
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    on.move(pixelOf(event), pixelOf(event), 2 ** (-event.deltaY / (event.deltaMode ? 12 : 400)));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  const onTouch = (event) => {
    if (event.touches.length !== 2) return void (fingers = null);
    if (event.cancelable) event.preventDefault();
    const [a, b] = Array.from(event.touches, pixelOf);
    const now = { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], apart: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
    if (fingers) on.move(fingers.middle, now.middle, now.apart / fingers.apart);
    fingers = now;
  };
  for (const kind of ["touchstart", "touchmove", "touchend", "touchcancel"]) canvas.addEventListener(kind, onTouch, { passive: false });
}
