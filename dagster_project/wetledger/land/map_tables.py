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
from wetledger.land.layer_stack import Handling, LayerStack, MapLayer
from wetledger.land.legends import plain_code
from wetledger.land.trajectories import NO_DATA, WEIGHT, code_columns, year_by_year
from wetledger.store.content import stage
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput

CODES = "map_codes"
_MOST_MISSED = 0.05
_FILES = {
    "layer": pl.String,
    "year": pl.Int32,
    "file": pl.String,
    "band": pl.Int32,
    "nodata": pl.Float64,
    "grid": pl.String,
}
_POLYGONS = {"layer": pl.String, "year": pl.Int32, "code": pl.String, "drawn_ha": pl.Float64, "caught_ha": pl.Float64}


def piles(overlay: Overlay) -> Iterator[pl.DataFrame]:
    return (pl.read_parquet(file, glob=False) for file in overlay.histories)


def added(parts: list[pl.DataFrame], *sums: str) -> pl.DataFrame:
    """Whole numbers, so in any order."""
    rows = pl.concat(parts, how="diagonal")
    return rows.group_by(by := [name for name in rows.columns if name not in sums]).agg(pl.col(sums).sum()).sort(by)


@stage
def tabulate_maps(
    out: StageOutput, overlaid: Result, handling: list[Handling], first_year: int, last_year: int
) -> None:
    overlay = overlaid.fact(Overlay)
    stack = LayerStack(
        overlay.ground, list(map(MapLayer, overlay.layers, handling)), overlay.units_in_a_hectare, first_year, last_year
    )
    for finding in (*_years_not_mapped(stack), *_codes_alike(stack)):
        out.findings.add(finding)
    if out.findings.fatal_errors():
        return
    out.progress("Tabulating the maps")
    areas, changes, codes, caught = (list[pl.DataFrame]() for _ in range(4))
    for pile in piles(overlay):
        caught.append(_caught(stack, pile))
        if (coded := stack.coded(pile)).height:
            areas = [added([*areas, *_areas(stack, coded)], WEIGHT)]
            changes = [added([*changes, *_changes(stack, coded)], AREA, PIXELS)]
            codes.append(codes_found(stack, coded))
    _report_polygons(out, stack, numbers := added(caught, AREA))
    out.findings.add_capped("cloud in a later layer", _clouded(stack, numbers))
    if not areas:
        message = "No land is left: every pixel has no data in every map, or lies outside a layer that clips."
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


def _years_not_mapped(stack: LayerStack) -> Iterator[Finding]:
    for layer in stack.layers:
        file, years = layer.maps.maps[0].bands[0].file, layer.years
        is_undated = not years and (layer.handling.is_event or (layer.name == LAND_COVER and len(stack.years) > 1))
        if is_undated and layer.maps.shapes != []:
            fix = 'Put {year} in its path, or write years = { 2020 = "a.tif" }.'
            yield Finding(
                "schema",
                f"Nothing says which year this map of {layer.name} is of. {fix}",
                code="map_has_no_year",
                file=file,
                table=MAPS,
            )
        elif layer.handling.is_event:
            if missing := set(stack.years) - set(years):
                message = f"{layer.name} has no map of {year_ranges(missing)}, so those years' fires are NE. "
                yield Finding(
                    "completeness",
                    message + "Add a map, which may be empty.",
                    code="fire_year_not_mapped",
                    file=file,
                    table=MAPS,
                )
        elif years and (outside := [year for year in stack.years if not years[0] <= year <= years[-1]]):
            message = (
                f"{layer.name} is mapped in {year_ranges(years)}, so nothing tells what the land was in "
                f"{year_ranges(outside)}. Add a map, or change first_year or last_year. To say that nothing changed, "
                "name the nearest map again under years."
            )
            yield Finding("schema", message, code="year_outside_maps", file=file, table=MAPS)


def _codes_alike(stack: LayerStack) -> Iterator[Finding]:
    for layer in stack.layers:
        spellings = sorted({(plain_code(shape.code), shape.code) for shape in layer.maps.shapes or ()})
        for (one, first), (other, second) in pairwise(spellings):
            if one == other:
                message = (
                    f"The codes {quoted(first)} and {quoted(second)} are "
                    "one to a spreadsheet, and so to a legend. Change one."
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
                message = (
                    f"In {each.year}, {float(units) / stack.units_in_a_hectare:,.2f} "
                    "ha has a code that is listed under nodata, "
                )
                message += (
                    "and is taken as unburnt." if layer.handling.is_event else f"so {layer.name} says nothing of it."
                )
                yield Finding(
                    "plausibility",
                    message,
                    code="nodata_code_covers_land",
                    file=each.bands[0].file,
                    table=MAPS,
                    year=each.year,
                )


def _areas(stack: LayerStack, coded: pl.DataFrame) -> Iterator[pl.DataFrame]:
    names = dict(zip(code_columns(len(stack.layers)), (layer.name for layer in stack.layers), strict=True))
    for year, pieces in year_by_year(pl.concat(stack.as_mapped(coded)), coded[AREA], len(names), stack.years):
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


def _caught(stack: LayerStack, pile: pl.DataFrame) -> pl.DataFrame:
    """The area of each of the overlay's numbers on the whole grid, whatever clips it."""
    drawn = [each for layer in stack.layers for each in layer.maps.maps]
    found = (
        pile.group_by(number=each.column).agg(pl.col(AREA).sum()).with_columns(map=pl.lit(each.column))
        for each in drawn
    )
    return pl.concat([pl.DataFrame(schema={"number": pl.Int64, AREA: pl.Int64, "map": pl.String}), *found]).drop_nulls()


def _report_polygons(out: StageOutput, stack: LayerStack, caught: pl.DataFrame) -> None:
    rows = []
    for layer in stack.layers:
        for each, drawn in zip(layer.maps.maps, layer.maps.drawn_ha, strict=False):
            on_grid = dict.fromkeys(drawn, 0.0)
            for number, units in caught.filter(map=each.column).select("number", AREA).iter_rows():
                on_grid[(layer.maps.shapes or [])[number - 1].code] += units / stack.units_in_a_hectare
            rows += [(layer.name, each.year, plain_code(code), area, on_grid[code]) for code, area in drawn.items()]
            if missed := [code for code, area in drawn.items() if abs(on_grid[code] - area) > _MOST_MISSED * area]:
                worst = max(missed, key=lambda code: abs(on_grid[code] - drawn[code]))
                message = (
                    f"The polygons of code {quoted(worst)} cover {drawn[worst]:,.2f} ha, and the grid caught "
                    f"{on_grid[worst]:,.2f} ha. {len(missed)} of {len(drawn)} codes differ by over 5%. They may be too "
                    "small for the pixels, or reach beyond the land-cover map. Use a finer grid, or waive this."
                )
                out.findings.add_capped(
                    "polygons that the grid missed",
                    [
                        Finding(
                            "plausibility", message, code="grid_misses_polygons", file=each.bands[0].file, table=MAPS
                        )
                    ],
                )
    out.add_table("map_polygons", pl.DataFrame(rows, schema=_POLYGONS, orient="row"))
