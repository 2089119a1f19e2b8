"""Wetlands built to treat wastewater: Chapter 6 of the 2013 Wetlands Supplement."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from wetledger.basics.units import G_A_DAY_TO_KG_A_YEAR, KG_NITROGEN_TO_T_N2O, KG_TO_T
from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.method import Method
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, factor

CH4 = Flux("wastewater_ch4", "CH4", ("4D1", "4D2"), "CH4 from wastewater in constructed wetlands")
N2O = Flux("wastewater_n2o", "N2O", ("4D1", "4D2"), "N2O from wastewater in constructed wetlands")
CATEGORIES = {"domestic": "4D1", "industrial": "4D2"}
SHARES = {"surface_flow": "surface_share", "horizontal_flow": "horizontal_share", "vertical_flow": "vertical_share"}

PEOPLE, FLOW = pl.col("population"), pl.col("flow_m3")
BOD = Quantity(
    "bod",
    "kg BOD",
    "population x bod_g_person_day x 365/1000",
    PEOPLE * pl.col("bod_g_person_day") * G_A_DAY_TO_KG_A_YEAR,
)
PROTEIN = Quantity(
    "protein", "kg protein", "population x protein_kg_person_yr", PEOPLE * pl.col("protein_kg_person_yr")
)
COD = Quantity("cod", "kg COD", "flow_m3 x cod_kg_m3", FLOW * pl.col("cod_kg_m3"))
NITROGEN = Quantity("nitrogen", "kg N", "flow_m3 x nitrogen_kg_m3", FLOW * pl.col("nitrogen_kg_m3"))


@dataclass(frozen=True)
class Load:
    """What enters a wetland, the factors that complete that load, and those that turn it into gas."""

    flux: Flux
    wastewater: str
    quantity: Quantity
    corrections: tuple[str, ...]
    emission_factor: str
    components: tuple[str, ...] = ()  # of the emission factor, unless it is national


LOADS = [
    Load(CH4, "domestic", BOD, ("industrial_bod_factor",), "wastewater_ch4_per_bod", ("bod_methane_capacity", "mcf")),
    Load(CH4, "industrial", COD, (), "wastewater_ch4_per_cod", ("cod_methane_capacity", "mcf")),
    Load(
        N2O,
        "domestic",
        PROTEIN,
        ("protein_nitrogen", "unconsumed_protein_factor", "industrial_protein_factor"),
        "wastewater_n2o",
    ),
    Load(N2O, "industrial", NITROGEN, (), "wastewater_n2o"),
]


def share_of(load: Quantity, share: str) -> Quantity:
    return Quantity(f"{load.name}_{share}", load.unit, f"{load.formula} x {share}", load.of_row * pl.col(share))


def parts(wetlands: Activity, load: Load) -> Iterator[tuple[Activity, Quantity, str | None]]:
    """A hybrid's load is split among its kinds by their shares, unless a national factor is for hybrids."""
    is_split = wetlands.classes["wetland_type"] == "hybrid"
    for parameter in (load.emission_factor, *load.components):
        is_split &= ~wetlands.has_national_naming(parameter, "wetland_type")
    hybrids, whole = wetlands.split(is_split & wetlands.classes["_key"].is_null())
    yield whole, load.quantity, None
    for kind, share in SHARES.items():
        yield hybrids.where(pl.col(f"_has_{share}")).taken_as(wetland_type=kind), share_of(load.quantity, share), kind


def emissions(wetlands: Activity, load: Load) -> Iterator[Terms]:
    """CH4 is organic load x B_o x MCF (Equation 6.1), and N2O is nitrogen x EF (Equation 6.5)."""
    category = CATEGORIES[load.wastewater]
    known, unknown = wetlands.where(pl.col("wastewater") == load.wastewater).split(pl.col(f"_has_{load.quantity.name}"))
    because = f"It needs {load.quantity.formula.split(' x ')[1]}, which is blank."
    yield unknown.keyed(load.flux, "NE", category=category, quantity=load.quantity, because=because)
    for part, quantity, kind in parts(known, load):
        direct, by_components = part.split(part.has_national(load.emission_factor) | (not load.components))
        for classes, names in [(direct, (load.emission_factor,)), (by_components, load.components)]:
            yield classes.term(
                load.flux,
                equation="6.1" if load.flux is CH4 else "6.5",
                category=category,
                quantity=quantity,
                factors=[factor(name) for name in (*load.corrections, *names)],
                to_tonnes=KG_TO_T if load.flux is CH4 else KG_NITROGEN_TO_T_N2O,
                part=kind,
            )


def terms(wetlands: Activity) -> list[Terms]:
    return [term for load in LOADS for term in emissions(wetlands, load)]


_WHOLE = [load.quantity for load in LOADS]

METHOD = Method(
    table="constructed_wetlands",
    fluxes=(CH4, N2O),
    terms=terms,
    quantities=(*_WHOLE, *(share_of(load, share) for load in _WHOLE for share in SHARES.values())),
    bands={f"_has_{load.name}": load.of_row.is_not_null() for load in _WHOLE}
    | {f"_has_{share}": (pl.col(share) > 0).fill_null(False) for share in SHARES.values()},
    blanks={"collected": pl.lit("yes"), "garbage_disposals": pl.lit("no")},
)
