"""The settings by which land is followed through the years. A run keeps them with its maps."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Rules:
    """Each default is how runs were made before that rule existed."""

    first_year: int
    last_year: int
    conversion_years: int
    confirm_years: int
    stays_drained: bool = False
    after_last_map: str | None = None
    pools_histories: bool = False
    conversion_years_by_use: dict[str, int] = field(default_factory=dict)
    conversion_stocks: bool = False
    dates_conversions: bool = False  # so that land of each year of conversion has its own rows
    empties_other_land: bool = False  # of its mineral soil's carbon

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    def last_converted_year(self, land_use: str | None, converted_in: int) -> int:
        """Return the last year in which land counts as converted to this use."""
        return converted_in + self.conversion_years_by_use.get(land_use or "", self.conversion_years) - 1
