"""The layers with their settings: from the overlay's numbers to codes, and from codes to trajectories."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import polars as pl
from pydantic import Field

from wetledger.basics.layers import LAND_COVER
from wetledger.ingest.maps.facts import AREA, PIXELS, POSITION, Ground, LayerMaps, Map
from wetledger.land.kinds import category_of
from wetledger.land.legends import Legend, loosely, plain_code
from wetledger.land.rules import Rules
from wetledger.land.trajectories import NO_DATA, TRAJECTORIES, TRAJECTORY, confirmed, filled, trajectories_in
from wetledger.land.trends import Interval, Trend
from wetledger.land.years import Land

PLACE = "_place"
COUNTED, CLIPPED, NO_LAND_COVER = "counted", "clipped", "no_land_cover"


@dataclass(frozen=True)
class Handling:
    """A layer's settings that bear on its codes, and not on their meaning."""

    nodata: list[str]
    background: str | None
    clip: bool
    is_event: bool


@dataclass(frozen=True)
class MapLayer:
    maps: LayerMaps
    handling: Handling

    @property
    def name(self) -> str:
        return self.maps.name

    @property
    def has_starts(self) -> bool:
        return not self.handling.is_event and any(shape.start for shape in self.maps.shapes or ())

    @property
    def is_fixed(self) -> bool:
        """Whether it says the same in every year."""
        return not (self.years or self.has_starts or self.handling.is_event)

    @property
    def start_column(self) -> str:
        return f"{self.name} from"

    @property
    def columns(self) -> list[str]:
        return [each.column for each in self.maps.maps] + [self.start_column] * self.has_starts

    @property
    def years(self) -> list[int]:
        return [each.year for each in self.maps.maps if each.year]

    @property
    def undrawn(self) -> str:
        return NO_DATA if self.handling.background is None else plain_code(self.handling.background)

    def codes(self, numbers: pl.Series) -> pl.Series:
        """Cloud stays missing, and only what is undrawn takes the background."""
        shapes, missing = self.maps.shapes, set(map(loosely, self.handling.nodata))
        found = numbers.drop_nulls().unique().to_list()
        texts = [str(number) if shapes is None else plain_code(shapes[number - 1].code) for number in found]
        meant = [NO_DATA if loosely(text) in missing else text for text in texts]
        codes = numbers.replace_strict(found, meant, return_dtype=pl.String) if found else numbers.cast(pl.String)
        return codes.fill_null(self.undrawn)

    def codes_in(self, year: int) -> pl.Expr:
        """By the latest map. Events are of their own year alone."""
        maps = [each for each in self.maps.maps if (each.year or 0) <= year] or self.maps.maps[:1]
        if self.handling.is_event and maps[-1].year != year:
            return pl.lit(NO_DATA)
        has_started = pl.col(self.start_column) <= year if self.has_starts else pl.lit(True)
        return pl.when(has_started).then(maps[-1].column).otherwise(pl.lit(self.undrawn))

    def trajectories(self, coded: pl.DataFrame, place: int, years: range) -> pl.DataFrame:
        def throughout(code: pl.Expr) -> pl.Series:
            return coded.with_columns(code.alias("_code"))["_code"]

        if self.handling.is_event:
            return trajectories_in([(year, throughout(self.codes_in(year))) for year in years], place)
        if not self.has_starts:
            return trajectories_in([(each.year or 0, coded[each.column]) for each in self.maps.maps], place)
        start, code = pl.col(self.start_column), pl.col(self.maps.maps[0].column)
        begun = coded.with_row_index(TRAJECTORY).filter(code != self.undrawn)
        begun = begun.select(TRAJECTORY, layer=place, after=start - 1, by=start, code=code).cast(TRAJECTORIES)
        return pl.concat([trajectories_in([(0, throughout(pl.lit(self.undrawn)))], place), begun])


