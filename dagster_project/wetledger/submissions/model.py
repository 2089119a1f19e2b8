"""One year of a submission, as its workbook has it."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

LANDS = {"A": "forest_land", "B": "cropland", "C": "grassland", "D": "wetlands", "E": "settlements", "F": "other_land"}
GASES = ("co2", "ch4", "n2o")
_KEYS = re.compile(r"(NO|NE|IE|NA|C|FX)([,; ]+(NO|NE|IE|NA|C|FX))*")
_NAMED_USES = {
    "peat extraction": "peat_extraction",
    "flooded": "flooded_land",
    "other wetland": "other_wetlands",
    "forest": "forest_land",
    "cropland": "cropland",
    "grassland": "grassland",
    "settlement": "settlements",
    "other land": "other_land",
    "wetland": "wetlands",
}


@dataclass(frozen=True)
class Cell:
    address: str = ""
    text: str = ""
    value: float | None = None
    keys: frozenset[str] = frozenset()

    @classmethod
    def read(cls, address: str, text: str | None) -> "Cell":
        text = (text or "").strip().strip("\N{EN DASH}")
        if _KEYS.fullmatch(text.upper()):
            return cls(address, text, keys=frozenset(re.findall(r"\w+", text.upper())))
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        return cls(address, text, value if math.isfinite(value) else None)

    @property
    def rounding(self) -> float:
        """How far rounding may have moved it. A round number is taken to be good to two decimals."""
        return 0 if self.value is None else 0.5 * 10 ** -max(2, len(f"{self.value:.12f}".rstrip("0").partition(".")[2]))

    @property
    def may_hide_a_number(self) -> bool:
        return self.value is None and not (self.keys and self.keys <= {"NO", "NA"})


def agree(one: float, other: float, rounded: Iterable[Cell] = (), slack: float = 0) -> bool:
    return abs(one - other) <= slack + 1e-6 * max(abs(one), abs(other)) + sum(cell.rounding for cell in rounded)


def use_named(text: str) -> str | None:
    return next((use for words, use in _NAMED_USES.items() if words in text.lower()), None)


@dataclass(eq=False)
class Line:
    """A row of a table. `kind` is total, land (it has a code), soil, water (drained, rewetted, other) or own."""

    sheet: str
    row: int
    label: str
    cells: dict[str, Cell]
    kind: str = "own"
    code: tuple[str, ...] = ()
    indent: int = 0
    parent: "Line | None" = None
    children: list["Line"] = field(default_factory=list)

    def __getitem__(self, column: str) -> Cell:
        return self.cells.get(column, Cell())

    def adopt(self, child: "Line") -> None:
        child.parent = self
        self.children.append(child)

    def walk(self) -> Iterator["Line"]:
        yield self
        for child in self.children:
            yield from child.walk()

    @property
    def path(self) -> list["Line"]:
        return [*(self.parent.path if self.parent else []), self]

    @property
    def title(self) -> str:
        """Its path, without the rows that the next one makes plain."""
        path = self.path[1:] or self.path
        telling = [
            line
            for line, below in pairwise(path)
            if "please specify" not in line.label
            and not (line.kind == "soil" and below.label.lower().endswith("soils"))
        ]
        return " > ".join(line.label for line in [*telling, self])

    def parts(self, column: str) -> list["Line"]:
        """The rows that add up to it. Soil rows above a category's own subcategories only repeat those."""
        lands = [child for child in self.children if child.kind == "land"]
        soils = [child for child in self.children if child.kind == "soil"]
        if lands and soils:
            return lands if any(land.leaves(column) for land in lands) else soils
        return self.children

    def leaves(self, column: str) -> list["Line"]:
        """The lowest rows that have a number in the column."""
        below = [leaf for part in self.parts(column) for leaf in part.leaves(column)]
        return below or [self] * (self[column].value is not None)

    def summed(self, column: str) -> float | None:
        values = [leaf[column].value or 0 for leaf in self.leaves(column)]
        return math.fsum(values) if values else None

    @property
    def land_use(self) -> str | None:
        """Under "H. Other", Parties name it in a row of their own."""
        named = (
            use_named(line.label.rpartition("converted")[2]) for line in self.path if line.kind in ("land", "total")
        )
        if uses := [use for use in named if use]:
            return uses[-1]
        return next(filter(None, (use_named(line.label) for line in self.path if line.kind == "own")), None)

    @property
    def soil(self) -> str | None:
        labels = (line.label.lower() for line in self.path if line.kind == "soil")
        return next(("organic" if "organic" in label else "mineral" for label in labels), None)

    @property
    def water(self) -> str | None:
        labels = " ".join(line.label.lower() for line in self.path if line.kind in ("water", "own"))
        states = {"undrained": "undrained|natural|pristine", "rewetted": "re-?wetted|restored", "drained": "drained"}
        return next((state for state, words in states.items() if re.search(words, labels)), None)


@dataclass
class Matrix:
    """Each row's cells by column. `initial` is a column, and `final` and `net` are rows."""

    sheet: str
    rows: dict[str, dict[str, Cell]]
    kha: float  # in one of its units

    @property
    def uses(self) -> list[str]:
        return [use for use in self.rows if use not in ("final", "net")]

    def cell(self, row: str, column: str) -> Cell:
        return self.rows.get(row, {}).get(column, Cell())

    @property
    def area_kha(self) -> float | None:
        moves = [area for row in self.uses for use in self.uses if (area := self.cell(row, use).value) is not None]
        stated = self.cell("final", "initial").value
        return stated * self.kha if stated is not None else math.fsum(moves) * self.kha if moves else None


@dataclass
class Submission:
    file: str
    party: str | None
    year: int | None
    drainage: Line | None = None  # Table 4(II)
    soils: dict[str, Line] = field(default_factory=dict)  # Tables 4.A to 4.F, by land
    cultivated: Line | None = None  # Table 3.D's organic soils
    matrix: Matrix | None = None  # Table 4.1

    @property
    def tables(self) -> list[Line]:
        return [table for table in (self.drainage, *self.soils.values(), self.cultivated) if table]


@dataclass(frozen=True)
class Remark:
    severity: str
    check: str
    message: str
    sheet: str | None = None
    cell: str | None = None
