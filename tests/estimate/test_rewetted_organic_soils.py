"""Chapter 3."""

import pytest
from pytest import approx

from helpers import CH4_PER_C, CO2_PER_C, N2O_PER_N

FLUXES = ["rewetted_onsite", "rewetted_doc", "rewetted_ch4", "rewetted_n2o"]
BOG = {"land_use": "other_wetlands", "climate": "temperate"}


@pytest.mark.parametrize(
    ("climate", "nutrient", "carbon", "doc", "methane"),
    [
        ("boreal", "poor", -0.34, 0.08, 41),
        ("boreal_moist", None, -0.34, 0.08, 41),
        ("boreal", "rich", -0.55, 0.08, 137),
        ("temperate", "poor", -0.23, 0.24, 92),
        ("temperate", None, 0.5, 0.24, 216),
        ("tropical", None, 0, 0.51, 41),
    ],
)
def test_each_row_of_tables_3_1_to_3_3(inventory, climate, nutrient, carbon, doc, methane):
    inventory.settings(doc_factor="components")  # which is for drained soils alone
    result = inventory.rewetted(BOG | {"climate": climate, "nutrient": nutrient}).estimate()
    expected = [100 * carbon * CO2_PER_C, 100 * doc * CO2_PER_C, 100 * methane * CH4_PER_C / 1000, "NA"]
    assert [result.figure(flux) for flux in FLUXES] == approx(expected)
    assert [result.term(flux)["category"] for flux in FLUXES] == ["3B4aiii", "3B4aiii", "3C10", "3C14"]
    assert result.messages("no_default") == []


def test_undrained_soil_has_no_defaults(inventory):
    result = inventory.rewetted(BOG | {"condition": "undrained"}).estimate()
    assert [result.figure(flux) for flux in FLUXES] == ["NE", "NE", "NE", "NA"]
    assert len(result.said("default_missing")) == 3


def test_undrained_soil_takes_national_factors_under_other(inventory):
    result = (
        inventory.rewetted(BOG | {"condition": "undrained"}, BOG)
        .factors(
            {"parameter": "rewetted_ch4", "value": 70, "unit": "kg CH4/ha/yr", "condition": "undrained"},
            {"parameter": "rewetted_n2o", "value": 0.1, "unit": "kg N2O-N/ha/yr"},
        )
        .estimate()
    )
    assert (result.term("rewetted_ch4")["category"], result.figure("rewetted_ch4")) == ("3C14", approx(7))
    assert result.figure("rewetted_ch4", "s1") == approx(100 * 216 * CH4_PER_C / 1000)
    assert result.figure("rewetted_n2o", "s1") == approx(100 * 0.1 * N2O_PER_N / 1000)


def test_unverified_evidence_is_noted(inventory):
    def unverified(climate):
        notes = inventory.rewetted(BOG | {"climate": climate}).estimate().messages("assumption")
        return [note for note in notes if "could not be checked" in note]

    assert unverified("temperate") == []
    assert ["interval of the default rewetted_doc" in note for note in unverified("boreal")] == [True]


def test_a_missing_default_names_the_flux_and_the_land_in_words(inventory):
    land = {"land_use": "forest_land", "previous_land_use": "grassland", "climate": "tropical_wet"}
    messages = inventory.rewetted(land | {"condition": "undrained"}).estimate().said("default_missing")
    expected = (
        "CH4 from wet organic soil is not estimated (NE) for this class: "
        "forest land converted from grassland, tropical wet climate, undrained."
    )
    assert [message for message in messages if message.startswith(expected)]
