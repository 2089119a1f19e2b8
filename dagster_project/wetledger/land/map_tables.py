"""What a GIS would give: areas and changes by code, as mapped. No legend is needed for them."""

import re
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from wetledger.basics.findings import Finding
from wetledger.basics.layers import LAND_COVER, MAPS
from wetledger.basics.words import quoted, year_ranges
from wetledger.ingest.maps.facts import AREA, PIXELS, POSITION, Overlay
from wetledger.ingest.raw_sources import MAP_AREAS
from wetledger.land.accounts import ACCOUNTS, accounts, caught_in, left_out, missed_by_the_grid, polygon_areas
from wetledger.land.layer_stack import COUNTED, PLACE, Handling, LayerStack, MapLayer
from wetledger.land.legends import plain_code
from wetledger.land.trajectories import NO_DATA, WEIGHT, code_columns, filled, year_by_year
from wetledger.land.trends import Trend
from wetledger.store.content import stage
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput

CODES = "map_codes"
_FILES = {
    "layer": pl.String,
    "year": pl.Int32,
    "file": pl.String,
    "band": pl.Int32,
    "nodata": pl.Float64,
    "grid": pl.String,
}


def piles(overlay: Overlay) -> Iterator[pl.DataFrame]:
    return (pl.read_parquet(file, glob=False) for file in overlay.histories)


def coded_piles(stack: LayerStack, overlay: Overlay) -> Iterator[pl.DataFrame]:
    """Yield the histories that are inside the inventory, with their codes, a pile at a time."""
    return (coded for coded in map(stack.coded, piles(overlay)) if coded.height)


def added(parts: list[pl.DataFrame], *sums: str) -> pl.DataFrame:
    """Whole numbers, so in any order."""
    rows = pl.concat(parts, how="diagonal")
    return rows.group_by(by := [name for name in rows.columns if name not in sums]).agg(pl.col(sums).sum()).sort(by)


@stage
def tabulate_maps(
    out: StageOutput,
    overlaid: Result,
    handling: list[Handling],
    first_year: int,
    last_year: int,
    after_last_map: str | None,
) -> None:
    overlay = overlaid.fact(Overlay)
    stack = LayerStack(
        overlay.ground, list(map(MapLayer, overlay.layers, handling)), overlay.units_in_a_hectare, first_year, last_year
    )
    for finding in (*_years_not_mapped(stack, after_last_map), *_codes_alike(stack)):
        out.findings.add(finding)
    if out.findings.fatal_errors():
        return
    out.progress("Tabulating the maps")
    areas, changes, codes, caught = (list[pl.DataFrame]() for _ in range(4))
    trends = stack.trends(_without_cloud(stack, overlay)) if after_last_map == "trend" else []
    for pile in piles(overlay):
        placed = stack.placed(pile)
        caught.append(caught_in(stack, pile, placed[PLACE]))
        coded = placed.filter(pl.col(PLACE) == COUNTED).drop(PLACE)
        if coded.height:
            areas = [added([*areas, *_areas(stack, coded, trends)], WEIGHT)]
            changes = [added([*changes, *_changes(stack, coded)], AREA, PIXELS)]
            codes.append(codes_found(stack, coded))
    numbers = added(caught, AREA)
    out.add_table("map_polygons", polygon_areas(stack, numbers))
    out.findings.add_capped("an area that is different on the land-cover grid", missed_by_the_grid(stack, numbers))
    of_layers = accounts(stack, numbers)
    out.add_report(ACCOUNTS, of_layers)
    out.findings.add_capped("land with no land cover", left_out(stack, of_layers))
    out.findings.add_capped("land whose code is listed under nodata", _clouded(stack, numbers))
    if not areas:
        message = (
            "The maps contain no land for the inventory. Every pixel either has no data in all land-cover maps, or "
            "lies outside a layer that has clip = true. Check nodata and clip in inventory.toml."
        )
        out.findings.add(
            Finding("schema", message, code="no_land_mapped", file=stack.covers[0][1].bands[0].file, table=MAPS)
        )
        return
    found = pl.concat(codes).group_by("layer", "map", "code").agg(pl.col(AREA).sum(), pl.col(POSITION).min())
    out.add_frame(CODES, found.sort(pl.all()))
    kinds = {layer.name: _kind_of_code(layer, found) for layer in stack.layers}

    def typed(rows: pl.DataFrame, units: str) -> pl.DataFrame:
        codes = [name for name, dtype in rows.schema.items() if dtype == pl.String]
        rows = rows.with_columns(
            pl.col(name).replace(NO_DATA, None).cast(kinds.get(name, kinds[LAND_COVER])) for name in codes
        )
        rows = rows.sort(pl.all(), nulls_last=True)
        return rows.with_columns(stack.hectares(pl.col(units))).rename(
            {units: "area_ha", PIXELS: "pixels"}, strict=False
        )

    out.add_report(MAP_AREAS, typed(areas[0], WEIGHT))
    out.add_table("map_changes_by_layer", typed(changes[0], AREA))
    out.add_report("map_changes", typed(added([changes[0].drop(list(kinds)[1:])], AREA, PIXELS), AREA))
    out.add_table("map_files", pl.DataFrame(list(_files(stack)), schema=_FILES, orient="row"))
    out.add_fact(stack)


