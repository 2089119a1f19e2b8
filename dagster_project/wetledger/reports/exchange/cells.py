"""A run's figures, gathered into the cells of a Party's exchange file."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from wetledger.basics.notation_keys import KEYS_LEFT_OUT
from wetledger.basics.packaged import sql_text
from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.reports.exchange.base_file import BY_IPCC, BY_PARTY, EXPLANATION, Entry
from wetledger.reports.exchange.lines import WHOLE, Line, Lines
from wetledger.reports.exchange.subdivisions import Subdivisions
from wetledger.store.warehouse import Warehouse

Figure = dict[str, Any]
UNDECIDED = "The line has subdivisions. Use --subdivisions to say which subdivision this figure belongs to."
# Each column's gas, and the tonnes of it in one of the column's units. A gain of carbon is a removal.
_OF_CARBON = ("organic_soils", "mineral_soils", "biomass_gains", "biomass_losses", "dead_wood", "litter", "dom")
MASSES = {gas.lower(): (gas, 1000.0) for gas in ("CO2", "CH4", "N2O")}
MASSES |= dict.fromkeys(_OF_CARBON, ("CO2", -1000 * T_CARBON_TO_T_CO2.value))
_MOST_REASONS = 5
_ORIGINS = ("i", "ii", "iii", "iv", "v")


@dataclass
class Cell:
    year: int
    line: Line
    subdivision: str | None  # None until the user chooses one
    column: str
    why_unplaced: str | None
    figures: list[Figure] = field(default_factory=list)
    left_out: set[str] = field(default_factory=set)

    @property
    def uid(self) -> str:
        return self.line.variables[self.subdivision or WHOLE][self.column]

    @property
    def is_stated(self) -> bool:
        return all(figure["is_stated"] for figure in self.figures)

    @property
    def may_be_a_part(self) -> bool:
        """Tell whether the Party's own figure may cover more: dry soils, and the vegetation on them."""
        return self.line.has_dry_land and not any(figure["is_from_elsewhere"] for figure in self.figures)

    @property
    def entry(self) -> Entry:
        if numbers := [figure["value"] for figure in self.figures if figure["value"] is not None]:
            return Entry(math.fsum(numbers) / (1000 if self.line.code == "4.1" else 1) + 0.0)  # our matrix is in ha
        keys = sorted({figure["key"] for figure in self.figures})
        explanation = self._joined("reason", "NE")
        comments = {EXPLANATION: explanation} if explanation else {}
        if "IE" in keys:
            comments |= {BY_PARTY: self._joined("included_in", "IE"), BY_IPCC: self.line.code}
        return Entry(None, ",".join(keys), comments)

    @property
    def note(self) -> str | None:
        gaps = sorted({*self.left_out, *(figure["key"] for figure in self.figures)} & set(KEYS_LEFT_OUT))
        return (
            f"This figure does not include sources that are {' or '.join(gaps)}."
            if gaps and self.entry.keys is None
            else None
        )

    def _joined(self, column: str, key: str) -> str:
        texts = sorted({figure[column] for figure in self.figures if figure["key"] == key and figure[column]})
        texts = list(map(_crt_code, texts)) if column == "included_in" else texts
        if len(texts) > _MOST_REASONS:
            texts = [*texts[:_MOST_REASONS], f"and {len(texts) - _MOST_REASONS} more"]
        return "; ".join(texts)


def unit_of(code: str, column: str) -> str:
    if column in MASSES:
        return "kt C" if column in _OF_CARBON else f"kt {MASSES[column][0]}"
    return "ha" if code == "3.D.1.f" else "kha"


def gather_cells(run: Warehouse, lines: Lines, subdivisions: Subdivisions) -> list[Cell]:
    run.execute(f"create temporary table own_reasons as {sql_text('exchange/own_reasons')}")
    run.execute(f"create temporary table exchange_leaves as {sql_text('exchange/leaves')}")
    run.execute(f"create temporary view selected as {subdivisions.selected_sql()}")
    cells: dict[tuple[Any, ...], Cell] = {}
    left_out = defaultdict(set)
    with_rows = set()
    for figure in (
        run.query(sql_text("exchange/figures")).sort("has_rows", descending=True, maintain_order=True).to_dicts()
    ):
        year, column = figure["year"], figure["column"]
        line = lines.taking(figure["land_line"], figure["origin"], figure["part"])
        if figure["has_rows"]:
            with_rows.add((year, line.name))
        elif figure["is_partial"] or (year, line.name) in with_rows:  # as where several origins share a line
            left_out[year, line.name, column].update([figure["key"]] * figure["is_stated"])
            continue
        # The key of a whole category holds for each of its subdivisions.
        takers: list[str | None] = [*line.subdivisions] or [WHOLE]
        if line.subdivisions and figure["has_rows"]:
            takers = [subdivisions.taking(line, figure["chosen_by"])]
        for name in takers:
            if (place := (year, line.name, name, column)) not in cells:
                cells[place] = Cell(year, line, name, column, _why_unplaced(line, name, column, lines))
            cells[place].figures.append(figure)
    for cell in cells.values():
        cell.left_out = left_out[cell.year, cell.line.name, cell.column]
    subdivisions.warn_of_unused()
    return list(cells.values())


def _why_unplaced(line: Line, subdivision: str | None, column: str, lines: Lines) -> str | None:
    if subdivision is None:
        return UNDECIDED
    if line.needs_a_subdivision:
        return (
            "The line is a total of subdivisions, but the exchange file has no subdivision for it. "
            "Add a subdivision in the reporting tool, and export again."
        )
    if not line.variables:
        is_of_unknown_origin = re.fullmatch(r"4\.[A-F]\.2", line.code)
        return (
            "The CRT needs the previous land use of this land. Fill in previous_land_use."
            if is_of_unknown_origin
            else "The export does not fill any CRT line for this land."
        )
    if column not in line.variables[subdivision]:
        return "The CRT line has no cell for this figure."
    if lines.splits_unmanaged and "unmanaged" in (column, line.part.removeprefix("from ")):
        return "The exchange file splits unmanaged land by land use, but the run has only one class of unmanaged land."
    return None


def _crt_code(category: str) -> str:
    """3B2bii is 4.B.2.b. Any other text stays as the user wrote it."""
    if not (found := re.fullmatch(r"3B([1-6])([ab])?(i{1,3}|iv|v)?", category.replace(".", ""), re.IGNORECASE)):
        return category
    land, state, origin = (part and part.lower() for part in found.groups())
    parts = [
        "4",
        "ABCDEF"[int(land) - 1],
        state and "12"["ab".index(state)],
        origin and "abcde"[_ORIGINS.index(origin)],
    ]
    return ".".join(filter(None, parts))
