"""Nitrogen added to managed soils: Equation 11.1 of the 2006 Guidelines, Volume 4."""

import polars as pl

from wetledger.basics.units import KG_NITROGEN_TO_T_N2O
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.land import GUIDELINES_2006, land_category
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, factor

N2O = Flux("nitrogen_n2o", "N2O", ("3C4",), "Direct N2O from nitrogen inputs", GUIDELINES_2006)
NITROGEN = Quantity("nitrogen", "kg N", "nitrogen_kg", pl.col("nitrogen_kg"))


def terms(inputs: Activity) -> list[Terms]:
    """Nitrogen x EF_1, or x EF_3 for urine and dung."""
    return [
        inputs.term(
            N2O,
            equation="11.1",
            category="3C4",
            quantity=NITROGEN,
            factors=[factor("nitrogen_n2o")],
            to_tonnes=KG_NITROGEN_TO_T_N2O,
        )
    ]


METHOD = Method(
    table="nitrogen_inputs",
    fluxes=(N2O,),
    terms=terms,
    quantities=(NITROGEN,),
    land=land_category(previous=pl.col("land_use")),
    subcategory=pl.format("{} on {}", "input", "land_use"),  # as Table 3.7 splits it
)