def _without_cloud(stack: LayerStack, overlay: Overlay) -> Iterator[tuple[pl.DataFrame, pl.Series]]:
    """Yield each pile's trajectories, with the land cover's missing data filled, and their areas."""
    for coded in coded_piles(stack, overlay):
        cover, *others = stack.as_mapped(coded)
        yield pl.concat([filled(cover), *others]), coded[AREA]


def _years_not_mapped(stack: LayerStack, after_last_map: str | None) -> Iterator[Finding]:
    for layer in stack.layers:
        file, years = layer.maps.maps[0].bands[0].file, layer.years
        is_undated = not years and (layer.handling.is_event or (layer.name == LAND_COVER and len(stack.years) > 1))
        if is_undated and layer.maps.shapes != []:
            fix = 'Put {year} in the layer\'s path, or write years = { 2020 = "a.tif" }.'
            yield Finding(
                "schema",
                f"This map of the layer {layer.name} has no year. {fix}",
                code="map_has_no_year",
                file=file,
                table=MAPS,
            )
        elif layer.handling.is_event:
            if missing := set(stack.years) - set(years):
                message = (
                    f"The layer {layer.name} has no map for {year_ranges(missing)}, so the fires in those years are "
                    "NE (not estimated). Add a map for each year. If a year had no fires, its map can be empty."
                )
                yield Finding(
                    "completeness",
                    message,
                    code="fire_year_not_mapped",
                    file=file,
                    table=MAPS,
                )
        elif years:
            yield from _years_beyond(layer.name, years, stack.years, after_last_map, file)


def _years_beyond(
    name: str, mapped: list[int], years: range, after_last_map: str | None, file: str
) -> Iterator[Finding]:
    """Yield an error for the inventory's years that lie outside a layer's maps, or a note if a setting fills them."""
    early, late = [year for year in years if year < mapped[0]], [year for year in years if year > mapped[-1]]
    if early or (late and not after_last_map):
        unknown = early if after_last_map else early + late
        fix = (
            " For the years after the last map, you can also set after_last_map." if late and not after_last_map else ""
        )
        message = (
            f"The layer {name} has maps for {year_ranges(mapped)}, so the state of the land is unknown in "
            f"{year_ranges(unknown)}. Add a map, or change first_year or last_year.{fix}"
        )
        yield Finding("schema", message, code="year_outside_maps", file=file, table=MAPS)
    elif late:
        has_trend = after_last_map == "trend" and len(mapped) > 1
        how = "the land is assumed not to change"
        if has_trend:
            how = f"the changes from {mapped[-2]} to {mapped[-1]} are assumed to continue"
        message = (
            f"The layer {name} has no map after {mapped[-1]}. In {year_ranges(late)}, {how}. "
            "Those years are marked as filled."
        )
        if after_last_map == "trend" and not has_trend:
            yield Finding(
                "time_series",
                f"{message} No trend can be calculated, because the layer has only one map.",
                code="trend_needs_two_maps",
                file=file,
                table=MAPS,
            )
        else:
            yield Finding("assumption", message, code="years_after_last_map", file=file, table=MAPS)


