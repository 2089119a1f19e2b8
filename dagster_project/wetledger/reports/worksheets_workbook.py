"""worksheets.xlsx: every line as a live formula on one sheet of factors, summed on another beside the ledger."""

import math
import tomllib
from collections import defaultdict
from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from wetledger.basics.names import capitalised, class_name_of
from wetledger.basics.packaged import CONTRACTS
from wetledger.basics.words import listed
from wetledger.estimate.factors.model import parameters
from wetledger.reports.names import parameter_title
from wetledger.reports.sheets import Book, Sheet, Stamp, number_format, workbook
from wetledger.reports.worksheets import Worksheets, work_out
from wetledger.store.warehouse import Warehouse

Line = dict[str, Any]
_LABELS = {
    "year": ("Year", 8),
    "category": ("Category code", 11),
    "gas": ("Gas", 7),
    "previous_land_use": ("Initial land use", 18),
    "land_use": ("Land use during reporting year", 18),
    "label": ("Subcategory", 56),
    "flux": ("Source or sink", 40),
    "part": ("Part", 20),
    "formula": ("Activity data", 30),
    "unit": ("Unit", 10),
}
_ALWAYS = ("year", "category", "gas", "label")


def write_worksheets(path: Path, warehouse: Warehouse, stamp: Stamp) -> None:
    declared = tomllib.loads((CONTRACTS / "worksheets.toml").read_text(encoding="utf-8"))
    worked = work_out(warehouse)
    sheet_of = {flux: name for name, sheet in declared["sheets"].items() for flux in sheet["fluxes"]}
    by_sheet: dict[str, list[Line]] = {name: [] for name in declared["sheets"]}
    for line in worked.lines:
        by_sheet.setdefault(sheet_of.get(line["flux"], line["flux"][:31]), []).append(line)
    with workbook(path, warehouse.read("settings").row(0, named=True), stamp) as book:
        shown = "a row for each class, as there are too many strata" if worked.by_class else "a row for each stratum"
        note = f"The worksheets have {shown}. Choose a year with the filter in column A."
        summary = book.sheet(
            "Summary", "The worksheets compared with the results of the run", [8, 10, 78, 7, 17, 17, 17, 15], note
        )
        factors = _Factors(book, worked, warehouse, declared["symbols"])
        ranges = defaultdict(list)
        for name, lines in by_sheet.items():
            if lines:
                about = declared["sheets"].get(name, {"title": name, "in_annex": False})
                summed = _worksheet(book, name, about, lines, factors)
                for cell in dict.fromkeys((line["year"], line["category"], line["gas"]) for line in lines):
                    ranges[cell].append(summed)
        below = _summary(summary, worked, ranges, factors, warehouse)
        summary.box(below + 1, "How to use this workbook", declared["how_to"])


class _Factors:
    """The sheet of factors and GWPs, and the address of each."""

    def __init__(self, book: Book, worked: Worksheets, warehouse: Warehouse, symbols: dict[str, str]) -> None:
        headings = ["Factor", "Applies to", "Value", "Unit", "Conversion", "Value used", "Unit used", "Source"]
        sheet = book.sheet("Factors", "Factors", [50, 50, 12, 22, 12, 12, 22, 70], "You can change the yellow cells.")
        self.address: dict[str, str] = {}
        self.heading: dict[str, list[str]] = {}
        self.gwp: dict[str, float] = dict(warehouse.query("select gas, gwp from gwp").iter_rows())
        used = warehouse.query(
            """
            select
                factor_id, parameter, applies_to, formula,
                value, unit, conversion, method_unit, reference || if(national, format(' ({} row {})', file, row), '')
            from factors where factor_id in (select unnest($used)) order by parameter, national, factor_id
            """,
            {"used": sorted({use["factor_id"] for line in worked.lines for use in line["uses"]})},
        ).rows()
        used += warehouse.query("select gas, 'GWP', gas, null, gwp, 't CO2e/t', 1, 't CO2e/t', gwp_set from gwp").rows()
        cell = book.style("cell")
        for row, factor in enumerate(used, sheet.headings([[each] for each in headings], height=20)):
            name, parameter, label, formula, value, unit, conversion, method_unit, source = factor
            title = parameter_title(parameter) if parameter in parameters() else parameter
            applies_to = capitalised(class_name_of(label))
            if formula:
                applies_to += f". The value multiplies the formula {formula}"
            for column, text in {0: title, 1: applies_to, 3: unit, 6: method_unit, 7: source}.items():
                sheet.text(row, column, text)
            sheet.put(row, 4, conversion, cell)
            sheet.put(row, 2, value, book.style("cell", "input"))
            sheet.formula(row, 5, f"=C{row + 1}*E{row + 1}", value * conversion, cell)
            self.address[name] = f"Factors!$F${row + 1}"
            self.heading[parameter] = [symbols.get(parameter, ""), parameter.replace("_", " "), method_unit]


