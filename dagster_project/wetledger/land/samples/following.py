"""From a sample's plots to rows. Plots of one stratum with one history are followed once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from wetledger.basics.findings import Finding
from wetledger.basics.layers import LAND_COVER, SAMPLE, Sample
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.basics.words import counted, year_ranges
from wetledger.ingest.folder import SampleFiles
from wetledger.ingest.maps.facts import Map
from wetledger.ingest.raw_sources import MAP_AREAS
from wetledger.land.layer_checks import blank_soils
from wetledger.land.layer_stack import settled
from wetledger.land.legends import Legend, read_legend
from wetledger.land.mapped import WHOLE
from wetledger.land.rows import (
    PLOT_COLUMNS,
    PLOTS,
    SHARES,
    TABLE,
    as_text,
    marked_as_filled,
    store_conversion_ends,
    store_matrix,
    store_rows,
)
from wetledger.land.rules import Rules
from wetledger.land.samples.accuracy import assessed
from wetledger.land.samples.cohorts import cohorts_of, with_cohorts
from wetledger.land.samples.design import STRATA, plots_in, read_strata
from wetledger.land.samples.estimator import estimated
from wetledger.land.samples.on_maps import UNDRAWN, Underlay
from wetledger.land.samples.surveys import Surveys, read_surveys
from wetledger.land.samples.unused_columns import check_unused_columns
from wetledger.land.strata import STRATUM
from wetledger.land.trajectories import NO_DATA, TRAJECTORIES, TRAJECTORY, WEIGHT, code_columns, filled, flickers
from wetledger.land.trends import Interval, Trend
from wetledger.land.years import Land, by_stratum, old_drains
from wetledger.store.content import stage
from wetledger.store.stage_output import StageOutput

AREAS, ERRORS, ACCURACY = "sample_areas", "sample_error_matrix", "sample_accuracy"
_FAR = 40  # years


@dataclass(frozen=True)
class _Drawn:
    """A sample once its files agree."""

    name: str
    legend: Legend
    surveys: Surveys
    plots: pl.DataFrame
    under: pl.DataFrame | None  # the maps' codes at each plot


@stage
def follow_sample(
    out: StageOutput, sample: Sample, files: SampleFiles, rules: Rules, underlay: Underlay | None, prefix: str
) -> None:
    out.progress(f"Reading the {files.classing.name}")
    if not (drawn := _drawn(out, sample, files, rules, underlay)) or out.findings.fatal_errors():
        return
    others = underlay.others if underlay and drawn.under is not None else []
    legends = [drawn.legend, *(legend for _, legend in others)]
    of_its_own_legend = (
        each for each in blank_soils(legends, SAMPLE) if files.classing.has_legend and each.file == drawn.legend.file
    )
    out.findings.add_capped("a legend row with a blank soil", of_its_own_legend)
    plots = with_cohorts(
        drawn.plots, drawn.surveys.rows, drawn.under, [name for layer, _ in others for name in layer.columns]
    )
    followed = plots.with_columns(units=pl.len().over(TRAJECTORY)).unique(TRAJECTORY, keep="first", maintain_order=True)
    cohorts = cohorts_of(plots)
    first_survey = min(drawn.surveys.rows["year"])
    land = Land(legends, {}, first_survey, rules, prefix)
    seen = _trajectories(drawn.surveys.rows.join(followed.select(TRAJECTORY, "unit"), on="unit"))
    trajectories = settled(
        [
            seen,
            *(
                layer.trajectories(followed.drop(TRAJECTORY), at, rules.years)
                for at, (layer, _) in enumerate(others, 1)
            ),
        ],
        land,
    )
    last_survey = max(drawn.surveys.rows.filter(pl.col("reference") != NO_DATA)["year"])
    if rules.after_last_map == "trend" and last_survey < rules.last_year:
        fixed = [at for at, (layer, _) in enumerate(others, 1) if layer.is_fixed]
        trend = _trend(drawn, plots, trajectories, Interval([0], fixed, last_survey), rules)
        land = Land(legends, {}, first_survey, rules, prefix, [trend])
    in_rows, moves, in_classes, with_drains, ends = [], [], [], [], []
    for year, pieces in land.follow(trajectories, pl.repeat(WHOLE, followed.height, dtype=pl.Int64, eager=True)):
        placed = land.placed(pieces, year, TRAJECTORY)
        in_rows.append(by_stratum(placed, TRAJECTORY))
        if year == rules.last_year:
            ends.append(land.conversion_ends(placed, TRAJECTORY))
        moves.append(land.transitions(pieces, year, TRAJECTORY))
        with_drains.append(land.with_old_drains(pieces, year, TRAJECTORY))
        sums = pieces.group_by(TRAJECTORY, pl.col(code_columns(1)[0]).alias("class")).agg(pl.col(WEIGHT).sum())
        in_classes.append(sums.with_columns(year=pl.lit(year, pl.Int32)))
    of_rows, of_moves, of_classes, of_drains, of_ends = (
        pl.concat(each).join(cohorts, on=TRAJECTORY).with_columns(share=pl.col(WEIGHT) / WHOLE * pl.col("part"))
        for each in (in_rows, moves, in_classes, with_drains, ends)
    )
    areas = estimated(of_rows, [STRATUM, "year"]).select(
        STRATUM, "year", "area_ha", area_se_ha=as_text(pl.col("se_ha").round_sig_figs(6))
    )
    # The plots' own error is no percentage of a row. Any that a legend states is a further one.
    strata = [
        replace(each, cells=(("area_uncertainty_pct", "0"), *each.cells)) if each.is_a_row else each
        for each in land.strata.things
    ]
    last_map = min([last_survey, *(layer.years[-1] for layer, _ in others if layer.years)])
    rows = store_rows(out, drawn.name, SAMPLE, strata, marked_as_filled(areas, last_map, rules.after_last_map))
    store_conversion_ends(out, strata, estimated(of_ends, [STRATUM, "converted_until"]))
    for finding in old_drains(estimated(of_drains, ["year", "is_unmanaged"]), rules, drawn.legend, SAMPLE):
        out.findings.add(finding)
    store_matrix(out, drawn.name, drawn.legend, estimated(of_moves, ["year", "from", "to"]).drop("se_ha", "plots"))
    _store_plots(out, drawn, plots, of_rows, rows)
    _store_classes(out, drawn, estimated(of_classes, ["year", "class"]), underlay)
    for finding in _findings(
        drawn, rules, filled(seen), trajectories.filter(layer=0), followed["units"], is_idle=rows.is_empty()
    ):
        out.findings.add(finding.of_table(SAMPLE))


def _drawn(
    out: StageOutput, sample: Sample, files: SampleFiles, rules: Rules, underlay: Underlay | None
) -> _Drawn | None:
    given, findings = files.classing, out.findings
    legend, only_year = read_legend(given, SAMPLE, findings), rules.first_year if len(rules.years) == 1 else None
    surveys = read_surveys(files.units, sample, only_year, given.decimal_mark, findings) if files.units else None
    of_map = underlay.strata_map(sample, given.line, findings) if underlay else None
    strata = read_strata(files.strata, given.decimal_mark, findings) if files.strata else None
    if underlay and of_map:
        strata = underlay.strata(of_map)
    elif sample.area_ha:
        strata = pl.DataFrame([("all", sample.area_ha, SETTINGS_FILE, None, given.line)], STRATA, orient="row")
    if not legend or not surveys or strata is None:
        return None
    under = None
    if underlay and of_map:
        legend, surveys = underlay.legend(legend), underlay.with_its_nodata(surveys, sample)
        if not surveys.rows["lon"].count():
            findings.add_capped("a layer that cannot be read at the plots", underlay.unheeded(legend, given.line))
        elif (under := underlay.codes_at(surveys, findings)).height < surveys.rows["unit"].n_unique():
            return None
        if under is not None:
            drawn_in = under.select("unit", found=pl.col(of_map.column).replace(NO_DATA, UNDRAWN))
            apart = surveys.rows.join(drawn_in, on="unit").filter(pl.col("stratum") != pl.col("found"))
            if count := apart["unit"].n_unique():
                message = (
                    f"For {counted(count, 'plot')}, the stratum in this file differs from the stratum that the map "
                    "shows at the plot. Check strata_year and the plots' coordinates."
                )
                findings.add(
                    surveys.source.finding(
                        "plausibility", message, min(apart["_row"]), "stratum", code="plot_in_another_stratum"
                    ).of_table(SAMPLE)
                )
        surveys = _as_mapped(surveys, under, of_map, underlay, shares_its_codes=not given.has_legend)
    surveys = _by_the_legend(out, surveys, legend)
    years = surveys.rows.filter(pl.col("reference") != NO_DATA)["year"]
    last_known = rules.last_year if rules.after_last_map else max(years)
    if rules.after_last_map and max(years) < rules.last_year:
        how = "the plots are assumed not to change"
        if rules.after_last_map == "trend":
            how = "the changes between the last two surveys are assumed to continue"
        message = f"The last survey was in {max(years)}. In later years, {how}. Those years are marked as filled."
        findings.add(surveys.source.finding("assumption", message, code="years_after_last_map").of_table(SAMPLE))
    if outside := [year for year in rules.years if not min(years) <= year <= last_known]:
        message = f"The plots were surveyed in {year_ranges(years)}, so the state of the land is unknown in "
        message += f"{year_ranges(outside)}. Add a survey, or change first_year or last_year."
        if max(outside) > last_known:
            message += " For the years after the last survey, you can also set after_last_map."
        findings.add(surveys.source.finding("schema", message, code="year_outside_surveys").of_table(SAMPLE))
    plots = plots_in(strata, surveys, findings)
    check_unused_columns(surveys, plots, findings)
    return _Drawn(given.name, legend, surveys, plots, under)


def _as_mapped(
    surveys: Surveys, under: pl.DataFrame | None, of_map: Map, underlay: Underlay, *, shares_its_codes: bool
) -> Surveys:
    """With the stratum and the map's class, where the file leaves them out and the maps tell them."""
    rows, covers = surveys.rows, underlay.model.stack.covers if shares_its_codes else []
    if under is None:
        years = [year for year, each in covers if each == of_map]
        mapped: pl.Expr = pl.when(pl.col("year").is_in(years)).then(pl.col("stratum").replace(UNDRAWN, NO_DATA))
    else:
        rows = rows.join(under, on="unit", maintain_order="left")
        mapped = pl.coalesce(pl.lit(None, pl.String), *(pl.when(year=year).then(each.column) for year, each in covers))
        if not rows["stratum"].count():
            rows = rows.with_columns(stratum=pl.col(of_map.column).replace(NO_DATA, UNDRAWN))
    return replace(
        surveys, rows=(rows if rows["map"].count() else rows.with_columns(map=mapped)).select(surveys.rows.columns)
    )


