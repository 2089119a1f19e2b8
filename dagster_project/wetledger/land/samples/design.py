"""The strata that a sample was drawn from, and each plot's place in them."""

import math
import re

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
_ROUNDED_SHARES = 0.02
STRATA = pl.Schema(
    {"stratum": pl.String, "stratum_ha": pl.Float64, "file": pl.String, "sheet": pl.String, "row": pl.Int64}
)


def read_strata(feed: Feed, decimal_mark: str | None, findings: Findings) -> pl.DataFrame | None:
    if not (read := read_side_table(feed, decimal_mark, SAMPLE, findings)):
        return None
    source, rows = read[0], read[1].with_columns(plain_codes(read[1]["stratum"]))
    if feed.side and feed.side.add_up:
        rows = rows.with_columns(pl.col("area_ha").sum().over("stratum")).unique(
            "stratum", keep="first", maintain_order=True
        )
    for row, name in rows.filter(~pl.col("stratum").is_first_distinct()).select("_row", "stratum").iter_rows():
        findings.add(
            source.finding(
                "duplicate_row",
                f"The stratum {quoted(name)} is listed more than once. Keep only one row for each stratum.",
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
                    "This row is the total of the other rows, so it is not used as a stratum.",
                    row,
                    code="total_among_sample_strata",
                ).of_table(SAMPLE)
            )
            rows = rows.filter(pl.col("_row") != row)
    return rows.select("stratum", stratum_ha="area_ha", file="_file", sheet="_sheet", row="_row").cast(STRATA)


def plots_in(strata: pl.DataFrame, surveys: Surveys, findings: Findings) -> pl.DataFrame:
    """Return a row for each unit, with its stratum's area and its place in the design.

    A lone stratum need not be named. A unit that is in no cluster is a cluster of its own.
    """
    plots = (
        surveys.rows.sort("_row")
        .unique("unit", keep="first", maintain_order=True)
        .select("_row", "unit", "stratum", "share", "weight", cluster=pl.coalesce("cluster", "unit"))
    )
    if strata.height == 1 and not plots["stratum"].count():
        plots = plots.with_columns(stratum=pl.lit(strata["stratum"].item()))
    plots = plots.join(strata.select("stratum", "stratum_ha"), on="stratum", how="left", maintain_order="left")
    lost = plots.filter(pl.col("stratum_ha").is_null())
    names = listed(map(quoted, strata["stratum"].head(_NAMED)), "or")
    if strata.height > _NAMED:
        names += f" (there are {strata.height - _NAMED:,} more)"
    known = f"Use one of the strata in {strata['file'][0]}: {names}."
    if strata["file"][0] == SETTINGS_FILE:
        known = (
            "A [[sample]] that sets area_ha has no strata. "
            "Remove the column stratum, or replace area_ha with a table of strata."
        )
    known = known.replace("{", "{{").replace("}", "}}")
    surveys.refuse(
        findings,
        lost.filter(pl.col("stratum").is_null()),
        "stratum",
        f"The plot {{unit}} has no stratum. {known}",
        code="plot_in_no_stratum",
    )
    surveys.refuse(
        findings,
        lost.drop_nulls("stratum").unique("stratum", keep="first", maintain_order=True),
        "stratum",
        f"{{stratum}} is not a stratum of the sample. {known}",
        code="plot_stratum_unknown",
    )
    _check_clusters(plots, surveys, findings)
    sizes = dict(plots.group_by("stratum").agg(pl.col("cluster").n_unique()).iter_rows())
    for name, area, file, sheet, row in strata.iter_rows():
        if not area and name in sizes:
            message = (
                f"The stratum {quoted(name)} has an area of 0 ha, so the estimates ignore its "
                f"{counted(sizes[name], 'plot')}. Check the area."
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
                f"The stratum {quoted(name)} ({area:,.2f} ha) has {counted(size, 'plot')}, but its standard error "
                "needs at least two plots. Add plots, or merge the stratum with another stratum."
            )
            found = Finding(
                "value",
                message,
                code="sample_stratum_too_small",
                file=file,
                row=row,
                column="stratum",
                sheet=sheet,
                table=SAMPLE,
            )
            findings.add_capped("a stratum with too few plots", [found])
    return plots.with_columns(own_share=pl.col("share").fill_null(1), own_weight=pl.col("weight").fill_null(1)).drop(
        "share", "weight"
    )


def _check_clusters(plots: pl.DataFrame, surveys: Surveys, findings: Findings) -> None:
    """Report shares or weights that add up to nothing, and clusters that lie in several strata."""
    for name, group, by in [("share", "cluster", ["stratum", "cluster"]), ("weight", "stratum", ["stratum"])]:
        empty = plots.filter(pl.col(name).max().over(by) == 0).unique(by, keep="first", maintain_order=True)
        message = (
            f"Every {name} of the {group} {{{group}}} is 0. Correct the {name}s, or remove the rows of this {group}."
        )
        surveys.refuse(findings, empty, name, message, code="plot_weight_invalid")
    split = plots.filter(pl.col("stratum").n_unique().over("cluster") > 1)
    if split.height:
        message = (
            f"{split['cluster'].n_unique():,} of the clusters have points in several strata. The points in each "
            "stratum are treated as a separate cluster. "
            "This is correct if each stratum numbers its clusters separately."
        )
        finding = surveys.source.finding(
            "plausibility", message, split["_row"][0], "cluster", code="cluster_in_several_strata"
        )
        findings.add(finding.of_table(SAMPLE))
    sums = plots.drop_nulls("share").group_by("stratum", "cluster").agg(pl.col("share").sum(), pl.col("_row").min())
    uneven = sums.filter((pl.col("share") / pl.col("share").median() - 1).abs() > _ROUNDED_SHARES).sort("_row")
    if uneven.height:
        message = (
            f"In {uneven.height:,} of the {sums.height:,} clusters, the sum of the shares differs from the sum in the "
            "other clusters. The shares of each cluster are scaled to add up to 1. Look for a row that is missing or "
            "repeated."
        )
        finding = surveys.source.finding(
            "plausibility", message, uneven["_row"][0], "share", code="cluster_shares_uneven"
        )
        findings.add(finding.of_table(SAMPLE))
