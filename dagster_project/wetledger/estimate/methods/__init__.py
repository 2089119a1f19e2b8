"""One module for each method of the guidance: frames in, terms out."""

from wetledger.estimate.methods import (
    aquaculture,
    coastal_wetlands,
    constructed_wetlands,
    drained_organic_soils,
    flooded_land,
    horticultural_peat,
    land_conversions,
    mangrove_management,
    mineral_soil_totals,
    mineral_soils,
    modelled_parcels,
    natural_wetlands,
    nitrogen_inputs,
    organic_soil_fires,
    rewetted_organic_soils,
    stock_changes,
)
from wetledger.estimate.methods.method import Method

METHODS: dict[str, Method] = {
    module.METHOD.table: module.METHOD
    for module in (
        drained_organic_soils,
        rewetted_organic_soils,
        organic_soil_fires,
        horticultural_peat,
        nitrogen_inputs,
        mineral_soils,
        mineral_soil_totals,
        coastal_wetlands,
        mangrove_management,
        aquaculture,
        constructed_wetlands,
        flooded_land,
        natural_wetlands,
        modelled_parcels,
        land_conversions,
        stock_changes,
    )
}
