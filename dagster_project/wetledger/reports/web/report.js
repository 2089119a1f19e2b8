"use strict";
// Everything from the data reaches the page as a text node, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const chooser = document.getElementById("year");
const dialog = document.querySelector("dialog");
const TERMS_AT_ONCE = 30;
const KEYS = { NO: "not occurring", NE: "not estimated", IE: "included elsewhere", NA: "not applicable", C: "confidential" };

function make(tag, children, properties = {}) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...[children].flat().filter((child) => child !== null && child !== undefined && child !== false));
  return element;
}

const number = (value, digits = 10) => (value + 0).toLocaleString("en", { maximumSignificantDigits: digits });
const shared = (at) => (at === null ? null : data.shared[at]);
const aside = (children) => make("p", children, { className: "aside" });
const command = (options) => make("code", `wetledger explain RUN ${options}`);

function cellOf(place, year) {
  const [table, line, column] = place.split("/");
  return data.tables[table].cells[`${line}/${column}`]?.[data.years.indexOf(year)];
}

function figureButton(place, cell, year) {
  const button = make("button", Array.isArray(cell) ? cell[0] : cell, { className: "figure" });
  Object.assign(button.dataset, { cell: place }, year && { year });
  return button;
}

// The facts that are placed in a cell or beneath it, largest first.
function factsIn(tableId, line, column, year) {
  const lines = data.tables[tableId].lines;
  const isWithin = (at) => at === line || (at in lines && isWithin(lines[at][0]));
  const found = [];
  for (const [whole, value, quantity, rows] of data.facts[year] ?? []) {
    const [recipe, places, words, uses] = shared(whole);
    const place = shared(places).find((each) => each[0] === tableId && each[2] === column && isWithin(each[1]));
    if (place) {
      const key = place[4] ?? shared(recipe).key;
      const part = key || value === null ? null : value * Number(place[3]);
      found.push({ ...shared(recipe), key, part, value, amount: quantity, rows, words: shared(words), uses, scale: Number(place[3]) });
    }
  }
  const size = (fact) => (fact.part === null ? (["NE", "C"].includes(fact.key) ? -1 : -2) : Math.abs(fact.part));
  return found.sort((first, second) => size(second) - size(first));
}

function equation(fact) {
  // A formula is in the quantity already, and leaves only the conversion of its unit.
  const used = fact.uses.map(([at, offset, scale]) => [shared(at), offset, scale])
    .filter(([factor, , scale]) => scale && !(factor.formula && factor.conversion === 1));
  const product = (first, shown) => {
    const factors = used.map(([factor, offset, scale]) =>
      offset ? `(${offset} ${scale > 0 ? "+" : "−"} ${shown(factor)})` : shown(factor));
    return [first, ...factors, fact.constant].join(" × ");
  };
  const numbers = product(`${number(fact.amount, 12)} ${fact.unit}`, (factor) => number(factor.value * factor.conversion));
  return [
    make("p", `${fact.equation ? `${fact.equation} of the ${fact.guidance}` : "Estimated elsewhere"}, Tier ${fact.tier}`),
    make("p", product(fact.formula, (factor) => (factor.formula ? `${factor.method_unit} per ${factor.unit}` : factor.parameter))),
    make("p", make("strong", `= ${numbers} = ${number(fact.value)} t ${fact.gas}`)),
  ];
}

// From tonnes of gas to the table's unit and sign.
function conversion(fact, unit) {
  const perThousand = fact.scale * 1000;
  const isCarbon = Math.abs(Math.abs(perThousand) - 12 / 44) < 1e-9;
  const times = isCarbon ? ` × ${perThousand < 0 ? "−" : ""}12/44` : unit.endsWith("CO2e") ? ` × ${number(perThousand)} (GWP)` : "";
  return `${number(fact.value)} t ${fact.gas}${times} ÷ 1,000 = ${number(fact.part)} ${unit}`;
}

