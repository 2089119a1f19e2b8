"""What a model's output gives a parcel."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from wetledger.ingest.encodings import find_encoding
from wetledger.ingest.grid import UnreadableError
from wetledger.words import quoted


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


def number(cell: object, column: str, place: Place) -> float:
    try:
        if math.isfinite(value := float(str(cell))):
            return value
    except ValueError:
        pass
    message = f"{quoted(str(cell).strip())} is not a number. The model may have failed or been cut short."
    raise ModelError(message, place, column)
