"""Tables whose shape, unit or format once gave a wrong figure in silence, or a crash."""

import io
import re
import subprocess
import zipfile
from datetime import UTC, datetime

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapefile

from helpers import DRAINED, HEADER, required

ACROSS = """columns = { stratum = "District" }
constants = { land_use = "cropland", climate = "temperate" }
"""
ROW = "2020,a,cropland,temperate"


def codes(result):
    return result.findings.filter(severity="error")["code"].to_list()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Level,District,2019,2020\nD,North,11,12\nLevel,Region,2020,2019\nD,East,5,6", "second_header_differs"),
        ("Level,District,2019,,2020,\n,,Oats,Ley,Oats,Ley\nD,North,1,2,3,4", "year_heads_several_columns"),
    ],
)
def test_a_filter_does_not_hide_the_files_shape(inventory, text, code):
    inventory.settings(first_year=2019).write("agency.csv", text).source(
        unit="ha", more=ACROSS + 'keep = { Level = "D" }'
    )
    assert code in codes(inventory.read())


def test_a_second_header_beneath_all_that_is_kept_does_no_harm(inventory):
    inventory.settings(first_year=2019).write(
        "agency.csv", "Level,District,2019,2020\nD,North,11,12\nLevel,District,2020,2019\nP,East,5,6"
    )
    result = inventory.source(unit="ha", more=ACROSS + 'keep = { Level = "D" }').read()
    assert (codes(result), result.areas()) == ([], [(2019, "North", 11), (2020, "North", 12)])


@pytest.mark.parametrize(
    ("between", "year", "expected"),
    [
        (f"* Planned sites\n{HEADER}", 2020, ["rows_beneath_a_note"]),
        ("\nNote: planned sites", 2020, ["rows_beneath_a_note"]),
        (f"Source: the survey\n{HEADER}", 2019, []),  # yearly files that were joined
        ("\n# the north", 2020, []),
    ],
)
def test_rows_beneath_a_footnote(inventory, between, year, expected):
    inventory.settings(first_year=2019).write(DRAINED, f"{HEADER}\n{ROW},8\n{between}\n{year},b,cropland,temperate,9")
    assert codes(inventory.read()) == expected


@pytest.mark.parametrize(
    ("title", "expected"), [("Peat (ares)", 12), ("Peat in decares", 120), ("Peat (dunums)", None)]
)
def test_other_units_of_area_in_a_title(inventory, title, expected):
    result = inventory.write("agency.csv", f"{title},\nDistrict,2020\nNorth,1200").source(more=ACROSS).read()
    assert (None if codes(result) else result.areas()[0][2]) == expected


@pytest.mark.parametrize(
    ("header", "multiples", "unit", "expected"),
    [
        ("UNIT_MULT", (3, 3), "kha", []),
        ("UNIT_MULT", (3, 0), "kha", ["row_unit_differs"]),
        ("UNIT_MULT", (3, 3), "ha", ["row_unit_differs"] * 2),
        ("UNIT_MULT", ("3: Thousands",) * 2, "kha", []),
        ("Multiplier", ("x1000", "a lot"), None, ["column_may_multiply"]),
        ("Scale", (1, 1000), None, ["column_may_multiply"]),
        ("Multiplier", (1.05, 0.9), None, []),
        ("Scale", (25000, 50000), None, []),
    ],
)
def test_a_column_of_multipliers(inventory, header, multiples, unit, expected):
    rows = [f"2020,{name},cropland,temperate,2,HA,{multiple}" for name, multiple in zip("ab", multiples, strict=True)]
    inventory.write("agency.csv", "\n".join([f"year,stratum,land_use,climate,value,unit,{header}", *rows]))
    result = inventory.source(more='columns = { area_ha = "value" }', **({"unit": unit} if unit else {})).read()
    assert codes(result) == expected
    assert expected or result.areas()[0][2] == (2000 if unit else 2)


@pytest.mark.parametrize(
    ("amount", "is_refused"),
    [
        ("{} * pct::double / 100", True),
        ("0.01 * coalesce(pct::double, 100) * {}", True),
        ("{} * 100 * pct::double / 100", False),
    ],
)
def test_a_share_does_not_convert_a_querys_unit(inventory, amount, is_refused):
    area = amount.format('"Size (km2)"::double')
    inventory.write(
        "q.sql",
        f"select 2020 as year, p as stratum, 'cropland' as land_use, 'boreal' climate, {area} area_ha from parcels",
    )
    inventory.write("parcels.csv", "p,Size (km2),pct\na,4,50").source(
        None, query="q.sql", more='[raw]\nparcels = "parcels.csv"'
    )
    assert codes(inventory.read()) == ["query_ignores_unit"] * is_refused


