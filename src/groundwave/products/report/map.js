// The map, in km east and north of the transmitter. It is gridded afresh for each view, so
// zooming in shows all the detail that the radials hold.
"use strict";

const CELLS = 320;
const DASHES = ["solid", "dash", "dot", "dashdot"];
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

function keyEntry(name, color) {
  return { x: [null], y: [null], name, mode: "markers", marker: { symbol: "square", size: 11, color } };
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
  if (name === "flags") return traces.concat(SHARED.flags.map((flag) => keyEntry(flag.name, flag.color)));
  if (name !== "elevation" && signal.quality.some((flags) => flags & SHARED.shadowMask)) {
    const shadow = gridded((at) => (signal.flags(at) & SHARED.shadowMask ? 1 : NaN));
    const colorscale = plainColor(SHARED.shadowColor);
    traces.push({ type: "heatmap", x, y, z: shadow, colorscale, showscale: false, hoverinfo: "skip" });
    traces.push(keyEntry("Deep shadow", SHARED.shadowColor));
  }
  if (name !== "field_strength") return traces;
  return traces.concat(
    SHARED.contours.map(({ label, value }, i) => ({
      type: "contour", x, y, z,
      name: label,
      contours: { coloring: "none", start: value, end: value, size: 1 },
      line: { color: "white", width: 1.3, dash: DASHES[i % DASHES.length], smoothing: 0 },
      connectgaps: false,
      showlegend: true,
      hoverinfo: "skip",
    })),
  );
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
  const mark = { hoverinfo: "skip", showlegend: false };
  const traces = [
    ...layerTraces(signal, layer, view),
    { x: signal.coast_east, y: signal.coast_north, mode: "lines", line: { color: "#1c1c1c", width: 0.9 }, ...mark },
    { x: [0], y: [0], mode: "markers", marker: { symbol: "triangle-up", size: 12, color: "#d7191c" }, ...mark },
  ];
  const axis = (text, range) => ({
    title: { text, standoff: 4 }, range: [...range], constrain: "domain", zeroline: false,
    showline: true, mirror: true, linecolor: "#888",
  });
  const layout = {
    font: FONT,
    margin: { l: 48, r: 6, t: isNarrow() ? 84 : 28, b: 40 },
    dragmode: "pan",
    xaxis: axis("km east", view[0]),
    yaxis: { ...axis("km north", view[1]), scaleanchor: "x" },
    showlegend: true,
    legend: {
      orientation: "h", yref: "container", y: 0, yanchor: "bottom", itemdoubleclick: false,
      ...(layer === "field_strength" && { bgcolor: "#4a5a68", font: { color: "white" } }),
    },
    shapes: radialShapes(signal, at),
  };
  const modeBarButtons = [["zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]];
  const config = { ...PLOT_CONFIG, scrollZoom: true, displayModeBar: true, doubleClick: "autosize", modeBarButtons };
  return Plotly.react(element, traces, layout, config);
}
