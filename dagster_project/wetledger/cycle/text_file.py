"""A CSV file that is edited cell by cell, so that all else in it stays exactly as it was."""

import re
from dataclasses import dataclass

from wetledger.ingest.formats.delimited import SEPARATOR_LINE


@dataclass
class _Record:
    cells: list[str]  # as they are written, with any quotation marks
    line_end: str


class TextFile:
    """Its rows are numbered from 1, as a spreadsheet shows them."""

    def __init__(self, content: bytes, encoding: str, separator: str) -> None:
        self._encoding, self._separator = encoding, separator
        text = content.decode(encoding)
        first_line = next(iter(text.splitlines(keepends=True)), "")
        self._preamble = first_line if SEPARATOR_LINE.fullmatch(first_line) else ""
        self._records = _records(text[len(self._preamble) :], separator)
        self._line_end = self._records[0].line_end or "\n"

    def cells(self, row: int) -> list[str]:
        return list(self._records[row - 1].cells)

    def put(self, row: int, position: int, text: str) -> None:
        self._records[row - 1].cells[position] = self.written(text)

    def written(self, text: str) -> str:
        """Return a text as a cell of this file."""
        return '"' + text.replace('"', '""') + '"' if re.search(f'["\r\n{re.escape(self._separator)}]', text) else text

    def add_column(self, name: str, header_row: int, last_row: int) -> int:
        """Add a column on the right of a table, and return its position."""
        records = [record for record in self._records[header_row - 1 : last_row] if record.cells != [""]]
        position = max(len(record.cells) for record in records)
        for record in records:
            record.cells += [""] * (position + 1 - len(record.cells))
        self.put(header_row, position, name)
        return position

    def add_rows(self, after: int, rows: list[list[str]]) -> None:
        self._records[after - 1].line_end = self._records[after - 1].line_end or self._line_end
        self._records[after:after] = [_Record(cells, self._line_end) for cells in rows]

    def content(self) -> bytes:
        lines = (self._separator.join(record.cells) + record.line_end for record in self._records)
        return (self._preamble + "".join(lines)).encode(self._encoding)


def _records(text: str, separator: str) -> list[_Record]:
    mark = re.escape(separator)
    records, cells = [], []
    for cell, end in re.findall(rf'((?: *"(?:[^"]|"")*")?[^{mark}\r\n]*)({mark}|\r\n|\r|\n|\Z)', text):
        cells.append(cell)
        if end != separator:
            records.append(_Record(cells, end))
            cells = []
    return records