@dataclass(frozen=True)
class LayerStack:
    """The land cover is its first layer."""

    ground: Ground
    layers: Annotated[list[MapLayer], Field(alias="sheets")]  # as stored runs name it
    units_in_a_hectare: int
    first_year: int
    last_year: int

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    @cached_property
    def covers(self) -> list[tuple[int, Map]]:
        return [(each.year or self.first_year, each) for each in self.layers[0].maps.maps]

    def hectares(self, units: pl.Expr) -> pl.Expr:
        return units / self.units_in_a_hectare

    def coded(self, numbered: pl.DataFrame) -> pl.DataFrame:
        """Return the histories that are inside the inventory, with a column of codes for each map."""
        return self.placed(numbered).filter(pl.col(PLACE) == COUNTED).drop(PLACE)

    def placed(self, numbered: pl.DataFrame) -> pl.DataFrame:
        """Return all the histories with their codes, and whether each is counted or why it is not."""
        columns, has_data = [], dict[str, pl.Expr]()
        for layer in self.layers:
            own = [each.column for each in layer.maps.maps]
            columns += [layer.codes(numbered[name]) for name in own]
            if layer.has_starts:
                starts = dict(enumerate((shape.start for shape in layer.maps.shapes or ()), 1))
                columns.append(numbered[own[0]].replace_strict(starts, return_dtype=pl.Int32).alias(layer.start_column))
            has_data[layer.name] = pl.any_horizontal(pl.col(own) != NO_DATA)
        clips = [has_data[layer.name] for layer in self.layers[1:] if layer.handling.clip]
        has_cover = has_data[LAND_COVER]
        if self.layers[0].maps.shapes is not None and not any(layer.handling.clip for layer in self.layers):
            # The box around the polygons is no border.
            is_drawn = pl.any_horizontal(pl.col(each.column).is_not_null() for _, each in self.covers)
            has_cover &= pl.lit(numbered.select(is_drawn).to_series())
        within = pl.when(has_cover).then(pl.lit(COUNTED)).otherwise(pl.lit(NO_LAND_COVER))
        place = pl.when(pl.all_horizontal(True, *clips)).then(within).otherwise(pl.lit(CLIPPED))
        others = [name for name in (AREA, PIXELS, POSITION) if name in numbered]
        return numbered.select(*others, *columns).with_columns(place.alias(PLACE))

    def as_mapped(self, coded: pl.DataFrame) -> list[pl.DataFrame]:
        """Return each layer's trajectories."""
        return [layer.trajectories(coded, at, self.years) for at, layer in enumerate(self.layers)]

    @property
    def lagging(self) -> list[MapLayer]:
        """The layers whose last map is earlier than the inventory's last year."""
        dated = (layer for layer in self.layers if layer.years and not layer.handling.is_event)
        return [layer for layer in dated if layer.years[-1] < self.last_year]

    def trends(self, parts: Iterable[tuple[pl.DataFrame, pl.Series]]) -> list[Trend]:
        """Return the trend of each layer that lags, from all the land's trajectories and their areas."""
        together = defaultdict(list)
        for at, layer in enumerate(self.layers):
            if layer in self.lagging:
                together[*layer.years[-2:]].append(at)
        fixed = [at for at, layer in enumerate(self.layers) if layer.is_fixed]
        intervals = [Interval(layers, fixed, years[-1]) for years, layers in together.items()]
        totals = [[each.totals(*part) for each in intervals] for part in parts] if intervals else []
        return [Trend.of(each, own, self.last_year) for each, *own in zip(intervals, *totals, strict=True) if own]

    def land(self, legends: Sequence[Legend], rules: Rules, trends: Sequence[Trend] = ()) -> Land:
        events = {at: layer.years for at, layer in enumerate(self.layers) if layer.handling.is_event}
        return Land(legends, events, self.covers[0][0], rules, trends=trends)


def uses_of(trajectories: pl.DataFrame, legend: Legend) -> dict[str, str]:
    entries = {code: legend.entry(code) for code in trajectories["code"].unique()}
    return {code: category_of(entry.cells.get("land_use") if entry else None) for code, entry in entries.items()}


def settled(trajectories: Sequence[pl.DataFrame], land: Land) -> pl.DataFrame:
    """With the first layer's missing data filled, and its unconfirmed changes ignored."""
    cover = filled(trajectories[0])
    return pl.concat([confirmed(cover, land.rules.confirm_years, uses_of(cover, land.legends[0])), *trajectories[1:]])
