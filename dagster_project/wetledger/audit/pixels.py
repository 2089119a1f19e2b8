"""One pixel's history and emissions, read again from a run's own copy of its maps."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from wetledger.audit.selection import check_year
from wetledger.basics.errors import UsageError
from wetledger.estimate.pooled_rates import beyond_the_mean
from wetledger.ingest.maps.environment import without_gis_variables
from wetledger.ingest.maps.facts import AREA, HOW_TO_INSTALL, MapError, Window, has_libraries
from wetledger.land.kinds import MINERAL
from wetledger.land.mapped import MapModel, MapSources
from wetledger.store.results import from_json
from wetledger.store.runs import INPUTS_FOLDER
from wetledger.store.warehouse import Warehouse

_CODES = pl.Schema(
    {"layer": pl.String, "year": pl.Int32, "start_year": pl.Int32, "file": pl.String, "band": pl.Int32}
    | {"code": pl.String, "name": pl.String, "legend": pl.String, "row": pl.Int64}
)


@dataclass(frozen=True)
class Pixel:
    lon: float  # of its centre
    lat: float
    row: int  # of the grid, from 0 at the north-west corner
    column: int
    area_ha: float
    is_inside: bool  # the inventory
    codes: pl.DataFrame  # in each map; null for no data
    emissions: pl.DataFrame  # for each year and stratum that has a share of it


@without_gis_variables()
def explain_pixel(warehouse: Warehouse, run: Path, lon: float, lat: float, year: int | None) -> Pixel:
    if "map_model" not in warehouse.names():
        raise UsageError("This run has no maps, so there is no pixel to show.")
    if not has_libraries():
        raise UsageError(HOW_TO_INSTALL)
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise UsageError(
            f"{lon:g},{lat:g} is not a valid position. Give the longitude and then the latitude, in degrees."
        )
    if year is not None:
        check_year(warehouse, year)
    from wetledger.ingest.maps.counting import stacks
    from wetledger.ingest.maps.geometry import LON_LAT, lon_lat, on_grid
    from wetledger.ingest.maps.layers import open_layer

    model, sources = _model(warehouse, run)
    grid = model.stack.ground.grid
    column, row = (float(each[0]) for each in on_grid(grid, np.array([lon]), np.array([lat]), LON_LAT))
    if not (0 <= column < grid.width and 0 <= row < grid.height):
        middle = "{:.4f},{:.4f}".format(*lon_lat(grid, grid.height // 2 * grid.width + grid.width // 2))
        raise UsageError(
            f"{lon:g},{lat:g} is outside the maps. The centre of the maps is at {middle}. Give the longitude first."
        )
    window = Window(math.floor(row), math.floor(column), 1, 1)
    try:
        (numbered,) = (each.histories() for each in stacks(list(map(open_layer, sources.layers)), grid, [window]))
    except (MapError, OSError) as error:
        raise UsageError(
            f"The run's copy of its maps cannot be read. Check the run with `wetledger verify`. {error}"
        ) from error
    area = numbered[AREA].item() / model.stack.units_in_a_hectare
    years = model.rules.years if year is None else range(year, year + 1)
    shares = model.shares(numbered, years)
    rates = warehouse.query(
        "from land_rates where stratum in (select unnest($names))", {"names": shares["stratum"].unique().to_list()}
    )
    emissions = shares.join(rates, on=["table_name", "stratum", "year"], how="left").sort(
        "year", "table_name", "stratum"
    )
    for of_year, stratum, share, transitions in model.pooled_shares(numbered, years):
        is_its_row = (pl.col("year") == of_year) & (pl.col("stratum") == stratum) & (pl.col("table_name") == MINERAL)
        extra = share * beyond_the_mean(warehouse, stratum, of_year, transitions) / pl.col("share")
        emissions = emissions.with_columns(pl.col("co2e_t_ha") + pl.when(is_its_row).then(extra).otherwise(0))
    emissions = emissions.select(pl.exclude("^_.*$"), co2e_t=pl.col("co2e_t_ha") * pl.col("share") * area)
    centre = lon_lat(grid, window.top * grid.width + window.left)
    is_inside = not model.stack.coded(numbered).is_empty()
    return Pixel(*centre, window.top, window.left, area, is_inside, _codes(model, numbered), emissions)


def _model(warehouse: Warehouse, run: Path) -> tuple[MapModel, MapSources]:
    model, sources = map(json.loads, warehouse.read("map_model").row(0))
    found = from_json(MapSources, sources, inputs := run / INPUTS_FOLDER)
    for path in (path for layer in found.layers for each in layer.files for path in (each.copy, *each.companions)):
        if path.resolve() != path or not path.is_relative_to(inputs):  # a run may be a stranger's
            raise UsageError(f"The run names {path} as a map, but that file is not in the run's inputs folder.")
    return from_json(MapModel, model, run), found


def _codes(model: MapModel, numbered: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for layer, legend in zip(model.stack.layers, model.legends, strict=True):
        for each in layer.maps.maps:
            number, code = numbered[each.column].item(), layer.codes(numbered[each.column]).item()
            start = layer.maps.shapes[number - 1].start if number and layer.maps.shapes else None
            entry, band = legend.entry(code) if code else None, each.bands[0]
            file = band.file if len(each.bands) == 1 else f"{band.file} and {len(each.bands) - 1} more"
            meaning = (entry.name, legend.file, entry.row) if entry else (None, None, None)
            rows.append(
                (layer.name, each.year, start, file, None if layer.maps.shapes else band.number, code or None, *meaning)
            )
    return pl.DataFrame(rows, schema=_CODES, orient="row")
