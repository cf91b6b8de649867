// One state, from which the choices, the map, the numbers and the profile are all drawn.
// The body's aria-busy is "false" when they are.
"use strict";

const part = (id) => document.getElementById(id);
const MOST_OFFERED = 8;
const [ROUGH_CELLS, AT_REST] = [140, 150]; // while the map moves, and the ms after which it has stopped
// `point` is an azimuth and km, and `extent` is as a Picture takes it. The browser keeps it for Back.
// While `isFitted`, the extent follows the layer's service.
const state = { view: SHARED.firstView, signal: "", layer: "", point: null, extent: null, isFitted: true, isChosen: false, found: null, showsService: false, ...history.state };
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
const fittedExtent = ({ layers, view }, name) => layers[name].extent ?? view.extent ?? wholeExtent(view);
const toView = (view) => ({ view, point: null, isFitted: true, isChosen: false });

// The field's contours, over any other layer of its signal.
function serviceContours() {
  const own = state.layer === "field_strength" ? [] : (shown.layers.field_strength?.lines ?? []);
  return state.showsService ? own.map((line) => ({ ...line, width: 1.3 })) : [];
}

function startingPoint(view) {
  const position = state.found?.position ?? view.start;
  if (position) return inPolar(...project(view.centre, position));
  const [east, north, reach] = fittedExtent(shown, state.layer);
  return view.snap(...inPolar(east, north + (view.turn ? Math.min(reach, view.radius) / 2 : 0)));
}

// A place that was found stays in sight, if the view holds it.
function extentWithPoint(view) {
  const holds = ([east, north, reach]) => onPlane(...state.point).every((each, axis) => Math.abs(each - [east, north][axis]) <= reach);
  const fitted = fittedExtent(shown, state.layer);
  return state.found && !holds(fitted) && holds(wholeExtent(view)) ? wholeExtent(view) : fitted;
}

async function draw() {
  if (!SHARED.views[state.view]) Object.assign(state, toView(SHARED.firstView));
  const view = await View.load(state.view);
  shown = view.signals.find(({ label }) => label === state.signal) ?? view.signals[0];
  state.signal = shown.label || state.signal;
  state.layer = [state.layer, ...SHARED.firstLayers, ...shown.shown].find((name) => shown.shown.includes(name));
  state.point ??= startingPoint(view);
  if (state.isFitted) state.extent = extentWithPoint(view);
  history.replaceState(state, "");
  drawChoices(view);
  drawMap();
  drawReadout(shown, state.layer, view.locate(...state.point), state.found);
  part("along").hidden = !view.turn;
  if (!view.turn) return;
  const name = profiled(shown, state.layer);
  part("reach").textContent = describeReach(shown, name, state.point[0]);
  await drawProfile(part("radial"), shown, name, view.locate(...state.point));
  fitProfileToPaper();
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
  part("found").textContent = state.found?.words ?? "";
  part("service").checked = state.showsService;
  part("service").parentElement.hidden = state.layer === "field_strength" || !shown.layers.field_strength?.lines?.length;
  const kept = shown.thinning(state.layer);
  part("thinned").textContent = kept ? `To keep this page small, this map holds ${kept}, so its values say “about”. The files and the tables use them all.` : "";
}

function drawMap(cells) {
  const size = { width: part("map").parentElement.clientWidth, tallest: innerHeight - 16, scale: devicePixelRatio, cells, more: serviceContours() };
  picture = new Picture(part("map"), shown, state.layer, state.extent, size);
  picture.drawChoice(...state.point);
  part("map").ariaLabel = titleOf(shown, state.layer);
  drawPointer();
}

function drawPointer() {
  const { view } = shown;
  const isHovering = hovered && picture.holds(...hovered);
  const at = view.locate(...(isHovering ? inPolar(...picture.toPlane(...hovered)) : state.point));
  const [reading] = isHovering ? [new Reading(shown, at)] : readingsAt(shown, at, state.found?.receiver);
  const value = reading.names.includes(state.layer) ? reading.text(state.layer).split("\n")[0] : `Outside the range of ${formatDistance(view.radius)}`;
  const flags = !shown.layers[state.layer].isFlags && picture.isFlagged && formatFlags(reading.own?.flags ?? shown.flags(at));
  const bearing = view.turn && `${formatDistance(at.distance)} at ${at.azimuth.toFixed(1)}°`;
  part("pointer").textContent = [value, flags, formatPosition(view.position(at)), bearing].filter(Boolean).join(" · ");
}

