"""A Party's workbook beside a run's tables: after an import, or to see how near a new inventory comes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.basics.words import listed
from wetledger.submissions.checks import distinct_areas
from wetledger.submissions.findings import NAMES, at_stake, shown
from wetledger.submissions.model import GASES, LANDS, Cell, Line, Matrix, ReviewFinding, Submission, agree


class Land(NamedTuple):
    use: str | None
    is_converted: bool | None  # None where the workbook's table does not say
    origin: str | None = None
    soil: str | None = None  # in Table 4(II)

    @property
    def name(self) -> str:
        use = (self.use or "land of no stated use").replace("_", " ")
        name = f"{(self.origin or 'land').replace('_', ' ')} converted to {use}" if self.is_converted else use
        if self.is_converted is False:
            name += f" remaining {use}"
        return f"{self.soil} soil on {name}" if self.soil else name


Figures = dict[tuple[Land, str], list[tuple[Line, Cell]]]
# The area that each figure arises on.
_AREAS = {"organic_soils": "organic_area", "mineral_soils": "mineral_area", **dict.fromkeys(GASES, "area")}
_POOLS = ("organic_area", "organic_soils", "mineral_area", "mineral_soils", "biomass_net", "dom")


def differences(theirs: Submission, ours: Submission) -> Iterator[ReviewFinding]:
    # The CRF's Table 4(II) does not tell converted land from the rest.
    is_split = theirs.drainage is not None and any(line.is_converted for line in theirs.drainage.walk())
    sides = _figures(theirs, is_split=is_split), _figures(ours, is_split=is_split)
    for land, column in sorted({*sides[0], *sides[1]}, key=str):
        cells = [cell for _, cell in sides[0].get((land, column), [])]
        stated, made = (_sum(side, land, column) for side in sides)
        table = theirs.soils.get(_broad(land)) if column in _POOLS else theirs.drainage
        # Most of a Party's mineral soil is dry, and no part of a wetlands inventory.
        if table and column != "mineral_area" and not agree(stated, made, cells):
            unit = "kha" if column.endswith("area") else _mass_unit(column)
            what = f"{NAMES[column]} of {land.name}"
            given = [
                f"{shown(_sum(side, land, column))} {unit}" if side.get((land, column)) else "not given"
                for side in sides
            ]
            message = f"The workbook's {what} is {given[0]}, and the run's is {given[1]}. {_cause(sides, land, column)}"
            address = cells[0].address if cells else None
            stake = at_stake(column, stated - made)
            yield ReviewFinding("warning", "run", message.strip(), table.sheet, address, what, **stake)
    if theirs.cultivated and ours.cultivated:
        yield from _of_cultivation(theirs.cultivated, ours.cultivated)
    if theirs.matrix and ours.matrix:
        yield from _of_matrices(theirs.matrix, ours.matrix)


def _figures(submission: Submission, *, is_split: bool) -> Figures:
    """Return the lowest numbers of each land: by soil in Table 4(II), and by the lines of Tables 4.A to 4.F."""
    found: Figures = defaultdict(list)
    if table := submission.drainage:
        for column in ("area", *GASES):
            for line in distinct_areas(table) if column == "area" else table.leaves(column):
                land = Land(line.land_use, bool(line.is_converted) if is_split else None, soil=line.soil)
                found[land, column].append((line, line[column]))
    for table in submission.soils.values():
        for pool in _POOLS:
            for column in ["dead_wood", "litter"] if pool == "dom" and pool not in table.cells else [pool]:
                for line in table.leaves(column):
                    origin = None if line.broad_use == "wetlands" or line.origin == "unknown" else line.origin
                    found[Land(line.land_use, bool(line.is_converted), origin), pool].append((line, line[column]))
    return found


def _mass_unit(column: str) -> str:
    return f"kt {NAMES[column]}" if column in GASES else "kt C"


def _sum(figures: Figures, land: Land, column: str) -> float:
    return math.fsum(cell.value or 0 for _, cell in figures.get((land, column), ()))


def _of_the_use(figures: Figures, use: str | None, column: str) -> float:
    return math.fsum(_sum(figures, land, name) for land, name in figures if (land.use, name) == (use, column))


def _broad(land: Land) -> str:
    return next((use for use in LANDS.values() if use == land.use), "wetlands")


def _cause(sides: tuple[Figures, Figures], land: Land, column: str) -> str:
    """Return what the figures themselves show of a difference, which may be nothing."""
    carbon = [
        _of_the_use(side, land.use, "co2") - T_CARBON_TO_T_CO2.value * _of_the_use(side, land.use, "organic_soils")
        for side in sides
    ]
    totals = [_of_the_use(side, land.use, column) for side in sides]
    if agree(totals[0], totals[1]):
        return "The land use has the same total in both, so part of the figure is on another line of this land use."
    if column in ("co2", "organic_soils") and carbon[0] and math.isclose(*carbon, rel_tol=1e-5):
        return (
            "The run has on-site CO2 in Tables 4.A to 4.F, and DOC in Table 4(II). "
            "Their sum is the same as in the workbook."
        )
    if not sides[0].get((land, column)):
        return "The workbook has a notation key or an empty cell there."
    if column in ("biomass_net", "dom"):
        return "" if sides[1].get((land, column)) else "The run has no estimate of this pool there."
    of_area = _AREAS.get(column, column)
    if not (sides[1].get((land, of_area)) or sides[1].get((land, column))):
        return "The run has no rows for this land."
    if column == of_area:
        return "The run's activity data has a different area for this land."
    if column == "n2o" and land.use in ("cropland", "grassland") and land.soil == "organic":
        return "The run reports all the N2O of drained cropland and grassland in Table 3.D."
    if not sides[1].get((land, column)):
        return "The run has a notation key there."
    return _area_or_factor(sides, land, column, of_area)


def _area_or_factor(sides: tuple[Figures, Figures], land: Land, column: str, of_area: str) -> str:
    (stated, made), areas = (_sum(side, land, column) for side in sides), [_sum(side, land, of_area) for side in sides]
    on_no_area = [cell for line, cell in sides[0][land, column] if cell.value and not line.summed(of_area)]
    apart = math.fsum(cell.value or 0 for cell in on_no_area)
    said = (
        f"The workbook reports {shown(apart)} {_mass_unit(column)} in rows that have no area "
        f"({listed(cell.address for cell in on_no_area)})"
    )
    if on_no_area and agree(stated - apart, made, on_no_area):
        return f"{said}. That explains the whole difference."
    start = f"{said}. " if on_no_area else ""
    if not all(areas):
        return start.strip()
    rates = [(stated - apart) / areas[0], made / areas[1]]
    both_areas = f"{shown(areas[0])} kha in the workbook and {shown(areas[1])} kha in the run"
    if math.isclose(*areas, rel_tol=1e-5):
        return f"{start}The areas are the same, so the factors differ."
    if math.isclose(*rates, rel_tol=1e-5):
        return f"{start}The factors are the same, and the areas differ: {both_areas}."
    both_rates = f"{rates[0]:.4g} and {rates[1]:.4g} {_mass_unit(column).removeprefix('k')}/ha"
    return f"{start}Both the areas ({both_areas}) and the mean factors ({both_rates}) differ."


def _of_cultivation(theirs: Line, ours: Line) -> Iterator[ReviewFinding]:
    for column, unit in [("area", "ha"), ("n2o", "kt N2O")]:
        stated, made = theirs[column].value or 0, ours[column].value or 0
        if not agree(stated, made, [theirs[column]]):
            given = [
                "not given" if (value := line[column].value) is None else f"{shown(value)} {unit}"
                for line in (theirs, ours)
            ]
            message = (
                f"The workbook's {NAMES[column]} of cultivated organic soils is {given[0]}, and the run's is "
                f"{given[1]}. The run includes all its drained cropland and grassland in this figure."
            )
            stake = at_stake(column, (stated - made) / (1000 if unit == "ha" else 1))
            yield ReviewFinding("warning", "run", message, theirs.sheet, theirs[column].address, column, **stake)


def _of_matrices(theirs: Matrix, ours: Matrix) -> Iterator[ReviewFinding]:
    sides = theirs.moves(), ours.moves()
    for move in sorted({*sides[0], *sides[1]}):
        cells = sides[0].get(move, [])
        stated, made = (
            math.fsum(cell.value or 0 for cell in side.get(move, ())) * matrix.kha
            for side, matrix in zip(sides, (theirs, ours), strict=True)
        )
        if not agree(stated, made, cells):
            what = "from {} to {}".format(*move).replace("_", " ")
            message = f"The workbook has {shown(stated)} kha {what}, but the run's land_matrix has {shown(made)} kha."
            cell = cells[0].address if cells else None
            yield ReviewFinding("warning", "run", message, theirs.sheet, cell, what, area_kha=abs(stated - made))
