"""Clusters, shares and weights, and the files of plots and strata as agencies write them."""

import math
import statistics

import pytest
from pytest import approx

from helpers import CO2_PER_C, ONSITE
from map_files import COVER, PEAT, block, sample

Z = 1.959964
POINTS = {"a": "33", "b": "13", "c": "111111", "d": "1333"}  # 0, 1/2, 1 and 1/4 of them are forest
IN_PLOTS = "\n".join(f"{plot},{at},{found}" for plot, own in POINTS.items() for at, found in enumerate(own))


def land(inventory):
    return inventory.read("land_histories")


def forest(result):
    return result["sample_areas"].filter(**{"class": "1"})["area_ha", "se_ha"].row(0)


def weighted(shares, weights, area):
    mean, n = statistics.fmean(shares, weights), len(shares)
    squares = sum((weight * (share - mean)) ** 2 for share, weight in zip(shares, weights, strict=True))
    return area * mean, area * math.sqrt(n / (n - 1) * squares) / sum(weights)


def test_a_cluster_is_the_sampling_unit(inventory):
    result = land(sample(inventory, f"cluster,unit,reference\n{IN_PLOTS}", area_ha=1000))
    assert forest(result) == approx((437.5, 1000 * statistics.stdev([0, 0.5, 1, 0.25]) / 2))
    assert "14 points or plot parts of 4 clusters" in result.said("plots_read")[0]


def test_weighted_conditions_with_their_error_in_the_total(inventory):
    """Only forest emits here, so the total's error of area is the forest's."""
    units = "plot;reference;share;weight\na;1;0,25;10\na;3;0,75;10\nb;1;1;30\nc;3;1;20\nd;1;0,5;40\nd;3;0,5;40"
    sample(inventory, units, area_ha=100).write(
        "classes.csv", "code,land_use,water\n1,forest_land,drained\n3,unmanaged,"
    )
    exact = ONSITE | {"value": 3, "lower": 3, "upper": 3}
    result = inventory.factors(exact, exact | {"parameter": "drained_doc"}).estimate(analysed=True)
    area, error = weighted([0.25, 1, 0, 0.5], [10, 30, 20, 40], 100)
    assert forest(result) == approx((area, error))
    rows = result["uncertainty"].filter(category="3B1a", gas="CO2").sort("approach")
    tonnes, upper = rows["co2e_t", "upper_t"].row(0)
    assert (tonnes, upper - tonnes) == approx((area * 6 * CO2_PER_C, Z * error * 6 * CO2_PER_C), rel=1e-5)
    assert 0 <= rows["lower_t"][1] < tonnes < rows["upper_t"][1] <= 100 * 6 * CO2_PER_C


def test_a_maps_accuracy_weighs_each_cluster_once(inventory):
    units = "cluster,map,reference\na,1,1\na,1,1\na,1,1\nb,1,3"
    assert land(sample(inventory, units, area_ha=10))["sample_accuracy"]["overall_accuracy"][0] == approx(0.5)


@pytest.mark.parametrize(
    ("units", "code"),
    [
        ("unit,reference,fexp\n1,1,50\n2,1,150\n3,3,800", "plot_weights_unused"),
        ("unit,reference,f\n1,1,50\n2,1,150\n3,3,300\n4,3,300\n5,1,100\n6,1,", "plot_weights_unused"),
        ("cluster,reference,n\na,1,2\na,3,8\nb,1,10\nc,1,3\nc,3,7", "plot_shares_unused"),
        ("unit,reference,km\n1,1,0.5\n2,1,1.5\n3,3,8", "plot_weights_unused"),
        ("unit,reference,g,x\n1,1,a,0.3\n2,3,a,0.7\n3,3,b,0.6\n4,1,b,0.4", "plot_shares_unused"),
        (f"nr,point,reference\n{IN_PLOTS}", "plot_clusters_unused"),
        ("unit,reference\n1,1\n2,3\nTotal,3", "total_among_plots"),
        ("unit,reference,weight\n1,1,5\n2,3,", "plot_weight_invalid"),
        ("cluster,reference,weight\na,1,5\na,3,6\nb,1,5", "cluster_weights_differ"),
        ("cluster,reference\na,1\na,3", "sample_stratum_too_small"),
    ],
)
def test_a_design_in_doubt_blocks(inventory, units, code):
    assert land(sample(inventory, units, area_ha=1000)).findings.filter(severity="error")["code"].to_list() == [code]


def test_plots_take_a_sources_keys_with_their_years_across(inventory):
    units = "cluster,flag,lu_2019,lu_2020\na,false,G,F\n,false,G,G\nb,false,G,F\nc,TRUE,G,F\nSource: the survey"
    keys = {
        "fill_down": ["cluster"],
        "leave_out": {"flag": True},
        "from_year": 2020,
        "codes": {"reference": {"F": 1, "G": 3}},
    }
    inventory.write("units.csv", units).write("classes.csv", COVER)
    result = land(
        block(
            inventory, "[[sample]]", units={"path": "units.csv"} | keys, area_ha=8, legend="classes.csv", constants=PEAT
        )
    )
    assert (forest(result)[0], set(result["sample_plots"]["surveys"])) == (approx(6), {"2020 1", "2020 3"})


def test_ordinary_columns_get_only_a_note(inventory):
    rows = [
        f"{'n' if at < 20 else 's'},{'abc'[at % 3]},{at * 37 % 23},2020-05-{at // 4 + 10},light,{1 + at % 2 * 2}"
        for at in range(40)
    ]
    result = land(
        sample(inventory, "\n".join(["part,plot_type,dry_weight,seen,weight,reference", *rows]), area_ha=1000)
    )
    assert (result.doubts(), forest(result)[0]) == ([], 500)
    assert all(f'"{name}"' in result.said("plot_columns_unused")[0] for name in ("part", "plot_type", "weight"))


@pytest.mark.parametrize(
    "strata",
    ["stratum,size,unit\na,0.3,kha\nb,1,km2", "Areas in kha,\nstratum,size\na,0.3\nb,0.1"],
)
def test_the_unit_of_strata_is_read_as_any_tables(inventory, strata):
    inventory.write("strata.csv", strata).write("classes.csv", COVER)
    inventory.write(
        "units.csv",
        "id,plot_id,zone,stratum,reference,flag\n1,p,x,a,1,\n2,q,x,a,3,\n3,r,x,b,1,\n4,s,x,b,1,\n5,t,x,b,,bad",
    )
    files = {
        "units": {"path": "units.csv", "leave_out": {"flag": "bad"}},
        "strata": {"path": "strata.csv", "columns": {"area_ha": "size"}},
    }
    result = land(block(inventory, "[[sample]]", legend="classes.csv", constants=PEAT, **files))
    assert (forest(result)[0], result["sample_plots"]["unit"].to_list()) == (approx(250), list("pqrs"))


def test_a_note_that_gives_strata_another_unit_blocks(inventory):
    strata = "stratum,area_ha\na,3\nNote: areas are in thousand hectares"
    assert land(sample(inventory, "unit,reference\n1,1\n2,3", strata)).said("units_disagree")
