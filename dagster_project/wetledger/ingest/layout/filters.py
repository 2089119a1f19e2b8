"""A mapping's choice of rows, and the labels that are written once above them."""

import polars as pl

from wetledger.basics.findings import LISTED_PER_RULE, Findings
from wetledger.basics.mappings import Shaping
from wetledger.basics.words import SPREADSHEET_ERROR, quoted
from wetledger.ingest.layout.divided_files import UnreadRows
from wetledger.ingest.layout.footers import ONLY_TOTAL, has_a_figure, is_a_note
from wetledger.ingest.layout.header import position_of
from wetledger.ingest.layout.stated_units import compare_with_note
from wetledger.ingest.source import Source

_NAMES_A_TOTAL = rf"(?i)^({ONLY_TOTAL}|(global|world)\W*)(\(.*\))?$"
_DITTO = ['"', "''", "\u3003", "-||-", '-"-', "ditto", "dito", "idem", "do."]
_BOOLEANS = {"true": "yes", "false": "no"}
_FOOTNOTE_MARK = r"\s*([*\u2020\u00b9\u00b2\u00b3]+\)?|\(\d\)|\[\d\])$"


def code_of(text: str) -> str:
    return text.strip().lower()


class Filter:
    def __init__(self, source: Source, mapping: Shaping, findings: Findings) -> None:
        self._source, self._mapping, self._findings = source, mapping, findings
        self._filters = [
            (name, str(position_of(name, source)), codes, keeps)
            for keeps, filters in [(True, mapping.keep), (False, mapping.leave_out)]
            for name, codes in filters.items()
        ]
        self._unmet = {(name, code) for name, _, codes, _ in self._filters for code in codes}
        self._above: dict[str, str | None] = {str(position_of(name, source)): None for name in mapping.fill_down}
        self._unread = {header: UnreadRows(source, header) for header in source.feed.divided_by}

    def filled_down(self, cells: pl.DataFrame) -> pl.DataFrame:
        """A row with nothing but such labels is their heading. A total gives no label and takes none."""
        if not self._above or cells.is_empty():
            return cells
        every = [at for at in cells.columns if at != "_row"]
        labels = [at for at in every if int(at) not in self._source.number_places]
        is_total = pl.any_horizontal(pl.col(labels).str.contains(f"(?i)^{ONLY_TOTAL}$")).fill_null(False)
        takes = pl.any_horizontal(pl.col(labels).is_not_null()) & has_a_figure(self._source) & ~is_total
        is_heading = pl.all_horizontal(pl.col(at).is_null() for at in every if at not in self._above) & ~is_total
        self._read_notes(cells.filter(is_heading))
        gives = has_a_figure(self._source) | is_heading
        carried = cells.select(
            pl.when(gives & ~is_total).then(at).forward_fill().fill_null(pl.lit(above, pl.String))
            for at, above in self._above.items()
        )
        self._above = carried.row(-1, named=True)
        filled = (pl.when(takes).then(column).otherwise(column.name).alias(column.name) for column in carried)
        return cells.with_columns(*filled, _is_heading=is_heading).filter(~pl.col("_is_heading")).drop("_is_heading")

    @property
    def chooses_rows(self) -> bool:
        return bool(self._filters)

    def keeps(self, cells: pl.DataFrame) -> pl.Series:
        """Tell for each row whether it is wanted."""
        passes, is_data = [], has_a_figure(self._source)
        is_total = pl.any_horizontal(pl.exclude("_row").str.contains(_NAMES_A_TOTAL)).fill_null(False)
        feed = self._source.feed
        for name, at, codes, keeps in self._filters:
            written = self._written(cells[at], codes)
            self._unmet -= {(name, code) for code in codes if (name, code) in self._unmet and code_of(code) in written}
            passes.append(written.is_in([code_of(code) for code in codes]) == keeps)
        for number, (name, at, _, keeps) in enumerate(self._filters):
            others = [each for each, other in zip(passes, self._filters, strict=True) if other[1] != at]
            rows = cells.select("_row", label=at, passes=passes[number], is_data=is_data, is_total=is_total)
            rows = rows.with_columns(matters=pl.all_horizontal("is_data", *others))
            self._report_unclear_rows(name, rows, keeps=keeps)
            if keeps and name in self._unread:
                is_named = self._written(cells[at], feed.divided_by[name]).is_in(
                    list(map(code_of, feed.divided_by[name]))
                )
                self._unread[name].take(rows.with_columns(is_named=is_named).filter("matters", ~pl.col("is_total")))
        is_kept = pl.select(pl.all_horizontal(passes)).to_series()
        self._read_notes(cells.filter(~is_kept & ~cells.select(is_data).to_series()))
        return is_kept

    def _written(self, cells: pl.Series, codes: list[str]) -> pl.Series:
        """Return a column's cells as they are compared with these values of a filter."""
        written, feed = cells.fill_null("").str.to_lowercase(), self._source.feed
        if feed.side or (feed.reading and feed.reading.database):  # TOML's true and false arrive here as yes and no
            return written.replace(
                {word: code for word, code in _BOOLEANS.items() if code in codes and word not in codes}
            )
        return written

    def finish(self) -> None:
        for unread in self._unread.values():
            if finding := unread.finding():
                self._findings.add(finding)
        for name, code in sorted(self._unmet):
            message = (
                f"The [[source]] for this file filters on {name} = {quoted(code)}, but no row has this value. "
                "Check the value under keep or leave_out."
            )
            self._findings.add_capped(
                "a filter value that no row has",
                [self._source.finding("plausibility", message, code="filter_matches_nothing")],
            )

    def _read_notes(self, cells: pl.DataFrame) -> None:
        lone = cells.filter(pl.sum_horizontal(pl.exclude("_row").is_not_null()) <= 2).tail(LISTED_PER_RULE)
        for row, text in lone.select(
            "_row", pl.concat_str(pl.exclude("_row"), separator=", ", ignore_nulls=True)
        ).rows():
            compare_with_note(self._source, text, row, self._findings)
            if is_a_note(text):
                self._source.notes[row] = text

    def _report_unclear_rows(self, name: str, rows: pl.DataFrame, *, keeps: bool) -> None:
        """Rows whose cell does not say whether they are wanted. Naming it under keep or leave_out settles them."""
        named = [code_of(code) for each, _, codes, _ in self._filters if each == name for code in codes]
        label, source = pl.col("label"), self._source
        unmarked = label.str.to_lowercase().str.replace(_FOOTNOTE_MARK, "")
        is_unclear = label.str.contains(SPREADSHEET_ERROR) | label.is_in(_DITTO) | unmarked.is_in(named)
        broken = rows.filter("matters", is_unclear, ~label.str.to_lowercase().is_in(named))
        for row, text in broken.select("_row", "label").head(1).iter_rows():
            message = (
                f"{name} is {quoted(text)}, so it is not clear whether the filter should keep this row. "
                "Correct the cell, or add this value under keep or leave_out."
            )
            self._findings.add_capped(
                "an unclear value in a filtered column",
                [source.finding("value", message, row, code="error_in_filter_column")],
            )
        chosen = pl.when(label.is_not_null()).then(pl.col("passes") == keeps).forward_fill()
        beneath = rows.filter("matters", label.is_null(), chosen, ~pl.col("is_total"))
        if "" in named or beneath.is_empty():
            return
        # A column of marks, such as "yes" or blank, has one on neighbouring rows, or the same one again and again.
        labels = rows.filter(pl.col("is_data") | label.is_not_null())["label"]
        is_repeated = (labels == labels.shift()).any() or (labels.count() > 1 and labels.drop_nulls().n_unique() == 1)
        if not is_repeated and (keeps or labels[0] is not None):
            message = (
                f"{name} is blank in this row, and the row above is {'kept' if keeps else 'left out'}. "
                f'If a blank cell means the same as the label above it, set fill_down = ["{name}"]. '
                f'If not, add "" to the values for {name} under keep or leave_out.'
            )
            finding = source.finding(
                "schema" if keeps else "plausibility", message, beneath["_row"][0], code="blank_beneath_filtered_label"
            )
            self._findings.add_capped("a blank cell that may mean the label above it", [finding])
