"""From the overlay and its legends to rows."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated

import polars as pl
from pydantic import Field

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Finding
from wetledger.basics.layers import LAND_COVER, MAPS
from wetledger.ingest.folder import Classing
from wetledger.ingest.maps.facts import AREA, POSITION, Overlay
from wetledger.ingest.maps.files import LayerFiles
from wetledger.land import trajectories as histories
from wetledger.land.accounts import ACCOUNTS
from wetledger.land.kinds import FIRES, MINERAL
from wetledger.land.layer_checks import blank_soils, check_codes, holes
from wetledger.land.layer_stack import LayerStack, settled
from wetledger.land.legends import Legend, read_legend
from wetledger.land.map_tables import CODES, added, coded_piles
from wetledger.land.pools import MOST_HISTORIES, store_pools, transition_rows
from wetledger.land.preview import store_preview
from wetledger.land.rows import marked_as_filled, store_conversion_ends, store_matrix, store_rows
from wetledger.land.rules import Rules
from wetledger.land.strata import STRATUM
from wetledger.land.trajectories import HISTORY, NO_DATA, TRAJECTORY, WEIGHT
from wetledger.land.trends import Trend
from wetledger.land.years import Land, by_stratum, old_drains
from wetledger.store.content import stage
from wetledger.store.results import Result, as_json
from wetledger.store.stage_output import StageOutput

WHOLE = 10**12  # the weight of one pixel or plot, which its changes share out
_MOST_MISSING = 0.1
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
    trends: list[Trend] = field(default_factory=list)

    def shares(self, numbered: pl.DataFrame, years: range) -> pl.DataFrame:
        """The share of each position that is in each stratum. It may be in none."""
        coded, land, found = (
            self.stack.coded(numbered),
            self.stack.land(self.legends, self.rules, self.trends),
            [_SHARES.to_frame()],
        )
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

    def pooled_shares(self, pixel: pl.DataFrame, years: range) -> Iterator[tuple[int, str, float, pl.DataFrame]]:
        """Yield the year, stratum, share and transitions of each part of one pixel that is in a pooled stratum."""
        coded, land = self.stack.coded(pixel), self.stack.land(self.legends, self.rules, self.trends)
        if coded.is_empty() or not self.rules.pools_histories:
            return
        for year, pieces in land.follow(settled(self.stack.as_mapped(coded), land), pl.Series([WHOLE]), years):
            for number, history, weight in (
                land.placed(pieces, year).filter("is_pooled").select(STRATUM, HISTORY, WEIGHT).rows()
            ):
                stratum = land.strata.things[number]
                if stratum.table == MINERAL:
                    yield year, stratum.name, weight / WHOLE, transition_rows(land.histories[history].transitions)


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
    may_pool: bool,
) -> None:
    """The legends are read even if the maps could not be, so that one pass shows the faults of both.

    Where a sample `is_sampled` from them, it gives the land, and the maps only their fires.
    """
    read = [read_legend(each, MAPS, out.findings) for each in classings]
    stacks = [stack for each in tabulated for stack in each.facts(LayerStack)]
    if not stacks or rules is None:
        return
    (stack,), overlay, codes = stacks, tabulated[0].facts(Overlay)[-1], tabulated[0].frame(CODES)
    of_layers = tabulated[0].read(ACCOUNTS)
    land_ha = float(codes.filter(map=stack.covers[0][1].column)[AREA].sum()) / stack.units_in_a_hectare
    for layer, legend in zip(stack.layers, read, strict=True):
        if legend:
            check_codes(stack, layer, legend, codes, out.findings, is_replaced=is_sampled and layer.name == LAND_COVER)
            out.findings.add_capped(
                "a layer that does not cover all the land", holes(layer, legend, of_layers, land_ha)
            )
    out.findings.add_capped("a legend row with a blank soil", blank_soils(list(filter(None, read)), MAPS))
    if out.findings.fatal_errors() or not all(read):
        return
    out.progress("Following the land through its maps")
    legends = list(filter(None, read))
    land = stack.land(legends, rules)
    parts = ((settled(stack.as_mapped(coded), land), coded[AREA]) for coded in coded_piles(stack, overlay))
    model = MapModel(stack, legends, rules, stack.trends(parts) if rules.after_last_map == "trend" else [])
    followed = _follow(model, overlay, may_give_up=may_pool)
    if followed is None:
        model = replace(model, rules=replace(rules, pools_histories=True))
        followed = _follow(model, overlay, may_give_up=False)
    assert followed
    land = followed.land
    replaced = [
        at for at, each in enumerate(land.strata.things) if is_sampled and each.is_a_row and each.table != FIRES
    ]
    areas = _in_hectares(stack, added(followed.areas, WEIGHT)).filter(~pl.col(STRATUM).is_in(replaced))
    last_map = min((layer.years[-1] for layer in stack.lagging), default=stack.last_year)
    rows = store_rows(out, MAPS, MAPS, land.strata.things, marked_as_filled(areas, last_map, rules.after_last_map))
    moves = _in_hectares(stack, added(followed.moves, WEIGHT))
    store_matrix(out, MAPS, legends[0], moves.clear() if is_sampled else moves)
    if not is_sampled:
        store_conversion_ends(out, land.strata.things, _in_hectares(stack, added(followed.conversion_ends, WEIGHT)))
        for finding in old_drains(_in_hectares(stack, added(followed.old_drains, WEIGHT)), rules, legends[0], MAPS):
            out.findings.add(finding)
    if model.rules.pools_histories and not is_sampled:
        store_pools(out, _in_hectares(stack, pl.concat(followed.pooled)), land.strata.things, land.histories)
        message = (
            f"The mineral soil has more than {MOST_HISTORIES:,} different land-use histories. "
            "To limit the number of strata, all the changed land of each class is combined into one stratum. "
            "The emissions of that stratum are the sum over all its histories."
        )
        out.findings.add(Finding("assumption", message, code="histories_pooled", file=legends[0].file, table=MAPS))
    if rows.is_empty() and not is_sampled and not out.findings.fatal_errors():
        message = (
            "The maps produce a land matrix but no activity data, because no land is on organic soil or is assigned "
            "to an activity table. Check the columns soil and table in the legends."
        )
        out.findings.add(Finding("completeness", message, code="maps_give_no_rows", file=legends[0].file, table=MAPS))
    _report_assumed(out, stack, land, added(followed.assumed, AREA), rows)
    out.add_fact(model)
    out.add_table("map_model", pl.DataFrame({"model": [json.dumps(as_json(model, out.folder))], "sources": [sources]}))
    store_preview(out, overlay, stack, partial(model.shares, years=model.rules.years[-1:]))


@dataclass
class _Followed:
    """The weights that following the land gave, in parts that are still to be added up."""

    land: Land
    areas: list[pl.DataFrame] = field(default_factory=list)
    moves: list[pl.DataFrame] = field(default_factory=list)
    old_drains: list[pl.DataFrame] = field(default_factory=list)
    conversion_ends: list[pl.DataFrame] = field(default_factory=list)
    pooled: list[pl.DataFrame] = field(default_factory=list)
    assumed: list[pl.DataFrame] = field(default_factory=list)


def _follow(model: MapModel, overlay: Overlay, *, may_give_up: bool) -> _Followed | None:
    """Follow all the land through the years. Give up, if allowed, once mineral soil has too many histories."""
    stack, land = model.stack, model.stack.land(model.legends, model.rules, model.trends)
    found = _Followed(land)
    for coded in coded_piles(stack, overlay):
        mapped = stack.as_mapped(coded)
        trajectories = settled(mapped, land)
        for year, pieces in land.follow(trajectories, coded[AREA]):
            if may_give_up and land.traits.filter("can_be_pooled", pl.col("transitions") > 1).height > MOST_HISTORIES:
                return None
            placed = land.placed(pieces, year)
            found.areas.append(by_stratum(placed))
            if year == model.rules.last_year:
                found.conversion_ends.append(land.conversion_ends(placed))
            found.pooled.append(
                placed.filter("is_pooled").select(pl.col(STRATUM, HISTORY).cast(pl.Int32), "year", WEIGHT)
            )
            found.moves.append(land.transitions(pieces, year))
            found.old_drains.append(land.with_old_drains(pieces, year))
        found.assumed.append(_assumed(stack, coded, mapped[0], trajectories.filter(layer=0)))
        found.areas = [added(found.areas, WEIGHT)]
    return found


def _in_hectares(stack: LayerStack, weights: pl.DataFrame) -> pl.DataFrame:
    return weights.with_columns(area_ha=stack.hectares(pl.col(WEIGHT))).drop(WEIGHT)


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
            message += (
                f"The code of the previous map is used for {before:,.2f} ha, and the code of a later map for "
                f"{after:,.2f} ha."
            )
            is_undrawn = stack.layers[0].maps.shapes is not None and not stack.layers[0].undrawn
            if is_undrawn:
                message += " If the land outside the polygons is a separate class, set background to give it a code."
            report(
                "land_without_data",
                message,
                "plausibility" if is_undrawn or missing > _MOST_MISSING * (mapped + missing) else "assumption",
                year,
            )
    if flicker := table["flicker_ha"].sum():
        message = (
            f"In total, {flicker:,.2f} ha changes to another code in one map and changes back in the next map. "
            "This may be a classification error."
        )
        if years == 1:
            message += " Both changes are counted. To ignore short changes, set confirm_years in inventory.toml."
        report("land_flickers", message)
    if ignored := table["ignored_ha"].sum():
        report(
            "brief_changes_ignored",
            f"Changes on {ignored:,.2f} ha are ignored, because they last less than {years} years (confirm_years = "
            f"{years}). A change that the last map still shows is always counted.",
        )
    stated = rows.filter(pl.col("_key").is_null())
    if unstated := stated.height - stated.get_column("area_uncertainty_pct", default=pl.Series([])).count():
        message = (
            f"No layer or legend gives area_uncertainty_pct for {unstated:,} of the {stated.height:,} rows from the "
            "maps. These rows use the default uncertainty, if their table has one. Areas from maps are biased, so "
            "the real uncertainty may be larger."
        )
        report("mapped_area_has_no_uncertainty", message)
