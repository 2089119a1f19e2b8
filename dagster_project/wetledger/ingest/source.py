"""One file of a table, once its header is understood."""

from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from wetledger.basics.findings import Finding
from wetledger.ingest.grid import Feed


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
    yearly_column: str = ""  # what those hold
    scales: dict[str, float | None] = field(default_factory=dict)  # into the column's unit; none if each row says
    # Known once the rows are read.
    typed_columns: set[str] = field(default_factory=set)  # whose numbers were stored as numbers

    @property
    def table(self) -> str:
        return self.feed.table.name

    @property
    def file(self) -> str:
        return self.feed.file

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.places, *self.constants, *(("year", self.yearly_column) if self.years else ()))

    def finding(self, check: str, message: str, row: int | None = None, column: str | None = None) -> Finding:
        return Finding(check, message, self.file, row, column, self.sheet, self.table)


def column_letter(position: int) -> str:
    return str(xl_col_to_name(position))
