"""One file of a table, once its header is understood."""

from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from wetledger.basics.findings import Finding, Findings
from wetledger.ingest.grid import TIMES_IN_UTC, Feed, Grid


@dataclass
class Source:
    feed: Feed
    sheet: str | None
    header_row: int  # its last, if it has two
    header: list[str]
    is_comma_separated: bool
    places: dict[str, list[int]] = field(default_factory=dict)  # each column's position; several are joined
    constants: dict[str, str] = field(default_factory=dict)
    years: dict[int, int] = field(default_factory=dict)  # by position, where they run across
    beside_years: dict[int, int] = field(default_factory=dict)  # by position: the year before a column with no header
    yearly_column: str = ""  # what those hold
    scales: dict[str, float | None] = field(default_factory=dict)  # into the column's unit; none if each row says
    units: dict[str, str] = field(default_factory=dict)  # as they were stated
    unit_texts: dict[str, str] = field(default_factory=dict)  # all that was read for an amount's unit
    unit_column: str | None = None
    unread_unit: str | None = None  # its first unit, if that is not understood
    knows_a_unit: bool = False  # in that column
    is_amount_named: bool = True  # and not only taken to be what the years hold
    # Known once the rows are read.
    added_columns: list[str] = field(default_factory=list)  # that tell how a row came about
    rows_taken: int = 0
    passed_over: int = 0  # rows beneath the header
    totals: list[dict[str, int | str | None]] = field(default_factory=list)  # as text, like rows of data
    notes: dict[int, str] = field(default_factory=dict)  # by row: the lines beneath the header that are no data
    headers_again: list[int] = field(default_factory=list)
    typed_columns: set[str] = field(default_factory=set)  # whose numbers were stored as numbers

    @property
    def table(self) -> str:
        return self.feed.table.name

    @property
    def file(self) -> str:
        return self.feed.file

    @property
    def columns(self) -> tuple[str, ...]:
        across = ("year", self.yearly_column) if self.years else ()
        return tuple(dict.fromkeys([*self.places, *self.constants, *across, *self.added_columns]))

    @property
    def number_places(self) -> set[int]:
        return {at for name in self.feed.table.of_kind("number") for at in self.places_of(name)}

    def places_of(self, name: str) -> list[int]:
        return list(self.years) if name == self.yearly_column else self.places.get(name, [])

    def header_of(self, name: str) -> str:
        return "; ".join(text for at in self.places_of(name) for text in self.header[at : at + 1])

    def finding(
        self, check: str, message: str, row: int | None = None, column: str | None = None, *, code: str
    ) -> Finding:
        return Finding(
            check,
            message,
            code=code,
            file=self.file,
            row=row,
            column=column,
            sheet=self.sheet,
            table=None if self.feed.raw else self.table,
        )

    def report_remarks(self, grid: Grid, findings: Findings) -> None:
        """Report what the file's reader had to say of it."""
        for warning in grid.warnings:
            findings.add(self.finding("plausibility", warning, code="file_reading_in_doubt"))
        if grid.has_zoned_times:
            findings.add(self.finding("assumption", TIMES_IN_UTC, code="times_in_utc"))


def column_letter(position: int) -> str:
    return str(xl_col_to_name(position))
