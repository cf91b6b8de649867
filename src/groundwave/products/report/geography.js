// What tells a reader where a picture is: water, borders, latitude and longitude, north and a scale.
"use strict";

const [DEGREE_SPACING, KNOTS] = [130, 16]; // pixels between the graticule's lines, and points on each
const [LINING_PERIOD, LINING_OPACITY, PALE] = SHARED.lining;

function roundDown(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * [5, 2, 1].find((step) => step * decade <= most);
}

// These lie under the contours.
function drawGeography(picture) {
  const { view } = picture;
  ruleWater(picture);
  picture.graticule = graticuleOf(picture);
  Object.assign(picture.pen, { strokeStyle: "#00000038", lineWidth: 0.7 }).stroke(picture.pathOf(picture.graticule.map(({ run }) => run)));
  picture.stroke(picture.pathOf(picture.runsOf(view.coast)), { color: "#000000", width: 0.8, casing: "#ffffff60" });
  for (const guide of view.guides) picture.stroke(picture.pathOf(picture.runsOf(guide.points)), { ...guide, casing: "#ffffffa0" });
}

// And these lie over them.
function drawBearings(picture) {
  drawScale(picture);
  drawNorth(picture);
  for (const { text, run, axis } of picture.graticule) {
    // A parallel is named at the left edge, and a meridian at the top.
    const edge = axis ? picture.top + 9 : 3;
    const after = run.findIndex((point, i) => i && point[axis] > edge !== run[i - 1][axis] > edge);
    if (after < 0) continue;
    const [a, b] = run.slice(after - 1);
    const along = a[1 - axis] + ((edge - a[axis]) / (b[axis] - a[axis])) * (b[1 - axis] - a[1 - axis]);
    picture.label(text, ...(axis ? [along, edge] : [edge + picture.widthOf(text, "11px") / 2, along]), 0, "11px");
  }
}

// Water is ruled as on a chart, since a tint would change what the colours mean.
function ruleWater({ pen, top, lining: { colors, width, height } }) {
  const ruled = Object.assign(document.createElement("canvas"), { width, height });
  const period = 0.75 * LINING_PERIOD; // a PNG map's pixels are smaller
  const own = ruled.getContext("2d");
  for (let v = 0; v < height; v += period) own.fillRect(0, v, width, period / 4);
  Object.assign(own, { globalCompositeOperation: "source-in" }).drawImage(colors, 0, 0, width, height);
  pen.drawImage(ruled, 0, top);
}

const positionAt = (picture, u, v) => destination(picture.view.centre, ...inPolar(...picture.toPlane(u, v)));
const pixelAt = (picture, position) => picture.toPixel(...project(picture.view.centre, position));

// Each parallel (axis 0) and meridian (1), with its name and its pixels.
function graticuleOf(picture) {
  const shares = [-0.05, 0.25, 0.5, 0.75, 1.05];
  const seen = shares.flatMap((u) => shares.map((v) => positionAt(picture, u * picture.width, picture.top + v * picture.height)));
  const middle = seen[12][1];
  const spans = [seen.map(([north]) => north), seen.map(([, east]) => middle + ((east - middle + 540) % 360) - 180)].map(extremes);
  return spans.flatMap(([low, high], axis) => {
    const step = roundDown(Math.min((1.6 * (high - low) * DEGREE_SPACING) / (axis ? picture.width : picture.height), 50));
    const [[from, to], first] = [spans[1 - axis], Math.ceil(low / step)];
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => {
      const level = (first + n) * step;
      const others = Array.from({ length: KNOTS + 1 }, (_, i) => from + ((to - from) * i) / KNOTS);
      const degrees = +(((level + 540) % 360) - 180).toFixed(4);
      const text = `${Math.abs(degrees)}°${degrees % 180 ? ["NS", "EW"][axis][+(degrees < 0)] : ""}`;
      return { axis, text, run: others.map((other) => pixelAt(picture, axis ? [other, level] : [level, other])) };
    });
  });
}

function drawScale(picture) {
  const length = roundDown((picture.width / 4 / picture.perKm) * SHARED.perKm);
  const [across, v] = [(length / SHARED.perKm) * picture.perKm, picture.top + picture.height - 10];
  picture.stroke(new Path2D(`M10 ${v - 5}v5h${across}v-5`), { color: "#000000", width: 1.5 });
  picture.write(`${+length.toPrecision(2)} ${SHARED.unit}`, 16, v - 12, { hasHalo: true });
  picture.taken.push([0, v - 20, Math.max(across, 60) + 14, v + 10]);
}

// It points along the meridian, which leans where it is far from the view's centre.
function drawNorth(picture) {
  const foot = [picture.width - 20, picture.top + picture.height - 10];
  const [north, east] = positionAt(picture, ...foot);
  const [below, here] = [north - 0.01, north].map((each) => pixelAt(picture, [each, east]));
  const lean = Math.atan2(here[0] - below[0], below[1] - here[1]);
  const arrow = new Path2D();
  arrow.addPath(new Path2D("M0 0v-26m-4 9l4 -9l4 9"), new DOMMatrix().translate(...foot).rotate(lean / RADIAN));
  picture.stroke(arrow, { color: "#000000", width: 1.5 });
  picture.write("N", foot[0] + 36 * Math.sin(lean) - 4.5, foot[1] - 36 * Math.cos(lean), { font: "600 12px", hasHalo: true });
  picture.taken.push([foot[0] - 16, foot[1] - 46, foot[0] + 20, foot[1] + 10]);
}
