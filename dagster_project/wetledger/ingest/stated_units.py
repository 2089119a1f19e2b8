"""The unit of each of a file's amounts: from its mapping, its header, a unit column or its title."""

import re

from wetledger.findings import Findings
from wetledger.ingest.headings import UNIT_COLUMN, Heading
from wetledger.ingest.source import Source
from wetledger.units import amount_scale, amount_units
from wetledger.words import listed, quoted


def decide_units(source: Source, headings: dict[int, Heading], titles: list[str], findings: Findings) -> list[str]:
    """Sets the source's scales, and returns notes on them."""
    table, mapping, notes = source.feed.table, source.feed.mapping, []
    for name in (name for name in source.columns if name in table.columns and table.columns[name].unit):
        unit, is_main = table.columns[name].unit, name in table.yearly_columns
        places = list(source.years) if name == source.yearly_column else source.places.get(name, [])
        if unit in ("fraction", "%"):
            if unit == "fraction" and any("%" in "".join(source.header[at : at + 1]) for at in places):
                source.scales[name] = 0.01
                notes.append(f"Read {name} in per cent.")
            continue
        stated = [each.unit for at in places if (each := headings.get(at)) and each.name == name and each.unit]
        stated = stated or units_in(" ".join(text for at in places for text in source.header[at : at + 1]), unit)
        if mapping and mapping.unit and (is_main or not stated) and amount_scale(mapping.unit, unit):
            stated.append(mapping.unit)
        if not stated and is_main and UNIT_COLUMN in source.columns:
            source.scales[name] = None
            continue
        stated = stated or (units_in(" ".join(titles), unit) if is_main else [])
        scales = {amount_scale(each, unit): each for each in stated}
        if len(scales) == 1:
            ((source.scales[name], written),) = scales.items()
            if source.scales[name] != 1:
                notes.append(f"Read {name} in {quoted(written)}, of {source.scales[name]:,.12g} {unit} each.")
        elif places and amount_units(unit)[1:]:
            _report_unclear(source, name, list(scales.values()), findings)
    return notes


def units_in(text: str, unit: str) -> list[str]:
    """Those that it names, each by its longest spelling: "1000 ha" is not also "ha"."""
    words, found = re.findall(r"\w+(?:[.,' ]000)?", text.replace("_", " ")), []
    while words:
        length = next((n for n in (3, 2, 1) if amount_scale(" ".join(words[:n]), unit)), 0)
        found += [" ".join(words[:length])] * bool(length)
        del words[: length or 1]
    return found


def _report_unclear(source: Source, name: str, stated: list[str], findings: Findings) -> None:
    unit = source.feed.table.columns[name].unit
    where = "set unit in its [[source]]" if source.feed.mapping else "give it in the header, or in a column named unit"
    check, message = (
        "schema",
        f"The unit of {name} is not stated: {where}. It may be {listed(amount_units(unit), 'or')}.",
    )
    if stated:
        message = f"The unit of {name} is stated as {listed(map(quoted, stated))}. State one."
    elif source.years:  # a bare year has no room for a unit, so the table's own is the likely one
        check, message = "plausibility", f"No unit is stated, so {name} was read in {unit}. To be sure, {where}."
    findings.add(source.finding(check, message, source.header_row, name))
