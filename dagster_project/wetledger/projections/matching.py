"""The land that each measure matches."""

from collections.abc import Sequence

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Findings
from wetledger.basics.notation_keys import KEYS_LEFT_OUT
from wetledger.basics.words import quoted, recognise, suggest
from wetledger.land.strata import POOLED
from wetledger.projections.future_rows import SOURCE
from wetledger.projections.measures import Match, Move
from wetledger.projections.starting_point import StartingPoint
from wetledger.store.warehouse import Warehouse, identifier


def matched_units(
    moves: Sequence[Move],
    matches: Sequence[Match],
    start: StartingPoint,
    ledger: Warehouse,
    year: int,
    findings: Findings,
) -> pl.DataFrame:
    """Return the units that each move may take. One that matches no land is an error."""
    columns = ["unit_id", *SOURCE, "name", "area_ha"]
    found = [start.units.clear().select(pl.lit(None, pl.Int32).alias("move_id"), *columns).clear()]
    for move_id, move in enumerate(moves):
        matched = start.units.filter(f"match_{matches.index(move.match)}")
        units = matched.filter(pl.col("area_ha") > 0)
        if units.height and matched["key"].is_in(KEYS_LEFT_OUT).any():
            message = f"{quoted(move.measure)} also matches land whose area is NE or C. That land is not moved."
            findings.add(move.finding("completeness", message, "measure", code="measure_matches_unknown_area"))
        for earlier, its_units in zip(moves, found[1:], strict=False):
            is_same_measure = (earlier.scenario, earlier.measure) == (move.scenario, move.measure)
            if is_same_measure and not set(units["unit_id"]).isdisjoint(its_units["unit_id"]):
                message = (
                    f"Row {earlier.rows[0]['_row']} belongs to the same measure and selects some of the same land, but "
                    "with different values. Use the same values in both rows, or give this row another measure name."
                )
                findings.add(move.finding("value", message, "measure", code="measure_rows_overlap"))
        if units.is_empty():
            column, advice = _why_none(move.match, ledger, year)
            message = f"{quoted(move.measure)} matches no land in {move.match.table} in {year}. {advice}"
            findings.add(move.finding("value", message, column, code="measure_matches_nothing"))
        elif units["name"].str.ends_with(POOLED).any():
            message = (
                "This measure matches mineral soil in a stratum of pooled histories, which a measure cannot move. "
                "To turn pooling off, add a national factor for mineral_soils that names a stratum."
            )
            findings.add(move.finding("value", message, "table", code="measure_matches_pooled_land"))
        found.append(units.select(pl.lit(move_id, pl.Int32).alias("move_id"), *columns))
    return pl.concat(found)


def _why_none(match: Match, ledger: Warehouse, year: int) -> tuple[str, str]:
    """Return the column that is most likely at fault, and a likely fix."""
    land = f"from {identifier(match.table)} where year = {year} and area_ha > 0"
    land += f" and not ({tables()[match.table].event_when})"
    if not ledger.number(f"select count(*) {land}"):
        return "table", "That table has no area in that year, apart from any single events."
    for column, cell in match.cells:
        given = ledger.query(
            f"select distinct {identifier(column)}::varchar as given {land} and given is not null "
            "order by jaro_winkler_similarity(lower(given), lower($cell)) desc, given limit 12",
            {"cell": str(cell)},
        )["given"].to_list()
        if not recognise(str(cell), given):
            fix = suggest(str(cell), given) if given else "That column is blank in every row."
            return column, f"No row has {quoted(cell)} as its {column}. {fix}"
    return match.cells[-1][0], "No row has this combination of values. Leave one of the cells blank."
