"""Setting two runs' activity rows side by side."""

import math
from collections.abc import Iterator

import polars as pl

from wetledger.basics.declarations import Table, tables
from wetledger.estimate.ledger.classes import HISTORY
from wetledger.estimate.ledger.row_factors import base_of
from wetledger.store.warehouse import Warehouse, identifier

SIDES = ("before", "after")
_MOST_ROWS = 1_000_000  # compared at once
_REMARKS = ("source", "reason", "included_in", "area_uncertainty_pct", "activity_uncertainty_pct")
_QUANTITY = "_quantity_"


def row_pairs(runs: tuple[Warehouse, Warehouse], terms: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield batches with one row for each quantity of each activity row, and its class in either run.

    A row that is in one run alone, or in other categories in the other, is paired with no quantity of its own class:
    what it adds or takes away is then a change of activity. One whose cells put it in another class is `reclassed`.
    """
    reported = pl.concat_str("flux", "gas", "category", separator=" ").unique().sort().str.join(",")
    destinations = terms.group_by("side", "year", "class_id").agg(destination=reported)
    classes = terms.select("side", "table_name", "year", "class_id", "row_count").unique()
    for (name,), of_table in classes.sort("table_name").group_by("table_name", maintain_order=True):
        sizes = of_table.group_by("year").agg(pl.col("row_count").sum()).sort("year")
        for _, years in sizes.group_by(pl.col("row_count").cum_sum() // _MOST_ROWS, maintain_order=True):
            table = tables()[str(name)]
            before, after = (_rows(run, table, years["year"].to_list()) for run in runs)
            yield _paired(table, before, after, destinations)


def _rows(run: Warehouse, table: Table, years: list[int]) -> pl.DataFrame | None:
    if table.name not in run.names():
        return None
    return run.query(f"from {identifier(table.name)} where year in (select unnest($years))", {"years": years})


def _paired(
    table: Table, before: pl.DataFrame | None, after: pl.DataFrame | None, destinations: pl.DataFrame
) -> pl.DataFrame:
    given = [rows for rows in (before, after) if rows is not None]
    frames = [given[0].clear() if rows is None else rows for rows in (before, after)]
    frames = [rows if "_filled" in rows else rows.with_columns(_filled=pl.lit(None, pl.String)) for rows in frames]
    quantities = sorted({name for rows in frames for name in rows.columns if name.startswith(_QUANTITY)})
    frames = [
        rows.with_columns(pl.lit(None, pl.Float64).alias(name) for name in quantities if name not in rows)
        for rows in frames
    ]
    common = [name for name in frames[0].columns if name in frames[1].columns]
    key = list(table.unique)
    left, right = (
        rows.select(*key, pl.col([name for name in common if name not in key]).name.prefix(f"{side}:"))
        for side, rows in zip(SIDES, frames, strict=True)
    )

    def both(name: str) -> list[pl.Expr]:
        return [pl.col(f"{side}:{name}") for side in SIDES]

    def differs(name: str) -> pl.Expr:
        return both(name)[0].ne_missing(both(name)[1])

    cells = [name for name in common if name not in key and not name.startswith("_")]
    was, now = both("_class_id")
    # A new national factor can give the same land another class.
    defining = [
        "_key",
        *{HISTORY}.intersection(common),
        *(name for name in cells if name not in (*table.amounts, *_REMARKS)),
    ]
    is_same_land = ~pl.any_horizontal(map(differs, defining))
    joined = left.join(right, on=key, how="full", coalesce=True)
    for side in SIDES:
        of_side = destinations.filter(side=side).select("year", "class_id", pl.col("destination").alias(f"{side}:to"))
        joined = joined.join(of_side, left_on=["year", f"{side}:_class_id"], right_on=["year", "class_id"], how="left")
    is_reclassed = (was != now) & ~is_same_land & ~differs("_key") & ~differs("to")
    is_matched = was.is_not_null() & now.is_not_null()
    named = pl.concat_str(
        [pl.when(differs(name)).then(pl.lit(name)) for name in cells], separator=", ", ignore_nulls=True
    )
    joined = joined.with_columns(
        comparable=is_matched & ((was == now) | is_same_land | is_reclassed),
        reclassed=is_matched & is_reclassed,
        filled=pl.coalesce(both("_filled")).is_not_null(),
        change=pl.when(is_matched)
        .then(pl.lit("changed"))
        .when(was.is_null())
        .then(pl.lit("added"))
        .otherwise(pl.lit("removed")),
        columns=pl.when(is_matched).then(named),
        kind=pl.col(table.kind) if table.kind else pl.lit(None, pl.String),
        **{f"{side}_amount": pl.coalesce(f"{side}:{name}" for name in table.amounts) for side in SIDES},
        **{f"{side}_{name}": f"{side}:_{name}" for side in SIDES for name in ("key", "file", "row")},
    )
    described = [
        "year",
        "stratum",
        "kind",
        "change",
        "columns",
        "filled",
        "reclassed",
        "^(before|after)_(amount|key|file|row)$",
    ]
    pairs = []
    for quantity in quantities:
        (old, new), (old_base, new_base) = both(quantity), both(base_of(quantity))
        if base_of(quantity) != quantity:  # where only one run works a formula, its value serves both
            old, new = old.fill_null(old_base * new / new_base), new.fill_null(new_base * old / old_base)
        old, new = (each.fill_nan(None).replace([math.inf, -math.inf], None).fill_null(0.0) for each in (old, new))
        for condition, sides in [
            (pl.col("comparable"), (was, now, old, new)),
            (~pl.col("comparable") & was.is_not_null(), (was, was, old, pl.lit(0.0))),
            (~pl.col("comparable") & now.is_not_null(), (now, now, pl.lit(0.0), new)),
        ]:
            names = ("before_class", "after_class", "before_quantity", "after_quantity")
            pairs.append(
                joined.filter(condition).select(
                    *described,
                    table_name=pl.lit(table.name),
                    quantity_name=pl.lit(quantity.removeprefix(_QUANTITY)),
                    **dict(zip(names, sides, strict=True)),
                )
            )
    return pl.concat(pairs)
