"""A register, whose rows hold from their year on, as a row for each year."""

from collections.abc import Iterable, Iterator

import polars as pl

from wetledger.basics.findings import LISTED_PER_RULE, Findings
from wetledger.basics.mappings import UNTIL_YEAR, Mapping
from wetledger.basics.numbers import parse_years
from wetledger.basics.settings import EARLIEST_YEAR, LATEST_YEAR
from wetledger.basics.words import counted, quoted
from wetledger.ingest.layout.rows import decoded
from wetledger.ingest.source import Source
from wetledger.store.warehouse import BATCH_ROWS

CARRIED_FROM = "carried_from"


def carried_forward(
    batches: Iterable[pl.DataFrame], source: Source, mapping: Mapping, years: tuple[int, int], findings: Findings
) -> Iterator[pl.DataFrame]:
    """A row whose year cannot be read stays as it is, for the contract to find."""
    table, held = source.feed.table, list(batches)
    if not held or any(table.lacks(name, source.columns) for name in table.required):
        yield from held
        return
    rows = pl.concat(held)
    first, last = max(years[0], mapping.from_year or 0), min(years[1], mapping.to_year or LATEST_YEAR)
    spans = _spans(rows, source, mapping, findings).with_columns(
        begin=pl.max_horizontal("start", first), end=pl.min_horizontal("until", pl.col("next") - 1, last)
    )
    holds = pl.col("start").is_null() | (pl.col("begin") <= pl.col("end"))
    late, over = (spans.filter(~holds, is_so) for is_so in (pl.col("start") > last, pl.col("start") <= last))
    for passed, why in [(late, f"after {last}"), (over, f"that ended before {first}")]:
        if passed.height:
            message = f"Left out {counted(passed.height, 'row')} {why}, of which this is the first."
            findings.add_capped("how a file was read", [source.finding("assumption", message, passed["_row"][0])])
    source.added_columns.append(CARRIED_FROM)
    left_out = rows["_row"].n_unique() - spans.filter(holds)["_row"].n_unique()
    source.rows_taken, source.passed_over = source.rows_taken - left_out, source.passed_over + left_out
    for some in spans.filter(holds).iter_slices(max(1, BATCH_ROWS // max(1, last - first + 1))):
        each_year = pl.when(pl.col("start").is_not_null()).then(pl.int_ranges("begin", pl.col("end") + 1))
        yearly = some.select("index", "start", year=each_year.fill_null([0])).explode("year")
        is_carried = (yearly["year"] > yearly["start"]).fill_null(False)
        yield rows[yearly["index"]].with_columns(
            pl.when(is_carried).then(yearly["start"].cast(pl.String)).alias(CARRIED_FROM),
            year=pl.when(is_carried).then(yearly["year"].cast(pl.String)).otherwise("year"),
        )


def _spans(rows: pl.DataFrame, source: Source, mapping: Mapping, findings: Findings) -> pl.DataFrame:
    """Each row's `start`, the year `until` which it says that it holds, and the start of its stratum's `next` row."""
    table, meant = source.feed.table, decoded(rows, mapping)
    written = meant[UNTIL_YEAR] if UNTIL_YEAR in meant else pl.Series(dtype=pl.String).clear(rows.height)
    start, until = (_whole(parse_years(each)) for each in (meant["year"], written))
    faulty = pl.DataFrame({"row": rows["_row"], "text": written}).filter(
        written.is_not_null() & (until.is_null() | (until < start).fill_null(False))
    )
    fix = "Give the last year in which the row holds, or leave it blank."
    found = [
        source.finding("value", f"{quoted(text)} is not a year, or is before the row's own. {fix}", row, UNTIL_YEAR)
        for row, text in faulty.head(LISTED_PER_RULE).iter_rows()
    ]
    findings.add_capped("a wrong until_year", found, faulty.height)
    words = meant.select(pl.col(name).str.to_lowercase() for name in table.of_kind("word") if name in meant)
    # Rows that are added up are different sites, though their codes give them one name.
    names = (rows if mapping.add_up else meant).with_columns(words.get_columns())
    series = [name for name in table.unique if name != "year" and name in names]
    spans = pl.DataFrame({"_row": rows["_row"], "start": start.set(start > LATEST_YEAR, None), "until": until})
    spans = spans.with_columns(series=names.select(pl.struct(series).rank("dense")).to_series()).with_row_index()
    if table.event_when != "false":
        is_event = words.select(pl.sql_expr(table.event_when)).to_series()
        spans = spans.with_columns(until=pl.when(is_event).then("start").otherwise("until"))
    starts = spans.select("series", "start").drop_nulls().unique().sort("start")
    starts = starts.with_columns(next=pl.col("start").shift(-1).over("series"))
    spans = spans.join(starts, on=["series", "start"], how="left", maintain_order="left")
    cut_short = spans.filter(pl.col("next") <= pl.col("until").fill_null(LATEST_YEAR))
    if mapping.add_up and cut_short.height:
        message = (
            f"In {cut_short['next'][0]}, a later row of its stratum takes this row's place, and is not added to it. "
            "If they are different sites, map a column that tells them apart to stratum."
        )
        findings.add_capped("a row that is replaced", [source.finding("plausibility", message, cut_short["_row"][0])])
    return spans


def _whole(years: pl.Series) -> pl.Series:
    is_year = (years == years.floor()) & years.is_between(EARLIEST_YEAR, 9999)  # which registers write for "no end"
    return years.set(~is_year.fill_null(False), None).cast(pl.Int64)
