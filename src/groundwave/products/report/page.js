// What every report needs, with or without an interactive map.
"use strict";

// On a phone each row becomes a card, and each cell must then carry its own heading.
for (const table of document.querySelectorAll("table")) {
  const headings = Array.from(table.tHead.rows[0].cells, (cell) => cell.textContent.trim());
  for (const row of table.tBodies[0].rows) {
    Array.from(row.cells).forEach((cell, i) => {
      cell.dataset.label = headings[i];
      cell.classList.toggle("blank", !cell.textContent.trim());
    });
  }
  table.classList.add("cards");
}

for (const gallery of document.querySelectorAll(".gallery")) {
  gallery.addEventListener("change", ({ target }) => {
    gallery.querySelectorAll("img").forEach((map, i) => (map.hidden = i !== target.selectedIndex));
  });
}
if (!document.getElementById("explorer")) document.body.ariaBusy = "false";
