"""What a stored run says of each scenario, in brief."""

from typing import Any

from wetledger.store.warehouse import Warehouse


def last_changes(run: Warehouse) -> list[dict[str, Any]]:
    """Return each scenario's row of scenario_changes in its last year, with the year from which it cools."""
    if "scenario_changes" not in run.names():
        return []
    return run.query(
        """
        select changes.*, cools_from
        from scenario_changes as changes join (select distinct scenario, cools_from from warming) using (scenario)
        where measure = 'all' and year = (select projection_year from settings) order by changes.rowid
        """
    ).to_dicts()
