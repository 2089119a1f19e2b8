"""From plots to areas, their errors and the map's accuracy."""

import math

import polars as pl
import pytest
from pytest import approx

from helpers import CO2_PER_C, CROPLAND, ONSITE
from map_files import block, box, covers, degrees, hectares, layer, polygons, sample

DRAINED, Z = "drained_organic_soils", 1.959964
SHOWN = ("area_ha", "se_ha")
TWO_SURVEYS = "unit,year,reference\n1,2018,1\n1,2020,1\n2,2018,1\n2,2020,2\n3,2018,2\n3,2020,2\n4,2018,1\n4,2020,1"


def from_counts(inventory, areas, counts, mapped=None):
    """`counts` has, for each stratum, its plots of each reference class."""
    plots = [
        (stratum, found) for stratum, row in enumerate(counts, 1) for found, n in enumerate(row, 1) for _ in range(n)
    ]
    lines = [f"{at},{stratum},{mapped[at] if mapped else stratum},{found}" for at, (stratum, found) in enumerate(plots)]
    strata = "\n".join(["stratum,area_ha", *(f"{at},{area}" for at, area in enumerate(areas, 1))])
    return sample(inventory, "\n".join(["unit,stratum,map,reference", *lines]), strata).read("land_histories")


def test_olofsson_2014(inventory):
    """Table 8 of doi:10.1016/j.rse.2014.02.015, by way of the R package mapaccuracy."""
    counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    result = from_counts(inventory, [18_000, 13_500, 288_000, 580_500], counts)
    printed = [(21_158, 6158), (11_686, 3756), (285_770, 15_510), (581_386, 16_282)]
    assert [(round(area), round(1.96 * se)) for area, se in result["sample_areas"][SHOWN].rows()] == printed
    loss = result["sample_accuracy"].row(0, named=True)
    assert (loss["users_accuracy"], loss["users_se"]) == approx((0.88, math.sqrt(0.88 * 0.12 / 74)))
    assert loss["producers_accuracy"] == approx(18_000 * 0.88 / 21_157.76)
    rights = [(0.02, 66 / 75, 75), (0.015, 55 / 75, 75), (0.32, 153 / 165, 165), (0.645, 313 / 325, 325)]
    assert loss["overall_accuracy"] == approx(sum(weight * right for weight, right, _ in rights))
    assert loss["overall_se"] ** 2 == approx(sum(weight**2 * p * (1 - p) / (n - 1) for weight, p, n in rights))
    # Its Equation 7.
    others = 288_000**2 * (1 / 165) * (164 / 165) / 164 + 580_500**2 * (2 / 325) * (323 / 325) / 324
    share = loss["producers_accuracy"]
    variance = (18_000**2 * (1 - share) ** 2 * 0.88 * 0.12 / 74 + share**2 * others) / 21_157.76**2
    assert loss["producers_se"] ** 2 == approx(variance)


def test_olofsson_2013(inventory):
    """Example 1 of Remote Sensing of Environment 129, 122-131. Its counts do not give its printed 45,651 ha."""
    result = from_counts(inventory, [22_353, 1_122_543, 610_228], [[97, 0, 3], [3, 279, 18], [2, 1, 97]])
    area, se = result["sample_areas"][SHOWN].row(0)
    assert (area, round(se)) == (approx(22_353 * 0.97 + 1_122_543 * 0.01 + 610_228 * 0.02), 10_751)


def test_stehman_2014_whose_strata_are_not_the_maps_classes(inventory):
    """doi:10.1080/01431161.2014.930207, by way of mapaccuracy. It prints shares of 100,000 pixels."""
    found, mapped = "AAAAACBABCABBBBBAABBCCCCCDDBBADDDDDDDCCB", "AAAAAAABBBABBBBBBBBBBBCCCCCCBBDDDDDDDDDD"
    lines = [
        f"{at},{at // 10},{'ABCD'.index(a) + 1},{'ABCD'.index(b) + 1}"
        for at, (a, b) in enumerate(zip(mapped, found, strict=True))
    ]
    strata = "stratum,area_ha\n0,40000\n1,30000\n2,20000\n3,10000"
    result = sample(inventory, "\n".join(["unit,stratum,map,reference", *lines]), strata).read("land_histories")
    assert [(round(area), round(se, -2)) for area, se in result["sample_areas"][SHOWN].rows()[::2]] == [
        (35_000, 8200),
        (20_000, 6400),
    ]
    assert result["sample_accuracy"]["overall_accuracy"][0] == approx(0.63)


