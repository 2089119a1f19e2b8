"""The settings that a projection reads, besides those of the calculation and the analysis."""

from collections.abc import Mapping
from dataclasses import dataclass

from wetledger.basics.settings import Options
from wetledger.basics.years import DataYears


@dataclass(frozen=True)
class ProjectionOptions(Options):
    data_years: DataYears
    projection_year: int
    default_conversion_years: int
    conversion_years_by_use: Mapping[str, int]
    conversion_stocks: bool
    decimal_mark: str | None
    restoration_targets: str | None
    restoration_base_ha: float | None
    report_by: list[str]

    @property
    def last_year(self) -> int:
        """The last year of the inventory."""
        return self.data_years.last

    @property
    def years(self) -> range:
        """The years that are projected."""
        return range(self.last_year + 1, self.projection_year + 1)

    def conversion_years_of(self, land_use: str | None) -> int:
        return self.conversion_years_by_use.get(land_use or "", self.default_conversion_years)
