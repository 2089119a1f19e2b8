"""A register, whose rows hold from their year on, as a row for each year."""

from collections.abc import Iterable, Iterator

import polars as pl

from wetledger.basics.findings import LISTED_PER_RULE, Findings
from wetledger.basics.limits import EARLIEST_YEAR, LATEST_YEAR
from wetledger.basics.mappings import UNTIL_YEAR, Mapping
from wetledger.basics.numbers import parse_years
from wetledger.basics.words import counted, quoted
from wetledger.basics.years import DataYears
from wetledger.ingest.layout.rows import decoded
from wetledger.ingest.source import Source
from wetledger.store.warehouse import BATCH_ROWS

CARRIED_FROM = "carried_from"


def carried_forward(
    batches: Iterable[pl.DataFrame],
    filtered_out: list[pl.DataFrame],
    source: Source,
    mapping: Mapping,
    years: DataYears,
    findings: Findings,
) -> Iterator[pl.DataFrame]:
    """A row whose year cannot be read stays as it is, for the contract to find."""
    table, held = source.feed.table, list(batches)
    if not held or any(table.lacks(name, source.columns) for name in table.required):
        yield from held
        return
    rows = pl.concat(held)
    first, last = max(years.first, mapping.from_year or 0), min(years.last, mapping.to_year or LATEST_YEAR)
    _report_other_ends(rows, source, findings)
    spans = _ended_by(filtered_out, _spans(rows, source, mapping, findings), rows, source, findings).with_columns(
        begin=pl.max_horizontal("start", first), end=pl.min_horizontal("until", pl.col("next") - 1, last)
    )
    holds = pl.col("start").is_null() | (pl.col("begin") <= pl.col("end"))
    late, over = (spans.filter(~holds, is_so) for is_so in (pl.col("start") > last, pl.col("start") <= last))
    for passed, why in [(late, f"they start after {last}"), (over, f"they end before {first}")]:
        if passed.height:
            message = (
                f"Rows were skipped because {why}. This applies to {counted(passed.height, 'row')}, starting with "
                "this one."
            )
            findings.add_capped(
                "how a file was read",
                [source.finding("assumption", message, passed["_row"][0], code="register_rows_left_out")],
            )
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
    fix = "Give the last year to which the row applies, or leave the cell blank."
    found = [
        source.finding(
            "value",
            f"{quoted(text)} is not a year, or is before the year in which the row starts. {fix}",
            row,
            UNTIL_YEAR,
            code="until_year_invalid",
        )
        for row, text in faulty.head(LISTED_PER_RULE).iter_rows()
    ]
    findings.add_capped("an invalid until_year", found, faulty.height)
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
            f"From {cut_short['next'][0]}, a later row of the same stratum replaces this row. "
            "The two rows are not added together. If they are different sites, set stratum under columns to a column "
            "that identifies each site."
        )
        findings.add_capped(
            "a row that is replaced by a later row",
            [source.finding("plausibility", message, cut_short["_row"][0], code="register_row_replaced")],
        )
    return spans


def _ended_by(
    filtered_out: list[pl.DataFrame], spans: pl.DataFrame, rows: pl.DataFrame, source: Source, findings: Findings
) -> pl.DataFrame:
    """A site's later row ends the earlier, though the filter gives it to another table."""
    table = source.feed.table
    if not filtered_out or "stratum" not in source.places:
        return spans
    amount = pl.coalesce(name for name in table.yearly_columns if name in rows).alias("amount")
    others = pl.concat(filtered_out).select("stratum", "year", amount, by_row="_row")
    others = others.with_columns(year=_whole(parse_years(others["year"]))).drop_nulls(["stratum", "year"])
    pairs = rows.select("stratum", amount).hstack(spans).join(others, on="stratum")
    if (pairs["year"] == pairs["start"]).any():  # one name for different places, as in several countries
        return spans
    holds_until = pl.min_horizontal("until", pl.col("next") - 1, LATEST_YEAR)
    ends = (
        pairs.filter(pl.col("year").is_between("start", holds_until))
        .sort("_row", "year")
        .unique("index", keep="first", maintain_order=True)
    )
    for end in ends.unique(pl.col("amount") == pl.col("amount_right"), keep="first", maintain_order=True).to_dicts():
        message = (
            f"This row ends in {end['year'] - 1}, because row {end['by_row']} is a later row of the same stratum. "
            f"This applies even though the filter excludes row {end['by_row']}. "
            "If the rows are different sites, set stratum under columns to a column that identifies each site."
        )
        check = "assumption" if end["amount"] == end["amount_right"] else "plausibility"
        findings.add(source.finding(check, message, end["_row"], code="register_row_ended_by_filtered_row"))
    ended = spans.join(ends.select("index", "year"), on="index", how="left", maintain_order="left")
    return ended.with_columns(next=pl.coalesce("year", "next")).drop("year")


def _report_other_ends(rows: pl.DataFrame, source: Source, findings: Findings) -> None:
    """A column of later years, where none is until_year."""
    start = parse_years(rows["year"])
    for name in sorted(source.places.keys() - source.feed.table.columns.keys()) if UNTIL_YEAR not in rows else ():
        years = _whole(parse_years(rows[name]))
        is_of_years = years.count() == rows[name].count() and years.is_between(start, 9999).all()
        if (
            is_of_years
            and ((years > start) & (years <= LATEST_YEAR)).any()
            and (years.has_nulls() or years.n_unique() > 1)
        ):
            message = (
                f"The column {quoted(source.header_of(name))} looks like the year in which each row ends, but it is "
                f"not used. If it is the end year, set {UNTIL_YEAR} to this column under columns."
            )
            findings.add(source.finding("plausibility", message, source.header_row, name, code="end_year_not_mapped"))


def _whole(years: pl.Series) -> pl.Series:
    is_year = (years == years.floor()) & years.is_between(EARLIEST_YEAR, 9999)  # which registers write for "no end"
    return years.set(~is_year.fill_null(False), None).cast(pl.Int64)
