"""GeoPackage, Shapefile and GeoJSON polygons, with the code and the start year of each."""

import json
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import pyogrio
import pyproj
import shapely
from numpy.typing import NDArray

from wetledger.basics.limits import EARLIEST_YEAR, LATEST_YEAR
from wetledger.basics.numbers import parse_years
from wetledger.basics.words import listed, quoted, recognise, suggest
from wetledger.ingest.maps.areas import M2_IN_A_HECTARE, WGS84, metres_in_a_unit
from wetledger.ingest.maps.facts import MapError, Shape
from wetledger.ingest.maps.files import Fields, MapFile
from wetledger.ingest.maps.geometry import LON_LAT, crs_of, full_turn, moved

Geometries = NDArray[np.object_]
ANY_POLYGON, BLANK_CODE = "1", "(blank)"
_AREAS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_EDGE_M = 100  # short enough to be straight in any CRS, to a millimetre


@dataclass(frozen=True)
class Features:
    file: str
    crs: str
    geometries: Geometries
    attributes: dict[str, list[Any]]

    def texts(self, field: str) -> list[str]:
        return [_text(value) for value in self.attributes[field]]

    def shapes(self, fields: Fields) -> list[Shape]:
        count = len(self.geometries)
        if not count:
            return []
        field = fields.code or ("code" if fields.needs_a_code else None)
        codes = self.texts(self._named(field, "field")) if field else [ANY_POLYGON] * count
        starts = self._years(self._named(fields.start, "start_field")) if fields.start else [None] * count
        return [Shape(code or BLANK_CODE, start) for code, start in zip(codes, starts, strict=True)]

    def _named(self, field: str, setting: str) -> str:
        if found := field if field in self.attributes else recognise(field, self.attributes):
            return found
        fix = suggest(field, self.attributes) if self.attributes else "It has none."
        raise MapError(
            "attribute_missing",
            f"It has no attribute {quoted(field)}. Name one as its layer's {setting}. {fix}",
            self.file,
        )

    def _years(self, field: str) -> list[Any]:
        texts = pl.Series(self.texts(field)).replace("", None)
        years = parse_years(texts)
        for at in (
            ~years.is_in(pl.Series(range(EARLIEST_YEAR, LATEST_YEAR), dtype=pl.Float64).implode()).fill_null(False)
        ).arg_true()[:1]:
            message = f"Feature {at + 1} has {quoted(texts[at] or '')} as its {field}. Give it a year, or a date."
            raise MapError("start_year_invalid", message, self.file, "value", at + 1)
        return years.cast(pl.Int64).to_list()


def _text(value: Any) -> str:
    if value is None or value != value:  # NaN or NaT
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def read_features(given: MapFile, layer: str | None) -> Features:
    given.check_kind()
    features = (_read_geojson if given.copy.suffix.lower().endswith("json") else _read_by_gdal)(given, layer)
    geometries, turn = features.geometries, full_turn(features.crs)

    def refuse(faulty: NDArray[np.bool_], why: str) -> None:
        for at in np.flatnonzero(faulty)[:1]:
            cause = why.format(
                kind=getattr(geometries[at], "geom_type", ""), fault=shapely.is_valid_reason(geometries[at])
            )
            others = f", and {faulty.sum() - 1:,} more like it" if faulty.sum() > 1 else ""
            raise MapError("polygon_invalid", f"Feature {at + 1}{others}: {cause}", given.file, feature=int(at) + 1)

    refuse(shapely.is_missing(geometries) | shapely.is_empty(geometries), "it has no outline. Draw it, or remove it.")
    refuse(~np.isin(shapely.get_type_id(geometries), _AREAS), "it is a {kind}, and a layer is of polygons. Remove it.")
    if turn:
        why = "it lies beyond a pole, so the axes are swapped or the CRS is wrong. GeoJSON is longitude, then latitude."
        refuse(np.abs(shapely.bounds(geometries)[:, 1::2]).max(axis=1) > turn / 4, why)
        refuse(_jumps(geometries, turn), "an edge jumps across the antimeridian. Cut the polygon in two there.")
    refuse(
        ~shapely.is_valid(geometries), "it is not a valid polygon ({fault}). Mend it, as with Fix Geometries in QGIS."
    )
    return features


def _jumps(geometries: Geometries, turn: float) -> NDArray[np.bool_]:
    found, bounds = np.zeros(len(geometries), bool), shapely.bounds(geometries)
    for at in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > turn / 2):
        steps = (np.abs(np.diff(ring.xy[0])) for ring in shapely.get_rings(shapely.get_parts(geometries[at])))
        found[at] = any(((step > turn / 2) & (step < turn)).any() for step in steps)
    return found


def layers_in(given: MapFile) -> list[str]:
    return [name for name, kind in pyogrio.list_layers(given.copy) if kind]


