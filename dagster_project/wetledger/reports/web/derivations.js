// The dialog that shows where a figure came from.

const dialog = document.querySelector("dialog");
const TERMS_AT_ONCE = 30;
const KEYS = { NO: "not occurring", NE: "not estimated", IE: "included elsewhere", NA: "not applicable", C: "confidential" };
const CONSTANTS = [
  [/44\/12/, "44/12 converts carbon to CO2."],
  [/16\/12/, "16/12 converts carbon to CH4."],
  [/44\/28/, "44/28 converts nitrogen to N2O."],
  [/\/20\b/, "The change of stock is spread over 20 years."],
  [/\/1000\b|10\^/, "The rest of the constant converts the units to tonnes."],
];

const number = (value, digits = 10) => (value + 0).toLocaleString("en", { maximumSignificantDigits: digits });
const shared = (at) => (at === null ? null : data.shared[at]);
const aside = (children) => make("p", children, { className: "aside" });
const command = (options) => make("code", `wetledger explain RUN_FOLDER ${options}`);
const sentence = (text) => (/[.!?]$/.test(text) ? text : `${text}.`);

// The facts that are placed in a cell or beneath it, largest first.
function factsIn(tableId, line, column, year) {
  const lines = data.tables[tableId].lines;
  const isWithin = (at) => at === line || (at in lines && isWithin(lines[at][0]));
  const found = [];
  for (const [whole, value, amount, rows, baseAmount] of data.facts[year] ?? []) {
    const [recipe, places, words, uses, shareReason] = shared(whole);
    const place = shared(places).find((each) => each[0] === tableId && each[2] === column && isWithin(each[1]));
    if (place) {
      const [, , , scale, key, includedIn, reason] = place;
      const fact = { ...shared(recipe), ...(key && { key, includedIn, reason }), value, amount, baseAmount, uses, scale: Number(scale) };
      fact.part = fact.key || value === null ? null : value * fact.scale;
      found.push({ ...fact, rows: typeof rows === "number" ? shared(rows) : rows, words: shared(words), shareReason: shared(shareReason) });
    }
  }
  const size = (fact) => (fact.part === null ? (["NE", "C"].includes(fact.key) ? -1 : -2) : Math.abs(fact.part));
  return found.sort((first, second) => size(second) - size(first));
}

const formulasOf = (fact) => fact.uses.filter(([at, , scale]) => scale && shared(at).formula).map(([at]) => shared(at));

// The activity data, times any factors that are formulas. Those differ from row to row, so several rows have a mean.
function activityTimesFormulas(fact) {
  const formulas = formulasOf(fact);
  if (!formulas.length) return [`${number(fact.amount, 12)} ${fact.unit}`, null];
  const names = formulas.map((factor) => factor.parameter).join(" × ");
  if (!fact.baseAmount) {
    const sum = number(fact.amount, 12);
    return [sum, `${sum} is the sum of ${fact.formula} × ${names} over the rows below.`];
  }
  const mean = number(fact.amount / fact.baseAmount);
  const note = fact.rows[0] === 1
    ? `${mean} is ${names} for the row below.`
    : `${mean} is the mean of ${names} over the ${number(fact.rows[0])} rows, weighted by ${fact.formula}.`;
  const unit = formulas.length === 1 && formulas[0].unit.includes("/") ? ` ${formulas[0].unit}` : "";
  return [`${number(fact.baseAmount, 12)} ${fact.unit} × ${mean}${unit}`, note];
}

// A factor as the equation uses it. Shares and ratios have no unit, and a formula leaves only a conversion.
function usedValue(factor) {
  const value = number(factor.value * factor.conversion);
  return factor.formula || !factor.method_unit.includes("/") ? value : `${value} ${factor.method_unit}`;
}

