"""What a reviewer tests in one year's land tables."""

import math
from collections import defaultdict
from collections.abc import Iterator

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.basics.words import listed, quoted
from wetledger.submissions.findings import IMPLIED, NAMES, remark, shown, with_unit
from wetledger.submissions.model import GASES, Cell, Line, ReviewFinding, Submission, agree
from wetledger.submissions.reading import SUMMED

_CO2_PER_C = T_CARBON_TO_T_CO2.value
_TELLING_DIGITS = 4  # two round areas may well be equal by chance


def faults(submission: Submission) -> Iterator[ReviewFinding]:
    for table in submission.tables:
        kha = 1e-3 if table is submission.cultivated else 1
        for line in table.walk():
            yield from _unreadable(line)
            yield from _subtotals(line)
            yield from _products(line, kha)
            # In our own tables that is coast outside the land area, as their notes say.
            yield from () if submission.is_ours else _without_land(line)
        if table is not submission.cultivated:
            yield from _repeats(table)
    yield from _areas_fit(submission)
    if submission.drainage:
        yield from _own_totals(submission.drainage)


def _own_totals(table: Line) -> Iterator[ReviewFinding]:
    for gas in differing_totals(table):
        ours, theirs = table.summed(gas) or 0, table[gas]
        given = theirs.text if theirs.value is None else f"{theirs.value:,.4f} kt {NAMES[gas]}"
        message = f"the most detailed rows add up to {ours:,.4f} kt {NAMES[gas]}, but the table's total is {given}."
        yield remark("warning", "total", table, gas, message, ours - (theirs.value or 0))


def differing_totals(table: Line) -> list[str]:
    """The gases for which our sum is not the table's. Either the table is wrong, or we misread its rows."""
    stated = (gas for gas in GASES if table[gas].value is not None or table[gas].keys)
    return [
        gas
        for gas in stated
        if not agree(table.summed(gas) or 0, table[gas].value or 0, [each[gas] for each in (table, *table.leaves(gas))])
    ]


def _without_land(line: Line) -> Iterator[ReviewFinding]:
    for of_area, of_result, _ in IMPLIED.values():
        area, result = line[of_area], line[of_result]
        if "NO" in area.keys and not area.may_hide_a_number and result.value and line.leaves(of_result) == [line]:
            message = (
                f"{NAMES[of_result]} is {with_unit(result.value, of_result, line)}, but the area is {area.text} "
                f"({area.address})."
            )
            yield remark("warning", "no_area", line, of_result, message, result.value)


def _unreadable(line: Line) -> Iterator[ReviewFinding]:
    for column, cell in line.cells.items():
        if cell.text and cell.value is None and not cell.keys:
            message = f"{quoted(cell.text)} is neither a number nor a notation key, so it is not included in any sum."
            yield remark("error", "value", line, column, message)


def _subtotals(line: Line) -> Iterator[ReviewFinding]:
    for column in SUMMED:
        parts = line.parts(column)
        if line.kind == "soil" and not parts and line.parent and line not in line.parent.parts(column):
            lands = line.parent.parts(column)
            parts = [each for land in lands for each in land.children if each.soil == line.soil]
        yield from _sum(line, column, [cell for part in parts for cell in _stated(part, column)], "the rows below it")
    if line["mineral_area"].text and line["organic_area"].text:
        yield from _sum(
            line, "total_area", [line["mineral_area"], line["organic_area"]], "the mineral and organic areas"
        )
    if line["biomass_gains"].text and line["biomass_losses"].text:
        yield from _sum(line, "biomass_net", [line["biomass_gains"], line["biomass_losses"]], "the gains and losses")
    dead_matter = ["dom"] if "dom" in line.cells else ["dead_wood", "litter"]
    pools = [line[column] for column in ("biomass_net", *dead_matter, "mineral_soils", "organic_soils")]
    if pools[0].address:
        as_co2 = [Cell(each.address, each.text, each.value and -each.value * _CO2_PER_C, each.keys) for each in pools]
        slack = _CO2_PER_C * sum(cell.rounding for cell in pools)
        yield from _sum(line, "net_co2", as_co2, "the carbon pools, converted to CO2,", slack)


def _stated(line: Line, column: str) -> list[Cell]:
    """Its own cell or, where that is blank or a mere heading, those beneath."""
    if not line.children or (line[column].text and not _is_only_a_heading(line, column)):
        return [line[column]]
    return [cell for part in line.parts(column) for cell in _stated(part, column)]


def _is_only_a_heading(line: Line, column: str) -> bool:
    """A key above numbers changes nothing, if the next total up counts them all the same."""
    if not (line[column].keys and line.summed(column)):
        return False
    above = next((each for each in reversed(line.path[:-1]) if each[column].value is not None), None)
    cells = [each[column] for each in (above, *above.leaves(column))] if above else []
    return above is not None and agree(above[column].value or 0, above.summed(column) or 0, cells)


def _sum(line: Line, column: str, parts: list[Cell], what: str, slack: float = 0) -> Iterator[ReviewFinding]:
    whole, numbers = line[column], [part.value for part in parts if part.value is not None]
    if not parts or not (whole.keys or whole.value is not None) or "C" in whole.keys:
        return
    # A Party may keep a part confidential, or report only the aggregate.
    if any("C" in part.keys for part in parts) or (not numbers and any(part.may_hide_a_number for part in parts)):
        return
    if not agree(whole.value or 0, total := math.fsum(numbers), [whole, *parts], slack):
        given = whole.text if whole.value is None else with_unit(whole.value, column, line)
        places = ", ".join(part.address for part in parts if part.value is not None) or "all are notation keys"
        message = f"{NAMES[column]} is {given}, but {what} add up to {with_unit(total, column, line)} ({places})."
        if _is_only_a_heading(line, column):
            yield remark(
                "note", "subtotal", line, column, f"{message} The next total above this row includes these figures."
            )
        else:
            yield remark("error", "subtotal", line, column, message, total - (whole.value or 0))


