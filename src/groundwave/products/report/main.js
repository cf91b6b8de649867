// One state, from which the choices, the map, the numbers and the profile are all drawn.
// The body's aria-busy is "false" when they are.
"use strict";

const part = (id) => document.getElementById(id);
const [MOST_PRINTED, MOST_SIGNALS_LISTED] = [40, 6];
const [ROUGH_CELLS, AT_REST] = [140, 150]; // while the map moves, and the ms after which it has stopped
// `point` is an azimuth and km, and `extent` is as a Picture takes it. The browser keeps it for Back.
const state = { view: 0, signal: "", layer: "", point: null, extent: null, found: "", ...history.state };
let [shown, picture, hovered, resting] = [null, null, null, null];
let [queue, waiting] = [Promise.resolve(), 0];

// Unpacking and plotting take time, so changes are made strictly in turn.
function inTurn(work) {
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue
    .then(work)
    .catch((error) => {
      part("pointer").textContent = `This browser cannot draw the map: ${error.message}`;
      console.error(error);
    })
    .finally(() => (document.body.ariaBusy = String(--waiting > 0)));
}

// `changes` may be a function, if it needs the state as it then is.
const change = (changes) => inTurn(() => draw(Object.assign(state, typeof changes === "function" ? changes() : changes)));
const wholeExtent = (view) => [0, 0, (view.turn ? 1.02 : 1) * view.radius];
const toView = (view) => ({ view, point: null, extent: null, found: "" });

async function draw() {
  if (!SHARED.views[state.view]) Object.assign(state, toView(0));
  const view = await View.load(state.view);
  shown = view.signals.find(({ label }) => label === state.signal) ?? view.signals[0];
  state.signal = shown.label || state.signal;
  state.layer = [state.layer, ...SHARED.firstLayers, ...shown.shown].find((name) => shown.shown.includes(name));
  state.extent ??= wholeExtent(view);
  const best = view.places.find(({ kind }) => kind === "site");
  state.point ??= best ? inPolar(best.x, best.y) : view.snap(0, view.turn ? view.radius / 2 : 0);
  history.replaceState(state, "");
  drawChoices(view);
  drawMap();
  drawNumbers(view);
  part("along").hidden = !view.turn;
  if (!view.turn) return;
  const name = profiled(shown, state.layer);
  part("reach").textContent = describeReach(shown, name, state.point[0]);
  await drawProfile(part("radial"), shown, name, view.locate(...state.point));
  part("radial").removeAllListeners("plotly_click");
  part("radial").on("plotly_click", ({ points }) => choose(state.point[0], points[0].x / SHARED.perKm));
}

function drawChoices(view) {
  const list = (id, options, chosen) => {
    part(id).replaceChildren(...options.map(([value, text]) => new Option(text, value)));
    part(id).value = chosen;
  };
  list("place", SHARED.views.map(({ label }, i) => [i, label]), state.view);
  list("signal", view.signals.map(({ label }) => [label, label]), shown.label);
  list("layer", shown.shown.map((name) => [name, shown.layers[name].title]), state.layer);
  part("signal").parentElement.hidden = !shown.label;
  for (const id of ["azimuth", "distance"]) part(id).parentElement.hidden = !view.turn;
  part("azimuth").value = +state.point[0].toFixed(3);
  part("distance").value = +(state.point[1] * SHARED.perKm).toFixed(3);
  part("thinned").textContent = view.thinned ? `To keep this page small it holds ${view.thinned}. The files and the tables use them all.` : "";
}

function drawMap(cells) {
  const size = { width: part("map").parentElement.clientWidth, tallest: innerHeight - 16, scale: devicePixelRatio, cells };
  picture = new Picture(part("map"), shown, state.layer, state.extent, size);
  picture.drawChoice(...state.point);
  part("map").ariaLabel = titleOf(shown, state.layer);
  drawPointer();
}

function drawPointer() {
  const { view } = shown;
  const at = view.locate(...(hovered && picture.holds(...hovered) ? inPolar(...picture.toPlane(...hovered)) : state.point));
  const value = shown.layers[state.layer].colors && shown.text(state.layer, at);
  const flags = !shown.layers[state.layer].isFlags && picture.isFlagged && formatFlags(shown.flags(at));
  const bearing = view.turn && `${formatDistance(at.distance)} at ${at.azimuth.toFixed(1)}°`;
  const words = at.inRange ? [value, flags] : [`Outside the range of ${formatDistance(view.radius)}`];
  part("pointer").textContent = [...words, formatPosition(view.position(at)), bearing].filter(Boolean).join(" · ");
}

