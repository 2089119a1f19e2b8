"""Each rule fails on a bad row, and passes its near miss."""

import sys

import pytest

from helpers import CROPLAND, DRAINED, HEADER, ONSITE, REWETTED
from wetledger.basics.findings import LISTED_PER_RULE


@pytest.mark.parametrize(
    ("column", "bad", "good", "advice"),
    [
        ("area_ha", "lots", "1e3", "notation key"),
        ("area_ha", "inf", "NO", "not a number"),
        ("area_ha", "nan", "na", "not a number"),
        ("area_ha", "1e999", "1e9", "not a number"),
        ("area_ha", "50%", "50", "no unit"),
        ("area_ha", "-0.001", "0", "sign"),
        ("area_ha", "2e10", "1e10", "unit"),
        ("area_ha", None, "C", "NE if"),
        ("climate", "temprate", " Temperate", 'Did you mean "temperate"?'),
        ("land_use", "Acker", "Forest-Land", "Use forest_land, cropland"),
        ("land_use", None, "cropland", "blank"),
        ("nutrient", "n/a", None, "Leave the cell blank"),
        ("stratum", None, "NA", "blank"),
        ("stratum", "#REF!", "#12", "formula"),
        ("year", "2020.5", "2020.0", "not a year"),
        ("year", "2021", "2020", "last_year"),
        ("ditch_fraction", "5", "5%", "0.05"),
        ("area_uncertainty_pct", "-1", "20%", "sign"),
        ("cover", "oil_palm", "plantation", "tropics"),
        ("unit", "kha", "Hectares", "Remove the unit from the header"),
    ],
)
def test_a_bad_cell_is_named_with_a_fix(inventory, column, bad, good, advice):
    result = inventory.drained(CROPLAND | {column: good}, CROPLAND | {column: bad}).read()
    assert result.errors() == [("value", DRAINED, 3, column)]
    assert advice in result.messages("value")[0]


def test_the_environment_cannot_switch_the_contracts_off(inventory):
    from pandera.config import config_context

    with config_context(validation_enabled=False):
        assert inventory.drained(CROPLAND | {"area_ha": -1}).read().errors() == [("value", DRAINED, 2, "area_ha")]


def test_all_faults_show_in_one_pass(inventory):
    inventory.settings(gwp="AR9").write("activity/drained.csv", HEADER)
    inventory.drained(CROPLAND | {"area_ha": "x", "climate": "y"}, CROPLAND | {"stratum": "s0"})
    inventory.write(REWETTED, "year,stratum,land_use,area_ha\n2020,a,bog,5")
    inventory.factors(ONSITE | {"value": 1}, ONSITE | {"value": 2}, ONSITE | {"value": 3, "unit": "t"})
    assert set(inventory.estimate().errors()) == {
        ("schema", "inventory.toml", 4, "gwp"),
        ("schema", "activity/drained.csv", None, None),
        ("value", DRAINED, 2, "area_ha"),
        ("value", DRAINED, 2, "climate"),
        ("duplicate_row", DRAINED, 3, None),
        ("schema", REWETTED, 1, "climate"),
        ("value", REWETTED, 2, "land_use"),
        ("factor", "factors.csv", 3, "parameter"),
        ("factor", "factors.csv", 4, "unit"),
    }


def test_findings_are_capped_for_each_rule_with_a_count_of_the_rest(inventory):
    rows = [CROPLAND | {"area_ha": "x"}] * (LISTED_PER_RULE + 30) + [CROPLAND | {"area_ha": -1}]
    errors = inventory.drained(*rows).read().findings.filter(severity="error")
    assert errors["row"].to_list() == [*range(2, LISTED_PER_RULE + 2), LISTED_PER_RULE + 32, None]
    assert errors["message"][-1].startswith("30 more")
    assert errors["count"].sum() == len(rows)


def test_duplicates_are_found_across_files_and_spellings_of_an_accent(inventory):
    folder = "activity/drained_organic_soils"
    inventory.write(f"{folder}/a.csv", f"{HEADER}\n2020,M\u00f6r,cropland,boreal,1\n2020,7,cropland,boreal,1")
    inventory.write(f"{folder}/b.csv", f"{HEADER}\n2020,007,cropland,boreal,1\n2020,Mo\u0308r ,cropland,boreal,1")
    result = inventory.read()
    assert result.errors() == [("duplicate_row", f"{folder}/b.csv", 3, None)]
    assert f"row 2 of {folder}/a.csv" in result.said("row_repeated")[0]


