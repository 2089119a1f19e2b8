"""`[[source]]` blocks, which read an agency's own files untouched."""

import shutil
import sqlite3
from contextlib import closing

import duckdb
import openpyxl
import pytest

import wetledger
from helpers import CROPLAND, Inventory, stored
from wetledger.cli import dispatch

SETTINGS = 'name = "Test"\nfirst_year = 2020\nlast_year = 2021\n'
SOURCE = """
[[source]]
table = "drained_organic_soils"
path = "{path}"
unit = "kha"
columns = {{ year = "Jahr", stratum = ["Land", "Nutzung"], land_use = "Nutzung", area_ha = "Fläche" }}
constants = {{ climate = "temperate", ditch_fraction = 0.025 }}
codes.land_use = {{ Acker = "cropland", 2 = "grassland" }}
codes.area_ha = {{ "-" = "NO" }}
leave_out = {{ Land = "Bund" }}
"""
AGENCY = "Moorböden\nJahr;Land;Nutzung;Fläche\n2020;NI;ACKER;1,5\n2020;NI;2;-\n2020;Bund;Acker;9\n"
COLUMNS = ("stratum", "land_use", "area_ha", "_key", "ditch_fraction", "_file", "_row")


def mapped(inventory, path, more=""):
    return inventory.write("inventory.toml", SETTINGS + SOURCE.format(path=path) + more)


@pytest.mark.parametrize("folder", ["agency", "activity/agency", "../shared drive"])
def test_a_pattern_with_codes_constants_a_unit_and_a_filter_and_its_archived_copy(inventory, folder):
    mapped(inventory, f"{folder}/moor_*.csv").write(f"{folder}/moor_a.csv", AGENCY)
    inventory.write(f"{folder}/moor_b.csv", AGENCY.replace("2020", "2021").replace("1,5", "2"))
    run = stored(inventory)
    shutil.rmtree(inventory.folder / folder)
    assert Inventory.at(run / "inputs").read()["drained_organic_soils"][COLUMNS].rows() == [
        ("NI, ACKER", "cropland", 1500, None, 0.025, f"{folder}/moor_a.csv", 3),
        ("NI, 2", "grassland", None, "NO", 0.025, f"{folder}/moor_a.csv", 4),
        ("NI, ACKER", "cropland", 2000, None, 0.025, f"{folder}/moor_b.csv", 3),
        ("NI, 2", "grassland", None, "NO", 0.025, f"{folder}/moor_b.csv", 4),
    ]


def test_explain_points_at_the_original_cell(inventory, capsys):
    run = stored(mapped(inventory, "moor.csv").write("moor.csv", AGENCY))
    assert dispatch(["explain", str(run), "--year", "2020", "--category", "3B2a", "--gas", "CO2"]) == 0
    printed = capsys.readouterr().out
    for shown in ("moor.csv row 3, cell D3", "land_use=ACKER (read as cropland)", "area_ha=1,5 (read as 1500)"):
        assert shown in printed


@pytest.mark.parametrize(("file", "connect"), [("moor.gpkg", sqlite3.connect), ("moor.duckdb", duckdb.connect)])
def test_a_table_of_a_database(inventory, file, connect):
    with closing(connect(inventory.folder / file)) as database:
        database.execute("create table other (x integer)")
        database.execute(
            'create table "the soils" (Jahr integer, Land text, Nutzung text, Fläche double, outline blob)'
        )
        database.execute(
            """insert into "the soils" values (2020, 'Bund', '2', 9, null), (2020, 'NI', 'Acker', 1.125, 'x')"""
        )
        database.commit()
    assert '"other" or "the soils"' in mapped(inventory, file).read().said("unreadable_file")[0]
    result = mapped(inventory, file, 'database_table = "the soils"').read()
    assert result["drained_organic_soils"][COLUMNS].rows() == [("NI, Acker", "cropland", 1125, None, 0.025, file, 3)]
    assert inventory.write(f"{file}-wal", "unsaved").read().errors() == [("schema", file, None, None)]


