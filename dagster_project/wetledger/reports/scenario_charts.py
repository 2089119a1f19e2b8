"""The report's charts of the scenarios: their totals, their changes with intervals, and their effect on warming."""

from itertools import cycle, islice

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from wetledger.reports.charts import COLOURS, INK, Chart, as_svg, by_years, drawing
from wetledger.store.warehouse import Warehouse

_SIZE = (5.2, 3.2)
_BASELINE, _PROJECTED = "#7A878C", "#FBF4E4"
_TOTALS = "select scenario, year, co2e_t / 1000 as kt from projected_totals where sector = 'total' and gas = 'all'"


def scenario_charts(warehouse: Warehouse) -> list[Chart]:
    if "projected_cells" not in warehouse.names():
        return []
    changes = warehouse.read("scenario_changes").filter(measure="all")
    names = changes["scenario"].unique(maintain_order=True).to_list()
    colours = dict(zip(names, islice(cycle(COLOURS[:-1]), len(names)), strict=True))
    totals = _totals(warehouse, colours)
    return [totals, _changes(changes, colours), _warming(warehouse.read("warming"), colours)] if names else [totals]


def _totals(warehouse: Warehouse, colours: dict[str, str]) -> Chart:
    reported = warehouse.query("select year, co2e_t / 1000 as kt from totals where gas = 'all'")
    projected, lines = warehouse.query(_TOTALS), {"baseline": _BASELINE} | colours
    years = np.arange(reported["year"][0], projected["year"][-1] + 1)
    with drawing("scenarios", _SIZE) as axes:
        axes.axvspan(reported["year"][-1] + 0.5, years[-1] + 1, color=_PROJECTED, zorder=0)
        axes.plot(reported["year"], reported["kt"].to_numpy(), "o-", color=INK, markersize=2.5, linewidth=1.2)
        for name, colour in lines.items():
            own = projected.filter(scenario=name)
            _dashed(axes, own["year"], own["kt"], colour)
        by_years(axes, years, "kt CO2e")
        title = "Net emissions: reported (solid line), then projected (dashed lines)"
        return Chart(title, as_svg(axes, "scenarios"), [("Reported", INK), *lines.items()])


def _changes(changes: pl.DataFrame, colours: dict[str, str]) -> Chart:
    with drawing("savings", _SIZE) as axes:
        axes.set_facecolor(_PROJECTED)
        for name, colour in colours.items():
            own = changes.filter(scenario=name)
            axes.fill_between(own["year"], own["lower_t"] / 1000, own["upper_t"] / 1000, color=colour, alpha=0.2, lw=0)
            _dashed(axes, own["year"], own["change_t"] / 1000, colour)
        by_years(axes, changes["year"].unique().sort().to_numpy(), "kt CO2e a year")
        title = "Projected change from the baseline, with its 95% interval"
        return Chart(title, as_svg(axes, "savings"), list(colours.items()))


def _warming(warming: pl.DataFrame, colours: dict[str, str]) -> Chart:
    with drawing("warming", _SIZE) as axes:
        axes.set_facecolor(_PROJECTED)
        for name, colour in colours.items():
            own = warming.filter(scenario=name)
            _dashed(axes, own["year"], own["forcing_w_m2"] * 1e6, colour)
        by_years(axes, warming["year"].unique().sort().to_numpy(), "Radiative forcing, microwatts/m2")
        title = "Projected warming (+) or cooling (-), compared with the baseline"
        return Chart(title, as_svg(axes, "warming"), list(colours.items()))


def _dashed(axes: Axes, years: pl.Series, values: pl.Series, colour: str) -> None:
    axes.plot(years, values.to_numpy(), "--", color=colour, linewidth=1.8, marker="o" if len(years) == 1 else "")
