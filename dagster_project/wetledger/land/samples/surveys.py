"""A sample's file of units, as one row for each plot and survey."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from wetledger.basics.findings import Findings
from wetledger.basics.layers import SAMPLE, YEAR_MARK, Sample
from wetledger.basics.words import listed, quoted, squash
from wetledger.ingest.grid import Feed
from wetledger.ingest.layout.footers import ONLY_TOTAL
from wetledger.ingest.layout.headings import years_in
from wetledger.ingest.layout.rows import decoded
from wetledger.ingest.source import Source
from wetledger.land.legends import loosely, plain_code
from wetledger.land.samples.clusters import with_clusters
from wetledger.land.side_tables import read_side_table
from wetledger.land.trajectories import NO_DATA

_KEPT = ("_row", "unit", "stratum", "lon", "lat", "cluster", "share", "weight")
_NAMES_A_SUMMARY = rf"(?i)^({ONLY_TOTAL}|(count|mean|average|all plots)\W*)($|\s|\()|^all$|^n ?=|\stotals?$"
_SAME_PLACE = 1e-3  # degrees, within which a receiver may stray


@dataclass(frozen=True)
class Surveys:
    source: Source
    rows: pl.DataFrame  # `_row`, and the declared columns
    unused: pl.DataFrame  # `_row`, and the file's columns that change no figure
    decimal_mark: str | None

    def refuse(
        self, findings: Findings, rows: pl.DataFrame, column: str, message: str, check: str = "value", *, code: str
    ) -> None:
        """The message may name the rows' cells in braces."""
        found = (
            self.source.finding(
                check,
                message.format_map(
                    {name: quoted(cell) if isinstance(cell, str) else cell for name, cell in row.items()}
                ),
                row["_row"],
                column,
                code=code,
            )
            for row in rows.iter_rows(named=True)
        )
        findings.add_capped(f"a problem with a plot's {column}", (each.of_table(SAMPLE) for each in found), rows.height)


def read_surveys(
    feed: Feed, sample: Sample, only_year: int | None, decimal_mark: str | None, findings: Findings
) -> Surveys | None:
    """`only_year` is the inventory's, if it has but one."""
    if not (read := read_side_table(feed, decimal_mark, SAMPLE, findings)):
        return None
    source, rows = read
    own = Findings()
    _check_summaries(Surveys(source, rows, rows, decimal_mark), own)
    rows, unused = with_clusters(source, rows, decimal_mark, own)
    try:
        rows = _by_year(source, rows, sample, only_year, findings)
    except ValueError as error:
        findings.add(source.finding("schema", str(error), source.header_row, code="unreadable_file").of_table(SAMPLE))
        return None
    rows = _as_the_settings_say(rows, source, sample)
    rows = rows.with_columns(plain_codes(rows[name]) for name in ("stratum", "reference", "map"))
    rows = rows.with_columns(as_missing(rows[name], sample.nodata, NO_DATA) for name in ("reference", "map"))
    rows = rows.with_columns(pl.col("reference").fill_null(NO_DATA))
    dated = [name for column in ("reference", "map") for name in _across_or_none(source, sample, column)]
    surveys = Surveys(source, rows.sort("unit", "year", "_row"), unused.drop(dated, strict=False), decimal_mark)
    if rows.is_empty():
        own.add(
            source.finding(
                "schema",
                "No survey lies between from_year and to_year. Correct or remove these settings.",
                code="filter_keeps_no_row",
            ).of_table(SAMPLE)
        )
    _check(surveys, own)
    findings.absorb(own.tally())
    return None if own.fatal_errors() else surveys


def _as_the_settings_say(rows: pl.DataFrame, source: Source, sample: Sample) -> pl.DataFrame:
    """Apply the codes and the years that are set, where the reader could not, as the years ran across."""
    if "reference" in source.columns:
        return rows
    codes = {name: own for name, own in sample.units.codes.items() if name not in source.columns}
    rows = decoded(rows, sample.units.model_copy(update={"codes": codes}))
    return rows.filter(pl.col("year").is_between(sample.units.from_year or 0, sample.units.to_year or 10_000))


def plain_codes(codes: pl.Series) -> pl.Series:
    return codes.replace({code: plain_code(code) for code in codes.drop_nulls().unique()})


def as_missing(codes: pl.Series, nodata: Iterable[str], missing: str) -> pl.Series:
    listed_codes = set(map(loosely, nodata))
    return codes.replace([code for code in codes.drop_nulls().unique() if loosely(code) in listed_codes], missing)


def _by_year(
    source: Source, rows: pl.DataFrame, sample: Sample, only_year: int | None, findings: Findings
) -> pl.DataFrame:
    """Where the years run across, a blank cell is a year with no survey."""
    is_across = "reference" not in source.columns
    has_years = "year" in source.columns and YEAR_MARK not in "".join(sample.units.columns.get("reference", []))
    if sum([is_across, has_years, bool(sample.year)]) > 1 and (not is_across or _across(source, sample, "reference")):
        raise ValueError(
            "The surveys' years are given twice. "
            "Use only one of these: a column named year, one column for each year, or the setting year."
        )
    if not is_across:
        if "year" not in source.columns and not (sample.year or only_year):
            raise ValueError(
                "The year of the survey is missing. Add a column named year, or set year in the [[sample]]."
            )
        year = pl.col("year") if "year" in source.columns else pl.lit(sample.year or only_year, pl.Int32)
        return rows.select(*_KEPT, year.alias("year"), "reference", "map")
    if not (classes := _across(source, sample, "reference")):
        raise ValueError(
            "The column reference is missing. In the [[sample]], name the column that holds the reference class, "
            'like this: units.columns = { reference = "Class" }.'
        )
    mapped = _across(source, sample, "map") or {sample.strata_year or max(classes): "map"}
    headers = [source.header_of(name) for name in classes.values()]
    note = f"The reference class of each year was read from {listed(map(quoted, headers))}."
    if "map" in source.columns and "map" in mapped.values():
        note += f" The column map is assumed to show the map of {min(mapped)}. To choose another year, set strata_year."
    findings.add(source.finding("assumption", note, code="how_file_was_read").of_table(SAMPLE))
    is_never_surveyed = pl.all_horizontal(pl.col(classes.values()).is_null())
    return pl.concat(
        rows.filter(pl.col(name).is_not_null() | (is_never_surveyed & (year == max(classes)))).select(
            *_KEPT, year=pl.lit(year, pl.Int32), reference=name, map=mapped.get(year, pl.lit(None, pl.String))
        )
        for year, name in classes.items()
    )


