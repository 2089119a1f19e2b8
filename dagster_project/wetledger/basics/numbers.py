"""Numbers and years as people write them. A decimal mark is decided for a whole column, never cell by cell."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

MARK_NAMES = {".": "point", ",": "comma"}
OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " '\u00a0\u202f\u2009\u2019"
# Eurostat's flags, which it writes in this order, and FAOSTAT's. No letter that could be a unit or a multiple.
_FLAGS = r"(?:b?d?e?f?i?p?r?s?u?|n|[AEFIPX]|Im|Fc)"
_FLAGGED = rf"(\d)(?: +{_FLAGS}| *\({_FLAGS}\)| *\*)$"
NO_FIGURE, CONFIDENTIAL = r"^:( *[bdefinprsuzm]+)?$", r"^: *[bd]*c[a-z]*$"
FIGURE = rf"^[-+\u2212\d\s.,']*\d([eE][-+]?\d+)? ?%?( +{_FLAGS})?$"
_DAY, _MONTH = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:0?[1-9]|1[0-2])"
_TIME = r"(?:[ T]\d\d?:\d\d[\d:.]*(?: ?[AP]M| ?UTC|Z|[-+]\d\d:?(?:\d\d)?)?)?"
_DATES = (
    rf"^(\d{{4}})[-/.]{_MONTH}[-/.]{_DAY}{_TIME}$",
    rf"^(?:{_DAY}|\p{{L}}{{3,9}})[-/. ]+(?:{_DAY}|\p{{L}}{{3,9}})[-/., ]+(\d{{4}}){_TIME}$",
    r"^((?:19|20)\d\d)(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])$",
)
# A spreadsheet shows the number 2020 as a day in 1905, and midnight on 1 January is exported in another time zone.
_DOUBTFUL_DATE = r"\b1905\b|(12.31|31.12)\S*[ T](1\d|2[0-3]):[03]0(:00(\.0+)?)?( ?UTC|Z|\+00:?(00)?)?$"


@dataclass(frozen=True)
class NumberFormat:
    mark: str
    # Whether the other mark may separate thousands. Not in a year.
    grouped: bool = True
    scale: float | None = 1  # into the column's unit; none if each row states its unit

    @property
    def separators(self) -> str:
        return _SPACERS + (OTHER_MARK[self.mark] if self.grouped else "")

    @property
    def pattern(self) -> str:
        gap = f"[{self.separators}]"
        whole = f"[0-9]+|[1-9][0-9]{{0,2}}({gap}[0-9]{{3}})+|[1-9][0-9]?({gap}[0-9]{{2}})+{gap}[0-9]{{3}}"  # or lakhs
        fraction = f"[{self.mark}][0-9]"
        return f"^[-+\u2212]?(({whole})({fraction}*)?|{fraction}+)([eE][-+]?[0-9]+)? ?%?$"

    def plain(self, cell: pl.Expr) -> pl.Expr:
        """A cell that fits the pattern, with a point and no separators."""
        return cell.str.replace_all(f"[{self.separators}]", "").str.replace_many([",", "\u2212"], [".", "-"])


def unflagged(cell: pl.Expr) -> pl.Expr:
    return cell.str.replace(_FLAGGED, "${1}")


def year_in(cell: pl.Expr) -> pl.Expr:
    """A date's year, unless that is in doubt. Any other text stays."""
    of_date = pl.coalesce(cell.str.extract(date) for date in _DATES)
    return pl.when(cell.str.contains(_DOUBTFUL_DATE)).then(cell).otherwise(of_date.fill_null(cell))


def parse_numbers(text: pl.Series, number_format: NumberFormat, unit: str) -> pl.Series:
    """Null for a blank cell and NaN for one that is no number, so that a contract can tell them apart."""
    # A point beside decimal commas is no plain number, so it becomes what cannot be cast.
    pointed = text if number_format.mark == "." else text.str.replace_many([".", ","], ["_", "."])
    plain = pointed.cast(pl.Float64, strict=False)
    if plain.null_count() == text.null_count():
        return plain
    others = (plain.is_null() & text.is_not_null()).arg_true()
    return plain.scatter(others, _parse_formatted(text.gather(others), number_format, unit))


def _parse_formatted(text: pl.Series, number_format: NumberFormat, unit: str) -> pl.Series:
    cell = pl.col("cell")
    number = number_format.plain(cell).str.strip_suffix("%").cast(pl.Float64, strict=False)
    percentage = {"%": number, "fraction": number / 100}.get(unit, pl.lit(float("nan")))
    parsed = (
        pl.when(~cell.str.contains(number_format.pattern))
        .then(float("nan"))
        .when(cell.str.ends_with("%"))
        .then(percentage)
        .otherwise(number)
    )
    return text.to_frame("cell").select(unflagged(cell)).select(parsed.alias(text.name)).to_series()


def parse_years(text: pl.Series) -> pl.Series:
    if (text.str.len_bytes() > 6).any():
        text = text.to_frame("cell").select(year_in(pl.col("cell")).alias(text.name)).to_series()
    return parse_numbers(text, NumberFormat(".", grouped=False), "")


@dataclass
class Evidence:
    """What one column's cells say of its decimal mark."""

    only: Counter[str] = field(default_factory=Counter)  # the number of cells that can be read only with each mark
    either_way: tuple[int, str] | None = None  # the first cell that gives two different numbers, and its row
    commas: int = 0

    def take(self, rows: pl.Series, text: pl.Series) -> None:
        cells = pl.DataFrame({"row": rows, "cell": text})
        for mark in ",.":  # most are plain, with too few decimals or too many for a group of thousands
            is_plain = cells["cell"].str.contains(f"^[0-9]+[{mark}]([0-9][0-9]?|[0-9]{{4,}})$")
            self.only[mark] += (count := int(is_plain.sum()))
            self.commas += count * (mark == ",")
            cells = cells.filter(~is_plain)
        cells = cells.filter(pl.col("cell").str.contains("[.,]"))
        cells = cells.with_columns(unflagged(pl.col("cell")))
        point, comma = (cells["cell"].str.contains(NumberFormat(mark).pattern) for mark in ".,")
        self.only.update({".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())})
        self.either_way = self.either_way or next(cells.filter(point & comma).iter_rows(), None)
        self.commas += int(((point | comma) & cells["cell"].str.contains(",", literal=True)).sum())

    def mark(self, setting: str | None, of_file: list["Evidence"], *, is_comma_separated: bool) -> str | None:
        """From the setting, the column's own cells, or the rest of the file."""
        if setting:
            return setting
        if any(self.only.values()):
            return max(MARK_NAMES, key=lambda mark: self.only[mark])
        if is_comma_separated and not any(each.commas for each in of_file):
            return "."
        marks = {mark for each in of_file for mark in MARK_NAMES if each.only[mark]}
        return marks.pop() if len(marks) == 1 else None
