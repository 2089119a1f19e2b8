"""A file's rows under its columns' names: without what is not data, and with one row for each year."""

from collections import Counter

import polars as pl

from wetledger.basics.findings import LISTED_PER_RULE, Findings
from wetledger.basics.mappings import Mapping
from wetledger.basics.words import counted, quoted, slug
from wetledger.ingest.layout.footers import without_footers
from wetledger.ingest.layout.header import position_of
from wetledger.ingest.source import Source, column_letter


def code_of(text: str) -> str:
    return text.strip().lower()


class RowReader:
    def __init__(self, source: Source, findings: Findings) -> None:
        self._source, self._findings, self._mapping = source, findings, source.feed.mapping
        self._left_out: Counter[str] = Counter()
        self._kept = 0
        self._filters: list[tuple[str, int, list[str], bool]] = []
        if mapping := self._mapping:
            for keeps, filters in [(True, mapping.keep), (False, mapping.leave_out)]:
                self._filters += [(name, position_of(name, source), codes, keeps) for name, codes in filters.items()]
        self._unmet = {(name, code) for name, _, codes, _ in self._filters for code in codes}

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        source = self._source
        cells = _filled_rows(
            cells, max([len(source.header), *(at + 1 for ats in source.places.values() for at in ats)])
        )
        cells = without_footers(self._filtered(cells), source, self._findings)
        self._report_strays(cells)
        named = [
            pl.concat_str(map(str, places), separator=", ", ignore_nulls=True).replace("", None).alias(name)
            if places[1:]
            else pl.col(str(places[0])).alias(name)
            for name, places in source.places.items()
        ]
        named += [pl.lit(text or None, pl.String).alias(name) for name, text in source.constants.items()]
        if source.years:
            rows = self._down_the_rows(cells, named)
        else:
            amounts = [source.places[name][0] for name in source.feed.table.yearly_columns if name in source.places]
            letter = pl.lit(column_letter(amounts[0]) if len(amounts) == 1 else None, pl.String)
            rows = cells.select("_row", letter.alias("_column"), *named)
        rows = self._within_years(rows)
        self._kept += rows.height
        return rows

    def finish(self) -> None:
        source = self._source
        if left_out := [
            f"{counted(count, what.split()[0])} {what.partition(' ')[2]}"
            for what, count in self._left_out.items()
            if count
        ]:
            message = f"Passed over {'; '.join(left_out)}."
            self._findings.add_capped("how a file was read", [source.finding("assumption", message)])
        if self._mapping and left_out and not self._kept:
            self._findings.add(source.finding("schema", "Its [[source]] keeps no row. Check its filter and years."))
        for name, code in sorted(self._unmet):
            message = f"Its [[source]] filters on {name} = {quoted(code)}, which no row has."
            self._findings.add_capped("an idle filter", [source.finding("plausibility", message)])

    def _filtered(self, cells: pl.DataFrame) -> pl.DataFrame:
        kept = pl.repeat(True, cells.height, eager=True)
        for name, at, codes, keeps in self._filters:
            written = cells[str(at)].fill_null("").str.to_lowercase() if str(at) in cells else kept.cast(pl.String)
            self._unmet -= {(name, code) for code in codes if (name, code) in self._unmet and code_of(code) in written}
            kept &= written.is_in([code_of(code) for code in codes]) == keeps
        self._left_out["row by the filter"] += cells.height - int(kept.sum())
        return cells.filter(kept) if self._filters else cells

    def _within_years(self, rows: pl.DataFrame) -> pl.DataFrame:
        mapping = self._mapping
        if not (mapping and (mapping.from_year or mapping.to_year) and "year" in rows):
            return rows
        year = pl.col("year").cast(pl.Float64, strict=False)
        kept = rows.filter(year.is_between(mapping.from_year or 0, mapping.to_year or 10_000).fill_null(True))
        self._left_out["figure outside from_year and to_year"] += rows.height - kept.height
        return kept

    def _down_the_rows(self, cells: pl.DataFrame, named: list[pl.Expr]) -> pl.DataFrame:
        """A blank cell is a year with no row. A row with no figure at all stays, to be found blank."""
        source = self._source
        is_empty = pl.all_horizontal(pl.col(map(str, source.years)).is_null())
        rows = pl.concat(
            cells.filter(pl.col(str(at)).is_not_null() | (is_empty & (at == min(source.years)))).select(
                "_row",
                *named,
                pl.col(str(at)).alias(source.yearly_column),
                _column=pl.lit(column_letter(at)),
                year=pl.lit(str(year)),
            )
            for at, year in source.years.items()
        )
        self._left_out["cell with no figure for its year"] += cells.height * len(source.years) - rows.height
        return rows.sort("_row", maintain_order=True)

    def _report_strays(self, cells: pl.DataFrame) -> None:
        source = self._source
        named = {*source.years, *(at for places in source.places.values() for at in places)}
        # An agency's own file may have columns that nobody named, but a row wider than the header is still a fault.
        unnamed = range(len(source.header) if self._mapping else 0, cells.width - 1)
        for at in (at for at in unnamed if at not in named and not slug("".join(source.header[at : at + 1]))):
            stray = cells.select("_row", str(at)).drop_nulls()
            letter = column_letter(at)
            fix = "Name the column, or put quotation marks around a cell that holds the separator."
            found = [
                source.finding("schema", f"{quoted(text)} is in column {letter}, which has no usable name. {fix}", row)
                for row, text in stray.head(LISTED_PER_RULE).iter_rows()
            ]
            self._findings.add_capped("a cell under no header", found, stray.height)


def _filled_rows(cells: pl.DataFrame, width: int) -> pl.DataFrame:
    """The rows that are not blank, with at least `width` cells each."""
    positions = [name for name in cells.columns if name != "_row"]
    if all(cells[at].has_nulls() for at in positions):
        cells = cells.filter(pl.any_horizontal(pl.col(positions).is_not_null()))
    return cells.with_columns(pl.lit(None, pl.String).alias(str(at)) for at in range(len(positions), width))


def decoded(text: pl.DataFrame, mapping: Mapping | None) -> pl.DataFrame:
    """With a mapping's codes replaced by what they mean. The code "" is a blank cell."""
    codes = mapping.codes if mapping else {}
    for name in codes.keys() & set(text.columns):
        meanings = {code_of(code): meaning for code, meaning in codes[name].items()}
        written = pl.col(name).fill_null("").str.to_lowercase()
        meant = written.replace_strict(meanings, default=pl.col(name), return_dtype=pl.String)
        text = text.with_columns(meant.replace("", None))
    return text