def _by_the_legend(out: StageOutput, surveys: Surveys, legend: Legend) -> Surveys:
    """With each class spelt as the legend spells it. A map may have classes of its own."""
    rows = surveys.rows
    spelt = {
        code: entry.code
        for code in {*rows["reference"], *rows["map"].drop_nulls()}
        if code and (entry := legend.entry(code))
    }
    unknown = (
        rows.filter(~pl.col("reference").is_in([*spelt, NO_DATA])).sort("_row").with_columns(legend=pl.lit(legend.file))
    )
    message = (
        "The class {reference} is not in {legend}. "
        "Add the class to that legend, or list it under nodata in the [[sample]]."
    )
    surveys.refuse(
        out.findings,
        unknown.unique("reference", keep="first", maintain_order=True),
        "reference",
        message,
        code="code_not_in_legend",
    )
    if (mapped := set(rows["map"].drop_nulls()) - {NO_DATA}) and not mapped & spelt.keys():
        message = (
            f"No value in the column map is a code in {legend.file}, so the map's accuracy will be 0. Use the "
            "legend's codes in this column."
        )
        out.findings.add(
            surveys.source.finding("plausibility", message, column="map", code="map_classes_not_in_legend").of_table(
                SAMPLE
            )
        )
    return replace(surveys, rows=rows.with_columns(pl.col("reference", "map").replace(spelt)))


