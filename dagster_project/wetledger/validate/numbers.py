"""The format of each of a file's columns of numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.numbers import MARK_NAMES, OTHER_MARK, Evidence, NumberFormat
from wetledger.basics.words import quoted
from wetledger.ingest.source import Source


def stated_mark(source: Source, setting: str | None) -> str | None:
    return (source.feed.reading and source.feed.reading.decimal_mark) or setting


def written_numbers(source: Source, own: Sequence[str] = ()) -> list[str]:
    """The columns whose numbers are text."""
    numbers = [*source.feed.table.of_kind("number"), *own]
    return [name for name in numbers if name in source.columns and name not in source.typed_columns]


def is_in_doubt(source: Source, setting: str | None, numbers: Iterable[pl.DataFrame]) -> bool:
    """Between commas, and with no comma in any number, a point is a decimal point. Most files need no closer look."""
    doubtful = [","] if source.is_comma_separated and setting != "," else [",", "."]
    return any(
        column.str.contains(mark, literal=True).any() for text in numbers for column in text for mark in doubtful
    )


def gather_evidence(
    source: Source, setting: str | None, batches: Callable[[list[str]], Iterable[pl.DataFrame]], own: Sequence[str] = ()
) -> dict[str, Evidence]:
    found = {name: Evidence() for name in written_numbers(source, own)}
    if not found or not is_in_doubt(source, setting, batches(list(found))):
        return found
    for text in batches(["_row", *found]):
        for name, each in found.items():
            each.take(text["_row"], text[name])
    return found


def decide_formats(
    source: Source, setting: str | None, evidence: dict[str, Evidence], findings: Findings, own: Sequence[str] = ()
) -> dict[str, NumberFormat]:
    """Of the table's columns, or else of the user's `own` that are named."""
    columns = [name for name in own or source.feed.table.of_kind("number") if name in source.columns]
    is_plain_csv = source.is_comma_separated and not any(each.commas for each in evidence.values())
    formats = dict.fromkeys(columns, NumberFormat("."))
    for name, each in (pair for pair in evidence.items() if pair[0] in columns):
        # Where both marks occur, the cells with the rarer one fail the contract, each with its row.
        mark = each.mark(setting, list(evidence.values()), is_comma_separated=source.is_comma_separated)
        formats[name] = NumberFormat(mark or ".")
        if each.either_way and (not mark or (mark == "," and is_plain_csv)):
            row, cell = each.either_way
            fix = 'Set decimal_mark = "." or decimal_mark = "," in inventory.toml.'
            if mark:
                fix = (
                    'The setting decimal_mark is ",", but no number in this file has a decimal comma. '
                    "Use decimal commas in the file, or remove the setting."
                )
            message = f"The separator in {quoted(cell)} could be a decimal mark or a thousands separator. {fix}"
            findings.add(source.finding("value", message, row, name, code="decimal_mark_unclear"))
        elif mark and (each.commas or (each.either_way and not is_plain_csv)):
            other = MARK_NAMES[OTHER_MARK[mark]]
            message = (
                f"The numbers in this column were read with a decimal {MARK_NAMES[mark]}. "
                f"Any {other} was treated as a thousands separator."
            )
            findings.add_capped(
                "a note on how numbers were read",
                [source.finding("assumption", message, column=name, code="how_numbers_were_read")],
            )
    return {name: replace(each, scale=source.scales.get(name, 1)) for name, each in formats.items()}
