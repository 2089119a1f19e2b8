"""The strata that a sample was drawn from, and the estimator of a stratified sample."""

import math
import re
from collections.abc import Sequence

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import SAMPLE
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import counted, listed, quoted
from wetledger.ingest.grid import Feed
from wetledger.ingest.layout.footers import ONLY_TOTAL
from wetledger.land.samples.surveys import Surveys, plain_codes
from wetledger.land.side_tables import read_side_table

_NAMED = 8
STRATA = pl.Schema(
    {"stratum": pl.String, "stratum_ha": pl.Float64, "file": pl.String, "sheet": pl.String, "row": pl.Int64}
)


def read_strata(feed: Feed, decimal_mark: str | None, findings: Findings) -> pl.DataFrame | None:
    if not (read := read_side_table(feed, decimal_mark, SAMPLE, findings)):
        return None
    source, rows = read[0], read[1].with_columns(plain_codes(read[1]["stratum"]))
    for row, name in rows.filter(~pl.col("stratum").is_first_distinct()).select("_row", "stratum").iter_rows():
        findings.add(
            source.finding(
                "duplicate_row",
                f"The stratum {quoted(name)} is given twice. Keep one.",
                row,
                "stratum",
                code="sample_stratum_repeated",
            ).of_table(SAMPLE)
        )
    for row, name, area in rows.select("_row", "stratum", "area_ha").iter_rows():
        if re.fullmatch(ONLY_TOTAL, name, re.IGNORECASE) and math.isclose(
            2 * area, float(rows["area_ha"].sum()), rel_tol=1e-3
        ):
            findings.add(
                source.finding(
                    "assumption",
                    "Took this row as a total, and not as a stratum.",
                    row,
                    code="total_among_sample_strata",
                ).of_table(SAMPLE)
            )
            rows = rows.filter(pl.col("_row") != row)
    return rows.select("stratum", stratum_ha="area_ha", file="_file", sheet="_sheet", row="_row").cast(STRATA)


def plots_in(strata: pl.DataFrame, surveys: Surveys, findings: Findings) -> pl.DataFrame:
    """A row for each plot, with its stratum's area and `stratum_plots`. A lone stratum need not be named."""
    plots = (
        surveys.rows.sort("_row").unique("unit", keep="first", maintain_order=True).select("_row", "unit", "stratum")
    )
    if strata.height == 1 and not plots["stratum"].count():
        plots = plots.with_columns(stratum=pl.lit(strata["stratum"].item()))
    plots = plots.join(strata.select("stratum", "stratum_ha"), on="stratum", how="left", maintain_order="left")
    lost = plots.filter(pl.col("stratum_ha").is_null())
    names = listed(map(quoted, strata["stratum"].head(_NAMED)), "or") + " and others" * (strata.height > _NAMED)
    known = f"Give it one of the strata of {strata['file'][0]}: {names}."
    if strata["file"][0] == SETTINGS_FILE:
        known = "A sample with an area_ha has no strata. Remove the column, or give a table of strata."
    known = known.replace("{", "{{").replace("}", "}}")
    surveys.refuse(
        findings,
        lost.filter(pl.col("stratum").is_null()),
        "stratum",
        f"The unit {{unit}} is in no stratum. {known}",
        code="plot_in_no_stratum",
    )
    surveys.refuse(
        findings,
        lost.drop_nulls("stratum").unique("stratum", keep="first", maintain_order=True),
        "stratum",
        f"{{stratum}} is not a stratum. {known}",
        code="plot_stratum_unknown",
    )
    sizes = dict(plots["stratum"].value_counts().iter_rows())
    for name, area, file, sheet, row in strata.iter_rows():
        if not area and name in sizes:
            message = (
                f"The stratum {quoted(name)} has no area, so its {counted(sizes[name], 'unit')} count for nothing."
            )
            findings.add(
                Finding(
                    "plausibility",
                    message,
                    code="sample_stratum_has_no_area",
                    file=file,
                    row=row,
                    column="area_ha",
                    sheet=sheet,
                    table=SAMPLE,
                )
            )
        if area and (size := sizes.get(name, 0)) < 2:
            message = (
                f"The stratum {quoted(name)}, of {area:,.2f} ha, has {counted(size, 'unit')}, and its error needs two. "
            )
            found = Finding(
                "value",
                f"{message}Sample it further, or merge it with another.",
                code="sample_stratum_too_small",
                file=file,
                row=row,
                column="stratum",
                sheet=sheet,
                table=SAMPLE,
            )
            findings.add_capped("a stratum with too few units", [found])
    return plots.with_columns(stratum_plots=pl.len().over("stratum").cast(pl.Int64))


def estimated(shares: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The total and its standard error (Stehman 2014), with no correction for a finite population.

    Each row is `plots` alike, of a `stratum` with `stratum_ha` and `stratum_plots`, and the `share` of each that
    counts. A plot with no row has none.
    """
    size, plots, share = pl.col("stratum_plots").first(), pl.col("plots"), pl.col("share")
    mean = (plots * share).sort().sum() / size
    squares = (plots * (share - mean) ** 2).sort().sum() + (size - plots.sum()) * mean**2
    of_strata = shares.group_by(*by, "stratum").agg(
        area_ha=pl.col("stratum_ha").first() * mean,
        variance=pl.when(pl.col("stratum_ha").first() > 0)
        .then(pl.col("stratum_ha").first() ** 2 * squares / size / (size - 1))
        .otherwise(0.0),
        plots=plots.sum(),
    )
    totals = of_strata.group_by(by).agg(
        pl.col("area_ha").sort().sum(), se_ha=pl.col("variance").sort().sum().sqrt(), plots=plots.sum()
    )
    return totals.with_columns(pl.col("se_ha").fill_nan(None)).sort(by)
