"""The four ways to estimate a missing amount. Each adds `value`, `working` and `sources` to the gaps that it can fill.

A point is a year with a given amount. A gap knows its nearest points, `before` and `after`; either may be null.
"""

from collections.abc import Callable

import polars as pl

SERIES = ["stratum", "kind"]
SOURCE = pl.struct("file", "sheet", "row", "year", "value")
_TREND_YEARS = 5

_BEFORE, _AFTER, _YEAR = pl.col("before").struct, pl.col("after").struct, pl.col("year")


def _shown(number: pl.Expr) -> pl.Expr:
    return number.round_sig_figs(10).cast(pl.String).str.strip_suffix(".0")


def interpolate(gaps: pl.DataFrame, points: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    """A straight line between the given years on either side."""
    start, end = _BEFORE.field("value"), _AFTER.field("value")
    gone, span = _YEAR - _BEFORE.field("year"), _AFTER.field("year") - _BEFORE.field("year")
    return gaps.drop_nulls(["before", "after"]).with_columns(
        value=start + (end - start) * gone / span,
        working=pl.format("{} + ({} - {}) x {}/{}", _shown(start), _shown(end), _shown(start), gone, span),
        sources=pl.concat_list("before", "after"),
    )


def extrapolate(gaps: pl.DataFrame, points: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    """From the end of the series, along the least-squares slope of its nearest years, and never below zero."""
    trend = [*SERIES, "trend_years", "is_later"]
    gaps = gaps.filter(pl.col("before").is_null() | pl.col("after").is_null()).with_columns(
        pl.col("trend_years").fill_null(_TREND_YEARS), is_later=pl.col("after").is_null()
    )
    nearness = pl.when("is_later").then(-_YEAR).otherwise(_YEAR).rank("ordinal").over(trend)
    from_mean = _YEAR - _YEAR.mean()
    slopes = (
        gaps.select(trend)
        .unique()
        .join(points, on=SERIES)
        .filter(nearness <= pl.col("trend_years"))
        .sort("year")
        .group_by(trend)
        .agg(slope=(from_mean * pl.col("value")).sum() / (from_mean**2).sum(), sources=SOURCE)
        .filter(pl.col("sources").list.len() > 1)
    )
    end = pl.coalesce("before", "after").struct
    years = _YEAR - end.field("year")
    line = end.field("value") + pl.col("slope") * years
    working = pl.format("{} + {} a year x {}", _shown(end.field("value")), _shown(pl.col("slope")), years)
    return gaps.join(slopes, on=trend).with_columns(
        value=line.clip(lower_bound=0), working=pl.when(line < 0).then(working + ", held at 0").otherwise(working)
    )


def surrogate(gaps: pl.DataFrame, points: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    """The nearest given amount, scaled by the change in another series since that year."""
    common = _common_years(gaps, points, reference).select(*SERIES, "series", "year", "given", "then")
    gaps = _with_reference(gaps, reference).sort("year")
    gaps = gaps.join_asof(common, on="year", by=[*SERIES, "series"], strategy="nearest", check_sortedness=False)
    given, now, then = (pl.col(name).struct.field("value") for name in ("given", "now", "then"))
    return gaps.drop_nulls("given").with_columns(
        value=given * now / then,
        working=pl.format("{} x {} / {}", _shown(given), _shown(now), _shown(then)),
        sources=pl.concat_list("given", "now", "then"),
    )


def overlap(gaps: pl.DataFrame, points: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    """An older series, times the mean ratio of new to old over their common years."""
    ratio = pl.col("given").struct.field("value") / pl.col("then").struct.field("value")
    ratios = (
        _common_years(gaps, points, reference)
        .group_by(*SERIES, "series")
        .agg("given", "then", ratio=ratio.mean(), years=pl.len())
    )
    old = pl.col("now").struct.field("value")
    return (
        _with_reference(gaps, reference)
        .join(ratios, on=[*SERIES, "series"])
        .with_columns(
            value=old * pl.col("ratio"),
            working=pl.format(
                "{} x {}, the mean ratio of {} common year(s)", _shown(old), _shown(pl.col("ratio")), "years"
            ),
            sources=pl.concat_list("now", "given", "then"),
        )
    )


def _with_reference(gaps: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    return gaps.join(reference.select("series", "year", now=SOURCE), on=["series", "year"])


def _common_years(gaps: pl.DataFrame, points: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    divisors = reference.filter(pl.col("value") > 0).select("series", "year", then=SOURCE)
    followed = gaps.select(*SERIES, "series").unique()
    given = points.select(*SERIES, "year", given=SOURCE)
    return followed.join(given, on=SERIES).join(divisors, on=["series", "year"]).sort("year")


SPLICES: dict[str, Callable[[pl.DataFrame, pl.DataFrame, pl.DataFrame], pl.DataFrame]] = {
    splice.__name__: splice for splice in (interpolate, extrapolate, surrogate, overlap)
}
