"""Approach 2: the ledger's products again, with each error drawn once for all the terms that share it."""

import hashlib
import math

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from wetledger.analysis.distributions import Floats, fit
from wetledger.analysis.model import Model

_MOST_NUMBERS = 2_000_000  # in one block of draws, which bounds memory
_DRAWN_ALIKE = ["error_id", "offset", "scale", "value", "lower", "upper", "minimum", "maximum"]
_TAIL = 0.025


def stream(seed: int, error_id: str) -> np.random.Generator:
    """Return an error's own random numbers, so that adding or reordering inputs changes no other error's draws."""
    return np.random.default_rng([seed, int.from_bytes(hashlib.blake2b(error_id.encode(), digest_size=16).digest())])


def simulate(model: Model, members: pl.DataFrame, sums: int, draws: int, seed: int) -> Floats:
    """Return a row of draws for each `sum_id` of the members."""
    members = members.drop_nulls("co2e_t").sort("sum_id", "estimate_id")
    place = (pl.col("estimate_id").rank("dense") - 1).alias("place")
    uses = model.inputs.join(members, on="estimate_id", how="semi", maintain_order="left")
    uses = uses.with_columns(place, slot=pl.int_range(pl.len()).over("estimate_id"))
    totals = np.zeros((sums, draws))
    if uses.is_empty():
        return totals
    variables = uses.select(_DRAWN_ALIKE).unique(maintain_order=True).with_row_index("variable")
    uses = uses.join(variables, on=_DRAWN_ALIKE, nulls_equal=True)
    # Each estimate's variables, padded with one that is always 1.
    slots = np.full((uses["slot"].n_unique(), uses["place"].n_unique()), variables.height)
    slots[uses["slot"].to_numpy(), uses["place"].to_numpy()] = uses["variable"].to_numpy()
    places = members.select(place).to_series().to_numpy()
    if not model.covariance:  # estimates with the same variables are multiplied out once
        slots, alike = np.unique(slots, axis=1, return_inverse=True)
        places = alike.ravel()[places]
    at = members["sum_id"].to_numpy(), places
    adding = csr_array((members["coefficient"].to_numpy(), at), shape=(sums, slots.shape[1]))

    errors, error_of = np.unique(variables["error_id"].to_list(), return_inverse=True)
    streams, distributions = [stream(seed, str(error)) for error in errors], fit(variables)
    offset, scale = (variables[name].to_numpy()[:, None] for name in ("offset", "scale"))
    tied = model.covariance
    shares = tied.shares_of(members["estimate_id"].unique().sort()) if tied else csr_array((1, 1))
    of_strata = (
        [stream(seed, f"{sample}: {name}") for sample, name in tied.strata["sample", "stratum"].rows()] if tied else []
    )
    block = max(100, _MOST_NUMBERS // max(slots.shape[1], variables.height, shares.shape[1]))
    for start in range(0, draws, block):
        size = min(block, draws - start)
        z = np.array([each.standard_normal(size) for each in streams])
        multipliers = np.vstack([offset + scale * distributions.at(z[error_of]), np.ones(size)])
        products = multipliers[slots[0]]
        for slot in slots[1:]:
            products *= multipliers[slot]
        if tied:
            products *= np.maximum(
                0, 1 + np.asarray(shares @ (tied.drawn(of_strata, size) - 1))
            )  # but for rounding, it is never less
        totals[:, start : start + size] = adding @ products
    return totals


def summarise(samples: Floats) -> pl.DataFrame:
    """Return each row's mean and 95% interval, with the standard error that so many draws leave in each."""
    draws = samples.shape[1]
    step = math.sqrt(_TAIL * (1 - _TAIL) / draws)
    levels = [tail + off for tail in (_TAIL, 1 - _TAIL) for off in (-step, 0, step)]
    found = np.quantile(samples, levels, axis=1) if len(samples) else np.empty((len(levels), 0))
    return pl.DataFrame(
        {
            "mean": samples.mean(axis=1),
            "lower": found[1],
            "upper": found[4],
            "mean_se": samples.std(axis=1, ddof=1) / math.sqrt(draws),
            "lower_se": (found[2] - found[0]) / 2,
            "upper_se": (found[5] - found[3]) / 2,
        }
    )
