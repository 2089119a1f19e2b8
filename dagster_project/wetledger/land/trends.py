"""The years after a layer's last map, where `after_last_map = "trend"` continues the changes of its last interval."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import polars as pl

from wetledger.land.trajectories import TRAJECTORY, WEIGHT, code_columns

_BETWEEN_CODES = "\x1f"
_MOVES = pl.Schema(
    {"year": pl.Int32, "group": pl.String, "code": pl.String, "has_come_since": pl.Boolean}
    | {"to": pl.String, "start": pl.Float64, "end": pl.Float64}
)


class Move(NamedTuple):
    """A part of some land that takes another code in a year. The parts of one year run from 0 to at most 1."""

    year: int
    group: str  # its codes in the fixed layers
    code: str
    has_come_since: bool  # the last map, to this code
    to: str
    start: float
    end: float


@dataclass(frozen=True)
class Interval:
    """The last interval of some layers, which move together. A change stays on land with the same `fixed` codes."""

    layers: list[int]
    fixed: list[int]  # the layers that are the same in every year
    last_map: int

    def groups(self, trajectories: pl.DataFrame) -> pl.DataFrame:
        """Return each trajectory's `group`: its codes in the fixed layers."""
        firsts = trajectories.filter(pl.col("after").is_null()).sort("layer")
        codes = pl.col("code").filter(pl.col("layer").is_in(self.fixed))
        return firsts.group_by(TRAJECTORY).agg(group=codes.str.join(_BETWEEN_CODES))

    def totals(self, trajectories: pl.DataFrame, areas: pl.Series, last_seen: pl.Series | None = None) -> pl.DataFrame:
        """Return each code's area in the last map, with no `to`, and the area a year of each of the last changes.

        `last_seen` has each trajectory's last survey, where plots have years of their own.
        """
        own = trajectories.filter(pl.col("layer").is_in(self.layers)).sort(TRAJECTORY, "layer", "by")
        own = own.with_columns(before=pl.col("code").shift())
        own = own.unique([TRAJECTORY, "layer"], keep="last", maintain_order=True)
        seen = self.last_map if last_seen is None else last_seen.gather(own[TRAJECTORY])
        has_changed = pl.col("after").is_not_null() & (pl.col("by") == seen)
        own = own.with_columns(
            before=pl.when(has_changed).then("before").otherwise("code"),
            years=pl.when(has_changed).then(pl.col("by") - pl.col("after")),
        )
        last = own.group_by(TRAJECTORY).agg(pl.col("before", "code").str.join(_BETWEEN_CODES), pl.col("years").max())
        last = last.join(self.groups(trajectories), on=TRAJECTORY)
        last = last.with_columns(area=areas.gather(last[TRAJECTORY]).cast(pl.Float64))
        parts = [
            last.select("group", "code", to=pl.lit(None, pl.String), area="area"),
            last.drop_nulls("years").select("group", code="before", to="code", area=pl.col("area") / pl.col("years")),
        ]
        return pl.concat(parts).group_by("group", "code", "to").agg(pl.col("area").sort().sum())


@dataclass(frozen=True)
class Trend:
    interval: Interval
    moves: list[Move]

    @classmethod
    def of(cls, interval: Interval, totals: Sequence[pl.DataFrame], last_year: int) -> "Trend":
        """Work out each year's moves. A source gives first the land that it had in the last map, and then any other."""
        sums = pl.concat(totals).group_by("group", "code", "to").agg(pl.col("area").sort().sum()).sort(pl.all())
        areas, rates = (
            defaultdict[tuple[str, str, bool], float](float),
            defaultdict[tuple[str, str], dict[str, float]](dict),
        )
        for group, code, to, area in sums.iter_rows():
            if to is None:
                areas[group, code, False] = area
            elif area:
                rates[group, code][to] = area
        moves = []
        for year in range(interval.last_map + 1, last_year + 1):
            arrivals = []
            for (group, code), targets in rates.items():
                wanted = whole = sum(targets.values())
                ends = [part / whole for part in accumulate(targets.values())]
                for has_come_since in (False, True):
                    there = areas[group, code, has_come_since]
                    if min(wanted, there) <= 1e-12 * whole:
                        continue
                    taken = there if wanted >= there * (1 - 1e-12) else wanted
                    bounds = [0, *(end * taken / there for end in ends[:-1]), taken / there]
                    for at, to in enumerate(targets):
                        moves.append(Move(year, group, code, has_come_since, to, bounds[at], bounds[at + 1]))
                        arrivals.append((group, to, taken * targets[to] / whole))
                    areas[group, code, has_come_since], wanted = there - taken, wanted - taken
            for group, to, area in arrivals:
                areas[group, to, True] += area
        return cls(interval, moves)

    @property
    def _columns(self) -> tuple[str, str]:
        return f"group_{self.interval.layers[0]}", f"has_come_since_{self.interval.layers[0]}"

    @property
    def first_year(self) -> int:
        return self.interval.last_map + 1

    def started(self, land: pl.DataFrame, trajectories: pl.DataFrame) -> pl.DataFrame:
        """Give the pieces of land the columns that `moved` reads."""
        group, has_come_since = self._columns
        groups = self.interval.groups(trajectories).rename({"group": group})
        return land.join(groups, on=TRAJECTORY, maintain_order="left").with_columns(pl.lit(False).alias(has_come_since))

    def moved(self, land: pl.DataFrame, year: int) -> pl.DataFrame:
        """Split off the part of each piece that changes in this year, and mark it as `has_moved`."""
        codes = [code_columns(layer + 1)[-1] for layer in self.interval.layers]
        group, has_come_since = self._columns
        moves = pl.DataFrame([each for each in self.moves if each.year == year], schema=_MOVES, orient="row")
        moves = moves.drop("year").rename({"group": group, "has_come_since": has_come_since})
        by, columns = [group, "code", has_come_since], land.columns
        land = land.with_columns(code=pl.concat_str(codes, separator=_BETWEEN_CODES))

        def up_to(bound: str) -> pl.Expr:
            return (
                pl.when(pl.col(bound) == 1)
                .then(WEIGHT)
                .otherwise((pl.col(WEIGHT) * pl.col(bound)).round().cast(pl.Int64))
            )

        moved = land.join(moves, on=by).with_columns(
            (up_to("end") - up_to("start")).alias(WEIGHT),
            *(pl.col("to").str.split(_BETWEEN_CODES).list.get(at).alias(name) for at, name in enumerate(codes)),
            pl.lit(True).alias(has_come_since),
            has_moved=True,
        )
        left = land.join(moves.group_by(by).agg(pl.col("end").max()), on=by, how="left")
        left = left.with_columns(pl.col(WEIGHT) - up_to("end").fill_null(0))
        return pl.concat([left.select(columns), moved.select(columns)]).filter(pl.col(WEIGHT) > 0)