def _codes_alike(stack: LayerStack) -> Iterator[Finding]:
    for layer in stack.layers:
        spellings = sorted({(plain_code(shape.code), shape.code) for shape in layer.maps.shapes or ()})
        for (one, first), (other, second) in pairwise(spellings):
            if one == other:
                message = (
                    f"A legend cannot distinguish the codes {quoted(first)} and {quoted(second)}, because a "
                    "spreadsheet can turn them into the same value. Change one of the codes in the map."
                )
                yield Finding(
                    "value", message, code="map_codes_alike", file=layer.maps.maps[0].bands[0].file, table=MAPS
                )


def _clouded(stack: LayerStack, numbers: pl.DataFrame) -> Iterator[Finding]:
    """Only the land cover is filled. 0 is taken to be listed as the land that a layer is not about."""
    for layer in (layer for layer in stack.layers[1:] if layer.years):
        for each in layer.maps.maps:
            own = numbers.filter(pl.col("number") != 0, map=each.column)
            if units := own[AREA].filter(layer.codes(own["number"]) == NO_DATA).sum():
                area_ha = float(units) / stack.units_in_a_hectare
                message = f"In {each.year}, {area_ha:,.2f} ha has a code that is listed under nodata. "
                if layer.handling.is_event:
                    message += "That land is treated as unburnt."
                else:
                    message += f"The layer {layer.name} is ignored for that land."
                yield Finding(
                    "plausibility",
                    message,
                    code="nodata_code_covers_land",
                    file=each.bands[0].file,
                    table=MAPS,
                    year=each.year,
                )


def _areas(stack: LayerStack, coded: pl.DataFrame, trends: list[Trend]) -> Iterator[pl.DataFrame]:
    names = dict(zip(code_columns(len(stack.layers)), (layer.name for layer in stack.layers), strict=True))
    for year, pieces in year_by_year(
        pl.concat(stack.as_mapped(coded)), coded[AREA], len(names), stack.years, trends=trends
    ):
        sums = pieces.group_by(list(names)).agg(pl.col(WEIGHT).sum())
        yield sums.select(
            pl.lit(year, pl.Int32).alias("year"), *(pl.col(code).alias(name) for code, name in names.items()), WEIGHT
        )


def _changes(stack: LayerStack, coded: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each other layer has its code of the later year. With one map there are only the columns."""
    for (first, one), (second, other) in pairwise(stack.covers * (1 + (len(stack.covers) == 1))):
        by = {
            "from_year": pl.lit(first, pl.Int32),
            "to_year": pl.lit(second, pl.Int32),
            "from": pl.col(one.column),
            "to": pl.col(other.column),
        }
        by |= {layer.name: layer.codes_in(second) for layer in stack.layers[1:]}
        yield added([coded.with_columns(**by).select(*by, AREA, PIXELS).filter(pl.lit(first != second))], AREA, PIXELS)


def codes_found(stack: LayerStack, coded: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(
        coded.group_by(code=each.column)
        .agg(pl.col(AREA).sum(), pl.col(POSITION).min())
        .with_columns(layer=pl.lit(layer.name), map=pl.lit(each.column))
        for layer in stack.layers
        for each in layer.maps.maps
    )


def _kind_of_code(layer: MapLayer, found: pl.DataFrame) -> pl.DataType:
    codes = [*found.filter(layer=layer.name)["code"], layer.undrawn]
    return pl.Int64() if all(re.fullmatch(r"(-?\d{1,18})?", code, re.ASCII) for code in codes) else pl.String()


def _files(stack: LayerStack) -> Iterator[tuple[object, ...]]:
    for layer in stack.layers:
        grid = stack.ground.described if layer.name == LAND_COVER else None
        for each in layer.maps.maps:
            for band in each.bands:
                yield (
                    layer.name,
                    each.year,
                    band.file,
                    band.number if layer.maps.shapes is None else None,
                    band.nodata,
                    grid,
                )
