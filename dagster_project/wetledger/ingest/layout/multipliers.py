"""A column that gives a multiple of the unit, as statistics offices write it: a power of ten, a number or a word."""

import math
import re
from dataclasses import replace

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.units import multiples, with_powers_spelt
from wetledger.basics.words import listed, quoted, squash
from wetledger.ingest.layout.unit_phrases import is_a_multiple
from wetledger.ingest.source import Source

_NAMES_A_POWER = re.compile(r"(unit_)?mult(iplier)?|power_?code(_code)?|scalar_id|(unit_)?exponent|power_of_(ten|10)")
_NAMES_A_MULTIPLE = re.compile(r"multipli|(^|_)mult($|_)")
# These may also be a map's scale, or any other factor.
_MAY_NAME_A_MULTIPLE = re.compile(
    r"^scal(e|ing|ar)|^(unit_|scale_)?fa[ck]t(o|eu)r$|[eé]chelle|escala|^times$|^magnitude$"
)
_ROWS_LOOKED_AT = 1000
_WITH_MULTIPLE = "unit_with_multiple"


class Multipliers:
    """Holds the multiples of the rows that are taken against the unit that their amounts are read in."""

    def __init__(self, source: Source, findings: Findings) -> None:
        self._source, self._findings = source, findings
        self._amount = next((name for name in source.feed.table.main_amounts if name in source.unit_texts), None)
        self._is_set = bool(source.feed.shaping and source.feed.shaping.unit)
        self._unit_column = source.unit_column
        self._columns: list[str] | None = None  # known from the first rows
        self._seen: dict[float, str] = {}
        self._is_reported = False

    def checked(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows, with each one's multiple joined to its unit if the source sets a unit."""
        if not self._amount or rows.is_empty():
            return rows
        if self._columns is None:
            own = sorted(self._source.places.keys() - self._source.feed.table.columns.keys() - {self._unit_column})
            self._columns = [name for name in own if _may_multiply(name, rows[name].head(_ROWS_LOOKED_AT))]
        if self._can_join:
            return self.joined(rows)
        for name in self._columns:
            for cell, row in (
                rows.select(name, "_row").drop_nulls().unique(name, keep="first", maintain_order=True).rows()
            ):
                multiple = _multiple_in(name, cell)
                if multiple:
                    self._seen.setdefault(multiple, cell)
                    self._report(name, cell, row)
        return rows

    def joined(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add a column of units such as "1000 ha", which the contract then compares with the unit that is set."""
        if not (self._can_join and self._columns and self._unit_column):
            return rows
        source, name = self._source, self._columns[0]
        if _WITH_MULTIPLE not in source.added_columns:
            source.added_columns.append(_WITH_MULTIPLE)
            source.unit_column = _WITH_MULTIPLE
        sizes = {cell: _multiple_in(name, cell) for cell in rows[name].drop_nulls().unique()}
        words = {
            cell: f"{size:.0f} " if math.isfinite(size) else f"{cell} "
            for cell, size in sizes.items()
            if size and size != 1
        }
        multiple = pl.col(name).replace_strict(words, default="", return_dtype=pl.String).fill_null("")
        return rows.with_columns(pl.concat_str(multiple, self._unit_column).alias(_WITH_MULTIPLE))

    @property
    def _can_join(self) -> bool:
        shaping = self._source.feed.shaping
        is_decoded = shaping and self._unit_column in shaping.codes  # whose meanings may already hold the multiple
        return bool(self._columns and self._is_set and self._unit_column and not is_decoded)

    def _report(self, name: str, cell: str, row: int) -> None:
        source, scale = self._source, self._source.scales.get(self._amount or "")
        header, is_decoded = quoted(source.header_of(name)), self._is_set and self._unit_column
        if self._is_reported or set(self._seen) == {1}:
            return
        if len(self._seen) > 1:
            message = (
                f"The column {header} has {listed(map(quoted, self._seen.values()))} in different rows. "
                f"These may be multipliers for {self._amount}. Add a separate [[source]] for each multiplier, and set "
                "keep and unit in each."
            )
        elif scale in (None, 1) or not (is_decoded or self._is_set or scale == max(self._seen)):
            message = (
                f"The column {header} has {quoted(cell)}, which may be a multiplier for {self._amount}. "
                "In a [[source]] for this file, set a unit that includes the multiplier, such as kha for thousands "
                "of hectares."
            )
        else:
            return
        finding = source.finding("schema", message, row, name, code="column_may_multiply")
        is_certain = is_a_multiple(cell) or (_NAMES_A_POWER.fullmatch(name) and cell.isdigit())
        if self._is_set or scale not in (None, 1) or not is_certain:
            message = f"{message} If the column is not a multiplier, add a waiver."
            finding = replace(finding, check="plausibility", own_severity="error", message=message)
        self._findings.add(finding)
        self._is_reported = True


def _may_multiply(name: str, cells: pl.Series) -> bool:
    """Tell by its name and its first cells whether a column of the user's own holds multiples."""
    written = cells.drop_nulls().unique().to_list()
    if _is_named_so(name) or any(map(is_a_multiple, written)):
        return True
    return bool(written and _MAY_NAME_A_MULTIPLE.search(name)) and all(_multiple_in(name, cell) for cell in written)


def _is_named_so(name: str) -> bool:
    return bool(_NAMES_A_POWER.fullmatch(name) or _NAMES_A_MULTIPLE.search(name))


def _multiple_in(name: str, cell: str) -> float | None:
    """Return what a cell would multiply by. It is infinite if that cannot be read, and None if it is no multiple."""
    if re.fullmatch(r"\d+[.,]\d*[1-9]\d*", cell) and not re.fullmatch(r"0[.,]0+1", cell):
        return None  # a factor of the user's own, such as 1.05
    text = with_powers_spelt(cell.rpartition(":")[2])  # SDMX writes "3: Thousands"
    word = squash(re.sub(r"(?<=\d)[.,]0{1,2}$", "", text)).removeprefix("x")
    if word in ("1", "unit", "units", "one", "ones", "none", ""):  # no office writes in tens, so 1 is no power
        return 1
    if (word in ("3", "6") and name == "magnitude") or (re.fullmatch("[0-9]", word) and _NAMES_A_POWER.fullmatch(name)):
        return 10.0 ** int(word)
    size = (multiples() | {"k": 1000, "100": 100, "1000": 1000, "000": 1000, "1000000": 1e6}).get(word)
    return size or (math.inf if _is_named_so(name) else None)
