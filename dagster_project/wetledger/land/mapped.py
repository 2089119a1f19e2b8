"""From the overlay and its legends to rows."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import polars as pl
from pydantic import Field

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding
from wetledger.basics.layers import LAND_COVER, MAPS
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import listed, quoted
from wetledger.ingest.folder import Classing
from wetledger.ingest.maps.facts import AREA, POSITION, Overlay
from wetledger.ingest.maps.files import LayerFiles
from wetledger.land import trajectories as histories
from wetledger.land.kinds import FIRES
from wetledger.land.layer_stack import LayerStack, MapLayer, settled
from wetledger.land.legends import Legend, read_legend
from wetledger.land.map_tables import CODES, added, piles
from wetledger.land.rows import store_matrix, store_rows
from wetledger.land.strata import STRATUM
from wetledger.land.trajectories import NO_DATA, TRAJECTORY, WEIGHT
from wetledger.land.years import Land, Rules
from wetledger.store.content import stage
from wetledger.store.results import Result, as_json
from wetledger.store.stage_output import StageOutput

WHOLE = 10**12  # the weight of one pixel or plot, which its changes share out
_MOST_MISSING = 0.1
_PLACING = {"land_use", "soil", "water", "table", "fire_type"}
_SHARES = pl.Schema(
    {POSITION: pl.Int64, "year": pl.Int32, "table_name": pl.String, "stratum": pl.String, "share": pl.Float64}
)
_ASSUMED = ("mapped", "missing_as_before", "missing_as_after", "flicker", "ignored")


@dataclass(frozen=True)
class MapModel:
    """All that tells one pixel's rows from its codes. A run keeps it."""

    stack: Annotated[LayerStack, Field(alias="atlas")]  # as stored runs name it
    legends: list[Legend]
    rules: Rules

    def shares(self, numbered: pl.DataFrame, years: range) -> pl.DataFrame:
        """The share of each position that is in each stratum. It may be in none."""
        coded, land, found = self.stack.coded(numbered), self.stack.land(self.legends, self.rules), [_SHARES.to_frame()]
        weights = pl.repeat(WHOLE, coded.height, dtype=pl.Int64, eager=True)
        for year, pieces in (
            land.follow(settled(self.stack.as_mapped(coded), land), weights, years) if coded.height else ()
        ):
            own = land.in_strata(pieces, year, TRAJECTORY)
            strata = [land.strata.things[at] for at in own[STRATUM]]
            names = [each.table for each in strata], [each.name for each in strata]
            columns = [coded[POSITION].gather(own[TRAJECTORY]).cast(pl.Int64), own["year"], *names, own[WEIGHT] / WHOLE]
            found.append(pl.DataFrame(dict(zip(_SHARES, columns, strict=True)), schema=_SHARES))
        return pl.concat(found).filter(pl.col("table_name").is_in(list(tables())))


@dataclass(frozen=True)
class MapSources:
    """The files of a run's layers, by their places among its inputs."""

    layers: list[LayerFiles]