// Every value at the point: this signal's, what the view shares, and then the other signals'.
function drawNumbers(view) {
  const at = view.locate(...state.point);
  const add = (parent, tag, text = "") => parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
  const list = (parent, signal, names) => {
    const terms = add(parent, "dl");
    for (const name of names.filter((each) => signal.layers[each].colors)) {
      const entry = add(terms, "div");
      add(entry, "dt", signal.layers[name].title);
      add(entry, "dd", signal.text(name, at));
    }
  };
  const wasOpen = part("others").querySelector("details")?.open;
  for (const id of ["point", "others"]) part(id).replaceChildren();
  add(part("point"), "h3", `${[state.found, formatPosition(view.position(at))].filter(Boolean).join(", ")} · ${shown.title}`);
  if (!at.inRange) return void add(part("point"), "p", `That is ${formatDistance(at.distance)} away, and the study ends at ${formatDistance(view.radius)}.`);
  list(part("point"), shown, shown.shown);
  const others = view.signals.filter((each) => each !== shown);
  if (!others.length) return;
  const details = Object.assign(add(part("others"), "details"), { open: wasOpen ?? (!view.turn && others.length < MOST_SIGNALS_LISTED) });
  add(details, "summary", "The other signals here");
  for (const signal of others) {
    add(details, "h3", signal.label);
    list(details, signal, signal.shown.filter((name) => !(name in view.layers)));
  }
}

const choose = (azimuth, distance) => change(() => ({ point: shown.view.snap(azimuth, distance), found: "" }));
const stepOn = (radials, samples) => change(() => ({ point: shown.view.snap(...state.point, radials, samples), found: "" }));

function move(from, to, zoom) {
  const reach = Math.min(Math.max(state.extent[2] / zoom, shown.view.radius / 500), 3 * shown.view.radius);
  const [held, under, ratio] = [picture.toPlane(...from), picture.toPlane(...to), reach / state.extent[2]];
  state.extent = [...held.map((each, axis) => each - (under[axis] - state.extent[axis]) * ratio), reach];
  drawMap(ROUGH_CELLS);
  document.body.ariaBusy = "true";
  clearTimeout(resting);
  resting = setTimeout(() => change({}), AT_REST);
}

let searched = "";

function search() {
  const typed = (searched = part("find").value.trim());
  const found = typed && find(typed);
  part("unfound").textContent = typed && !found ? `Nothing here is called “${typed}”. Type a town, a receiver, or a position such as 51.9N 1.5E.` : "";
  if (!found) return;
  change(() => {
    const view = viewFor(found.position, state.view);
    const point = inPolar(...project(SHARED.views[view].centre, found.position));
    return { view, point, extent: null, found: found.name };
  });
}

function framed(signal, name, extent) {
  const canvas = Object.assign(document.createElement("canvas"), { ariaLabel: titleOf(signal, name), role: "img" });
  new Picture(canvas, signal, name, extent, { width: 760, scale: 2, cells: 500, credits: SHARED.credits });
  return canvas;
}

function save() {
  const canvas = framed(shown, state.layer, state.extent);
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

function drawForPaper() {
  const isChosen = ([signal, name]) => titleOf(signal, name) === titleOf(shown, state.layer);
  const maps = printed.some(isChosen) ? printed : [[shown, state.layer], ...printed];
  const figures = maps.slice(0, MOST_PRINTED).map(([signal, name]) => {
    const figure = document.createElement("figure");
    figure.append(framed(signal, name, wholeExtent(signal.view)));
    figure.appendChild(document.createElement("figcaption")).textContent = titleOf(signal, name);
    return figure;
  });
  part("paper").replaceChildren(...figures, maps.length > MOST_PRINTED ? "The report on screen has more maps." : "");
}

const middle = () => [picture.width / 2, picture.top + picture.height / 2];
part("place").onchange = ({ target }) => change(toView(+target.value));
part("signal").onchange = ({ target }) => change({ signal: target.value });
part("layer").onchange = ({ target }) => change({ layer: target.value });
part("zoom-in").onclick = () => move(middle(), middle(), 2);
part("zoom-out").onclick = () => move(middle(), middle(), 0.5);
part("whole").onclick = () => change({ extent: null });
part("save").onclick = save;
part("find").onchange = ({ target }) => target.value.trim() === searched || search();
part("find").onkeydown = ({ key }) => {
  // The same text again is no change. A handler that returned false would cancel the key.
  if (key === "Enter") search();
};
part("names").append(...Array.from(new Set(SHARED.marks.map(([name]) => name)), (name) => new Option(name)));
for (const [id, step] of Object.entries({ azimuth: [1, 0], distance: [0, 1] })) {
  part(id).onchange = () => {
    const [azimuth, distance] = ["azimuth", "distance"].map((each) => parseFloat(part(each).value));
    Number.isFinite(azimuth) && distance >= 0 ? choose(azimuth, distance / SHARED.perKm) : change({});
  };
  part(id).onkeydown = (event) => {
    const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!sign) return;
    event.preventDefault();
    stepOn(...step.map((each) => sign * each));
  };
}
part("map").onkeydown = (event) => {
  const step = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
  if (!step || !shown.view.turn) return;
  event.preventDefault();
  stepOn(...step);
};
inTurn(async () => {
  await draw();
  followGestures(part("map"), {
    move,
    hover: (pixel) => drawPointer((hovered = pixel)),
    choose: (pixel) => picture.holds(...pixel) && choose(...inPolar(...picture.toPlane(...pixel))),
  });
  addEventListener("beforeprint", drawForPaper);
  addEventListener("afterprint", () => part("paper").replaceChildren());
  await prepareForPaper();
});
addEventListener("pageshow", ({ persisted }) => persisted && change({}));
// A phone changes its height as it scrolls, which must not move the map under a finger.
let drawnWidth = innerWidth;
addEventListener("resize", () => drawnWidth !== innerWidth && change({}, (drawnWidth = innerWidth)));
