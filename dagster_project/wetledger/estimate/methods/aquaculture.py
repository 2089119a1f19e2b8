"""N2O from aquaculture: Equation 4.10 of the 2013 Wetlands Supplement."""

import polars as pl

from wetledger.basics.units import KG_NITROGEN_TO_T_N2O
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, factor

N2O = Flux("aquaculture_n2o", "N2O", ("3C12",), "N2O from fish farming")
FISH = Quantity("fish", "kg", "fish_kg", pl.col("fish_kg"))


def terms(farms: Activity) -> list[Terms]:
    """Fish produced x EF."""
    return [
        farms.term(
            N2O,
            equation="4.10",
            category="3C12",
            quantity=FISH,
            factors=[factor("aquaculture_n2o")],
            to_tonnes=KG_NITROGEN_TO_T_N2O,
        )
    ]


METHOD = Method(table="aquaculture", fluxes=(N2O,), terms=terms, quantities=(FISH,))
