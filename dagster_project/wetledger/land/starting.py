"""`init --from-maps`: settings for some maps, and a legend to fill in for each, with its codes and their areas."""

import json
import math
import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Findings
from wetledger.basics.layers import LAND_COVER, YEAR_MARK, Layer
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import listed, quoted, slug
from wetledger.ingest.archive import Archive
from wetledger.ingest.inputs import Inputs, take_inputs
from wetledger.ingest.maps.environment import without_gis_variables
from wetledger.ingest.maps.facts import AREA, MapError, Overlay
from wetledger.ingest.maps.files import LayerFiles, gather_layer
from wetledger.ingest.maps.ground import find_ground
from wetledger.ingest.maps.names import attributes_of, names_of_polygons, names_of_raster
from wetledger.ingest.templates import LEGENDS, column_reference
from wetledger.land.layer_stack import Handling, LayerStack, MapLayer
from wetledger.land.legends import plain_code
from wetledger.land.map_tables import codes_found, piles
from wetledger.land.side_tables import LISTED_AREA
from wetledger.land.stages import overlay_of
from wetledger.land.trajectories import NO_DATA
from wetledger.store.content import open_store
from wetledger.store.request import Progress, Request
from wetledger.store.results import findings_of
from wetledger.store.tables import inert

_TO_FILL = {LAND_COVER: ("land_use", "water", "forest_zone", "forest_type"), None: ("soil", "nutrient", "water")}
_MOST_PIXELS = 25_000_000


@dataclass
class _Asked:
    name: str
    path: Path
    field: str | None
    pixel_m: int | None = None

    def block(self, folder: Path | None) -> str:
        """Without a folder, it is only to find the codes."""
        path = Path(os.path.relpath(self.path, folder) if folder and folder.drive == self.path.drive else self.path)
        given = {"path": path.as_posix(), "field": self.field, "pixel_m": self.pixel_m}
        given |= {"legend": f"{LEGENDS}/{self.name}.csv" if folder else None}
        lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in given.items() if value]
        if self.name == LAND_COVER:
            lines.append('# constants = { climate = "temperate" }  # used wherever the legend has no value')
        if self.pixel_m:
            lines.append("# background = 0  # gives a code to land outside the polygons; add that code to the legend")
        return "\n".join(["", f"[maps.{self.name}]", *lines, ""])


@without_gis_variables()
def inventory_files(folder: Path, maps: Sequence[str], progress: Progress) -> dict[str, str]:
    asked = [_asked(text, is_first=not at) for at, text in enumerate(maps)]
    with tempfile.TemporaryDirectory(prefix="wetledger-") as temporary:
        (trial := Path(temporary, "inventory")).mkdir()
        archive = Archive(trial, Path(temporary, "copies"), faults := Findings())
        try:
            names = {each.name: _looked_at(each, archive, faults) for each in asked}
        except MapError as error:
            raise UsageError(error.finding.with_place) from error
        (trial / SETTINGS_FILE).write_text(_settings("", 2000, 2000, asked, None), encoding="utf-8")
        with open_store(request := Request(trial, Path(temporary, "out")), progress=progress) as store:
            given = take_inputs(store, request).fact(Inputs)
            overlaid = overlay_of(store, given)
            for fault in (*given.findings, *findings_of([overlaid])):
                raise UsageError(fault.with_place)
            overlay = overlaid.fact(Overlay)
            layers = [MapLayer(each, Handling([], None, False, False)) for each in overlay.layers]
            years = layers[0].years or [datetime.now(UTC).year - 2]
            stack = LayerStack(overlay.ground, layers, overlay.units_in_a_hectare, years[0], years[-1])
            codes = pl.concat(codes_found(stack, stack.coded(pile)) for pile in piles(overlay))
    files = {SETTINGS_FILE: _settings(folder.resolve().name, years[0], years[-1], asked, folder.resolve())}
    files |= {f"{LEGENDS}/{name}.csv": _legend(name, codes, own, stack) for name, own in names.items()}
    return files | {"COLUMNS.md": column_reference()}


def _asked(text: str, *, is_first: bool) -> _Asked:
    """From [NAME=]PATH[#FIELD]."""
    found = re.fullmatch(r"(?:(\w+)=)?(.*?)(?:#([^/\\.]+))?", text, re.DOTALL)
    name, path, field = found.groups() if found else (None, text, None)
    stem = re.sub(r"^[\d_]+|[^a-z\d_]", "", slug(Path(path).stem.replace(YEAR_MARK, ""))) or "layer"
    return _Asked(LAND_COVER if is_first else name or stem, Path(path).absolute(), field)


def _looked_at(asked: _Asked, archive: Archive, faults: Findings) -> dict[str, str]:
    """Settles its field and its pixels, and returns the names that its files have for its codes."""
    layer: LayerFiles | None = gather_layer(asked.name, Layer(path=asked.path.as_posix()), archive, faults)
    if not layer:
        raise UsageError(" ".join(fault.message for fault in faults).replace("the inventory folder", "here"))
    if (last := layer.files[-1]).is_raster:
        return {
            plain_code(code): name for each in layer.files for code, name in names_of_raster(Path(each.file)).items()
        }
    attributes = attributes_of(last)
    if not asked.field and len(attributes) > 1:
        has = listed([f"{name} ({count:,} values)" for name, count in attributes.items()][:20])
        raise UsageError(
            f"The file has several attributes: {has}. "
            f"Name the attribute that holds the codes, like this: {quoted(asked.path.name + '#FIELD')}."
        )
    asked.field = asked.field or next(iter(attributes), None)
    if asked.name == LAND_COVER:
        grid = find_ground([(each, None) for each in layer.files], [], 1000).grid
        asked.pixel_m = 10 * math.ceil(100 * math.sqrt(grid.width * grid.height / _MOST_PIXELS))
    return {plain_code(code): name for code, name in names_of_polygons(last, asked.field).items()}


def _settings(name: str, first: int, last: int, asked: Sequence[_Asked], folder: Path | None) -> str:
    head = f"name = {json.dumps(name, ensure_ascii=False)}\nfirst_year = {first}\nlast_year = {last}\n"
    head += "conversion_stocks = true  # estimate the biomass and litter that converted land loses or gains\n"
    return head + "".join(each.block(folder) for each in asked)


def _legend(layer: str, codes: pl.DataFrame, names: dict[str, str], stack: LayerStack) -> str:
    """Each code's area is its largest in any map."""
    by_map = codes.filter(pl.col("code") != NO_DATA, layer=layer).group_by("code", "map").agg(pl.col(AREA).sum())
    rows = by_map.group_by("code").agg(stack.hectares(pl.col(AREA).max()).round(2).alias(LISTED_AREA))
    named = rows.with_columns(name=pl.Series([names.get(code) for code in rows["code"]], dtype=pl.String))
    blanks = [pl.lit(None, pl.String).alias(name) for name in _TO_FILL.get(layer, _TO_FILL[None])]
    rows = named.sort(pl.col("code").cast(pl.Int64, strict=False), "code").select("code", "name", LISTED_AREA, *blanks)
    is_a_number = pl.col("code").cast(pl.Int64, strict=False).is_not_null()
    return (
        inert(rows)
        .with_columns(code=pl.when(pl.lit(rows.select(is_a_number).to_series())).then(rows["code"]).otherwise("code"))
        .write_csv()
    )
