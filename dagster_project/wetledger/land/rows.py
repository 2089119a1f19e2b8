"""The rows that maps and samples hand to the activity tables, and the record of where each came from."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.words import quoted
from wetledger.land.clock import YEARS_SINCE_CONVERSION
from wetledger.land.legends import Legend
from wetledger.land.strata import FAULTY, NO_FIRE_TYPE, STRATUM, Stratum
from wetledger.store.stage_output import StageOutput

LAND_MATRIX, TABLE = "land_matrix", "_table"
ROWS, MATRIX, STRATA, TRANSITIONS = "land.rows", "land.matrix", "land.strata", "land.transitions"
CONVERSION_ENDS = "land.conversion_ends"
ACTIVITY_DATA = "activity."  # before the name of a frame that is a field of the calculation's activity data
_PLACE = {"_file": pl.String, "_sheet": pl.String, "_row": pl.Int64}
_NAMED = {"table_name": pl.String, "stratum": pl.String}
STRATA_COLUMNS = pl.Schema(
    _NAMED
    | {"origin": pl.String, "position": pl.Int32, "layer": pl.String, "code": pl.String, "name": pl.String}
    | {"file": pl.String, "sheet": pl.String, "row": pl.Int64}
)
TRANSITION_COLUMNS = pl.Schema(_NAMED | {"year": pl.Int32})
END_COLUMNS = pl.Schema(_NAMED | {"converted_until": pl.Int32, "area_ha": pl.Float64})
PLOTS, SHARES = "sample_plots", "sample_shares"
_COHORT = {"sample": pl.String, "cohort": pl.Int64}
PLOT_COLUMNS = pl.Schema(
    _COHORT
    | {"unit": pl.String, "stratum": pl.String, "stratum_ha": pl.Float64, "surveys": pl.String}
    | {"file": pl.String, "sheet": pl.String, "rows": pl.List(pl.Int64)}
)
PLOT_COLUMNS.update(cluster=pl.String(), cluster_kind=pl.Int64(), area_ha=pl.Float64())
SHARE_COLUMNS = pl.Schema(_COHORT | _NAMED | {"year": pl.Int32, "area_ha": pl.Float64})


def store_rows(
    out: StageOutput, origin: str, owner: str, strata: Sequence[Stratum], areas: pl.DataFrame
) -> pl.DataFrame:
    """`areas` has each stratum's number, `year` and `area_ha`, and any more cells for its row. Returns the rows."""
    largest = areas.sort("area_ha", "year").group_by(STRATUM).last()
    present = sorted(
        largest.select(STRATUM, "area_ha", "year").rows(), key=lambda row: (strata[row[0]].table, strata[row[0]].name)
    )
    _report_unplaced([(strata[at], area, year) for at, area, year in present], owner, out.findings)
    kept = {at: strata[at] for at, *_ in present if strata[at].is_a_row}
    described = [
        {name: cell for name, cell in each.cells if name not in areas}
        | {STRATUM: at, TABLE: each.table, "stratum": each.name, "_key": each.key, **_place(each)}
        | {"source": ". ".join(filter(None, [dict(each.cells).get("source"), _traced(origin, each)]))}
        for at, each in kept.items()
    ]
    names = {STRATUM: pl.Int64, **dict.fromkeys([TABLE, "stratum", "_key"], pl.String), **_PLACE}
    rows = pl.DataFrame(
        described, schema=dict.fromkeys(sorted({name for row in described for name in row}), pl.String) | names
    )
    rows = _with_ages(rows.join(areas, on=STRATUM), kept).sort(TABLE, "year", "stratum")
    out.add_frame(
        ROWS, rows.with_columns(area_ha=pl.coalesce("_key", as_text(pl.col("area_ha")))).drop("_key", STRATUM)
    )
    lineage = [
        (each.table, each.name, origin, at, legend.layer, entry.code, entry.name, legend.file, legend.sheet, entry.row)
        for each in kept.values()
        for at, (legend, entry) in enumerate(each.entries)
    ]
    out.add_frame(STRATA, pl.DataFrame(lineage, schema=STRATA_COLUMNS, orient="row"))
    transitions = [
        {"table_name": each.table, "stratum": each.name, "year": transition.year, **dict(transition.cells)}
        for each in kept.values()
        for transition in each.transitions
    ]
    out.add_frame(
        TRANSITIONS,
        pl.DataFrame(
            transitions,
            schema=dict.fromkeys(sorted({name for row in transitions for name in row}), pl.String())
            | TRANSITION_COLUMNS,
        ),
    )
    return rows


