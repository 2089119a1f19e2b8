"""One year of a submission, as its workbook has it."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise, product

from wetledger.basics.declarations import WETLAND_USES
from wetledger.basics.reference import categories

LANDS = {"A": "forest_land", "B": "cropland", "C": "grassland", "D": "wetlands", "E": "settlements", "F": "other_land"}
GASES = ("co2", "ch4", "n2o")
_KEYS = re.compile(r"(NO|NE|IE|NA|C|FX)([,; ]+(NO|NE|IE|NA|C|FX))*")
_STATES = {
    "undrained": r"(un|non|not|never)[- ]?drained|near[- ]natural|pristine|(natural|intact) (peat|bog|mire|organic)",
    "rewetted": "re-?wetted|restored",
    "drained": "drained",
}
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


@cache
def land_categories() -> dict[tuple[str | None, str | None], str]:
    """Return the IPCC's code for each land use and origin."""
    return {(use, origin): code for code, use, origin in categories()["category", "land_use", "origin"].rows() if use}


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
        # The reporting tool may follow that summary with the soils of land that is in no subcategory.
        if again := [at for at, soil in enumerate(soils) if at and soil.soil == soils[0].soil]:
            return [*soils[again[0] :], *lands]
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
        """By its code. Under "H. Other", Parties name it in a row of their own."""
        coded = [line for line in self.path if line.code]
        if coded and coded[-1].code[0] in LANDS:
            if (use := LANDS[coded[-1].code[0]]) != "wetlands":
                return use
            kinds = (use_named(line.label.rpartition("converted")[2]) for line in coded)
            return next((kind for kind in kinds if kind in WETLAND_USES), use)
        return next(filter(None, (use_named(line.label) for line in self.path if line.kind == "own")), None)

    @property
    def broad_use(self) -> str | None:
        return "wetlands" if self.land_use in WETLAND_USES else self.land_use

    @property
    def is_converted(self) -> bool | None:
        """None where the table does not say, as in the CRF's Table 4(II)."""
        fixed = next((line for line in self.path if len(line.code) == 2), None)
        return fixed.code[1] == "2" if fixed and re.search("remaining|converted", fixed.label.lower()) else None

    @property
    def origin(self) -> str | None:
        """The use that the table's own line names. A Party's row beneath it may name any part of that use."""
        if not self.is_converted:
            return None
        lines = sorted((line for line in self.path if "converted" in line.label), key=lambda line: line.kind != "land")
        return next(filter(None, (use_named(line.label.partition("converted")[0]) for line in lines)), "unknown")

    @property
    def previous_land_use(self) -> str | None:
        """Its origin as an activity table says it. The table of wetlands counts no change among them as conversion."""
        if self.origin == self.broad_use and self.origin:
            return "unknown"
        return "other_wetlands" if self.origin == "wetlands" else self.origin

    @property
    def category(self) -> str | None:
        """The IPCC's code of its land, if it says which kind of wetland that is."""
        origin = "same" if not self.is_converted else "any" if self.land_use in WETLAND_USES else self.origin
        return land_categories().get((self.land_use, origin))

    @property
    def soil(self) -> str | None:
        labels = (line.label.lower() for line in self.path if line.kind == "soil")
        return next(("organic" if "organic" in label else "mineral" for label in labels), None)

    @property
    def water(self) -> str | None:
        """What the table's fixed row says, or else the Party's own. "Natural forest" says nothing of its soil."""
        labels = [line.label.lower() for kind in ("water", "own") for line in self.path if line.kind == kind]
        return next((state for label in labels for state, words in _STATES.items() if re.search(words, label)), None)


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
    def distinct_uses(self) -> list[str]:
        """Without "total unmanaged land" where that is the sum of the kinds, and not more land beside them."""
        parts = [self.cell(use, "initial") for use in self.uses if use.startswith("unmanaged ")]
        whole, stated = self.cell("unmanaged", "initial"), self.cell("final", "initial").value
        initial = [self.cell(use, "initial") for use in self.uses]
        is_their_sum = agree(whole.value or 0, math.fsum(part.value or 0 for part in parts), [whole, *parts])
        if stated is not None and any(part.value for part in parts):
            with_it = math.fsum(cell.value or 0 for cell in initial)
            is_their_sum = abs(with_it - (whole.value or 0) - stated) < abs(with_it - stated)
        return [use for use in self.uses if use != "unmanaged" or not (whole.value and is_their_sum)]

    def moves(self) -> dict[tuple[str, str], list[Cell]]:
        """The cells with an area, by the uses of our own matrix, in which all unmanaged land is one."""
        found: dict[tuple[str, str], list[Cell]] = {}
        for origin, use in product(self.distinct_uses, repeat=2):
            if (cell := self.cell(origin, use)).value:
                found.setdefault((origin.split()[0], use.split()[0]), []).append(cell)
        return found

    @property
    def area_kha(self) -> float | None:
        moves = [cell.value or 0 for cells in self.moves().values() for cell in cells]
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
    is_ours: bool = False  # a run's tables.xlsx, whose areas are only those of its soils

    @property
    def tables(self) -> list[Line]:
        return [table for table in (self.drainage, *self.soils.values(), self.cultivated) if table]


@dataclass(frozen=True)
class ReviewFinding:
    severity: str
    check: str
    message: str
    sheet: str | None = None
    cell: str | None = None
    topic: str | None = None  # which stays the same from year to year, where a cell may move
    co2e_t: float | None = None  # at stake
    area_kha: float | None = None
