"""Comparing a stored map of emissions with a rebuilt one."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from wetledger.audit.values import is_same_value
from wetledger.ingest.maps.facts import MapError
from wetledger.ingest.maps.rasters import gdal, open_raster

_TOLERANCE = 1e-6  # its cells have about seven digits


def compare_raster(stored: Path, rebuilt: Path) -> str | None:
    """Say how the stored map differs, if it does: in its place, in how it is shown, or in a pixel."""
    try:
        with (
            gdal(),
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"),  # no file beside it counts
            open_raster(stored, stored.name) as old,
            open_raster(rebuilt, rebuilt.name) as new,
        ):
            stated, expected = _described(old), _described(new)
            for name in expected:
                if not is_same_value(stated[name], expected[name]):
                    return f"The map differs from the rebuild in its {name}."
            for _, window in new.block_windows(1):
                cells, again = old.read(1, window=window), new.read(1, window=window)
                unlike = ~np.isclose(cells, again, rtol=_TOLERANCE, atol=0, equal_nan=True)
                if unlike.any():
                    row, column = np.argwhere(unlike)[0]
                    place = f"row {window.row_off + row}, column {window.col_off + column}"
                    return f"The pixel at {place} is {cells[row, column]:g} but should be {again[row, column]:g}."
    except (MapError, RasterioError):
        return "The file is damaged."
    return None


def _described(raster: Any) -> dict[str, object]:
    return {
        "size": [raster.width, raster.height, raster.count, raster.subdatasets],
        "CRS": raster.crs and raster.crs.to_wkt(version="WKT2_2019"),
        "position": list(raster.transform),
        "description": [raster.descriptions, raster.units, raster.tags(), raster.tags(1)],
        "scale": [raster.dtypes, raster.scales, raster.offsets],
        "mask": [raster.nodata, raster.mask_flag_enums],
        "overviews": raster.overviews(1),
    }
