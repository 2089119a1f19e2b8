"""Key categories by level and by trend, Approaches 1 and 2: section 7.4, after Volume 1 of the 2006 Guidelines."""

from dataclasses import dataclass

import polars as pl

from wetledger.analysis import propagation
from wetledger.analysis.model import Model, central_values
from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.notation_keys import keys_left_out, ordered_sum
from wetledger.estimate.ledger.build import Ledger

_ASSESSED = ["category", "gas", "part"]
_THRESHOLDS = {1: 0.95, 2: 0.90}
_LETTERS = {"level": "L", "trend": "T", "level_base": "B"}
_SIGNIFICANT_SHARE = 0.25
_ROUNDING = 1e-12
_CO2E = pl.col("co2e_t")


@dataclass(frozen=True)
class KeyCategories:
    """The tables, under the names that a run gives them."""

    key_categories: pl.DataFrame
    key_category_summary: pl.DataFrame
    key_category_flags: pl.DataFrame


def find_key_categories(ledger: Ledger, options: AnalysisOptions) -> KeyCategories:
    """Rank a ledger's categories by level and by trend, and flag what deserves a better method."""
    return _found(Model.read(ledger, options, options.key_years), _judged_key(ledger), options)


def find_without_land(ledger: Ledger, options: AnalysisOptions) -> KeyCategories:
    """As `find_key_categories`, among all sectors but land use."""
    model = Model.read(ledger, options, options.key_years).without_land()
    judged = _judged_key(ledger).filter(pl.col("category").is_in(model.estimates["assessed"].implode()))
    return _found(model, judged, options)


def _judged_key(ledger: Ledger) -> pl.DataFrame:
    """Return the categories that the compiler has judged to be key. The query is slow to plan, and most have none."""
    if ledger.connection.count("qualitative_criteria"):
        return ledger.connection.read("judged_key")
    return pl.DataFrame(schema=dict.fromkeys(["category", "gas", "reason"], pl.String) | {"row": pl.Int64})


def _found(model: Model, judged: pl.DataFrame, options: AnalysisOptions) -> KeyCategories:
    members = _members(model, options.assess_removals_apart)
    ranked = _ranked(model, _key_year_sums(model, members))
    summary = _summary(ranked, judged)
    last = members.filter(_CO2E.is_not_null(), year=model.reported_year)
    activities = _key_activities(last, ranked)
    flags = _flags(last.filter("is_ours"), ranked, summary, activities)
    summary = pl.concat([summary, activities.rename({"subject": "category", "co2e_t": "last_t"})], how="diagonal")
    return KeyCategories(
        *(table.with_columns(pl.col("part").replace("net", None)) for table in (ranked, summary, flags))
    )


def _members(model: Model, removals_apart: bool) -> pl.DataFrame:
    members = model.estimates.filter(pl.col("year").is_in(model.years), memo=False)
    # A change of stock is a gain less a loss, which together are one emission or one removal.
    net = ordered_sum(_CO2E).over("year", "category", "gas", "flux", "activity_class")
    part = pl.when(net < 0).then(pl.lit("removals")).otherwise(pl.lit("emissions")) if removals_apart else pl.lit("net")
    return members.with_columns(part=part, subcategory="category", category="assessed")


def _key_year_sums(model: Model, members: pl.DataFrame) -> pl.DataFrame:
    by = ["year", *_ASSESSED]
    sides = propagation.intervals(propagation.effects(model, members, _ASSESSED), _ASSESSED)
    sums = central_values(members, _ASSESSED).join(sides, on=by, how="left")

    def of(year: int, value: pl.Expr) -> pl.Expr:
        return value.filter(pl.col("year") == year).first()

    side = pl.max_horizontal("below", "above")
    figure = _CO2E * (_CO2E.abs() > _ROUNDING * pl.col("gross_t"))
    return (
        sums.filter(_CO2E.is_not_null().any().over(_ASSESSED))
        .group_by(_ASSESSED)
        .agg(
            base_t=of(model.base_year, figure),
            last_t=of(model.reported_year, figure),
            trend_end_t=of(model.trend_end_year, figure),
            base_side=of(model.base_year, side).fill_null(0),
            last_side=of(model.reported_year, side).fill_null(0),
            partial_keys=keys_left_out(pl.col("partial_keys").str.split(",").explode()),
            inputs_unstated=pl.col("inputs_unstated").max(),
            filled=pl.col("filled").any(),
        )
    )


