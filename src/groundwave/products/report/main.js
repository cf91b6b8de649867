// Joins the choices, the map and the radial. The body's aria-busy is "false" when all is drawn.
"use strict";

const part = (id) => document.getElementById(id);
const state = { signal: null, view: null, at: null };
let queue = Promise.resolve();
let waiting = 0;

// Loading and drawing take time, so changes are made strictly in turn.
function inTurn(change) {
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue
    .then(change)
    .catch((error) => {
      part("pointer").textContent = `This browser cannot draw the map: ${error.message}`;
      console.error(error);
    })
    .finally(() => (document.body.ariaBusy = String(--waiting > 0)));
}

const wholeView = () => [0, 1].map(() => [-1.02 * state.signal.range, 1.02 * state.signal.range]);

function redrawMap() {
  listKey(part("key"), state.signal, part("layer").value);
  return drawMap(part("map"), state.signal, part("layer").value, state.view, state.at);
}

async function showSignal() {
  const signal = await Signal.load(part("transmitter").selectedIndex, part("frequency").value);
  part("frequency").replaceChildren(...signal.frequencies.map((label) => new Option(label)));
  part("frequency").value = signal.label;
  part("thinned").hidden = !signal.thinned;
  part("thinned").textContent =
    `To keep this page small it holds ${signal.azimuths.length} of the radials, at ` +
    `${signal.distances.length} distances each. The NetCDF files, the maps and the tables use them all.`;
  if (state.signal?.range !== signal.range) state.view = null;
  state.signal = signal;
  state.view ??= wholeView();
  state.at = signal.snap(state.at?.azimuth ?? 0, state.at?.distance ?? signal.range / 2);
  await redrawMap();
  await showPoint();
}

function showPoint() {
  part("azimuth").value = +state.at.azimuth.toFixed(3);
  part("distance").value = +state.at.distance.toFixed(3);
  listPoint(part("point"), state.signal, state.at);
  return drawRadial(part("radial"), state.signal, state.at);
}

function choosePoint(azimuth, distance) {
  inTurn(async () => {
    state.at = state.signal.snap(azimuth, distance);
    await Plotly.relayout(part("map"), { shapes: radialShapes(state.signal, state.at) });
    await showPoint();
  });
}

function describePointer({ points: [{ x, y }] }) {
  const { signal } = state;
  const at = signal.locateOnPlane(x, y);
  const layer = part("layer").value;
  let text = "Outside the range";
  if (at) {
    const flags = formatFlags(signal.flags(at));
    const value = layer === "flags" ? !flags && "No flags" : formatValue(signal.value(layer, at), LAYERS[layer].unit);
    const bearing = `${at.distance.toFixed(2)} km at ${at.azimuth.toFixed(1)}°`;
    text = [value, flags, formatPosition(signal.position(at)), bearing].filter(Boolean).join(" · ");
  }
  part("pointer").textContent = text;
}

function followView(change) {
  if (!Object.keys(change).some((key) => /^[xy]axis\.(auto)?range/.test(key))) return;
  inTurn(() => {
    const { xaxis, yaxis } = part("map").layout;
    state.view = change["xaxis.autorange"] ? wholeView() : [xaxis.range, yaxis.range];
    return redrawMap();
  });
}

part("layer").append(...Object.entries(LAYERS).map(([name, { title }]) => new Option(title, name)));
part("layer").value = SHARED.firstLayer;
inTurn(async () => {
  await showSignal();
  part("map").on("plotly_hover", describePointer);
  part("map").on("plotly_relayout", followView);
  part("map").on("plotly_click", (event) => {
    const at = state.signal.locateOnPlane(event.points[0].x, event.points[0].y);
    describePointer(event);
    if (at) choosePoint(at.azimuth, at.distance);
  });
  part("radial").on("plotly_click", ({ points }) => choosePoint(state.at.azimuth, points[0].x));
});
for (const id of ["transmitter", "frequency"]) part(id).onchange = () => inTurn(showSignal);
part("layer").onchange = () => inTurn(redrawMap);
for (const id of ["azimuth", "distance"]) {
  part(id).onchange = () => choosePoint(+part("azimuth").value, +part("distance").value);
}
matchMedia("(max-width: 900px)").onchange = () => inTurn(showSignal);