def _trend(drawn: _Drawn, plots: pl.DataFrame, trajectories: pl.DataFrame, interval: Interval, rules: Rules) -> Trend:
    """Continue the changes that each plot showed at its own last survey, by the area that it stands for."""
    last_seen = drawn.surveys.rows.filter(pl.col("reference") != NO_DATA).group_by("unit").agg(pl.col("year").max())
    sums = (
        plots.join(last_seen, on="unit")
        .group_by(TRAJECTORY)
        .agg(pl.col("area_ha").sort().sum(), pl.col("year").first())
    )
    sums = sums.sort(TRAJECTORY)
    return Trend.of(interval, [interval.totals(trajectories, sums["area_ha"], sums["year"])], rules.last_year)


def _trajectories(surveys: pl.DataFrame) -> pl.DataFrame:
    """A change lies between the plot's own two surveys."""
    code, earlier = pl.col("reference"), pl.col("year").shift().over(TRAJECTORY)
    transitions = (
        surveys.sort(TRAJECTORY, "year")
        .with_columns(after=earlier)
        .filter(code.ne_missing(code.shift().over(TRAJECTORY)))
    )
    return transitions.select(TRAJECTORY, layer=0, after="after", by="year", code=code).cast(TRAJECTORIES)


def _store_plots(
    out: StageOutput, drawn: _Drawn, plots: pl.DataFrame, of_rows: pl.DataFrame, rows: pl.DataFrame
) -> None:
    source, named = drawn.surveys.source, {"sample": pl.lit(drawn.name)}
    place = {"file": pl.lit(source.file), "sheet": pl.lit(source.sheet, pl.String)}
    own_rows = drawn.surveys.rows.group_by("unit").agg(rows=pl.col("_row").unique().sort())
    listed = plots.join(own_rows, on="unit").sort("_row")
    out.add_frame(PLOTS, listed.with_columns(**named, **place).select(PLOT_COLUMNS.names()))
    area = (
        pl.col("stratum_ha") * pl.col("plots") / pl.col("stratum_plots") * pl.col("share") * pl.col("relative_weight")
    )
    shares = of_rows.select(STRATUM, "cohort", "year", area_ha=area, **named).join(
        rows.select(STRATUM, "stratum", table_name=TABLE).unique(), on=STRATUM
    )
    out.add_frame(SHARES, shares.drop(STRATUM).sort("table_name", "stratum", "year", "cohort"))


