"""Starting an inventory from a submission. What it does not say is left to the user, and listed."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.codes import CRT
from wetledger.basics.declarations import FACTORS, WAIVERS, shared_columns, tables
from wetledger.basics.errors import UsageError
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import listed, quoted, recognise, suggest
from wetledger.ingest.templates import TO_CLASSIFY, column_reference, settings_text
from wetledger.store.tables import inert
from wetledger.submissions.checks import distinct_areas
from wetledger.submissions.findings import NAMES, shown
from wetledger.submissions.model import GASES, Line, Matrix, Submission, agree
from wetledger.submissions.national import read_national
from wetledger.submissions.outcome import workbook_files
from wetledger.submissions.own_factors import WITHOUT_DEFAULTS, OwnFactors
from wetledger.submissions.own_keys import NOWHERE, category_keys
from wetledger.submissions.own_others import REST_OF_LAND, OwnOthers
from wetledger.submissions.own_stocks import OwnStocks, thousands
from wetledger.submissions.series import read_series
from wetledger.submissions.soils import OrganicSoils, Soil, organic_soils
from wetledger.submissions.spans import in_spans
from wetledger.submissions.tasks import SET_ASIDE, Tasks

_DRAINED, _WET, _MATRIX, _KEYS = "drained_organic_soils", "rewetted_organic_soils", "land_matrix", "notation_keys"
_STOCKS, _OTHERS = "stock_changes", "other_estimates"
_SIGNED = ("value", "change_t_c", "co2e_t", "mass_t")  # these may hold a key, and their minus sign is no formula
FindErrors = Callable[[dict[str, str]], pl.DataFrame]  # returns the errors of an inventory that has these files


class _Draft:
    def __init__(self, climate: str | None, *, with_factors: bool) -> None:
        self._climate, self._with_factors = climate, with_factors
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.tasks = Tasks(needs_a_climate=climate is None)
        self.gwp_set = "AR5"

    def add(self, submission: Submission, year: int) -> None:
        organic = organic_soils(submission)
        soils, stocks = organic.soils, OwnStocks(submission, organic, has_factors=self._with_factors)
        for soil in soils:
            self._enter(soil, year)
        self.rows[_STOCKS] += [row | {"year": year} for row in stocks.rows()]
        self._account_for_areas(submission, organic, year)
        self._add_for_the_year(_KEYS, list(category_keys(submission, soils, stocks.categories)), year)
        factors = OwnFactors(submission, organic)
        implied = list(factors.rows())
        if self._with_factors:
            self._add_for_the_year(FACTORS, implied, year)
        for name, table in [("Table 4(II)", submission.drainage), ("Table 3.D", submission.cultivated)]:
            if table:
                self._account_for_emissions(name, table, factors.carried, year)
        self._enter_other_sectors(submission, factors.carried, year)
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
        self.rows[soil.table if soil.state else SET_ASIDE].append(row)
        needs = {
            "factors_like": soil.state == "drained" and line.land_use in WITHOUT_DEFAULTS and not self._with_factors,
            "undrained": soil.state == "undrained" and not self._with_factors,
            "unknown": line.origin == "unknown" and line.broad_use != "wetlands",
        }
        for task in filter(None, (soil.task, *(task for task, is_needed in needs.items() if is_needed))):
            self.tasks.add(task, soil.stratum, year)

    def _add_for_the_year(self, table: str, rows: list[dict[str, Any]], year: int) -> None:
        self.rows[table] += [row | {"year": year} for row in rows]
        for row in (each for each in rows if NOWHERE in (each.get("reason") or each["reference"])):
            self.tasks.add("nowhere", row.get("category") or f"{row['parameter']} of {row['stratum']}", year)

    def _account_for_areas(self, submission: Submission, organic: OrganicSoils, year: int) -> None:
        entered = organic.entered
        if table := submission.drainage:
            areas = [line for line in distinct_areas(table) if line["area"].value]
            for line in (each for each in areas if each.soil != "organic"):
                self.tasks.add("mineral", line.title, year)
            for line in table.walk():
                if not line.children and line["area"].keys & {"NE", "IE", "C"}:
                    self.tasks.add("keys", line.title, year)
            read = math.fsum(line["area"].value or 0 for line in areas)
            self.tasks.compare(year, "Table 4(II), kha", read, math.fsum(s.area_kha for s in entered if s.drainage))
        stated = {use: table.summed("organic_area") or 0 for use, table in submission.soils.items()}
        for line in organic.overlapping:
            is_doubtful = line.is_converted and any(
                s.is_in_4ii and s.line.is_converted is None and s.line.land_use == line.land_use for s in entered
            )
            if is_doubtful:
                self.tasks.add("remaining", line.title, year)
            self.tasks.add("overlapping", line.title, year)
        written = math.fsum(soil.area_kha for soil in entered)
        self.tasks.compare(year, "Organic soil of Tables 4.A to 4.F, kha", math.fsum(stated.values()), written)

    def _account_for_emissions(self, name: str, table: Line, carried: set[tuple[Line, str]], year: int) -> None:
        for gas in GASES:
            lines = [line for line in table.leaves(gas) if line[gas].value]
            for line in (each for each in lines if (each, gas) not in carried):
                self.tasks.add("emissions", f"{shown(line[gas].value or 0)} kt {NAMES[gas]} of {line.title}", year)
            farmed = [line for line in lines if (line, gas) in carried and line.land_use in ("cropland", "grassland")]
            if farmed and gas == "n2o" and name == "Table 4(II)":
                self.tasks.add("moved", f"{shown(math.fsum(line[gas].value or 0 for line in farmed))} kt N2O", year)
            if self._with_factors:
                written = math.fsum(line[gas].value or 0 for line in lines if (line, gas) in carried)
                self.tasks.compare(year, f"{name}, kt {NAMES[gas]}", table.summed(gas) or 0, written)

    def _enter_other_sectors(self, submission: Submission, carried: set[tuple[Line, str]], year: int) -> None:
        national = read_national(Path(submission.file))
        if national is None:
            self.tasks.add("national", Path(submission.file).name, year)
            return
        self.gwp_set = national.gwp_set
        if national.gwp_set != "AR5":
            self.tasks.add("gwp", national.gwp_set, year)
        for row in OwnOthers(submission, national, carried).rows():
            self.rows[_OTHERS].append(row | {"year": year})
            if row["category"] == REST_OF_LAND:
                self.tasks.add("rest", f"{shown(float(row['mass_t']) / 1000)} kt {row['gas']}", year)

    def waive(self, errors: pl.DataFrame, last_year: int) -> None:
        """Accept the faults in the Party's own areas for a year, so that the first run publishes."""
        expires = (datetime.now(UTC).date() + timedelta(days=365)).isoformat()
        faults = errors.filter(check="area_balance").unique(["rule", "year"], keep="first", maintain_order=True)
        for check, rule, year, message in faults["check", "rule", "year", "message"].rows():
            reason = "This error was already in the submission that the inventory was started from."
            self.rows[WAIVERS].append(
                {"check": check, "rule": rule, "year": year, "expires": expires, "reason": reason}
            )
            self.tasks.add("waived", message, year or last_year)

    def _enter_matrix(self, matrix: Matrix, year: int, file: str) -> None:
        areas = []
        for (origin, use), cells in matrix.moves().items():
            areas.append(math.fsum(cell.value or 0 for cell in cells) * matrix.kha)
            source = f"{file}, {matrix.sheet}, {listed(cell.address for cell in cells)}"
            row = {"year": year, "from": origin, "to": use, "area_ha": thousands(areas[-1]), "source": source}
            self.rows[_MATRIX].append(row)
        self.tasks.compare(year, "Land matrix, kha", read := matrix.area_kha or 0, written := math.fsum(areas))
        if not agree(read, written):
            self.tasks.add("matrix", f"{shown(written)} kha in the cells, but a total of {shown(read)} kha", year)

    def files(self, years: list[int]) -> dict[str, str]:
        ever_given = {(row["category"], row["gas"]) for row in self.rows[_OTHERS] if row["has_number"]}
        rows = self.rows.copy()
        rows |= {name: in_spans(rows[name], years) for name in (_KEYS, FACTORS)}
        rows[_OTHERS] = [row for row in rows[_OTHERS] if (row["category"], row["gas"]) in ever_given]
        files = {
            f"activity/{name}.csv": _as_csv(rows[name], list(tables()[name].columns))
            for name in (_DRAINED, _WET, _STOCKS, _MATRIX, _OTHERS)
        }
        for name in (each for each in (_KEYS, FACTORS, WAIVERS, SET_ASIDE) if rows[each]):
            columns = [column for column in rows[name][0] if column != "condition"]
            files[name if name == SET_ASIDE else f"{name}.csv"] = _as_csv(rows[name], columns)
        return files

    def areas_alone(self) -> dict[str, str]:
        """Return the files that the area balance reads. Any climate will do for it."""
        return {
            f"activity/{name}.csv": _as_csv(
                [row | {"climate": "boreal"} for row in self.rows[name]], list(tables()[name].columns)
            )
            for name in (_DRAINED, _WET, _MATRIX)
        }


