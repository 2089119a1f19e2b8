"""CSV and TSV files, in the encodings and separators that spreadsheets write."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import TextIO

import numpy as np
import polars as pl

from wetledger.basics.limits import LONGEST_LINE, MOST_COLUMNS
from wetledger.ingest.formats.encodings import find_encoding
from wetledger.ingest.formats.row_shapes import RowShapes
from wetledger.ingest.grid import (
    HEADER_SEARCH_ROWS,
    Body,
    Cells,
    Feed,
    Grid,
    Shape,
    UnreadableError,
    cell_frame,
    check_width,
    filled_rows,
    numbered,
    trimmed,
)
from wetledger.ingest.layout.headings import find_header, score

BLOCK_CHARACTERS, _BLOCKS_OF_A_BATCH = 4_000_000, 6  # larger blocks cost more in fresh memory than they save
# Excel obeys a first line such as "sep=;" and hides it, so it has no row number.
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_MOST_PADDING, _PACKED = 64, r"\w+(,\w+)+\\\w+"
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def read_delimited(feed: Feed) -> Grid:
    encoding, notes = find_encoding(feed.copy, feed.encoding)
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    with feed.copy.open(encoding=encoding) as file:
        lines = list(islice(file, HEADER_SEARCH_ROWS))
    stated = SEPARATOR_LINE.fullmatch(lines[0]) if lines else None
    lines = (
        [_unpadded(line) for line in lines] if (is_padded := any(_unpadded(line) != line for line in lines)) else lines
    )
    separator = stated[1] if stated else _separator(lines, feed)
    if separator != "," and feed.copy.suffix.lower() == ".csv":
        notes.append(f"The file was read with {_SEPARATORS.get(separator, repr(separator))} between the cells.")

    def past_the_head() -> tuple[TextIO, list[Cells]]:
        stream = feed.copy.open(encoding=encoding)
        try:
            if stated:
                stream.readline()
            return stream, list(islice(_records(map(_unpadded, stream), separator, first_row=1), HEADER_SEARCH_ROWS))
        except UnreadableError:
            stream.close()
            raise

    def body(shape: Shape) -> Body:
        stream, head = past_the_head()
        shapes = RowShapes(separator, shape.width, [at for group in shape.number_groups for at in group])
        for row, cells in enumerate(head[shape.header_row :], start=shape.header_row + 1):
            shapes.observe(row, cells)
        first = cell_frame(head[shape.header_row :], shape.header_row + 1)
        return Body(_batched(first, _blocks(stream, shapes, len(head) + 1, is_padded=is_padded)), faults=shapes.faults)

    stream, head = past_the_head()
    stream.close()
    grid = Grid(head, body, is_comma_separated=separator == ",", separator=separator, notes=notes)
    return (
        _unpacked(grid) if separator == "\t" and head and head[0] and re.fullmatch(_PACKED, head[0][0] or "") else grid
    )


def _unpadded(line: str) -> str:
    """A sheet that was formatted to its last column is saved with thousands of separators on each line."""
    text = line.rstrip("\n")
    if text[-1:] not in _SEPARATORS or len(text) - len(filled := text.rstrip(text[-1])) <= _MOST_PADDING:
        return line
    return filled + text[-1] * _MOST_PADDING + line[len(text) :]


def _unpacked(grid: Grid) -> Grid:
    """Eurostat packs its labels into the first column. Each also gets a column of its own, after the last."""
    names, width = str(grid.head[0][0]).partition("\\")[0].split(","), len(grid.head[0])
    head: list[Cells] = [[*grid.head[0], *names]]
    head += [[*row, *[None] * (width - len(row)), *(row[0] or "").split(",")] if row else row for row in grid.head[1:]]

    def with_labels(cells: pl.DataFrame) -> pl.DataFrame:
        beyond = {str(at): str(at + len(names)) for at in range(width, cells.width - 1)}
        labels = (
            pl.col("0").str.splitn(",", len(names)).struct.rename_fields([str(width + at) for at in range(len(names))])
        )
        return filled_rows(cells, width).rename(beyond).with_columns(labels.struct.unnest())

    def body(shape: Shape) -> Body:
        packed = grid.body(replace(shape, width=width))
        return replace(packed, frames=map(with_labels, packed.frames))

    return replace(grid, head=head, body=body)


def _separator(lines: list[str], feed: Feed) -> str:
    """Tabs are seldom in text, so as many on every line settle it, whatever commas lie between them."""
    filled = [line.strip() for line in lines if line.strip()]
    tabs = {line.count("\t") for line in lines if line.strip()}
    if len(tabs) == 1 and all("\t" in line and not re.search(r"[,;|]\s*\t", line) for line in filled):
        return "\t"
    return max(_SEPARATORS, key=lambda each: _fit(lines, each, feed))


def _fit(lines: list[str], separator: str, feed: Feed) -> tuple[int, int]:
    """How many columns the header names with this separator, and then how many it has."""
    cells = find_header([[cell.strip('" \n') for cell in line.split(separator, MOST_COLUMNS)] for line in lines], feed)[
        2
    ]
    if feed.raw:  # whose columns are unknown, but whose lines should all have as many
        return sum(line.count(separator) + 1 >= len(cells) > 1 for line in lines), len(cells)
    return score(cells, feed), len(cells)


def _records(lines: Iterable[str], separator: str, first_row: int, stop_line: int = 0) -> Iterator[Cells]:
    """The rows, up to the one that reaches `stop_line` if that is given."""
    reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=separator != " ")
    row = first_row
    try:
        for record in reader:
            check_width(record, row)
            yield record
            row += 1
            if 0 < stop_line <= reader.line_num:
                return
    except csv.Error as error:
        message = (
            f"A quotation mark in this row is not closed or is in the wrong place ({error}), so the rest of the file "
            "cannot be read. Add the closing quotation mark. If the mark is part of the text, type it twice."
        )
        raise UnreadableError(message, row) from error


def _batched(first: pl.DataFrame, blocks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    yield pl.concat([first, *islice(blocks, _BLOCKS_OF_A_BATCH)], how="diagonal", rechunk=True)
    while batch := list(islice(blocks, _BLOCKS_OF_A_BATCH)):
        yield pl.concat(batch, how="diagonal", rechunk=True)


def _blocks(stream: TextIO, shapes: RowShapes, first_row: int, *, is_padded: bool) -> Iterator[pl.DataFrame]:
    separator = shapes.separator
    with stream:
        while block := stream.read(BLOCK_CHARACTERS) + stream.readline():
            block = "".join(map(_unpadded, io.StringIO(block))) if is_padded else block
            encoded = block.encode()
            lines = int(np.count_nonzero(np.frombuffer(encoded, np.uint8) == ord("\n"))) + (not block.endswith("\n"))
            if (regular := _regular_block(block, encoded, separator, lines, shapes.width)) is not None:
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


def _regular_block(block: str, encoded: bytes, separator: str, lines: int, width: int) -> pl.DataFrame | None:
    """The fast way, for lines that are one row each, and none wider than the header."""
    if separator not in _SEPARATORS or ((is_quoted := '"' in block) and not _quotes_whole_cells(block, separator)):
        return None
    try:
        cells = pl.read_csv(encoded, has_header=False, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if cells.height != lines or cells.width > width:
        return None
    cells.columns = [str(at) for at in range(cells.width)]
    return trimmed(cells) if is_quoted or not block.isascii() or _pads_a_cell(block, encoded, separator) else cells


def _pads_a_cell(block: str, encoded: bytes, separator: str) -> bool:
    """Spaces between a cell's words need no trimming."""
    if any(space in block for space in "\t\v\f".replace(separator, "")) or " " in (block[0], block[-1]):
        return True
    if " " not in block:
        return False
    spaces = np.flatnonzero((letters := np.frombuffer(encoded, np.uint8)) == ord(" "))
    return bool(np.isin(letters[np.concatenate([spaces - 1, spaces + 1])], [ord(separator), ord("\n")]).any())


def _quotes_whole_cells(block: str, separator: str) -> bool:
    """Polars guesses at any other use of a quotation mark."""
    cell = f'(?:"(?:[^"\n]|"")*"|[^"{separator}\n]*)'
    return bool(pl.Series([block]).str.contains(f"\\A{cell}(?:[{separator}\n]{cell})*\\z").item())
