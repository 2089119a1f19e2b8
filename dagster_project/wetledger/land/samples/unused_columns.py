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

_NAMES_A_WEIGHT = re.compile(r"weight|expansion|^(plot|represented)?area(ha)?$|^share$|^proportion$")
_NAMES_A_CLUSTER = re.compile(r"plot|plt|cluster|tract|trakt|^psu|conglom|placette|grappe|parcela|segment")
_NAMES_A_REGION = re.compile(
    r"region|state|province|county|district|municip|commune|zone|country|tile|sheet|"
    r"interpret|operator|user|analyst|team|crew|email|date|time|month|day|year"
)
_DATE = r"\d{4}-\d\d|\d\d?[./]\d\d?[./]\d{2}"
_HECTARES_IN_A_UNIT = (1, 100, 1000, 1e-4, HA_PER_ACRE)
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
        "plot" in squash(source.header_of(name)) and ids.n_unique() == units.height
        for name, ids in [("unit", units["_unit"]), *((name, cells[name]) for name in names)]
    )

    def design(name: str, found: str, column: str, code: str) -> Finding:
        header = source.header_of(name)
        fix = f"If so, add {column} = {quoted(header)} under units.columns in its [[sample]]. If not, waive this."
        return source.finding("plausibility", f"{quoted(header)} {found}. {fix}", source.header_row, name, code=code)

    for name in names:
        numbers = numbers_in(source, cells, name, surveys.decimal_mark, Findings())
        groups = [units["_cluster"]] if has_clusters else [cells[other] for other in names if other != name]
        is_of_shares = not has_shares and any(_are_shares(numbers, group) for group in groups)
        if is_of_shares:
            found = "adds up to a whole within groups of rows, so it may be each row's share of its plot"
            yield design(name, found, "share", "plot_shares_unused")
        elif not has_weights and _are_weights(units.with_columns(number=numbers, cell=cells[name]), name):
            found = "looks like a weight, or the area that each plot stands for"
            yield design(name, found, "weight", "plot_weights_unused")
        elif not has_clusters and _are_plots(units.with_columns(cell=cells[name]), name, has_plot_ids=has_plot_ids):
            found = "repeats in small groups of rows, so the rows may be points within plots"
            yield design(name, found, "cluster", "plot_clusters_unused")


def _are_weights(units: pl.DataFrame, name: str) -> bool:
    """Tell whether numbers differ within a stratum, and add up to its area in some unit or are named as weights."""
    number = pl.col("number")
    if not units.select((pl.col("cell").drop_nulls().n_unique().over("stratum") > 1).any()).item():
        return False
    if _NAMES_A_WEIGHT.search(squash(name)):
        return True
    is_a_count = units["number"].sort().diff().drop_nulls().eq(1).all()  # such as the plots' own numbers
    if is_a_count or not units.select((number.is_finite() & (number >= 0)).fill_null(False).all()).item():
        return False
    for rows in (units, units.unique(["stratum", "_cluster", "number"])):  # a plot's weight may be on each of its rows
        sums = rows.group_by("stratum").agg(number.sum(), pl.col("stratum_ha").first()).filter(pl.col("stratum_ha") > 0)
        ratios = [sums["number"] * size / sums["stratum_ha"] for size in _HECTARES_IN_A_UNIT]
        if ((ratios[0] - 1).abs() < 0.02).all():
            return True
        if any(((each - 1).abs() < 0.002).all() for each in [*ratios, sums["number"], sums["number"] / 100]):
            return True
    return False


def _are_shares(numbers: pl.Series, groups: pl.Series) -> bool:
    """Tell whether unequal numbers add up to 1, or to 100, within nearly all of some groups."""
    if not (numbers.is_finite() & numbers.is_between(0, 100)).fill_null(False).all():
        return False
    number = pl.col("number")
    sums = (
        pl.DataFrame({"number": numbers, "group": groups}).group_by("group").agg(number.sum(), kinds=number.n_unique())
    )
    wholes = (((sums["number"] / whole - 1).abs() < 0.015).sum() for whole in (1, 100))
    return sums.height > 1 and (sums["kinds"] > 1).any() and max(wholes) >= 0.9 * sums.height


def _are_plots(units: pl.DataFrame, name: str, *, has_plot_ids: bool) -> bool:
    """Tell whether a column's groups are many and small, as a plot's points are and a region's plots are not."""
    cell = pl.col("cell")
    if units["cell"].has_nulls() or units["cell"].str.contains(_DATE).any():
        return False
    groups = (
        units.with_columns(run=cell.rle_id())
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
    if shared["spread"].count():  # the places settle it
        is_near = shared["spread"] < _WITHIN_A_PLOT
        if 2 * is_near.sum() < shared.height:
            return False
    if _NAMES_A_CLUSTER.search(squash(name)):
        # Beside ids that differ for every plot, this is only a plot's number within its region.
        return not (has_plot_ids and "plot" in squash(name))
    if _NAMES_A_REGION.search(squash(name)) or 4 * shared["size"].sum() < 3 * units.height:
        return False
    is_a_class = units["cell"].n_unique() <= units["reference"].n_unique() or units["cell"].n_unique() < 4
    are_alike = 10 * groups["size"].value_counts()["count"].sort()[-1] >= 9 * groups.height
    are_together = bool((groups["runs"] == 1).all())
    are_many = groups.height**2 >= units.height or (groups.height >= 10 and are_alike and are_together)
    return are_many and not is_a_class and (are_together or (are_alike and groups.height >= 10))
