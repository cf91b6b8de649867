// One picture of a layer, with its title and its key, for the screen, for paper and for saving.
// It is sampled afresh for each extent, so zooming in shows all the detail that the data hold.
"use strict";

const INK = "#1c1c1c";
const RED = "#d7191c";
const FILLED = { ...SHARED.flags.at(-1), hatch: "#c81e78" };
const SPECK = 1 / 60; // of the map: a contour that fits in such a square cannot be read
const [LINE, MOST_NAMES] = [18, 60];
const FLAT = 0.995; // of the coloured cells, in one colour
const LONE_STATION = 1e-3; // km from a view's centre

const colorsOf = ({ colors = "" }) => colors.match(/.{6}/g)?.map((each) => `#${each}`) ?? [];
const rgbOf = (color) => [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
const titleOf = ({ layers, view, title }, name) => `${layers[name].title}: ${name in view.layers ? view.label : title}`;

class Picture {
  // `extent` is the km east and north of the middle, and those from there to the nearer edge.
  // `more` are further contours to draw.
  constructor(canvas, signal, name, extent, { width, tallest = Infinity, scale = 1, cells = 400, credits = [], more = [] }) {
    Object.assign(this, { signal, name, width, layer: signal.layers[name], view: signal.view, taken: [] });
    this.lines = [...more, ...(this.layer.lines ?? [])];
    this.pen = canvas.getContext("2d");
    const title = this.wrapped(titleOf(signal, name), "600 15px");
    const caption = this.layer.caption ? this.wrapped(this.layer.caption, "12px") : [];
    const notes = credits.flatMap((each) => this.wrapped(each, "10px"));
    const key = new Key(this);
    const below = 8 + key.height + 13 * notes.length;
    this.top = LINE * (title.length + caption.length) + 6;
    this.height = Math.round(Math.max(Math.min(width, tallest - this.top - below), 120));
    [this.east, this.north] = extent;
    this.perKm = Math.min(width, this.height) / 2 / extent[2];
    const whole = this.top + this.height + below;
    Object.assign(canvas, { width: Math.round(width * scale), height: Math.round(whole * scale) });
    this.pen.scale(scale, scale);
    this.box(0, 0, width, whole, "white");
    title.forEach((line, i) => this.write(line, 0, 10 + LINE * i, { font: "600 15px" }));
    caption.forEach((line, i) => this.write(line, 0, 10 + LINE * (title.length + i), { color: "#555" }));
    this.drawMap(cells);
    key.draw(this.top + this.height + 8);
    notes.forEach((line, i) => this.write(line, 0, whole - 13 * (notes.length - i) + 6, { font: "10px", color: "#555" }));
  }

  toPixel(x, y) {
    return [this.width / 2 + (x - this.east) * this.perKm, this.top + this.height / 2 - (y - this.north) * this.perKm];
  }

  toPlane(u, v) {
    return [this.east + (u - this.width / 2) / this.perKm, this.north - (v - this.top - this.height / 2) / this.perKm];
  }

  holds(u, v) {
    return u >= 0 && u <= this.width && v >= this.top && v <= this.top + this.height;
  }

  clipped(draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(0, this.top, this.width, this.height);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  drawMap(cells) {
    this.clipped(() => {
      this.drawValues(cells);
      this.drawZones();
      drawGeography(this);
      // The threshold is the widest, and lies over the rest.
      const contours = this.lines.map((line) => ({ ...line, runs: this.runsOf(line.points, SPECK) }));
      for (const line of contours.toSorted((a, b) => (a.width ?? 0) - (b.width ?? 0))) this.stroke(this.pathOf(line.runs), line);
      drawBearings(this);
      const places = this.view.places.map((each) => ({ ...each, at: this.toPixel(each.x, each.y) })).filter(({ at }) => this.holds(...at));
      const isMarked = ({ kind }) => kind !== "town" && kind !== "lake";
      const marked = places.filter(isMarked);
      for (const each of marked) this.drawMark(this.kindOf(each), ...each.at);
      for (const { at } of marked.slice(0, 300)) this.taken.push([at[0] - 5, at[1] - 5, at[0] + 5, at[1] + 5]);
      for (const each of marked.slice(0, MOST_NAMES)) this.label(each.name, ...each.at, 8, "600 12px");
      for (const { label, runs } of contours) this.labelLine(label, runs);
      const rest = places.filter((each) => !isMarked(each)).sort((a, b) => (b.kind === "lake") - (a.kind === "lake"));
      let room = Math.min(MOST_NAMES, (this.width * this.height) / 12000);
      for (const { name, kind, at } of rest.slice(0, 400)) {
        if (room <= 0 || !this.label(name, ...at, kind === "lake" ? 0 : 5, kind === "lake" ? "italic 12px" : "12px")) continue;
        if (kind === "town") this.drawMark(kind, ...at);
        room -= 1;
      }
    });
    this.pen.strokeStyle = "#888";
    this.pen.strokeRect(0.5, this.top + 0.5, this.width - 1, this.height - 1);
  }

  // In a station's own view, a station that is not that one is another, or an interferer.
  kindOf({ kind, x, y }) {
    return kind === "transmitter" && this.view.turn && Math.hypot(x, y) > LONE_STATION ? "other" : kind;
  }

  drawValues(cells) {
    const { signal, view, layer, name } = this;
    const size = Math.max(1, Math.max(this.width, this.height) / cells);
    const image = new ImageData(Math.ceil(this.width / size), Math.ceil(this.height / size));
    const palette = colorsOf(layer).map(rgbOf);
    const [shadow, hatch, ...grounds] = [SHARED.colors.shadow, FILLED.hatch, SHARED.colors.land, SHARED.colors.water].map(rgbOf);
    const perBand = (palette.length - 2) / (layer.high - layer.low);
    const [white, counts] = [[255, 255, 255], new Map()];
    const [blue, clearWhite] = [rgbOf(SHARED.colors.lining), white].map((each) => [...each, 255 * LINING_OPACITY]);
    const lining = new ImageData(image.width, image.height);
    for (let row = 0, i = 0; row < image.height; row++) {
      for (let column = 0; column < image.width; column++, i += 4) {
        const [x, y] = this.toPlane((column + 0.5) * size, this.top + (row + 0.5) * size);
        const at = view.locate(...inPolar(x, y));
        const [value, flags, water] = [signal.value(name, at), this.isFlagged ? signal.flags(at) : 0, view.isWater(x, y)];
        const band = layer.classes ? value : Math.floor((value - layer.low) * perBand + 1);
        const own = palette[Math.max(0, Math.min(band, palette.length - 1))];
        if (own) counts.set(own, (counts.get(own) ?? 0) + 1);
        let color = own ?? grounds[water] ?? white;
        if (flags & SHARED.shadowMask) color = shadow;
        if (flags & FILLED.mask && (row + column) % 6 === 0) color = hatch;
        [image.data[i], image.data[i + 1], image.data[i + 2], image.data[i + 3]] = [color[0], color[1], color[2], 255];
        if (water) lining.data.set(color[1] > PALE ? blue : clearWhite, i);
      }
    }
    const [most, all] = [Math.max(...counts.values()), [...counts.values()].reduce((a, b) => a + b, 0)];
    // One class among blanks, as of a contour's gain, still shows a shape.
    const showsShape = layer.zones || layer.sites || (layer.classes && layer.blank && all);
    this.isFlat = !showsShape && !(most < FLAT * all);
    const [colors, wet] = [image, lining].map((each) => {
      const small = Object.assign(document.createElement("canvas"), { width: each.width, height: each.height });
      small.getContext("2d").putImageData(each, 0, 0);
      return small;
    });
    this.pen.drawImage(colors, 0, this.top, image.width * size, image.height * size);
    this.lining = { colors: wet, width: image.width * size, height: image.height * size };
  }

  drawZones() {
    for (const { points, fate } of (this.layer.zones ?? []).filter(({ fate }) => fate !== null).sort((a, b) => a.fate - b.fate)) {
      Object.assign(this.pen, { fillStyle: colorsOf(this.layer)[fate] }).fill(this.pathOf(this.runsOf(points)), "evenodd");
    }
  }

  get isFlagged() {
    return !this.layer.isTerrain && !(this.name in this.view.layers);
  }

  // Packed lines as runs of pixels. Zooming in brings specks back, as they grow large enough to read.
  runsOf(packed, speck = 0) {
    const [count, runs] = [packed.length / 2, [[]]];
    for (let i = 0; i < count; i++) {
      if (Number.isNaN(packed[i])) runs.push([]);
      else runs.at(-1).push(this.toPixel(packed[i], packed[count + i]));
    }
    const reaches = (run) => run.some(([u, v]) => Math.hypot(u - run[0][0], v - run[0][1]) >= speck * this.width);
    return runs.length > 1 ? runs.filter(reaches) : runs;
  }

  pathOf(runs) {
    const path = new Path2D();
    for (const run of runs) run.forEach((point, i) => (i ? path.lineTo(...point) : path.moveTo(...point)));
    return path;
  }

  // A casing shows a line on light and dark alike.
  stroke(path, { color, dashes = [], width = 1.8, casing = color === "#000000" ? "white" : "#000000b0" }) {
    const { pen } = this;
    Object.assign(pen, { lineJoin: "round", strokeStyle: casing, lineWidth: width + 1.6 }).stroke(path);
    pen.setLineDash(dashes.map((length) => width * length));
    Object.assign(pen, { strokeStyle: color, lineWidth: width }).stroke(path);
    pen.setLineDash([]);
    pen.lineWidth = 1;
  }

  drawMark(kind, u, v) {
    const path = new Path2D();
    if (kind === "town") path.arc(u, v, 2.6, 0, 2 * Math.PI);
    else if (["receiver", "site", "reference"].includes(kind)) path.rect(u - 3.5, v - 3.5, 7, 7);
    else path.addPath(new Path2D(`M${u} ${v - 7}l6.5 12h-13z`));
    const isPale = kind !== "town" && kind !== "transmitter";
    Object.assign(this.pen, { fillStyle: kind === "reference" ? "#ffd700" : isPale ? "white" : kind === "town" ? INK : RED, strokeStyle: isPale ? INK : "white" });
    this.pen.fill(path);
    this.pen.stroke(path);
  }

  // The chosen point, and its radial if the view has radials.
  drawChoice(azimuth, distance) {
    this.clipped(() => {
      const ends = [this.toPixel(0, 0), this.toPixel(...onPlane(azimuth, this.view.radius))];
      if (this.view.turn) this.stroke(this.pathOf([ends]), { color: RED, casing: "#ffffffb0" });
      const ring = new Path2D();
      ring.arc(...this.toPixel(...onPlane(azimuth, distance)), 6, 0, 2 * Math.PI);
      this.stroke(ring, { color: RED, width: 2.2, casing: "white" });
    });
  }

  // Writes a name beside a point, or with no `gap` on it, if it touches nothing before it.
  label(text, u, v, gap, font) {
    const wide = this.widthOf(text, font);
    const spots = gap ? [[u + gap, v], [u - gap - wide, v], [u - wide / 2, v - gap - 7]] : [[u - wide / 2, v]];
    for (const [left, middle] of spots) {
      const box = [left, middle - 7, left + wide, middle + 7];
      const touches = (other) => box[0] < other[2] && other[0] < box[2] && box[1] < other[3] && other[1] < box[3];
      if (!this.holds(box[0], box[1]) || !this.holds(box[2], box[3]) || this.taken.some(touches)) continue;
      this.taken.push([Math.min(box[0], u) - 5, box[1] - 2, Math.max(box[2], u) + 5, Math.max(box[3], v + 3) + 2]);
      this.write(text, left, middle, { font, hasHalo: true });
      return true;
    }
    return false;
  }

  labelLine(text, runs) {
    const longest = runs.map((run) => run.filter((point) => this.holds(...point))).sort((a, b) => b.length - a.length)[0] ?? [];
    const spots = [0.5, 0.25, 0.75, 0.1, 0.9, 0.4, 0.6].map((share) => longest[Math.floor(share * longest.length)]);
    spots.some((spot) => spot && this.label(text.replace(/ (echo )?over .*|, (the|which) .*/, ""), ...spot, 0, "600 12px"));
  }

  box(left, top, width, height, color) {
    Object.assign(this.pen, { fillStyle: color }).fillRect(left, top, width, height);
  }

  widthOf(text, font = "12px") {
    this.pen.font = `${font} system-ui, sans-serif`;
    return this.pen.measureText(text).width;
  }

  wrapped(text, font) {
    const lines = [];
    for (const word of text.split(" ")) {
      if (lines.length && this.widthOf(`${lines.at(-1)} ${word}`, font) <= this.width) lines.push(`${lines.pop()} ${word}`);
      else lines.push(word);
    }
    return lines;
  }

  write(text, u, v, { font = "12px", color = INK, hasHalo = false } = {}) {
    const pen = Object.assign(this.pen, { font: `${font} system-ui, sans-serif`, textBaseline: "middle", lineJoin: "round" });
    if (hasHalo) Object.assign(pen, { strokeStyle: "white", lineWidth: 3.5 }).strokeText(text, u, v);
    Object.assign(pen, { fillStyle: color, lineWidth: 1 }).fillText(text, u, v);
  }
}
