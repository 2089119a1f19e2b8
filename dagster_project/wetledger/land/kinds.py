"""What a piece of land is, once its layers have all had their say."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wetledger.basics.declarations import WETLAND_USES, tables
from wetledger.land.legends import Entry, Legend
from wetledger.land.trajectories import NO_DATA

DRAINED, REWETTED, MINERAL = "drained_organic_soils", "rewetted_organic_soils", "mineral_soils"
COASTAL, FLOODED, NATURAL, FIRES = "coastal_wetlands", "flooded_land", "natural_wetlands", "organic_soil_fires"
UNMANAGED = "unmanaged"
NO_WATER = "the column water is blank. Set water to drained, rewetted or undrained"
_BY_WATER = {"drained": DRAINED, "rewetted": REWETTED, "undrained": REWETTED}


class Kind(NamedTuple):
    """The cells that a change is judged by."""

    table: str | None
    land_use: str | None
    previous_land_use: str | None
    system: str | None
    management: str | None
    input: str | None
    system_before: str | None
    management_before: str | None
    input_before: str | None
    change_year: str | None
    activity: str | None
    vegetation: str | None
    planted: str | None
    start_year: str | None
    waterbody: str | None
    water: str | None

    @classmethod
    def of(cls, cells: Mapping[str, str]) -> "Kind":
        return cls(*(cells.get(name) for name in cls._fields))

    @property
    def is_extraction(self) -> bool:
        return self.table == COASTAL and self.activity not in ("drainage", "rewetting", None)


def category_of(land_use: str | None) -> str:
    """As the land matrix has it."""
    return "wetlands" if land_use in WETLAND_USES else land_use or ""


def entries_of(legends: Sequence[Legend], codes: Sequence[str]) -> list[tuple[Legend, Entry]]:
    """Of the layers that have something to say."""
    pairs = zip(legends, codes, strict=True)
    return [(legend, entry) for legend, code in pairs if code != NO_DATA and (entry := legend.entry(code))]


def merged(entries: Sequence[tuple[Legend, Entry]]) -> dict[str, str]:
    """A later layer overrides an earlier one. With the table that the land goes to, if any."""
    cells: dict[str, str] = {}
    for _, entry in entries:
        cells |= entry.cells
        # Naming a table of organic soil is saying its water, which a later layer may change.
        if (table := cells.get("table")) in (DRAINED, REWETTED):
            wet = "undrained" if "undrained" in (entry.cells.get("water"), cells.get("condition")) else "rewetted"
            cells |= {"soil": "organic", "water": "drained" if table == DRAINED else wet}
            del cells["table"]
    if "table" in cells:
        if use := tables()[cells["table"]].land_use:
            cells["land_use"] = use
        elif cells["table"] == NATURAL:
            cells.setdefault("land_use", UNMANAGED)
        elif (cells["table"], cells.get("land_use")) == (MINERAL, UNMANAGED):
            del cells["table"]
    elif cells.get("soil") == "organic" and "water" in cells and cells.get("land_use") != UNMANAGED:
        cells["table"] = _BY_WATER[cells["water"]]
    return cells


def fault_of(cells: Mapping[str, str]) -> tuple[str, str] | None:
    """The column and the cure, if the land cannot be placed."""
    if "land_use" not in cells:
        return "land_use", "has no land use. Set land_use to a land use or to unmanaged"
    is_organic = cells.get("soil") == "organic"
    if cells["land_use"] == UNMANAGED and cells.get("table") != NATURAL:
        if "table" in cells or (is_organic and cells.get("water", "undrained") != "undrained"):
            return (
                "land_use",
                "is unmanaged, but unmanaged land cannot have an activity table or be drained or rewetted. "
                "Correct land_use, table or water",
            )
    elif is_organic and "table" not in cells:
        return "water", f"is on organic soil, but {NO_WATER}"
    return None
