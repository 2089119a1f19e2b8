"""A Party's workbook beside a run's tables: after an import, or to see how near a new inventory comes."""

import math
from collections import defaultdict
from collections.abc import Iterator

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.submissions.checks import distinct_areas
from wetledger.submissions.findings import NAMES, at_stake, shown
from wetledger.submissions.model import GASES, LANDS, Line, Matrix, ReviewFinding, Submission, agree

Land = tuple[str | None, bool | None, str | None]  # its use, whether it is converted, and its soil
Figures = dict[tuple[Land, str], list[Line]]


def differences(theirs: Submission, ours: Submission) -> Iterator[ReviewFinding]:
    # The CRF's Table 4(II) does not tell converted land from the rest.
    is_split = theirs.drainage is not None and any(line.is_converted for line in theirs.drainage.walk())
    sides = _figures(theirs, is_split=is_split), _figures(ours, is_split=is_split)
    for land, column in sorted({*sides[0], *sides[1]}, key=str):
        lines = sides[0].get((land, column), [])
        stated, made = (_sum(side, land, column) for side in sides)
        table = theirs.soils.get(_broad(land)) if column.startswith("organic") else theirs.drainage
        if table and not agree(stated, made, [line[column] for line in lines]):
            unit = "kha" if column.endswith("area") else "kt"
            what = f"{NAMES[column]} of {_named(land, with_soil=table is theirs.drainage)}"
            given = [
                f"{shown(_sum(side, land, column))} {unit}" if side.get((land, column)) else "not given"
                for side in sides
            ]
            message = f"The workbook's {what} is {given[0]}, and the run's is {given[1]}. {_cause(sides, land, column)}"
            cell = lines[0][column].address if lines else None
            yield ReviewFinding("warning", "run", message, table.sheet, cell, what, **at_stake(column, stated - made))
    if theirs.cultivated and ours.cultivated:
        yield from _of_cultivation(theirs.cultivated, ours.cultivated)
    if theirs.matrix and ours.matrix:
        yield from _of_matrices(theirs.matrix, ours.matrix)


def _figures(submission: Submission, *, is_split: bool) -> Figures:
    found: Figures = defaultdict(list)

    def add(line: Line, column: str, soil: str | None) -> None:
        found[(line.land_use, bool(line.is_converted) if is_split else None, soil), column].append(line)

    if table := submission.drainage:
        for column in ("area", *GASES):
            for line in distinct_areas(table) if column == "area" else table.leaves(column):
                add(line, column, line.soil)
    for table in submission.soils.values():
        for column in ("organic_area", "organic_soils"):
            for line in table.leaves(column):
                add(line, column, "organic")
    return found


def _sum(figures: Figures, land: Land, column: str) -> float:
    return math.fsum(line[column].value or 0 for line in figures.get((land, column), ()))


def _broad(land: Land) -> str:
    return next((use for use in LANDS.values() if use == land[0]), "wetlands")


def _named(land: Land, *, with_soil: bool) -> str:
    use, is_converted, soil = land
    name = "land converted to " * bool(is_converted) + (use or "land of no stated use").replace("_", " ")
    return f"{soil} soil on {name}" if soil and with_soil else name


def _cause(sides: tuple[Figures, Figures], land: Land, column: str) -> str:
    of_area = "organic_area" if column.startswith("organic") else "area"
    areas = [_sum(side, land, of_area) for side in sides]
    carbon = [_sum(side, land, "co2") - T_CARBON_TO_T_CO2.value * _sum(side, land, "organic_soils") for side in sides]
    if column in ("co2", "organic_soils") and carbon[0] and math.isclose(*carbon, rel_tol=1e-5):
        return "The run has on-site CO2 in Tables 4.A to 4.F, and DOC in Table 4(II). Together they are the same."
    if not (sides[1].get((land, of_area)) or sides[1].get((land, column))):
        return "The run has no rows for this land."
    other_area = "area" if column == "organic_area" else "organic_area"
    if column == of_area and not areas[0] and _sum(sides[0], land, other_area):
        return "The workbook gives this land's area in only one of its two tables, and the run in both."
    if not sides[0].get((land, column)):
        return "The workbook has a notation key there, or nothing."
    if column == of_area:
        return "The run's rows do not have the same land."
    if column == "n2o" and land[0] in ("cropland", "grassland") and land[2] == "organic":
        return "The run has all the N2O of drained cropland and grassland in Table 3.D."
    if not sides[1].get((land, column)):
        return "The run has a notation key there."
    if math.isclose(*areas, rel_tol=1e-5):
        return "The areas are the same, so the factors differ."
    return f"The areas differ: {shown(areas[0])} and {shown(areas[1])} kha."


def _of_cultivation(theirs: Line, ours: Line) -> Iterator[ReviewFinding]:
    for column, unit in [("area", "ha"), ("n2o", "kt")]:
        stated, made = theirs[column].value or 0, ours[column].value or 0
        if not agree(stated, made, [theirs[column]]):
            given = [
                "not given" if (value := line[column].value) is None else f"{shown(value)} {unit}"
                for line in (theirs, ours)
            ]
            message = (
                f"The workbook's {NAMES[column]} of cultivated organic soils is {given[0]}, and the run's is "
                f"{given[1]}. The run counts all its drained cropland and grassland there."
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
            message = f"The workbook has {shown(stated)} kha {what}, and the run's land_matrix {shown(made)}."
            cell = cells[0].address if cells else None
            yield ReviewFinding("warning", "run", message, theirs.sheet, cell, what, area_kha=abs(stated - made))