def _ranked(model: Model, sums: pl.DataFrame) -> pl.DataFrame:
    base, last = pl.col("base_t").fill_null(0), pl.col("last_t").fill_null(0)
    gross, net = ordered_sum(base.abs()), ordered_sum(base)
    end = pl.col("trend_end_t").fill_null(0)
    national_trend = (ordered_sum(end) - net) / net.abs()
    trend = (end - base - base.abs() * national_trend).abs() / gross
    # Where all move together, what is left is rounding, which must not be scaled up to 100%.
    trend = trend * (trend > _ROUNDING)
    of_base = pl.when(base != 0).then(pl.col("base_side") / base.abs())
    relative = pl.when(last != 0).then(pl.col("last_side") / last.abs()).otherwise(of_base)
    scores = {("level", 1): last.abs(), ("level", 2): pl.col("last_side")}
    if model.base_year != model.trend_end_year and model.others_cover_trend:
        if sums.select(net.abs() > _ROUNDING * gross).item():
            scores |= {("trend", 1): trend, ("trend", 2): trend * relative.fill_null(0)}
        scores |= {("level_base", 1): base.abs(), ("level_base", 2): pl.col("base_side")}
    share, cumulative = pl.col("share"), pl.col("share").cum_sum()
    return pl.concat(
        sums.with_columns(share=(score / ordered_sum(score)).fill_nan(0))
        .sort(-share, *_ASSESSED)
        .select(
            "category",
            "gas",
            assessment=pl.lit(assessment),
            approach=approach,
            share=share,
            is_key=(share > 0) & (cumulative - share < _THRESHOLDS[approach] - _ROUNDING),
            cumulative_share=cumulative,
            **{name: name for name in ("part", "base_t", "last_t", "partial_keys", "filled", "inputs_unstated")},
            uncertainty_pct=100 * (of_base if assessment == "level_base" else relative),
        )
        for (assessment, approach), score in scores.items()
    )


def _summary(ranked: pl.DataFrame, judged: pl.DataFrame) -> pl.DataFrame:
    criterion = pl.col("assessment").replace_strict(_LETTERS) + pl.col("approach").cast(pl.String)
    reasons = (
        judged.sort("row").group_by("category", "gas").agg(pl.col("reason").unique(maintain_order=True).str.join("; "))
    )
    criteria = pl.concat_str(
        pl.col("criteria").replace("", None),
        pl.when(pl.col("reason").is_not_null()).then(pl.lit("Q")),
        separator=", ",
        ignore_nulls=True,
    )
    return (
        ranked.group_by(_ASSESSED)
        .agg(pl.col("last_t").first(), criteria=criterion.filter("is_key").str.join(", "))
        .join(reasons, on=["category", "gas"], how="full", coalesce=True)
        .select(*_ASSESSED, criteria.alias("criteria"), "last_t", "reason")
        .filter(pl.col("criteria") != "")
        .sort(-pl.col("last_t").abs(), *_ASSESSED, nulls_last=True)
    )


def _key_activities(last: pl.DataFrame, ranked: pl.DataFrame) -> pl.DataFrame:
    """Section 7.4.2: an activity that is spread over categories is key if its sum exceeds the smallest that is."""
    smallest = ranked.filter("is_key", assessment="level", approach=1)["last_t"].abs().min()
    conversion = last.filter("is_forest_conversion").with_columns(activity=pl.lit("forest conversion"))
    return (
        pl.concat([last.filter("is_ours"), conversion])
        .group_by("gas", subject="activity")
        .agg(ordered_sum(_CO2E), categories=pl.col("category").unique().sort())
        .filter(_CO2E.abs() > pl.lit(smallest, pl.Float64), pl.col("categories").list.len() > 1)
        .sort(-_CO2E.abs(), "subject", "gas")
        .select(
            "subject",
            "gas",
            "co2e_t",
            criteria=pl.lit("S"),
            reason="The sum over " + pl.col("categories").list.join(", "),
        )
    )


def _flags(ours: pl.DataFrame, ranked: pl.DataFrame, summary: pl.DataFrame, activities: pl.DataFrame) -> pl.DataFrame:
    """What deserves a better method or a closer look, in the last year."""
    in_key = ours.join(summary, on=_ASSESSED, how="semi")
    whole = ranked.group_by(_ASSESSED).agg(pl.col("last_t").first())
    flags = []
    for flag, column in [("significant_subcategory", "subcategory"), ("significant_flux", "flux")]:
        parts = _sizes(in_key, column).join(whole, on=_ASSESSED)
        # The rest of the category, which other_estimates gives, is a part too.
        rest = (pl.col("last_t") - ordered_sum(_CO2E).over(_ASSESSED)).abs()
        parts = parts.with_columns(share=_CO2E.abs() / (ordered_sum(_CO2E.abs()).over(_ASSESSED) + rest))
        is_significant = pl.col("share").fill_nan(0).is_between(_SIGNIFICANT_SHARE, 1 - 1e-9, closed="none")
        flags.append(parts.filter(is_significant).with_columns(flag=pl.lit(flag)))
    at_tier_1 = _sizes(in_key.filter(tier=1), "flux").filter(_CO2E != 0)
    flags.append(at_tier_1.with_columns(flag=pl.lit("tier_1")))
    flags.append(activities.with_columns(flag=pl.lit("activity_above_smallest_key")))
    found = pl.concat(flags, how="diagonal").select("flag", *_ASSESSED, "subject", "co2e_t", "share")
    return found.sort("flag", -_CO2E.abs(), *_ASSESSED, "subject")


def _sizes(members: pl.DataFrame, column: str) -> pl.DataFrame:
    return members.group_by(*_ASSESSED, subject=column).agg(ordered_sum(_CO2E))
