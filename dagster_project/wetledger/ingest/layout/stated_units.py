"""The unit of each of a file's amounts, from all that states one: its mapping, header, cells, title and notes."""

import math
import re
from dataclasses import replace

from wetledger.basics.findings import Findings
from wetledger.basics.units import amount_scale, amount_units
from wetledger.basics.words import listed, quoted, squash
from wetledger.ingest.grid import Grid
from wetledger.ingest.layout.headings import UNIT_COLUMN, Heading
from wetledger.ingest.layout.unit_phrases import NAMES, loose_multiple, phrases_in, scale_of_cell
from wetledger.ingest.source import Source

_NAMES_UNITS = re.compile(r"unit|einheit|unidad|satuan|uom|measure|jednostk|\u0435\u0434\u0438\u043d|\u5355\u4f4d")
_OF_THE_PAST = re.compile(r"conver[st]|original|formerly|previously|umgerechnet", re.IGNORECASE)
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)')


def decide_units(source: Source, grid: Grid, headings: dict[int, Heading], title: str, findings: Findings) -> list[str]:
    """Sets the source's scales, and returns notes on them."""
    table, notes = source.feed.table, []
    _find_unit_column(source, grid)
    for name in (name for name in source.columns if name in table.columns and table.columns[name].unit):
        if (unit := table.columns[name].unit) not in ("fraction", "%"):
            notes += _decide(source, name, grid, headings, title if name in table.main_amounts else "", findings)
        elif unit == "fraction" and "%" in source.header_of(name):
            source.scales[name] = 0.01
            notes.append(f"{name} was read as a percentage.")
    return notes


def _decide(
    source: Source, name: str, grid: Grid, headings: dict[int, Heading], title: str, findings: Findings
) -> list[str]:
    table, mapping, header = source.feed.table, source.feed.shaping, source.header_of(name)
    unit, is_main, places = table.columns[name].unit, name in table.main_amounts, source.places_of(name)
    stated = [each.unit for at in places if (each := headings.get(at)) and each.name == name and each.unit]
    found = [] if stated else phrases_in(header, unit)
    labels, is_all_labelled, scaled_format = _formats(source, name, grid)
    if stated or found or is_all_labelled or _set_unit(source, name):
        found += phrases_in(" ".join(f"({label})" for label in labels), unit)
    is_by_rows = is_main and source.unit_column is not None
    if not (stated or found or is_by_rows or _set_unit(source, name)):
        found, header, title = phrases_in(title, unit), f"{header}, {title}", ""
    unread = [each.unread for each in found if each.unread]
    unread += [label for label in labels if squash(label) in ("k", "m") or loose_multiple(f"({label})", unit)]
    if multiple := loose_multiple(header, unit):
        unread += [multiple[0]] * bool(stated or found or multiple[1] or is_by_rows)
    stated += [each.text for each in found if not unread]
    if mapping and mapping.unit and (is_main or not stated) and amount_scale(mapping.unit, unit):
        stated.append(mapping.unit)
    elif unread:
        message = (
            f"The unit of {name} is not clear, because {quoted(unread[0])} may be a multiplier or an unknown unit. "
            f"{_how_to_settle(source)}"
        )
        findings.add(source.finding("schema", message, source.header_row, name, code="unit_multiple_unread"))
        return []
    scales = {amount_scale(each, unit): each for each in stated}
    source.unit_texts[name] = ", ".join([header, title, *stated[-1:]])
    if not scales and is_by_rows:
        source.scales[name] = None
    elif len(scales) == 1:
        ((source.scales[name], source.units[name]),) = scales.items()
    elif places and amount_units(unit)[1:]:
        _report_unclear(source, name, list(scales.values()), findings)
    if len(scales) <= 1:
        _compare(source, name, title, "the title", source.header_row, findings)
        _compare(source, name, (source.sheet or "") * is_main, "the sheet's name", source.header_row, findings)
    if (scale := source.scales.get(name)) in (None, 1):
        return []
    if scaled_format and not _set_unit(source, name):
        message = (
            f"The cell format {quoted(scaled_format)} shows {name} in thousands, so the stored values may not be in "
        )
        message += f"{quoted(source.units[name])}. {_how_to_settle(source)}"
        findings.add(source.finding("schema", message, source.header_row, name, code="cells_formatted_in_thousands"))
    return [f"{name} was read in {quoted(source.units[name])} and multiplied by {scale:,.12g} to give {unit}."]


def _first_cells(source: Source, name: str, grid: Grid) -> list[str]:
    return list(dict.fromkeys(map(str.strip, grid.beneath(source.header_row, source.places[name][0]))))


def _set_unit(source: Source, name: str) -> bool:
    mapping, table = source.feed.shaping, source.feed.table
    return bool(mapping and mapping.unit and amount_scale(mapping.unit, table.columns[name].unit))


