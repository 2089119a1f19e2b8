"""A file's rows under its columns' names: without what is not data, and with one row for each year."""

from collections import Counter

import polars as pl

from wetledger.basics.findings import LISTED_PER_RULE, Findings
from wetledger.basics.mappings import Shaping
from wetledger.basics.numbers import FIGURE, NO_FIGURE, parse_years
from wetledger.basics.words import counted, quoted, slug, year_ranges
from wetledger.ingest.grid import filled_rows
from wetledger.ingest.layout.filters import Filter, code_of
from wetledger.ingest.layout.footers import check_filtered_out, without_footers
from wetledger.ingest.layout.multipliers import Multipliers
from wetledger.ingest.layout.second_tables import SecondTables
from wetledger.ingest.source import Source, column_letter

_MOST_TOTALS = 5000  # that are compared with their parts


class RowReader:
    def __init__(self, source: Source, marked: dict[int, str], findings: Findings) -> None:
        self._source, self._findings, self._mapping = source, findings, source.feed.shaping
        self._is_register = bool(source.feed.mapping and source.feed.mapping.carry_forward)
        self._second_tables, self._multipliers = SecondTables(source), Multipliers(source, findings)
        self._left_out: Counter[str] = Counter()
        self._kept, self._has_dates = 0, False
        # What is found in rows that the filter leaves out matters only above the last row that it keeps.
        self._of_others, self._last_kept = Findings(lists_all=True), 0
        self._filter = Filter(source, self._mapping, findings) if self._mapping else None
        self._marked, self._taken_though_marked = marked, list[int]()
        self.filtered_out: list[pl.DataFrame] = []  # of a register, in which they may end a row that is kept

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        source = self._source
        cells = filled_rows(cells, max([len(source.header), *(at + 1 for ats in source.places.values() for at in ats)]))
        given = cells.height
        if last_row := source.feed.reading and source.feed.reading.last_row:
            cells = self._counting("row below last_row", cells, cells.filter(pl.col("_row") <= last_row))
        if self._filter:
            cells = self._counting("row with only a label", cells, self._filter.filled_down(cells))
        if self._filter and self._filter.chooses_rows:
            cells = self._counting(
                "row that the filter excludes", cells, self._filtered(cells, self._filter.keeps(cells))
            )
        cells, totals = without_footers(cells, source, self._findings)
        self._report_strays(cells, self._findings)
        self._report_spanning_years(cells)
        rows = self._named(cells)
        if source.years:
            self._left_out["cell with no figure under a year"] += cells.height * len(source.years) - rows.height
        rows = self._multipliers.checked(self._within_years(self._with_figures(rows)))
        self._second_tables.take(rows)
        if totals.height and len(source.totals) < _MOST_TOTALS:
            source.totals += self._multipliers.joined(self._named(totals)).to_dicts()
        taken = rows["_row"].n_unique() if source.years else rows.height
        source.rows_taken, source.passed_over = source.rows_taken + taken, source.passed_over + given - taken
        if self._marked:
            self._taken_though_marked += rows.filter(pl.col("_row").is_in(list(self._marked)))["_row"].to_list()
        self._kept += rows.height
        self._has_dates |= "year" in rows and bool((rows["year"].head(1000).str.len_bytes() > 7).any())
        return rows

    def finish(self) -> None:
        source = self._source
        left_out = [
            f"{counted(count, what.split()[0])} {what.partition(' ')[2]}"
            for what, count in self._left_out.items()
            if count
        ]
        notes = []
        if left_out:
            notes.append(f"Parts of the file were skipped: {'; '.join(left_out)}.")
        if self._has_dates:
            notes.append("Only the year of each date was used.")
        if notes:
            self._findings.add_capped(
                "how a file was read", [source.finding("assumption", " ".join(notes), code="how_file_was_read")]
            )
        if self._mapping and left_out and not self._kept:
            self._findings.add(
                source.finding(
                    "schema",
                    "The [[source]] for this file keeps no rows. Check keep, leave_out, from_year and to_year.",
                    code="filter_keeps_no_row",
                )
            )
        if self._filter:
            self._filter.finish()
        for finding in self._of_others:
            if finding.row and finding.row < self._last_kept:
                self._findings.add_capped("an excluded row that does not fit the header", [finding])
        self._second_tables.report(self._findings)
        report_marked(source, {row: self._marked[row] for row in self._taken_though_marked}, self._findings)

    def _filtered(self, cells: pl.DataFrame, is_kept: pl.Series) -> pl.DataFrame:
        """Return the rows that the filter keeps. The others above them still tell the file's shape."""
        kept, others = cells.filter(is_kept), cells.filter(~is_kept)
        if self._is_register:
            self.filtered_out.append(self._named(others))
        self._report_strays(check_filtered_out(others, self._source, self._of_others), self._of_others)
        if kept.height:
            self._last_kept = kept["_row"][-1]
        return kept

    def _counting(self, what: str, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
        self._left_out[what] += before.height - after.height
        return after

    def _named(self, cells: pl.DataFrame) -> pl.DataFrame:
        source = self._source
        named = [
            pl.concat_str(map(str, places), separator=", ", ignore_nulls=True).replace("", None).alias(name)
            if places[1:]
            else pl.col(str(places[0])).alias(name)
            for name, places in source.places.items()
        ]
        named += [pl.lit(text or None, pl.String).alias(name) for name, text in source.constants.items()]
        numbered = [name for name, column in source.feed.table.columns.items() if column.is_numbered]
        named += [pl.format("row {}", "_row").alias(name) for name in numbered if name in source.added_columns]
        if source.years:
            return self._down_the_rows(cells, named)
        amounts = [source.places[name][0] for name in source.feed.table.yearly_columns if name in source.places]
        letter = pl.lit(column_letter(amounts[0]) if len(amounts) == 1 else None, pl.String)
        return cells.select("_row", letter.alias("_column"), *named)

    def _with_figures(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Eurostat writes ":" where there is no row, and FAOSTAT 0 with the flag M."""
        amounts = [name for name in self._source.feed.table.yearly_columns if name in rows]
        if "flag" in rows and amounts:
            is_nil = pl.all_horizontal(pl.col(amounts).str.contains(r"^0([.,]0*)?$").fill_null(True))
            rows = self._counting(
                "figure flagged as missing", rows, rows.filter(~is_nil | pl.col("flag").ne_missing("M"))
            )
        if not any((rows[name] >= ":").any() for name in amounts):  # digits sort first
            return rows
        has_none = pl.all_horizontal(pl.col(amounts).str.contains(NO_FIGURE)).fill_null(False)
        return self._counting('cell marked ":" (not available)', rows, rows.filter(~has_none))

    def _within_years(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A register's rows are bounded once they have been carried forward."""
        mapping = self._mapping
        if not (mapping and (mapping.from_year or mapping.to_year) and "year" in rows) or self._is_register:
            return rows
        year = parse_years(rows["year"]).fill_nan(None)
        kept = rows.filter(year.is_between(mapping.from_year or 0, mapping.to_year or 10_000).fill_null(True))
        return self._counting("figure before from_year or after to_year", rows, kept)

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
        return rows.sort("_row", maintain_order=True)

    def _report_strays(self, cells: pl.DataFrame, findings: Findings) -> None:
        source = self._source
        named = {*source.years, *(at for places in source.places.values() for at in places)}
        # An agency's own file may have columns that nobody named, but a row wider than the header is still a fault.
        unnamed = range(len(source.header) if source.feed.mapping else 0, cells.width - 1)
        for at in (at for at in unnamed if at not in named and not slug("".join(source.header[at : at + 1]))):
            stray = cells.select("_row", str(at)).drop_nulls()
            letter = column_letter(at)
            fix = (
                "Give the column a header. If a cell contains the separator, such as a comma, put quotation marks "
                "around that cell."
            )
            found = [
                source.finding(
                    "schema",
                    f"{quoted(text)} is in column {letter}, which has no usable header. {fix}",
                    row,
                    code="cell_in_unnamed_column",
                )
                for row, text in stray.head(LISTED_PER_RULE).iter_rows()
            ]
            findings.add_capped("a value in a column with no header", found, stray.height)

    def _report_spanning_years(self, cells: pl.DataFrame) -> None:
        """Report figures beside a year that have no header. Without a mapping, any such cell is reported."""
        source = self._source
        for at, year in source.beside_years.items() if source.feed.mapping else ():
            for row in cells.filter(pl.col(str(at)).str.contains(FIGURE))["_row"].head(1):
                message = (
                    f"Column {column_letter(at)} has figures but no header, so the header {year} may cover several "
                    "columns. Only the first of these columns would be read. Add a separate [[source]] for each "
                    "column, with the column's letter under columns and the year under constants."
                )
                found = source.finding("schema", message, row, code="year_heads_several_columns")
                self._findings.add_capped("a year that is the header of several columns", [found])


def report_marked(source: Source, marked: dict[int, str], findings: Findings) -> None:
    for mark in sorted(set(marked.values())):
        rows = [row for row, each in marked.items() if each == mark]
        if len(rows) == 1:
            found = f"This row is {mark} in the spreadsheet, but it was still counted."
        else:
            numbers = year_ranges(rows[:LISTED_PER_RULE])
            if len(rows) > LISTED_PER_RULE:
                numbers += " and more"
            found = f"Rows {numbers} are {mark} in the spreadsheet, but they were still counted."
        message = f"{found} Delete any row that should not be counted, or exclude it with leave_out in a [[source]]."
        findings.add(source.finding("plausibility", message, min(rows), code="marked_row_counted"))


def decoded(text: pl.DataFrame, mapping: Shaping | None) -> pl.DataFrame:
    """With a mapping's codes replaced by what they mean. The code "" is a blank cell."""
    codes = mapping.codes if mapping else {}
    for name in codes.keys() & set(text.columns):
        meanings = {code_of(code): meaning for code, meaning in codes[name].items()}
        written = pl.col(name).fill_null("").str.to_lowercase()
        meant = written.replace_strict(meanings, default=pl.col(name), return_dtype=pl.String)
        text = text.with_columns(meant.replace("", None))
    return text
