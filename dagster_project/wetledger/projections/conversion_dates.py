"""When the converted land of the last inventory year was converted, as far as its rows tell."""

import polars as pl

from wetledger.basics.notation_keys import ordered_sum
from wetledger.estimate.activity_data import ActivityData, ActivityTable
from wetledger.estimate.conversion_ages import ages_sql, can_be_dated
from wetledger.store.warehouse import Warehouse, identifier

CONVERTED_IN = "converted_in"
_DATES = pl.Schema({"stratum": pl.String, CONVERTED_IN: pl.Int32})


def typed_dates(activity: ActivityData, table: ActivityTable, ledger: Warehouse, last_year: int) -> pl.DataFrame:
    """Return the year in which each converted stratum changed its use, or the one that its row states."""
    if not (can_be_dated(table.name) and "previous_land_use" in table.rows.columns):
        return _DATES.to_frame()
    converted = (
        f"select stratum from {identifier(table.name)} where year = {last_year} and previous_land_use is not null"
    )
    if not ledger.number(f"select count(*) from ({converted} limit 1)"):
        return _DATES.to_frame()
    ages = ages_sql(activity, table, converted)
    dated = f"select stratum, year - _age::integer as {CONVERTED_IN} from ({ages}) where year = {last_year}"
    return ledger.query(dated).drop_nulls().cast(_DATES)


def mapped_cohorts(activity: ActivityData, table: str) -> pl.DataFrame:
    """Return the `part` of each stratum of maps or samples that is `converted_until` each year."""
    ends = activity.conversion_ends.filter(pl.col("area_ha") > 0, table_name=table)
    return ends.select("stratum", "converted_until", part=pl.col("area_ha") / ordered_sum("area_ha").over("stratum"))
