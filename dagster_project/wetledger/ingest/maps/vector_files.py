"""Reading the outlines and attributes of a GeoPackage, Shapefile, File Geodatabase, GeoJSON or GeoParquet file."""

import json
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from shutil import copyfile
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import pyproj
import shapely
from numpy.typing import NDArray

from wetledger.basics.words import listed, quoted
from wetledger.ingest.formats.packed import unpack_all
from wetledger.ingest.grid import UnreadableError
from wetledger.ingest.maps.facts import MapError
from wetledger.ingest.maps.files import GEODATABASE, PARQUET_SUFFIXES, MapFile
from wetledger.ingest.maps.geometry import LON_LAT, check_transformable, crs_of

Geometries = NDArray[np.object_]
_PARTS_OF_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
_PART_OF_A_GEODATABASE = re.compile(r"a[0-9a-f]{8}\.gdb(table|tablx|indexes)", re.IGNORECASE)


class Vectors(NamedTuple):
    crs: str
    geometries: Geometries
    attributes: dict[str, list[Any]]


def read_vectors(given: MapFile, layer: str | None) -> Vectors:
    """Read a file's features, in two dimensions. `layer` chooses among several in the file."""
    suffix = given.copy.suffix.lower()
    if suffix.endswith("json"):
        return _read_geojson(given)
    if suffix in PARQUET_SUFFIXES:
        return _read_geoparquet(given)
    with _datasets_in(given) as datasets:
        return _read_by_gdal(datasets, given.file, layer)


@contextmanager
def _datasets_in(given: MapFile) -> Iterator[list[Path]]:
    """Yield what GDAL should open: each dataset under a plain name, beside only the files that belong to it.

    GDAL would look inside a zip file for any format, so that is unpacked.
    """
    is_zipped = given.copy.suffix.lower() == ".zip"
    if not (is_zipped or given.is_geodatabase or _needs_a_copy(given)):
        yield [given.copy]
        return
    with tempfile.TemporaryDirectory(prefix="wetledger-") as temporary:
        try:
            files = unpack_all(given.copy, Path(temporary, "packed")) if is_zipped else {}
        except UnreadableError as error:
            raise MapError("map_damaged", str(error), given.file) from error
        files = files or {f"{path.parent.name}/{path.name}": path for path in (given.copy, *given.companions)}
        datasets = _laid_out(files, Path(temporary))
        if not datasets:
            message = (
                "The archive contains no Shapefile, GeoPackage or File Geodatabase. "
                "Unpack it, and set path to the map file."
            )
            raise MapError("map_not_its_format", message, given.file)
        for path in (path for path in datasets if path.is_file()):
            MapFile(given.file, None, path).check_kind()
        yield datasets


def _needs_a_copy(given: MapFile) -> bool:
    """Tell whether GDAL would misread a file where it lies, or write beside it."""
    with given.copy.open("rb") as content:
        # SQLite makes two files beside a database in WAL mode, even to read it.
        is_in_wal_mode = given.copy.suffix.lower() == ".gpkg" and content.read(20)[18:] == b"\2\2"
    looks_like_a_url = re.search(r"[!;?#]", str(given.copy))  # to pyogrio
    has_other_capitals = any(each != given.copy.with_suffix(each.suffix.lower()) for each in given.companions)
    return is_in_wal_mode or bool(looks_like_a_url) or has_other_capitals


def _laid_out(files: dict[str, Path], into: Path) -> list[Path]:
    """Copy the files of each dataset into a folder of its own, and return the datasets."""
    folders: dict[str, Path] = {}
    stems: dict[Path, str] = {}
    datasets: dict[Path, None] = {}
    for name, file in files.items():
        member = PurePosixPath(name)
        suffix = member.suffix.lower()
        dataset: Path | None
        if _PART_OF_A_GEODATABASE.fullmatch(member.name):
            folder = folders.setdefault(f"{member.parent}/", into / f"{len(folders)}{GEODATABASE}")
            copy, dataset = folder / member.name.lower(), folder
        elif suffix in (".gpkg", ".shp", *_PARTS_OF_A_SHAPEFILE):
            folder = folders.setdefault(str(member.with_suffix("")).lower(), into / str(len(folders)))
            stem = stems.setdefault(folder, re.sub(r'[!;?#\\:*"<>|]', "_", member.stem))
            copy = folder / f"{stem}{suffix}"
            dataset = None if suffix in _PARTS_OF_A_SHAPEFILE else copy
        else:
            continue
        folder.mkdir(exist_ok=True)
        copyfile(file, copy)
        datasets |= {dataset: None} if dataset else {}
    return list(datasets)


