// The views that layers.py packed, and the value of any layer anywhere.
// Distances are in km and azimuths in degrees. A polar array runs along each radial in turn.
"use strict";

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);
const SHARED = embedded("shared");
const NOT_A_NUMBER = -(2 ** 29);
const SITE_DOT = 0.025; // of a view's radius, for a layer that has values only at some sites
const NO_VALUE = 1e29; // and above, in such a layer

async function unpack({ step, packed }) {
  const text = atob(packed);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = bytes.length / 4;
  const values = new Float64Array(size);
  for (let i = 0, whole = 0; i < size; i++) {
    const folded =
      bytes[i] | (bytes[size + i] << 8) | (bytes[2 * size + i] << 16) | (bytes[3 * size + i] << 24);
    whole += (folded >>> 1) ^ -(folded & 1);
    values[i] = whole === NOT_A_NUMBER ? NaN : whole * step;
  }
  return values;
}

async function unpacked(part) {
  if (typeof part?.packed === "string") return unpack(part);
  const inner = part && typeof part === "object" ? Object.keys(part) : [];
  await Promise.all(inner.filter((key) => typeof part[key] === "object").map(async (key) => (part[key] = await unpacked(part[key]))));
  return part;
}

// The last index whose value is not above x, but never the last of all.
function interval(axis, x) {
  let [low, high] = [0, axis.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (axis[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

// A NaN that has no weight must not spoil a point that lies on a good sample.
const blend = (a, b, weight) => (weight === 0 ? a : weight === 1 ? b : a + (b - a) * weight);

const FLAG_LAYER = {
  title: "Flags",
  isFlags: true,
  isTerrain: true,
  classes: [...SHARED.flags.map(({ name }) => name), "No flags"],
  colors: [...SHARED.flags.map(({ color }) => color.slice(1)), "e4e4e4"].join(""),
};

// One place: a station's range, the area, the network or a plan.
class View {
  static loading = [];

  static load(index) {
    return (View.loading[index] ??= unpacked(embedded(`view-${index}`)).then((data) => new View(data)));
  }

  constructor(data) {
    Object.assign(this, data);
    if (this.azimuths) this.turn = Float64Array.of(...this.azimuths, 360);
    const own = this.signals.length ? this.signals : [{ label: "", layers: {} }];
    this.signals = own.map((each) => new Signal(this, each));
    const isNear = ([, latitude, longitude]) => {
      const across = Math.abs(((longitude - this.centre[1] + 540) % 360) - 180) * Math.cos(latitude * RADIAN);
      return Math.max(Math.abs(latitude - this.centre[0]), across / 2) * 110 < 1.5 * this.radius;
    };
    const others = SHARED.marks.filter((mark) => isNear(mark) && !(this.isAlone && mark[3] === "transmitter"));
    this.places = [...this.marks, ...others].map(([name, latitude, longitude, kind]) => {
      const [x, y] = project(this.centre, [latitude, longitude]);
      return { name, kind, x, y };
    });
    this.places.push(...this.lakes.map(([name, x, y]) => ({ name, kind: "lake", x, y })));
  }

  // A point, with where it lies among the radials if it is within them.
  locate(azimuth, distance) {
    const at = { azimuth, distance, position: null, inRange: !this.turn || distance <= this.distances.at(-1) };
    if (!this.turn || !at.inRange) return at;
    const { turn, distances } = this;
    const [row, column] = [interval(turn, azimuth), interval(distances, distance)];
    at.row = row;
    at.column = column;
    at.left = row * distances.length + column;
    at.right = ((row + 1) % this.azimuths.length) * distances.length + column;
    at.across = (azimuth - turn[row]) / (turn[row + 1] - turn[row]);
    at.along = (distance - distances[column]) / (distances[column + 1] - distances[column]);
    return at;
  }

  position(at) {
    return (at.position ??= destination(this.centre, at.azimuth, at.distance));
  }

  // The nearest stored point, or one so many radials and samples on from it.
  snap(azimuth, distance, radials = 0, samples = 0) {
    const turned = ((azimuth % 360) + 360) % 360;
    if (!this.turn) return [turned, distance];
    const [count, last] = [this.azimuths.length, this.distances.length - 1];
    const at = this.locate(turned, Math.min(distance, this.distances[last]));
    const column = Math.max(1, Math.min(at.column + Math.round(at.along) + samples, last));
    const isBeyond = distance > 1.0001 * this.distances[last] && samples >= 0;
    return [this.azimuths[(at.row + Math.round(at.across) + radials + count) % count], isBeyond ? distance : this.distances[column]];
  }

  isWater(x, y) {
    const size = Math.sqrt(this.wet.length);
    const [column, row] = [x, y].map((each) => Math.floor(((each / this.radius + 1) * size) / 2));
    return Math.min(column, row) >= 0 && Math.max(column, row) < size ? this.wet[row * size + column] : NaN;
  }
}

// One transmitter at one frequency, with the layers that its whole view shares.
class Signal {
  constructor(view, { label, pattern, layers }) {
    Object.assign(this, { view, label, pattern, own: layers });
    this.layers = { ...layers, ...view.layers, ...(layers.quality && { flags: FLAG_LAYER }) };
    this.title = view.turn ? `${view.label}, ${label}` : label || view.label;
    this.shown = Object.keys(this.layers).filter((name) => this.layers[name].title);
  }

  // Radials either side of a null differ by a whole `period` of delay, which is not averaged.
  onRadials(polar, { left, right, across, along, column }, period = 0) {
    if (polar.length === this.view.distances.length) return blend(polar[column], polar[column + 1], along);
    const first = blend(polar[left], polar[left + 1], along);
    const second = blend(polar[right], polar[right + 1], along);
    const slip = period * Math.round((second - first) / period) || 0;
    return blend(first, second - slip, across) + (across > 0.5 ? slip : 0);
  }

  // Bilinear, but beside a gap or between classes the nearest cell stands.
  onGrid({ grid: [[south, north, rows], [west, east, columns]], values }, at, isNearest) {
    const [latitude, longitude] = this.view.position(at);
    const middle = (west + east) / 2;
    const y = ((latitude - south) / (north - south)) * (rows - 1);
    const x = ((((longitude - middle + 540) % 360) - 180) / (east - west) + 0.5) * (columns - 1);
    if (!(y > -0.5 && y < rows - 0.5 && x > -0.5 && x < columns - 0.5)) return NaN;
    const nearest = values[Math.round(y) * columns + Math.round(x)];
    if (isNearest) return nearest;
    const [row, column] = [Math.min(Math.max(Math.floor(y), 0), rows - 2), Math.min(Math.max(Math.floor(x), 0), columns - 2)];
    const along = (i) => blend(values[i], values[i + 1], x - column);
    const smooth = blend(along(row * columns + column), along((row + 1) * columns + column), y - row);
    return Number.isNaN(smooth) ? nearest : smooth;
  }

  atSites(layer, at) {
    layer.dots ??= layer.sites.map(([latitude, longitude, value]) => [...project(this.view.centre, [latitude, longitude]), value]);
    const [x, y] = onPlane(at.azimuth, at.distance);
    let [least, found] = [(SITE_DOT * this.view.radius) ** 2, NaN];
    for (const dot of layer.dots) {
      const square = (dot[0] - x) ** 2 + (dot[1] - y) ** 2;
      if (square < least) [least, found] = [square, dot[2]];
    }
    return found < NO_VALUE ? found : NaN;
  }

  flags(at) {
    const { quality } = this.layers;
    if (!quality) return 0;
    if (quality.grid) {
      const flags = this.onGrid(quality, at, true);
      return Number.isNaN(flags) ? SHARED.beyondMask : flags;
    }
    if (!at.inRange) return SHARED.beyondMask;
    const on = (i) => (at.along < 1 ? quality.values[i] : 0) | (at.along > 0 ? quality.values[i + 1] : 0);
    return (at.across < 1 ? on(at.left) : 0) | (at.across > 0 ? on(at.right) : 0);
  }

  // A variable is the part that was packed, plus each of its terms times a weight.
  // On a grid, `isCell` gives the value of the cell, as its file has it.
  value(name, at, isCell = false) {
    if (!at.inRange) return NaN;
    if (name === "log_distance") return Math.log10(Math.max(at.distance, 0.001));
    if (name === "pattern") {
      const position = (at.azimuth / 360) * (this.pattern.length - 1);
      const below = Math.floor(position);
      return blend(this.pattern[below], this.pattern[below + 1], position - below);
    }
    const layer = this.layers[name];
    if (layer.isFlags) {
      const flags = this.flags(at);
      const first = SHARED.flags.findIndex(({ mask }) => flags & mask);
      return flags & SHARED.beyondMask ? NaN : first < 0 ? SHARED.flags.length : first;
    }
    if (layer.sites) return this.atSites(layer, at);
    if (layer.grid) return this.onGrid(layer, at, isCell || layer.classes);
    if (!layer.values) return NaN;
    let total = this.onRadials(layer.values, at, layer.period);
    for (const term in layer.terms) total += layer.terms[term] * this.value(term, at);
    return total;
  }

  // The value in words with its unit, or why there is none.
  text(name, at) {
    const layer = this.layers[name];
    if (layer.zones) return zonesAt(layer, at);
    const value = this.value(name, at, true);
    const flags = layer.isTerrain || !(name in this.view.layers) ? this.flags(at) : 0;
    if (Number.isNaN(value)) return noValue(layer, flags, this.view.outside);
    if (layer.isFlags) return formatFlags(flags) || "No flags";
    return (this.thinning(name) ? "about " : "") + formatValue(name, layer, value);
  }

  // What a layer keeps of its file, in words, if that is not all of it.
  thinning(name) {
    const { grid, thinned } = this.layers[name];
    return grid ? thinned : this.view.thinned;
  }
}

// What was solved for one receiver itself, at its own height and however far away it is.
class ReceiverSignal {
  static all(receiver) {
    const { owners = [] } = SHARED.receivers;
    return Array.from(owners.keys()).filter((path) => owners[path] === receiver).map((path) => new ReceiverSignal(path));
  }

  constructor(path) {
    const { signal, quality, ...layers } = SHARED.receivers.layers;
    Object.assign(this, { path, title: signal.classes[signal.values[path]], flags: quality.values[path] });
    this.layers = { ...layers, flags: FLAG_LAYER };
    this.shown = Object.keys(this.layers);
  }

  text(name) {
    const layer = this.layers[name];
    if (layer.isFlags) return formatFlags(this.flags) || "No flags";
    const value = layer.values[this.path];
    return Number.isNaN(value) ? noValue(layer, this.flags, "Not given for this station") : formatValue(name, layer, value);
  }
}

// The polygons that hold a point: those whose edges a ray from it crosses an odd number of times.
function zonesAt({ zones }, at) {
  const [x, y] = onPlane(at.azimuth, at.distance);
  const holds = ({ points }) => {
    let [isInside, count] = [false, points.length / 2];
    for (let i = 1; i < count; i++) {
      const [x0, x1, y0, y1] = [points[i - 1], points[i], points[count + i - 1], points[count + i]];
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) / (y1 - y0)) * (x1 - x0)) isInside = !isInside;
    }
    return isInside;
  };
  const found = zones.filter(holds);
  const start = found.some(({ fate }) => fate !== null) ? [] : [found.length ? "No overlap" : "No overlap, and outside every contour"];
  return [...start, ...found.map(({ label }) => label)].join("\n");
}

function noValue(layer, flags, outside = "Outside the range") {
  const reason = flags & SHARED.shadowMask ? "Too weak to compute" : (!(flags & SHARED.beyondMask) && layer.blank) || outside;
  return `no value (${reason[0].toLowerCase()}${reason.slice(1)})`;
}

function formatValue(name, layer, value) {
  if (layer.classes) return layer.classes[Math.min(value, layer.classes.length - 1)];
  if (layer.isLog) return `${figures(10 ** value)} ${layer.unit}`;
  if (layer.powers) return formatPower(1e3 * 10 ** (value / 10));
  const decimals = { elevation: 0, error_estimate: 2 }[name] ?? (name.includes("stations_used") ? 0 : { "µs": 3, "%": 2, "": 2 }[layer.unit]) ?? 1;
  const text = `${(+value.toFixed(decimals)).toFixed(decimals)} ${layer.unit}`.trim();
  if (layer.sides) return `${text}, ${layer.sides[+(value >= 0)]}`;
  return layer.isField ? `${text}, ${figures(10 ** (value / 20 - 3))} mV/m` : text;
}

function formatPower(watts) {
  const [size, unit] = [[1e6, "MW"], [1e3, "kW"], [1, "W"]].find(([size]) => +watts.toPrecision(3) >= size) ?? [1e-3, "mW"];
  return `${figures(watts / size)} ${unit}`;
}

const figures = (value) => (+value.toPrecision(3)).toLocaleString("en", { maximumSignificantDigits: 3 });
const formatDistance = (km) => `${+(km * SHARED.perKm).toPrecision(4)} ${SHARED.unit}`;

function formatPosition([latitude, longitude]) {
  const part = (degrees, letters) => `${Math.abs(degrees).toFixed(4)}°${letters[+(degrees < 0)]}`;
  return `${part(latitude, "NS")} ${part(longitude, "EW")}`;
}

function formatFlags(flags) {
  return SHARED.flags.filter(({ mask }) => flags & mask).map(({ name }) => name).join(", ");
}