function complain(words = "") {
  part("unfound").textContent = words;
  part("matches").replaceChildren();
}

function chooseOwn(point) {
  complain();
  change(() => ({ point: point(), isChosen: true, found: null, isFitted: state.isFitted && !state.found }));
}

const choose = (azimuth, distance) => chooseOwn(() => shown.view.snap(azimuth, distance));
const stepOn = (radials, samples) => chooseOwn(() => shown.view.snap(...state.point, radials, samples));

function move(from, to, zoom) {
  const reach = Math.min(Math.max(state.extent[2] / zoom, shown.view.radius / 500), 3 * shown.view.radius);
  const [held, under, ratio] = [picture.toPlane(...from), picture.toPlane(...to), reach / state.extent[2]];
  state.extent = [...held.map((each, axis) => each - (under[axis] - state.extent[axis]) * ratio), reach];
  state.isFitted = false;
  drawMap(ROUGH_CELLS);
  document.body.ariaBusy = "true";
  clearTimeout(resting);
  resting = setTimeout(() => change({}), AT_REST);
}

// A place that the reader chose is brought to the middle, so that no zoom loses it.
function zoomBy(zoom) {
  const middle = [picture.width / 2, picture.top + picture.height / 2];
  const chosen = picture.toPixel(...onPlane(...state.point));
  move(state.isChosen && picture.holds(...chosen) ? chosen : middle, middle, zoom);
}

function goTo(found) {
  complain();
  change(() => ({ ...toView(viewFor(found.position, state.view)), found, isChosen: true }));
}

let searched = "";

function search() {
  const typed = (searched = part("find").value.trim());
  const { isSure, places } = typed ? find(typed) : { places: [] };
  if (isSure) return goTo(places[0]);
  const more = places.length > MOST_OFFERED ? ` These are the first ${MOST_OFFERED} of ${places.length}; type more of the name for the rest.` : "";
  const unknown = `Nothing here is called “${typed}”. Type a town, a receiver, or a position such as 51.9N 1.5E.`;
  complain(places.length ? `Which place do you mean by “${typed}”?${more}` : typed && unknown);
  for (const place of places.slice(0, MOST_OFFERED)) add(part("matches"), "button", { textContent: place.words, onclick: () => goTo(place) });
}

function typeBearing() {
  const [azimuth, distance] = [numberIn(part("azimuth").value, "°"), numberIn(part("distance").value, SHARED.unit)];
  if (Number.isFinite(azimuth) && distance >= 0) return choose(azimuth, distance / SHARED.perKm);
  complain(`“${part(Number.isFinite(azimuth) ? "distance" : "azimuth").value}” is not clear. Type a plain number, such as 12.5.`);
  change({});
}

part("place").onchange = ({ target }) => change(() => ({ ...toView(+target.value), isChosen: Boolean(state.found) }));
part("signal").onchange = ({ target }) => change({ signal: target.value });
part("layer").onchange = ({ target }) => change({ layer: target.value });
part("service").onchange = ({ target }) => change({ showsService: target.checked });
part("zoom-in").onclick = () => zoomBy(2);
part("zoom-out").onclick = () => zoomBy(0.5);
part("whole").onclick = () => change({ extent: wholeExtent(shown.view), isFitted: false });
part("save").onclick = save;
part("find").onchange = ({ target }) => target.value.trim() === searched || search();
part("find").onkeydown = ({ key }) => {
  // The same text again is no change. A handler that returned false would cancel the key.
  if (key === "Enter") search();
};
for (const [id, step] of Object.entries({ azimuth: [1, 0], distance: [0, 1] })) {
  part(id).onchange = typeBearing;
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
  await unpacked(SHARED.receivers);
  await draw();
  followGestures(part("map"), {
    move,
    hover: (pixel) => drawPointer((hovered = pixel)),
    choose: (pixel) => picture.holds(...pixel) && choose(...inPolar(...picture.toPlane(...pixel))),
  });
  addEventListener("beforeprint", drawForPaper);
  addEventListener("afterprint", () => ["paper", "as-on-screen"].forEach((id) => part(id).replaceChildren()));
  await prepareForPaper();
});
addEventListener("pageshow", ({ persisted }) => persisted && change({}));
// A phone changes its height as it scrolls, which must not move the map under a finger.
let drawnWidth = innerWidth;
addEventListener("resize", () => drawnWidth !== innerWidth && change({}, (drawnWidth = innerWidth)));
