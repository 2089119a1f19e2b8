"""Land-use trajectories: a row for each code that land took in a layer, with the two surveys between which it did.

A trajectory's first row in a layer has no `after`. No data is the code "".
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import polars as pl

TRAJECTORY, WEIGHT, HISTORY, HISTORY_BEFORE = "trajectory", "weight", "history", "history_before"
NO_DATA = ""
TRAJECTORIES = pl.Schema(
    {TRAJECTORY: pl.UInt32, "layer": pl.Int32, "after": pl.Int32, "by": pl.Int32, "code": pl.String}
)
_CODE = pl.col("code")
_IS_FIRST = pl.col(TRAJECTORY).ne_missing(pl.col(TRAJECTORY).shift())
_IS_LAST = pl.col(TRAJECTORY).ne_missing(pl.col(TRAJECTORY).shift(-1))


def code_columns(layers: int) -> list[str]:
    return [f"code_{at}" for at in range(layers)]


def codes_before(layers: int) -> list[str]:
    """Name the columns that hold the codes which land had as its year began."""
    return [f"{name}_before" for name in code_columns(layers)]


def trajectories_in(maps: Sequence[tuple[int, pl.Series]], layer: int) -> pl.DataFrame:
    """From a layer's maps in order, each with a code for every history."""
    found = []
    for (after, before), (by, codes) in zip([(None, None), *maps], maps, strict=False):
        rows = codes.to_frame("code").with_row_index(TRAJECTORY)
        rows = rows if before is None else rows.filter(codes != before)
        found.append(rows.with_columns(layer=layer, after=pl.lit(after, pl.Int32), by=by).select(TRAJECTORIES.names()))
    return pl.concat(found).cast(TRAJECTORIES).sort(TRAJECTORY, "by")


def tidied(trajectories: pl.DataFrame) -> pl.DataFrame:
    """Of one layer, in order, once some have been taken out: what follows its like is no change."""
    kept = trajectories.filter(_IS_FIRST | (_CODE.shift() != _CODE))
    return kept.with_columns(after=pl.when(~_IS_FIRST).then("after"))


def filled(trajectories: pl.DataFrame) -> pl.DataFrame:
    """Land with no data is what it was before, or else what it is after."""
    return tidied(trajectories.filter(_CODE != NO_DATA))


def flickers(trajectories: pl.DataFrame) -> pl.DataFrame:
    """Return the rows that end at the next survey, in the code that they came from."""
    is_brief = ~_IS_FIRST & ~_IS_LAST & (pl.col("after").shift(-1) == pl.col("by"))
    return trajectories.filter(is_brief & (_CODE.shift() == _CODE.shift(-1)))


def confirmed(trajectories: pl.DataFrame, years: int, uses: dict[str, str]) -> pl.DataFrame:
    """Without the changes that were seen to last less than so many years. `uses` has each code's land use.

    Uses are judged first, and brief ones in a row together, so that forest which gives way to a rotation is cleared.
    """
    if years == 1:
        return trajectories
    use = _CODE.replace_strict(uses, return_dtype=pl.String)
    transitions = _IS_FIRST | (use != use.shift())

    def is_brief(until: pl.Expr) -> pl.Expr:
        return (until - pl.col("by") < years).fill_null(False)

    starts = (
        trajectories.with_row_index()
        .filter(transitions)
        .with_columns(until=pl.when(~_IS_LAST).then(pl.col("by").shift(-1)), use=use)
    )
    starts = starts.with_columns(brief=~_IS_FIRST & is_brief(pl.col("until")))
    is_astray = pl.col("brief") & (pl.col("use") != pl.when(~pl.col("brief")).then("use").forward_fill())
    starts = starts.with_columns(astray=is_astray, episode=is_astray.rle_id())
    has_left = (
        pl.col("astray") & pl.col("episode").is_first_distinct() & ~is_brief(pl.col("until").max().over("episode"))
    )
    starts = starts.select("index", brief=pl.col("brief") & ~has_left)
    marked = trajectories.with_row_index().join(starts, on="index", how="left", maintain_order="left")
    lasting = tidied(marked.filter(~pl.col("brief").forward_fill()).select(TRAJECTORIES.names()))
    return tidied(lasting.filter(transitions | _IS_LAST | ~is_brief(pl.col("by").shift(-1))))


