"""The radiative forcing of a scenario against the baseline, as each gas's yearly change decays in the air."""

import math

import numpy as np
import polars as pl

from wetledger.analysis.distributions import Floats
from wetledger.basics.packaged import SEEDS, seed_rows
from wetledger.basics.units import KG_TO_T
from wetledger.projections.effects import netted

YEARS = 100
_COLUMNS = pl.Schema({"scenario": pl.String, "year": pl.Int32, "forcing_w_m2": pl.Float64, "cools_from": pl.Int32})


def forcing_of_a_pulse(gas: str) -> Floats:
    """Return the mean W/m2 in each year after one tonne is emitted. The 100 years add up to AR6's integral."""
    parts = [part for part in seed_rows(SEEDS / "gas_decay.csv") if part["gas"] == gas]
    ends, in_the_air = np.arange(YEARS + 1.0), np.zeros(YEARS)
    for part in parts:
        lifetime = float(part["lifetime_years"])
        integral = ends if math.isinf(lifetime) else lifetime * -np.expm1(-ends / lifetime)
        in_the_air += float(part["share"]) * np.diff(integral)
    forcing: Floats = in_the_air / in_the_air.sum() * float(parts[0]["integral_100_years_w_m2_yr_kg"]) / KG_TO_T.value
    return forcing


def warming(scenarios: list[str], changed: pl.DataFrame, projected: range) -> pl.DataFrame:
    """`changed` has the quantity that each scenario adds to each term. The last year's change is held after it."""
    changes = changed.with_columns(mass_t=pl.col("quantity") * pl.col("rate"))
    changes = changes.group_by("scenario", "year", "gas").agg(netted("mass_t"))
    years, found = np.arange(projected[0], projected[0] + YEARS), [_COLUMNS.to_frame()]
    for scenario in scenarios:
        forcing = np.zeros(YEARS)
        for (gas,), rows in changes.filter(scenario=scenario).sort("gas").group_by("gas", maintain_order=True):
            by_year = dict(rows["year", "mass_t"].rows())
            emitted = [by_year.get(min(int(year), projected[-1]), 0) for year in years]
            forcing += np.convolve(emitted, forcing_of_a_pulse(gas))[:YEARS]
        not_cooling = years[forcing >= 0]
        cools_from = None if forcing[-1] >= 0 else int(not_cooling.max(initial=years[0] - 1)) + 1
        found.append(
            pl.DataFrame({"scenario": scenario, "year": years, "forcing_w_m2": forcing, "cools_from": cools_from}).cast(
                _COLUMNS
            )
        )
    return pl.concat(found)
