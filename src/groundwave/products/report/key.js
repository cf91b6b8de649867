// The key under a picture: its colour bar, and an entry for each class, line and mark.
"use strict";

const [MOST_CLASSES, WIDEST_BAR, BAR_HEIGHT, LONGEST_ENTRY] = [16, 700, 48, 44];
const MARKS = { transmitter: "Transmitter", other: "Other station", receiver: "Receiver", site: "One of the best sites", reference: "Reference station" };

class Key {
  constructor(picture) {
    Object.assign(this, { picture, layer: picture.layer });
    this.rows = this.rowsOf(this.entries());
    this.bar = this.layer.low === undefined ? 0 : BAR_HEIGHT;
    this.height = this.bar + LINE * this.rows.length;
  }

  draw(top) {
    if (this.bar) this.drawBar(top);
    this.rows.forEach((row, i) => row.forEach((entry) => this.drawEntry(entry, top + this.bar + LINE * (i + 0.5))));
  }

  drawBar(top) {
    const { picture } = this;
    const { low, high, unit, isLog, isField, powers, sides } = this.layer;
    const colors = colorsOf(this.layer);
    const [band, bands] = [Math.min(picture.width, WIDEST_BAR) / colors.length, colors.length - 2];
    colors.forEach((color, i) => picture.box(i * band, top, band + 0.5, 12, color));
    const across = (value) => (1 + ((value - low) / (high - low)) * bands) * band;
    const every = [1, 2, 4, 5, 8, 10].find((step) => step * band > 44 && bands % step === 0) ?? Math.ceil(44 / band);
    const edges = Array.from({ length: Math.floor(bands / every) + 1 }, (_, i) => low + ((high - low) * i * every) / bands);
    const ticks = powers ? Object.entries(powers) : edges.map((value) => [isLog ? figures(10 ** value) : String(+value.toFixed(6)), value]);
    let free = 0;
    for (const [text, value] of ticks) {
      const wide = picture.widthOf(text);
      const left = Math.min(Math.max(0, across(value) - wide / 2), picture.width - wide);
      picture.box(across(value) - 0.5, top + 12, 1, 3, INK);
      if (left < free) continue;
      picture.write(text, left, top + 23);
      free = left + wide + 4;
    }
    if (sides && low < 0 && high > 0) {
      const [under, over] = [`← ${sides[0]} `, ` ${sides[1]} →`];
      picture.write(under, Math.max(across(0) - 14 - picture.widthOf(under), 0), top + 39);
      picture.write(unit, across(0) - picture.widthOf(unit) / 2, top + 39);
      picture.write(over, across(0) + 14, top + 39);
    } else if (!powers) picture.write(isField ? `${unit}, where 60 is 1 mV/m and 80 is 10` : unit, 0, top + 39);
  }

  // What the colour bar does not explain.
  entries() {
    const { layer, picture } = this;
    const { signal, view } = picture;
    const colors = colorsOf(layer);
    const classes = layer.classes?.length <= MOST_CLASSES ? layer.classes.map((text, i) => ({ text, color: colors[i] })) : [];
    signal.allFlags ??= signal.layers.quality?.values.reduce((all, each) => all | each, 0);
    const flags = picture.isFlagged ? signal.allFlags : 0;
    const near = view.places.filter(({ x, y }) => Math.max(Math.abs(x), Math.abs(y)) < view.radius);
    const kinds = new Set(near.map((each) => picture.kindOf(each)));
    const marks = { ...MARKS, ...("protection_margin" in signal.layers && { other: "Interferer or other station" }) };
    return [
      ...classes,
      ...(layer.blank ? [{ text: layer.blank, color: SHARED.colors.land }] : []),
      ...[...picture.lines, ...view.guides].filter(({ points }) => points.length).map((line) => ({ text: line.label, line })),
      ...(flags & SHARED.shadowMask ? [{ text: "Deep shadow", color: SHARED.colors.shadow }] : []),
      ...(flags & FILLED.mask ? [{ text: "Terrain filled in", color: FILLED.hatch }] : []),
      ...((view.hasWater ??= view.wet.includes(1)) ? [{ text: "Water", color: SHARED.colors.water, isRuled: true }] : []),
      ...Object.entries(marks).filter(([kind]) => kinds.has(kind)).map(([kind, text]) => ({ text, kind })),
    ];
  }

  rowsOf(entries) {
    const rows = [];
    let left = Infinity;
    for (const entry of entries) {
      const text = entry.text.length > LONGEST_ENTRY ? `${entry.text.slice(0, LONGEST_ENTRY - 1)}…` : entry.text;
      const wide = (entry.line ? 36 : 18) + this.picture.widthOf(text);
      if (left + wide > this.picture.width) [left, rows[rows.length]] = [0, []];
      rows.at(-1).push({ ...entry, text, left });
      left += wide + 14;
    }
    return rows;
  }

  drawEntry({ text, color, line, kind, left, isRuled }, v) {
    const { picture } = this;
    if (line) picture.stroke(new Path2D(`M${left + 1} ${v}h30`), line);
    if (kind) picture.drawMark(kind, left + 7, v + 1);
    if (color) [[0, "#555"], [1, color]].forEach(([rim, fill]) => picture.box(left + rim, v - 6 + rim, 13 - 2 * rim, 13 - 2 * rim, fill));
    if (isRuled) [-4, 0, 4].forEach((down) => picture.box(left + 1, v + down, 11, 1, SHARED.colors.lining));
    picture.write(text, left + (line ? 36 : 18), v + 1);
  }
}
