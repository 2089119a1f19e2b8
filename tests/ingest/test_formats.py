"""The formats that agencies hold, and statistics offices' ways."""

import gzip
import json
import sqlite3
import struct
import subprocess
import zipfile
from contextlib import closing

import duckdb
import openpyxl
import pytest
import shapefile
from openpyxl.styles import Font

from helpers import DRAINED, HEADER, Inventory, required, stored

NAMES, ROW = HEADER.split(","), [2020, "Åmose", "cropland", "boreal", 12.5]
CSV = f"{HEADER}\n2020,Åmose,cropland,boreal,12.5\n".encode()
CLEAN = ([(2020, "Åmose", 12.5, 2)], [])
CONSTANTS = 'constants = { land_use = "cropland", climate = "boreal" }'


def outcome(inventory):
    return (result := inventory.read()).areas("_row"), result.doubts()


def path_of(inventory, suffix):
    return inventory.folder / DRAINED.replace(".csv", suffix)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)


def test_a_gz_is_read_and_the_run_keeps_it_packed(inventory):
    path_of(inventory, ".csv.gz").write_bytes(gzip.compress(CSV))
    assert outcome(Inventory.at(stored(inventory) / "inputs")) == CLEAN


def test_a_zip_members_name_is_never_a_path(inventory, tmp_path):
    zipped(path_of(inventory, ".zip"), {f"../../../../../../../../..{tmp_path}/peat.csv": CSV, "README.txt": "Peat"})
    assert outcome(inventory) == CLEAN
    assert not (tmp_path / "peat.csv").exists()


def test_a_member_that_is_no_such_table_blocks_until_one_is_chosen(inventory):
    zipped(inventory.folder / "all.zip", {"data/peat.csv": CSV, "data/other.csv": "Flag,Meaning\nE,Estimated"})
    assert inventory.source("all.zip").read().errors() == [("schema", "all.zip/data/other.csv", None, None)]
    assert outcome(inventory.settings().source("all.zip", member="peat.csv")) == CLEAN


def test_what_unpacks_beyond_the_limit_is_refused(inventory, monkeypatch):
    monkeypatch.setattr("wetledger.ingest.formats.packed.LARGEST_FILE", 1000)
    zipped(path_of(inventory, ".zip"), {"peat.csv": CSV * 100})
    assert "unpacks to more than" in inventory.read().said("unreadable_file")[0]


@pytest.mark.parametrize("suffix", [".zip", ".csv.gz", ".xls", ".ods", ".dbf", ".geojson"])
def test_a_damaged_file_is_an_error_that_names_it(inventory, suffix):
    path_of(inventory, suffix).write_bytes(b"\x03PK not what it says")
    assert [error[:2] for error in inventory.read().errors()] == [("schema", DRAINED.replace(".csv", suffix))]


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_spreadsheets_show_their_errors_formats_and_marked_rows(inventory, tmp_path, suffix):
    book = openpyxl.Workbook()
    for row in [[*NAMES[:4], "Area"], ROW, [2020, "b", *ROW[2:]], [2020, "c", *ROW[2:4], "=1/0"]]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 5).number_format = '0.0 "km2"'
    book.active.row_dimensions[2].hidden, book.active["B3"].font = True, Font(strike=True)
    book.save(original := tmp_path / "drained_organic_soils.xlsx")
    office = [required("soffice"), f"-env:UserInstallation={tmp_path.as_uri()}/profile", "--headless", "--convert-to"]
    subprocess.run([*office, suffix, "--outdir", inventory.folder / "activity", original], check=True)
    areas, doubts = outcome(inventory)
    assert areas[::2] == [(2020, "b", 1250, 3), (2020, "Åmose", 1250, 2)]
    assert doubts == [("error", "value", 4), ("warning", "plausibility", 2), ("warning", "plausibility", 3)]


