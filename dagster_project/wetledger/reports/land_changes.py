"""The report's chart of the area that each land use gained and lost."""

import numpy as np
import polars as pl

from wetledger.reports.charts import COLOURS, Chart, as_svg, by_years, drawing
from wetledger.store.warehouse import Warehouse

_USES = ("wetlands", "cropland", "forest_land", "settlements", "grassland", "other_land", "unmanaged")


def land_changes(warehouse: Warehouse) -> Chart | None:
    """Return the chart, if the land comes from maps or samples and any of it changes its use."""
    if not warehouse.count("land_strata") and "map_preview" not in warehouse.names():
        return None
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
            if use in moves["to"] or use in moves["from"]:
                legend.append((use.replace("_", " ").capitalize(), colour))
        by_years(axes, years, "ha a year")
        return Chart("Area gained (+) and lost (-), by land use", as_svg(axes, "changes"), legend)