def _products(line: Line, kha: float) -> Iterator[ReviewFinding]:
    """The factor is only derived, so a mismatch changes no total. It shows that one of the three is stale."""
    for column, (of_area, of_result, times) in IMPLIED.items():
        area, factor, result = line[of_area], line[column], line[of_result]
        if area.value is None or factor.value is None or "C" in result.keys or not result.text:
            continue
        scale = times * kha
        slack = (abs(area.value) * factor.rounding + abs(factor.value) * area.rounding) * scale
        if not agree(product := area.value * factor.value * scale, result.value or 0, [result], slack):
            given = result.text if result.value is None else with_unit(result.value, of_result, line)
            message = (
                f"the area ({area.address}) times the implied factor ({factor.address}) gives "
                f"{with_unit(product, of_result, line)}, but the table has {given}."
            )
            yield remark("warning", "implied_factor", line, of_result, message, product - (result.value or 0))


def distinct_areas(table: Line) -> list[Line]:
    """Table 4(II)'s lowest areas, without those that are given again for another gas."""
    kept: list[Line] = []
    for line in table.leaves("area"):
        if not any(is_repeat_for_another_gas(line, other) for other in kept):
            kept.append(line)
    return kept


def _area(line: Line, column: str) -> float:
    """A copy of an area may differ in its last digits."""
    return float(f"{line[column].value or 0:.9g}")


def _shared_gases(one: Line, other: Line) -> list[str]:
    return [gas for gas in GASES if one[gas].value and other[gas].value]


def is_repeat_for_another_gas(line: Line, other: Line) -> bool:
    is_same = _area(line, "area") == _area(other, "area") and line.broad_use == other.broad_use
    return is_same and line.path[1:2] != other.path[1:2] and not _shared_gases(line, other)


def _areas_fit(submission: Submission) -> Iterator[ReviewFinding]:
    drained: dict[tuple[str, ...], list[tuple[Line, float]]] = defaultdict(list)
    for line in distinct_areas(submission.drainage) if submission.drainage else []:
        if line.soil == "organic" and line.water in ("drained", None):
            drained[line.broad_use or "",].append((line, 1.0))
    if submission.cultivated:
        drained["cropland", "grassland"] = [(submission.cultivated, 1e-3)]
    for uses, lines in drained.items():
        if not all(use in submission.soils for use in uses):
            continue
        organic = [submission.soils[use]["organic_area"] for use in uses]
        area = math.fsum((line["area"].value or 0) * kha for line, kha in lines)
        allowed = math.fsum(cell.value or 0 for cell in organic)
        rounded = [*organic, *(line["area"] for line, kha in lines if kha == 1)]
        if area > allowed and not agree(area, allowed, rounded) and not any(cell.may_hide_a_number for cell in organic):
            places = listed(
                f"{submission.soils[use].sheet} {cell.address}" for use, cell in zip(uses, organic, strict=True)
            )
            cells = ", ".join(line["area"].address for line, _ in lines)
            message = (
                f"Drained organic soil on {listed(uses).replace('_', ' ')} is {shown(area)} kha ({cells}), but there "
                f"is only {shown(allowed)} kha of organic soil ({places})."
            )
            yield ReviewFinding(
                "error",
                "area",
                message,
                lines[0][0].sheet,
                lines[0][0]["area"].address,
                listed(uses),
                area_kha=area - allowed,
            )


def _repeats(table: Line) -> Iterator[ReviewFinding]:
    column = "area" if "area" in table.cells else "organic_area"
    first: dict[float, Line] = {}
    for line in table.leaves(column):
        area = _area(line, column)
        if not area or (other := first.setdefault(area, line)) is line:
            continue
        message = f"{shown(area)} kha also appears in {other[column].address} ({other.title})."
        gases = _shared_gases(line, other) or [
            name for name in ["organic_soils"] if line[name].value and other[name].value
        ]
        is_telling = float(f"{area:.{_TELLING_DIGITS - 1}g}") != area or any(
            line[gas].value == other[gas].value for gas in gases
        )
        if gases and is_telling:
            counted = listed(NAMES[gas] for gas in gases)
            yield remark(
                "warning",
                "repeated_area",
                line,
                column,
                f"{message} Both rows report {counted}, so the same land may be counted twice.",
                area,
            )
        else:
            yield remark(
                "note",
                "repeated_area",
                line,
                column,
                f"{message} If both rows are the same land, do not add the two areas.",
            )


def keys(submission: Submission) -> Iterator[ReviewFinding]:
    """Each NE and IE in the lowest row that has it."""
    for table in submission.tables:
        for line in table.walk():
            for key, meaning in [("NE", "not estimated"), ("IE", "included elsewhere")]:
                below = [each for child in line.children for each in child.walk()]
                if columns := [
                    c for c in SUMMED if key in line[c].keys and not any(key in each[c].keys for each in below)
                ]:
                    what = listed(f"{NAMES[column]} ({line[column].address})" for column in columns)
                    yield remark("note", "notation_key", line, columns[0], f"{key} ({meaning}) is reported for {what}.")
