"""The report's charts, as inline SVG. Their legends are left to the page, where they can wrap."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import polars as pl
from matplotlib import ft2font
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from wetledger.store.warehouse import Warehouse

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#9AA5AB")
INK = "#17262B"
_STYLE = {"svg.fonttype": "none", "font.family": "sans-serif", "font.size": 10.5, "axes.unicode_minus": False}


@dataclass(frozen=True)
class Chart:
    title: str
    svg: str
    legend: list[tuple[str, str]]


def charts(warehouse: Warehouse) -> list[Chart]:
    parts = warehouse.query(
        """
        select year, gas, concat_ws(' ', assessed, title) as category, total(co2e_t) / 1000 as kt
        from estimates join category_titles on category_titles.category = assessed
        where is_ours and not estimates.memo and co2e_t is not null group by all order by all
        """
    )
    if parts.is_empty():
        return []
    totals = warehouse.query(
        """
        select year, co2e_t / 1000 as kt, lower_t / 1000 as lower, upper_t / 1000 as upper
        from years left join (
            from uncertainty
            where approach = 1 and gas = 'all' and category in ('wetlands', 'total') and other_estimates_t is null
            qualify category = max(category) over ()
        ) using (year) order by year
        """
    )
    sizes = parts.group_by("category").agg(pl.col("kt").abs().sort().sum()).sort("kt", "category", descending=True)
    names = sizes["category"].to_list()
    named = names if len(names) <= len(COLOURS) else [*names[: len(COLOURS) - 1], "All others"]
    parts = parts.with_columns(pl.col("category").replace_strict(named, named, default="All others"))
    gases = [gas for gas in ("CO2", "CH4", "N2O") if gas in parts["gas"]]
    return [
        _stacked("Net emissions by gas", parts, "gas", gases, totals),
        _stacked("Net emissions by category", parts, "category", named, totals),
    ]


def _stacked(title: str, parts: pl.DataFrame, by: str, names: list[str], totals: pl.DataFrame) -> Chart:
    with drawing(by, (5.2, 3.2)) as axes:
        draw_stacked_bars(axes, parts, by, names, totals)
        if by == "gas":
            years, lower, upper = (totals[name].to_numpy() for name in ("year", "lower", "upper"))
            axes.vlines(years, lower, upper, color=INK, linewidth=0.7)
        by_years(axes, totals["year"].to_numpy(), "kt CO2e")
        return Chart(title, as_svg(axes, by), list(zip(names, COLOURS, strict=False)))


def draw_stacked_bars(axes: Axes, parts: pl.DataFrame, by: str, names: list[str], totals: pl.DataFrame) -> None:
    """Emissions rise from zero and removals fall from it. A year with no estimate has no bar and no point."""
    years = totals["year"].to_numpy()
    above, below = np.zeros(len(years)), np.zeros(len(years))
    for name, colour in zip(names, COLOURS, strict=False):
        sums = parts.filter(pl.col(by) == name).group_by("year").agg(pl.col("kt").sort().sum())
        kt = (
            totals.select("year").join(sums, on="year", how="left", maintain_order="left")["kt"].fill_null(0).to_numpy()
        )
        axes.bar(years, kt, bottom=np.where(kt >= 0, above, below), color=colour, width=0.8, label=name)
        above, below = above + np.maximum(kt, 0), below + np.minimum(kt, 0)
    axes.plot(years, totals["kt"].to_numpy(), "o", color=INK, markersize=3, label="Net")


@contextmanager
def drawing(name: str, inches: tuple[float, float]) -> Iterator[Axes]:
    style: Any = {**mpl.rcParamsDefault, **_STYLE, "svg.hashsalt": name, "backend": "svg"}
    with mpl.rc_context(style):
        axes = Figure(figsize=inches, layout="constrained").subplots()
        axes.use_sticky_edges = False  # a stacked bar would otherwise end on the frame
        yield axes


def by_years(axes: Axes, years: NDArray[Any], unit: str) -> None:
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set(xlim=(years[0] - 1, years[-1] + 1), ylabel=unit, axisbelow=True)
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10], integer=True).tick_values(*axes.get_xlim())
    # The last year always has its label, so that a series never seems to end early.
    room = (years[-1] - years[0]) / 10
    axes.set_xticks([*(year for year in ticks if year in years and years[-1] - year > room), years[-1]])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.grid(axis="y", color="#DDE4E6")
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(axis="y", length=0)


def as_svg(axes: Axes, name: str) -> str:
    figure: Any = axes.figure
    figure.savefig(drawn := io.StringIO(), format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    # Charts share a page, so their ids must differ.
    svg = re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", drawn.getvalue())
    # The layout follows the widths of letters, so `verify` must know what measured them.
    drawn_by = f"Matplotlib {mpl.__version__} with FreeType {ft2font.__freetype_version__}"
    return f'<svg data-drawn-by="{drawn_by}"{svg.partition("<svg")[2]}'
