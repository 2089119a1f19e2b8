"""The names that a map's own files have for its codes. They only start a legend, so any may be missed."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import shapefile

from wetledger.ingest.maps.files import MapFile
from wetledger.ingest.maps.polygons import read_features
from wetledger.ingest.maps.rasters import gdal, open_raster

_LISTED = re.compile(r"(?:^|[,;\n])\s*(-?\d+)\s*[:=]\s*([^,;\n]+)")


def attributes_of(given: MapFile) -> dict[str, int]:
    """Each with the number of its distinct values."""
    features = read_features(given, None)
    return {name: len(set(features.texts(name))) for name in features.attributes}


def names_of_polygons(given: MapFile, field: str | None) -> dict[str, str]:
    """From an attribute of words that has one value for each code."""
    features = read_features(given, None)
    for other in (name for name in features.attributes if field in features.attributes and name != field):
        pairs = set(zip(features.texts(field or ""), features.texts(other), strict=True))
        if len(pairs) == len(dict(pairs)) and all(re.search(r"[^\W\d]{2}", name) for _, name in pairs):
            return dict(pairs)
    return {}


def names_of_raster(path: Path) -> dict[str, str]:
    names = dict(_in_tags(path))
    for file, read in [
        (path.with_suffix(".qml"), _in_a_style),
        (path.with_name(f"{path.name}.aux.xml"), _in_categories),
        (path.with_name(f"{path.name}.vat.dbf"), _in_an_attribute_table),
    ]:
        with suppress(OSError, ValueError, ElementTree.ParseError, shapefile.ShapefileException):
            names |= {code: name.strip() for code, name in read(file) if name.strip()}
    return names


def _in_tags(path: Path) -> Iterator[tuple[str, str]]:
    tags: dict[str, str] = {}
    with gdal(), open_raster(path, path.name) as raster, suppress(UnicodeDecodeError):
        tags = raster.tags() | raster.tags(1)
    yield from zip(
        re.findall(r"-?\d+", tags.get("flag_values", "")), tags.get("flag_meanings", "").split(), strict=False
    )
    for key, text in tags.items():
        if len(pairs := _LISTED.findall(text)) > 1:
            yield from ((code, name.strip()) for code, name in pairs)
        elif code := re.fullmatch(r"(?i)(?:class|value)?_?(-?\d+)", key):
            yield code[1], text


def _in_a_style(file: Path) -> Iterator[tuple[str, str]]:
    entries = (each for each in ElementTree.parse(file).iter() if each.tag in ("paletteEntry", "item"))
    return (
        (each.get("value", ""), each.get("label", "")) for each in entries if each.get("label") != each.get("value")
    )


def _in_categories(file: Path) -> Iterator[tuple[str, str]]:
    whole = ElementTree.parse(file)
    yield from ((str(code), each.text or "") for code, each in enumerate(whole.findall(".//CategoryNames/Category")))
    fields = [each.findtext("Name", "") for each in whole.findall(".//GDALRasterAttributeTable/FieldDefn")]
    rows = [[cell.text or "" for cell in row] for row in whole.findall(".//GDALRasterAttributeTable/Row")]
    yield from _in_rows(fields, rows)


def _in_an_attribute_table(file: Path) -> Iterator[tuple[str, str]]:
    with file.open("rb") as content, shapefile.Reader(dbf=content, encodingErrors="replace") as table:
        yield from _in_rows([each[0] for each in table.fields[1:]], [list(map(str, row)) for row in table.records()])


def _in_rows(fields: list[str], rows: list[list[str]]) -> Iterator[tuple[str, str]]:
    """With no column of values, a row's number is its code."""
    for number, row in enumerate(rows):
        cells = dict(zip(map(str.lower, fields), row, strict=False))
        yield cells.get("value", str(number)), next((cell for cell in row if re.search(r"[^\W\d]{2}", cell)), "")
