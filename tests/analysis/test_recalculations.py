import json
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, N2O_PER_N, ONSITE, Inventory, stored
from wetledger.cli import dispatch

N2O = {"parameter": "drained_n2o", "unit": "kg N2O-N/ha/yr"}
NOTHING = {"activity": 0, "factor": 0, "method": 0, "gwp": 0}


@pytest.fixture
def plain(first_format):
    return first_format


def causes(found, category):
    return found.changes.filter(category=category)["causes"].item()


def test_causes_add_up_and_turn_their_signs_with_the_order(plain, inventory):
    after = stored(inventory.settings(gwp="AR4").drained(CROPLAND | {"area_ha": 150}).factors(N2O | {"value": 10}))
    found, back = wetledger.diff(plain, after), wetledger.diff(after, plain)
    to_tonnes = N2O_PER_N / 1000
    assert causes(found, "3C4") == approx(
        {
            "activity": 50 * 11.5 * to_tonnes * (265 + 298) / 2,
            "factor": -3 * 125 * to_tonnes * (265 + 298) / 2,
            "method": 0,
            "gwp": (298 - 265) * (100 * 13 + 150 * 10) / 2 * to_tonnes,
        }
    )
    for change in found.changes.iter_rows(named=True):
        assert sum(change["causes"].values()) == approx(change["after_t"] - change["before_t"], rel=1e-14)
    assert_frame_equal(
        found.changes["causes"].struct.unnest(), back.changes["causes"].struct.unnest() * -1, check_exact=True
    )
    assert found.rows.select("stratum", "columns", "before_amount", "after_amount", "after_row").rows() == [
        ("s0", "area_ha", 100, 150, 2)
    ]
    (factors,) = found.factors.iter_rows(named=True)
    assert [(each["value"], each["file"]) for each in factors["before"] + factors["after"]] == [
        (13, None),
        (10, "factors.csv"),
    ]
    assert found.settings.rows() == [("gwp", "AR5", "AR4")]
    assert wetledger.diff(plain, after, category="3C", gas="n2o").changes["category"].to_list() == ["3C4"]


def test_a_flux_that_only_one_factor_set_counts_is_a_change_of_method(inventory):
    drowned = {"land_use": "flooded_land", "previous_land_use": "cropland", "climate": "cold_temperate_moist"}
    before = stored(inventory.table("land_conversions", drowned))
    found = wetledger.diff(before, stored(inventory.settings(factor_set="ipcc-2006")), category="3B4bii")
    assert found.changes.filter(gas="CO2")["causes"][0] == approx(NOTHING | {"method": 100 * 4.7 * CO2_PER_C})


def test_a_factor_for_one_stratum_is_a_change_of_factor(plain, inventory):
    found = wetledger.diff(plain, stored(inventory.drained(CROPLAND).factors(ONSITE | {"stratum": "s0", "value": 7})))
    assert found.changes["causes"].to_list() == [approx(NOTHING | {"factor": -90 * CO2_PER_C})]
    assert found.rows.is_empty()


def test_another_equation_is_a_change_of_method(plain, inventory):
    found = wetledger.diff(plain, stored(inventory.settings(doc_factor="components").drained(CROPLAND)))
    assert found.changes["causes"].to_list() == [approx(NOTHING | {"method": 100 * (0.3024 - 0.31) * CO2_PER_C})]


def test_land_put_in_another_class_and_a_new_year_are_changes_of_activity(plain, inventory):
    forest = {"stratum": "s0", "land_use": "forest_land", "climate": "temperate"}
    found = wetledger.diff(plain, stored(inventory.settings(last_year=2021).drained(forest, forest | {"year": 2021})))
    assert found.changes["causes"].struct.unnest().drop("activity").unique().rows() == [(0, 0, 0)]
    gone = found.changes.filter(category="3B2a", year=2020).row(0, named=True)
    assert (gone["after_t"], gone["after_key"], gone["change_t"]) == (None, "NE", approx(-821 * CO2_PER_C))
    assert sorted(found.rows.select("year", "change", "columns").rows()) == [
        (2020, "changed", "land_use"),
        (2021, "added", None),
    ]


