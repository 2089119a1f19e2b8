"""Finding and copying each layer's files. GDAL is given nothing but files that are what their names say."""

import glob
import posixpath
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import LAND_COVER, MAPS, YEAR_MARK, Layer
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import folded, quoted
from wetledger.ingest.archive import Archive, kept_as, tidy_path
from wetledger.ingest.maps.facts import MapError
from wetledger.store.tables import Kept

RASTER_SUFFIXES = (".tif", ".tiff")
GEODATABASE, PARQUET_SUFFIXES = ".gdb", (".parquet", ".geoparquet")
POLYGON_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".zip", GEODATABASE, *PARQUET_SUFFIXES)
_CATALOGUE = "a00000001.gdbtable"  # which every File Geodatabase has
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_STARTS = dict.fromkeys([*RASTER_SUFFIXES, ".msk"], _TIFF) | {".gpkg": (b"SQLite format 3\0",), ".shp": (b"\0\0'\n",)}
_ANY_YEAR = "[12][0-9][0-9][0-9]"
_ELSEWHERE = re.compile(r"[A-Za-z][\w+.-]+:|[/\\]vsi\w*[/\\?]|\s*<")


@dataclass(frozen=True)
class MapFile:
    file: str  # from the inventory folder
    year: int | None  # that its name or the settings give it
    copy: Kept
    companions: list[Kept] = field(default_factory=list)

    @property
    def is_raster(self) -> bool:
        return self.copy.suffix.lower() in RASTER_SUFFIXES

    @property
    def is_geodatabase(self) -> bool:
        """Such a file is a folder. Its copy is then the folder's catalogue, and its companions are the rest."""
        return self.copy.name.lower() == _CATALOGUE

    def within_a_run(self) -> "MapFile":
        """By its place among the run's inputs."""
        copy = Path(kept_as(self.file), self.copy.name) if self.is_geodatabase else Path(kept_as(self.file))
        return replace(self, copy=copy, companions=[copy.with_name(each.name) for each in self.companions])

    def check_kind(self) -> None:
        """GDAL goes by a file's contents, and some that it knows name other files or hosts."""
        for path in (self.copy, *self.companions):
            with path.open("rb") as content:
                if not content.read(16).startswith(_STARTS.get(path.suffix.lower(), (b"",))):
                    message = (
                        f"The content of {path.name} does not match its file extension. "
                        "Export the map as GeoTIFF or GeoPackage."
                    )
                    raise MapError("map_not_its_format", message, self.file)


@dataclass(frozen=True)
class Fields:
    """Of polygons."""

    layer: str | None = None
    code: str | None = None
    start: str | None = None
    needs_a_code: bool = False


@dataclass(frozen=True)
class LayerFiles:
    """All that decides a layer's cells."""

    name: str
    files: list[MapFile]
    fields: Fields
    is_dated: bool  # and so cannot be for all time
    ignores_datum_shift: bool = False
    unburnt: list[str] | None = None  # of a layer of fires: the codes that mean none


def _companions_of(file: str) -> list[str]:
    """The files that may hold its CRS, its mask or its attributes."""
    stem, _, suffix = file.rpartition(".")
    if f".{suffix.lower()}" in RASTER_SUFFIXES:
        return [f"{file}.aux.xml", f"{file}.msk", f"{stem}.tfw"]
    ends = ("shx", "dbf", "prj", "cpg") if suffix.lower() == "shp" else ()
    return [f"{stem}.{end}" for end in ends]