function equation(fact) {
  // A formula is in the quantity already, and leaves only the conversion of its unit.
  const used = fact.uses.map(([at, offset, scale]) => [shared(at), offset, scale])
    .filter(([factor, , scale]) => scale && !(factor.formula && factor.conversion === 1));
  const product = (first, shown) => {
    const factors = used.map(([factor, offset, scale]) =>
      offset ? `(${offset} ${scale > 0 ? "+" : "−"} ${shown(factor)})` : shown(factor));
    return [...first, ...factors, fact.constant.replaceAll(" x ", " × ")].join(" × ");
  };
  const [activity, note] = activityTimesFormulas(fact);
  const names = [fact.formula.replaceAll(" x ", " × "), ...formulasOf(fact).map((factor) => factor.parameter)];
  const notes = [note, ...CONSTANTS.filter(([pattern]) => pattern.test(fact.constant)).map(([, meaning]) => meaning)].filter(Boolean);
  return [
    make("p", `${fact.equation ? `${fact.equation} of the ${fact.guidance}` : "Estimated elsewhere"}, Tier ${fact.tier}`),
    make("p", product(names, (factor) => (factor.formula ? `${factor.method_unit} per ${factor.unit}` : factor.parameter))),
    make("p", make("strong", `= ${product([activity], usedValue)} = ${number(fact.value)} t ${fact.gas}`)),
    notes.length > 0 && aside(notes.join(" ")),
  ];
}

// From tonnes of gas to the table's unit and sign.
function conversion(fact, unit) {
  const perThousand = fact.scale * 1000;
  const isCarbon = Math.abs(Math.abs(perThousand) - 12 / 44) < 1e-9;
  const times = isCarbon ? ` × ${perThousand < 0 ? "−" : ""}12/44` : unit.endsWith("CO2e") ? ` × ${number(perThousand)} (GWP)` : "";
  return `${number(fact.value)} t ${fact.gas}${times} ÷ 1,000 = ${number(fact.part)} ${unit}`;
}

function factorValue(factor) {
  if (factor.formula) {
    const error = factor.upper === undefined ? "" : `, with an uncertainty of ± ${number(100 * (factor.upper - 1))}%`;
    return `${factor.formula}, in ${factor.unit}${error}`;
  }
  let value = factor.notation_key ?? `${number(factor.value)} ${factor.unit}`;
  if (factor.lower !== undefined) value += `, with an uncertainty range of ${number(factor.lower)} to ${number(factor.upper)}`;
  if (factor.value !== undefined && factor.conversion !== 1) {
    value += `. The equation uses it as ${number(factor.value * factor.conversion)} ${factor.method_unit}`;
  }
  return value;
}

function factorText([at]) {
  const factor = shared(at);
  const source = make("span", `Source: ${sentence(factor.reference)} ${factor.origin}`, { className: "unit" });
  return make("p", [`${factor.title}: ${factor.parameter} = ${factorValue(factor)}`, source]);
}

// Each of the term's formulas, with one row's numbers.
function formulaTexts(fact, workings) {
  return formulasOf(fact).map((factor) => {
    const [, working, value] = workings.find(([text]) => shared(text) === factor.formula);
    return `${factor.parameter}, with ${working} = ${number(value)} ${factor.unit}.`;
  });
}

function rowText(fact, [about, row, amounts, ofYear]) {
  const { stratum, file, source, reason, includedIn, layers, quantities } = shared(about);
  const { models = [], filling, area, formulas = [] } = shared(ofYear) ?? {};
  const amount = amounts[shared(quantities).indexOf(fact.base)] ?? null;
  const details = [
    filling && `The value was filled by ${filling}.`,
    source && `Source: ${sentence(source)}`,
    fact.key && reason && `Reason: ${sentence(reason)}`,
    fact.key === "IE" && includedIn && `Included in ${includedIn}.`,
    ...models.filter(([flux]) => flux === fact.flux && !fact.name).map(([, working]) => sentence(working)),
    ...formulaTexts(fact, formulas),
    area,
    ...(layers ?? []),
  ];
  const first = [make("strong", stratum), amount !== null && `: ${number(amount, 12)} ${fact.unit}`, !filling && !layers && `, from ${file} row ${row}`];
  return make("div", [make("p", first), ...details.filter(Boolean).map(aside)], { className: "row" });
}

