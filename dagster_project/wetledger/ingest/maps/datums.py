"""Saying so, where two maps are brought together without a known shift between their datums."""

import math
from collections.abc import Iterator

import numpy as np
import pyproj

from wetledger.basics.findings import Finding
from wetledger.basics.layers import MAPS
from wetledger.basics.words import quoted
from wetledger.ingest.maps.areas import WGS84
from wetledger.ingest.maps.facts import PixelGrid
from wetledger.ingest.maps.geometry import LON_LAT, affine_of, apply, by_proj, crs_of, is_same_crs, known_way


def datum_findings(crs: str, grid: PixelGrid, file: str, layer: str, *, is_accepted: bool) -> Iterator[Finding]:
    """Yield an error for each datum with no known shift, or a note if it is modern or the layer accepts it."""
    lattice = np.meshgrid(np.linspace(0, grid.width, 5), np.linspace(0, grid.height, 5))
    points = np.array(apply(affine_of(grid), *lattice)).reshape(2, -1)
    if is_same_crs(crs, grid.crs) or not by_proj(points, grid.crs, crs)[1].any():
        return
    unknowns = [crs_of(each) for each in (crs, grid.crs) if not known_way(each, LON_LAT)]
    if not unknowns:
        message = (
            "No direct transformation is known between the datum of this map and the datum of the land-cover map. "
            "The coordinates were transformed through WGS 84."
        )
        yield Finding("assumption", message, code="datum_through_wgs84", file=file, table=MAPS)
    for unknown in unknowns:
        datum = quoted(unknown.datum.name if unknown.datum else unknown.name)
        if is_accepted or _is_modern(unknown):
            message = (
                f"No transformation is known for the datum {datum}. It was assumed to be the same as WGS 84 when this "
                "map was aligned with the other maps."
            )
            yield Finding("assumption", message, code="datum_taken_as_wgs84", file=file, table=MAPS)
        else:
            message = (
                f"No transformation is known for the datum {datum}, so this map may be hundreds of metres out of line "
                "with the other maps. Reproject the map that has this datum in a GIS, with the transformation from "
                "your national survey office. To accept the error in position, set ignore_datum_shift = true in "
                f"[maps.{layer}]."
            )
            yield Finding("schema", message, code="datum_shift_unknown", file=file, table=MAPS)


def _is_modern(crs: pyproj.CRS) -> bool:
    """Tell whether it has WGS 84's ellipsoid or GRS 80's, or a sphere, which satellite products use with WGS 84."""
    figure = crs.ellipsoid
    if figure is None:
        return False
    axes = figure.semi_major_metre, figure.semi_minor_metre
    return axes[0] == axes[1] or math.dist(axes, (WGS84.a, WGS84.b)) < 0.01
