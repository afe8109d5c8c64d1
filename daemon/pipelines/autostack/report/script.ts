// The page's script: it sorts the tables, and names the frame under the pointer in a plot. Without it, all still shows.

export const SCRIPT = `
"use strict";
// A browser takes seconds to lay out thousands of rows, so they come in pages.
const PAGE_ROWS = 300;
const names = new Intl.Collator("en", { numeric: true });

function sortedBy(rows, heading, direction) {
  const isText = heading.classList.contains("text");
  const keyed = rows.map((row) => ({ row, key: row.cells[heading.cellIndex].textContent }));
  const compare = (a, b) => (isText ? names.compare(a, b) : a - b);
  // Empty cells go last in either direction.
  keyed.sort((a, b) => (a.key && b.key ? direction * compare(a.key, b.key) : !a.key - !b.key));
  return keyed.map(({ row }) => row);
}

function makeSortable(table, rows, more) {
  const headings = [...table.tHead.rows[0].cells];
  let sorted = rows;
  let shown = PAGE_ROWS;
  function show() {
    table.tBodies[0].replaceChildren(...sorted.slice(0, shown));
    more.hidden = shown >= rows.length;
    more.textContent = "Show more (" + shown + " of " + rows.length + " are shown)";
  }
  for (const heading of headings) {
    heading.querySelector("button").addEventListener("click", () => {
      const isAscending = heading.getAttribute("aria-sort") !== "ascending";
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
      sorted = sortedBy(rows, heading, isAscending ? 1 : -1);
      show();
    });
  }
  more.addEventListener("click", () => {
    shown *= 2;
    show();
  });
  show();
}

function followPointer(stack, rows) {
  const plots = [...stack.querySelectorAll(".plot")];
  const outputs = [...stack.querySelectorAll("output")].map((output) => ({ output, text: output.value }));
  function point({ currentTarget, clientX }) {
    const box = currentTarget.getBoundingClientRect();
    const distance = (row) => Math.abs(row.dataset.place - (100 * (clientX - box.left)) / box.width);
    const row = rows.reduce((best, each) => (distance(each) < distance(best) ? each : best));
    stack.classList.add("pointed");
    stack.querySelector(".legend output").value = row.cells[1].textContent;
    for (const plot of plots) {
      const column = stack.querySelector('th[data-figure="' + plot.dataset.figure + '"]').cellIndex;
      plot.querySelector("output").value = row.cells[column].textContent || "not measured";
      for (const end of ["x1", "x2"]) plot.querySelector(".cursor").setAttribute(end, row.dataset.place + "%");
    }
  }
  function leave({ pointerType }) {
    if (pointerType === "touch") return;
    stack.classList.remove("pointed");
    for (const { output, text } of outputs) output.value = text;
  }
  for (const area of stack.querySelectorAll(".plot > svg")) {
    area.addEventListener("pointermove", point);
    area.addEventListener("pointerdown", point);
    area.addEventListener("pointerleave", leave);
  }
}

for (const stack of document.querySelectorAll(".stack")) {
  const table = stack.querySelector("table");
  if (!table) continue;
  const rows = [...table.tBodies[0].rows];
  makeSortable(table, rows, stack.querySelector(".more"));
  followPointer(stack, rows);
}
`;
