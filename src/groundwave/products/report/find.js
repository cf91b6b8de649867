// A town, a receiver, a transmitter or a position, from what someone types.
"use strict";

// Without accents, capitals and punctuation, so that "Saint John’s" is "st. john's".
const plain = (text) => text.normalize("NFKD").replace(/[\p{M}'’‘`.]/gu, "").toLowerCase().replace(/[\p{Pd}\p{Ps}\p{Pe}\s,/]+/gu, " ").replace(/\bsaint\b/g, "st").trim();
let plainNames = null;

// A place as the page's state holds it. The receivers are the first of the marks.
function placeAt(index) {
  const [name, latitude, longitude, kind, people] = SHARED.marks[index];
  const what = kind === "reference" ? "reference station" : people ? `town of ${people.toLocaleString("en")}` : kind;
  return { name, position: [latitude, longitude], words: `${name}, ${what}, ${formatPosition([latitude, longitude])}`, receiver: kind === "receiver" ? index : null };
}

// Every place that may be meant, the likeliest first. It is sure of a whole name that no other has.
function find(typed) {
  plainNames ??= SHARED.marks.map(([name]) => plain(name));
  const wanted = plain(typed) || typed;
  const ranked = plainNames.map((name, index) => [[name === wanted, name.startsWith(wanted), name.includes(wanted)].indexOf(true), index]);
  const matches = ranked.filter(([rank]) => rank >= 0).sort((a, b) => a[0] - b[0]);
  const whole = matches.filter(([rank]) => !rank).length;
  const position = !whole && positionIn(typed);
  if (position) return { isSure: true, places: [{ name: "", position, words: formatPosition(position), receiver: null }] };
  return { isSure: whole === 1, places: matches.map(([, index]) => placeAt(index)) };
}

// The view to show a position in: this one if it holds it, else the one that holds it best.
function viewFor(position, current) {
  const outward = SHARED.views.map(({ centre, radius }) => Math.hypot(...project(centre, position)) / radius);
  const best = outward.indexOf(Math.min(...outward));
  return outward[current] <= 1 || outward[best] > 1 ? current : best;
}
