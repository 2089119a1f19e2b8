"""CSV and TSV files, in the encodings and separators that spreadsheets write."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import polars as pl

from wetledger.declarations import Table
from wetledger.ingest.grid import (
    HEADER_SEARCH_ROWS,
    Cells,
    Grid,
    UnreadableError,
    cell_frame,
    find_header,
    number_positions,
    numbered,
)
from wetledger.ingest.row_shapes import RowShapes

BLOCK_CHARACTERS = 32_000_000
_LONGEST_CELL = 100_000_000  # a parcel's outline as text is far beyond the csv module's default
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_ENCODING_NAMES = {"utf-16": "UTF-16", "utf-16-le": "UTF-16", "utf-16-be": "UTF-16", "cp1252": "Windows-1252"}


def read_delimited(path: Path, table: Table) -> Grid:
    encoding = _encoding(path)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    with path.open(encoding=encoding) as file:
        lines = list(islice(file, HEADER_SEARCH_ROWS))
    # Excel obeys a first line such as "sep=;" and hides it, so it has no row number.
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*\n?', lines[0], re.IGNORECASE) if lines else None
    separator = stated[1] if stated else max(_SEPARATORS, key=lambda each: _columns_named(lines, each, table))

    stream = path.open(encoding=encoding)
    if stated:
        stream.readline()
    try:
        head = list(islice(_records(stream, separator, first_row=1), HEADER_SEARCH_ROWS))
    except UnreadableError:
        stream.close()
        raise
    notes = [f"Read as {_ENCODING_NAMES[encoding]} text."] if encoding in _ENCODING_NAMES else []
    if separator != "," and path.suffix.lower() == ".csv":
        notes.append(f"Read with {_SEPARATORS.get(separator, repr(separator))} between the cells.")
    index, _ = find_header(head, table)
    header = head[index] if head else []
    shapes = RowShapes(separator, len(header), number_positions(header, table))
    for row, cells in enumerate(head[index + 1 :], start=index + 2):
        shapes.observe(row, cells)
    body = _blocks(stream, shapes, first_row=len(head) + 1)
    return Grid(head, body, is_comma_separated=separator == ",", notes=notes, faults=shapes.faults)


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnreadableError("This is a workbook, not text. Save it as .xlsx or as CSV.")
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif b"\0" in start:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    elif start.startswith(codecs.BOM_UTF8):
        candidates = ["utf-8-sig"]
    else:
        candidates = ["utf-8", "cp1252"]
    for encoding in candidates:
        try:
            with path.open(encoding=encoding, newline="") as text:
                if all("\0" not in block for block in iter(lambda: text.read(BLOCK_CHARACTERS), "")):
                    return encoding
        except UnicodeError:
            continue
    raise UnreadableError("The file is damaged, or in an unknown text encoding. Save it again as CSV UTF-8.")


def _columns_named(lines: list[str], separator: str, table: Table) -> int:
    return find_header([line.split(separator) for line in lines], table)[1]


def _records(lines: Iterable[str], separator: str, first_row: int, stop_line: int = 0) -> Iterator[Cells]:
    """The rows, up to the one that reaches `stop_line` if that is given."""
    reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=separator != " ")
    row = first_row
    try:
        for record in reader:
            yield record
            row += 1
            if 0 < stop_line <= reader.line_num:
                return
    except csv.Error as error:
        message = (
            f"A quotation mark here is unclosed or misplaced ({error}), so the rest of the file cannot be read. "
            "Close it, or double a mark that belongs to the text."
        )
        raise UnreadableError(message, row) from error


def _blocks(stream: TextIO, shapes: RowShapes, first_row: int) -> Iterator[pl.DataFrame]:
    separator = shapes.separator
    with stream:
        while block := stream.read(BLOCK_CHARACTERS) + stream.readline():
            lines = block.count("\n") + (not block.endswith("\n"))
            if (regular := _regular_block(block, separator, lines, shapes.width)) is not None:
                shapes.observe(first_row, regular.row(0))
                cells = numbered(regular, first_row)
            else:
                # A quoted cell may run on past the block's last line.
                records = _records(chain(io.StringIO(block), stream), separator, first_row, stop_line=lines)
                rows = list(records)
                for row, record in enumerate(rows, start=first_row):
                    shapes.observe(row, record)
                cells = cell_frame(rows, first_row)
            first_row += cells.height
            yield cells


def _regular_block(block: str, separator: str, lines: int, width: int) -> pl.DataFrame | None:
    """The fast way, for lines with no quotation marks and none wider than the header."""
    if '"' in block or not separator.isascii():
        return None
    try:
        cells = pl.read_csv(block.encode(), has_header=False, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    cells.columns = [str(at) for at in range(cells.width)]
    return cells if cells.height == lines and cells.width <= width else None
