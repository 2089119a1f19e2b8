"""Starting an inventory from a submission. What it does not say is left to the user, and listed."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.declarations import FACTORS, shared_columns, tables
from wetledger.basics.errors import UsageError
from wetledger.basics.words import listed, quoted, recognise, suggest, year_ranges
from wetledger.ingest.grid import UnreadableError
from wetledger.ingest.templates import TO_CLASSIFY, column_reference, settings_text
from wetledger.store.tables import inert
from wetledger.submissions.checks import distinct_areas
from wetledger.submissions.findings import NAMES, shown
from wetledger.submissions.model import GASES, Line, Matrix, Submission, agree
from wetledger.submissions.outcome import workbook_files
from wetledger.submissions.own_factors import OwnFactors
from wetledger.submissions.own_keys import NOWHERE, category_keys
from wetledger.submissions.own_stocks import OwnStocks, thousands
from wetledger.submissions.reading import read_submissions
from wetledger.submissions.soils import OrganicSoils, Soil, organic_soils

_DRAINED, _WET, _MATRIX, _KEYS = "drained_organic_soils", "rewetted_organic_soils", "land_matrix", "notation_keys"
_STOCKS, _SET_ASIDE = "stock_changes", "unclassified.csv"
_WITHOUT_DEFAULTS = ("settlements", "other_wetlands", "flooded_land", "other_land")
# One that ends with a colon is shown only with its rows.
_TASKS = {
    "climate": "Give every row its `climate`, which a submission does not state. Split a row that spans several zones.",
    "nutrient": "Give `nutrient`, and on drained land `drainage`, where you know them. A blank takes the default.",
    "coast": f"Not entered, but in `{_SET_ASIDE}`: coast. Put it in `coastal_wetlands`:",
    "state": f"Not entered, but in `{_SET_ASIDE}`: nothing shows whether this soil is drained, wet or under water:",
    "land_use": f"Not entered, but in `{_SET_ASIDE}`: the land use, or the kind of wetland, is not stated:",
    "overlapping": (
        "These lines do not add up to Table 4(II)'s rows, so those rows were entered. With implied factors, the carbon "
        "of these lines is in `stock_changes`. If you know which soil each line is, give it rows and factors instead:"
    ),
    "remaining": (
        "Table 4(II) does not say which of its land was converted, so all was entered as remaining in its use. "
        "Some of it may be on these lines:"
    ),
    "mineral": "Not entered: mineral soils. If they are wetland soils, put them in `mineral_soils` or `flooded_land`:",
    "keys": "Not entered: these areas are not estimated, confidential or included elsewhere:",
    "emissions": "Not reproduced: these emissions of Table 4(II) are on no area that was entered:",
    "matrix": "The land matrix's cells do not add up to its total, and were entered as they are:",
    "is_drained": "Entered as drained, as they lose carbon or count in Table 3.D. Move any that are not:",
    "is_other": "Entered as undrained, as Table 4(II) calls them neither drained nor rewetted. Move any that are:",
    "factors_like": "These have no defaults of their own. Give `factors_like`, or national factors:",
    "undrained": "Undrained soils have no defaults. Give national factors for:",
    "unknown": "These were converted from an unstated use. Give `previous_land_use` if you know it:",
    "nowhere": (
        "Written as `NE`, as the submission's `IE` does not say where. If it is here, give `IE` and `included_in`:"
    ),
}


class _Draft:
    def __init__(self, climate: str | None, *, with_factors: bool) -> None:
        self._climate, self._with_factors = climate, with_factors
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._tasks: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._sums: list[tuple[int, str, float, float]] = []

    def add(self, submission: Submission, year: int) -> None:
        organic = organic_soils(submission)
        soils, stocks = organic.soils, OwnStocks(submission, organic, has_factors=self._with_factors)
        for soil in soils:
            self._enter(soil, year)
        self.rows[_STOCKS] += [row | {"year": year} for row in stocks.rows()]
        self._account_for_areas(submission, organic, year)
        self._add_for_the_year(_KEYS, list(category_keys(submission, soils, stocks.categories)), year)
        if self._with_factors:
            factors = OwnFactors(submission, organic)
            self._add_for_the_year(FACTORS, list(factors.rows()), year)
            if submission.drainage:
                self._account_for_emissions(submission.drainage, factors.carried, year)
        if submission.matrix:
            self._enter_matrix(submission.matrix, year, Path(submission.file).name)

    def _enter(self, soil: Soil, year: int) -> None:
        line, nutrient = soil.line, re.search(r"nutrient.?(poor|rich)", soil.stratum.lower())
        row = {
            "year": year,
            "stratum": soil.stratum,
            "land_use": line.land_use,
            "previous_land_use": line.previous_land_use,
            "climate": self._climate,
            "nutrient": nutrient and nutrient[1],
            "condition": soil.state,
            "area_ha": thousands(soil.area_kha),
            "source": soil.source,
        }
        self.rows[soil.table if soil.state else _SET_ASIDE].append(row)
        needs = {
            "factors_like": soil.state == "drained" and line.land_use in _WITHOUT_DEFAULTS and not self._with_factors,
            "undrained": soil.state == "undrained" and not self._with_factors,
            "unknown": line.origin == "unknown" and line.broad_use != "wetlands",
        }
        for task in filter(None, (soil.task, *(task for task, is_needed in needs.items() if is_needed))):
            self._tasks[task][soil.stratum].append(year)

    def _add_for_the_year(self, table: str, rows: list[dict[str, Any]], year: int) -> None:
        self.rows[table] += [row | {"from_year": year, "to_year": year} for row in rows]
        for row in (each for each in rows if NOWHERE in (each.get("reason") or each["reference"])):
            self._tasks["nowhere"][row.get("category") or f"{row['parameter']} of {row['stratum']}"].append(year)

    def _account_for_areas(self, submission: Submission, organic: OrganicSoils, year: int) -> None:
        entered = organic.entered
        if table := submission.drainage:
            areas = [line for line in distinct_areas(table) if line["area"].value]
            for line in (each for each in areas if each.soil != "organic"):
                self._tasks["mineral"][line.title].append(year)
            for line in table.walk():
                if not line.children and line["area"].keys & {"NE", "IE", "C"}:
                    self._tasks["keys"][line.title].append(year)
            read = math.fsum(line["area"].value or 0 for line in areas)
            self._sums.append((year, "Table 4(II), kha", read, math.fsum(s.area_kha for s in entered if s.drainage)))
        stated = {use: table.summed("organic_area") or 0 for use, table in submission.soils.items()}
        for line in organic.overlapping:
            is_doubtful = line.is_converted and any(
                s.is_in_4ii and s.line.is_converted is None and s.line.land_use == line.land_use for s in entered
            )
            if is_doubtful:
                self._tasks["remaining"][line.title].append(year)
            self._tasks["overlapping"][line.title].append(year)
        written = math.fsum(soil.area_kha for soil in entered)
        self._sums.append((year, "Organic soil of Tables 4.A to 4.F, kha", math.fsum(stated.values()), written))

    def _account_for_emissions(self, table: Line, carried: set[tuple[Line, str]], year: int) -> None:
        for gas in GASES:
            lines = [line for line in table.leaves(gas) if line[gas].value]
            for line in (each for each in lines if (each, gas) not in carried):
                self._tasks["emissions"][f"{NAMES[gas]} of {line.title}"].append(year)
            written = math.fsum(line[gas].value or 0 for line in lines if (line, gas) in carried)
            self._sums.append((year, f"Table 4(II), kt {NAMES[gas]}", table.summed(gas) or 0, written))

    def _enter_matrix(self, matrix: Matrix, year: int, file: str) -> None:
        areas = []
        for (origin, use), cells in matrix.moves().items():
            areas.append(math.fsum(cell.value or 0 for cell in cells) * matrix.kha)
            source = f"{file}, {matrix.sheet}, {listed(cell.address for cell in cells)}"
            row = {"year": year, "from": origin, "to": use, "area_ha": thousands(areas[-1]), "source": source}
            self.rows[_MATRIX].append(row)
        self._sums.append((year, "Land matrix, kha", read := matrix.area_kha or 0, written := math.fsum(areas)))
        if not agree(read, written):
            self._tasks["matrix"][f"{shown(written)} kha, for {shown(read)}"].append(year)

    def to_classify(self) -> str:
        lines = ["# Still to classify", "", "The rows come from a submission, and each cites its cell.", ""]
        for task, text in _TASKS.items():
            if self._tasks[task] or (text.endswith(".") and not (task == "climate" and self._climate)):
                lines.append(f"- {text}")
                names = self._tasks[task].items()
                lines += [f"  - `{name.replace('`', chr(39))}` ({year_ranges(years)})" for name, years in names]
        lines += ["", "## What was read and what was entered", "", "The lists above explain each difference.", ""]
        lines += ["| Year | Figure | Read | Entered | Difference |", "|---|---|--:|--:|--:|"]
        for year, figure, read, written in (each for each in self._sums if any(each[2:])):
            gap = "none" if agree(read, written) else shown(written - read)
            lines.append(f"| {year} | {figure} | {shown(read)} | {shown(written)} | {gap} |")
        return "\n".join(lines) + "\n"

    def files(self) -> dict[str, str]:
        columns = {
            f"activity/{name}.csv": (name, list(tables()[name].columns)) for name in (_DRAINED, _WET, _STOCKS, _MATRIX)
        }
        beside = {f"{name}.csv": name for name in (_KEYS, FACTORS)} | {_SET_ASIDE: _SET_ASIDE}
        for file, name in (each for each in beside.items() if self.rows[each[1]]):
            columns[file] = name, [column for column in self.rows[name][0] if column != "condition"]
        frames = {
            file: pl.DataFrame(
                [[row.get(c) for c in names] for row in self.rows[name]], names, orient="row", infer_schema_length=None
            )
            for file, (name, names) in columns.items()
        }
        # A figure that may be a key is text, and its minus sign is no formula.
        safe = {
            file: frame.with_columns(inert(frame.drop("value", "change_t_c", strict=False)))
            for file, frame in frames.items()
        }
        return {file: frame.write_csv(float_scientific=False) for file, frame in safe.items()}


def inventory_files(paths: list[Path], climate: str | None, *, with_factors: bool) -> dict[str, str]:
    climates = shared_columns()["climate"].words
    if climate is not None and not recognise(climate, climates):
        raise UsageError(f"{quoted(climate)} is not a climate. {suggest(climate, climates)}")
    by_year: dict[int, Submission] = {}
    for submission in (each for path in workbook_files(paths) for each in _sound(path)):
        if submission.year is None:
            raise UsageError(f"{submission.file} does not state its year.")
        if other := by_year.get(submission.year) or next(
            (each for each in by_year.values() if each.party != submission.party), None
        ):
            raise UsageError(f"{submission.file} and {other.file} are for one year, or for two Parties. Leave one out.")
        by_year[submission.year] = submission
    draft = _Draft(climate and recognise(climate, climates), with_factors=with_factors)
    for year in sorted(by_year):
        draft.add(by_year[year], year)
    settings = settings_text(by_year[max(by_year)].party or "", min(by_year), max(by_year))
    return {
        "inventory.toml": settings,
        **draft.files(),
        TO_CLASSIFY: draft.to_classify(),
        "COLUMNS.md": column_reference(),
    }


def _sound(path: Path) -> list[Submission]:
    try:
        years, faults = read_submissions(path)
    except UnreadableError as error:
        years, faults = [], [error]
    if faults:
        raise UsageError(f"{' '.join(filter(None, [str(path), faults[0].sheet]))}: {faults[0]}")
    return years
