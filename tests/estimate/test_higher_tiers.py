"""The manual's recipes for Chapter 2's higher tiers."""

from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE
from map_files import covers

FADING = ONSITE | {"formula": "7.9 + 12 * exp(-years_since_conversion / 3)"}


def per_ha(result, flux="drained_onsite"):
    rows = result["ledger"].filter(flux=flux).join(result["activity_rows"], on=["table_name", "position"])
    return {
        (stratum, year): t / ha / CO2_PER_C
        for stratum, year, t, ha in rows["stratum", "year", "mass_t", "amount"].rows()
    }


def test_a_factor_reads_the_years_since_a_conversion_wherever_they_are_known(inventory):
    ploughed = CROPLAND | {"previous_land_use": "grassland"}
    inventory.settings(first_year=2018).factors(FADING, ONSITE | {"years_since_conversion": 0, "value": 30})
    inventory.drained(
        CROPLAND | {"stratum": "seen", "year": 2018, "land_use": "grassland"},
        *(ploughed | {"stratum": "seen", "year": year} for year in (2019, 2020)),
        ploughed | {"stratum": "stated", "change_year": 2014},
        ploughed | {"stratum": "unknown"},
    )
    assert per_ha(inventory.estimate()) == approx(
        {("seen", 2018): 6.1, ("seen", 2019): 30, ("seen", 2020): 7.9 + 12 * 0.716531}
        | {("stated", 2020): 7.9 + 12 * 0.135335, ("unknown", 2020): 7.9}
    )


def test_maps_give_each_year_of_conversion_its_own_rows(inventory):
    covers(inventory, {2018: [3, 3], 2020: [2, 3]}, settings={"first_year": 2020}).factors(FADING)
    assert sorted(per_ha(inventory.estimate()).values()) == approx([6.1, 7.9 + 12 * 0.716531, 19.9])


def test_fuel_from_the_depth_of_a_burn_and_a_factor_from_subsidence(inventory):
    peat = CROPLAND | {"bulk_density_g_cm3": 0.1}
    inventory.table("organic_soil_fires", peat | {"fire_type": "wildfire", "burn_depth_cm": 18})
    inventory.drained(peat | {"subsidence_cm": 1.5, "carbon_share": 0.5, "oxidised_share": 0.6})
    sinking = "subsidence_cm * bulk_density_g_cm3 * 100 * carbon_share * oxidised_share"
    result = inventory.factors(
        {"parameter": "fire_fuel", "formula": "burn_depth_cm * bulk_density_g_cm3 * 100", "unit": "t dry matter/ha"},
        ONSITE | {"formula": sinking, "includes": "drained_doc"},
    ).estimate()
    assert result.figure("fire", gas="CO2") == approx(100 * 180 * 0.362 * CO2_PER_C)
    assert [result.figure("drained_onsite"), result.figure("drained_doc")] == [approx(450 * CO2_PER_C), "IE"]