def gather_layer(name: str, layer: Layer, archive: Archive, findings: Findings) -> LayerFiles | None:
    """None if any file is at fault."""
    found: list[MapFile | None] = []
    for year, pattern in (layer.years or {"": layer.path or ""}).items():
        try:
            named = _named(name, pattern, archive)
        except MapError as error:
            findings.add(error.finding)
            return None
        for file, own_year in named.items():
            found.append(_kept(file, int(year) if year else own_year, archive))
        for file in _passed_over(pattern, archive):
            message = (
                f"This file was not read, because its extension differs from the extension in {quoted(pattern)}. "
                "If the file is part of the map, rename it."
            )
            findings.add(Finding("plausibility", message, code="tile_not_read", file=file, table=MAPS))
    files = sorted(filter(None, found), key=lambda each: (each.year or 0, each.file))
    if len({each.is_raster for each in files}) > 1:
        message = f"[maps.{name}] has both raster files and polygon files. Use only one of the two types in a layer."
        findings.add(
            Finding(
                "schema", message, code="layer_mixes_rasters_and_polygons", file=SETTINGS_FILE, column=MAPS, table=MAPS
            )
        )
        return None
    fields = Fields(layer.layer, layer.field, layer.start_field, needs_a_code=bool(layer.legend))
    is_dated = name == LAND_COVER or bool(layer.event)
    return LayerFiles(name, files, fields, is_dated, layer.ignore_datum_shift) if all(found) else None


def _kept(file: str, year: int | None, archive: Archive) -> MapFile | None:
    """Copy a map with the files that belong to it, or return None if that fails."""
    if Path(file).name.lower() == _CATALOGUE:
        folder = posixpath.dirname(file)
        parts = [each for each in archive.matching(f"{glob.escape(folder)}/*") if not each.lower().endswith(".lock")]
        copies = {each: archive.keep(each, (Path(each).suffix.lower(),), MAPS) for each in parts}
        is_whole, catalogue = all(copies.values()), copies.pop(file)
        return MapFile(folder, year, catalogue, list(filter(None, copies.values()))) if is_whole and catalogue else None
    copy = archive.keep(file, (*RASTER_SUFFIXES, *POLYGON_SUFFIXES), MAPS)
    beside = [kept for each in _companions_of(file) if (kept := archive.keep_if_there(each))]
    return MapFile(file, year, copy, beside) if copy else None


def _passed_over(pattern: str, archive: Archive) -> list[str]:
    """Return the files that a pattern for .tif would match if they did not end in .tiff, or the other way round."""
    stem, _, suffix = pattern.replace(YEAR_MARK, _ANY_YEAR).rpartition(".")
    other = {"tif": "tiff", "tiff": "tif"}.get(suffix.lower())
    return archive.matching(f"{stem}.{other}") if other and re.search(r"[*?[]", stem) else []


def _named(name: str, pattern: str, archive: Archive) -> dict[str, int | None]:
    """The files, each with the year in its name."""
    if _ELSEWHERE.match(pattern) or Path(pattern).suffix.lower() == ".vrt":
        message = (
            f"[maps.{name}] names {quoted(pattern)}, but only local files can be read. "
            "URLs, virtual paths and VRT files are not supported. Save the map as GeoTIFF or GeoPackage. "
            'For a map in tiles, use a pattern such as "tiles/*.tif".'
        )
        raise MapError("map_path_refused", message, SETTINGS_FILE)
    pattern, found = tidy_path(pattern), dict[str, int | None]()
    shown = pattern
    if pattern.lower().endswith(GEODATABASE):
        pattern = f"{pattern}/{_CATALOGUE}"
    if YEAR_MARK not in pattern:
        found = dict.fromkeys(archive.matching(pattern))
    else:
        spelt = re.escape(folded(pattern)).replace(r"\*\*/", ".*?").replace(r"\*", ".*?").replace(r"\?", ".")
        spelt = spelt.replace(re.escape(YEAR_MARK), r"(?<!\d)((?:19|20|21)\d\d)", 1).replace(
            re.escape(YEAR_MARK), r"\1"
        )
        wild = pattern.replace("[", glob.escape("[")).replace(YEAR_MARK, _ANY_YEAR)
        found = {file: int(hit[1]) for file in archive.matching(wild) if (hit := re.fullmatch(spelt, folded(file)))}
    if not found:
        message = f"No file matches the path {quoted(shown)} in [maps.{name}]. {archive.why_missing(shown)}"
        raise MapError("no_file_matches", message, SETTINGS_FILE)
    return found
