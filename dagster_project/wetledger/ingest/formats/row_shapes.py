"""Rows of delimited text that parse, but whose shape shows that they were not written as they read."""

import re
from dataclasses import dataclass, field

from wetledger.basics.findings import LISTED_PER_RULE
from wetledger.ingest.grid import Cells

_SWALLOWED = (
    "A cell in quotation marks continues onto the next line, but that line looks like a separate row. "
    "Look for an extra quotation mark, such as a ditto mark, or remove the line break."
)
_SPLIT = (
    "This row has more cells than the header, so {} may be one number that was split at its comma. "
    "Remove the comma from the number, or remove the extra comma at the end of the row."
)
_THOUSANDS = r"-?[1-9]\d{0,2},\d{3}(\.\d+)?"


@dataclass
class RowShapes:
    separator: str
    width: int  # of the header
    number_positions: list[int]
    _has_fitting_row: bool = False
    _has_thousands: bool = False
    _swallowing: list[tuple[int, str]] = field(default_factory=list)
    _split: list[tuple[int, str]] = field(default_factory=list)

    def observe(self, row: int, cells: Cells) -> None:
        for cell in cells:
            if cell and "\n" in cell and cell.count(self.separator) >= self.width - 1:
                self._swallowing.append((row, _SWALLOWED))
        if len(cells) <= self.width:
            self._has_fitting_row |= any(cells)
        elif self.separator == "," and not any(cells[self.width :]) and len(self._split) < LISTED_PER_RULE:
            pairs = (f"{cells[at]},{cells[at + 1]}" for at in self.number_positions)
            if pair := next((pair for pair in pairs if re.fullmatch(r"-?\d+,\d[\d.]*", pair)), None):
                self._split.append((row, _SPLIT.format(pair)))
            beside_text = (at for at in self.number_positions if at + 1 not in self.number_positions)
            self._has_thousands |= any(re.fullmatch(_THOUSANDS, f"{cells[at]},{cells[at + 1]}") for at in beside_text)

    def faults(self) -> list[tuple[int, str]]:
        # Some programs end every row with a comma, and then a wide row shows nothing.
        return self._swallowing + (self._split if self._has_fitting_row or self._has_thousands else [])