function factorText([at]) {
  const factor = shared(at);
  if (factor.formula) {
    const error = factor.upper === undefined ? "" : `, ± ${number(100 * (factor.upper - 1))}%`;
    return make("p", `${factor.parameter} = ${factor.formula} ${factor.unit}${error}, worked for each row. ${factor.reference} (${factor.origin})`);
  }
  let value = factor.notation_key ?? `${number(factor.value)} ${factor.unit}`;
  if (factor.lower !== undefined) value += ` (${number(factor.lower)} to ${number(factor.upper)})`;
  if (factor.value !== undefined && factor.conversion !== 1) {
    value += `, which is ${number(factor.value * factor.conversion)} ${factor.method_unit}`;
  }
  return make("p", `${factor.parameter} = ${value}. ${factor.reference} (${factor.origin})`);
}

function rowTexts(fact, year, place) {
  const [count, largest] = data.rows[fact.rows];
  const texts = largest.map(([stratum, file, row, notes, models, filled, names, amounts]) => {
    const amount = amounts[shared(names).indexOf(fact.quantity)];
    return make("p", [
      make("strong", shared(stratum)),
      amount !== null && `: ${number(amount, 12)} ${fact.unit}`,
      filled ? `. Filled by ${filled}` : `, ${shared(file)} row ${row}`,
      notes !== null && `. ${shared(notes)}`,
      ...(models ?? []).filter(([flux]) => flux === fact.flux && !fact.name).map(([, working]) => `. ${working}`),
    ]);
  });
  if (count > largest.length) {
    const options = fact.flux ? `--category ${fact.category} --gas ${fact.gas} --flux ${fact.flux}` : `--cell ${place}`;
    texts.push(aside([`And ${number(count - largest.length)} smaller rows: `, command(`--year ${year} ${options} --limit 0`)]));
  }
  return texts;
}

function factPanel(fact, unit, year, place) {
  const amount = fact.key ?? `${number(fact.part, 7)} ${unit}`;
  const hasRows = typeof fact.rows === "number";
  const strata = hasRows && (data.rows[fact.rows][0] === 1 ? shared(data.rows[fact.rows][1][0][0]) : `${number(data.rows[fact.rows][0])} rows`);
  const what = [fact.about ?? fact.table?.replaceAll("_", " "), fact.name, fact.category, strata || fact.rows];
  const items = [
    ["Reason", fact.reason],
    ["Counted in", fact.includedIn],
    ["Elsewhere", fact.key && fact.value !== null && `${number(fact.value)} t ${fact.gas} is reported in another table.`],
    ["Equation", fact.measure === "mass" && fact.value !== null && equation(fact)],
    ["Here", fact.measure === "mass" && fact.part !== null && conversion(fact, unit)],
    ["Factors", fact.uses.length && fact.uses.map(factorText)],
    ["Class", fact.words],
    ["Rows", hasRows ? rowTexts(fact, year, place) : fact.rows],
  ];
  const list = items.filter(([, body]) => body).flatMap(([name, body]) => [make("dt", name), make("dd", body)]);
  return make("details", [make("summary", `${amount}: ${what.filter(Boolean).join(", ")}`), make("dl", list)]);
}

function categoryKeys(facts) {
  const alike = new Map();
  for (const fact of facts) {
    const why = [fact.includedIn && `Counted in ${fact.includedIn}.`, fact.reason, fact.place && `(${fact.place})`];
    const text = [`${fact.key}, ${KEYS[fact.key]}: `, why.filter(Boolean).join(" ")].join("\n");
    alike.set(text, (alike.get(text) ?? new Set()).add(fact.category));
  }
  return [...alike].map(([text, names]) => aside(text.replace("\n", `${[...names].sort().join(", ")}. `)));
}

