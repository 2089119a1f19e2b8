"""Following histories through the years, into strata and into the land matrix."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from wetledger.basics.findings import Finding
from wetledger.land import kinds
from wetledger.land.conversions import conversion_of
from wetledger.land.legends import Legend
from wetledger.land.pools import can_be_pooled
from wetledger.land.rules import Rules
from wetledger.land.strata import STRATUM, Namer, Shown, Stratum
from wetledger.land.trajectories import HISTORY, HISTORY_BEFORE, WEIGHT, code_columns, codes_before, year_by_year
from wetledger.land.transitions import History, HistoryKeeper, Numbered, looked_up
from wetledger.land.trends import Trend

_TRAITS = pl.Schema(
    {"category": pl.String, "origin": pl.String, "converted_until": pl.Int32, "can_be_pooled": pl.Boolean}
    | {"transitions": pl.Int32, "has_old_drains": pl.Boolean, "land_use": pl.String}
)


class Land:
    """Follows histories through the years. A thing's number holds only within one of these."""

    def __init__(
        self,
        legends: Sequence[Legend],
        events: Mapping[int, Sequence[int]],
        first_survey: int,
        rules: Rules,
        prefix: str = "",
        trends: Sequence[Trend] = (),
    ) -> None:
        """`events` has the years that are mapped, by the place of each layer of events."""
        self.legends, self.rules, self._events = legends, rules, events
        self._trends, self._traits = trends, _TRAITS.to_frame()
        self._namer = Namer(legends, list(events), prefix)
        self._keeper, self._shown = HistoryKeeper(legends, self._namer.lasting, first_survey, rules), Numbered[Shown]()
        self.strata, self._found = Numbered[Stratum](), dict[tuple[object, ...], list[int]]()

    def follow(
        self, trajectories: pl.DataFrame, weights: pl.Series, years: range | None = None
    ) -> Iterator[tuple[int, pl.DataFrame]]:
        return year_by_year(
            trajectories, weights, len(self.legends), years or self.rules.years, self._keeper, self._trends
        )

    @property
    def histories(self) -> list[History]:
        return self._keeper.histories.things

    @property
    def traits(self) -> pl.DataFrame:
        """A row for each history so far, with what is asked of it in every year."""
        new = [
            (
                kinds.category_of(each.kind.land_use),
                each.origin,
                each.converted_until,
                can_be_pooled(each),
                len(each.transitions),
                each.has_old_drains,
                each.kind.land_use,
            )
            for each in self.histories[self._traits.height :]
        ]
        if new:
            self._traits = pl.concat([self._traits, pl.DataFrame(new, schema=_TRAITS, orient="row")], rechunk=True)
        return self._traits

    def placed(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        """Return the weight of each history in each stratum, and whether it `is_pooled` there."""
        codes = code_columns(len(self.legends))
        alike = pieces.group_by(*by, *codes, HISTORY).agg(pl.col(WEIGHT).sum())
        traits = self.traits.select("origin", "converted_until", "can_be_pooled")[alike[HISTORY]]
        is_converted = pl.col("converted_until") >= year
        alike = alike.hstack(traits).with_columns(
            origin=pl.when(is_converted).then("origin").otherwise(pl.lit("")).fill_null(""),
            is_pooled=pl.col("can_be_pooled") & self.rules.pools_histories,
        )

        def shown_alone(history: int) -> int:
            return self._shown(self._show(self.histories[history], year))

        def shown_in_a_pool(origin: str) -> int:
            return self._shown(Shown(origin or None, (), False, self._unmapped(year), is_pooled=True))

        alone = looked_up(alike.filter(~pl.col("is_pooled")), [HISTORY], "shown", shown_alone)
        alike = pl.concat([alone, looked_up(alike.filter("is_pooled"), ["origin"], "shown", shown_in_a_pool)])
        strata = looked_up(
            alike.select("shown", *codes).unique(), ["shown", *codes], STRATUM, self._numbers, pl.List(pl.Int64)
        )
        strata = strata.filter(pl.col(STRATUM).list.len() > 0).explode(STRATUM)
        placed = alike.join(strata, on=["shown", *codes]).select(*by, STRATUM, HISTORY, "is_pooled", WEIGHT)
        if self.rules.conversion_stocks:
            placed = pl.concat([placed, self._converted(pieces, *by).select(placed.columns)])
        return placed.with_columns(year=pl.lit(year, pl.Int32))

    def _converted(self, pieces: pl.DataFrame, *by: str) -> pl.DataFrame:
        """Return the weight of the land that changed its use in its year, in the strata of land_conversions."""
        uses, lasting = self.traits["land_use"], self._namer.lasting
        changed = pieces.filter(uses.gather(pieces[HISTORY_BEFORE]) != uses.gather(pieces[HISTORY]))
        before, after = (
            [names[at] for at in lasting]
            for names in (codes_before(len(self.legends)), code_columns(len(self.legends)))
        )

        def number(*codes: str) -> int | None:
            stratum = conversion_of(self._namer, codes[: len(before)], codes[len(before) :])
            return None if stratum is None else self.strata(stratum)

        alike = changed.group_by(*by, *before, *after, HISTORY).agg(pl.col(WEIGHT).sum())
        return looked_up(alike, [*before, *after], STRATUM, number).drop_nulls(STRATUM).with_columns(is_pooled=False)

    def in_strata(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        return by_stratum(self.placed(pieces, year, *by), *by)

    def conversion_ends(self, placed: pl.DataFrame, *by: str) -> pl.DataFrame:
        """Return the weight of each stratum's converted land, by the last year in which it counts as converted."""
        ends = placed.with_columns(converted_until=self.traits["converted_until"].gather(placed[HISTORY]))
        converted = ends.filter(pl.col("converted_until") >= pl.col("year"), ~pl.col("is_pooled"))
        return converted.group_by(*by, STRATUM, "converted_until").agg(pl.col(WEIGHT).sum())

    def transitions(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        categories = self.traits["category"]
        ends = {"from": categories.gather(pieces[HISTORY_BEFORE]), "to": categories.gather(pieces[HISTORY])}
        moves = pieces.select(*by, WEIGHT, **ends).group_by(*by, "from", "to").agg(pl.col(WEIGHT).sum())
        return moves.with_columns(year=pl.lit(year, pl.Int32))

    def with_old_drains(self, pieces: pl.DataFrame, year: int, *by: str) -> pl.DataFrame:
        """Return the weight of the drained land that has become an undrained class, and whether it `is_unmanaged`."""
        own = pieces.filter(self.traits["has_old_drains"].gather(pieces[HISTORY]))
        is_unmanaged = self.traits["category"].gather(own[HISTORY]) == kinds.UNMANAGED
        sums = own.with_columns(is_unmanaged=is_unmanaged).group_by(*by, "is_unmanaged").agg(pl.col(WEIGHT).sum())
        return sums.with_columns(year=pl.lit(year, pl.Int32))

    def _unmapped(self, year: int) -> tuple[int, ...]:
        return tuple(at for at, years in self._events.items() if year not in years)

    def _show(self, history: History, year: int) -> Shown:
        is_converted = history.converted_until is not None and year <= history.converted_until
        is_old_pond = history.kind.is_extraction and dict(history.transitions[-1].cells)["start_year"] != str(year)
        stays_drained = self.rules.stays_drained and history.has_old_drains and history.kind.table is not None
        origin = history.origin if is_converted else None
        return Shown(
            origin,
            history.transitions,
            is_old_pond,
            self._unmapped(year),
            stays_drained,
            converted_in=history.converted_in if self.rules.dates_conversions else None,
            empties_other_land=self.rules.empties_other_land,
        )

    def _numbers(self, shown: int, *codes: str) -> list[int]:
        if (key := (shown, *codes)) not in self._found:
            self._found[key] = list(map(self.strata, self._namer.strata(self._shown.things[shown], codes)))
        return self._found[key]


def by_stratum(placed: pl.DataFrame, *by: str) -> pl.DataFrame:
    """Add up the histories that `Land.placed` gave."""
    return placed.group_by(*by, STRATUM, "year").agg(pl.col(WEIGHT).sum()).select(*by, STRATUM, WEIGHT, "year")


def old_drains(areas: pl.DataFrame, rules: Rules, legend: Legend, owner: str) -> Iterator[Finding]:
    """Yield findings for drained land that became an undrained class, from its `area_ha` in each `year`."""
    largest = (
        areas.filter(pl.col("area_ha") > 0)
        .sort("area_ha", "year")
        .unique("is_unmanaged", keep="last", maintain_order=True)
    )
    for is_unmanaged, area, year in largest.select("is_unmanaged", "area_ha", "year").iter_rows():
        check, code = "plausibility", "drained_land_becomes_undrained"
        message = (
            f"By {year}, {area:,.2f} ha of drained organic soil has changed to an undrained class, but no layer or "
            "legend says that the land was rewetted. "
        )
        if is_unmanaged:
            message += (
                "The new class is unmanaged, so the land's emissions are not included. "
                "If the drains still work, give that class a managed land use."
            )
        elif rules.stays_drained:
            check, code = "assumption", "land_stays_drained"
            message += "The land is treated as drained, because stays_drained = true."
        else:
            message += "The land is treated as undrained. If the drains still work, set stays_drained = true."
        yield Finding(check, message, code=code, file=legend.file, column="water", sheet=legend.sheet, table=owner)
