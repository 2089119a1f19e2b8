"""The sample of pixels from which the report draws its map, and where on the Earth they are."""

from collections.abc import Callable

import numpy as np
import polars as pl

from wetledger.ingest.maps.facts import POSITION, Overlay, PixelGrid
from wetledger.land.layer_stack import LayerStack
from wetledger.store.stage_output import StageOutput

_PLACES_ON_A_SIDE = 21


def store_preview(
    out: StageOutput, overlay: Overlay, stack: LayerStack, shares_of: Callable[[pl.DataFrame], pl.DataFrame]
) -> None:
    """Store one pixel in every `preview_step`, with the strata that `shares_of` finds for it."""
    pixels, grid, step = pl.read_parquet(overlay.preview, glob=False), overlay.ground.grid, overlay.preview_step
    # The first pixel that has a history stands for all that have it.
    pixels = pixels.with_columns(like=pl.col(POSITION).min().over(pixels.drop(POSITION).columns))
    distinct = pixels.filter(pl.col(POSITION) == pl.col("like")).drop("like")
    inside = stack.coded(distinct)[POSITION].implode()
    lines = pixels.group_by(row=pl.col(POSITION) // grid.width, maintain_order=True).agg(
        pixels=pl.when(pl.col("like").is_in(inside)).then("like")
    )
    out.add_table("map_preview", lines.with_columns(aspect=overlay.ground.aspect, step=step))
    shares = shares_of(distinct).rename({POSITION: "pixel"}).sort(pl.all())
    places = _places(grid, shares["pixel"] // grid.width, shares["pixel"] % grid.width)
    out.add_table("map_preview_strata", shares.with_columns(places))
    lattice = _spread("row", lines.height).join(_spread("column", len(lines["pixels"][0])), how="cross")
    places = _places(grid, lattice["row"] * step, lattice["column"] * step)
    out.add_table("map_preview_places", lattice.with_columns(places).sort("row", "column"))


def _spread(name: str, count: int) -> pl.DataFrame:
    """Return evenly spread numbers of the picture's rows or columns, from the first to the last."""
    return pl.DataFrame({name: np.unique(np.linspace(0, count - 1, _PLACES_ON_A_SIDE).round().astype(np.int64))})


def _places(grid: PixelGrid, rows: pl.Series, columns: pl.Series) -> list[pl.Series]:
    """Return the longitudes and latitudes of these pixels' centres. They are null off the Earth."""
    from wetledger.ingest.maps.geometry import lons_and_lats  # which needs the libraries for maps

    lon, lat = lons_and_lats(grid, rows.to_numpy(), columns.to_numpy())
    return [pl.Series("lon", lon, nan_to_null=True), pl.Series("lat", lat, nan_to_null=True)]
