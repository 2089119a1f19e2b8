"""The attributes of a Shapefile or a GeoJSON file. The first feature is row 2."""

import io
import json
import re
import struct
import warnings
from typing import Any

from wetledger.basics.words import counted
from wetledger.ingest.formats.sheets import cell_text, check_size
from wetledger.ingest.grid import HEADER_SEARCH_ROWS, Cells, Feed, Grid, UnreadableError, mixed_body

_LONGEST_DBF_NAME = 10
_DBF_FIELD_BYTES, _DBF_TYPE_AT, _END_OF_DBF_FIELDS = 32, 11, 0x0D


def read_dbf(feed: Feed) -> Grid:
    import shapefile

    def records(encoding: str) -> tuple[list[str], list[Any]]:
        with warnings.catch_warnings(action="ignore"):
            table = shapefile.DbfReader(io.BytesIO(content), encoding=encoding)
            names, rows = [each.name for each in table.fields[1:]], table.records(deleted_as_None=True)
        return names, [
            row and [_number(cell) if at in numbers else cell for at, cell in enumerate(row)] for row in rows
        ]

    check_size(feed.copy, is_zipped=False)
    content, numbers = _with_numbers_as_text(feed.copy.read_bytes())
    notes = []
    for encoding in ("utf-8", feed.encoding or "cp1252"):
        try:
            names, rows = records(encoding)
        except (shapefile.ShapefileException, struct.error, ValueError, LookupError):
            notes = [
                f"The file was read as {feed.encoding or 'Windows-1252'} text. "
                "If that is wrong, set encoding in inventory.toml."
            ]
            continue
        if deleted := rows.count(None):
            notes.append(f"Records that are marked as deleted were skipped ({counted(deleted, 'record')}).")
        return _grid([_in_full(name, feed) for name in names], [row or [] for row in rows], notes)
    raise UnreadableError("The file is damaged, is not a dBASE file, or has an unknown text encoding. Export it again.")


def _with_numbers_as_text(content: bytes) -> tuple[bytes, set[int]]:
    """Mark a file's fields of numbers as text, and return their positions too.

    pyshp cuts off the decimals that a field does not declare, and reads any other cell in it as blank.
    """
    marked, numbers = bytearray(content), set()
    for position, start in enumerate(range(_DBF_FIELD_BYTES, len(content) - _DBF_FIELD_BYTES, _DBF_FIELD_BYTES)):
        if content[start] == _END_OF_DBF_FIELDS:
            break
        if content[start + _DBF_TYPE_AT] in b"NF":
            marked[start + _DBF_TYPE_AT] = ord("C")
            numbers.add(position)
    return bytes(marked), numbers


def _number(cell: str | None) -> str | int | float | None:
    """Parse a cell of a field of numbers. GDAL writes asterisks for a blank."""
    text = (cell or "").strip(" \0*")
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text):
        return float(text)
    return text or None


def _in_full(name: str, feed: Feed) -> str:
    """The format cuts previous_land_use to previous_l."""
    is_named = any(name in headers for headers in feed.headers.values())
    longer = [column for column in feed.table.columns if column.startswith(name.lower())]
    return longer[0] if len(name) == _LONGEST_DBF_NAME and len(longer) == 1 and not is_named else name


def read_geojson(feed: Feed) -> Grid:
    def without_shapes(found: dict[str, Any]) -> dict[str, Any]:
        return {} if "coordinates" in found and "type" in found else found

    check_size(feed.copy, is_zipped=False)
    try:
        whole = json.loads(feed.copy.read_bytes(), object_hook=without_shapes)
        features = [{**(each["properties"] or {})} for each in whole.get("features", [whole])]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise UnreadableError("The file is damaged, or does not contain GeoJSON features. Export it again.") from error
    if {} in features:
        raise UnreadableError(
            "This feature has no attributes. Add its attributes, or remove the feature.", features.index({}) + 2
        )
    names = list(dict.fromkeys(name for each in features for name in each))
    return _grid(names, [[each.get(name) for name in names] for each in features], [])


def _grid(names: list[str], records: list[Any], notes: list[str]) -> Grid:
    rows: list[Cells] = [names]
    rows += [[None if cell is None else cell_text(cell, is_percentage=False) for cell in row] for row in records]
    head = rows[:HEADER_SEARCH_ROWS]
    return Grid(
        head, lambda shape: mixed_body(lambda: [rows[shape.header_row :]], shape), notes=notes, has_header_first=True
    )
