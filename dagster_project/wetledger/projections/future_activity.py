"""The future rows as the activity data that `calculate` takes."""

from dataclasses import replace

import polars as pl

from wetledger.estimate.activity_data import ActivityData
from wetledger.land.rows import STRATA_COLUMNS
from wetledger.projections.future_rows import FutureRows
from wetledger.projections.options import ProjectionOptions
from wetledger.store.tables import Parts, StoredTable
from wetledger.store.workspace import Workspace


def as_activity(rows: FutureRows, past: ActivityData, options: ProjectionOptions, workspace: Workspace) -> ActivityData:
    """Each row comes with its history. Like the strata of maps, its name tells nothing of earlier years."""
    names = [table.select("stratum", table_name=pl.lit(name)).unique() for name, table in rows.tables.items()]
    strata = Parts.under(workspace.folder)
    strata.write(pl.concat([STRATA_COLUMNS.to_frame(), *names], how="diagonal"))
    activity = replace(
        ActivityData.of_frames(rows.tables, workspace),
        context={"land_strata": StoredTable.of([strata], STRATA_COLUMNS)},
    )
    if past.pooled_areas.is_empty():
        return activity
    last = past.pooled_areas.filter(year=options.last_year)
    years = pl.DataFrame({"year": options.years}, {"year": last["year"].dtype})
    areas = last.drop("year").join(years, how="cross")
    return replace(
        activity, pooled_areas=areas, pooled_steps=past.pooled_steps, pooled_transitions=past.pooled_transitions
    )