def _across_or_none(source: Source, sample: Sample, column: str) -> list[str]:
    """Return the columns that `_by_year` has read as this one."""
    return [] if "reference" in source.columns else list(_across(source, sample, column).values())


def _across(source: Source, sample: Sample, column: str) -> dict[int, str]:
    """The file's own columns that hold this one, by year."""
    series: dict[str, dict[int, str]] = defaultdict(dict)
    for name, (at, *_) in source.places.items():
        header = "".join(source.header[at : at + 1])
        if name not in source.feed.table.columns and len(years := years_in(header)) == 1:
            series[re.sub(rf"{years[0]}([.,]0+)?", YEAR_MARK, header)][years[0]] = name
    named = "".join(sample.units.columns.get(column, []))
    wanted = squash(named) if YEAR_MARK in named else None
    alike = {
        header: own
        for header, own in series.items()
        if squash(header) == wanted or (not wanted and squash(header.replace(YEAR_MARK, "")) == column)
    }
    if not alike and not wanted and column == "reference":
        alike = {header: own for header, own in series.items() if squash(header.replace(YEAR_MARK, "")) != "map"}
    if len({squash(header) for header in alike}) > 1 or (wanted and not alike):
        with_years = "No header has a year."
        if series:
            with_years = f"The headers with a year are {listed(map(quoted, [*series][:10]))}."
        raise ValueError(
            f"It is not clear which columns hold each year's {column} class. "
            f"Name the columns under units.columns in the [[sample]]. {with_years}"
        )
    return dict(sorted(pair for own in alike.values() for pair in own.items()))


def _check_summaries(surveys: Surveys, findings: Findings) -> None:
    """Report a row of totals or counts among the plots, by its id or by a word that no other row has."""
    source = surveys.source
    others = [name for name in source.places if name not in source.feed.table.columns]
    labels = [pl.when(pl.col("unit").str.contains(_NAMES_A_SUMMARY)).then("unit")]
    for name in others:
        is_a_total = pl.col(name).str.contains(f"(?i)^{ONLY_TOTAL}$")
        labels.append(pl.when(is_a_total & (is_a_total.sum() <= 1 + pl.len() // 5)).then(name))
    found = surveys.rows.with_columns(label=pl.coalesce(labels)).drop_nulls("label")
    message = (
        "The label {label} suggests that this row is a total, but the row would be counted as a plot. "
        "Remove the row, or exclude it with leave_out. If the row is a plot, waive this finding."
    )
    surveys.refuse(findings, found, "unit", message, "double_counting", code="total_among_plots")


def _check(surveys: Surveys, findings: Findings) -> None:
    rows, first = surveys.rows, pl.col("_row").min().over("unit").alias("first")
    surveys.refuse(
        findings,
        rows.filter(pl.col("year").is_null()),
        "year",
        "The cell is blank. Give the year of the survey.",
        code="survey_year_blank",
    )
    again = rows.with_columns(first=pl.col("_row").min().over("unit", "year")).filter(pl.col("_row") != pl.col("first"))
    message = (
        "The plot {unit} is also in row {first}, for the same year. "
        "Remove one of the rows, or give each plot a different id. "
        "If the rows are points of one plot, name this column as cluster under units.columns."
    )
    surveys.refuse(findings, again.unique("_row").sort("_row"), "unit", message, "duplicate_row", code="plot_repeated")
    for column in ("stratum", "cluster", "share", "weight", "lon", "lat"):
        own, usual = pl.col(column), pl.col(column).first().over("unit")
        differs = (own - usual).abs() > _SAME_PLACE if column in ("lon", "lat") else own.ne_missing(usual)
        moved = rows.with_columns(first).filter(differs, ~pl.col("_row").is_in(again["_row"].implode()))
        surveys.refuse(
            findings,
            moved,
            column,
            f"The plot {{unit}} has a different {column} in row {{first}}. "
            f"Give the plot the same {column} in every survey.",
            code="plot_moved",
        )
    clustered = rows.drop_nulls("cluster").unique("unit", keep="first", maintain_order=True).sort("_row")
    is_weighted_apart = pl.col("weight") != pl.col("weight").first().over("stratum", "cluster")
    surveys.refuse(
        findings,
        clustered.filter(is_weighted_apart).unique("cluster", keep="first", maintain_order=True),
        "weight",
        "The cluster {cluster} has different weights in its rows. Give the whole cluster's weight in each row, "
        "and give each row's part of the cluster in the column share.",
        code="cluster_weights_differ",
    )
    unseen = rows.filter((pl.col("reference") == NO_DATA).all().over("unit")).unique(
        "unit", keep="first", maintain_order=True
    )
    message = (
        "The plot {unit} has no class in any year. Give the plot a class. "
        "If the plot could not be assessed, remove it. The other plots of its stratum will then represent its area."
    )
    surveys.refuse(findings, unseen, "reference", message, code="plot_has_no_class")