function termsOf(place, unit, year) {
  const facts = factsIn(...place.split("/"), year);
  const terms = facts.filter((fact) => fact.measure !== "key");
  const list = make("div", []);
  const more = make("button", "Show more", { className: "more" });
  more.onclick = () => {
    const next = terms.slice(list.children.length, list.children.length + TERMS_AT_ONCE);
    const panels = next.map((fact) => factPanel(fact, unit, year, place));
    list.append(...panels);
    more.hidden = list.children.length >= terms.length;
    panels[0]?.firstChild.focus();
  };
  more.onclick();
  if (terms.length) list.firstChild.open = true;
  const numbered = terms.filter((fact) => fact.part !== null);
  const listed = numbered.reduce((sum, fact) => sum + fact.part, 0);
  const isAbridged = data.abridged.includes(year);
  return [
    numbered.length > 1 && !isAbridged && make("p", `The sum of ${number(numbered.length)} terms, largest first.`),
    isAbridged && make("p", `To keep this file small, it does not hold all of this year's terms. Those listed add up to ${number(listed, 7)} ${unit}; the command below lists all.`, { className: "missing" }),
    list,
    more,
    ...categoryKeys(facts.filter((fact) => fact.measure === "key")),
  ];
}

function derive(place, year) {
  const [tableId, line, column] = place.split("/");
  const table = data.tables[tableId];
  const [heading, unit, ratio, times] = table.columns[column];
  const cell = cellOf(place, year);
  const part = (name) => {
    const other = `${tableId}/${line}/${name}`;
    return [figureButton(other, cellOf(other, year), year), ` ${table.columns[name][1]}`];
  };
  const marks = Array.isArray(cell) ? cell[0] : "";
  dialog.lastChild.replaceChildren(make("div", [
    aside(table.title),
    make("h2", `${table.lines[line][1]}: ${heading}, ${year}`, { id: "derived" }),
    make("p", Array.isArray(cell) ? [number(cell[1]), " ", make("small", unit)] : cell, { className: "big" }),
    marks.includes("*") && make("p", "Incomplete: it leaves out what is not estimated or confidential.", { className: "missing" }),
    marks.includes("†") && make("p", "It rests in part on filled values.", { className: "missing" }),
    ...(ratio ? [make("p", [...part(ratio[0]), " ÷ ", ...part(ratio[1]), times !== 1 && ` × ${number(times)}`])] : termsOf(place, unit, year)),
    aside(command(`--year ${year} --cell ${place}`)),
  ]));
  if (!dialog.open) dialog.showModal();
  dialog.firstChild.focus();
  dialog.scrollTop = 0;
}

// A table is one stop for the Tab key, and the arrows move within it.
function oneTabStop(table, chosen = table.querySelector("button")) {
  for (const button of table.querySelectorAll("button")) button.tabIndex = button === chosen ? 0 : -1;
}

function moveFocus(event) {
  const [down, right] = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key] ?? [];
  const from = event.target.closest("td");
  if (down === undefined || !from) return;
  const table = from.closest("table");
  let [row, column] = [from.parentElement.rowIndex, from.cellIndex];
  for (let cell; (cell = table.rows[(row += down)]?.cells[(column += right)]); ) {
    const button = cell.querySelector("button");
    if (button) {
      oneTabStop(table, button);
      button.focus();
      event.preventDefault();
      return;
    }
  }
}

function showYear() {
  const year = Number(chooser.value);
  for (const label of document.querySelectorAll(".year")) label.textContent = year;
  for (const box of document.querySelectorAll("td[data-of]")) {
    const cell = cellOf(box.dataset.of, year);
    box.className = cell ? "number" : "shaded";
    box.replaceChildren(cell === 1 ? "–" : cell ? figureButton(box.dataset.of, cell) : "");
  }
  for (const table of document.querySelectorAll("table")) oneTabStop(table);
}

chooser.addEventListener("change", showYear);
document.addEventListener("keydown", moveFocus);
document.addEventListener("click", (event) => {
  const figure = event.target.closest("button.figure");
  if (figure) derive(figure.dataset.cell, Number(figure.dataset.year ?? chooser.value));
  else if (event.target.matches(".close")) dialog.close();
});

let closedOnScreen = [];
addEventListener("beforeprint", () => {
  closedOnScreen = [...document.querySelectorAll("main details:not([open])")];
  for (const section of closedOnScreen) section.open = true;
});
addEventListener("afterprint", () => {
  for (const section of closedOnScreen) section.open = false;
});
showYear();
