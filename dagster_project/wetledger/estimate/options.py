"""The settings that a calculation reads."""

from dataclasses import dataclass

import polars as pl

from wetledger.basics.settings import Options
from wetledger.basics.years import DataYears


@dataclass(frozen=True)
class MethodOptions(Options):
    """What the methods read. These are known even if the inventory's years are not."""

    factor_set: str
    doc_factor: str
    indirect_n2o: bool


@dataclass(frozen=True)
class CalculationOptions(MethodOptions):
    data_years: DataYears
    trend_base_year: int
    gwp: str
    gap_filling: str
    decimal_mark: str | None
    rows_are_complete: bool
    category_codes: str | None
    report_categories: str
    is_projected: bool  # a projection may use factors that these years do not, so it reports the unused ones

    def as_settings_table(self) -> pl.DataFrame:
        """Return them as the ledger's SQL reads them."""
        row = {name: value for name, value in vars(self).items() if name not in ("data_years", "trend_base_year")}
        row |= {
            "first_year": self.data_years.first,
            "last_year": self.data_years.last,
            "base_year": self.trend_base_year,
        }
        return pl.DataFrame([row], schema_overrides={"decimal_mark": pl.String, "category_codes": pl.String})
