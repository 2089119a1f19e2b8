"""The files of an inventory that people type in, read so that rows can be added to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Findings
from wetledger.cycle.text_file import TextFile
from wetledger.ingest.formats.encodings import find_encoding
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import read_grid, text_rows
from wetledger.land.side_tables import checked
from wetledger.validate.carried_over import CARRIED_OVER, amount_columns

Row = dict[str, Any]


@dataclass(frozen=True)
class NewRow:
    like: Row  # the typed row that it is a copy of
    cells: Mapping[str, str | float | None]  # that differ from that row's
    is_carried_over: bool = False


@dataclass
class TypedFile:
    source: Source
    rows: pl.DataFrame
    separator: str | None  # if it is text
    _added: dict[str, int] = field(default_factory=dict)  # the positions of new columns

    @classmethod
    def read(cls, feed: Feed, decimal_mark: str | None) -> "TypedFile | None":
        """Return None if the file has no rows. Faults in its cells are left for `check` to report."""
        findings = Findings()
        try:
            source = read_header(grid := read_grid(feed), feed, findings)
            batches = [batch for batch in text_rows(grid, source, 0, findings) if batch.height]
        except UnreadableError as error:
            findings.add(error.finding(feed.file, feed.table_name))
        if faults := findings.fatal_errors():
            place = f"{feed.file} row {faults[0].row}" if faults[0].row else feed.file
            raise UsageError(f"Nothing was changed, because {place} cannot be read. {faults[0].message}")
        if not batches:
            return None
        return cls(source, checked(source, pl.concat(batches), decimal_mark, findings), grid.separator)

    @property
    def is_plain_text(self) -> bool:
        """Whether it is a text file of its own with a row for each year, and no total that new rows would spoil."""
        is_packed = (
            not self.source.file.lower().endswith((".csv", ".tsv", ".txt")) or ".zip/" in self.source.file.lower()
        )
        return bool(self.separator) and not (
            is_packed or self.source.years or self.source.totals or self.source.headers_again
        )

    @property
    def has_plain_numbers(self) -> bool:
        """Whether a number that is calculated here can be written into it as it is."""
        return self.source.is_comma_separated and not self.source.unit_column and {*self.source.scales.values()} <= {1}

    @cached_property
    def text(self) -> TextFile:
        feed = self.source.feed
        return TextFile(feed.copy.read_bytes(), find_encoding(feed.copy, feed.encoding)[0], self.separator or ",")

    def put(self, row: int, column: str, text: str) -> None:
        self.text.put(row, self._position(column), text)

    def add(self, rows: list[NewRow]) -> range:
        """Add rows beneath the last one of the table, and return their numbers."""
        marks = [CARRIED_OVER] if any(row.is_carried_over for row in rows) else []
        named = [column for row in rows for column, cell in row.cells.items() if cell or column in self.source.places]
        positions = {column: self._position(column) for column in dict.fromkeys([*named, *marks])}
        amounts = [at for name in amount_columns(self.source.feed.table) for at in self.source.places.get(name, [])]
        added = []
        for row in rows:
            cells = self.text.cells(row.like["_row"])
            cells += [""] * (max([*positions.values(), *amounts]) + 1 - len(cells))
            for column in positions.keys() & row.cells.keys():
                cells[positions[column]] = self.text.written(_as_text(row.cells[column]))
            if CARRIED_OVER in positions:
                amount = next((cells[at] for at in amounts if cells[at].strip(' "')), "")
                cells[positions[CARRIED_OVER]] = amount if row.is_carried_over else ""
            added.append(cells)
        self.text.add_rows(self._last_row, added)
        return range(self._last_row + 1, self._last_row + 1 + len(added))

    @property
    def _last_row(self) -> int:
        return int(self.rows.select(pl.col("_row").max()).item())

    def _position(self, column: str) -> int:
        if column in self.source.places:
            return self.source.places[column][0]
        if column not in self._added:
            self._added[column] = self.text.add_column(column, self.source.header_row, self._last_row)
        return self._added[column]


def as_a_new_file(rows: list[tuple[TypedFile, NewRow]], decimal_mark: str | None) -> bytes:
    """Return rows of one table as a CSV file, in the table's own units."""
    written = []
    for file, row in rows:
        amounts = amount_columns(file.source.feed.table)
        cells = {name: row.like[name] for name in file.source.columns if name != file.source.unit_column}
        if row.like["_key"]:
            cells[next(name for name in amounts if name in cells)] = row.like["_key"]
        cells |= row.cells
        amount = next((cells[name] for name in amounts if cells.get(name) is not None), None)
        cells[CARRIED_OVER] = amount if row.is_carried_over else None
        written.append({name: _as_text(cell, decimal_mark or ".") or None for name, cell in cells.items()})
    frame = pl.DataFrame(written, infer_schema_length=None).cast(pl.String)
    # A stratum must keep its very name, so no apostrophe can guard one that looks like a formula.
    return frame.write_csv(separator=";" if decimal_mark == "," else ",").encode()


def _as_text(cell: object, decimal_mark: str = ".") -> str:
    if isinstance(cell, float):
        return format(Decimal(f"{cell:.15g}"), "f").replace(".", decimal_mark)
    return "" if cell is None else str(cell)
