"""Nitrogen added to managed soils: Chapter 11 of the 2006 Guidelines, Volume 4."""

from functools import partial

import polars as pl

from wetledger.basics.units import KG_NITROGEN_TO_T_N2O
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import GUIDELINES_2006, IS_AGRICULTURAL, land_category
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import FactorUse, Flux, Quantity, Terms, factor

# In the CRT, residues, grazing and all nitrogen on cropland and grassland belong to agriculture.
_FERTILISER = pl.when(pl.col("input").is_in(["synthetic", "organic"]), ~IS_AGRICULTURAL).then(pl.lit("4(I)"))
N2O = Flux(
    "nitrogen_n2o", "N2O", ("3C4",), "Direct N2O from nitrogen inputs", GUIDELINES_2006, crt_category=_FERTILISER
)
_indirect = partial(
    Flux, gas="N2O", categories=("3C5",), guidance=GUIDELINES_2006, on_request="indirect_n2o", crt_category=_FERTILISER
)
VOLATILISED = _indirect("nitrogen_volatilised", description="Indirect N2O from nitrogen that volatilises")
LEACHED = _indirect("nitrogen_leached", description="Indirect N2O from nitrogen that leaches")
NITROGEN = Quantity("nitrogen", "kg N", "nitrogen_kg", pl.col("nitrogen_kg"))

LEACHES = pl.col("leaching").ne_missing("no")
LEACHING = [factor("leached_fraction"), factor("nitrogen_leached")]


def emitted(inputs: Activity, flux: Flux, equation: str, factors: list[FactorUse]) -> Terms:
    return inputs.term(
        flux,
        equation=equation,
        category=flux.categories[0],
        quantity=NITROGEN,
        factors=factors,
        to_tonnes=KG_NITROGEN_TO_T_N2O,
    )


def indirect(inputs: Activity) -> list[Terms]:
    """Equation 11.9: N x Frac_GAS x EF_4. Equation 11.10: N x Frac_LEACH x EF_5."""
    wet, dry = inputs.split(LEACHES)
    return [
        emitted(inputs, VOLATILISED, "11.9", [factor("volatilised_fraction"), factor("nitrogen_volatilised")]),
        emitted(wet, LEACHED, "11.10", LEACHING),
        dry.keyed(LEACHED, "NA", category="3C5", quantity=NITROGEN, because="No water leaves this soil."),
    ]


def terms(inputs: Activity) -> list[Terms]:
    """Equation 11.1: N x EF_1, or x EF_3 for urine and dung."""
    direct = emitted(inputs, N2O, "11.1", [factor("nitrogen_n2o")])
    return [direct, *(indirect(inputs) if inputs.options.indirect_n2o else [])]


METHOD = Method(
    table="nitrogen_inputs",
    fluxes=(N2O, VOLATILISED, LEACHED),
    terms=terms,
    quantities=(NITROGEN,),
    land=land_category(previous=pl.col("land_use")),
    subcategory=pl.format("{} on {}", "input", "land_use"),  # as Table 3.7 splits it
)