def test_one_countrys_years_from_a_sheet_of_a_published_workbook(inventory):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Extent")):
        for row in [
            ["A warning"],
            ["C_ID", "Name", 1996, 2019, 2021],
            ["AAA", "Aland", 1, 2, 3],
            ["BBB", "Bland", 9, 10.5, 12.5],
        ]:
            sheet.append(row)
        sheet.append([None, "Global (ha)", 10, 12.5, 15.5])
    book.save(inventory.folder / "mangroves.xlsx")
    source = """
        gap_filling = "interpolate"
        [[source]]
        table = "mangrove_management"
        path = "mangroves.xlsx"
        sheet = "Extent"
        unit = "ha"
        from_year = 2019
        keep = { C_ID = ["BBB", "CCC"] }
        columns = { stratum = "Name" }
        constants = { land_use = "forest_land", climate = "tropical_wet" }
    """
    result = inventory.write("inventory.toml", SETTINGS.replace("2020", "2019") + source).estimate()
    assert sorted(result["activity_rows"]["year", "amount", "row"].rows()) == [
        (2019, 10.5, 4),
        (2020, 11.5, 4),
        (2021, 12.5, 4),
    ]
    assert result.said("filter_matches_nothing") == [
        'The [[source]] for this file filters on C_ID = "CCC", but no row has this value. '
        "Check the value under keep or leave_out."
    ]


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ('"kha"', '"kga"', ("inventory.toml", 5), "Use ha, kha"),
        ("unit =", "unti =", ("inventory.toml", 5), 'Did you mean "unit"'),
        ('unit = "kha"', 'gwp = "AR4"', ("inventory.toml", 5), "Move it above"),
        ("drained_organic", "drianed_organic", ("inventory.toml", 5), "Did you mean"),
        ("[[source]]", "[source]", ("inventory.toml", 5), "double square brackets"),
        ("climate =", "year = 2020, climate =", ("inventory.toml", 5), "both"),
        ("moor.csv", "more.csv", ("inventory.toml", None), "No file matches"),
        ('unit = "kha"', "", ("moor.csv", 2), "Set unit in the [[source]]"),
        ('"Fläche"', '"Flache"', ("moor.csv", 2), 'Did you mean "Fläche"'),
        ('climate = "temperate", ', "", ("moor.csv", 2), "under columns or constants"),
        ('"Bund"', '["Bund", "NI"]', ("moor.csv", None), "keeps no row"),
        ('Acker = "cropland", ', "", ("moor.csv", 3), "cell C3. To keep your own word, translate it under codes"),
    ],
)
def test_a_faulty_mapping_says_where_and_how(inventory, old, new, place, cause):
    settings = SETTINGS + SOURCE.format(path="moor.csv").replace(old, new)
    (error,) = (
        wetledger.check(inventory.write("moor.csv", AGENCY).write("inventory.toml", settings).folder)
        .filter(severity="error")
        .to_dicts()
    )
    assert (error["file"], error["row"]) == place
    assert cause in error["message"]


@pytest.mark.parametrize(
    ("others", "more", "unread"),
    [
        (["Drained (deep)"], "", [(5, '"Drained (deep)". So the inventory does not include 1 row with figures.')]),
        (["Natural"], 'leave_out = { Water = "natural" }', []),
        (["Natural"] * 3, "", []),  # most of the file is not wanted
    ],
)
def test_a_row_that_no_source_of_a_divided_file_reads_is_a_warning(inventory, others, more, unread):
    regimes = ["Drained", "Rewetted", "drained", *others]
    rows = [{"Water": regime, "area_ha": 10 + 7 * at**2} | CROPLAND for at, regime in enumerate(regimes)]
    inventory.land("agency.csv", rows).source(more='keep = { Water = "Drained" }')
    inventory.source(table="rewetted_organic_soils", more=f'keep = {{ Water = "Rewetted" }}\n{more}')
    found = inventory.read().findings.filter(code="row_read_by_no_source", severity="warning")
    assert found["row"].to_list() == [row for row, _ in unread]
    assert all(said in message for (_, said), message in zip(unread, found["message"], strict=True))
