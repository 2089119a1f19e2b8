"""regions.gpkg: the polygons that a column of report_by comes from, with their figures, for QGIS."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyogrio
import shapely

from wetledger.basics.findings import Findings
from wetledger.basics.layers import MAPS
from wetledger.basics.words import slug
from wetledger.ingest.folder import Classing
from wetledger.ingest.maps.environment import without_gis_variables
from wetledger.ingest.maps.files import LayerFiles
from wetledger.ingest.maps.polygons import read_features
from wetledger.land.legends import Legend, read_legend
from wetledger.store.content import stage
from wetledger.store.groups import group_of
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput

REGIONS_FILE = "regions.gpkg"
_NO_DATE = "1970-01-01T00:00:00.000Z"  # so that the same figures give the same bytes


@stage
def write_regions_map(out: StageOutput, regions: Result, layers: list[LayerFiles], classings: list[Classing]) -> None:
    """Write a layer for each column that polygons give, with one feature for each group."""
    totals = out.warehouse.query("from totals_by where year = (select last_year from settings)")
    legends = {each.name: read_legend(each, MAPS, Findings()) for each in classings}
    for (column,), figures in totals.group_by("by", maintain_order=True):
        for layer in (each for each in layers if not each.files[-1].is_raster):
            if legend := legends[layer.name]:
                crs, outlines = _outlines(layer, legend, column)
                if (drawn := figures.filter(pl.col("group").is_in(list(outlines)))).height:
                    shapes = [shapely.union_all(outlines[group]) for group in drawn["group"]]
                    _write(
                        out.run_folder / REGIONS_FILE, slug(f"{layer.name} by {column}"), drawn.drop("by"), shapes, crs
                    )


def _outlines(layer: LayerFiles, legend: Legend, column: str) -> tuple[str, dict[str, list[Any]]]:
    """Return a layer's CRS, and its polygons by the group that its legend gives them."""
    found = defaultdict(list)
    entries = [*(legend.entries or ()), legend.entry("")]
    if not any(entry and group_of(column, entry.cells) for entry in entries):
        return "", {}
    features = read_features(layer.files[-1], layer.fields.layer)
    for shape, outline in zip(features.shapes(layer.fields), features.geometries, strict=True):
        if (entry := legend.entry(shape.code)) and (name := group_of(column, entry.cells)):
            found[entry.cells[name]].append(outline)
    return features.crs, found


def _write(path: Path, layer: str, figures: pl.DataFrame, shapes: list[Any], crs: str) -> None:
    cells = [
        column.to_numpy() if column.dtype != pl.String else np.array(column.to_list(), object) for column in figures
    ]
    with without_gis_variables():
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _NO_DATE})
        try:
            pyogrio.raw.write(
                path,
                shapely.to_wkb(shapes),
                cells,
                figures.columns,
                layer=layer,
                driver="GPKG",
                geometry_type="MultiPolygon",
                crs=crs,
                promote_to_multi=True,
            )
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
