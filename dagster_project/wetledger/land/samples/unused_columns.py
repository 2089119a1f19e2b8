"""The columns of a file of plots that are not used. One that behaves like a design would change every area."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import SAMPLE
from wetledger.basics.units import HA_PER_ACRE
from wetledger.basics.words import listed, quoted, squash
from wetledger.land.samples.surveys import Surveys
from wetledger.land.side_tables import numbers_in

_NAMES_A_WEIGHT = re.compile(
    r"(sampl[a-z]*|plot|point|design|area|final|survey)?(weight|wgt|wt|gewicht|peso|poids)s?(ha)?|.*expan.*"
    r"|fexp.*|expf.*|expns|incl[a-z]*prob[a-z]*|(plot|represented)?area(ha)?|share|proportion"
)
_NAMES_A_CLUSTER = re.compile(
    r"(pl)?(plot|plt|cluster|tract|trakt|psu|conglomerado|placette|grappe|parcela|segment)(id|no|nr|num|number|code|cn)?"
)
_NAMES_NO_CLUSTER = re.compile(
    r"region|state|province|county|district|kreis|gemeinde|municip|commune|zone|country|tile|sheet|file|"
    r"interpret|operator|user|analyst|assess|observer|surveyor|team|crew|email|date|time|month|day|year|"
    r"easting|northing|row|col|coord|^[xy]$|^lat|^lon"
)
_NAMES_A_POINT = re.compile("sub|point|sample|cond")
_DATE = r"^(\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{2})"
_HECTARES_IN_A_UNIT = (100, 1000, 1e-4, HA_PER_ACRE)
_ROUNDED_WEIGHTS = 0.02
_WITHIN_A_PLOT = 0.02  # degrees
_MOST_NAMED = 20


def check_unused_columns(surveys: Surveys, plots: pl.DataFrame, findings: Findings) -> None:
    """List the columns that are not used, and report each that looks like weights, shares or the ids of plots."""
    source, names = surveys.source, [name for name in surveys.unused.columns if name != "_row"]
    if not names:
        return
    headers = [quoted(source.header_of(name) or name) for name in names]
    named = listed([*headers[:_MOST_NAMED], *(["others"] if headers[_MOST_NAMED:] else [])])
    note = source.finding(
        "assumption", f"These columns are not used in the estimate: {named}.", code="plot_columns_unused"
    )
    findings.add(note.of_table(SAMPLE))
    for finding in _designs(surveys, plots, names):
        findings.add(replace(finding, table=SAMPLE, own_severity="error"))


def _designs(surveys: Surveys, plots: pl.DataFrame, names: list[str]) -> Iterator[Finding]:
    source = surveys.source
    # Each unit once, as it was first surveyed.
    units = plots.select("_row", "stratum", "stratum_ha", _cluster="cluster", _unit="unit").join(
        surveys.rows.unique("_row").select("_row", "lon", "lat", "reference"), on="_row", maintain_order="left"
    )
    cells = units.select("_row").join(surveys.unused, on="_row", maintain_order="left")
    has_weights, has_shares, has_clusters = (surveys.rows[name].count() > 0 for name in ("weight", "share", "cluster"))
    has_plot_ids = any(
        _names_a_plot(source.header_of(name)) and ids.n_unique() == units.height
        for name, ids in [("unit", units["_unit"]), *((name, cells[name]) for name in names)]
    )

    left_out = source.passed_over / (source.passed_over + source.rows_taken)

    def design(name: str, found: str, column: str, code: str) -> Finding:
        header = source.header_of(name)
        fix = (
            f"If so, add {column} = {quoted(header)} under units.columns in the [[sample]]. If not, waive this finding."
        )
        return source.finding(
            "plausibility",
            f"The column {quoted(header)} is not used, but {found}. {fix}",
            source.header_row,
            name,
            code=code,
        )

    for name in names:
        numbers = numbers_in(source, cells, name, surveys.decimal_mark, Findings())
        groups = [units["_cluster"]] if has_clusters else [cells[other] for other in names if other != name]
        is_of_shares = not has_shares and any(
            _are_shares(numbers, group, is_a_cluster=has_clusters) for group in groups
        )
        if is_of_shares:
            found = (
                "its numbers add up to the same total within each group of rows. "
                "It may hold each row's share of its plot"
            )
            yield design(name, found, "share", "plot_shares_unused")
        elif not has_weights and _are_weights(units.with_columns(number=numbers, cell=cells[name]), name, left_out):
            found = "it looks like a weight, which is the area that each plot represents"
            yield design(name, found, "weight", "plot_weights_unused")
        elif not has_clusters and _are_plots(units.with_columns(cell=cells[name]), name, has_plot_ids=has_plot_ids):
            found = "its values repeat in small groups of rows. It may hold the ids of plots that have several points"
            yield design(name, found, "cluster", "plot_clusters_unused")


def _names_a_plot(header: str) -> bool:
    return "plot" in squash(header) and not _NAMES_A_POINT.search(squash(header))


def _are_weights(units: pl.DataFrame, name: str, left_out: float) -> bool:
    """Tell whether numbers differ within a stratum, and add up to its area in some unit or are named as weights.

    `left_out` is the share of the file's rows that were not taken, by which the sums may fall short.
    """
    number, given = pl.col("number"), units.filter(pl.col("number").is_finite(), pl.col("number") > 0)
    if given.height < 0.8 * units.height or not given.select((number.n_unique().over("stratum") > 1).any()).item():
        return False
    if _NAMES_A_WEIGHT.fullmatch(squash(name)):
        return True
    if given["number"].sort().diff().drop_nulls().eq(1).all():  # such as the plots' own numbers
        return False
    missing = min(0.5, 3 * (left_out + 1 - given.height / units.height))
    for rows in (given, given.unique(["stratum", "_cluster", "number"])):  # a plot's weight may be on each of its rows
        sums = rows.group_by("stratum").agg(number.sum(), pl.col("stratum_ha").first()).filter(pl.col("stratum_ha") > 0)
        in_hectares = sums["number"] / sums["stratum_ha"]
        if in_hectares.is_between(1 - _ROUNDED_WEIGHTS - missing, 1 + _ROUNDED_WEIGHTS).all():
            return True
        others = [*(in_hectares * size for size in _HECTARES_IN_A_UNIT), sums["number"], sums["number"] / 100]
        if any(
            each.is_between(1 - _ROUNDED_WEIGHTS / 4 - missing / 2, 1 + _ROUNDED_WEIGHTS / 4).all() for each in others
        ):
            return True
    return False


def _are_shares(numbers: pl.Series, groups: pl.Series, *, is_a_cluster: bool) -> bool:
    """Tell whether unequal numbers add up to 1 or 100 within nearly all groups, or to any one sum within clusters."""
    given = pl.DataFrame({"number": numbers, "group": groups}).filter(
        pl.col("number").is_finite(), pl.col("number") >= 0
    )
    if given.height < 0.8 * len(numbers):
        return False
    number = pl.col("number")
    sums = given.group_by("group").agg(number.sum(), parts=number.sort(), kinds=number.filter(number > 0).n_unique())
    if sums.height < 2 or not (sums["kinds"] > 1).any():
        return False
    wholes = [1.0, 100.0]
    if is_a_cluster and sums.height > 2 and sums["parts"].n_unique() > 2:  # unlike the numbers of a plot's points
        wholes.append(sums["number"].sort()[sums.height // 2])
    fitting = max((sums["number"] - whole).abs().le(0.015 * whole).sum() for whole in wholes if whole)
    return fitting >= 0.9 * sums.height - (len(numbers) - given.height) and fitting > 1


def _are_plots(units: pl.DataFrame, name: str, *, has_plot_ids: bool) -> bool:
    """Tell whether a column's groups are many and small, as a plot's points are and a region's plots are not."""
    given, spelt = units.drop_nulls("cell"), squash(name)
    if given.height < 0.8 * units.height or given["cell"].str.contains(_DATE).any():
        return False
    groups = (
        given.with_columns(run=pl.col("cell").rle_id())
        .group_by("stratum", "cell")
        .agg(
            size=pl.len(),
            runs=pl.col("run").n_unique(),
            spread=pl.max_horizontal(pl.col("lon", "lat").max() - pl.col("lon", "lat").min()),
        )
    )
    shared = groups.filter(pl.col("size") > 1)
    if groups.height < 3 or shared.is_empty():
        return False
    if shared["spread"].count() and 2 * (shared["spread"] < _WITHIN_A_PLOT).sum() < shared.height:
        return False  # the places show that the rows are far apart
    if _NAMES_A_CLUSTER.fullmatch(spelt):
        # Beside ids that differ for every plot, this is only a plot's number within its region.
        return not (has_plot_ids and _names_a_plot(name))
    if _NAMES_NO_CLUSTER.search(spelt) or 4 * shared["size"].sum() < 3 * given.height:
        return False
    is_a_class = given["cell"].n_unique() <= max(3, given["reference"].n_unique())
    are_alike = 10 * groups["size"].value_counts()["count"].sort()[-1] >= 9 * groups.height
    are_together = bool((groups["runs"] == 1).all())
    are_many = groups.height**2 >= given.height or (groups.height >= 10 and are_alike and are_together)
    are_sites = bool(re.match("site|locat|stand", spelt)) or (are_alike and groups.height >= 10)
    return are_many and not is_a_class and (are_together or are_sites)