def test_cutting_a_stratum_into_parcels_is_no_change(plain, inventory, capsys):
    after = stored(
        inventory.drained(*(CROPLAND | {"stratum": f"p{area}", "area_ha": area} for area in (0.1, 33.2, 66.7)))
    )
    assert dispatch(["diff", str(plain.path), str(after)]) == 0
    assert capsys.readouterr().out == "No figure changed.\n"


def test_the_showcase_from_draft_to_published_factors_is_a_change_of_factors_alone(tmp_path, showcase):
    draft = wetledger.init(tmp_path / "draft", example="showcase")
    with (draft / "inventory.toml").open("a") as settings:
        settings.write('factor_set = "wetlands-2013-draft"\n')
    found = wetledger.diff(stored(Inventory.at(draft)), showcase)
    parts = found.changes.unnest("causes")
    assert parts["year"].n_unique() == 30
    assert parts.select("activity", "method", "gwp").unique().rows() == [(0, 0, 0)]
    assert parts["factor"].to_list() == parts["change_t"].to_list()
    assert found.rows.is_empty()


def test_a_run_that_names_a_previous_submission_has_the_table(plain, inventory, capsys):
    shutil.copytree(plain.path, inventory.folder / "submitted")
    inventory.settings(last_year=2021, previous_submission="submitted")
    run = inventory.drained(CROPLAND | {"area_ha": 110}, CROPLAND | {"stratum": "s0", "year": 2021}).build(
        previous=inventory.folder / "submitted"
    )
    table = pl.read_csv(run.path / "recalculations.csv")
    assert table["category"].to_list() == ["3B2a", "3C4", "3C9", "total"]
    assert table["change_pct"].to_list() == approx([10] * 4)
    assert table["activity_t"].to_list() == approx(table["change_t"].to_list())
    assert run.manifest["previous_submission"] == plain.manifest["run_id"]
    assert dispatch(["diff", str(run.path / "previous_submission"), str(run.path), "--year", "2020", "--json"]) == 0
    assert [change["after_t"] for change in json.loads(capsys.readouterr().out)["changes"]] == table["after_t"][
        :3
    ].to_list()


def test_a_previous_submission_that_is_not_there_is_an_error(inventory):
    result = inventory.settings(previous_submission="nowhere").drained(CROPLAND).estimate()
    assert result.errors() == [("schema", "inventory.toml", None, "previous_submission")]


@pytest.mark.parametrize("edit", [{"nutrient": "rich"}, {"climate": "cold_temperate_moist"}])
def test_a_new_factor_stays_a_change_of_factor_when_the_row_is_edited_too(plain, inventory, edit):
    national = ONSITE | {"value": 5, "includes": "drained_doc"}
    found = wetledger.diff(plain, stored(inventory.drained(CROPLAND | edit).factors(national)))
    assert found.changes["causes"].to_list() == [approx(NOTHING | {"factor": 100 * (5 - 8.21) * CO2_PER_C})]
    assert found.rows.is_empty()


def test_a_row_moved_between_factors_that_both_runs_have_is_a_change_of_activity(plain, inventory):
    found = wetledger.diff(plain, stored(inventory.drained(CROPLAND | {"climate": "boreal", "area_ha": 120})))
    assert causes(found, "3B2a") == approx(NOTHING | {"activity": (120 * (7.9 + 0.12) - 821) * CO2_PER_C})
    assert found.rows["change_t"].to_list() == approx(found.totals["change_t"].to_list())


@pytest.mark.parametrize(
    ("others", "after"), [([], ("NE", None, None)), ([CROPLAND | {"area_ha": 50}], (None, "NE", approx(-50)))]
)
def test_a_row_that_is_no_longer_estimated_is_marked(plain, inventory, others, after):
    found = wetledger.diff(plain, stored(inventory.drained(CROPLAND | {"area_ha": "NE", "reason": "Lost"}, *others)))
    for figures in (found.changes.filter(category="3B2a"), found.totals):
        assert figures.select("after_key", "after_partial_keys", "change_pct").rows() == [after]
