// The map, in km east and north of the transmitter. It is gridded afresh for each view, so
// zooming in shows all the detail that the radials hold.
"use strict";

const CELLS = 320;
const SPECK = 1 / 60; // of the view: a contour that fits in such a square cannot be read
const FILLED = SHARED.flags.at(-1);
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1c1c1c" };
const PLOT_CONFIG = { responsive: true, displaylogo: false };
const LAYERS = {
  ...SHARED.layers,
  elevation: { title: "Elevation", unit: "m" },
  flags: { title: "Flags" },
};

const FILLED_HATCH = "#c81e78";

const svgElement = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
const isNarrow = () => matchMedia("(max-width: 900px)").matches;
const plainColor = (color) => [[0, color], [1, color]];
const steppedColors = (colors) =>
  colors.flatMap((color, i) => [[i / colors.length, color], [(i + 1) / colors.length, color]]);

function colourScale(signal, name) {
  const { unit, edges, colors } = signal.layers[name] ?? LAYERS[name];
  const colorbar = isNarrow()
    ? { orientation: "h", y: 1, yanchor: "bottom", thickness: 10, title: { text: unit, side: "top" } }
    : { thickness: 14, title: { text: unit } };
  if (name === "flags") {
    const colorscale = steppedColors([...SHARED.flags.map(({ color }) => color), "#e4e4e4"]);
    return { colorscale, zmin: -0.5, zmax: SHARED.flags.length + 0.5, showscale: false };
  }
  if (!edges) return { colorscale: "Cividis", colorbar };
  const step = edges[1] - edges[0];
  return { colorscale: steppedColors(colors), zmin: edges[0] - step, zmax: edges.at(-1) + step, colorbar };
}

function firstFlag(flags) {
  const index = SHARED.flags.findIndex(({ mask }) => flags & mask);
  return index < 0 ? SHARED.flags.length : index;
}

const showsShadow = (signal, layer) =>
  !["elevation", "flags"].includes(layer) && signal.quality.some((flags) => flags & SHARED.shadowMask);

const showsFilled = (signal, layer) => layer !== "flags" && signal.quality.some((flags) => flags & FILLED.mask);
const dashOf = (level) => SHARED.contourStyles[level][1].map((length) => `${1.8 * length}px`).join(",") || "solid";

function contourKey(name, level) {
  const [entry, svg, line] = [document.createElement("span"), ...["svg", "path"].map(svgElement)];
  const dashes = dashOf(level).replace("solid", "none");
  const look = { d: "M3 7H35", stroke: SHARED.contourStyles[level][0], "stroke-width": 1.8, "stroke-dasharray": dashes };
  for (const [key, value] of Object.entries(look)) line.setAttribute(key, value);
  svg.append(line);
  entry.append(svg, name);
  return entry;
}

// The colours that the colour bar does not explain.
function listKey(element, signal, layer) {
  const shadow = showsShadow(signal, layer) ? [{ name: "Deep shadow", color: SHARED.shadowColor }] : [];
  const filled = showsFilled(signal, layer) ? [{ name: "Terrain filled in", color: FILLED_HATCH }] : [];
  element.replaceChildren(
    ...(layer === "field_strength" ? SHARED.contours.map(contourKey) : []),
    ...(layer === "flags" ? SHARED.flags : [...shadow, ...filled]).map(({ name, color }) => {
      const entry = document.createElement("span");
      entry.textContent = name;
      entry.style.borderColor = color;
      return entry;
    }),
  );
}

function layerTraces(signal, name, view) {
  const [x, y] = view.map(([low, high]) => {
    const [from, to] = [Math.max(low, -signal.range), Math.min(high, signal.range)];
    return Array.from({ length: CELLS }, (_, i) => from + ((i + 0.5) * (to - from)) / CELLS);
  });
  const places = y.map((north) => x.map((east) => signal.locateOnPlane(east, north)));
  const gridded = (value) => places.map((row) => row.map((at) => (at ? value(at) : NaN)));
  const z = gridded((at) => (name === "flags" ? firstFlag(signal.flags(at)) : signal.value(name, at)));
  const traces = [{ type: "heatmap", x, y, z, hoverinfo: "none", ...colourScale(signal, name) }];
  if (showsShadow(signal, name)) {
    const shadow = gridded((at) => (signal.flags(at) & SHARED.shadowMask ? 1 : NaN));
    const colorscale = plainColor(SHARED.shadowColor);
    traces.push({ type: "heatmap", x, y, z: shadow, colorscale, showscale: false, hoverinfo: "skip" });
  }
  if (showsFilled(signal, name)) {
    const stripes = places.map((row, j) => row.map((at, i) => (at && (i + j) % 5 === 0 && signal.flags(at) & FILLED.mask ? 1 : NaN)));
    traces.push({ type: "heatmap", x, y, z: stripes, colorscale: plainColor(FILLED_HATCH), showscale: false, hoverinfo: "skip" });
  }
  return traces;
}

