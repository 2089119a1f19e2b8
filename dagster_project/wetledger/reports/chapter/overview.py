"""Sections 6.1 to 6.3: the whole inventory, its land and its data."""

import polars as pl

from wetledger.basics.words import counted, listed, year_ranges
from wetledger.reports.chapter.draft import Draft
from wetledger.reports.chapter.recalculations import write_total_recalculations
from wetledger.reports.chapter.word import shown

_OF_THE_WHOLE = ("national_factors", "tier_1", "completeness")
_LAND_USES = ("forest_land", "cropland", "grassland", "wetlands", "settlements", "other_land", "unmanaged")


def write_overview(draft: Draft, groups: dict[str, str]) -> None:
    """`groups` has, for each category of the estimates, the one whose section it is in."""
    word, estimates, settings = draft.word, draft.estimates, draft.settings
    word.heading("6.1", "Overview")
    word.text(
        f"This inventory covers {year_ranges(draft.run.read('years')['year'])}.",
        f"Emissions are positive and removals are negative. CO2 equivalents use the GWPs of {settings['gwp']}.",
        "The totals include all emissions and removals that this inventory estimates, even those that are reported "
        "under agriculture or waste.",
    )
    word.text(draft.level_and_trend("the total of this inventory", estimates), _interval(draft))
    draft.own_text("trends", "Explain why the total has changed." if draft.base_year != draft.last_year else None)
    draft.time_series("Net emissions by gas", estimates)
    names = {category: draft.name_of(group) for category, group in groups.items()}
    draft.chart("Net emissions by category", estimates.with_columns(name=pl.col("category").replace_strict(names)))
    if draft.run.count("crt_emissions"):
        word.table(f"Net emissions by sector in {draft.last_year}, in kt CO2e", draft.query("sectors"))

    word.text(_tiers(draft))
    draft.listing("summary3")
    if (pools := draft.query("pools")).height:
        note = "A pool with no figure and no notation key is outside the scope of this inventory."
        word.table(
            f"Net emissions by land use and carbon pool in {draft.last_year}, in kt CO2",
            pools,
            note,
            pools.columns[1:],
        )
    for message in draft.query("caveats").to_series():
        word.prompt(f"Correct or explain the following: {message}")
    for section in _OF_THE_WHOLE:
        draft.own_text(section, None)
    draft.listing("likely_levels")
    write_total_recalculations(draft)


def _interval(draft: Draft) -> str | None:
    ours = draft.query("interval")
    if ours.is_empty():
        return None
    lower, upper, at_least = ours.row(0)
    interval = f"The 95% interval of the total in {draft.last_year}, from Monte Carlo simulation, is"
    if at_least:
        return (
            f"{interval} at least {shown(lower)} to {shown(upper)} kt CO2e. "
            "The true interval is wider, because some large inputs have no stated uncertainty."
        )
    return f"{interval} {shown(lower)} to {shown(upper)} kt CO2e."


def _tiers(draft: Draft) -> str | None:
    shares = draft.run.query(
        "select tier, 100 * total(share) from emissions_by_tier where share > 0 group by all order by all"
    )
    parts = [f"{shown(share)}% with Tier {tier}" for tier, share in shares.rows()]
    return (
        f"Of the emissions and removals in {draft.last_year}, the inventory estimates {listed(parts)}."
        if parts
        else None
    )


def write_land(draft: Draft) -> None:
    draft.word.heading("6.2", "Land-use definitions and the land transition matrix")
    draft.own_text("definitions", "Give the national definitions of the land uses, and of organic soil.")
    draft.own_text("classification", None)
    moves = draft.run.read("land_matrix").filter(year=draft.last_year)
    if moves.is_empty():
        draft.word.prompt(
            f"The inventory has no land matrix for {draft.last_year}. "
            "Refer to the national land transition matrix, or add the table land_matrix."
        )
        return
    uses = [use for use in _LAND_USES if use in moves["from"] or use in moves["to"]]
    cells = {
        (origin, use): key or shown(ha / 1000) for origin, use, ha, key in moves["from", "to", "area_ha", "_key"].rows()
    }
    rows = [
        [
            _title(origin),
            *(cells.get((origin, use), "NO") for use in uses),
            _kha(moves.filter(pl.col("from") == origin)),
        ]
        for origin in uses
    ]
    rows.append(["Final area", *(_kha(moves.filter(to=use)) for use in uses), _kha(moves)])
    table = pl.DataFrame(rows, ["From", *(f"To {use.replace('_', ' ')}" for use in uses), "Initial area"], orient="row")
    note = "Some of these areas were carried over from the year before." if moves["_filled"].count() else ""
    draft.word.table(f"Land transition matrix for {draft.last_year}, in kha", table, note, table.columns[1:])


def _title(use: str) -> str:
    return use.replace("_", " ").capitalize()


def _kha(moves: pl.DataFrame) -> str:
    return shown(float(moves["area_ha"].sort().sum()) / 1000)


def write_data(draft: Draft) -> None:
    draft.word.heading("6.3", "Areas and data")
    draft.own_text("identification", None)
    draft.own_text("data_sources", "Name the sources of the activity data, and say how often each is collected.")
    if (files := draft.query("files")).height:
        draft.word.text(f"The input data of the inventory comes from {counted(files['File'].n_unique(), 'file')}.")
        draft.word.table("Input files", files)
    for name in ("map_layers", "map_assumptions", "sample_areas", "sample_accuracy"):
        draft.listing(name)