@pytest.mark.parametrize(("key", "column", "text"), [("NE", "reason", "No map"), ("IE", "included_in", "3B2a")])
def test_a_key_needs_its_explanation_but_the_estimate_goes_on(inventory, key, column, text):
    result = inventory.drained(
        CROPLAND | {"area_ha": key, column: text}, CROPLAND | {"area_ha": key}, CROPLAND
    ).estimate()
    assert result.errors() == [("notation_key", DRAINED, 3, column)]
    assert result.term("drained_onsite")[column] == text


@pytest.mark.parametrize(
    ("table", "row", "column", "good", "odd"),
    [
        ("drained_organic_soils", CROPLAND, "ditch_fraction", 0.25, 0.26),
        ("organic_soil_fires", CROPLAND | {"fire_type": "wildfire"}, "fuel_t_ha", 536, 537),
    ],
)
def test_a_rows_own_number_beyond_the_guidance_warns(inventory, table, row, column, good, odd):
    findings = inventory.table(table, row | {column: good}, row | {column: odd}).estimate().findings
    assert findings.filter(check="plausibility").select("row", "column").rows() == [(3, column)]


@pytest.mark.parametrize(
    ("line", "row", "column", "advice"),
    [
        ("gwq = 'AR5'", 4, "gwq", 'Did you mean "gwp"?'),
        ("gwp = 'AR7'", 4, "gwp", "'AR6'"),
        ("base_year = '2020'", 4, "base_year", "without quotation marks"),
        ("base_year = 1990", 4, "base_year", "between"),
        ("land_area_ha = nan", 4, "land_area_ha", "finite"),
        ("[colours]", 4, "colours", "not a setting"),
        ("gwp = AR5", 4, None, "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named_with_its_line(inventory, line, row, column, advice):
    result = inventory.write("inventory.toml", f"name = 'x'\nfirst_year = 2020\nlast_year = 2020\n{line}\n").read()
    assert result.errors() == [("schema", "inventory.toml", row, column)]
    assert advice in result.messages("schema")[0]


def test_missing_and_reversed_settings(inventory):
    assert inventory.settings(first_year=2021).read().errors() == [("schema", "inventory.toml", 3, "last_year")]
    missing = inventory.write("inventory.toml", "name = 'x'\nlast_year = 2020").read()
    assert missing.errors() == [("schema", "inventory.toml", None, "first_year")]
    (inventory.folder / "inventory.toml").unlink()
    assert inventory.read().errors() == [("schema", "inventory.toml", None, None)]


@pytest.mark.parametrize(
    ("file", "check"),
    [
        ("activity/drained_soils.csv", "schema"),
        ("activity/drained_organic_soils.ods", "schema"),
        ("activity/drained_organic_soils/notes.docx", "schema"),
        ("drained_organic_soils.csv", "schema"),
        ("factors.xls", "schema"),
        ("activity/drained_organic_soils/nutrient=poor/a.csv", "schema"),
        ("checks/rule.py", "schema"),
        ("notation_key.csv", "plausibility"),
        ("national factors.csv", "plausibility"),
        ("activity/~$drained_organic_soils.xlsx", "assumption"),
    ],
)
def test_a_file_that_is_not_read_is_reported(inventory, file, check):
    findings = inventory.write(file, HEADER).estimate().findings
    assert findings.filter(file=file)["check"].to_list() == [check]


@pytest.mark.parametrize("folder", ["factors", "rewetted_organic_soils"])
def test_a_misplaced_folder_is_reported(inventory, folder):
    assert inventory.write(f"{folder}/a.csv", HEADER).read().errors() == [("schema", folder, None, None)]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_that_is_not_unicode_is_a_finding(inventory):
    result = inventory.write("activity/drained_organic_soils/m\udce9.csv", HEADER).read()
    assert "not valid Unicode" in result.said("file_not_copied")[0]


@pytest.mark.parametrize("own", [{"nutriant": "low"}, {"drainage_class": "II"}, {"status": "Poor"}])
def test_a_column_that_seems_meant_as_one_of_ours_warns(inventory, own):
    result = inventory.drained(CROPLAND | own | {"region": "north"}).estimate()
    assert result.findings.filter(check="plausibility").select("row", "column").rows() == [(1, *own)]
