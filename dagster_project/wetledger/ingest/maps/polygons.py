"""A file's polygons, checked, with the code and the start year of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import pyproj
import shapely
from numpy.typing import NDArray

from wetledger.basics.limits import EARLIEST_YEAR, LATEST_YEAR
from wetledger.basics.numbers import parse_years
from wetledger.basics.words import counted, quoted, recognise, suggest
from wetledger.ingest.maps.areas import M2_IN_A_HECTARE, WGS84, metres_in_a_unit
from wetledger.ingest.maps.facts import MapError, Shape
from wetledger.ingest.maps.files import Fields, MapFile
from wetledger.ingest.maps.geometry import LON_LAT, full_turn, moved
from wetledger.ingest.maps.vector_files import Geometries, read_vectors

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
        fix = suggest(field, self.attributes) if self.attributes else "The file has no attributes."
        raise MapError(
            "attribute_missing",
            f"The file has no attribute {quoted(field)}. In the settings of this layer, set {setting} to the name of "
            f"an attribute. {fix}",
            self.file,
        )

    def _years(self, field: str) -> list[Any]:
        texts = pl.Series(self.texts(field)).replace("", None)
        years = parse_years(texts)
        for at in (
            ~years.is_in(pl.Series(range(EARLIEST_YEAR, LATEST_YEAR), dtype=pl.Float64).implode()).fill_null(False)
        ).arg_true()[:1]:
            message = (
                f"Feature {at + 1} has {quoted(texts[at] or '')} in the attribute {field}. Enter a year or a date."
            )
            raise MapError("start_year_invalid", message, self.file, "value", at + 1)
        return years.cast(pl.Int64).to_list()


def _text(value: Any) -> str:
    if value is None or value != value:  # NaN or NaT
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def read_features(given: MapFile, layer: str | None) -> Features:
    given.check_kind()
    crs, outlines, attributes = read_vectors(given, layer)
    features = Features(given.file, crs, _polygons_of(outlines), attributes)
    geometries, turn = features.geometries, full_turn(features.crs)

    def refuse(faulty: NDArray[np.bool_], why: str) -> None:
        for at in np.flatnonzero(faulty)[:1]:
            cause = why.format(
                kind=getattr(geometries[at], "geom_type", ""), fault=shapely.is_valid_reason(geometries[at])
            )
            message = f"Feature {at + 1} {cause}"
            if faulty.sum() > 1:
                message += f" The same problem was found in {counted(int(faulty.sum()) - 1, 'other feature')}."
            raise MapError("polygon_invalid", message, given.file, feature=int(at) + 1)

    refuse(
        shapely.is_missing(geometries) | shapely.is_empty(geometries),
        "has no geometry. Draw its polygon, or remove the feature.",
    )
    refuse(
        ~np.isin(shapely.get_type_id(geometries), _AREAS),
        "is a {kind}, but a layer can have only polygons. Remove the feature.",
    )
    if turn:
        why = (
            "has a latitude beyond 90 degrees, so the axes are swapped or the CRS is wrong. "
            "In GeoJSON, longitude comes before latitude."
        )
        refuse(np.abs(shapely.bounds(geometries)[:, 1::2]).max(axis=1) > turn / 4, why)
        refuse(
            _jumps(geometries, turn),
            "has an edge that crosses the antimeridian (180 degrees of longitude). Split the polygon along that line.",
        )
    refuse(
        ~shapely.is_valid(geometries),
        "is not a valid polygon ({fault}). Repair it, for example with Fix Geometries in QGIS.",
    )
    return features


def _polygons_of(geometries: Geometries) -> Geometries:
    """Replace each geometry collection by its polygons. One that has none, or an invalid one, is left to be refused."""
    found = geometries.copy()
    for at in np.flatnonzero(shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(geometries[at])
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
        polygons = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
        if len(polygons):
            found[at] = (
                shapely.union_all(polygons) if shapely.is_valid(polygons).all() else shapely.multipolygons(polygons)
            )
    return found


def _jumps(geometries: Geometries, turn: float) -> NDArray[np.bool_]:
    found, bounds = np.zeros(len(geometries), bool), shapely.bounds(geometries)
    for at in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > turn / 2):
        steps = (np.abs(np.diff(ring.xy[0])) for ring in shapely.get_rings(shapely.get_parts(geometries[at])))
        found[at] = any(((step > turn / 2) & (step < turn)).any() for step in steps)
    return found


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