def test_each_plots_change_lies_between_its_own_surveys(inventory):
    units = "unit,year,reference\na,2016,1\na,2020,2\nb,2017,1\nb,2019,3\nc,2016,1\nc,2018,\nc,2020,3"
    result = sample(inventory.settings(first_year=2016), units, area_ha=300).read("land_matrix")
    assert hectares(result, "sample_areas", "class", year=2018) == {"1": 200, "2": 50, "3": 50}
    assert result["sample_areas"].filter(year=2018)["se_ha"][1] == approx(300 * math.sqrt((1 / 4 - 1 / 12) / 2 / 3))
    assert hectares(result, "land_matrix", "to", year=2019, **{"from": "forest_land"}) == {
        "forest_land": 75,
        "cropland": 25,
        "grassland": 100,
    }
    assert (
        "1 were first classified after 2016, and 1 were last classified before 2020"
        in result.said("plots_held_beyond_surveys")[0]
    )


@pytest.mark.parametrize(
    ("units", "columns"),
    [
        (
            "Survey of 2021\nID;Location X;actively_saved_on_year;Land use 2018;Land use "
            "2019;Land use 2020\n4;8,1;2021;1;;1\n3;8,2;2021;2,0;;02\n2;8;2021;1;;2\n1;8;2021;1;;1",
            None,
        ),
        (
            "Plot no,a_2018,a_2020,b_2018\n1,1,1,x\n2,1,2,x\n3,2,2,x\n4,1,1,x",
            {"unit": "Plot no", "reference": "a_{year}"},
        ),
    ],
)
def test_a_column_for_each_year_gives_what_a_row_for_each_survey_does(inventory, units, columns):
    long = sample(inventory.settings(first_year=2018), TWO_SURVEYS, area_ha=400).read(DRAINED)
    wide = sample(
        inventory.settings(first_year=2018), units, "Stratum\tArea (kha)\nall\t0.4\nTotal\t0.4", columns=columns
    ).read(DRAINED)
    assert (wide.areas("area_se_ha"), wide.doubts()) == (long.areas("area_se_ha"), [])
    assert hectares(wide, DRAINED, "land_use", year=2019) == {"forest_land": 250, "cropland": 150}


def only_onsite(inventory, forest, crop):
    """Exact factors, in tonnes of CO2, and no other CO2."""
    rates = [
        ONSITE | {"land_use": use, "value": rate / CO2_PER_C}
        for use, rate in [("forest_land", forest), ("cropland", crop)]
    ]
    return inventory.factors(*rates, ONSITE | {"parameter": "drained_doc", "value": 0})


def interval(result, table, approach=1, **where):
    (row,) = result[table].filter(approach=approach, category="total", gas="CO2", **where).to_dicts()
    return row


def test_classes_that_share_a_total_and_a_factor_have_no_error_of_area_in_their_sum(inventory):
    result = only_onsite(sample(inventory.settings(first_year=2018), TWO_SURVEYS, area_ha=400), 5, 5).estimate(
        analysed=True
    )
    for approach in (1, 2):
        total = interval(result, "uncertainty", approach, year=2020)
        assert (total["lower_t"], total["upper_t"]) == approx((2000, 2000))
    forest = result["uncertainty"].filter(year=2020, category="3B1a", gas="CO2")
    assert forest["upper_t"][0] - 1000 == approx(Z * 5 * 400 * math.sqrt(0.5 * 0.5 / 3))
    assert 0 <= forest["lower_t"][1] < forest["upper_t"][1] <= 2000  # though Approach 1 goes past both
    key = result["key_categories"].filter(category="3B1a", gas="CO2", assessment="level", approach=2)
    assert key["uncertainty_pct"].item() == approx(100 * Z * math.sqrt(0.25 / 3) / 0.5)