def _store_classes(out: StageOutput, drawn: _Drawn, areas: pl.DataFrame, underlay: Underlay | None) -> None:
    """A class that is mapped, and that no plot was found to be, has none."""
    mapped = pl.DataFrame(schema={"year": pl.Int32, "class": pl.String, "mapped_ha": pl.Float64})
    if underlay and underlay.has_the_codes_of(drawn.legend):
        by_code = underlay.maps.read(MAP_AREAS).group_by("year", pl.col(LAND_COVER).cast(pl.String).alias("class"))
        mapped = by_code.agg(mapped_ha=pl.col("area_ha").sort().sum())
    areas = areas.join(mapped, on=["year", "class"], how="full", coalesce=True)
    areas = _with_names(areas, drawn.legend)
    areas = areas.with_columns(pl.when(pl.col("name").is_not_null()).then(pl.col("area_ha", "plots").fill_null(0)))
    both = drawn.surveys.rows.select("unit", "year", "map", "reference").join(drawn.plots, on="unit")
    errors, accuracy = assessed(both)
    tables = {
        AREAS: areas.sort("year", "class", nulls_last=True),
        ERRORS: errors,
        ACCURACY: _with_names(accuracy, drawn.legend),
    }
    for table, rows in tables.items():
        out.add_frame(table, rows.with_columns(sample=pl.lit(drawn.name)))


def _with_names(rows: pl.DataFrame, legend: Legend) -> pl.DataFrame:
    """Add the legend's name for each row's class."""
    names = {code: entry.name for code in rows["class"].drop_nulls().unique() if (entry := legend.entry(code))}
    return rows.with_columns(name=pl.col("class").replace_strict(names, default=None, return_dtype=pl.String))


