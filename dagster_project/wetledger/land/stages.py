"""The steps from the inputs' layers to the rows that they give, each handed only what it reads."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import FACTORS
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import LAND_COVER, MAPS, SAMPLE
from wetledger.basics.settings import SETTINGS_FILE, Settings
from wetledger.basics.words import quoted, squash
from wetledger.ingest.grid import UnreadableError
from wetledger.ingest.inputs import Inputs
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.maps.environment import without_gis_variables
from wetledger.ingest.maps.facts import Ground, LayerMaps, Overlay
from wetledger.ingest.maps.files import LayerFiles
from wetledger.ingest.queries import text_of
from wetledger.ingest.raw import derived_rows
from wetledger.ingest.text_tables import read_grid, text_rows
from wetledger.land.clock import YEARS_SINCE_CONVERSION
from wetledger.land.layer_stack import Handling
from wetledger.land.legends import plain_code, read_legend
from wetledger.land.map_tables import tabulate_maps
from wetledger.land.mapped import MapModel, MapSources, follow_maps
from wetledger.land.rows import (
    ACTIVITY_DATA,
    CONVERSION_ENDS,
    END_COLUMNS,
    LAND_MATRIX,
    MATRIX,
    PLOT_COLUMNS,
    PLOTS,
    ROWS,
    SHARE_COLUMNS,
    SHARES,
    STRATA,
    STRATA_COLUMNS,
    TABLE,
    TRANSITION_COLUMNS,
    TRANSITIONS,
    as_text,
)
from wetledger.land.rules import Rules
from wetledger.land.samples.following import ACCURACY, AREAS, ERRORS, follow_sample
from wetledger.land.samples.on_maps import Underlay
from wetledger.land.transitions import BEFORE
from wetledger.store.content import Store, stage
from wetledger.store.results import Result, as_json
from wetledger.store.stage_output import StageOutput

_OF_ONE_HISTORY = ("stratum", "change_year", "formula", YEARS_SINCE_CONVERSION, *BEFORE)
_OF_OTHER_TABLES = "(?i)^(drained|rewetted|ditch|conversion|forest|grassland|clearing)"


@stage
def go_no_further(out: StageOutput, so_far: list[Result]) -> None:
    """There are no maps, or a fault that has been reported."""


@without_gis_variables()
def grid_of(store: Store, given: Inputs) -> Result:
    layers, files = given.settings.maps, given.files.layers
    needed = [
        name for name, layer in layers.items() if name == LAND_COVER or (layer.clip and layers[LAND_COVER].pixel_m)
    ]
    if not needed or not files.keys() >= set(needed):
        return go_no_further(store, [])
    from wetledger.ingest.maps.stages import lay_grid

    return lay_grid(store, files[LAND_COVER], [files[name] for name in needed[1:]], layers[LAND_COVER].pixel_m)


def _files_of(given: Inputs, name: str) -> LayerFiles:
    """Return a layer's files. Several maps of a year's fires are joined, which needs the codes that mean no fire."""
    files, layer = given.files.layers[name], given.settings.maps[name]
    if not layer.event:
        return files
    (classing,) = (each for each in given.files.classings if each.name == name)
    legend = read_legend(classing, MAPS, Findings())  # whose faults are reported where it is used
    no_fire = [each.code for each in (legend and legend.entries) or () if "fire_type" not in each.cells]
    return replace(files, unburnt=sorted({*no_fire, *map(plain_code, layer.nodata)}))


@without_gis_variables()
def layer_of(store: Store, given: Inputs, name: str) -> Result:
    """Its key has the grid, and not the land cover's files, so a new year's map warps no other layer again."""
    if name not in given.files.layers or not (grounds := grid_of(store, given).facts(Ground)):
        return go_no_further(store, [])
    from wetledger.ingest.maps.stages import align_layer

    return align_layer(store, _files_of(given, name), grounds[0].grid)


@without_gis_variables()
def overlay_of(store: Store, given: Inputs) -> Result:
    grid, layers = grid_of(store, given), [layer_of(store, given, name) for name in given.settings.maps]
    if not layers or not all(each.facts(LayerMaps) for each in layers):
        return go_no_further(store, [grid, *layers])
    from wetledger.ingest.maps.stages import overlay_layers

    return overlay_layers(store, grid.fact(Ground), layers, list(given.files.layers.values()))


def map_tables_of(store: Store, settings: Settings, overlay: Result) -> Result:
    if not overlay.facts(Overlay) or not settings.years_if_known:
        return overlay
    handling = [Handling(each.nodata, each.background, each.clip, bool(each.event)) for each in settings.maps.values()]
    return tabulate_maps(
        store, overlay, handling, settings.data_years.first, settings.data_years.last, settings.after_last_map
    )


@without_gis_variables()
def land_of(store: Store, given: Inputs, tabulated: Result) -> Result:
    settings, followed = given.settings, []
    is_sampled, found = any(each.layer for each in settings.sample), [*given.found_in(MAPS), *given.found_in(SAMPLE)]
    needs_ages = bool(settings.maps or settings.sample) and _factors_read_ages(given)
    if settings.maps:
        rules = _rules(settings, settings.maps[LAND_COVER].confirm_years, needs_ages=needs_ages)
        followed.append(
            follow_maps(
                store,
                [tabulated],
                given.files.classings,
                rules,
                _sources(given),
                is_sampled=is_sampled,
                may_pool=not _factors_tell_histories_apart(given),
            )
        )
    for sample, files in zip(settings.sample, given.files.samples, strict=True):
        underlay = Underlay(followed[0], list(given.files.layers.values())) if sample.layer else None
        rules = _rules(settings, sample.confirm_years, needs_ages=needs_ages)
        if rules is None or (underlay and not underlay.maps.facts(MapModel)):
            continue
        has_other_land = not underlay and bool(settings.maps or settings.sample[1:])
        prefix = f"{files.classing.name}: " if has_other_land else ""
        followed.append(follow_sample(store, sample, files, rules, underlay, prefix))
        if settings.maps and not underlay:
            message = (
                f"The land of {quoted(files.classing.name)} is added to the land of the maps, so it may be "
                "counted twice. If both cover the same land, set strata in the [[sample]] to the name of a map "
                "layer. If they cover different land, waive this finding."
            )
            found.append(
                Finding(
                    "double_counting",
                    message,
                    code="sample_added_to_maps",
                    file=SETTINGS_FILE,
                    row=files.classing.line,
                    column=SAMPLE,
                    table=SAMPLE,
                )
            )
    return gather_land(store, followed, found)


def _rules(settings: Settings, confirm_years: int | None, *, needs_ages: bool) -> Rules | None:
    years = settings.years_if_known
    if years is None:
        return None
    return Rules(
        years.first,
        years.last,
        settings.default_conversion_years,
        confirm_years or settings.confirm_years,
        settings.stays_drained,
        settings.after_last_map,
        conversion_years_by_use=settings.conversion_years_by_use,
        conversion_stocks=settings.conversion_stocks,
        dates_conversions=needs_ages,
        empties_other_land=True,
    )


def _factor_rows(given: Inputs) -> Iterator[pl.DataFrame]:
    """Yield the text of the national factors that are in files."""
    for feed in given.files.of(FACTORS):
        with suppress(UnreadableError):  # which the factors' own stage reports
            if not (feed.mapping and feed.mapping.query):
                grid = read_grid(feed)
                yield from text_rows(grid, read_header(grid, feed, Findings()), 0, Findings())


def _factors_read_ages(given: Inputs) -> bool:
    """Tell whether a national factor matches on the years since a conversion, or has them in its formula."""
    queries = (feed for feed in given.files.of(FACTORS) if feed.mapping and feed.mapping.query)
    if any(YEARS_SINCE_CONVERSION in text_of(feed.copy).lower() for feed in queries):
        return True
    for rows in _factor_rows(given):
        in_a_formula = rows["formula"].str.to_lowercase().str.contains(YEARS_SINCE_CONVERSION).any()
        if in_a_formula or (YEARS_SINCE_CONVERSION in rows and rows[YEARS_SINCE_CONVERSION].count()):
            return True
    return False


def _factors_tell_histories_apart(given: Inputs) -> bool:
    """Tell whether a national factor of mineral soil reads a cell that pooled land lacks, as change_year."""
    if any(feed.mapping and feed.mapping.query for feed in given.files.of(FACTORS)):
        return True
    is_of_another_table = pl.col("parameter").str.contains(_OF_OTHER_TABLES).fill_null(False)
    for rows in _factor_rows(given):
        telling = [name for name in rows.columns if squash(name) in map(squash, _OF_ONE_HISTORY)]
        if telling and rows.filter(~is_of_another_table, pl.any_horizontal(pl.col(telling).is_not_null())).height:
            return True
    return False


def _sources(given: Inputs) -> str:
    layers = [_files_of(given, name) for name in given.files.layers]
    layers = [replace(each, files=[file.within_a_run() for file in each.files]) for each in layers]
    return json.dumps(as_json(MapSources(layers), Path()))


@stage
def gather_land(out: StageOutput, followed: list[Result], found_in_copying: list[Finding]) -> None:
    """A frame of text for each table, which counts by its contents: a table whose rows stay is not read again."""
    for finding in found_in_copying:
        out.findings.add(finding)

    def of_all(name: str, like: pl.Schema) -> pl.DataFrame:
        own = (each.frame(name) for each in followed if f"{name}.arrow" in each.record.checksums)
        return pl.concat([like.to_frame(), *own], how="diagonal")

    out.add_table("land_strata", of_all(STRATA, STRATA_COLUMNS))
    out.add_table(PLOTS, of_all(PLOTS, PLOT_COLUMNS))
    out.add_table(SHARES, of_all(SHARES, SHARE_COLUMNS))
    for name in (AREAS, ERRORS, ACCURACY):
        if (report := of_all(name, pl.Schema())).height:
            out.add_report(name, report)
    out.add_frame(f"{ACTIVITY_DATA}mapped_transitions", of_all(TRANSITIONS, TRANSITION_COLUMNS))
    out.add_frame(f"{ACTIVITY_DATA}conversion_ends", of_all(CONVERSION_ENDS, END_COLUMNS))
    if (matrices := of_all(MATRIX, pl.Schema())).is_empty() or out.found_so_far().fatal_errors():
        return
    matrix = matrices.group_by("year", "from", "to", maintain_order=True)
    moves = matrix.agg(
        as_text(pl.col("area_ha").sum()), pl.col("_file", "_sheet", "_row").first(), pl.col("source").str.join("; ")
    )
    rows = {
        str(table): own
        for (table,), own in of_all(ROWS, pl.Schema()).partition_by(TABLE, as_dict=True, include_key=False).items()
    }
    for table, own in (rows | {LAND_MATRIX: moves}).items():
        kept = own.select(each.name for each in own if each.count() or each.name in ("_file", "_sheet", "_row"))
        kept.cast({"year": pl.String}).write_csv(derived_rows(out.folder, table))
