import pytest
from pytest import approx

from helpers import CO2_PER_C, N2O_PER_N

VILLAGE = {"wastewater": "domestic", "population": 1000, "bod_g_person_day": 60, "protein_kg_person_yr": 30}
DAIRY = {"wastewater": "industrial", "flow_m3": 1000, "cod_kg_m3": 3, "nitrogen_kg_m3": 0.2}
HYBRID = {"wetland_type": "hybrid", "surface_share": 0.2, "horizontal_share": 0.3, "vertical_share": 0.5}
BOD_T, NITROGEN_T = 1000 * 60 * 365 / 1e6, 1000 * 30 * 0.16 * 1.25 / 1000


def wastewater(result, stratum="s0"):
    return [result.figure("wastewater_ch4", stratum), result.figure("wastewater_n2o", stratum)]


@pytest.mark.parametrize(
    ("wetland", "mcf", "n2o"),
    [
        ({"wetland_type": "surface_flow"}, 0.4, 0.0013),
        ({"wetland_type": "semi_natural"}, 0.4, 0.0013),
        ({"wetland_type": "horizontal_flow"}, 0.1, 0.0079),
        ({"wetland_type": "vertical_flow"}, 0.01, 0.00023),
        (HYBRID, 0.2 * 0.4 + 0.3 * 0.1 + 0.5 * 0.01, 0.2 * 0.0013 + 0.3 * 0.0079 + 0.5 * 0.00023),
    ],
)
def test_chapter_6_worksheets(inventory, wetland, mcf, n2o):
    septic = VILLAGE | {"collected": "no", "garbage_disposals": "yes"}
    result = inventory.table("constructed_wetlands", *(row | wetland for row in (VILLAGE, septic, DAIRY))).estimate()
    assert wastewater(result) == approx([BOD_T * 1.25 * 0.6 * mcf, NITROGEN_T * 1.1 * n2o * N2O_PER_N])
    assert wastewater(result, "s1") == approx([BOD_T * 0.6 * mcf, NITROGEN_T * 1.4 * n2o * N2O_PER_N])
    assert wastewater(result, "s2") == approx([3 * 0.25 * mcf, 0.2 * n2o * N2O_PER_N])
    assert set(result["ledger"].select("stratum", "category").rows()) == {("s0", "4D1"), ("s1", "4D1"), ("s2", "4D2")}


def test_waste_is_in_the_total_and_not_in_the_afolu_table(inventory):
    result = inventory.table("constructed_wetlands", DAIRY | {"wetland_type": "surface_flow"}).estimate()
    assert result["totals"].filter(gas="CH4")["mass_t"].item() == approx(3 * 0.25 * 0.4)
    assert result["table3"]["co2e_gg"].is_null().all()


def test_a_blank_concentration_or_a_keyed_load_gives_keys(inventory):
    rows = [VILLAGE | HYBRID | {"protein_kg_person_yr": None}, DAIRY | {"wetland_type": "hybrid", "flow_m3": "NO"}]
    result = inventory.table("constructed_wetlands", *rows).estimate()
    assert (wastewater(result)[1], wastewater(result, "s1")) == ("NE", ["NO", "NO"])
    assert ["protein_kg_person_yr" in warning for warning in result.said("default_missing")] == [True]


def test_national_factors_for_a_hybrids_part_or_for_the_whole(inventory):
    inventory.table("constructed_wetlands", DAIRY | HYBRID)
    result = inventory.factors(
        {"parameter": "wastewater_ch4", "value": 0.05, "unit": "kg CH4/kg COD", "wetland_type": "surface_flow"},
        {"parameter": "wastewater_n2o", "value": 0.004, "unit": "kg N2O-N/kg N", "wetland_type": "hybrid"},
    ).estimate()
    assert wastewater(result) == approx([3 * (0.2 * 0.05 + 0.25 * (0.3 * 0.1 + 0.5 * 0.01)), 0.2 * 0.004 * N2O_PER_N])
    unclear = inventory.factors({"parameter": "wastewater_ch4", "value": 0.05, "unit": "kg CH4/kg"}).estimate()
    assert unclear.errors() == [("factor", "factors.csv", 2, "unit")]


@pytest.mark.parametrize(
    ("water", "category", "carbon", "methane"),
    [
        ({"flood_year": 2020}, "3B4bii", 0.94, 27.7 * 1.09),
        ({"flood_year": 2001, "climate": "tropical_wet", "trophic_state": "eutrophic"}, "3B4bii", 2.77, 2516 * 1.09),
        ({"flood_year": 2000, "trophic_state": "oligotrophic"}, "3B4aii", None, 13.6 * 0.7 * 1.09),
        ({"waterbody": "saline_pond", "climate": "tropical"}, "3B4aii", None, 30),
        ({"waterbody": "canal", "flood_year": 2020, "trophic_state": "eutrophic"}, "3B4aii", None, 416),
    ],
)
def test_flooded_land(inventory, water, category, carbon, methane):
    result = inventory.table("flooded_land", {"waterbody": "reservoir", "climate": "boreal"} | water).estimate()
    assert result.figure("flooded_co2") == ("NA" if carbon is None else approx(100 * carbon * CO2_PER_C))
    assert (result.figure("flooded_ch4"), set(result["emissions"]["category"])) == (approx(methane / 10), {category})


def test_natural_wetlands_by_the_guidebooks_table(inventory):
    kinds = ["bog", "fen", "marsh", "swamp", "floodplain", "shallow_lake"]
    table = {
        60: [96, 96, None, None, None, None],
        -59.9: [87, 87, 87, 87, None, 35],
        45: [87, 87, 87, 87, None, 35],
        -20: [135, 135, 70, 75, 48, 60],
        19.9: [199, 199, 233, 165, 182, 148],
    }
    rows = [{"wetland_type": kind, "latitude": latitude, "season_days": 200} for latitude in table for kind in kinds]
    result = inventory.table("natural_wetlands", *rows).estimate()
    expected = ["NE" if flux is None else 100e4 * flux * 200 / 1e9 for fluxes in table.values() for flux in fluxes]
    assert [result.figure("natural_ch4", f"s{at}") for at in range(len(rows))] == approx(expected)


def test_natural_wetlands_are_a_memo_item_by_snap_code(inventory):
    season = {"latitude": 50, "season_days": 100}
    rows = [{"wetland_type": kind} | season for kind in ("fen", 110504, 110502)] + [{"wetland_type": "brackish_marsh"}]
    result = inventory.table("natural_wetlands", *rows).estimate()
    split = result["subcategories"].drop_nulls("mass_t")
    assert split.select("subcategory", "gas", "quality_rating").rows() == [
        ("110501", "S", "E"),
        ("110502", "CH4", "D"),
        ("110504", "CH4", "D"),
    ]
    assert split["mass_t"].to_list() == approx([5.8, 8.7, 17.4])
    assert (result["emissions"]["memo"].all(), result["totals"]["co2e_t"].count()) == (True, 0)
    assert result.figure("natural_ch4", "s3") == "NA"