class Keeper(Protocol):
    def started(self, land: pl.DataFrame) -> pl.DataFrame: ...

    def at_new_year(self, land: pl.DataFrame) -> pl.DataFrame: ...

    def advanced(self, land: pl.DataFrame, year: int) -> pl.DataFrame: ...


class Continuation(Protocol):
    """Changes that go on after a layer's last map."""

    @property
    def first_year(self) -> int: ...

    def started(self, land: pl.DataFrame, trajectories: pl.DataFrame) -> pl.DataFrame: ...

    def moved(self, land: pl.DataFrame, year: int) -> pl.DataFrame: ...


def year_by_year(
    trajectories: pl.DataFrame,
    weights: pl.Series,
    layers: int,
    years: range,
    keeper: Keeper | None = None,
    trends: Sequence[Continuation] = (),
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Yield each trajectory's pieces in each year, with their codes, whole-numbered weights and histories.

    A change is spread evenly over its years. Layers that change between the same two surveys move the same land.
    """
    codes, new = code_columns(layers), [f"new_{at}" for at in range(layers)]
    is_first = pl.col("after").is_null()
    firsts = trajectories.filter(is_first).sort(TRAJECTORY)
    land = pl.DataFrame({name: firsts.filter(layer=at)["code"] for at, name in enumerate(codes)} | {WEIGHT: weights})
    land = keeper.started(land.with_row_index(TRAJECTORY)) if keeper else land.with_row_index(TRAJECTORY)
    for trend in trends:
        land = trend.started(land, trajectories)
    changes = (
        trajectories.filter(~is_first)
        .group_by(TRAJECTORY, "after", "by")
        .agg(
            pl.col("layer").min(), **{name: _CODE.filter(pl.col("layer") == at).first() for at, name in enumerate(new)}
        )
    )
    starts = [years.start, *(changes["after"] + 1).unique(), *(trend.first_year for trend in trends)]
    for year in range(min(starts), years.stop):
        under_way = changes.filter(pl.col("after") < year, pl.col("by") >= year)
        land = keeper.at_new_year(land) if keeper else land
        continued = [trend for trend in trends if trend.first_year <= year]
        if under_way.height or continued:
            land = land.with_columns(has_moved=False)
            for (layer,), moves in sorted(under_way.partition_by("layer", as_dict=True).items()):
                land = _moved(land.join(moves, on=TRAJECTORY, how="left"), year, codes, new, layer).select(land.columns)
            for trend in continued:
                land = trend.moved(land, year)
            moved, still = land.filter("has_moved"), land.filter(~pl.col("has_moved"))
            land = pl.concat([still, keeper.advanced(moved, year) if keeper else moved]).drop("has_moved")
            if continued or (under_way["by"] - under_way["after"] > 1).any():
                land = land.group_by(pl.exclude(WEIGHT)).agg(pl.col(WEIGHT).sum()).select(land.columns)
        if year in years:
            yield year, land


def _moved(land: pl.DataFrame, year: int, codes: list[str], new: list[str], layer: int) -> pl.DataFrame:
    is_waiting = (pl.col(new[layer]) != pl.col(codes[layer])).fill_null(False)
    share = pl.col(WEIGHT) // (pl.col("by") - year + 1)
    moved = land.filter(is_waiting).with_columns(
        share, *(pl.coalesce(after, name).alias(name) for name, after in zip(codes, new, strict=True)), has_moved=True
    )
    left = land.with_columns(pl.col(WEIGHT) - pl.when(is_waiting).then(share).otherwise(0))
    return pl.concat([left, moved]).filter(pl.col(WEIGHT) > 0)