def _read_by_gdal(given: MapFile, layer: str | None) -> Features:
    try:
        with warnings.catch_warnings(action="ignore"):  # of heights, and of rings that the checks will refuse
            layers = layers_in(given)
            if (layer and layer not in layers) or (not layer and len(layers) != 1):
                message = f"It has the layers {listed(map(quoted, layers or ['none']))}. Name one as layer."
                raise MapError("layer_not_named", message, given.file)
            about, _, outlines, columns = _read(given, layer or layers[0])
            geometries = shapely.from_wkb(outlines)
    except (RuntimeError, ValueError, shapely.errors.GEOSException) as error:
        cause = str(error).replace(str(given.copy.parent), "").partition(". ")[0]
        fix = "Copy it again, and a Shapefile with its .shx, .dbf and .prj."
        raise MapError("map_damaged", f"The file is cut short or damaged ({cause}). {fix}", given.file) from error
    attributes = {name: _plain(column) for name, column in zip(about["fields"], columns, strict=True)}
    return Features(given.file, _placed(about["crs"], given.file), geometries, attributes)


def _read(given: MapFile, layer: str) -> Any:
    """A Shapefile that names no encoding is UTF-8 if it can be."""
    read = partial(pyogrio.raw.read, given.copy, layer=layer, force_2d=True, datetime_as_string=True)
    beside = {each.suffix.lower() for each in given.companions}
    if given.copy.suffix.lower() == ".shp":
        if missing := sorted({".shx", ".dbf"} - beside):
            raise MapError(
                "shapefile_incomplete", f"The Shapefile lacks its {listed(missing)}. Put it beside it.", given.file
            )
        with suppress(UnicodeDecodeError):
            return read(encoding=None if ".cpg" in beside else "UTF-8")
    return read()


def _plain(column: NDArray[Any]) -> list[Any]:
    """A 32-bit 1.1 stays 1.1."""
    return list((column.astype(str).astype(float) if column.dtype == np.float32 else column).tolist())


def _read_geojson(given: MapFile, _: str | None) -> Features:
    """Not by GDAL, which would fetch a CRS that is given as a link."""
    try:
        whole = json.loads(given.copy.read_bytes())
        features = whole["features"] if whole["type"] == "FeatureCollection" else [whole]
        features = [{"geometry": each} if "coordinates" in each else each for each in features]
        outlines = [each["geometry"] and shapely.geometry.shape(each["geometry"]) for each in features]
        rows = [each.get("properties") or {} for each in features]
        attributes = {
            name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)
        }
        crs = whole["crs"].get("properties", {}).get("name") if whole.get("crs") else LON_LAT
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise MapError(
            "map_damaged", f"The file is cut short, or is not GeoJSON in UTF-8 ({error}). Export it again.", given.file
        ) from error
    geometries = shapely.force_2d(np.array(outlines, dtype=object))
    is_a_name = isinstance(crs, str) and re.fullmatch(r"[\w:./]+", crs)
    return Features(given.file, _placed(crs if is_a_name else None, given.file), geometries, attributes)


def _placed(crs: str | None, file: str) -> str:
    try:
        known = crs_of(crs) if crs else None
    except pyproj.exceptions.CRSError:
        known = None
    if not known or not (known.is_geographic or known.is_projected) or known.name.lower().startswith("undefined"):
        fix = "Put its .prj beside it." if file.lower().endswith(".shp") else "Assign it in a GIS."
        raise MapError("map_has_no_crs", f"The polygons have no known CRS, so their place is unknown. {fix}", file)
    return str(known.to_wkt())


def in_crs(geometries: Geometries, source: str, target: str) -> Geometries:
    """An edge that is straight in one CRS is bent in another, so it is first cut into short ones."""
    short = shapely.segmentize(geometries, _EDGE_M / metres_in_a_unit(source))
    return np.asarray(shapely.transform(short, lambda at: np.column_stack(moved(at[:, 0], at[:, 1], source, target))))


def hectares(geometries: Geometries, crs: str) -> float:
    """The true area that they cover together."""
    whole = shapely.get_parts(shapely.disjoint_subset_union_all(geometries))
    level = pyproj.Proj(proj="cea", a=WGS84.a, b=WGS84.b, over=True)

    def area(ring: Any) -> float:
        lon, lat = shapely.get_coordinates(ring).T
        if abs((lon := np.unwrap(lon, period=360))[0] - lon[-1]) > 180:  # around a pole
            return abs(WGS84.polygon_area_perimeter(lon, lat)[0])
        return float(shapely.area(shapely.polygons(np.column_stack(level(lon - lon[0], lat)))))

    parts = in_crs(whole, crs, LON_LAT)
    if not np.isfinite(shapely.get_coordinates(parts)).all():
        return float("nan")
    return sum(area(part.exterior) - sum(map(area, part.interiors)) for part in parts) / M2_IN_A_HECTARE
