"""`next-year`."""

import json
import stat

import polars as pl
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, DRAINED, HEADER, ONSITE, empty_runs
from wetledger.cli import dispatch
from wetledger.cycle.text_file import TextFile
from wetledger.store import files

SETTINGS = '# Ours\r\nname = "Test"\r\nfirst_year = 2020\r\nlast_year   = 2020  # as submitted\r\n\r\n'
FISH = '# The fish\r\n[[source]]\r\ntable = "aquaculture"\r\npath = "fish.csv"\r\n'


def contents(inventory):
    return {path: path.read_bytes() for path in inventory.folder.rglob("*") if path.is_file()}


def text(inventory, file):
    return (inventory.folder / file).read_bytes().decode()


def by_year(result, flux="drained_onsite"):
    return (
        result["emissions"]
        .filter(flux=flux, gas="CO2")
        .group_by("year")
        .agg(pl.sum("mass_t"), pl.any("filled"))
        .sort("year")
        .rows()
    )


def test_the_new_year_repeats_the_old_one_and_is_marked_until_it_is_replaced(inventory):
    inventory.drained(CROPLAND).factors(ONSITE | {"value": 7, "to_year": 2020})
    inventory.write("notation_keys.csv", "category,key,to_year\n3C13,NO,2020\n")
    inventory.table("organic_soil_fires", CROPLAND | {"fire_type": "wildfire", "area_ha": 5})
    inventory.write("activity/other_estimates.csv", "year,category,gas,co2e_t\n2020,1A1,CO2,-50\n")
    inventory.write(
        "activity/land_matrix.csv", "year,from,to,area_ha\n2020,grassland,cropland,20\n2020,cropland,cropland,90"
    )
    wetledger.next_year(inventory.folder)
    result, tonnes = inventory.estimate(), approx(700 * CO2_PER_C)
    assert (result.errors(), by_year(result)) == ([], [(2020, tonnes, False), (2021, tonnes, True)])
    assert result["carried_over"]["table_name", "stratum", "amount"].rows() == [
        ("drained_organic_soils", "s0", 100),
        ("land_matrix", "cropland to cropland", 110),
        ("organic_soil_fires", "s0", None),
        ("other_estimates", "1A1 CO2", -50),
    ]
    assert result.figure("fire", year=2021, gas="CO2") == "NE"
    assert result["category_keys"].filter(category="3C13")["notation_key"].to_list() == ["NO", "NO"]
    inventory.write(DRAINED, text(inventory, DRAINED).replace("2021,s0,100", "2021,s0,90"))
    assert by_year(inventory.estimate())[1] == (2021, approx(630 * CO2_PER_C), False)


def test_comments_layout_and_an_agencys_files_stay_and_a_dry_run_only_prints(inventory, capsys):
    inventory.write("inventory.toml", (SETTINGS + FISH).encode()).write("fish.csv", "year,stratum,fish_kg\n2020,a,5\n")
    before = 'sep=;\r\nPeat\r\nYear;Stratum;Land use;Climate;Area (kha)\r\n2020;"Fön; east";cropland;temperate;1,5\r\n'
    inventory.write(DRAINED, f"{before}\r\nSource: a survey\r\n".encode("cp1252"))
    inventory.write("waivers.csv", "check,reason,year\ntime_series,A storm,2020\n")
    unchanged = contents(inventory)
    assert dispatch(["next-year", str(inventory.folder), "--dry-run", "--json"]) == 0
    planned = json.loads(capsys.readouterr().out)
    assert (contents(inventory), [each["file"] for each in planned["attention"]]) == (
        unchanged,
        ["inventory.toml", "fish.csv", "waivers.csv"],
    )
    assert wetledger.next_year(inventory.folder).edits.to_dicts() == planned["edits"]
    assert text(inventory, "inventory.toml") == (SETTINGS + FISH).replace("2020  #", "2021  #")
    assert (inventory.folder / DRAINED).read_bytes().decode("cp1252") == (
        before.replace("(kha)", "(kha);carried_over_amount").replace("1,5", "1,5;")
        + '2021;"Fön; east";cropland;temperate;1,5;1,5\r\n\r\nSource: a survey\r\n'
    )
    assert text(inventory, "fish.csv") == "year,stratum,fish_kg\n2020,a,5\n"


@pytest.mark.parametrize("decimal_mark", [".", ","])
def test_a_table_with_years_across_gets_a_file_beside_it(inventory, decimal_mark):
    across = "Areas in kha\nstratum;land_use;climate;2019;2020\n"
    across += f"fen;cropland;temperate;1;1{decimal_mark}2345\nbog;cropland;boreal;NO;NO\n"
    wetledger.next_year(inventory.settings(first_year=2019, decimal_mark=decimal_mark).write(DRAINED, across).folder)
    rows = inventory.read()["drained_organic_soils"].filter(year=2021)
    assert rows["stratum", "area_ha", "_key", "_filled"].rows() == [
        ("fen", 1234.5, None, "carrying over"),
        ("bog", None, "NO", None),
    ]
    assert text(inventory, DRAINED) == across