def test_strict_open_xml_and_excels_escapes(inventory, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["year", "stratum", "land_x000B_use", *NAMES[3:]])
    book.active.append(ROW)
    book.save(usual := tmp_path / "usual.xlsx")
    with zipfile.ZipFile(usual) as parts:
        members = {name: parts.read(name).decode() for name in parts.namelist()}
    for part in ("spreadsheetml/2006/main", "officeDocument/2006/relationships"):
        strict = f"purl.oclc.org/ooxml/{part.replace('2006/', '')}"
        members = {name: xml.replace(f"schemas.openxmlformats.org/{part}", strict) for name, xml in members.items()}
    zipped(path_of(inventory, ".xlsx"), members)
    assert outcome(inventory) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_dbf_with_a_name_cut_to_ten_letters(inventory, encoding):
    with path_of(inventory, ".dbf").open("wb") as file, shapefile.Writer(dbf=file, encoding=encoding) as table:
        for name, cell in zip([*NAMES, "previous_l"], [*ROW, ""], strict=True):
            table.field(name, "C" if isinstance(cell, str) else "N", 20, 3 * isinstance(cell, float))
        table.record(*ROW, "grassland")
    assert outcome(inventory) == CLEAN
    assert inventory.read()["drained_organic_soils"]["previous_land_use"].to_list() == ["grassland"]


def test_a_geojsons_attributes(inventory):
    feature = {"geometry": {"type": "Point", "coordinates": [1, 2]}, "properties": dict(zip(NAMES, ROW, strict=True))}
    path_of(inventory, ".geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert outcome(inventory) == CLEAN


@pytest.mark.parametrize("file", ["peat.parquet", "peat.duckdb"])
def test_columns_of_other_types_are_passed_over(inventory, file):
    unused = "'POINT(1 2)'::geometry as shape, interval 3 month as age, [1] as list, {'a': 1} as nest, 'x'::blob as raw"
    with duckdb.connect(inventory.folder / "peat.duckdb") as database:
        database.execute(f"create table peat as select *, {unused} from (values {tuple(ROW)}) as rows({HEADER})")
        database.execute(f"copy peat to '{inventory.folder / 'peat.parquet'}'")
    assert outcome(inventory.source(file)) == CLEAN


def test_a_geopackage_with_its_geometry(inventory):
    with closing(sqlite3.connect(inventory.folder / "peat.gpkg")) as database, database:
        database.execute("create table gpkg_contents (table_name text)")
        database.execute(f"create table peat (fid integer, geom multipolygon, {HEADER})")
        database.execute("insert into peat values (1, ?, ?, ?, ?, ?, ?)", [b"GP" + struct.pack("d", 1.5), *ROW])
    assert outcome(inventory.source("peat.gpkg")) == CLEAN


def test_eurostats_packed_labels_and_flags(inventory):
    rows = "freq,unit,geo\\TIME_PERIOD\t2020 \t2021 \nA,THS_HA,DK\t110.5 p\t: \nA,KM2,SE\t: c\t2 be\nA,PC,SE\t9\t9\n"
    more = f'{CONSTANTS}\ncolumns = {{ stratum = "geo" }}\nleave_out = {{ unit = "PC" }}'
    result = inventory.settings(last_year=2021).source("lan.tsv", more=more).write("lan.tsv", rows).read()
    assert result.areas("_key") == [(2020, "DK", 110_500, None), (2020, "SE", None, "C"), (2021, "SE", 200, None)]
    assert (result.doubts(), result["raw_drained_organic_soils"]["area_ha"][0]) == ([], "110.5 p")


def test_faostats_countries_under_area_and_its_columns_of_flags(inventory):
    rows = "Area Code,Area,Item,Unit,Y2020,Y2020F,Y2020N\n54,Denmark,Cropland,1000 ha,1.5,E,\n"
    inventory.write("agency.csv", rows).source(more=f'{CONSTANTS}\ncolumns = {{ stratum = "Area Code" }}')
    assert outcome(inventory) == ([(2020, "54", 1500, 2)], [])


@pytest.mark.parametrize(
    ("date", "is_clear"),
    [
        ("2020-06-30", True),
        ("01/02/2020", True),
        ("3 May 2020", True),
        ("01/02/20", False),
        ("2020-12-31T23:00:00Z", False),
    ],
)
def test_a_date_is_its_year_unless_that_is_in_doubt(inventory, date, is_clear):
    result = inventory.write(DRAINED, CSV.replace(b"2020", date.encode())).read()
    assert result.doubts() == [("error", "value", 2)] * (not is_clear)
    assert not is_clear or result.areas("_row") == CLEAN[0]


def test_padding_to_a_sheets_last_column_is_trimmed(inventory):
    assert outcome(inventory.write(DRAINED, CSV.replace(b"\n", b"," * 16_379 + b"\n"))) == CLEAN
