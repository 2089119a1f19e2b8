"""Where the area of a mapped or sampled stratum comes from, in words that an auditor can check."""

import math
from collections import defaultdict
from typing import Any

import polars as pl

from wetledger.basics.layers import MAPS
from wetledger.basics.packaged import sql_text
from wetledger.basics.words import counted, listed
from wetledger.land.conversions import CONVERSIONS
from wetledger.land.kinds import FIRES
from wetledger.store.warehouse import Warehouse

_MOST_GROUPS_OF_PLOTS = 4
_LEAST_HA = 0.005
_Codes = frozenset[tuple[str, str]]  # each layer with a code
_STRATUM_AREAS = f"""
    select table_name, stratum, list(struct_pack(year, amount))
    from activity_rows semi join (from land_strata where origin = '{MAPS}') using (table_name, stratum)
    where year in $years and amount is not null and table_name <> '{CONVERSIONS}' group by all
"""


class MappedAreas:
    def __init__(self, warehouse: Warehouse, years: list[int]) -> None:
        by_stratum = ["table_name", "stratum"]
        self._entries = warehouse.query("from land_strata order by position").rows_by_key(by_stratum, named=True)
        plots = warehouse.query(sql_text("report/plots"), {"years": years})
        self._plots = plots.rows_by_key([*by_stratum, "year"], named=True)
        self._files: dict[str, list[str]] = {}
        self._map_areas = pl.DataFrame()
        self._areas_by_codes: dict[_Codes, dict[int, float]] = {}
        self._stratum_areas: dict[tuple[_Codes, bool], list[tuple[int, float]]] = defaultdict(list)
        self._strata_with_codes: dict[tuple[_Codes, bool], dict[int, list[float]]] = {}
        if "map_files" in warehouse.names():
            for table, stratum, areas in warehouse.query(_STRATUM_AREAS, {"years": years}).iter_rows():
                codes = _codes_of(self._entries[table, stratum])
                self._stratum_areas[codes, table == FIRES] += [(row["year"], row["amount"]) for row in areas]
            files = warehouse.read("map_files").group_by("layer").agg(pl.col("file").unique(maintain_order=True))
            self._files = dict(files.iter_rows())
            self._map_areas = warehouse.read("map_areas")

    def layers(self, table: str, stratum: str) -> list[str] | None:
        """Return a sentence for each layer's class in a stratum, or None if the stratum was typed."""
        entries = self._entries.get((table, stratum))
        return list(dict.fromkeys(map(self._layer, entries))) if entries else None

    def area(self, table: str, stratum: str, year: int, area_ha: float | None) -> str | None:
        """Say how a stratum's area of one year was found, if maps or plots gave it."""
        entries = self._entries.get((table, stratum))
        if not entries or area_ha is None:
            return None
        if plots := self._plots.get((table, stratum, year)):
            return _from_plots(plots)
        if entries[0]["origin"] != MAPS:
            return "No sample plot is in this stratum in this year."
        if table == CONVERSIONS:
            return (
                "The area is this year's share of the pixels that changed between these classes from one map to the "
                "next. map_changes.csv has the changes between the maps."
            )
        return self._from_pixels(_codes_of(entries), table == FIRES, year, area_ha)

    def _from_pixels(self, codes: _Codes, is_fire: bool, year: int, area_ha: float) -> str:
        """Lead from the area that a GIS would give for these codes to the area of one stratum."""
        as_mapped = self._as_mapped(codes).get(year, 0.0)
        sentences = [
            "The area was counted from the maps' pixels.",
            f"In map_areas.csv, the rows of {year} with the codes below add up to {as_mapped:,.2f} ha.",
        ]
        areas = self._in_strata(codes, is_fire)[year]
        in_strata = math.fsum(areas)
        if len(areas) > 1:
            others = "1 other stratum" if len(areas) == 2 else f"{len(areas) - 1:,} other strata"
            sentences.append(
                f"Of the land with these codes, {in_strata - area_ha:,.2f} ha is in {others}, because it has another "
                "history, or has a class in another layer too."
            )
        if abs(in_strata - as_mapped) >= _LEAST_HA:
            sentences.append(
                f"The remaining difference of {in_strata - as_mapped:+,.2f} ha comes from missing data that were "
                "filled, short-lived changes that were ignored, or land that gives no activity data."
            )
        return " ".join(sentences)

    def _in_strata(self, codes: _Codes, is_fire: bool) -> dict[int, list[float]]:
        """Return each year's areas of all the strata that have these codes. A fire lies on top of the other strata."""
        if (codes, is_fire) not in self._strata_with_codes:
            areas = self._strata_with_codes[codes, is_fire] = defaultdict(list)
            for (own_codes, own_is_fire), rows in self._stratum_areas.items():
                if own_is_fire == is_fire and own_codes >= codes:
                    for year, area_ha in rows:
                        areas[year].append(area_ha)
        return self._strata_with_codes[codes, is_fire]

    def _layer(self, entry: dict[str, Any]) -> str:
        code = f"code {entry['code']}"
        text = f"{entry['layer']}: " + (f"{entry['name']} ({code})" if entry["name"] else code)
        if files := self._files.get(entry["layer"]):
            text += (
                f", in {listed(files)}" if len(files) < 3 else f", in {len(files)} maps from {files[0]} to {files[-1]}"
            )
        return f"{text}. The code is defined in {entry['file']} row {entry['row']}."

    def _as_mapped(self, codes: _Codes) -> dict[int, float]:
        """Return the area in each year of the pixels that have these codes."""
        if codes not in self._areas_by_codes:
            rows = self._map_areas
            for layer in {layer for layer, _ in codes}:
                rows = rows.filter(pl.col(layer).cast(pl.String).is_in([code for own, code in codes if own == layer]))
            self._areas_by_codes[codes] = dict(rows.group_by("year").agg(pl.col("area_ha").sort().sum()).iter_rows())
        return self._areas_by_codes[codes]


def _codes_of(entries: list[dict[str, Any]]) -> _Codes:
    return frozenset((entry["layer"], entry["code"]) for entry in entries)


def _from_plots(groups: list[dict[str, Any]]) -> str:
    parts = [
        f"{counted(group['plots'], 'plot')} \N{MULTIPLICATION SIGN} {group['each_ha']:,.10g} ha" for group in groups
    ]
    if others := groups[_MOST_GROUPS_OF_PLOTS:]:
        area = math.fsum(group["plots"] * group["each_ha"] for group in others)
        plots = counted(sum(group["plots"] for group in others), "more plot")
        parts[_MOST_GROUPS_OF_PLOTS:] = [f"{area:,.10g} ha from {plots}"]
    files = listed(dict.fromkeys(group["file"] for group in groups))
    text = f"The area was estimated from the sample plots in {files}: {' + '.join(parts)}."
    if any(group["is_in_part"] for group in groups):
        text += (
            " A plot that changed between two surveys counts only in part, as its change is spread over those years."
        )
    return text