function rowTexts(fact, year, place) {
  const [count, largest] = fact.rows;
  const texts = largest.map((row) => rowText(fact, row));
  if (count > largest.length) {
    const options = fact.flux ? `--category ${fact.category} --gas ${fact.gas} --flux ${fact.flux}` : `--cell ${place}`;
    const smaller = `These are the ${largest.length} largest of ${number(count)} rows. To list all, use `;
    texts.push(aside([smaller, command(`--year ${year} ${options} --limit 0`)]));
  }
  return texts;
}

function factPanel(fact, unit, year, place) {
  const amount = fact.key ?? `${number(fact.part, 7)} ${unit}`;
  const hasRows = Array.isArray(fact.rows);
  const strata = hasRows && (fact.rows[0] === 1 ? shared(fact.rows[1][0][0]).stratum : `${number(fact.rows[0])} rows`);
  const what = [fact.about, fact.name?.replaceAll("_", " "), strata || fact.rows];
  const items = [
    ["Category", fact.categoryName],
    ["Reason", fact.reason],
    ["Included in", fact.includedIn],
    ["Figure", fact.key && fact.value !== null && `${number(fact.value)} t ${fact.gas}`],
    ["Equation", fact.measure === "mass" && fact.value !== null && equation(fact)],
    ["The share", fact.shareReason],
    ["In this table", fact.measure === "mass" && fact.part !== null && conversion(fact, unit)],
    ["Factors", fact.uses.length && fact.uses.map(factorText)],
    ["Class", fact.words],
    ["Activity data", hasRows ? rowTexts(fact, year, place) : fact.rows],
  ];
  const list = items.filter(([, body]) => body).flatMap(([name, body]) => [make("dt", name), make("dd", body)]);
  return make("details", [make("summary", `${amount}: ${what.filter(Boolean).join(", ")}`), make("dl", list)]);
}

function categoryKeys(facts) {
  const alike = new Map();
  for (const fact of facts) {
    const why = JSON.stringify([fact.key, fact.includedIn, fact.reason, fact.place]);
    alike.set(why, [...(alike.get(why) ?? []), fact]);
  }
  return [...alike.values()].map((group) => {
    const { key, includedIn, reason, place } = group[0];
    const names = [...new Set(group.map((fact) => fact.categoryName))].sort().join("; ");
    const why = [includedIn && `The figure is included in ${includedIn}.`, reason && sentence(reason), place && `(${place})`];
    return aside([make("strong", `${key}, ${KEYS[key]}: `), [`${names}.`, ...why].filter(Boolean).join(" ")]);
  });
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
  const abridged = `The report has no room for all the parts of this year's figures. The parts listed here add up to ${number(listed, 7)} ${unit}. The command below lists all of them.`;
  return [
    numbered.length > 1 && !isAbridged && make("p", `This figure is the sum of ${number(numbered.length)} parts. The largest comes first.`),
    isAbridged && make("p", abridged, { className: "missing" }),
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
    marks.includes("*") && make("p", "This figure does not include sources that are not estimated (NE) or are confidential (C).", { className: "missing" }),
    marks.includes("†") && make("p", "This figure is based in part on gaps that were filled.", { className: "missing" }),
    ...(ratio ? [make("p", [...part(ratio[0]), " ÷ ", ...part(ratio[1]), times !== 1 && ` × ${number(times)}`])] : termsOf(place, unit, year)),
    aside(["To trace this figure on the command line: ", command(`--year ${year} --cell ${place}`)]),
  ]));
  if (!dialog.open) dialog.showModal();
  dialog.firstChild.focus();
  dialog.scrollTop = 0;
}

document.addEventListener("click", (event) => {
  const figure = event.target.closest("button.figure");
  if (figure) derive(figure.dataset.cell, Number(figure.dataset.year ?? chooser.value));
  else if (event.target.matches(".close")) dialog.close();
});