def _as_csv(rows: list[dict[str, Any]], columns: list[str]) -> str:
    cells = [[row.get(column) for column in columns] for row in rows]
    frame = pl.DataFrame(cells, columns, orient="row", infer_schema_length=None)
    return frame.with_columns(inert(frame.drop(_SIGNED, strict=False))).write_csv(float_scientific=False)


def inventory_files(
    paths: list[Path], climate: str | None, find_errors: FindErrors, *, with_factors: bool
) -> dict[str, str]:
    """Return the files of an inventory that has what these workbooks have."""
    climates = shared_columns()["climate"].words
    if climate is not None and not recognise(climate, climates):
        raise UsageError(f"{quoted(climate)} is not a climate zone. {suggest(climate, climates)}")
    series = read_series({str(path): path for path in workbook_files(paths)})
    years = [submission.year or 0 for submission in series]
    draft = _Draft(climate and recognise(climate, climates), with_factors=with_factors)
    for submission, year in zip(series, years, strict=True):
        draft.add(submission, year)
    chosen = {"gwp": draft.gwp_set, "report_categories": CRT, "category_codes": CRT}
    settings = {SETTINGS_FILE: settings_text(series[-1].party or "", years[0], years[-1], chosen)}
    if draft.rows[_MATRIX]:
        draft.waive(find_errors(settings | draft.areas_alone()), years[-1])
    return settings | draft.files(years) | {TO_CLASSIFY: draft.tasks.as_markdown(), "COLUMNS.md": column_reference()}
