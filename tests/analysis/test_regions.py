"""Results by region, for typed rows and for maps and samples."""

import sqlite3
from contextlib import closing

import polars as pl
import pyogrio
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, Inventory
from wetledger.audit.polygons import compare_polygons
from wetledger.basics.findings import Findings
from wetledger.checks.suites import our_suites, run_suites

ODD = "=O'Neill's <b>"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    it = Inventory(tmp_path_factory.mktemp("regions") / "inventory").settings(report_by=["Region", "owner"])
    it.drained(
        CROPLAND | {"region": "north", "owner": "state", "area_ha": 300},
        CROPLAND | {"region": ODD, "owner": "state"},
        CROPLAND | {"region": ODD, "area_ha": "NE", "reason": "No map"},
        CROPLAND | {"area_ha": 600},
    )
    return it.table("aquaculture", {"fish_kg": 1000}).estimate(tabled=True)


def test_each_column_divides_every_figure_and_the_rest_is_in_none(result):
    onsite = result["emissions_by"].filter(flux="drained_onsite")
    found = {(by, group): mass / 7.9 / CO2_PER_C for by, group, mass in onsite["by", "group", "mass_t"].rows()}
    by_region = {("Region", "north"): 300, ("Region", ODD): 100, ("Region", "(none)"): 600}
    assert found == approx(by_region | {("owner", "state"): 400, ("owner", "(none)"): 600})
    assert set(result["emissions_by"].filter(flux="aquaculture_n2o")["group"]) == {"(none)"}


def test_a_group_takes_its_share_of_its_classs_errors_and_keeps_its_keys(result):
    groups = result["totals_by"].filter(by="Region").rows_by_key("group", named=True, unique=True)
    whole = result["uncertainty"].filter(category="total", gas="all", approach=1).row(0, named=True)
    for end in ("lower_t", "upper_t"):
        assert groups["north"][end] - groups["north"]["co2e_t"] == approx(0.3 * (whole[end] - whole["co2e_t"]), 1e-4)
    assert [(groups[name]["area_ha"], groups[name]["partial_keys"]) for name in ("north", ODD)] == [
        (300, None),
        (100, "NE"),
    ]


def test_groups_that_do_not_add_up_fail_the_reconciliation(result):
    warehouse, suite = result._warehouse, {"groups": our_suites()["groups"]}
    run_suites(suite, {}, None, warehouse, sound := Findings())
    warehouse.execute("update group_quantities set quantity = quantity + 1 where \"group\" = 'north'")
    run_suites(suite, {}, None, warehouse, spoilt := Findings())
    assert (list(sound), {each.check for each in spoilt}) == ([], {"reconciliation"})


def test_a_column_that_no_table_has(inventory):
    result = inventory.settings(report_by=["regoin"]).drained(CROPLAND | {"region": "a"}).estimate(projected=True)
    assert result.errors() == [("schema", "inventory.toml", None, "report_by")]
    assert 'Did you mean "region"?' in result.findings.filter(severity="error")["message"].item()


def test_two_spellings_of_one_region_are_a_warning(inventory):
    inventory.settings(report_by="region").drained(CROPLAND | {"region": "north"}, CROPLAND | {"region": "North"})
    assert inventory.estimate(projected=True).findings.filter(code="groups_spelt_alike")["severity"].item() == "warning"


def test_explain_gives_each_mapped_regions_total_and_they_add_up(mapped):
    groups = dict(mapped.table("totals_by").filter(year=2024).drop_nulls("co2e_t")["group", "co2e_t"].rows())
    assert sum(groups.values()) == approx(mapped.table("totals").filter(year=2024, gas="all")["co2e_t"].item())
    figure = wetledger.explain(mapped, year=2024, where={"region": "westmoor"})
    assert [figure.value, figure.terms["value"].sum()] == approx([groups["Westmoor"]] * 2)
    assert figure.terms["stratum"].str.contains("Westmoor").all()
    with pytest.raises(wetledger.UsageError, match='Did you mean "Eastfen"'):
        wetledger.explain(mapped, year=2024, where={"region": "Eastfn"})
    assert "Net emissions by region, 2024" in (mapped.path / "report.html").read_text(encoding="utf-8")


def test_the_geopackage_has_each_regions_figures_and_verify_sees_a_changed_one(mapped, tmp_path):
    about, _, outlines, cells = pyogrio.raw.read(ours := mapped.path / "regions.gpkg")
    found = dict(zip(about["fields"], cells, strict=True))
    totals = mapped.table("totals_by").filter(pl.col("group") != "(none)", year=2024)
    assert (len(outlines), list(found["group"]), list(found["co2e_t"])) == (
        2,
        *totals["group", "co2e_t"].to_dict(as_series=False).values(),
    )
    (copy := tmp_path / "regions.gpkg").write_bytes(ours.read_bytes())
    assert compare_polygons(copy, ours) is None
    with closing(sqlite3.connect(copy)) as database, database:
        for (trigger,) in database.execute("select name from sqlite_master where type = 'trigger'").fetchall():
            database.execute(f'drop trigger "{trigger}"')
        database.execute("update regions_by_region set co2e_t = co2e_t * 1.001")
    assert "An attribute" in compare_polygons(copy, ours)
