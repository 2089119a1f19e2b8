"""What of the last inventory year's rows goes on into a projection, where that is not all of it."""

import polars as pl

from wetledger.basics.declarations import WETLAND_USES
from wetledger.basics.findings import Findings, finding_at
from wetledger.basics.words import quoted
from wetledger.store.warehouse import Warehouse

STANDARD_ERROR = "area_se_ha"  # of a row that a sample gives
_STOCK_CHANGES, _PARCELS = "stock_changes", "modelled_parcels"
_PREVIOUS, _USE = (
    pl.col(name).replace(dict.fromkeys(WETLAND_USES, "wetlands")) for name in ("previous_land_use", "land_use")
)
_IS_CONVERTED = (_PREVIOUS != _USE).fill_null(False)
_IS_LOSS_OF_CONVERSION = _IS_CONVERTED & (pl.col("change_t_c") < 0).fill_null(False)


def with_sampling_errors(rows: pl.DataFrame) -> pl.DataFrame:
    """A projection has no plots, so it states the standard error of each sampled area as that row's uncertainty."""
    if not {STANDARD_ERROR, "area_uncertainty_pct"} <= set(rows.columns):
        return rows
    stated = pl.col("area_uncertainty_pct")
    sampling_pct = 196 * pl.col(STANDARD_ERROR).cast(pl.Float64, strict=False) / pl.col("area_ha")
    both = (sampling_pct**2 + stated.fill_null(0) ** 2).sqrt().fill_nan(None)
    return rows.with_columns(area_uncertainty_pct=pl.when("_is_sampled").then(both).otherwise(stated))


def without_losses_of_conversion(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out the stocks that converted land lost, as they are lost once and no more land is converted."""
    if table == _STOCK_CHANGES:
        return rows.filter(~_IS_LOSS_OF_CONVERSION)
    if table == _PARCELS:
        start, end = pl.col("biomass_start_t_ha"), pl.col("biomass_end_t_ha")
        return rows.with_columns(biomass_start_t_ha=pl.when(_IS_CONVERTED, end < start).then(end).otherwise(start))
    return rows


def warn_of_gains_without_losses(ledger: Warehouse, last_year: int, findings: Findings) -> None:
    """Warn where a stratum's gross gains of biomass go on, and its gross losses do not."""
    rows = ledger.query(f"from {_STOCK_CHANGES} where year = {last_year} order by _position")
    has_gains = ((pl.col("pool") == "biomass_gains") & (pl.col("change_t_c") > 0)).any().over("stratum")
    for row in rows.filter(_IS_LOSS_OF_CONVERSION, has_gains, pool="biomass_losses").iter_rows(named=True):
        message = (
            f"{quoted(row['stratum'])} is converted land, so the projection continues its biomass gains but not these "
            "losses. If the losses occur every year, as with harvests, give the net change in one row with the pool "
            "biomass."
        )
        found = finding_at(row, _STOCK_CHANGES, "plausibility", "change_t_c", message, code="projected_gains_alone")
        findings.add_capped("a loss that is not projected", [found])