def store_conversion_ends(out: StageOutput, strata: Sequence[Stratum], ends: pl.DataFrame) -> None:
    """Keep the last year's converted land by the year in which its period ends, which a projection needs."""
    rows = [
        (strata[at].table, strata[at].name, year, area)
        for at, year, area in ends.select(STRATUM, "converted_until", "area_ha").rows()
    ]
    out.add_frame(CONVERSION_ENDS, pl.DataFrame(sorted(rows), END_COLUMNS, orient="row"))


def _with_ages(rows: pl.DataFrame, strata: Mapping[int, Stratum]) -> pl.DataFrame:
    """Add the years since each dated stratum's conversion, unless its legend has such a cell."""
    years = {at: each.converted_in for at, each in strata.items() if each.converted_in}
    if not years:
        return rows
    age = (pl.col("year") - pl.col(STRATUM).replace_strict(years, default=None)).cast(pl.String)
    own = [YEARS_SINCE_CONVERSION] if YEARS_SINCE_CONVERSION in rows else []
    return rows.with_columns(pl.coalesce(*own, age).alias(YEARS_SINCE_CONVERSION))


def marked_as_filled(areas: pl.DataFrame, last_map: int, after_last_map: str | None) -> pl.DataFrame:
    """Mark the areas of the years after the last map or survey with the way in which they were filled."""
    return areas.with_columns(_filled=pl.when(pl.col("year") > last_map).then(pl.lit(after_last_map, pl.String)))


def store_matrix(out: StageOutput, origin: str, legend: Legend, moves: pl.DataFrame) -> None:
    place = {
        "_file": legend.file,
        "_sheet": legend.sheet,
        "_row": legend.entries[0].row if legend.entries else legend.line,
    }
    placed = moves.with_columns(
        **{name: pl.lit(cell, _PLACE[name]) for name, cell in place.items()}, source=pl.lit(f"From the {origin}")
    )
    out.add_frame(MATRIX, placed.sort("year", "from", "to"))


def as_text(number: pl.Expr) -> pl.Expr:
    return number.round_sig_figs(15).cast(pl.String).str.strip_suffix(".0")


def _place(stratum: Stratum) -> dict[str, object]:
    legend, entry = stratum.entries[0]
    return {"_file": legend.file, "_sheet": legend.sheet, "_row": entry.row}


def _traced(origin: str, stratum: Stratum) -> str:
    parts = (f"{legend.layer} {entry.code} ({legend.file} row {entry.row})" for legend, entry in stratum.entries)
    return f"From the {origin}: {'; '.join(parts)}"


def _report_unplaced(strata: Iterable[tuple[Stratum, float, int]], owner: str, findings: Findings) -> None:
    """Once for each row of a legend, by its largest stratum."""
    ranked = sorted((each for each in strata if not each[0].is_a_row), key=lambda each: each[1])
    largest = {(each[0].table, each[0].cells, *_place(each[0]).values()): each for each in ranked}
    for stratum, area, year in largest.values():
        (legend, entry), size = stratum.entries[0], f"{area:,.2f} ha in {year}"
        if stratum.table == FAULTY:
            ((column, fault),) = stratum.cells
            check, code = "value", "land_cannot_be_placed"
            kind = f"land whose {column} is missing or not valid"
            message = f"The stratum {quoted(stratum.name)} ({size}) {fault}, in a legend or under constants."
        elif stratum.table == NO_FIRE_TYPE:
            check, code, column = "plausibility", "fire_type_missing", "fire_type"
            kind = "a code with no fire_type"
            message = (
                f"The code {quoted(entry.code)} ({size}) has no fire_type, so its land is treated as unburnt. "
                "Give the code a fire_type, or list the code under nodata in the layer's settings."
            )
        else:
            check, code, column = "assumption", "fire_outside_organic_soil", None
            kind = "fires on mineral soil or unmanaged land"
            message = (
                "Fires on mineral soil or on unmanaged land are not included in the inventory. "
                f"The largest such area is {size}."
            )
        findings.add_capped(
            kind,
            [
                Finding(
                    check,
                    message,
                    code=code,
                    file=legend.file,
                    row=entry.row,
                    column=column,
                    sheet=legend.sheet,
                    table=owner,
                )
            ],
        )