def test_the_trend_errs_only_by_the_plots_that_changed_and_typed_rows_add_their_own(inventory):
    only_onsite(sample(inventory.settings(first_year=2018), TWO_SURVEYS, area_ha=400), 1, 3)
    result = inventory.estimate(analysed=True)
    trend = interval(result, "category_trends")
    # The plots give 1, 1, 3, 1 and then 1, 3, 3, 1 t a hectare.
    assert trend["change_upper_t"] - 200 == approx(Z * 400 * pl.Series([0, 2, 0, 0]).std() / 2)
    residuals = pl.Series([1, 3, 3, 1]) - pl.Series([1, 1, 3, 1]) * 800 / 600
    assert trend["upper_pct"] - 100 / 3 == approx(100 * Z * 400 * residuals.std() / 2 / 600)
    assert result["sample_plan"]["plots", "plots_to_halve"].rows() == [(4, 16)]
    assert result["uncertainty_inputs"].filter(kind="activity")["name", "basis"].rows() == [
        ("sample: the plots' areas", "sampled")
    ]

    inventory.drained(CROPLAND | {"area_ha": 10, "area_uncertainty_pct": 50})
    level = interval(inventory.estimate(analysed=True), "uncertainty", year=2020)
    assert level["upper_t"] - 830 == approx(math.hypot(Z * 400 * pl.Series([1, 3, 3, 1]).std() / 2, 15))


def with_maps(inventory):
    """Six hectares mapped as forest and four as arable, of which the western eight are peat."""
    covers(inventory, {2020: [1] * 6 + [2] * 4}, own={"constants": {"climate": "temperate", "area_uncertainty_pct": 9}})
    polygons(inventory, "peat.gpkg", [box(0, 8)], code=[1])
    return layer(inventory, "peat", path="peat.gpkg", constants={"soil": "organic"})


def placed(*plots):
    return "\n".join(["id,lon,lat,reference", *(f"p{at},{degrees(at)},{found}" for at, found in plots)])


def test_a_sample_of_a_maps_strata_takes_its_place_and_the_other_layers_still_speak(inventory):
    with_maps(inventory).write("units.csv", placed((0, 1), (1, 1), (2, 2), (6, 2), (9, 2)))
    result = block(inventory, "[[sample]]", units="units.csv", strata="land_cover").read(DRAINED)
    assert result["sample_areas"]["class", "area_ha", "mapped_ha"].rows() == [("1", approx(4), 6), ("2", approx(6), 4)]
    assert result[DRAINED]["stratum", "area_ha", "area_uncertainty_pct"].rows() == [
        ("Arable, peat", approx(4), 0),
        ("Forest, peat", approx(4), 0),
    ]
    assert result["sample_error_matrix"]["map", "reference", "plots"].rows() == [
        ("1", "1", 2),
        ("1", "2", 1),
        ("2", "2", 2),
    ]
    assert hectares(inventory.read("land_matrix"), "land_matrix", "to") == {"forest_land": 4, "cropland": 6}


@pytest.mark.parametrize(
    ("units", "strata", "said"),
    [
        ("id,stratum,reference\na,1,1\nb,1,1\nc,2,1\nd,2,1", "land_cover", "soil cannot be read from the layer peat"),
        (placed((0, 1), (1, 1), (6, 2), (12, 2)), "land_cover", '"p12", at 8.2'),
        (placed((0, 1), (1, 1), (6, 2)), "peat", '"no data" (2.00 ha) has 0 plots'),
        (placed((0, 1), (1, 1)), "soil", "not a file or a suitable map layer"),
        ("id,reference\na,1\nb,1", "all.csv", "is added to the land of the maps"),
    ],
)
def test_a_sample_that_does_not_fit_its_maps(inventory, units, strata, said):
    with_maps(inventory).write("units.csv", units).write("all.csv", "stratum,area_ha\nall,10")
    block(inventory, "[[sample]]", units="units.csv", strata=strata, legend="cover.csv")
    assert said in inventory.read("land_histories").findings.filter(severity="error")["message"][0]


