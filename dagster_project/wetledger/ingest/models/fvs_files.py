"""FVS's stand carbon report, from its database, a workbook, a CSV export or its .out file."""

import re
import sqlite3
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wetledger.basics.words import listed, recognise, squash
from wetledger.ingest.formats.databases import open_sqlite
from wetledger.ingest.formats.xlsx import open_workbook
from wetledger.ingest.grid import UnreadableError
from wetledger.ingest.models.figures import ModelError, Place, lines_of, number, records_of

# Our names for the columns of FVS_Carbon, in the order of the .out report.
COLUMNS = {
    "aboveground_live": "Aboveground_Total_Live",
    "merchantable": "Aboveground_Merch_Live",  # a part of the one before
    "belowground_live": "Belowground_Live",
    "belowground_dead": "Belowground_Dead",
    "standing_dead": "Standing_Dead",
    "down_dead_wood": "Forest_Down_Dead_Wood",
    "forest_floor": "Forest_Floor",
    "shrub_herb": "Forest_Shrub_Herb",
    "total": "Total_Stand_Carbon",
    "removed": "Total_Removed_Carbon",
    "burnt": "Carbon_Released_From_Fire",
}
_UNITS = {"TONS/ACRE": "us_tons_acre", "METRIC TONS/HECTARE": "metric_tons_ha", "METRIC TONS/ACRE": "metric_tons_acre"}
_TABLE = "FVS_Carbon"


@dataclass(frozen=True)
class Case:
    stand: str
    management: str | None
    case_id: str | None = None
    unit: str | None = None  # only the .out file states it


@dataclass(frozen=True)
class Cycle:
    """The stocks in a cycle's first year, after that year's harvest and fire."""

    year: int
    carbon: dict[str, float]
    place: Place


Cases = dict[Case, list[Cycle]]


def read_cases(file: str, path: Path) -> Cases:
    cases = {".out": _report, ".csv": _export, ".xlsx": _workbook}.get(path.suffix.lower(), _database)(file, path)
    if not cases:
        raise ModelError(
            "The file has no stand carbon report. Run FVS with the keyword CARBREPT or CARBREDB.", Place(file)
        )
    return cases


def _report(file: str, path: Path) -> Cases:
    cases: Cases = defaultdict(list)
    is_inside, unit, case = False, None, None
    for row, line in enumerate(lines_of(path, file), 1):
        if "STAND CARBON REPORT" in line:
            is_inside, unit, case = True, None, None
        elif not is_inside:
            continue
        elif stated := re.search(r"REPORTED IN (.*\S)", line):
            if (unit := _UNITS.get(stated[1])) is None:
                raise ModelError(
                    f"The unit {stated[1]} is not known. The report must be in {listed(_UNITS, 'or')}.",
                    Place(file, row),
                )
        elif named := re.match(r"\s*STAND ID:\s*(.*?)\s+MGMT ID:\s*(\S*)", line):
            case = Case(named[1], named[2] or None, unit=unit)
        elif case and re.match(r"\s*\d{4}\s", line):
            place, (year, *cells) = Place(file, row), line.split()
            if len(cells) != len(COLUMNS):
                raise ModelError(
                    f"The line has {len(cells)} figures, but a line of the stand carbon report should have "
                    f"{len(COLUMNS)}.",
                    place,
                )
            carbon = {name: number(cell, COLUMNS[name], place) for name, cell in zip(COLUMNS, cells, strict=True)}
            cases[case].append(Cycle(int(year), carbon, place))
        elif case in cases and not line.strip():
            is_inside = False
    return cases


def _export(file: str, path: Path) -> Cases:
    header, *records = records_of(path, file, has_text=True)
    return _table(header, records, Place(file), {})


def _workbook(file: str, path: Path) -> Cases:
    """With a sheet for each of FVS's tables, or for the carbon table alone."""
    try:
        with open_workbook(path) as book:
            title = recognise(_TABLE, book.sheets) or (next(iter(book.sheets)) if len(book.sheets) == 1 else None)
            carbon, listing = (
                book.cells(each).rows if each else [] for each in (title, recognise("FVS_Cases", book.sheets))
            )
    except UnreadableError as error:
        raise ModelError(str(error), Place(file)) from error
    runs = [dict(zip((squash(name or "") for name in listing[0]), row, strict=False)) for row in listing[1:]]
    by_case = {str(run.get("caseid")): str(run["mgmtid"]) for run in runs if run.get("mgmtid")}
    return _table([name or "" for name in carbon[0]], carbon[1:], Place(file, sheet=title), by_case) if carbon else {}


def _database(file: str, path: Path) -> Cases:
    try:
        with open_sqlite(path) as database:
            tables = {name.lower() for (name,) in database.execute("select name from sqlite_master")}
            if _TABLE.lower() not in tables:
                return {}
            managements = database.execute("select CaseID, MgmtID from FVS_Cases") if "fvs_cases" in tables else []
            by_case, rows = dict(managements), database.execute(f"select * from {_TABLE}")
            return _table(
                [column[0] for column in rows.description], rows.fetchall(), Place(file, sheet=_TABLE), by_case
            )
    except sqlite3.Error as error:
        raise ModelError(f"The file cannot be read as an FVS SQLite database: {error}.", Place(file)) from error


def _table(header: list[str], records: list[Any], table: Place, managements: dict[str, str]) -> Cases:
    names = [squash(name) for name in header]
    for needed in ("StandID", "Year", *(column for name, column in COLUMNS.items() if name != "merchantable")):
        if squash(needed) not in names:
            raise ModelError(f"This column is missing. Export all the columns of {_TABLE}.", table, needed)
    cases: Cases = defaultdict(list)
    for row, record in enumerate(records, 2):
        if any(record):
            cells, place = dict(zip(names, record, strict=False)), Place(table.file, row, sheet=table.sheet)
            carbon = {
                name: number(cells.get(squash(column)), column, place)
                for name, column in COLUMNS.items()
                if name != "merchantable"
            }
            case_id = cells.get("caseid") and str(cells["caseid"])
            management = cells.get("mgmtid") or managements.get(case_id or "")
            case = Case(str(cells.get("standid")).strip(), management and str(management).strip(), case_id)
            cases[case].append(Cycle(int(number(cells.get("year"), "Year", place)), carbon, place))
    return cases
