// Numbers and positions as people type them. These follow readers/numbers.py and coordinates.py,
// and a test holds them to the same answers. Each gives NaN or null for what it cannot be sure of.
"use strict";

const ordinary = (text) => text.replace(/[º˚]/g, "°").normalize("NFKC").replace(/[−–‐‒]/g, "-").replace(/\s+/g, " ").trim();

// A number, with its unit or without. 1,500 has two readings.
function numberIn(typed, unit) {
  const text = ordinary(typed).replace(new RegExp(` ?${unit}$`, "i"), "");
  const grouped = { ".": /^[-+]?(\d*|[1-9]\d{0,2}([, '’_]\d{3})+)(\.\d*)?$/, ",": /^[-+]?(\d*|[1-9]\d{0,2}([. '’_]\d{3})+)(,\d*)?$/ };
  const [point, comma] = [".", ","].map((mark) =>
    /\d/.test(text) && grouped[mark].test(text) ? +text.replace(new RegExp(`[^-+\\d${mark}]`, "g"), "").replace(",", ".") : undefined,
  );
  return text.includes(",") && point !== undefined && comma !== undefined && point !== comma ? NaN : (point ?? comma ?? NaN);
}

const [HEMISPHERE, SHARE] = ["north|south|east|west|[nsew]", String.raw`\d{1,3}(?:[.,]\d*)?`];
const COORDINATE = new RegExp(
  String.raw`^(?:(?<before>${HEMISPHERE}) ?)?(?<sign>[-+])? ?(?<degrees>${SHARE}|[.,]\d+)` +
    String.raw`(?:(?: ?(?:°|deg|d|:) ?|[ -])(?<minutes>${SHARE})` +
    String.raw`(?:(?: ?[':] ?|[ -])(?<seconds>${SHARE})(?: ?")?|m ?(?<lettered>${SHARE})s?| ?['m])?| ?(?:°|deg(?:rees)?|d))?` +
    String.raw` ?(?<after>${HEMISPHERE})?$`,
);

// 491012N, 4910.2N and 52N1745, with spaces put between their parts.
function spaced(text) {
  const inside = text.match(/^(\d{1,3}) ?°? ?([nsew]) ?(\d\d)(?:[' ]{0,2}(\d\d))?(\.\d+)?['"]?$/);
  const packed = text.match(/^([nsew]?) ?(\d{2,3})(\d\d)(\d\d)?(\.\d+)? ?([nsew]?)$/);
  if (!inside && !(packed && !packed[1] !== !packed[6])) return text;
  const [degrees, letter, minutes, seconds = "", fraction = ""] = inside ? inside.slice(1) : [packed[2], packed[1] || packed[6], ...packed.slice(3, 6)];
  const isClear = inside || seconds || (fraction && degrees.length === ("ns".includes(letter) ? 2 : 3));
  return isClear || degrees.length < 3 || degrees[0] === "0" ? `${`${degrees} ${minutes} ${seconds}`.trim()}${fraction} ${letter}` : text;
}

function degreesIn(typed, letters) {
  const lastS = typed.trim().match(/^(\+?\d.*([mM]) ?[\d.,]+)( ?[sS])$/); // seconds, or south
  if (lastS && ["MS", "m s", "M s"].includes(lastS[2] + lastS[3])) return NaN;
  const settled = lastS && lastS[3] !== "s" ? `${lastS[1]}s S` : typed.trim();
  const text = settled.toLowerCase().replace(/[′’']{2}|[”“]/g, '"').replace(/[′’‘]/g, "'");
  const { before, sign, degrees, minutes, seconds, lettered, after } = spaced(text).match(COORDINATE)?.groups ?? {};
  const letter = (before ?? after ?? "").slice(0, 1);
  if (!degrees || (before && after) || !letters.includes(letter) || (letter && sign === "-")) return NaN;
  const parts = [degrees, minutes, seconds ?? lettered].filter(Boolean).map((each) => +each.replace(",", "."));
  if (parts.slice(1).some((each) => each > 60) || parts.slice(0, -1).some((each) => each % 1)) return NaN;
  return parts.reduce((sum, each, i) => sum + each / 60 ** i, 0) * (sign === "-" || /[sw]/.test(letter) ? -1 : 1);
}

// A latitude and a longitude, or the other way round if letters say so.
function positionIn(typed) {
  const text = ordinary(typed).replace(/^[([{] ?| ?[)\]}]$/g, "");
  const readings = new Map();
  for (const { index, 0: gap } of text.matchAll(/ ?[;/] ?|, ?| |(?<=[NSEWnsew])(?=\d)|(?<=[\d'"′’”])(?=[NSEWnsew]\d)/g)) {
    const parts = [text.slice(0, index), text.slice(index + gap.length)];
    for (const [first, second] of /[ew]/i.test(parts[0].replace(/deg(rees)?/i, "")) ? [parts.toReversed()] : [parts]) {
      const position = [degreesIn(first, "ns"), degreesIn(second, "ew")];
      const rank = [/[;/]/, /, /, /,/].findIndex((mark) => mark.test(gap) && text.split(mark).length === 2);
      if (Math.abs(position[0]) <= 90 && position[1] >= -180 && position[1] <= 360) readings.set(String(position), { position, isMarked: rank >= 0 });
    }
  }
  const all = [...readings.values()];
  const best = all.length > 1 ? all.filter(({ isMarked }) => isMarked) : all;
  return best.length === 1 ? best[0].position : null;
}