HEAD = "unit,stratum,reference\n1,a,1\n2,a,2\n3,b,1\n"
YEARLY = "unit,stratum,year,reference\n1,a,2020,1\n2,a,2020,2\n3,b,2020,1\n4,b,2020,1\n"


@pytest.mark.parametrize(
    ("units", "fault"),
    [
        (HEAD, ("value", "strata.csv", 3, "stratum")),
        (HEAD + "4,b,1\n5,,1", ("value", "units.csv", 6, "stratum")),
        (HEAD + "4,b,1\n5,{c},1", ("value", "units.csv", 6, "stratum")),
        (HEAD + "4,b,9", ("value", "units.csv", 5, "reference")),
        (HEAD + "4,b,", ("value", "units.csv", 5, "reference")),
        (HEAD + "3,b,1", ("duplicate_row", "units.csv", 5, "unit")),
        (YEARLY + "4,a,2021,1", ("value", "units.csv", 6, "stratum")),
        (YEARLY + "4,b,,1", ("value", "units.csv", 6, "year")),
        (YEARLY.replace("2020", "2019"), ("schema", "units.csv", None, None)),
        ("unit,stratum,a 2020,b 2020\n1,a,1,1", ("schema", "units.csv", 1, None)),
        ("unit,stratum,class\n1,a,1", ("schema", "units.csv", 1, None)),
    ],
)
def test_a_fault_in_a_sample_names_its_place(inventory, units, fault):
    assert sample(inventory, units, "stratum,area_ha\na,10\nb,30\nnone,0").read("land_histories").errors()[0] == fault


@pytest.mark.parametrize(
    ("units", "severity", "said"),
    [
        ("unit,year,reference\n1,2018,1\n2,2018,1\n1.0,2020,2\n2.0,2020,2", "error", "classified in only one year"),
        ("unit,2018,2020,Expansion factor\n1,1,1,10\n2,1,2,30", "error", "looks like a weight"),
        ("unit,2018,2020,map\n1,1,1,Forest\n2,1,2,Arable", "warning", "No value in the column map is a code"),
        (TWO_SURVEYS + "\n4,2200,2", "warning", "2200 is far from"),
    ],
)
def test_a_design_that_is_not_the_one_assumed(inventory, units, severity, said):
    found = sample(inventory.settings(first_year=2018), units, area_ha=400).read("land_histories").findings
    assert found.filter(pl.col("message").str.contains(said))["severity"].to_list() == [severity]


def test_accuracy_is_of_the_whole_map_and_of_its_classes_alone(inventory):
    first = [f"{unit},{stratum},2019,1,1" for unit, stratum in zip("wxyz", "aabb", strict=True)]
    units = "\n".join(["unit,stratum,year,map,reference", *first, "w,a,2020,1,2", "x,a,2020,1,2", "v,b,2019,99,2"])
    result = sample(inventory, units, "stratum,area_ha\na,10\nb,30", nodata=[99]).read("land_histories")
    assert result["sample_accuracy"]["year", "class", "overall_accuracy"].rows() == [(2019, "1", 1)]


def test_a_sample_with_other_codes_and_strata_than_its_map(inventory):
    units = "\n".join(["id,lon,lat,stratum,reference", *(f"p{at},{degrees(at)},{1 + at % 2},1" for at in (0, 1, 6, 7))])
    with_maps(inventory).write("units.csv", units).write("own.csv", "code,land_use\n1,cropland\n2,forest_land")
    result = block(inventory, "[[sample]]", units="units.csv", strata="land_cover", legend="own.csv").read(DRAINED)
    assert result["sample_areas"]["class", "area_ha", "mapped_ha"].rows() == [("1", approx(10), None)]
    assert "For 2 plots, the stratum in this file differs" in result.said("plot_in_another_stratum")[0]
