// The maps on paper and in a saved picture.
"use strict";

const [MOST_PRINTED, PAPER_WIDTH] = [40, 680]; // the latter in pixels, of A4 within its margins

function framed(signal, name, extent, more) {
  const canvas = Object.assign(document.createElement("canvas"), { ariaLabel: titleOf(signal, name), role: "img" });
  return new Picture(canvas, signal, name, extent, { width: 760, scale: 2, cells: 500, credits: SHARED.credits, more });
}

const asOnScreen = () => framed(shown, state.layer, state.extent, serviceContours());

function save() {
  const { canvas } = asOnScreen().pen;
  const download = `${canvas.ariaLabel.replace(/[^\p{L}\p{N}.]+/gu, "_")}.png`;
  Object.assign(document.createElement("a"), { href: canvas.toDataURL(), download }).click();
}

// Paper cannot wait for data to be unpacked, so that is done beforehand.
const printed = [];
async function prepareForPaper() {
  for (let index = 0; index < SHARED.views.length && printed.length <= MOST_PRINTED; index++) {
    const { signals, layers } = await View.load(index);
    const own = (signal, among) => Object.keys(among).filter((name) => among[name].prints).map((name) => [signal, name]);
    printed.push(...own(signals[0], layers), ...signals.flatMap((signal) => own(signal, signal.own)));
  }
}

// A map of one colour says less than a line does.
function figureOf(picture, remark = "") {
  const { signal, name, pen } = picture;
  const figure = document.createElement("figure");
  if (!picture.isFlat) figure.append(pen.canvas);
  const flat = picture.isFlat ? ". Its map is not printed, since it is all one colour." : "";
  const thinned = signal.thinning(name);
  add(figure, "figcaption", { textContent: `${titleOf(signal, name)}${remark}${thinned ? `, drawn from ${thinned}` : ""}${flat}` });
  return figure;
}

function drawForPaper() {
  const chosen = asOnScreen();
  chosen.drawChoice(...state.point);
  part("as-on-screen").replaceChildren(figureOf(chosen, ", with the chosen place"));
  const isAsChosen = ([signal, name]) => titleOf(signal, name) === titleOf(shown, state.layer) && state.isFitted;
  const maps = printed.filter((each) => !isAsChosen(each));
  const figures = maps.slice(0, MOST_PRINTED).map(([signal, name]) => figureOf(framed(signal, name, fittedExtent(signal, name))));
  part("paper").replaceChildren(...figures, maps.length > MOST_PRINTED ? "The report on screen has more maps." : "");
}

// The profile keeps the width that it has on screen, and is shrunk to the paper's.
function fitProfileToPaper() {
  const { style, clientWidth } = part("radial");
  style.setProperty("--drawn-width", `${clientWidth}px`);
  style.setProperty("--to-fit", Math.min(1, PAPER_WIDTH / clientWidth));
}