// Zooming in brings the specks back, as they grow large enough to read.
function withoutSpecks({ x, y, ...trace }, view) {
  const least = SPECK * (view[0][1] - view[0][0]);
  const span = (values) => values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
  for (let start = 0, end = 0; end <= x.length; end++) {
    if (end < x.length && !Number.isNaN(x[end])) continue;
    if (end > start && Math.max(span(x.subarray(start, end)), span(y.subarray(start, end))) < least) x.fill(NaN, start, end);
    start = end + 1;
  }
  return { x, y, ...trace };
}

// Names of lakes and towns, the largest first, wherever they touch no earlier label.
function placeLabels(element, signal, view, labels) {
  const pixel = (view[0][1] - view[0][0]) / Math.min(element.clientWidth - 70, element.clientHeight - 110);
  const half = ({ text }) => (3.2 * text.length + 8) * pixel;
  const escaped = (text) => text.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);
  const taken = [...labels, { x: 0, y: 0, text: "" }];
  for (const { name, x, y, isLake } of signal.places) {
    const font = { size: 10, color: isLake ? "#14507a" : "#1c1c1c", shadow: "0 0 2px white, 0 0 2px white, 0 0 2px white" };
    const label = { x, y, text: escaped(name), font, showarrow: false, borderpad: 0 };
    const inView = x - half(label) > view[0][0] && x + half(label) < view[0][1] && y > view[1][0] && y < view[1][1];
    const touches = (other) => Math.abs(other.x - x) < half(other) + half(label) && Math.abs(other.y - y) < 16 * pixel;
    if (inView && !taken.some(touches)) taken.push(label);
  }
  return taken.filter(({ text }) => text);
}

function lineTrace(packed, color, width, dash = "solid") {
  const [x, y] = [packed.slice(0, packed.length / 2), packed.slice(packed.length / 2)];
  return { x, y, mode: "lines", line: { color, width, dash }, hoverinfo: "skip" };
}

// On the longest stretch of the contour that is in view, and clear of the labels before it.
function contourLabels(contours, view) {
  const room = (view[0][1] - view[0][0]) / 12;
  const inView = (value, [low, high]) => value > low + room && value < high - room;
  const labels = [];
  const isClear = (x, y) => labels.every((other) => Math.hypot((other.x - x) / 2, other.y - y) > room);
  contours.forEach(({ x, y }, level) => {
    let [start, longest, middle] = [0, 0, null];
    for (let i = 0; i < x.length; i++) {
      if (!inView(x[i], view[0]) || !inView(y[i], view[1]) || !isClear(x[i], y[i])) start = i + 1;
      else if (i - start > longest) [longest, middle] = [i - start, (start + i) >> 1];
    }
    if (middle === null) return;
    const style = { showarrow: false, bgcolor: "#ffffffd9", font: { size: 10 }, borderpad: 0 };
    labels.push({ x: x[middle], y: y[middle], text: SHARED.contours[level], ...style });
  });
  return labels;
}

function onPlane(azimuth, distance) {
  return [distance * Math.sin(azimuth * RADIAN), distance * Math.cos(azimuth * RADIAN)];
}

// The radial is a layout shape, so that choosing another does not grid the layer again.
function radialShapes(signal, at) {
  const [[x1, y1], [x, y]] = [onPlane(at.azimuth, signal.range), onPlane(at.azimuth, at.distance)];
  const line = { color: "#d7191c", width: 2 };
  const dot = { xsizemode: "pixel", ysizemode: "pixel", x0: -4, x1: 4, y0: -4, y1: 4 };
  return [
    { type: "line", x0: 0, y0: 0, x1, y1, line },
    { type: "circle", xanchor: x, yanchor: y, ...dot, line, fillcolor: "white" },
  ];
}

function drawMap(element, signal, layer, view, at) {
  const levels = layer === "field_strength" ? SHARED.contours : [];
  const contours = levels.map((_, level) =>
    withoutSpecks(lineTrace(signal[`contour${level}`], SHARED.contourStyles[level][0], 1.8, dashOf(level)), view),
  );
  const site = { symbol: "triangle-up", size: 12, color: "#d7191c" };
  const traces = [
    ...layerTraces(signal, layer, view),
    lineTrace(signal.coast, "#1c1c1c", 0.9),
    ...contours,
    { x: [0], y: [0], mode: "markers", marker: site, hoverinfo: "skip" },
  ];
  const axis = (range) => ({
    ticksuffix: " km", range: [...range], constrain: "domain", zeroline: false,
    automargin: true, showline: true, mirror: true, linecolor: "#888",
  });
  const layout = {
    font: FONT,
    margin: { l: 56, r: 6, t: isNarrow() ? 84 : 28, b: 24 },
    dragmode: "pan",
    xaxis: axis(view[0]),
    yaxis: { ...axis(view[1]), scaleanchor: "x" },
    showlegend: false,
    annotations: placeLabels(element, signal, view, contourLabels(contours, view)),
    shapes: radialShapes(signal, at),
  };
  const modeBarButtons = [["zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]];
  const config = { ...PLOT_CONFIG, scrollZoom: true, displayModeBar: true, doubleClick: "autosize", modeBarButtons };
  return Plotly.react(element, traces, layout, config);
}
