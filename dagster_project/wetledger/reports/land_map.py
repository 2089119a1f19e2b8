"""The report's map of emissions per hectare, with its coordinates, its scale and its extremes."""

import math
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, to_hex
from numpy.typing import NDArray

from wetledger.reports.charts import INK, Chart, as_svg, drawing
from wetledger.reports.map_frame import draw_frame
from wetledger.store.warehouse import Warehouse

# The classes' limits in t CO2e/ha. They widen, so that a fire and the soil around it can both be told apart.
_LIMITS = (-100, -20, -10, -5, 0, 2, 5, 10, 20, 30, 50, 100, 200, 500, 1000)
_ABOVE_ANY_SOIL = 100
_NO_ESTIMATE = "#DDE4E6"
_RATES = """
    select pixel, any_value(lon) as lon, any_value(lat) as lat, total(share * co2e_t_ha) as rate
    from map_preview_strata join land_rates using (table_name, stratum, year) where co2e_t_ha is not null
    group by pixel order by pixel
"""


@dataclass(frozen=True)
class Extreme:
    co2e_t_ha: float
    place: str  # as `explain --at` takes it


@dataclass(frozen=True)
class LandMap:
    chart: Chart
    highest: Extreme
    lowest: Extreme
    step: int  # the map shows one pixel in so many, in each direction


def land_map(warehouse: Warehouse) -> LandMap | None:
    """Return the map of the last year, if the run has maps and any pixel has an estimate."""
    if "map_preview" not in warehouse.names():
        return None
    rates = warehouse.query(_RATES).with_columns(pl.col("rate").round(6))
    if rates.is_empty():
        return None
    lines = warehouse.query("from map_preview order by row")
    pixels = lines["pixels"].explode()
    rate = pixels.replace_strict(rates["pixel"], rates["rate"], default=None).to_numpy().reshape(lines.height, -1)
    is_outside = pixels.is_null().to_numpy().reshape(rate.shape)
    lowest, highest = (_extreme(rates.sort(by, "pixel").row(0, named=True)) for by in ("rate", -pl.col("rate")))
    year = warehouse.read("settings")["last_year"].item()
    with drawing("map", (5.2, 4.2)) as axes:
        legend = _draw_classes(axes, rate, is_outside, lines["aspect"][0])
        row, column = np.unravel_index(np.nanargmax(rate), rate.shape)
        axes.plot(
            column,
            row,
            "o",
            markersize=16,
            markerfacecolor="none",
            markeredgecolor=INK,
            markeredgewidth=1.5,
            clip_on=False,
        )
        draw_frame(axes, warehouse.read("map_preview_places"), rate.shape)
        chart = Chart(f"Net emissions in {year}, t CO2e/ha", as_svg(axes, "map"), legend)
    return LandMap(chart, highest, lowest, lines["step"][0])


def _extreme(pixel: dict[str, Any]) -> Extreme:
    return Extreme(pixel["rate"], f"{pixel['lon']:.5f},{pixel['lat']:.5f}")


def _draw_classes(
    axes: Axes, rate: NDArray[np.float64], is_outside: NDArray[np.bool_], aspect: float
) -> list[tuple[str, str]]:
    """Draw each pixel in the colour of its class, and return the legend of the classes that occur."""
    has_rate = ~np.isnan(rate)
    classes = np.where(has_rate, np.digitize(rate, _LIMITS), -1)
    limits = [-math.inf, *_LIMITS, math.inf]
    present = np.unique(classes[has_rate])
    bounds = [(limits[at], limits[at + 1]) for at in present]
    colours = _colours([lower for lower, _ in bounds])
    # The outer classes end at the map's own extremes.
    bounds[0] = (_rounded_down(np.nanmin(rate)), bounds[0][1])
    bounds[-1] = (bounds[-1][0], -_rounded_down(-np.nanmax(rate)))
    legend = [
        (f"{lower + 0:,g} to {upper + 0:,g}", colour) for (lower, upper), colour in zip(bounds, colours, strict=True)
    ]
    picture = np.ma.masked_array(np.where(has_rate, 1 + np.searchsorted(present, classes), 0), is_outside)
    norm = BoundaryNorm(np.arange(len(colours) + 2) - 0.5, len(colours) + 1)
    axes.imshow(picture, ListedColormap([_NO_ESTIMATE, *colours]), norm, interpolation="none", aspect=aspect)
    if (~has_rate & ~is_outside).any():
        legend.append(("No estimate", _NO_ESTIMATE))
    return legend


def _rounded_down(rate: float) -> float:
    return math.floor(rate) if abs(rate) >= 10 else math.floor(rate * 10) / 10


def _colours(lower_limits: list[float]) -> list[str]:
    """Return blues for removals, yellows to browns for emissions, and purples for what only an event emits."""
    removals = sum(lower < 0 for lower in lower_limits)
    events = sum(lower >= _ABOVE_ANY_SOIL for lower in lower_limits)
    soils = len(lower_limits) - removals - events
    shades = [
        *mpl.colormaps["Blues"](np.linspace(0.45, 0.95, removals)[::-1]),
        *mpl.colormaps["YlOrBr"](np.linspace(0.2, 0.85, soils)),
        *mpl.colormaps["RdPu"](np.linspace(0.6, 1.0, events)),
    ]
    return [to_hex(shade) for shade in shades]
