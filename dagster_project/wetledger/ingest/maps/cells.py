"""A raster's cells as codes, and which of them have no data."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags

from wetledger.ingest.layout.headings import years_in
from wetledger.ingest.maps.facts import MapError, Window
from wetledger.ingest.maps.geometry import Whole

MISSING = int(np.iinfo(np.int64).min)
_BEYOND_ANY_CODE, _EXACT_IN_ANY_FLOAT = 1e30, 2**24
_NAMES_A_MASK = re.compile(r"(?i)alpha|mask|transp|valid|^band.?\d$")


@dataclass(frozen=True)
class Cells:
    """A map's codes in a window."""

    values: NDArray[Any]
    nodata: float | None

    def as_stored(self, dtype: str, file: str) -> NDArray[np.signedinteger[Any]]:
        """Return the codes as 16 or 32 bits, with that type's least value for no data."""
        no_code = np.iinfo(dtype).min
        if np.can_cast(self.values.dtype, dtype):
            codes = self.values.astype(dtype)
            if self.nodata is not None:
                np.putmask(codes, self.values == self.nodata, no_code)
            return codes
        wide = self.as_codes(file)
        if (np.abs(wide) >= -no_code).any(where=wide != MISSING):
            message = (
                "The map has a code that is too large (beyond about two billion, positive or negative). "
                "If this code means no data, set it as the file's NoData value."
            )
            raise MapError("map_code_too_large", message, file, "value")
        return np.maximum(wide, no_code).astype(dtype)

    def as_codes(self, file: str) -> Whole:
        """With MISSING for no data."""
        values = self.values
        is_missing = values == self.nodata if self.nodata is not None else np.zeros(values.shape, bool)
        if values.dtype.kind == "f":
            is_missing |= ~np.isfinite(values)
            for odd in values[~is_missing & ((values != np.floor(values)) | (np.abs(values) > 2**53))][:1]:
                message = (
                    f"A cell has the value {odd:g}, but a class code must be a whole number. "
                    "If the map was resampled, resample it again with the nearest neighbour method. "
                    "If the map has measured values, reclassify them into classes. "
                    "If this value means no data, set it as the file's NoData value."
                )
                raise MapError("map_cells_not_whole", message, file, "value")
            values = np.where(is_missing, 0, values)
        return np.where(is_missing, MISSING, values.astype(np.int64))


def alpha_bands(raster: Any) -> list[int]:
    """Return the bands that mask the others. GDAL calls any fourth band of bytes alpha, whatever its name says."""
    coloured_so = [at for at in raster.indexes[1:] if raster.colorinterp[at - 1] == ColorInterp.alpha]
    names = {at: raster.descriptions[at - 1] or "" for at in coloured_so}
    is_dated = any(years_in(name or "") for name in raster.descriptions)
    return [at for at, name in names.items() if not name or _NAMES_A_MASK.search(name) or not is_dated]


def read_cells(raster: Any, bands: list[int], window: Window, file: str) -> list[Cells]:
    """Read some bands, with no data wherever the file's nodata value, its mask or an alpha band says so."""
    found = []
    for band, values in zip(bands, raster.read(bands, window=window.spans), strict=True):
        nodata = raster.nodatavals[band - 1]
        if values.dtype.kind != "f":
            found.append(Cells(values, int(nodata) if nodata is not None and float(nodata).is_integer() else None))
            continue
        if nodata is not None and not math.isnan(nodata):
            values[_is_float_nodata(raster, band, values, nodata, window)] = np.nan
        found.append(Cells(values, None))
    masks = [raster.read(band, window=window.spans) > 0 for band in alpha_bands(raster)]
    flags = raster.mask_flag_enums[0]
    if MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags:
        masks.append(raster.read_masks(1, window=window.spans) > 0)
    return [masked(each, np.logical_and.reduce(masks), file) for each in found] if masks else found


def _is_float_nodata(raster: Any, band: int, values: NDArray[Any], nodata: float, window: Window) -> NDArray[np.bool_]:
    """Find the cells that have a float's nodata value, which programs round in their own ways."""
    if abs(nodata) > _BEYOND_ANY_CODE:
        return np.asarray(values * math.copysign(1, nodata) > _BEYOND_ANY_CODE)
    is_nodata = values == values.dtype.type(nodata)
    # GDAL's tolerance could take in a neighbouring code, so it is asked only about cells that are no codes.
    is_odd = ~is_nodata & np.isfinite(values) & ((values != np.floor(values)) | (np.abs(values) > _EXACT_IN_ANY_FLOAT))
    if is_odd.any() and MaskFlags.nodata in raster.mask_flag_enums[band - 1]:
        is_nodata |= is_odd & (raster.read_masks(band, window=window.spans) == 0)
    return np.asarray(is_nodata)


def union_of_fires(maps: Sequence[NDArray[Any]], unburnt: Sequence[int]) -> NDArray[Any]:
    """Return each pixel's first fire in several maps of one year, or else the highest of its numbers for no fire."""
    whole = maps[0]
    for later in maps[1:]:
        otherwise = np.where(np.isin(later, unburnt), np.maximum(whole, later), later)
        whole = np.where(np.isin(whole, unburnt), otherwise, whole)
    return whole


def masked(cells: Cells, is_valid: NDArray[np.bool_], file: str) -> Cells:
    """Return the cells with no data wherever they are not valid."""
    codes = Cells(np.where(is_valid, cells.values, 0), cells.nodata).as_codes(file)
    return Cells(np.where(is_valid, codes, MISSING), MISSING)
