"""The settings that the analysis reads."""

from collections.abc import Mapping
from dataclasses import dataclass

from wetledger.basics.settings import Options


@dataclass(frozen=True)
class AnalysisOptions(Options):
    trend_base_year: int
    trend_end_year: int
    reported_year: int  # whose level is assessed
    shared_activity_errors: Mapping[str, str]
    monte_carlo_draws: int
    monte_carlo_seed: int
    assess_removals_apart: bool
    report_categories: str

    @property
    def key_years(self) -> list[int]:
        """The years that Monte Carlo and the key categories cover."""
        return sorted({self.trend_base_year, self.trend_end_year, self.reported_year})
