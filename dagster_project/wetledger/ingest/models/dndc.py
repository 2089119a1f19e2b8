"""DNDC's multi-year summary and daily files, of versions 9.5 and v.CAN.

Columns are found by name, as their number differs and the row of units is out of line. They are in kg/ha.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from wetledger.basics.numbers import FIGURE
from wetledger.basics.units import KG_TO_T
from wetledger.basics.words import counted, listed, quoted, year_ranges
from wetledger.ingest.layout.footers import ONLY_TOTAL
from wetledger.ingest.models.figures import Figure, ModelError, Output, Place, number, records_of

SUMMARY = re.compile(r"multi.?year.?summary.*\.csv", re.IGNORECASE)
DAILY = re.compile(r"day_soil([cn])_(\d+)\.csv", re.IGNORECASE)
_DAYS = 365
_ROUNDING_KG = 1
_Row = tuple[Place, dict[str, float]]


@dataclass
class _Year:
    start: tuple[float, Place] | None = None  # as the year's own rows state it
    end: tuple[float, Place] | None = None
    gases: dict[str, tuple[str, float, Place]] = field(default_factory=dict)  # by our column: DNDC's name and kg


def read_dndc(files: Mapping[str, Path], first_year: int, spin_up: int) -> Output:
    """`files` is one summary, or the daily files."""
    output, is_daily = Output(), all(DAILY.fullmatch(path.name) for path in files.values())
    years = _daily(files, output) if is_daily else _summary(*next(iter(files.items())), output)
    if not any(year > spin_up for year in years):
        raise ModelError(
            f"DNDC's output has no complete year after the spin-up of {counted(spin_up, 'year')}.",
            column="dndc_spin_up_years",
        )
    gaps = {}
    for year, found in sorted(item for item in years.items() if item[0] > spin_up):
        figures = output.figures[first_year + year - spin_up - 1] = {}
        # The stock is carried from one year's end to the next. dSOC would count again what DNDC drops between years.
        carried = years[year - 1].end if year - 1 in years else None
        if (start := carried or found.start) and found.end:
            stocks = {"soc_start_t_ha": start[0] * KG_TO_T.value, "soc_end_t_ha": found.end[0] * KG_TO_T.value}
            working = f"DNDC year {year}: soil carbon went from {start[0]:,.2f} to {found.end[0]:,.2f} kg C/ha"
            figures["modelled_soc"] = Figure(stocks, working, tuple(dict.fromkeys([start[1], found.end[1]])))
        if carried and found.start and abs(found.start[0] - carried[0]) > _ROUNDING_KG:
            gaps[year] = found.start[0] - carried[0], found.start[1]
        for column, (name, kg, place) in found.gases.items():
            working = f"DNDC year {year}: {name} = {kg:,.6g} kg {column[4].upper()}/ha"
            figures[f"modelled_{column[:3]}"] = Figure({column: kg * KG_TO_T.value}, working, (place,))
    if gaps:
        message = (
            f"In DNDC's years {year_ranges(gaps)}, the soil carbon at the start differs from the soil carbon at the "
            f"end of the year before. The gaps add up to {sum(gap for gap, _ in gaps.values()):,.0f} kg C/ha. "
            "Stock changes are calculated from the end-of-year stocks, so they differ from DNDC's dSOC by this "
            "amount. Check the DNDC run for the cause."
        )
        output.warnings.append((gaps[min(gaps)][1], message))
    return output


def _rows(file: str, path: Path, output: Output, wanted: list[str], optional: str | None = None) -> list[_Row]:
    records = records_of(path, file, has_text=False)
    folded = [[cell.casefold() for cell in record] for record in records[:10]]
    at = next((at for at, record in enumerate(folded) if {name.casefold() for name in wanted} <= set(record)), None)
    if at is None:
        raise ModelError(
            f"This does not look like an original DNDC output file. No header row has {listed(wanted)}.", Place(file)
        )
    header, columns = records[at], dict[str, int]()
    for name in filter(None, [*wanted, optional]):
        found = [n for n, cell in enumerate(header) if cell == name] or [
            n for n, cell in enumerate(folded[at]) if cell == name.casefold()
        ]
        if found[1:]:
            raise ModelError("Two columns have this name. Rename or remove one of them.", Place(file, at + 1), name)
        columns |= {name: found[0]} if found else {}
    # Past the last name, DNDC's rows may end in a comma or not.
    width = max(place for place, name in enumerate(header) if name) + 1
    filled = [(row, record) for row, record in enumerate(records[at + 1 :], at + 2) if any(record)]
    if filled and not any(re.match(FIGURE, cell) for cell in filled[0][1]):
        del filled[0]  # the units
    rows: list[_Row] = []
    key = columns[wanted[0]]
    is_daily = wanted[0] == "Day"
    dated = (
        row
        for row, record in filled
        if re.match(FIGURE, "".join(record[key : key + 1])) and sum(map(bool, record)) > is_daily
    )
    last_dated = max(dated, default=0)
    for row, record in filled:
        is_beneath = bool(rows) and row > last_dated
        if is_beneath and _is_a_sum(record, rows, columns):
            continue
        # A summary's row with all its figures may be a year that has lost its number. A lost day is found later.
        is_whole = all("".join(record[columns[name] : columns[name] + 1]) for name in wanted[1:])
        if is_beneath and (is_daily or not is_whole):
            typed = quoted(", ".join(filter(None, record)))
            message = f"This row was not read, because it is below the end of DNDC's output: {typed}."
            output.warnings.append((Place(file, row), message))
            continue
        if len(record) < width - 1 or any(record[width:]) or len(record) <= max(columns.values()):
            raise ModelError(f"The row has {len(record)} cells, but the header has {width} columns.", Place(file, row))
        place = Place(file, row)
        rows.append((place, {name: number(record[column], name, place) for name, column in columns.items()}))
    return rows


def _is_a_sum(record: list[str], above: list[_Row], columns: dict[str, int]) -> bool:
    """A row with no year or day that is labelled as a total, or whose figures are the sums of those above."""
    cells = dict(enumerate(record))
    if any(re.fullmatch(ONLY_TOTAL, cell, re.IGNORECASE) for cell in record):
        return True
    given = {name: cells[at] for name, at in columns.items() if cells.get(at)}
    return all(
        re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", cell)
        and math.isclose(float(cell), math.fsum(row[name] for _, row in above), rel_tol=1e-3, abs_tol=0.005)
        for name, cell in given.items()
    )


def _summary(file: str, path: Path, output: Output) -> dict[int, _Year]:
    years: dict[int, _Year] = {}
    for place, row in _rows(file, path, output, ["Year", "IniSOC", "End_SOC", "CH4", "N2O_flux"]):
        if row["Year"] != len(years) + 1:
            raise ModelError(
                f"This row should be year {len(years) + 1}. The file must contain one DNDC run for one site, with the "
                "years in order.",
                place,
                "Year",
            )
        gases = {"ch4_c_t_ha": ("CH4", row["CH4"], place), "n2o_n_t_ha": ("N2O_flux", row["N2O_flux"], place)}
        years[len(years) + 1] = _Year((row["IniSOC"], place), (row["End_SOC"], place), gases)
    return years


def _daily(files: Mapping[str, Path], output: Output) -> dict[int, _Year]:
    days: dict[tuple[str, int], list[_Row]] = defaultdict(list)
    for file, path in files.items():
        element, in_name = DAILY.findall(path.name)[0]
        wanted = ["SOC", "dSOC", "CH4-flux"] if element.upper() == "C" else ["N2O-flux"]
        # 9.5 writes a file for each year. v.CAN writes one for all, with a Year column.
        for place, row in _rows(file, path, output, ["Day", *wanted], "Year"):
            days[element.upper(), int(row.get("Year", in_name))].append((place, row))
    years: dict[int, _Year] = defaultdict(_Year)
    for (element, year), rows in sorted(days.items()):
        (first, opening), (last, closing) = rows[0], rows[-1]
        if [row["Day"] for _, row in rows] not in (list(range(1, _DAYS + 1)), list(range(1, _DAYS + 2))):
            message = (
                f"DNDC's year {year} is not estimated, because the file does not have exactly one row for each day "
                f"from 1 to {_DAYS}."
            )
            output.warnings.append((first, message))
            continue
        column, name = ("ch4_c_t_ha", "CH4-flux") if element == "C" else ("n2o_n_t_ha", "N2O-flux")
        summed = math.fsum(row[name] for _, row in rows)
        years[year].gases[column] = (f"the sum of {name}", summed, Place(first.file, first.row, last.row))
        if element == "C":
            years[year].start, years[year].end = (opening["SOC"] - opening["dSOC"], first), (closing["SOC"], last)
    return dict(years)
