"""The unit of each of a file's amounts: from its mapping, its header, a unit column or its title."""

import re
from collections.abc import Iterator
from itertools import pairwise

from wetledger.basics.findings import Findings
from wetledger.basics.units import amount_scale, amount_units
from wetledger.basics.words import listed, quoted
from wetledger.ingest.layout.headings import UNIT_COLUMN, Heading
from wetledger.ingest.source import Source

_MULTIPLE = re.compile(
    r"(hundred|thousand|million|billion|lakh|crore|millier|millon)e?[sn]?|mille|tsd|tausend|mio|mn|000s?", re.IGNORECASE
)
_POWER_OF_TEN = re.compile(r"x?1([.,' ]?0)+|10[\u00b2\u00b3\u2074-\u2079]", re.IGNORECASE)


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
        title = " ".join(titles) if is_main else ""
        scales = {amount_scale(each, unit): each for each in stated or units_in(title, unit)}
        said = " ".join(["" if stated else title, *(text for at in places for text in source.header[at : at + 1])])
        if len(scales) == 1 and not (mapping and mapping.unit) and (multiple := _unread_multiple(said, unit)):
            message = f"{quoted(multiple)} may multiply the unit of {name}, and cannot be read. State the unit alone."
            findings.add(source.finding("schema", message, source.header_row, name))
        elif len(scales) == 1:
            if stated:
                _compare_with_title(source, name, next(iter(scales.values())), title, findings)
            ((source.scales[name], written),) = scales.items()
            if source.scales[name] != 1:
                notes.append(f"Read {name} in {quoted(written)}, of {source.scales[name]:,.12g} {unit} each.")
        elif places and amount_units(unit)[1:]:
            _report_unclear(source, name, list(scales.values()), findings)
    return notes


def units_in(text: str, unit: str) -> list[str]:
    return [phrase for phrase, is_unit in _phrases(text, unit) if is_unit]


def _phrases(text: str, unit: str) -> Iterator[tuple[str, bool]]:
    """Its words, with each unit by its longest spelling: "1000 ha" is not also "ha"."""
    words = re.findall(r"\w+(?:[.,' ]000)?", text.replace("_", " "))
    while words:
        length = next((n for n in (5, 4, 3, 2, 1) if amount_scale(" ".join(words[:n]), unit)), 0)
        yield " ".join(words[: length or 1]), bool(length)
        del words[: length or 1]


def _unread_multiple(text: str, unit: str) -> str | None:
    phrases = [*_phrases(text, unit), ("", False)]
    for (phrase, is_unit), (_, precedes_unit) in pairwise(phrases):
        if not is_unit and (_MULTIPLE.fullmatch(phrase) or (precedes_unit and _POWER_OF_TEN.fullmatch(phrase))):
            return phrase
    return None


def _compare_with_title(source: Source, name: str, stated: str, title: str, findings: Findings) -> None:
    unit = source.feed.table.columns[name].unit
    scale, phrases = amount_scale(stated, unit), [("", False), *_phrases(title, unit)]
    # "Bogs over 5 acres" states no unit.
    others = [phrase for (before, _), (phrase, is_unit) in pairwise(phrases) if is_unit and not before.isdigit()]
    if others and scale not in {amount_scale(each, unit) for each in others}:
        # An agency's file cannot be mended, and a "t" in a title may be anything.
        check, said = "schema" if unit == "ha" and not source.feed.mapping else "plausibility", others[0]
    elif not others and scale == 1 and (multiple := _unread_multiple(title, unit)) and not multiple.isdigit():
        check, said = "plausibility", multiple
    else:
        return
    message = f"The unit of {name} is stated as {quoted(stated)}, but the title says {quoted(said)}. Make them agree."
    findings.add(source.finding(check, message, source.header_row, name))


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
