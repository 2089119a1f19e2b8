"""What the methods declare, as tables, so that a stored run explains itself."""

from collections.abc import Mapping

import polars as pl

from wetledger.estimate.ledger.scope import scope_of
from wetledger.estimate.methods.method import Method
from wetledger.estimate.options import MethodOptions
from wetledger.store.warehouse import Warehouse

# `fluxes.pool` keeps the words that it was released with, as agencies' own checks may read it.
_RELEASED_POOLS = {
    "waterborne": "water",
    "biomass": "net_biomass",
    "biomass_gains": "growth",
    "biomass_losses": "biomass",
    **dict.fromkeys(["litter", "dead_wood", "dead_organic_matter"], "dead_matter"),
}


def describe_methods(methods: Mapping[str, Method], options: MethodOptions, warehouse: Warehouse) -> None:
    """Write the tables `fluxes` and `quantities`."""
    fluxes = [
        {"table_name": table, "flux": flux.name, "gas": flux.gas, "categories": list(flux.categories)}
        | {name: getattr(flux, name) for name in ("description", "guidance", "quality_rating", "is_event")}
        | {"pool": _RELEASED_POOLS.get(flux.pool, flux.pool)}
        | {"activity": flux.activity or table.replace("_", " "), "scope": scope_of(flux, options)}
        for table, method in methods.items()
        for flux in method.fluxes
    ]
    warehouse.write("fluxes", pl.DataFrame(fluxes, infer_schema_length=None))
    quantities = [
        (table, quantity.name, quantity.unit, quantity.formula)
        for table, method in methods.items()
        for quantity in method.quantities
    ]
    names = ["table_name", "quantity_name", "unit", "formula"]
    warehouse.write("quantities", pl.DataFrame(quantities, schema=names, orient="row"))
