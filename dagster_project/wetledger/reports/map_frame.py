"""The longitudes, latitudes and scale bar around the report's map."""

import math

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from wetledger.reports.charts import INK

_KM_IN_A_DEGREE = 111.195  # on a sphere of the Earth's mean radius
_TITLES = {"lon": "Longitude, degrees", "lat": "Latitude, degrees"}


def draw_frame(axes: Axes, places: pl.DataFrame, shape: tuple[int, ...]) -> None:
    """Label the edges and draw the scale. `places` has the `lon` and `lat` of a lattice of the picture's pixels."""
    height, width = shape
    places = places.drop_nulls().with_columns(pl.col("lon", "lat").round(7))
    axes.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
    bottom = places.filter(pl.col("row") == pl.col("row").max()).sort("column")
    left = places.filter(pl.col("column") == pl.col("column").min()).sort("row")
    _label_edge(axes.xaxis, bottom, "column")
    _label_edge(axes.yaxis, left, "row")
    axes.tick_params(labelsize=9)
    axes.spines[:].set_color("#9AA5AB")
    from_middle_row, from_middle_column = (pl.col("row") - height / 2).abs(), (pl.col("column") - width / 2).abs()
    neighbours = places.sort(from_middle_row, "row", from_middle_column, "column").head(2)
    if neighbours["column"].n_unique() == 2:
        _draw_scale(axes, _km_between(neighbours) / abs(neighbours["column"][1] - neighbours["column"][0]), width)


def _label_edge(axis: Axis, edge: pl.DataFrame, along: str) -> None:
    """Mark where round degrees cross an edge. A grid may be turned, so mark the coordinate that changes most."""
    if edge.height < 2:
        axis.set_ticks([])
        return
    degrees = {"lon": np.unwrap(edge["lon"].to_numpy(), period=360), "lat": edge["lat"].to_numpy()}
    east_west = np.ptp(degrees["lon"]) * math.cos(math.radians(degrees["lat"].mean()))
    name = "lon" if east_west >= np.ptp(degrees["lat"]) else "lat"
    values, pixels = degrees[name], edge[along].to_numpy()
    ticks = {}
    for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max()):
        for at in np.flatnonzero((values[:-1] < tick) != (values[1:] < tick)):
            share = (tick - values[at]) / (values[at + 1] - values[at])
            shown = (tick + 180) % 360 - 180
            ticks[round(pixels[at] + share * (pixels[at + 1] - pixels[at]), 3)] = f"{round(shown, 7) + 0:.10g}"
    axis.set_ticks(list(ticks), list(ticks.values()))
    axis.set_label_text(_TITLES[name], fontsize=9)


def _km_between(two: pl.DataFrame) -> float:
    """Return the distance between two places, by the haversine formula."""
    (lon, other_lon), (lat, other_lat) = np.radians(two["lon"].to_numpy()), np.radians(two["lat"].to_numpy())
    across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
    return math.degrees(2 * math.asin(math.sqrt(math.sin((other_lat - lat) / 2) ** 2 + across))) * _KM_IN_A_DEGREE


def _draw_scale(axes: Axes, km_in_a_pixel: float, width: int) -> None:
    """Draw a bar of a round length above the map, where it hides no land."""
    if not km_in_a_pixel:
        return
    longest = km_in_a_pixel * width / 3
    power = 10.0 ** math.floor(math.log10(longest))
    km = max(step * power for step in (1, 2, 5) if step * power <= longest)
    length = round(km / km_in_a_pixel / width, 4)
    axes.plot(
        [0, length],
        [1.04, 1.04],
        color=INK,
        linewidth=3,
        solid_capstyle="butt",
        transform=axes.transAxes,
        clip_on=False,
        gid="scale",
    )
    label = f"{km:,g} km" if km >= 1 else f"{km * 1000:g} m"
    axes.text(length + 0.02, 1.04, label, transform=axes.transAxes, va="center", fontsize=9)
