// The values at the chosen place: the few that matter, and then the rest behind a click.
"use strict";

const MOST_LEADING = 5;
const add = (parent, tag, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), properties));

// A receiver's own values stand before the map's, which are for the usual height.
class Reading {
  constructor(signal, at, own) {
    Object.assign(this, { signal, at, own, title: (signal ?? own).title });
    const mapped = signal && at.inRange ? signal.shown.filter((name) => signal.layers[name].colors) : [];
    this.names = [...new Set([...mapped, ...(own?.shown ?? [])])];
  }

  sourceOf(name) {
    return this.own?.layers[name] ? this.own : this.signal;
  }

  text(name) {
    return this.sourceOf(name).text(name, this.at);
  }

  list(parent, names, className = "") {
    const terms = add(parent, "dl", { className });
    for (const name of names) {
      const layer = this.sourceOf(name).layers[name];
      const entry = add(terms, "div", { className: layer.zones ? "wide" : "" });
      add(entry, "dt", { textContent: layer.title });
      add(entry, "dd", { textContent: this.text(name) });
    }
  }
}

// Those of one signal first, and then of every other that is known at the place.
function readingsAt(signal, at, receiver) {
  const solved = new Map(ReceiverSignal.all(receiver).map((each) => [each.title, each]));
  const mapped = [signal, ...signal.view.signals.filter((each) => each !== signal)];
  const readings = mapped.map((each) => new Reading(each, at, solved.get(each.title)));
  const others = [...solved.values()].filter(({ title }) => !mapped.some((each) => each.title === title));
  return [...readings, ...others.map((own) => new Reading(null, at, own))];
}

function drawReadout(signal, name, at, found) {
  const { view } = signal;
  const [reading, ...others] = readingsAt(signal, at, found?.receiver);
  const point = part("point");
  const wasOpen = new Set(Array.from(point.querySelectorAll("details[open]"), ({ id }) => id));
  const folded = (id, summary) => {
    const details = add(point, "details", { id, open: wasOpen.has(id) });
    add(details, "summary", { textContent: summary });
    return details;
  };
  point.replaceChildren();
  add(point, "h3", { textContent: `${[found?.name, formatPosition(view.position(at))].filter(Boolean).join(", ")} · ${signal.title}` });
  const beyond = `That is ${formatDistance(at.distance)} away, and the ${reading.own ? "map" : "study"} ends at ${formatDistance(view.radius)}.`;
  const remarks = [!at.inRange && beyond, reading.own && "These values were solved for the receiver itself."];
  add(point, "p", { className: "note", textContent: remarks.filter(Boolean).join(" ") });
  const wanted = reading.names.length <= MOST_LEADING ? [name, ...reading.names] : [name, ...SHARED.leading];
  const leading = [...new Set(wanted)].filter((each) => reading.names.includes(each)).slice(0, MOST_LEADING);
  reading.list(point, leading, "lead");
  const rest = reading.names.filter((each) => !leading.includes(each));
  if (rest.length) reading.list(folded("rest", `${rest.length} more values here`), rest);
  const known = others.filter(({ names }) => names.length);
  const details = known.length && folded("others", view.turn || signal.label ? "The other signals here" : "Each signal here");
  for (const each of known) {
    add(details, "h4", { textContent: each.title });
    each.list(details, each.names.filter((own) => !(own in view.layers)));
  }
}
