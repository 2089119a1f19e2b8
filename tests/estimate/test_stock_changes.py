"""Changes of stock that were estimated elsewhere."""

import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, Inventory
from wetledger.cli import dispatch
from wetledger.cli.summaries import ran

FILE = "activity/stock_changes.csv"
FOREST = {"stratum": "woods", "land_use": "forest_land", "source": "Our forest model", "area_ha": None}
CHANGES = {"biomass_gains": 900, "biomass_losses": -400, "dead_wood": 30, "litter": -20}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("stocks") / "inventory")
    rows = [
        FOREST | {"pool": pool, "change_t_c": t, "uncertainty_pct": 10, "tier": "T3"} for pool, t in CHANGES.items()
    ]
    bog = FOREST | {"stratum": "bog", "land_use": "other_wetlands", "previous_land_use": "forest_land"}
    rows += [
        bog | {"pool": "biomass", "change_t_c": -600},
        bog | {"pool": "mineral_soil", "change_t_c": 6, "area_ha": 40},
    ]
    cleared = CROPLAND | {"previous_land_use": "forest_land", "area_ha": 25_000}
    return wetledger.run(inventory.table("stock_changes", *rows).drained(cleared).folder)


def test_each_pool_goes_to_its_column_of_the_crt(run):
    lines = run.table("crt4_soils").rows_by_key("line", named=True, unique=True)
    forest, wetlands = lines["A.1"], lines["D.2.c"]
    assert [forest[name] * 1000 for name in (*CHANGES, "biomass_net", "dom")] == approx([*CHANGES.values(), 500, 10])
    assert (forest["net_co2"], forest["co2"]) == (approx(-0.51 * CO2_PER_C), None)
    assert [wetlands[name] for name in ("biomass_gains", "biomass_losses", "mineral_area")] == [
        None,
        approx(-0.6),
        0.04,
    ]
    assert lines["D"]["net_co2"] == approx(0.594 * CO2_PER_C)


def test_gains_and_losses_have_errors_that_do_not_cancel(run):
    row = run.table("uncertainty").filter(category="3B1a", gas="CO2", approach=1).row(0, named=True)
    assert row["upper_t"] - row["co2e_t"] == approx(0.1 * CO2_PER_C * sum(t**2 for t in CHANGES.values()) ** 0.5)


def test_reports_say_what_was_estimated_elsewhere_and_which_forest_has_no_biomass(run, capsys):
    assert dispatch(["explain", str(run.path), "--year", "2020", "--category", "3B1a", "--gas", "CO2"]) == 0
    assert "Estimated elsewhere, Tier 3" in capsys.readouterr().out
    first_screen = (run.path / "report.html").read_text(encoding="utf-8").partition("</section>")[0]
    assert "A part was estimated elsewhere" in first_screen
    assert "In 2020, 25,000.00 ha of land is converted from forest" in first_screen
    ran(run, run.path)
    assert "Soil only: In 2020, 25,000.00 ha" in capsys.readouterr().out


@pytest.mark.parametrize(("header", "tonnes"), [("Change (kt C)", 2000), ("change_t_c", 2), ("Change (kt CO2)", None)])
def test_a_change_may_be_in_kilotonnes_but_only_of_carbon(inventory, header, tonnes):
    result = inventory.write(FILE, f"year,stratum,land_use,pool,{header},source\n2020,a,cropland,litter,-2,A model\n")
    result = result.read("stock_changes")
    assert result["stock_changes"]["change_t_c"].item() == -tonnes if tonnes else result.errors()