def _worksheet(book: Book, name: str, about: dict[str, Any], lines: list[Line], factors: _Factors) -> str:
    """Returns a formula for the sum of its lines in the year, category and gas of row {0} of the summary."""
    numbered = [line for line in lines if line["mass_t"] is not None]

    def distinct(field: str, among: list[Line] = numbered) -> list[Any]:
        return list(dict.fromkeys(line[field] for line in among))

    is_one_quantity = len(distinct("formula")) == 1
    labels = [
        field
        for field in _LABELS
        if field in _ALWAYS
        or (field in ("formula", "unit") and not is_one_quantity)
        or (field == "flux" and len(distinct(field, lines)) > 1)
        or (field in ("previous_land_use", "land_use", "part") and any(distinct(field, lines)))
    ]
    used = list(dict.fromkeys(use["parameter"] for line in numbered for use in line["uses"]))
    quantity = [numbered[0]["formula"], numbered[0]["unit"]] if is_one_quantity else ["Quantity", ""]
    bases = list(dict.fromkeys(line["basis"] for line in numbered if line["uses"]))
    headings = [
        *(["", _LABELS[field][0], ""] for field in labels),
        ["", *quantity],
        *(factors.heading[parameter] for parameter in used),
        ["", "Constant", ""],
        ["", "Product", " or ".join(bases)],
        ["", "Emissions", "t of gas"],
        ["", "Emissions", "t CO2e"],
        ["", "From", ""],
    ]
    equations = [f"{line['equation']} of the {line['guidance']}" for line in numbered if line["equation"]]
    note = f"Equation {listed(sorted(set(equations)))}. " if equations else ""
    note += (
        "The sheet follows Annex 7A.1."
        if about.get("in_annex", True)
        else "Annex 7A.1 has no worksheet for this source."
    )
    widths = [*(_LABELS[field][1] for field in labels), *[14] * (len(used) + 5), 50]
    sheet = book.sheet(name, about["title"], widths, note)
    first = sheet.headings(headings, frozen=3)
    for row, line in enumerate(lines, first):
        for column, field in enumerate(labels):
            sheet.text(row, column, _label(line, field))
        _calculation(sheet, row, len(labels), line, used, factors)
    sheet.filter_years(first, [line["year"] for line in lines])

    def whole(column: int) -> str:
        return f"${xl_col_to_name(column)}${first + 1}:${xl_col_to_name(column)}${first + len(lines)}"

    mass, last = len(headings) - 3, [line for line in numbered if line["year"] == lines[-1]["year"]]
    totals = {mass + 1: [line["mass_t"] * factors.gwp.get(line["gas"], 0) for line in last]}
    totals |= {mass: [line["mass_t"] for line in last]} if len(distinct("gas")) == 1 else {}
    if numbered:
        sheet.put(first + len(lines) + 1, 0, "Total of the rows shown", book.style("bold"))
        for column, parts in totals.items():
            style = book.style("cell", "bold", number=number_format(math.fsum(parts), 2))
            # Lines that are all notation keys have no total, rather than zero.
            formula = f'=IF(SUBTOTAL(102,{whole(column)})=0,"no number",SUBTOTAL(109,{whole(column)}))'
            sheet.formula(first + len(lines) + 1, column, formula, math.fsum(parts) if parts else "no number", style)
    matches = ",".join(f"'{name}'!{whole(at)},${key}{{0}}" for at, key in enumerate("ABD"))
    return f"SUMIFS('{name}'!{whole(mass)},{matches})"


def _label(line: Line, field: str) -> object:
    """Return a cell that describes a line, with names in place of codes."""
    if field == "label":
        return ": ".join(filter(None, [line["stratum"], line["words"] and class_name_of(line["words"])]))
    if field == "flux":
        return line["description"]
    if field in ("land_use", "previous_land_use") and line[field]:
        return capitalised(line[field].replace("_", " "))
    return line[field]