def _read_by_gdal(datasets: list[Path], file: str, layer: str | None) -> Vectors:
    try:
        with warnings.catch_warnings(action="ignore"):  # of heights, and of rings that the checks will refuse
            layers = [(name, path) for path in datasets for name, kind in pyogrio.list_layers(path) if kind]
            chosen = [(name, path) for name, path in layers if layer in (None, name)]
            if len(chosen) != 1:
                message = "The file has no layer with geometries. Check that it is the right file."
                if layers:
                    names = listed(quoted(name) for name, _ in layers)
                    message = f"The file has the layers {names}. To choose one, set layer in inventory.toml."
                raise MapError("layer_not_named", message, file)
            about, _, outlines, columns = _read(*chosen[0], file)
            geometries = shapely.from_wkb(outlines)
    except (RuntimeError, ValueError, shapely.errors.GEOSException) as error:
        cause = str(error).replace(str(datasets[0].parent), "").partition(". ")[0]
        fix = "Copy it again. For a Shapefile, also copy the .shx, .dbf and .prj files."
        raise MapError("map_damaged", f"The file is incomplete or damaged ({cause}). {fix}", file) from error
    attributes = {name: _plain(column) for name, column in zip(about["fields"], columns, strict=True)}
    return Vectors(_placed(about["crs"], file), geometries, attributes)


def _read(layer: str, path: Path, file: str) -> Any:
    """Read a layer with pyogrio. A Shapefile that names no encoding is UTF-8 if it can be."""
    read = partial(pyogrio.raw.read, path, layer=layer, force_2d=True, datetime_as_string=True)
    if path.suffix.lower() == ".shp":
        beside = {each.suffix.lower() for each in path.parent.iterdir() if each.stem == path.stem}
        if missing := sorted({".shx", ".dbf"} - beside):
            raise MapError(
                "shapefile_incomplete",
                f"The Shapefile is missing its {listed(missing)}. Put all its files in the same folder as the "
                ".shp file.",
                file,
            )
        with suppress(UnicodeDecodeError):
            return read(encoding=None if ".cpg" in beside else "UTF-8")
    return read()


def _read_geoparquet(given: MapFile) -> Vectors:
    """Read it with Arrow, as the GDAL in pyogrio's wheels has no driver for it."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(given.copy) as file:
            table, metadata = file.read(), file.metadata.metadata or {}
        geo = json.loads(metadata[b"geo"])
        column = geo["columns"][geo["primary_column"]]
        geometries = shapely.from_wkb(np.array(table[geo["primary_column"]].to_pylist(), dtype=object))
        crs = column.get("crs", LON_LAT)
        names = [each.name for each in table.schema if each.name not in geo["columns"]]
        attributes = {name: _plain_arrow(table[name]) for name in names}
    except (
        pa.ArrowException,
        OSError,
        ValueError,
        KeyError,
        TypeError,
        OverflowError,
        shapely.errors.ShapelyError,
    ) as error:
        message = "The file is damaged, or is not a GeoParquet file with geometries in WKB format. Export it again."
        raise MapError("map_damaged", message, given.file) from error
    named = json.dumps(crs) if isinstance(crs, dict) else _if_a_name(crs)
    return Vectors(_placed(named, given.file), shapely.force_2d(geometries), attributes)


def _plain_arrow(column: Any) -> list[Any]:
    if re.match("date|timestamp", str(column.type)):  # which may lie beyond the years that Python has
        return list(column.cast("string").to_pylist())
    return _plain(column.to_numpy()) if str(column.type) == "float" else list(column.to_pylist())


def _plain(column: NDArray[Any]) -> list[Any]:
    """A 32-bit 1.1 stays 1.1."""
    return list((column.astype(str).astype(float) if column.dtype == np.float32 else column).tolist())


def _read_geojson(given: MapFile) -> Vectors:
    """Not by GDAL, which would fetch a CRS that is given as a link."""
    try:
        whole = json.loads(given.copy.read_bytes(), object_hook=_in_two_dimensions)
        features = whole["features"] if whole["type"] == "FeatureCollection" else [whole]
        features = [{"geometry": each} if {"coordinates", "geometries"} & {*each} else each for each in features]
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
            "map_damaged", f"The file is incomplete, or is not GeoJSON in UTF-8 ({error}). Export it again.", given.file
        ) from error
    geometries = shapely.force_2d(np.array(outlines, dtype=object))
    return Vectors(_placed(_if_a_name(crs), given.file), geometries, attributes)


def _in_two_dimensions(found: dict[str, Any]) -> dict[str, Any]:
    """Drop the heights and measures from a GeoJSON geometry, whose positions may each have two to four numbers."""

    def flat(nested: list[Any]) -> list[Any]:
        return [flat(inner) for inner in nested] if nested and isinstance(nested[0], list) else nested[:2]

    is_a_geometry = "type" in found and isinstance(found.get("coordinates"), list)
    return found | {"coordinates": flat(found["coordinates"])} if is_a_geometry else found


def _if_a_name(crs: object) -> str | None:
    """Return a CRS that is given by its code or as WKT. Any other text could name a file."""
    return crs if isinstance(crs, str) and re.fullmatch(r"[\w:./]+|(PROJ|GEOG)CR?S\[.*", crs, re.DOTALL) else None


def _placed(crs: str | None, file: str) -> str:
    try:
        known = crs_of(crs) if crs else None
    except pyproj.exceptions.CRSError:
        known = None
    if not known or not (known.is_geographic or known.is_projected) or known.name.lower().startswith("undefined"):
        fix = (
            "Put the .prj file in the same folder as the .shp file."
            if file.lower().endswith(".shp")
            else "Assign the CRS in a GIS."
        )
        raise MapError("map_has_no_crs", f"The polygons have no known CRS, so their location is unknown. {fix}", file)
    check_transformable(known.to_wkt(), file)
    return str(known.to_wkt())
