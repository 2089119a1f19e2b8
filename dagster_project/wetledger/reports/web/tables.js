// The tables: choosing a year, moving by keyboard, scrolling, and printing.

// An A4 page has room for so many characters beside the names of the rows.
const PRINTED_CHARACTERS = 81;
const PRINTED_PROSE = 15;

// A table is one stop for the Tab key, and the arrows move within it.
function oneTabStop(table, chosen = table.querySelector("tbody:not([hidden]) button")) {
  for (const button of table.querySelectorAll("button")) button.tabIndex = button === chosen ? 0 : -1;
}

function moveFocus(event) {
  const [down, right] = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key] ?? [];
  const from = event.target.closest("td");
  if (down === undefined || !from) return;
  const body = from.closest("tbody");
  let [row, column] = [from.parentElement.sectionRowIndex, from.cellIndex];
  for (let cell; (cell = body.rows[(row += down)]?.cells[(column += right)]); ) {
    const button = cell.querySelector("button");
    if (button) {
      oneTabStop(body.parentElement, button);
      button.focus();
      event.preventDefault();
      return;
    }
  }
}

function showYear() {
  const year = Number(chooser.value);
  const tables = document.getElementById("reporting-tables");
  for (const label of tables.querySelectorAll(".year")) label.textContent = year;
  for (const box of tables.querySelectorAll("td[data-of]")) {
    const cell = cellOf(box.dataset.of, year);
    box.className = cell ? "number" : "shaded";
    box.replaceChildren(cell === 1 ? "–" : cell ? figureButton(box.dataset.of, cell) : "");
  }
  for (const table of tables.querySelectorAll("table")) oneTabStop(table);
}

function showYearOfList(event) {
  const list = event.target.closest("details");
  list.querySelector(".year").textContent = event.target.value;
  for (const body of list.querySelectorAll("tbody")) body.hidden = body.dataset.year !== event.target.value;
  oneTabStop(list.querySelector("table"));
}

const shownRows = (table) => table.querySelectorAll("tbody:not([hidden]) tr");

// Says above a table that it scrolls, and shades the edge behind which there is more.
function watchScrolling(box) {
  const table = box.querySelector("table");
  const hint = make("p", [], { className: "scrolls screen" });
  const frame = make("div", [], { className: "frame" });
  box.before(hint, frame);
  frame.append(box);
  const shade = () => frame.classList.toggle("more", box.scrollLeft + box.clientWidth < box.scrollWidth - 1);
  const describe = () => {
    const ways = [
      box.scrollWidth > box.clientWidth + 1 && "sideways ↔ to see all its columns",
      box.scrollHeight > box.clientHeight + 1 && `down ↕ to see all ${shownRows(table).length} rows`,
    ].filter(Boolean);
    hint.textContent = ways.length ? `Scroll this table ${ways.join(", and ")}.` : "";
    // A figure that takes the focus must not lie under the names of the rows, or under the headings.
    box.style.scrollPadding = `${table.tHead.offsetHeight}px 0 0 ${table.rows[0].cells[0].offsetWidth}px`;
    shade();
  };
  const observer = new ResizeObserver(() => requestAnimationFrame(describe));
  observer.observe(box);
  observer.observe(table);
  box.addEventListener("scroll", shade);
}

// The width in characters that a column needs on paper. Words wrap, and figures do not.
function printedWidth(table, at) {
  const longestWord = (cell) => Math.max(...cell.textContent.split(/\s+/).map((word) => word.length));
  const needs = (cell) => (cell.matches(".number") ? cell.textContent.length : Math.min(cell.textContent.length, PRINTED_PROSE));
  const cells = [...shownRows(table)].map((row) => needs(row.cells[at]));
  return Math.max(longestWord(table.rows[0].cells[at]), ...cells) + 1;
}

// Paper does not scroll, so a wide table is printed in parts, each with the names of the rows.
function partsOf(table) {
  const parts = [[]];
  let used = 0;
  for (let at = 1; at < table.rows[0].cells.length; at++) {
    const width = printedWidth(table, at);
    if (used && used + width > PRINTED_CHARACTERS) {
      parts.push([]);
      used = 0;
    }
    parts.at(-1).push(at);
    used += width;
  }
  if (parts.length === 1) return [];
  return parts.map((columns, index) => {
    const copy = (row) => make("tr", [0, ...columns].map((at) => row.cells[at].cloneNode(true)), { className: row.className });
    const caption = make("caption", `Part ${index + 1} of ${parts.length}`);
    const sections = [caption, make("thead", copy(table.rows[0])), make("tbody", [...shownRows(table)].map(copy))];
    return make("table", sections, { className: `${table.className} part` });
  });
}

let closedOnScreen = null;

function prepareForPrint() {
  if (closedOnScreen) return;
  closedOnScreen = [...document.querySelectorAll("main details:not([open])")];
  for (const section of closedOnScreen) section.open = true;
  for (const table of document.querySelectorAll(".scroll > table")) table.after(...partsOf(table));
}

function returnToScreen() {
  for (const section of closedOnScreen ?? []) section.open = false;
  for (const part of document.querySelectorAll("table.part")) part.remove();
  closedOnScreen = null;
}

chooser.addEventListener("change", showYear);
for (const select of document.querySelectorAll(".list-year")) select.addEventListener("change", showYearOfList);
for (const box of document.querySelectorAll(".scroll")) watchScrolling(box);
for (const table of document.querySelectorAll("table")) oneTabStop(table);
document.addEventListener("keydown", moveFocus);
// A link to a list opens that list.
document.addEventListener("click", (event) => {
  const list = event.target.matches('a[href^="#list-"]') && document.querySelector(event.target.hash);
  if (list) list.open = true;
});
addEventListener("beforeprint", prepareForPrint);
addEventListener("afterprint", returnToScreen);
matchMedia("print").addEventListener("change", (event) => (event.matches ? prepareForPrint() : returnToScreen()));
