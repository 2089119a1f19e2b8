"""Reading the columns that give a sample's design: each row's cluster, its share of that, and its weight."""

from dataclasses import replace

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.layers import SAMPLE
from wetledger.basics.words import quoted
from wetledger.ingest.source import Source
from wetledger.land.side_tables import numbers_in


def with_clusters(
    source: Source, rows: pl.DataFrame, decimal_mark: str | None, findings: Findings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows with `cluster`, `share` and `weight` ready for use, and the columns that are not used."""
    own = Findings()
    unused = rows.select("_row", *(name for name in source.places if name not in source.feed.table.columns))
    repeats_ids = rows.select("unit", "year").is_duplicated().any()
    for name in ("share", "weight"):
        is_mapped = name in source.feed.headers or name in source.constants
        of_reading = Findings()
        numbers = numbers_in(source, rows, name, decimal_mark, of_reading) if rows[name].count() else rows[name]
        numbers = numbers.cast(pl.Float64)
        is_a_part = name == "weight" or "cluster" in source.columns or repeats_ids
        if is_mapped or (is_a_part and numbers.is_finite().any()):
            own.absorb(of_reading.tally())
            _check_amounts(source, rows.select("_row", name, number=numbers), own)
            rows = rows.with_columns(numbers.alias(name))
        else:  # words, or a share of something else: a column of the user's own that has this name
            unused = unused.with_columns(rows[name]) if name in source.places else unused
            rows = rows.with_columns(pl.lit(None, pl.Float64).alias(name))
    if rows["share"].count() and "cluster" not in source.columns:
        rows = rows.with_columns(cluster="unit")  # whose rows are the parts of one plot
    if rows["cluster"].count():
        rows = _with_ids_of_their_own(_with_lone_points(source, rows, own))
    for finding in own:
        findings.add(replace(finding, table=SAMPLE))
    return rows, unused


def _check_amounts(source: Source, cells: pl.DataFrame, findings: Findings) -> None:
    name, number = cells.columns[1], pl.col("number")
    faulty = cells.filter(~(number.is_finite() & (number >= 0)).fill_null(False))
    found = (
        source.finding(
            "value",
            f"{quoted(text) if text else 'A blank cell'} is not a valid {name}. "
            "Give every row a number that is 0 or more.",
            row,
            name,
            code="plot_weight_invalid",
        )
        for row, text, _ in faulty.iter_rows()
    )
    findings.add_capped(f"a problem with a plot's {name}", found, faulty.height)


def _with_lone_points(source: Source, rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Make each point with a blank cluster a plot of its own, with a warning."""
    lone = rows.filter(pl.col("cluster").is_null())
    if lone.height:
        message = (
            f"The cluster is blank in {lone.height:,} of {rows.height:,} rows. "
            "Each of these rows is treated as a separate plot."
        )
        findings.add(source.finding("plausibility", message, lone["_row"][0], "cluster", code="plot_in_no_cluster"))
    return rows.with_columns(pl.col("cluster").fill_null(pl.format("{} alone", "unit")))


def _with_ids_of_their_own(rows: pl.DataFrame) -> pl.DataFrame:
    """Tell apart the points that share their cluster's id, or that are numbered within each cluster."""
    if not rows.select("unit", "year").is_duplicated().any():
        return rows
    if rows["unit"].eq_missing(rows["cluster"]).all():
        part = pl.int_range(1, pl.len() + 1).over("stratum", "cluster", "year")
        rows = rows.with_columns(unit=pl.format("{}, part {}", "cluster", part))
    else:
        rows = rows.with_columns(unit=pl.format("{}, {}", "cluster", "unit"))
    if rows.select("unit", "year").is_duplicated().any():  # as where clusters are numbered within each stratum
        rows = rows.with_columns(unit=pl.concat_str("stratum", "unit", separator=", ", ignore_nulls=True))
    return rows
