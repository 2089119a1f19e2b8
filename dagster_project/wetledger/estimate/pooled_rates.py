"""One history's own emissions, where a stored run has only those of the stratum that pools it."""

import polars as pl

from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.soil_history import change_of, change_of_system, shares_lost
from wetledger.estimate.methods.soil_pools import pooled_stocks
from wetledger.land.clock import SOIL_TRANSITION_YEARS
from wetledger.land.kinds import MINERAL
from wetledger.store.warehouse import Warehouse


def beyond_the_mean(warehouse: Warehouse, stratum: str, year: int, transitions: pl.DataFrame) -> float:
    """Return the t CO2e a hectare by which one history differs from the mean of the stratum that pools it."""
    history, area_ha, n2o_t = warehouse.query(
        """
        select _history, area_ha, (
            select coalesce(total(co2e_t), 0) from ledger
            where table_name = 'mineral_soils' and gas = 'N2O' and stratum = $stratum and year = $year
        ) from mineral_soils where stratum = $stratum and year = $year
        """,
        {"stratum": stratum, "year": year},
    ).row(0)
    stocks = pooled_stocks(history)
    values = {each.stock: each.value or 0.0 for each in stocks}
    memory = METHODS[MINERAL].memory
    assert memory
    # A run from before other land lost its stock has no stock that is a part of another.
    read = change_of if any(stock.times for stock in values) else change_of_system
    changes = [read(row) for row in memory.as_rows(transitions)]
    lost = sum(share * values[stock] for stock, share in shares_lost(changes, year, values).items())
    of_losing = sum(each.on_losing_land * values[each.stock] for each in stocks)
    of_gaining = sum(each.on_gaining_land * values[each.stock] for each in stocks)
    co2 = (lost - of_losing - of_gaining) * T_CARBON_TO_T_CO2.value / SOIL_TRANSITION_YEARS
    return co2 + (float(n2o_t / area_ha) * (max(lost, 0) / of_losing - 1) if of_losing > 0 else 0)