@stage
def follow_maps(
    out: StageOutput,
    tabulated: list[Result],
    classings: list[Classing],
    rules: Rules | None,
    sources: str,
    *,
    is_sampled: bool,
) -> None:
    """The legends are read even if the maps could not be, so that one pass shows the faults of both.

    Where a sample `is_sampled` from them, it gives the land, and the maps only their fires.
    """
    read = [read_legend(each, MAPS, out.findings) for each in classings]
    stacks = [stack for each in tabulated for stack in each.facts(LayerStack)]
    if not stacks or rules is None:
        return
    (stack,), overlay, codes = stacks, tabulated[0].facts(Overlay)[-1], tabulated[0].frame(CODES)
    for layer, legend in zip(stack.layers, read, strict=True):
        if legend:
            out.findings.add_capped("a code with no meaning", _check_codes(stack, layer, legend, codes))
    if out.findings.fatal_errors() or not all(read):
        return
    out.progress("Following the land through its maps")
    land = stack.land(legends := list(filter(None, read)), rules)
    areas, moves, assumed = (list[pl.DataFrame]() for _ in range(3))
    for coded in (coded for pile in piles(overlay) if (coded := stack.coded(pile)).height):
        trajectories = settled(mapped := stack.as_mapped(coded), land)
        assumed.append(_assumed(stack, coded, mapped[0], trajectories.filter(layer=0)))
        for year, pieces in land.follow(trajectories, coded[AREA]):
            areas.append(land.in_strata(pieces, year))
            moves.append(land.transitions(pieces, year))
        areas, moves = [added(areas, WEIGHT)], [added(moves, WEIGHT)]
    areas, moves = (
        [each[0].with_columns(area_ha=stack.hectares(pl.col(WEIGHT))).drop(WEIGHT)] for each in (areas, moves)
    )
    replaced = [
        at for at, each in enumerate(land.strata.things) if is_sampled and each.is_a_row and each.table != FIRES
    ]
    rows = store_rows(out, MAPS, MAPS, land.strata.things, areas[0].filter(~pl.col(STRATUM).is_in(replaced)))
    store_matrix(out, MAPS, legends[0], moves[0].clear() if is_sampled else moves[0])
    if rows.is_empty() and not is_sampled and not out.findings.fatal_errors():
        message = "The maps give only the land matrix: no land is on organic soil or has a table. Check the legends."
        out.findings.add(Finding("completeness", message, code="maps_give_no_rows", file=legends[0].file, table=MAPS))
    _report_assumed(out, stack, land, added(assumed, AREA), rows)
    out.add_fact(model := MapModel(stack, legends, rules))
    out.add_table("map_model", pl.DataFrame({"model": [json.dumps(as_json(model, out.folder))], "sources": [sources]}))
    _store_preview(out, model, overlay)


def _check_codes(stack: LayerStack, layer: MapLayer, legend: Legend, codes: pl.DataFrame) -> Iterator[Finding]:
    from wetledger.ingest.maps.geometry import place_of

    found = (
        codes.filter(pl.col("code") != NO_DATA, layer=layer.name)
        .sort(AREA, "map")
        .unique("code", keep="last", maintain_order=True)
    )
    is_all_alike = legend.entries is None and layer.maps.shapes is None and layer.name != LAND_COVER
    for code, column, units, position in found.select("code", "map", AREA, POSITION).reverse().iter_rows():
        where = f"{units / stack.units_in_a_hectare:,.2f} ha of {layer.maps.file_of(column)}"
        if not legend.entry(code):
            message = (
                f"The code {quoted(code)} is not in the legend. It covers {where}, as at "
                f"{place_of(stack.ground.grid, position)}. Add it, or list it under nodata in [maps.{layer.name}]."
            )
            yield Finding(
                "value",
                message,
                code="code_not_in_legend",
                file=legend.file,
                column="code",
                sheet=legend.sheet,
                table=MAPS,
            )
        elif code == "0" and is_all_alike and (legend.constants or layer.handling.clip):
            message = f"The code 0 covers {where}, and with no legend it means what every other code does. "
            message += (
                f"If it is the land that is not meant, write nodata = [0] in [maps.{layer.name}]. If not, add a legend."
            )
            yield Finding(
                "value",
                message,
                code="zero_code_without_legend",
                file=legend.file,
                row=legend.line,
                column=MAPS,
                table=MAPS,
            )
    if layer.name != LAND_COVER and layer.undrawn and (placing := sorted(legend.constants.keys() & _PLACING)):
        message = (
            f"The constants of {layer.name}, {listed(placing)}, also reach the undrawn land, which has its background. "
        )
        message += "If they are not meant for it, give them in a legend, or remove background."
        yield Finding(
            "plausibility" if legend.entries else "value",
            message,
            code="constants_reach_background",
            file=SETTINGS_FILE,
            row=legend.line,
            column=MAPS,
            table=MAPS,
        )
    nodata = {
        f"{band.nodata:.0f}": band.file for each in layer.maps.maps for band in each.bands if band.nodata is not None
    }
    for entry in legend.entries or ():
        if entry.code in nodata and entry.cells != legend.constants and entry.code != layer.undrawn:
            message = (
                f"{entry.code} is a class here, but {nodata[entry.code]} declares it as no data, and is taken so. "
            )
            message += f"If it is a class, set background = {entry.code} in [maps.{layer.name}], or correct the file."
            yield Finding(
                "plausibility",
                message,
                code="class_declared_as_nodata",
                file=legend.file,
                row=entry.row,
                column="code",
                sheet=legend.sheet,
                table=MAPS,
            )


