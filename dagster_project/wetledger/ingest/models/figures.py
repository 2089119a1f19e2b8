"""What a model's output gives a parcel."""

import csv
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wetledger.basics.words import quoted
from wetledger.ingest.formats.delimited import SEPARATOR_LINE
from wetledger.ingest.formats.encodings import find_encoding
from wetledger.ingest.grid import UnreadableError


@dataclass(frozen=True)
class Place:
    """A line of a model's file, or a span of them."""

    file: str
    row: int | None = None
    last_row: int | None = None
    sheet: str | None = None  # a database's table


@dataclass(frozen=True)
class Figure:
    """One flux's cells of modelled_parcels in one year, and how they were worked out."""

    cells: dict[str, float]
    working: str
    places: tuple[Place, ...]


@dataclass
class Output:
    figures: dict[int, dict[str, Figure]] = field(default_factory=dict)  # by year and flux
    warnings: list[tuple[Place, str]] = field(default_factory=list)


class ModelError(Exception):
    """With no place, the fault is in the parcel's own `column`."""

    def __init__(self, message: str, place: Place | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.place, self.column = place, column


def lines_of(path: Path, file: str) -> list[str]:
    try:
        return path.read_text(encoding=find_encoding(path, None)[0]).split("\n")
    except UnreadableError as error:
        raise ModelError(str(error), Place(file)) from error


def records_of(path: Path, file: str, *, has_text: bool) -> list[list[str]]:
    """A model's CSV file, also as a spreadsheet saves it again. Only cells of text can need their quotation marks."""
    lines = lines_of(path, file)
    if lines[1:] and SEPARATOR_LINE.fullmatch(lines[0]):
        lines = lines[1:]
    separator = max(",;\t", key=lambda each: max(line.count(each) for line in lines[:10]))
    quoting: Any = csv.QUOTE_MINIMAL if has_text else csv.QUOTE_NONE
    try:
        records = list(csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=quoting))
    except csv.Error as error:
        raise ModelError(f"The file cannot be read as CSV: {error}.", Place(file)) from error
    # No model writes a thousands separator, so beside any other separator a comma is the decimal mark.
    plain = r"\g<0>" if separator == "," else r"\1.\2"
    return [
        [re.sub(r"^(-?\d+),(\d+(?:[eE][-+]?\d+)?)$", plain, cell.strip().strip('"').strip()) for cell in record]
        for record in records
    ]


def number(cell: object, column: str, place: Place) -> float:
    try:
        if math.isfinite(value := float(str(cell))):
            return value
    except ValueError:
        pass
    message = f"{quoted(str(cell).strip())} is not a number. The model run may have failed or stopped early."
    raise ModelError(message, place, column)
