"""The years that an inventory has data for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DataYears:
    """The year that is reported, and the two ends of the trend, are other things: see `AnalysisOptions`."""

    first: int
    last: int

    @property
    def all(self) -> range:
        return range(self.first, self.last + 1)
