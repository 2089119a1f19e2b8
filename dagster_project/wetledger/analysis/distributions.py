"""A distribution for each input, with its value as the mean and its interval as the 2.5th and 97.5th percentiles.

It is a shifted lognormal, which is normal for a symmetric interval and can lean either way or cross zero. Draws
beyond a physical limit are held at the limit, and the fit allows for that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

Floats = NDArray[np.float64]
Z_95 = float(ndtri(0.975))
_HALVINGS = 55
_LEAST_SKEW = 1e-7  # the formulas divide by it


@dataclass(frozen=True)
class Distributions:
    """Each is centre + spread x (exp(skew x z) - 1) / skew, of a standard normal z. One row each, and one column."""

    centre: Floats
    spread: Floats
    skew: Floats
    minimum: Floats
    maximum: Floats

    def at(self, z: Floats | float) -> Floats:
        """Return each distribution's value at a standard normal `z`."""
        return np.clip(self.centre + self.spread * np.expm1(self.skew * z) / self.skew, self.minimum, self.maximum)

    def mean(self) -> Floats:
        """Return each distribution's mean, allowing for its limits."""
        low, high = self._z_of(self.minimum), self._z_of(self.maximum)
        inside = ndtr(high) - ndtr(low)
        growth = np.exp(self.skew**2 / 2) * (ndtr(high - self.skew) - ndtr(low - self.skew)) - inside
        held = _finite(self.minimum) * ndtr(low) + _finite(self.maximum) * ndtr(-high)
        return np.asarray(held + self.centre * inside + self.spread * growth / self.skew)

    def _z_of(self, limit: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.skew * (limit - self.centre) / self.spread, -1)) / self.skew


def _finite(limit: Floats) -> Floats:
    return np.where(np.isfinite(limit), limit, 0)


def fit(inputs: pl.DataFrame) -> Distributions:
    """Fit a distribution to each `value`, `lower` and `upper`, within any limits `minimum` and `maximum`."""
    columns = ["value", "lower", "upper", pl.col("minimum").fill_null(-np.inf), pl.col("maximum").fill_null(np.inf)]
    value, lower, upper, minimum, maximum = inputs.select(columns).cast(pl.Float64).to_numpy().T[:, :, None]
    lower, upper = np.clip(lower, minimum, maximum), np.clip(upper, minimum, maximum)
    # A mean on a limit leaves no room to vary.
    is_fixed = (upper <= lower) | (value <= minimum) | (value >= maximum)
    width = np.where(is_fixed, 1, upper - lower)

    def through_the_ends(skew: Floats) -> Distributions:
        skew = np.where(np.abs(skew) < _LEAST_SKEW, _LEAST_SKEW, skew)
        spread = width * skew / (2 * np.sinh(skew * Z_95))
        return Distributions(lower - spread * np.expm1(-skew * Z_95) / skew, spread, skew, minimum, maximum)

    # Leaning right lowers the mean between fixed ends, up to a skew of Z_95.
    fitted = through_the_ends(_root(lambda skew: value - through_the_ends(skew).mean(), np.full_like(value, Z_95)))
    # Where no skew is enough, the mean is kept and the ends give way.
    shift = _root(lambda by: replace(fitted, centre=fitted.centre + by).mean() - value, 1000 * width)
    limits = np.asarray(np.where(is_fixed, value, [minimum, maximum]), dtype=np.float64)
    return replace(fitted, centre=fitted.centre + shift, minimum=limits[0], maximum=limits[1])


def _root(rising: Callable[[Floats], Floats], reach: Floats) -> Floats:
    """By bisection within the reach of zero, or the nearer end if it has none there."""
    low, high = -reach, reach
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_above = rising(middle) > 0
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return (low + high) / 2
