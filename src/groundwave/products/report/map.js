// The map, in km east and north of the transmitter. It is gridded afresh for each view, so
// zooming in shows all the detail that the radials hold.
"use strict";

const CELLS = 320;
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1c1c1c" };
const PLOT_CONFIG = { responsive: true, displaylogo: false };
const LAYERS = {
  ...SHARED.layers,
  elevation: { title: "Elevation", unit: "m" },
  flags: { title: "Flags" },
};

const isNarrow = () => matchMedia("(max-width: 900px)").matches;
const plainColor = (color) => [[0, color], [1, color]];
const steppedColors = (colors) =>
  colors.flatMap((color, i) => [[i / colors.length, color], [(i + 1) / colors.length, color]]);

function colourScale(name) {
  const { unit, edges, colors } = LAYERS[name];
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

// The colours that the colour bar does not explain.
function listKey(element, signal, layer) {
  const shadow = showsShadow(signal, layer) ? [{ name: "Deep shadow", color: SHARED.shadowColor }] : [];
  element.replaceChildren(
    ...(layer === "flags" ? SHARED.flags : shadow).map(({ name, color }) => {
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
  const traces = [{ type: "heatmap", x, y, z, hoverinfo: "none", ...colourScale(name) }];
  if (showsShadow(signal, name)) {
    const shadow = gridded((at) => (signal.flags(at) & SHARED.shadowMask ? 1 : NaN));
    const colorscale = plainColor(SHARED.shadowColor);
    traces.push({ type: "heatmap", x, y, z: shadow, colorscale, showscale: false, hoverinfo: "skip" });
  }
  return traces;
}

function lineTrace(packed, color, width) {
  const [x, y] = [packed.slice(0, packed.length / 2), packed.slice(packed.length / 2)];
  return { x, y, mode: "lines", line: { color, width }, hoverinfo: "skip" };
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
  const contours = levels.map((_, level) => lineTrace(signal[`contour${level}`], "white", 1.2));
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
    annotations: contourLabels(contours, view),
    shapes: radialShapes(signal, at),
  };
  const modeBarButtons = [["zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]];
  const config = { ...PLOT_CONFIG, scrollZoom: true, displayModeBar: true, doubleClick: "autosize", modeBarButtons };
  return Plotly.react(element, traces, layout, config);
}
