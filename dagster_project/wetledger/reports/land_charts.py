"""The report's pictures of the land: its emissions for each hectare, and its changes of use."""

from itertools import pairwise

import numpy as np
import polars as pl
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator

from wetledger.reports.charts import COLOURS, Chart, as_svg, by_years, drawing
from wetledger.store.warehouse import Warehouse

_USES = ("wetlands", "cropland", "forest_land", "settlements", "grassland", "other_land", "unmanaged")
_NO_ESTIMATE, _REMOVALS = "#DDE4E6", "#2B8CBE"
_RISING = ("#FEE391", "#FEC44F", "#FE9929", "#EC7014", "#CC4C02", "#993404", "#662506")
_RATES = """
    select pixel, total(share * co2e_t_ha) as rate
    from map_preview_strata join land_rates using (table_name, stratum, year) where co2e_t_ha is not null group by all
"""


def land_charts(warehouse: Warehouse) -> list[Chart]:
    if not warehouse.count("land_strata") and "map_preview" not in warehouse.names():
        return []
    return [chart for chart in (_emissions(warehouse), _changes(warehouse)) if chart]


def _emissions(warehouse: Warehouse) -> Chart | None:
    if "map_preview" not in warehouse.names() or (rates := warehouse.query(_RATES)).is_empty():
        return None
    lines = warehouse.query("from map_preview order by row")
    pixels = lines["pixels"].explode()
    rate = pixels.replace_strict(rates["pixel"], rates["rate"], default=None).to_numpy()
    # The few hectares of a fire would otherwise leave all the rest one colour.
    highest = max(float(np.nanquantile(rate, 0.98)), 1e-3)
    steps = MaxNLocator(len(_RISING) - 1, steps=[1, 2, 5, 10]).tick_values(0, highest)[:-1]
    kinds = np.where(np.isnan(rate), 0, 1 + np.digitize(rate, steps))
    names = [
        "No estimate",
        "A net removal",
        *(f"{low:g} to {high:g}" for low, high in pairwise(steps)),
    ]
    names.append(f"{steps[-1]:g} or more")
    colours = [_NO_ESTIMATE, _REMOVALS, *(_RISING[round(at)] for at in np.linspace(0, len(_RISING) - 1, len(steps)))]
    picture = np.ma.masked_array(kinds, pixels.is_null().to_numpy()).reshape(lines.height, -1)
    title = f"t CO2e a hectare in {warehouse.read('settings')['last_year'].item()}"
    with drawing("map", (5.2, 4.2)) as axes:
        norm = BoundaryNorm(np.arange(len(colours) + 1) - 0.5, len(colours))
        axes.imshow(picture, ListedColormap(colours), norm, interpolation="none", aspect=lines["aspect"][0])
        axes.set_axis_off()
        shown = set(picture.compressed())
        legend = [pair for at, pair in enumerate(zip(names, colours, strict=True)) if at in shown]
        return Chart(title, as_svg(axes, "map"), legend)


def _changes(warehouse: Warehouse) -> Chart | None:
    moves = warehouse.query('select year, "from", "to", area_ha from land_matrix where "from" <> "to" order by all')
    if moves.is_empty():
        return None
    years, legend = warehouse.read("years")["year"].to_numpy(), []
    with drawing("changes", (5.2, 4.2)) as axes:
        ends = {"to": np.zeros(len(years)), "from": np.zeros(len(years))}
        for use, colour in zip(_USES, COLOURS, strict=True):
            for side, sign in [("to", 1), ("from", -1)]:
                own = moves.filter(pl.col(side) == use)
                area = sign * np.bincount(own["year"].to_numpy() - years[0], own["area_ha"].to_numpy(), len(years))
                axes.bar(years, area, bottom=ends[side], color=colour, width=0.8)
                ends[side] = ends[side] + area
            legend += [(use.replace("_", " ").capitalize(), colour)] * (use in moves["to"] or use in moves["from"])
        by_years(axes, years, "ha")
        return Chart("Land that each use gained, above, and lost, below", as_svg(axes, "changes"), legend)