def _assumed(stack: LayerStack, coded: pl.DataFrame, mapped: pl.DataFrame, kept: pl.DataFrame) -> pl.DataFrame:
    """For each land-cover map, the area under each of the assumptions."""
    found, was_seen, units = [], pl.repeat(False, coded.height, eager=True), coded[AREA]
    for year, each in stack.covers:
        is_seen = coded[each.column] != NO_DATA
        parts = zip(_ASSUMED, (is_seen, ~is_seen & was_seen, ~is_seen & ~was_seen), strict=False)
        found += [(year, what, int(units.filter(part).sum())) for what, part in parts]
        was_seen |= is_seen
    filled = histories.filled(mapped)
    for what, trajectories in [
        ("flicker", histories.flickers(filled)),
        ("ignored", filled.join(kept, on=[TRAJECTORY, "by"], how="anti")),
    ]:
        sums = trajectories.group_by("by").agg(pl.lit(units).gather(pl.col(TRAJECTORY)).sum())
        found += [(year, what, area) for year, area in sums.iter_rows()]
    return pl.DataFrame(found, schema={"year": pl.Int32, "what": pl.String, AREA: pl.Int64}, orient="row")


def _report_assumed(out: StageOutput, stack: LayerStack, land: Land, assumed: pl.DataFrame, rows: pl.DataFrame) -> None:
    sums = {f"{what}_ha": stack.hectares(pl.col(AREA).filter(pl.col("what") == what).sum()) for what in _ASSUMED}
    table = out.add_table("map_assumptions", assumed.group_by("year").agg(**sums).sort("year"))
    files, years = {year: each.bands[0].file for year, each in stack.covers}, land.rules.confirm_years

    def report(code: str, message: str, check: str = "assumption", year: int | None = None) -> None:
        out.findings.add(
            Finding(
                check, message, code=code, file=files[year] if year else land.legends[0].file, table=MAPS, year=year
            )
        )

    for year, mapped, before, after in table.select(table.columns[:4]).iter_rows():
        if missing := before + after:
            message = f"In {year}, {missing:,.2f} ha ({missing / (mapped + missing):.1%}) has no data. "
            message += f"{before:,.2f} ha is taken to be as in the map before, and {after:,.2f} ha as in the map after."
            is_undrawn = stack.layers[0].maps.shapes is not None and not stack.layers[0].undrawn
            message += " If undrawn land is a class of its own, give it a code with background." * is_undrawn
            report(
                "land_without_data",
                message,
                "plausibility" if is_undrawn or missing > _MOST_MISSING * (mapped + missing) else "assumption",
                year,
            )
    if flicker := table["flicker_ha"].sum():
        fix = " Each counts as a change, unless confirm_years is set." * (years == 1)
        report(
            "land_flickers",
            f"Over all the maps, {flicker:,.2f} ha changes its code and changes back at the next map.{fix}",
        )
    if ignored := table["ignored_ha"].sum():
        report(
            "brief_changes_ignored",
            f"confirm_years = {years} ignores changes of {ignored:,.2f} ha. One that reaches the last map counts.",
        )
    stated = rows.filter(pl.col("_key").is_null())
    if unstated := stated.height - stated.get_column("area_uncertainty_pct", default=pl.Series([])).count():
        message = f"No layer or legend gives area_uncertainty_pct for {unstated:,} of {stated.height:,} mapped rows, "
        report(
            "mapped_area_has_no_uncertainty",
            message + "so they take any default. A map's areas are biased, and may be further out.",
        )


def _store_preview(out: StageOutput, model: MapModel, overlay: Overlay) -> None:
    """Every so many pixels, each with the strata that it is in, in the last year."""
    pixels, width = pl.read_parquet(overlay.preview, glob=False), overlay.ground.grid.width
    maps: Sequence[str] = pixels.drop(POSITION).columns
    pixels = pixels.with_columns(like=pl.col(POSITION).min().over(maps))
    distinct = pixels.filter(pl.col(POSITION) == pl.col("like")).drop("like")
    inside = model.stack.coded(distinct)[POSITION].implode()
    lines = pixels.group_by(row=pl.col(POSITION) // width, maintain_order=True).agg(
        pixels=pl.when(pl.col("like").is_in(inside)).then("like")
    )
    out.add_table("map_preview", lines.with_columns(aspect=overlay.ground.aspect))
    shares = model.shares(distinct, model.rules.years[-1:])
    out.add_table("map_preview_strata", shares.rename({POSITION: "pixel"}).sort(pl.all()))
