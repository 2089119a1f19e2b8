"""Starting an inventory from a submission's areas. What the workbook does not say is left blank, and listed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.errors import UsageError
from wetledger.basics.templates import TO_CLASSIFY, column_reference, settings_text
from wetledger.basics.words import listed, year_ranges
from wetledger.ingest.grid import UnreadableError
from wetledger.store.tables import inert
from wetledger.submissions.checks import broad_use, distinct_areas, shown
from wetledger.submissions.model import Line, Matrix, Submission, agree, use_named
from wetledger.submissions.outcome import workbook_files
from wetledger.submissions.reading import read_submissions

_DRAINED, _WET = "drained_organic_soils", "rewetted_organic_soils"
_TASKS = {
    "climate": "Give every row its `climate`, which a submission does not state. Split a row that spans several zones.",
    "nutrient": "Give `nutrient`, and on drained land `drainage`, where you know them. A blank takes the default.",
    "land_use": "Give the `land_use` of these rows:",
    "factors_like": "These have no defaults of their own. Give `factors_like`, or national factors:",
    "undrained": "Undrained soils have no defaults. Give national factors for:",
    "is_drained": "These are entered as drained, though the workbook does not say so. Move any that are not:",
    "unknown": "These were converted from an unstated use. Give `previous_land_use` if you know it:",
    "rest": "This organic soil is in Tables 4.A to 4.F and not in Table 4(II), and was not entered:",
    "mineral": "These mineral soils were not entered. If they are wetland soils, put them in `mineral_soils`:",
    "keys": "These areas are not estimated, or are included elsewhere, and were not entered:",
}


class _Draft:
    def __init__(self) -> None:
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.tasks: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))

    def add(self, submission: Submission, year: int) -> None:
        entered: dict[str | None, float] = defaultdict(float)
        if table := submission.drainage:
            for line in distinct_areas(table):
                if line.soil == "organic":
                    self._enter(line, "area", submission, year)
                    entered[broad_use(line)] += line["area"].value or 0
                else:
                    self.tasks["mineral"][line.title].append(year)
            for line in table.walk():
                if not line.children and line["area"].keys & {"NE", "IE", "C"}:
                    self.tasks["keys"][line.title].append(year)
        for use, soils in submission.soils.items():
            rest = (soils.summed("organic_area") or 0) - entered[use]
            if not entered[use]:
                for line in soils.leaves("organic_area"):
                    self._enter(line, "organic_area", submission, year)
            elif rest > 0 and not agree(rest + entered[use], entered[use]):
                self.tasks["rest"][f"{shown(rest)} kha of {use.replace('_', ' ')}"].append(year)
        if submission.matrix:
            self.rows["land_matrix"] += _moves(submission.matrix, year, Path(submission.file).name)

    def _enter(self, line: Line, column: str, submission: Submission, year: int) -> None:
        table = _WET if line.water in ("rewetted", "undrained") else _DRAINED
        stratum, use = line.title, line.land_use if line.land_use != "wetlands" else None
        taken = {row["stratum"] for name in (_DRAINED, _WET) for row in self.rows[name] if row["year"] == year}
        stratum += f" (row {line.row})" * (stratum in taken)
        converted = [each.label.partition("converted")[0] for each in line.path if "converted" in each.label]
        origin = use_named(converted[-1]) or "unknown" if converted else None
        nutrient = re.search(r"nutrient.?(poor|rich)", stratum.lower())
        self.rows[table].append(
            {
                "year": year,
                "stratum": stratum,
                "land_use": use,
                "previous_land_use": "other_wetlands" if origin == "wetlands" else origin,
                "nutrient": nutrient and nutrient[1],
                "condition": line.water,
                "area_ha": float(f"{(line[column].value or 0) * 1000:.15g}"),
                "source": f"{Path(submission.file).name}, {line.sheet}, {line[column].address}",
            }
        )
        needs = {
            "land_use": use is None,
            "factors_like": table == _DRAINED and use in ("settlements", "other_wetlands", "flooded_land"),
            "undrained": line.water == "undrained",
            "is_drained": line.water is None,
            "unknown": origin == "unknown",
        }
        for task in (task for task, is_needed in needs.items() if is_needed):
            self.tasks[task][stratum].append(year)

    def to_classify(self) -> str:
        lines = [
            "# Still to classify",
            "",
            "The areas come from a submission. `wetledger check` fails until each row has a climate.",
            "",
        ]
        for task, text in _TASKS.items():
            if self.tasks[task] or text.endswith("."):
                lines.append(f"- {text}")
                lines += [
                    f"  - `{name.replace('`', chr(39))}` ({year_ranges(years)})"
                    for name, years in self.tasks[task].items()
                ]
        return "\n".join(lines) + "\n"


def _moves(matrix: Matrix, year: int, file: str) -> Iterator[dict[str, Any]]:
    has_parts = any(matrix.cell(use, "initial").value for use in matrix.uses if use.startswith("unmanaged "))
    uses = [use for use in matrix.uses if use != "unmanaged" or not has_parts]
    cells = defaultdict(list)
    for origin in uses:
        for use in uses:
            if matrix.cell(origin, use).value:
                cells[origin.split()[0], use.split()[0]].append(matrix.cell(origin, use))
    for (origin, use), parts in cells.items():
        area = float(f"{sum(cell.value or 0 for cell in parts) * matrix.kha * 1000:.15g}")
        source = f"{file}, {matrix.sheet}, {listed(cell.address for cell in parts)}"
        yield {"year": year, "from": origin, "to": use, "area_ha": area, "source": source}


def inventory_files(paths: list[Path]) -> dict[str, str]:
    by_year: dict[int, Submission] = {}
    for submission in (each for path in workbook_files(paths) for each in _sound(path)):
        if submission.year is None:
            raise UsageError(f"{submission.file} does not state its year.")
        if other := by_year.get(submission.year) or next(
            (each for each in by_year.values() if each.party != submission.party), None
        ):
            raise UsageError(f"{submission.file} and {other.file} are for one year, or for two Parties. Leave one out.")
        by_year[submission.year] = submission
    draft = _Draft()
    for year in sorted(by_year):
        draft.add(by_year[year], year)
    files = {"inventory.toml": settings_text(by_year[max(by_year)].party or "", min(by_year), max(by_year))}
    for name in (_DRAINED, _WET, "land_matrix"):
        rows = [{column: row.get(column) for column in tables()[name].columns} for row in draft.rows[name]]
        frame = pl.DataFrame(rows, schema=list(tables()[name].columns), infer_schema_length=None)
        files[f"activity/{name}.csv"] = inert(frame).write_csv(float_scientific=False)
    return files | {TO_CLASSIFY: draft.to_classify(), "COLUMNS.md": column_reference()}


def _sound(path: Path) -> list[Submission]:
    try:
        years, faults = read_submissions(path)
    except UnreadableError as error:
        years, faults = [], [error]
    if faults:
        raise UsageError(f"{' '.join(filter(None, [str(path), faults[0].sheet]))}: {faults[0]}")
    return years
