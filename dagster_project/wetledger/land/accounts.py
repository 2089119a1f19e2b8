"""Each layer's account: its own area, the area that was counted, and where the rest went."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import polars as pl

from wetledger.basics.findings import Finding
from wetledger.basics.layers import MAPS
from wetledger.basics.words import quoted
from wetledger.ingest.maps.facts import AREA, Map
from wetledger.land.layer_stack import CLIPPED, COUNTED, NO_LAND_COVER, PLACE, LayerStack, MapLayer
from wetledger.land.legends import loosely, plain_code

ACCOUNTS = "map_accounts"
_SLIVERS = 0.01
_MOST_MISSED = 0.05
_PARTS = (
    "counted_ha",
    "listed_as_nodata_ha",
    "clipped_ha",
    "no_land_cover_ha",
    "beyond_grid_ha",
    "missed_by_pixels_ha",
)
_ACCOUNTS = pl.Schema(
    {"layer": pl.String(), "year": pl.Int32(), "file": pl.String()}
    | dict.fromkeys(("own_ha", *_PARTS, "not_covered_ha"), pl.Float64())
)
_POLYGONS = {"layer": pl.String, "year": pl.Int32, "code": pl.String, "drawn_ha": pl.Float64, "caught_ha": pl.Float64}


def caught_in(stack: LayerStack, pile: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """Return the area of each `number` of each `map` on the whole grid, by whether it is counted. No data is null."""
    placed = pile.with_columns(places)
    return pl.concat(
        placed.group_by(PLACE, number=each.column).agg(pl.col(AREA).sum()).with_columns(map=pl.lit(each.column))
        for layer in stack.layers
        for each in layer.maps.maps
    )


def _by_code(stack: LayerStack, layer: MapLayer, caught: pl.DataFrame) -> dict[str, float]:
    """Add up some caught areas in hectares, by the code as the file has it."""
    units, shapes = defaultdict[str, int](int), layer.maps.shapes
    for number, area in caught.drop_nulls("number").select("number", AREA).iter_rows():
        units[str(number) if shapes is None else shapes[number - 1].code] += area
    return {code: area / stack.units_in_a_hectare for code, area in units.items()}


def _without_nodata(layer: MapLayer, areas: Mapping[str, float]) -> dict[str, float]:
    listed = set(map(loosely, layer.handling.nodata))
    return {code: area for code, area in areas.items() if loosely(code) not in listed}


def accounts(stack: LayerStack, caught: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each map, in which the parts add up to `own_ha`. `not_covered_ha` is no part of it."""
    rows = [
        _account(stack, layer, at, caught.filter(map=each.column))
        for layer in stack.layers
        for at, each in enumerate(layer.maps.maps)
    ]
    # To the square metre, so that the last digits of two measures do not show as a difference.
    return pl.DataFrame(rows, schema=_ACCOUNTS).with_columns(pl.col(pl.Float64).round(4).replace(-0.0, 0.0))


def _account(stack: LayerStack, layer: MapLayer, at: int, caught: pl.DataFrame) -> dict[str, object]:
    def total(areas: Mapping[str, float]) -> float:
        return math.fsum(_without_nodata(layer, areas).values())

    facts, on_pixels = layer.maps, _by_code(stack, layer, caught)
    own = facts.drawn_ha[at] if facts.drawn_ha else on_pixels
    on_grid = total(facts.on_grid_ha[at] if facts.on_grid_ha else own)
    if facts.shapes is None and not facts.is_finer:  # of a large cell on the edge, the pixels tell the part within
        on_grid = max(on_grid, min(total(own), total(on_pixels)))
    parts = {
        f"{place}_ha": total(_by_code(stack, layer, caught.filter(pl.col(PLACE) == place)))
        for place in (COUNTED, CLIPPED, NO_LAND_COVER)
    }
    measures = {
        "own_ha": math.fsum(own.values()),
        "listed_as_nodata_ha": math.fsum(own.values()) - total(own),
        "beyond_grid_ha": total(own) - on_grid,
        "missed_by_pixels_ha": on_grid - total(on_pixels),
    }
    not_covered = caught.filter(pl.col("number").is_null(), pl.col(PLACE) == COUNTED)[AREA].sum()
    return {
        "layer": layer.name,
        "year": facts.maps[at].year,
        "file": facts.maps[at].bands[0].file,
        "not_covered_ha": float(not_covered) / stack.units_in_a_hectare,
        **parts,
        **(measures if facts.is_measured else {}),
    }


