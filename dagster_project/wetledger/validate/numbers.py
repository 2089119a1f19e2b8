"""Numbers as people write them. The decimal mark is decided for a whole column, never cell by cell."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.words import quoted
from wetledger.ingest.source import Source

MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " '\u00a0\u202f\u2009\u2019"


@dataclass(frozen=True)
class NumberFormat:
    mark: str
    # Whether the other mark may separate thousands. Not in a year.
    grouped: bool = True
    scale: float | None = 1  # into the column's unit; none if each row states its unit

    @property
    def separators(self) -> str:
        return _SPACERS + (_OTHER_MARK[self.mark] if self.grouped else "")

    @property
    def pattern(self) -> str:
        gap = f"[{self.separators}]"
        whole = f"[0-9]+|[1-9][0-9]{{0,2}}({gap}[0-9]{{3}})+|[1-9][0-9]?({gap}[0-9]{{2}})+{gap}[0-9]{{3}}"  # or lakhs
        fraction = f"[{self.mark}][0-9]"
        return f"^[-+\u2212]?(({whole})({fraction}*)?|{fraction}+)([eE][-+]?[0-9]+)? ?%?$"


def parse_numbers(text: pl.Series, number_format: NumberFormat, unit: str) -> pl.Series:
    """Null for a blank cell and NaN for one that is no number, so that a contract can tell them apart."""
    if number_format.mark == ".":
        plain = text.cast(pl.Float64, strict=False)
        if plain.null_count() == text.null_count():
            return plain
    cell = pl.col(text.name)
    digits = cell.str.replace_all(f"[{number_format.separators}%]", "")
    number = digits.str.replace_many([",", "\u2212"], [".", "-"]).cast(pl.Float64, strict=False)
    percentage = {"%": number, "fraction": number / 100}.get(unit, pl.lit(float("nan")))
    parsed = (
        pl.when(~cell.str.contains(number_format.pattern))
        .then(float("nan"))
        .when(cell.str.ends_with("%"))
        .then(percentage)
        .otherwise(number)
    )
    return text.to_frame().select(parsed.alias(text.name)).to_series()


@dataclass
class Evidence:
    """What one column's cells say of its decimal mark."""

    only: Counter[str] = field(default_factory=Counter)  # the number of cells that can be read only with each mark
    either_way: tuple[int, str] | None = None  # the first cell that gives two different numbers, and its row
    commas: int = 0


def written_numbers(source: Source) -> list[str]:
    """The columns whose numbers are text."""
    numbers = source.feed.table.of_kind("number")
    return [name for name in numbers if name in source.columns and name not in source.typed_columns]


def gather_evidence(
    source: Source, setting: str | None, batches: Callable[[list[str]], Iterable[pl.DataFrame]]
) -> dict[str, Evidence]:
    found = {name: Evidence() for name in written_numbers(source)}
    # Between commas, and with no comma in any number, a point is a decimal point. Most files need no closer look.
    doubtful = [","] if source.is_comma_separated and setting != "," else [",", "."]
    columns = (column for text in batches(list(found)) for column in text) if found else ()
    if not any(column.str.contains(mark, literal=True).any() for column in columns for mark in doubtful):
        return found
    for text in batches(["_row", *found]):
        for name, each in found.items():
            cells = text.select("_row", cell=name).filter(pl.col("cell").str.contains("[.,]"))
            point, comma = (cells["cell"].str.contains(NumberFormat(mark).pattern) for mark in ".,")
            each.only.update({".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())})
            each.either_way = each.either_way or next(cells.filter(point & comma).iter_rows(), None)
            each.commas += int(((point | comma) & cells["cell"].str.contains(",", literal=True)).sum())
    return found


def decide_formats(
    source: Source, setting: str | None, evidence: dict[str, Evidence], findings: Findings
) -> dict[str, NumberFormat]:
    """Each number column's format: from the setting, the column's own cells, or the rest of the file."""
    columns = [name for name in source.feed.table.of_kind("number") if name in source.columns]
    marks_in_file = {mark for each in evidence.values() for mark in MARK_NAMES if each.only[mark]}
    is_plain_csv = source.is_comma_separated and not any(each.commas for each in evidence.values())
    formats = dict.fromkeys(columns, NumberFormat("."))
    for name, each in evidence.items():
        if setting:
            mark = setting
        elif any(each.only.values()):
            # Where both marks occur, the cells with the rarer one fail the contract, each with its row.
            mark = max(MARK_NAMES, key=lambda mark: each.only[mark])
        elif is_plain_csv:
            mark = "."
        elif len(marks_in_file) == 1:
            (mark,) = marks_in_file
        else:
            mark = ""
        formats[name] = NumberFormat(mark or ".")
        if each.either_way and (not mark or (mark == "," and is_plain_csv)):
            row, cell = each.either_way
            fix = 'Set decimal_mark = "." or decimal_mark = "," in inventory.toml.'
            if mark:
                fix = 'decimal_mark is ",", but this file has no decimal comma. Use one in it, or remove the setting.'
            message = f"{quoted(cell)} could have a decimal mark or a thousands separator. {fix}"
            findings.add(source.finding("value", message, row, name))
        elif mark and (each.commas or (each.either_way and not is_plain_csv)):
            other = MARK_NAMES[_OTHER_MARK[mark]]
            message = f"Read with a decimal {MARK_NAMES[mark]}, and any {other} as a thousands separator."
            findings.add_capped("how numbers were read", [source.finding("assumption", message, column=name)])
    return {name: replace(each, scale=source.scales.get(name, 1)) for name, each in formats.items()}
