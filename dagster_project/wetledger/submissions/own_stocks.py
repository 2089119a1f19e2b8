"""What Tables 4.A to 4.F have beyond the organic soils that were entered, as rows of stock_changes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from wetledger.submissions.model import Line, Submission
from wetledger.submissions.own_keys import carried_key, line_of
from wetledger.submissions.soils import OrganicSoils, cited, stratum_of

Row = dict[str, Any]
_POOLS = {
    "biomass_gains": "biomass_gains",
    "biomass_losses": "biomass_losses",
    "biomass_net": "biomass",
    "dead_wood": "dead_wood",
    "litter": "litter",
    "dom": "dead_organic_matter",
    "mineral_soils": "mineral_soil",
    "organic_soils": "organic_soil",
}
_AREAS = {"mineral_soils": "mineral_area", "organic_soils": "organic_area"}


def thousands(figure: float) -> float:
    """Return kha as ha, or kt as t, without the noise of the multiplication."""
    return float(f"{figure * 1000:.15g}")


class OwnStocks:
    """With `has_factors`, the soils take the Party's factors. Otherwise the defaults estimate all their carbon."""

    def __init__(self, submission: Submission, organic: OrganicSoils, *, has_factors: bool) -> None:
        self._submission, self._organic, self._has_factors = submission, organic, has_factors
        self._figures = [each for table in submission.soils.values() for each in self._figures_of(table)]
        self.categories = {category_of(line) for line, *_ in self._figures}

    def rows(self) -> Iterator[Row]:
        """Yield each figure, and then the Party's key for every other pool of the categories that have rows."""
        given = defaultdict(set)
        for line, column, area_kha in self._figures:
            given[category_of(line)].add(column)
            yield self._row(line, column, area_kha)
        with_soils = {soil.line.category for soil in self._organic.entered}
        for category in sorted(filter(None, self.categories | with_soils)):
            whole = line_of(self._submission, category)
            if whole is None or whole.category != category:
                continue
            has_biomass = any(column.startswith("biomass") for column in given[category])
            for column in _POOLS:
                is_said = column in given[category] or (column == "organic_soils" and category in with_soils)
                is_said |= column.startswith("biomass") and (has_biomass or column != "biomass_net")
                if whole[column].keys and not is_said and not whole.leaves(column):
                    yield self._row(whole, column, None)

    def _figures_of(self, table: Line) -> Iterator[tuple[Line, str, float | None]]:
        """Yield the line and column of each figure that is carried over, with any area of its soil."""
        whole = [line for line in table.leaves("biomass_net") if line["biomass_net"].value and not _is_split(line)]
        within = {each for line in whole for each in line.walk()}
        yield from ((line, "biomass_net", None) for line in whole)
        for column in ("biomass_gains", "biomass_losses"):
            yield from (
                (line, column, None) for line in table.leaves(column) if line[column].value and line not in within
            )
        for column in ("dead_wood", "litter", "dom"):
            yield from ((line, column, None) for line in table.leaves(column) if line[column].value)
        yield from _of_a_soil(table, "mineral_soils")
        entered = {each for soil in self._organic.entered for each in soil.line.walk()}
        spare = self._spare_areas()
        for line, column, area in _of_a_soil(table, "organic_soils"):
            if line not in entered and (line not in spare or self._has_factors):
                yield line, column, spare.get(line, area)

    def _spare_areas(self) -> dict[Line, float]:
        """Return the area of each overlapping line that the rows of Table 4(II) have not taken."""
        left = {line: line["organic_area"].value or 0 for line in self._organic.overlapping}
        for soil in (each for each in self._organic.entered if each.is_in_4ii):
            alike = [line for line in left if line.category == soil.line.category]
            wanted = soil.area_kha
            for line in sorted(alike, key=lambda line: -(line["organic_area"].value or 0)):
                taken = min(wanted, left[line])
                left[line], wanted = left[line] - taken, wanted - taken
        return left

    def _row(self, line: Line, column: str, area_kha: float | None) -> Row:
        cell, source = line[column], cited(self._submission, line, column)
        key, reason = carried_key(cell.keys, source) if cell.value is None else (None, None)
        return {
            "stratum": stratum_of(line, self._submission),
            "land_use": "other_wetlands" if line.land_use == "wetlands" else line.land_use,
            "previous_land_use": line.previous_land_use,
            "pool": _POOLS[column],
            "change_t_c": key or f"{thousands(cell.value or 0):.15g}",
            "area_ha": thousands(area_kha) if area_kha else None,
            "reason": reason,
            "source": source,
        }


def category_of(line: Line) -> str:
    """Return a line's IPCC category. One that names no kind of wetland is entered as other wetlands."""
    return line.category or ("3B4biii" if line.is_converted else "3B4aiii")


def _is_split(line: Line) -> bool:
    """Tell whether a line's gains and losses are given, with the signs that they should have."""
    gains, losses = (
        [leaf[column].value or 0 for leaf in line.leaves(column)] for column in ("biomass_gains", "biomass_losses")
    )
    return bool(gains or losses) and min(gains, default=0) >= 0 >= max(losses, default=0)


def _of_a_soil(table: Line, column: str) -> Iterator[tuple[Line, str, float | None]]:
    areas, carbon = table.leaves(_AREAS[column]), table.leaves(column)
    for line in table.walk():
        area = line[_AREAS[column]].value if line in areas else None
        if (line in carbon and (area or line[column].value)) or (area and not line.leaves(column)):
            yield line, column, area