def check_of_a_gap(share: float) -> str:
    """Return the check for a gap in some share of the land. Two borders never quite agree, so a small one is a note."""
    return "completeness" if round(share, 4) >= _SLIVERS else "assumption"


def left_out(stack: LayerStack, of_layers: pl.DataFrame) -> Iterator[Finding]:
    """Yield a finding if the land cover does not fill the layers that clip it."""
    clips = [layer.name for layer in stack.layers[1:] if layer.handling.clip]
    gap = pl.sum_horizontal("no_land_cover_ha", "beyond_grid_ha")
    gaps = of_layers.filter(pl.col("layer").is_in(clips)).with_columns(gap=gap).sort("gap", maintain_order=True)
    # Of several, the one that reaches least far beyond the land cover bounds the inventory there.
    for row in gaps.head(1).filter(pl.col("gap") >= 0.005).iter_rows(named=True):
        share = row["gap"] / (row["gap"] + row["counted_ha"])
        message = (
            f"The land-cover map does not cover all of the layer {row['layer']}. Inside that layer, {row['gap']:,.2f} "
            f"ha ({share:.1%}) has no land cover and is excluded from the inventory. Look for a missing tile. If that "
            "area should be excluded, for example because it is sea, waive this finding."
        )
        yield Finding(
            check_of_a_gap(share), message, code="land_cover_does_not_fill_border", file=row["file"], table=MAPS
        )


def polygon_areas(stack: LayerStack, caught: pl.DataFrame) -> pl.DataFrame:
    """Return the polygons' own area by code, beside what the grid caught."""
    rows = []
    for layer in (layer for layer in stack.layers if layer.maps.shapes is not None):
        for each, drawn in zip(layer.maps.maps, layer.maps.drawn_ha, strict=True):
            on_pixels = _by_code(stack, layer, caught.filter(map=each.column))
            rows += [
                (layer.name, each.year, plain_code(code), area, on_pixels.get(code, 0.0))
                for code, area in drawn.items()
            ]
    return pl.DataFrame(rows, schema=_POLYGONS, orient="row")


def missed_by_the_grid(stack: LayerStack, caught: pl.DataFrame) -> Iterator[Finding]:
    """Yield a warning for each map of polygons or of finer cells, if the grid's pixels misjudge a code's area."""
    for layer in stack.layers:
        is_of_polygons = layer.maps.shapes is not None
        own_areas = layer.maps.drawn_ha if is_of_polygons else layer.maps.on_grid_ha if layer.maps.is_finer else []
        for each, own in zip(layer.maps.maps, own_areas, strict=False):
            if each.unburnt is not None and len(each.bands) > 1 and len(own) > 1:
                continue  # one month's code may lie on another's
            meant = own if is_of_polygons else _without_nodata(layer, own)
            on_pixels = _by_code(stack, layer, caught.filter(map=each.column))
            yield from _missed(each, meant, on_pixels, is_of_polygons=is_of_polygons)


def _missed(
    of: Map, own: Mapping[str, float], on_pixels: Mapping[str, float], *, is_of_polygons: bool
) -> Iterator[Finding]:
    gaps = {code: abs(on_pixels.get(code, 0) - area) for code, area in own.items()}
    missed = [code for code, area in own.items() if gaps[code] > _MOST_MISSED * area]
    if not missed:
        return
    worst = max(missed, key=gaps.__getitem__)
    what, code = ("polygons", "grid_misses_polygons") if is_of_polygons else ("cells", "grid_misses_cells")
    cause = f"The {what} may be too small for the grid's pixels."
    if is_of_polygons:
        cause += " They may also extend beyond the land-cover map."
    message = (
        f"The {what} with the code {quoted(worst)} cover {own[worst]:,.2f} ha, but they cover "
        f"{on_pixels.get(worst, 0):,.2f} ha on the land-cover grid. The two areas differ by more than 5% for "
        f"{len(missed)} of {len(own)} codes. {cause} Use a finer grid, or waive this finding."
    )
    yield Finding("plausibility", message, code=code, file=of.bands[0].file, table=MAPS)
