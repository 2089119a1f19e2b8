"use strict";
// What the report's scripts share. Everything from the data reaches the page as a text node, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const chooser = document.getElementById("year");

function make(tag, children, properties = {}) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...[children].flat().filter((child) => child !== null && child !== undefined && child !== false));
  return element;
}

function cellOf(place, year) {
  const [table, line, column] = place.split("/");
  return data.tables[table].cells[`${line}/${column}`]?.[data.years.indexOf(year)];
}

function figureButton(place, cell, year) {
  const button = make("button", Array.isArray(cell) ? cell[0] : cell, { className: "figure" });
  Object.assign(button.dataset, { cell: place }, year && { year });
  return button;
}
