"""The stages that read maps. They know no legend, so a new meaning for a code reads no pixel again."""

import math
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import LAND_COVER, MAPS
from wetledger.ingest.maps.areas import units_in_a_hectare
from wetledger.ingest.maps.counting import count_share, piled
from wetledger.ingest.maps.datums import datum_findings
from wetledger.ingest.maps.environment import without_gis_variables
from wetledger.ingest.maps.facts import POSITION, Ground, LayerMaps, MapError, Overlay, PixelGrid, Window
from wetledger.ingest.maps.files import LayerFiles
from wetledger.ingest.maps.geometry import part_of
from wetledger.ingest.maps.ground import find_ground, shares_of
from wetledger.ingest.maps.layers import OpenLayer, as_stored, check_it_meets, open_layer
from wetledger.ingest.maps.own_areas import measured
from wetledger.ingest.maps.rasters import check_few_codes, create_raster, gdal
from wetledger.store.cluster import Job, here, on_every_core
from wetledger.store.content import stage
from wetledger.store.files import rename
from wetledger.store.request import Step
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput

_PREVIEW_SIDE = 480
_ALIGNED_ROWS, _ALIGNED_CELLS, _ALIGNED_WINDOW = 2048, 2**25, (512, 1024)
_Made = TypeVar("_Made")


@contextmanager
def _reporting(out: StageOutput) -> Iterator[None]:
    """A result that lacks its fact stops all that would use it."""
    try:
        with without_gis_variables():
            yield
    except MapError as error:
        out.findings.add(error.finding)


@stage
def lay_grid(out: StageOutput, cover: LayerFiles, bounds: list[LayerFiles], pixel_m: float | None) -> None:
    covers, others = ([(file, each.fields.layer) for each in own for file in each.files] for own in ([cover], bounds))
    with _reporting(out):
        out.add_fact(find_ground(covers, others, pixel_m))


@stage
def align_layer(out: StageOutput, given: LayerFiles, grid: PixelGrid) -> None:
    with _reporting(out):
        opened = open_layer(given)
        _check_layer(opened, given, grid, out.findings)
        if out.findings.fatal_errors():
            return
        facts = measured(
            opened, grid, partial(_shared_out, out, f"Measuring the areas of {given.name}", given.files[0].file)
        )
        check_it_meets(opened, grid)
        # Each strip is as wide as the grid, so that the overlay's windows seldom lie in two.
        rows = _ALIGNED_ROWS * max(1, _ALIGNED_CELLS // (_ALIGNED_ROWS * grid.width))
        strips = [] if opened.is_quick(grid) else list(grid.whole.cut(rows, grid.width))
        works = [partial(_write_aligned, opened.within(grid, each), grid, each, out.scratch) for each in strips]
        made = _shared_out(out, f"Aligning {given.name} with the grid", given.files[0].file, works)
        aligned = [(rename(file, out.folder / f"{at}.tif"), part) for at, (file, part) in enumerate(made)]
        out.add_fact(replace(facts, aligned=aligned))


def _check_layer(opened: OpenLayer, given: LayerFiles, grid: PixelGrid, findings: Findings) -> None:
    """Report a datum with no known shift, and refuse a raster with more values than any legend has."""
    first_files = {crs: file for file, crs in reversed(opened.crs_by_file.items())}
    for crs, file in first_files.items():
        for finding in datum_findings(crs, grid, file, given.name, is_accepted=given.ignores_datum_shift):
            findings.add(finding)
    for file in opened.with_alpha[:1]:
        message = (
            "The file has an alpha (transparency) band. Transparent cells are treated as no data, unless the name of "
            "that band has a year in it."
        )
        findings.add(Finding("assumption", message, code="alpha_band_read", file=file, table=MAPS))
    for band in (each.bands[0] for each in opened.facts.maps if opened.rasters):
        path, own = opened.rasters[band.file]
        check_few_codes(path, band.file, [band.number], own)


def _write_aligned(opened: OpenLayer, grid: PixelGrid, part: Window, scratch: Path) -> tuple[Path, PixelGrid]:
    own = part_of(grid, part)
    path, maps = scratch / f"{secrets.token_hex(8)}.tif", opened.facts.maps
    dtype = "int16" if opened.has_small_codes else "int32"
    with gdal(), ExitStack() as files, create_raster(path, own, len(maps), dtype, np.iinfo(dtype).min, "zstd") as copy:
        reader = opened.reader(grid, files)
        for window in part.cut(*(size // (1 + (len(maps) > 8)) for size in _ALIGNED_WINDOW)):
            spans = replace(window, top=window.top - part.top, left=window.left - part.left).spans
            for number, (each, cells) in enumerate(zip(maps, reader.read(window), strict=True), 1):
                copy.write(cells.as_stored(dtype, each.bands[0].file), number, window=spans)
    return path, own


@stage
def overlay_layers(out: StageOutput, ground: Ground, layers: list[Result], given: list[LayerFiles]) -> None:
    facts, grid = [each.fact(LayerMaps) for each in layers], ground.grid
    opened, maps = list(map(as_stored, facts, given)), sum(len(each.maps) for each in facts)
    step = math.ceil(math.sqrt(max(grid.width * grid.height, max(grid.width, grid.height) ** 2 / 4)) / _PREVIEW_SIDE)
    works = [partial(count_share, opened, grid, windows, step, out.scratch) for windows in shares_of(ground, maps)]
    with _reporting(out):
        counted = list(_shared_out(out, "Overlaying the maps", f"[maps.{LAND_COVER}]", works))
        piles = []
        for at, pile in enumerate(piled([(file, rows) for file, rows, _ in counted], maps, out.scratch)):
            piles.append(out.folder / f"histories.{at}.parquet")
            pile.write_parquet(piles[-1])
        pl.concat(part for *_, part in counted).sort(POSITION).write_parquet(preview := out.folder / "preview.parquet")
        described = [replace(each, aligned=[]) for each in facts]
        out.add_fact(Overlay(ground, described, units_in_a_hectare(grid), piles, preview, step))


def _shared_out(out: StageOutput, doing: str, file: str, works: Sequence[Callable[[], _Made]]) -> Iterator[_Made]:
    workers = on_every_core if out.workers is here else out.workers
    if works:
        out.progress(Step(doing, 0, len(works)) if works[1:] else doing)
    for done, made in enumerate(workers([Job(file, out.scratch, work) for work in works]), 1):
        if works[1:] and done * 50 // len(works) > (done - 1) * 50 // len(works):
            out.progress(Step(doing, done, len(works)))
        yield made