def _design_of(drawn: _Drawn) -> str:
    """Describe the units, as "14 points in 4 weighted clusters"."""
    rows, units = drawn.surveys.rows, drawn.plots
    weighted = "weighted " if rows["weight"].count() else ""
    if not rows["cluster"].count():
        return f"{units.height:,} {weighted}plots"
    return f"{units.height:,} points or plot parts of {units.n_unique(['stratum', 'cluster']):,} {weighted}clusters"


def _findings(
    drawn: _Drawn, rules: Rules, seen: pl.DataFrame, kept: pl.DataFrame, sizes: pl.Series, *, is_idle: bool
) -> Iterator[Finding]:
    rows, finding, count = drawn.surveys.rows, drawn.surveys.source.finding, drawn.plots.height
    spans = (
        rows.filter(pl.col("reference") != NO_DATA)
        .group_by("unit")
        .agg(first=pl.col("year").min(), last=pl.col("year").max())
    )
    end = min(rules.last_year, max(spans["last"]))  # beyond which after_last_map decides
    late, early = (spans["first"] > rules.first_year).sum(), (spans["last"] < end).sum()
    strata = drawn.plots["stratum"].n_unique()
    yield finding(
        "assumption",
        f"The sample has {_design_of(drawn)} in {strata:,} {'stratum' if strata == 1 else 'strata'}. "
        f"It was surveyed in {year_ranges(rows['year'])}.",
        code="plots_read",
    )
    if len(rules.years) > 1 and 2 * (once := (spans["first"] == spans["last"]).sum()) > count:
        message = (
            f"{once:,} of the {count:,} plots were classified in only one year. These plots cannot show any change, "
            "so the estimates would mix the different years. Check that each plot has the same id in every survey. "
            "If each year has a separate sample, make a separate inventory for each year."
        )
        yield replace(finding("time_series", message, code="plots_classed_once"), own_severity="error")
    if far := [year for year in set(rows["year"]) if not rules.first_year - _FAR <= year <= rules.last_year + _FAR]:
        row = min(rows.filter(pl.col("year").is_in(far))["_row"])
        yield finding(
            "plausibility",
            f"A survey in {year_ranges(far)} is far from the inventory's years. Check the year of the survey.",
            row,
            code="survey_far_from_years",
        )
    if late or early:
        message = (
            f"Of the {count:,} plots, {late:,} were first classified after {rules.first_year}, and {early:,} were "
            f"last classified before {end}. A plot is assumed not to change before its first survey or after its last "
            "survey. This underestimates the trend."
        )
        yield finding(
            "plausibility",
            message,
            code="plots_held_beyond_surveys",
        )
    if missing := rows.filter(reference=NO_DATA).height:
        yield finding(
            "assumption",
            f"The class is missing in {counted(missing, 'plot survey')}. "
            "The class of the plot's previous survey is used. If there is no earlier class, the next class is used.",
            code="survey_without_class",
        )
    if reversed_changes := int(sizes.gather(flickers(seen)[TRAJECTORY]).sum()):
        message = (
            f"In {counted(reversed_changes, 'case')}, a plot changes to another class in one survey and changes back "
            "in the next survey. This may be a classification error."
        )
        yield finding("assumption", message, code="land_flickers")
    ignored = seen.join(kept, on=[TRAJECTORY, "by"], how="anti")
    if ignored_changes := int(sizes.gather(ignored[TRAJECTORY]).sum()):
        message = (
            f"In {counted(ignored_changes, 'case')}, a plot's change of class is ignored, because it lasts less than "
            f"{rules.confirm_years} years (confirm_years = {rules.confirm_years})."
        )
        yield finding("assumption", message, code="brief_changes_ignored")
    if is_idle:
        yield finding(
            "completeness",
            "The sample produces a land matrix but no activity data, because no class is on organic soil or is "
            "assigned to an activity table. Check the columns soil and table in the legend.",
            code="sample_gives_no_rows",
        )