def test_what_is_already_there_for_the_new_year_is_left(inventory):
    inventory.write(
        DRAINED, f"{HEADER}\n2020,a,cropland,boreal,1\n2020,b,cropland,boreal,2\n2021,a,cropland,boreal,3\n"
    )
    ended = [ONSITE | {"stratum": name, "value": 7, "to_year": 2020} for name in "ab"]
    inventory.factors(
        *ended, ONSITE | {"stratum": "a", "value": 6, "from_year": 2021}, ONSITE | {"value": 5, "year": 2020}
    )
    wetledger.next_year(inventory.folder)
    assert text(inventory, DRAINED).splitlines()[3:] == ["2021,a,cropland,boreal,3,", "2021,b,cropland,boreal,2,2"]
    factors = pl.read_csv(inventory.folder / "factors.csv")
    assert factors["to_year", "year"].rows() == [(2020, None), (2021, None), (None, None), (None, 2020), (None, 2021)]


def test_a_factor_for_15_does_not_take_over_from_one_for_1_point_5(inventory):
    inventory.drained(CROPLAND | {"depth": 1.5, "zone": "North"}).factors(
        ONSITE | {"depth": "1.5", "value": 7, "to_year": 2020},
        ONSITE | {"depth": "15", "value": 6, "from_year": 2021},
        ONSITE | {"zone": "North", "value": 5, "to_year": 2020},
        ONSITE | {"zone": "north", "value": 4, "from_year": 2021},
    )
    wetledger.next_year(inventory.folder)
    assert pl.read_csv(inventory.folder / "factors.csv")["to_year"].to_list() == [2021, None, 2020, None]


def test_the_latest_labelled_run_is_the_previous_submission(inventory):
    runs = empty_runs(inventory.folder / "out", "published", "published", "published", "blocked")
    wetledger.next_year(inventory.folder)
    assert f'previous_submission = "out/runs/{runs[2].name}"' in text(inventory, "inventory.toml")
    wetledger.label(runs[1], "Submitted")
    wetledger.next_year(inventory.folder)
    assert f'last_year = 2022\nprevious_submission = "out/runs/{runs[1].name}"' in text(inventory, "inventory.toml")


@pytest.mark.parametrize("fault", ["read-only", "locked", "unreadable"])
def test_if_one_edit_fails_none_is_made(inventory, monkeypatch, fault):
    inventory.drained(CROPLAND).rewetted(CROPLAND | {"stratum": "wet"})
    wet, replace_file = inventory.folder / "activity/rewetted_organic_soils.csv", files.replace_file

    def held_open(new, path):
        if path == wet:
            raise PermissionError(13, "Permission denied")
        replace_file(new, path)

    if fault == "read-only":
        wet.chmod(stat.S_IRUSR)
    elif fault == "locked":
        monkeypatch.setattr(files, "replace_file", held_open)
    else:
        wet.write_text(f'{HEADER}\n2020,"wet', encoding="utf-8")
    before = contents(inventory)
    with pytest.raises(wetledger.UsageError, match=r"Nothing was changed.*rewetted_organic_soils\.csv"):
        wetledger.next_year(inventory.folder)
    assert contents(inventory) == before


@pytest.mark.parametrize("content", ['a,"b\r\n""c"", d",\r\n\r\n, "e"', "a\rb\r", "a,b\n\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_is_not_edited_keeps_its_bytes(content, encoding):
    assert TextFile(content.encode(encoding), encoding, ",").content() == content.encode(encoding)


def test_measures_that_are_no_longer_in_the_future_need_attention(inventory):
    inventory.settings(projection_year=2030).drained(CROPLAND)
    inventory.write("measures.csv", "scenario,measure,year,share_pct\na,b,2021,5\na,b,2030,50\n")
    attention = wetledger.next_year(inventory.folder, dry_run=True).attention
    assert attention.filter(file="measures.csv")["message"].item().endswith("whose year is not after 2021: row 2.")


def test_a_row_is_not_extended_over_a_wider_one_that_takes_over(inventory):
    ended, starts = ONSITE | {"value": 7, "to_year": 2020}, ONSITE | {"value": 9, "from_year": 2021}
    inventory.drained(CROPLAND).factors(
        ended | {"land_use": "cropland", "climate": "cold_temperate_dry"},
        starts | {"land_use": "Cropland", "climate": "temperate"},
        ended | {"land_use": "cropland", "climate": "boreal"},
    )
    inventory.write(
        "notation_keys.csv", "category,gas,key,reason,from_year,to_year\n3C10,CH4,NO,,,2020\n3C,,NE,x,2021,"
    )
    edits = wetledger.next_year(inventory.folder, dry_run=True).edits.filter(pl.col("message").str.contains("to_year"))
    assert edits.rows() == [("factors.csv", "Set to_year to 2021 in row 4.")]


def test_a_repeated_harvest_and_a_source_that_ends_need_attention(inventory):
    inventory.table(
        "mangrove_management", {"land_use": "forest_land", "climate": "tropical_wet", "wood_removal_m3": 5, "bef": 1}
    )
    inventory.write("fish.csv", "year,stratum,fish_kg\n2020,a,1").source("fish.csv", "aquaculture", to_year=2020)
    said = dict(wetledger.next_year(inventory.folder, dry_run=True).attention.rows())
    assert ("harvests" in said["activity/mangrove_management.csv"], "to_year = 2020" in said["fish.csv"]) == (
        True,
        True,
    )
