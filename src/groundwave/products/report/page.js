// What every report needs, with or without a map.
"use strict";

const ROWS_AT_FIRST = 25;

// On a phone each row becomes a card, and each cell must then carry its own heading.
for (const table of document.querySelectorAll("table")) {
  const headings = Array.from(table.tHead.rows[0].cells, (cell) => cell.textContent.trim());
  const { rows } = table.tBodies[0];
  for (const row of rows) {
    Array.from(row.cells).forEach((cell, i) => {
      cell.dataset.label = headings[i];
      cell.classList.toggle("blank", !cell.textContent.trim());
    });
    row.classList.toggle("later", row.sectionRowIndex >= ROWS_AT_FIRST);
  }
  table.classList.add("cards");
  if (rows.length <= ROWS_AT_FIRST) continue;
  const more = Object.assign(document.createElement("button"), { textContent: `Show all ${rows.length} rows` });
  more.onclick = () => (table.classList.add("whole"), more.remove());
  table.after(more);
}

// A plot that is too small to read on a phone opens at its full size.
for (const figure of document.querySelectorAll("figure")) figure.onclick = () => figure.classList.toggle("large");

const closed = [];
addEventListener("beforeprint", () => {
  closed.push(...document.querySelectorAll("details.printed:not([open])"));
  for (const each of closed) each.open = true;
});
addEventListener("afterprint", () => closed.splice(0).forEach((each) => (each.open = false)));
if (!document.getElementById("explorer")) document.body.ariaBusy = "false";