def _calculation(sheet: Sheet, row: int, first: int, line: Line, used: list[str], factors: _Factors) -> None:
    style, constant = sheet.book.style, first + len(used) + 1

    def at(column: int) -> str:
        return f"{xl_col_to_name(column)}{row + 1}"

    def result(column: int, formula: str, value: float) -> None:
        sheet.formula(row, column, formula, value, style("cell", number=number_format(value, 2)))

    for column in range(first, constant + 4):
        sheet.put(row, column, None, style("cell"))
    sheet.text(row, constant + 4, line["place"] + (", filled" if line["filled"] else ""))
    sheet.put(row, first, line["quantity"], style("cell", "input", number=number_format(line["quantity"], 1)))
    if line["mass_t"] is None:
        for column in range(constant + 1, constant + 4):
            sheet.put(row, column, line["notation_key"], style("cell", "right"))
        return
    product = [at(first)]
    for use in line["uses"]:
        column = first + 1 + used.index(use["parameter"])
        sheet.formula(
            row,
            column,
            "=" + "*".join(filter(None, [use.get("times"), factors.address[use["factor_id"]]])),
            use["used"],
            style("cell"),
        )
        product.append(
            f"({use['offset']:g}{'+' if use['scale'] > 0 else '-'}{at(column)})" if use["offset"] else at(column)
        )
    sheet.put(row, constant, line["constant"], style("cell"))
    result(constant + 1, "=" + "*".join([*product, at(constant)]), line["product"])
    result(constant + 2, "=" + "*".join(filter(None, [at(constant + 1), line["ratio"]])), line["mass_t"])
    if gwp := factors.gwp.get(line["gas"]):
        result(constant + 3, f"={at(constant + 2)}*{factors.address[line['gas']]}", line["mass_t"] * gwp)


def _summary(
    sheet: Sheet, worked: Worksheets, ranges: dict[Any, list[str]], factors: _Factors, warehouse: Warehouse
) -> int:
    """Returns the row beneath."""
    headings = [
        "Year",
        "Category",
        "Title",
        "Gas",
        "Worksheets (t of the gas)",
        "Worksheets (t CO2e)",
        "Run (t CO2e)",
        "Difference (t CO2e)",
    ]
    row = first = sheet.headings([[each] for each in headings], height=32)
    masses = {(year, category, gas): mass for year, category, gas, mass in worked.sums().drop_nulls().iter_rows()}
    in_ledger = warehouse.query(
        """
        select year, category, title, gas, memo, total(mass_t) * any_value(gwp.gwp) as co2e_t
        from terms join categories using (category) left join gwp using (gas)
        where mass_t is not null and year in (select unnest($years))
        group by year, category, title, gas, memo, position order by year, memo, position, gas
        """,
        {"years": sorted({year for year, _, _ in masses})},
    )
    years: list[int] = []

    def put(labels: list[Any], formula: str | None, value: float, expected: float, *styles: str) -> None:
        figure = sheet.book.style("cell", *styles, number=number_format(value, 1))
        for column, label in enumerate([*labels, None, None, None, None]):
            sheet.put(row, column, label, sheet.book.style("cell", "left", *styles))
        if formula:
            sheet.formula(row, 5, formula, value, figure)
            sheet.put(row, 6, expected, figure)
            difference = sheet.book.style("cell", *styles, number="#,##0.000")
            sheet.formula(row, 7, f"=ROUND(F{row + 1}-G{row + 1},3)", round(value - expected, 3) + 0.0, difference)
        years.append(labels[0])

    for (year,), figures in in_ledger.group_by("year", maintain_order=True):
        if counted := figures.filter(memo=False).drop_nulls("co2e_t").select("category", "gas", "co2e_t").rows():
            value = math.fsum(masses[year, category, gas] * factors.gwp[gas] for category, gas, _ in counted)
            formula = f"=SUM(F{row + 2}:F{row + 1 + figures.filter(memo=False).height})"
            expected = math.fsum(co2e for _, _, co2e in counted)
            put([year, "Total", "Without memo items", "all"], formula, value, expected, "bold")
            row += 1
        for _, category, title, gas, _, expected in figures.iter_rows():
            mass, gwp = masses[year, category, gas], factors.gwp.get(gas)
            put(
                [year, category, title, gas],
                (gwp and f"=E{row + 1}*{factors.address[gas]}") or None,
                mass * (gwp or 0),
                expected,
            )
            summed = "=" + "+".join(ranges[year, category, gas]).format(row + 1)
            sheet.formula(row, 4, summed, mass, sheet.book.style("cell", number=number_format(mass, 2)))
            row += 1
    sheet.filter_years(first, years)
    return row