def _how_to_settle(source: Source) -> str:
    return (
        "Set unit in the [[source]] for this file."
        if source.feed.shaping
        else "Write only the unit, with no other words, or set unit in a [[source]]."
    )


def _formats(source: Source, name: str, grid: Grid) -> tuple[list[str], bool, str | None]:
    """What the cells' formats write beside them, whether they all do, and any that divides what it shows."""
    formats = [
        text.split(";")[0]
        for at in source.places_of(name)
        for text, last_row in grid.formats.get(at, {}).items()
        if last_row > source.header_row
    ]
    scaled = [text for text in formats if re.search(r"[0#?],+(?![0#?,])", _LITERAL.sub("", text))]
    labels = ["".join(map("".join, _LITERAL.findall(text))).strip() for text in formats if text not in scaled]
    return sorted(set(filter(squash, labels))), all(map(squash, labels)), next(iter(scaled), None)


def _find_unit_column(source: Source, grid: Grid) -> None:
    """Under any name, it is told by its cells. One that a mapping names as something else is not looked at."""
    table, mapping = source.feed.table, source.feed.shaping
    units = {table.columns[name].unit for name in table.main_amounts if name in source.columns} - {""}
    if table.beside_settings or not units:
        return
    source.unit_column = UNIT_COLUMN if UNIT_COLUMN in source.columns else None
    told = {*table.columns, *(mapping.columns if mapping else ())} - {UNIT_COLUMN}
    for name in sorted(source.places.keys() - told, key=lambda name: (name != UNIT_COLUMN, source.places[name])):
        is_named = bool(_NAMES_UNITS.search(name))
        for cell, unit in ((cell, unit) for cell in _first_cells(source, name, grid) for unit in units):
            scale = scale_of_cell(cell, unit) if is_named or (len(cell.split()) <= 3 and cell not in NAMES) else None
            if scale and (is_named or amount_scale(cell, unit) or "." in cell or "CO2" in cell):
                source.knows_a_unit = not math.isnan(scale)
                source.unit_column = name
                source.unread_unit = cell if math.isnan(scale) else None
                return
        if name == UNIT_COLUMN and mapping and name in (*mapping.columns, *mapping.codes):
            return


def compare_with_note(source: Source, text: str, row: int, findings: Findings) -> None:
    if not _OF_THE_PAST.search(text):
        for name in source.feed.table.main_amounts:
            if name in source.unit_texts:
                _compare(source, name, text, "this note", row, findings)
                source.unit_texts[name] += f", {text}"


def _compare(source: Source, name: str, text: str, where: str, row: int, findings: Findings) -> None:
    """Text that lies beside the table must not state another unit than the one that is taken."""
    unit, scale, is_set = source.feed.table.columns[name].unit, source.scales.get(name, 1), _set_unit(source, name)
    phrases = [each for each in phrases_in(text, unit) if not each.is_rate and each.text.split()[-1] not in NAMES]
    phrases = [replace(each, unread=None) if not each.is_set_apart else each for each in phrases]
    phrases = [each for each in phrases if where == "the title" or each.is_introduced or each.unread]
    clear, multiple = [each for each in phrases if not each.unread], loose_multiple(text, unit)
    if clear and scale is not None and scale not in {each.scale for each in clear}:
        said, is_doubt = clear[0].text, clear[0].text != "t"  # which may be anything
    elif unread := next((each for each in phrases if each.unread and not is_set), None):
        said, is_doubt = f"{unread.unread} {unread.text}", True
    elif multiple and scale in (1, None) and not (phrases and is_set) and (multiple[1] or where == "the title"):
        said, is_doubt = multiple[0], multiple[1] and scale is not None
    else:
        return
    taken = f"in {quoted(source.units.get(name, unit))}" if scale else "in the unit that each row gives"
    fix = (
        "Check unit in the [[source]] for this file."
        if is_set
        else "Correct the file so that the units agree, or set unit in a [[source]]."
    )
    message = f"{name} would be read {taken}, but {where} says {quoted(said)}. {fix}"
    findings.add(
        source.finding(
            "schema" if is_doubt and not is_set else "plausibility", message, row, name, code="units_disagree"
        )
    )


def _report_unclear(source: Source, name: str, stated: list[str], findings: Findings) -> None:
    unit = source.feed.table.columns[name].unit
    where = (
        "Set unit in the [[source]] for this file"
        if source.feed.shaping
        else "Give the unit in the header, or in a column named unit"
    )
    check, message = (
        "schema",
        f"The unit of {name} is not stated. {where}. You can use {listed(amount_units(unit), 'or')}.",
    )
    if stated:
        message = f"Different units are stated for {name}: {listed(map(quoted, stated))}. State only one unit."
    elif source.years:  # a bare year has no room for a unit, so the table's own is the likely one
        check, message = "plausibility", f"No unit is stated, so {name} was assumed to be in {unit}. {where}."
    findings.add(source.finding(check, message, source.header_row, name, code="unit_not_stated"))