def test_an_error_that_an_ods_stores_as_zero(inventory):
    from odfdo import Cell, Document, Table

    table, document = Table("data"), Document("spreadsheet")
    table.set_values([HEADER.split(","), [2020, "a", "cropland", "temperate"]])
    table.set_cell("E2", Cell(0, text="#N/A", formula="of:=NA()"))
    document.body.clear()
    document.body.append(table)
    document.save(inventory.folder / "activity/drained_organic_soils.ods")
    assert [error[2:] for error in inventory.read().errors()] == [(2, "area_ha")]


def test_decimals_that_a_dbf_field_does_not_declare(inventory):
    with shapefile.Writer(dbf=(file := io.BytesIO())) as table:
        for name in HEADER.split(","):
            table.field(name, "N" if name in ("year", "area_ha") else "C", 12, 0)
        table.record(2020, "a", "cropland", "temperate", 9876)
    inventory.write("activity/drained_organic_soils.dbf", file.getvalue().replace(b"9876", b"12.7"))
    assert inventory.read().areas() == [(2020, "a", 12.7)]


def test_a_statistics_offices_zip_with_its_lists_of_codes(inventory):
    with zipfile.ZipFile(inventory.folder / "activity/drained_organic_soils.zip", "w") as packed:
        for name in ("Soils_All_Data.csv", "Soils_All_Data_NOFLAG.csv"):
            packed.writestr(name, f"{HEADER}\n{ROW},5")
        packed.writestr("Soils_Flags.csv", "Flag,Description\nE,Estimate")
        packed.writestr("Soils_AreaCodes.csv", "Area Code,Area\n1,Ruritania")
    result = inventory.read()
    assert (codes(result), result.areas()) == ([], [(2020, "a", 5)])
    assert "Soils_Flags.csv" in result.said("archive_members_not_read")[0]


def test_a_parquet_time_has_the_year_of_its_own_zone(inventory):
    year = pa.array([datetime(2019, 12, 31, 20, tzinfo=UTC)], pa.timestamp("us", "+05:30"))
    table = pa.table({"year": year, "stratum": ["a"], "land_use": ["cropland"], "climate": ["boreal"], "area_ha": [5]})
    pq.write_table(table, inventory.folder / "activity/drained_organic_soils.parquet")
    assert inventory.read().areas() == [(2020, "a", 5)]


def test_a_duckdb_schema_with_the_files_own_name(inventory):
    with duckdb.connect(inventory.folder / "peat.duckdb") as database:
        database.execute("create schema peat.peat")
        database.execute(
            f"create table peat.peat.sites as from (values (2020, 'a', 'cropland', 'boreal', 5)) t({HEADER})"
        )
    assert inventory.source("peat.duckdb").read().areas() == [(2020, "a", 5)]


def test_a_link_to_checks_that_leads_nowhere_blocks(inventory):
    (inventory.folder / "checks").symlink_to(inventory.folder / "not mounted" / "checks")
    assert inventory.read().errors() == [("schema", "checks", None, None)]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (f'[[source]]\ntable = "drained_organic_soils"\npath = "{"x" * 300}.csv"', "no_file_matches"),
        (f"gwp = {'[' * 5000}{']' * 5000}", "settings_unreadable"),
        (f"[{'.'.join('a' * 3000)}]", "settings_unreadable"),
    ],
    ids=["a long name", "deep lists", "deep tables"],
)
def test_settings_that_are_too_long_or_too_deep(inventory, line, code):
    inventory.write("inventory.toml", f'name = "Test"\nfirst_year = 2020\nlast_year = 2020\n{line}')
    assert inventory.read().findings.filter(severity="error")["code", "file"].rows() == [(code, "inventory.toml")]


def test_an_xls_format_that_only_east_asian_excel_knows(inventory, tmp_path):
    """Built-in format 59 has no text in the file. Each cell's style is an XF record, with its format after its font."""
    (tmp_path / "drained_organic_soils.csv").write_text(f"{HEADER}\n{ROW},5")
    office = [required("soffice"), f"-env:UserInstallation={tmp_path.as_uri()}/profile", "--headless", "--convert-to"]
    subprocess.run([*office, "xls", "--outdir", tmp_path, tmp_path / "drained_organic_soils.csv"], check=True)
    content = (tmp_path / "drained_organic_soils.xls").read_bytes()
    content, count = re.subn(rb"(\xe0\x00\x14\x00..)\xa4\x00", b"\\1\x3b\x00", content, flags=re.DOTALL)
    assert count
    assert inventory.write("activity/drained_organic_soils.xls", content).read().areas() == [(2020, "a", 5)]
