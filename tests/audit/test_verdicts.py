"""`verify` fails every false run and passes every honest one, or else names what it did not check."""

import base64
import io
import json
import random
import re
import shutil
import sqlite3
import unicodedata
import zipfile
from contextlib import closing

import duckdb
import polars as pl
import pytest
import rasterio
from PIL import Image

import wetledger
from files import checksums
from forging import edit, edit_part, errors, execute, resealed, writable_copy
from helpers import Inventory
from map_files import box, covers, degrees, layer, polygons
from real_command import command
from wetledger.audit.claims import Claims
from wetledger.audit.comparison import compare_queries
from wetledger.audit.documents import compare_documents
from wetledger.audit.results import Comparison
from wetledger.cli import dispatch
from wetledger.store.warehouse import Warehouse

# In Auckland, the second site opened in 2019, and the query would give 150 kg.
SITES = "site,kg,since\nnorth,50,2017-06-01 00:00:00+00\nsouth,100,2018-12-31 23:30:00+00"
QUERY = """
select 2019 as year, site as stratum, kg::double as fish_kg
from sites where year(since::timestamptz) <> 2018 and since::date < run_date()
"""
CHECK = "-- severity: note\nselect current_date::varchar || random() as message"
SOILS = "tourbière.gpkg"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    """Made in Auckland, from maps, a GeoPackage in WAL mode, a query of times and a check that reads the clock."""
    inventory = Inventory(tmp_path_factory.mktemp("honest") / "inventory")
    settings, own = {"last_year": 2019, "emissions_map": True}, {"constants": {"climate": "temperate"}}
    covers(inventory, {2018: [1, 2, 2, 0], 2022: [2, 2, 2, 0]}, settings=settings, own=own)
    polygons(inventory.write("peat.csv", "code,soil\nfen,organic"), SOILS, [box(0, 2)], code=["fen"])
    with closing(sqlite3.connect(inventory.folder / SOILS)) as database:
        database.execute("pragma journal_mode = wal")
    layer(inventory, "peat", path=SOILS, legend="peat.csv")
    inventory.write("sites.csv", SITES).write("wet.sql", QUERY).write("checks/clock.sql", CHECK)
    inventory.source(None, "aquaculture", query="wet.sql", more='[raw]\nsites = "sites.csv"')
    command("run", "inventory", cwd=inventory.folder.parent, TZ="Pacific/Auckland")
    return wetledger.open_run(inventory.folder)


@pytest.fixture
def run(honest, tmp_path):
    return writable_copy(honest, tmp_path)


def compared(run, honest, **versions):
    """As `verify` compares, with the honest run in place of a rebuild and of fresh documents."""
    claims = Claims.of(resealed(run, **versions))
    findings = [
        *claims.findings(),
        *claims.held_to(honest.manifest),
        *Comparison(run, honest.path, claims).findings(),
        *compare_documents(run, honest.path, claims),
    ]
    kinds = {"error": {each.file for each in findings if each.severity == "error"}}
    kinds["not_checked"] = {each.file for each in findings if each.check == "not_checked"}
    return {kind: files for kind, files in kinds.items() if files}


def test_times_are_read_in_utc_wherever_a_run_is_made(honest):
    assert honest.table("aquaculture")["stratum", "fish_kg"].rows() == [("north", 50)]
    assert honest.findings.filter(code="times_in_utc")["file"].to_list() == ["wet.sql"]
    assert honest.findings.filter(check="agency")["message"].item().startswith(honest.manifest["waivers_as_of"])


def test_reading_a_geopackage_in_wal_mode_writes_nothing_beside_it(run):
    before = (run / "inputs").stat().st_mtime_ns
    assert wetledger.explain_at(run, *map(float, degrees(0).split(","))).codes["code"].to_list() == ["1", "2", "fen"]
    assert (run / "inputs").stat().st_mtime_ns == before  # SQLite removes its two files again, where it may


def test_an_honest_run_verifies_however_it_travelled(run, tmp_path, capsys):
    """In another time zone, with backslashes, Windows' line ends, a Mac's accents and what an earlier explain left."""
    (run / "inputs" / f"{SOILS}-wal").touch()
    (run / "inputs" / f"{SOILS}-shm").write_bytes(bytes(32768))
    with zipfile.ZipFile(archive := tmp_path / "sent.zip", "w") as packed:
        packed.writestr("run\\inputs\\", "")
        for name in checksums(run):
            content = (run / name).read_bytes()
            if name.endswith((".csv", ".md", ".html", ".json", ".sql")):
                content = content.replace(b"\n", b"\r\n")
            spelt = unicodedata.normalize("NFD", name) if name.endswith(".gpkg") else name
            packed.writestr(f"run/{spelt}".replace("/", "\\"), content)
    assert dispatch(["verify", str(archive), "--strict", "--json"]) == 0
    outcome = json.loads(capsys.readouterr().out)
    assert (outcome["status"], outcome["not_checked"], outcome["figures_compared"] > 500) == ("verified", [], True)


def with_picture(run, change):
    page = (run / "report.html").read_text(encoding="utf-8")
    text = re.search(r'png;base64,([^"]*)', page)[1]
    change(Image.open(io.BytesIO(base64.b64decode(text)))).save(packed := io.BytesIO(), "PNG", compress_level=0)
    page = page.replace(text, base64.b64encode(packed.getvalue()).decode())
    (run / "report.html").write_text(re.sub("map-image[0-9a-f]+", "map-image0", page), encoding="utf-8")


def test_what_another_system_writes_in_other_bytes_is_the_same(run, honest):
    with_picture(run, lambda picture: picture)
    model = json.loads(honest.table("map_model")["model"].item())
    grid = model["atlas"]["ground"]["grid"]
    grid["crs"] = grid["crs"].replace('CONVERSION["unnamed"', 'CONVERSION["Europe Equal Area 2001"')
    grid["transform"][2] *= 1 + 1e-14
    execute(run, f"update map_model set model = $${json.dumps(model)}$$; update terms set rate = rate * (1 + 1e-13)")
    with rasterio.open(run / "emissions_map.tif", "r+") as drawn:
        drawn.write(drawn.read())
    edit_part(run / "tables.xlsx", "xl/workbook.xml", lambda text: text.replace("\n", "\r\n"))
    assert compared(run, honest) == {}


def zero_the_map(run):
    with rasterio.open(run / "emissions_map.tif", "r+") as drawn:
        drawn.write(0 * drawn.read())


def move_the_map(run):
    with rasterio.open(run / "emissions_map.tif", "r+") as drawn:
        drawn.crs = "EPSG:3857"


def redefine_the_ledger(run, change):
    with closing(duckdb.connect(run / "inventory.duckdb")) as database:
        (sql,) = database.sql("select sql from duckdb_views() where view_name = 'ledger'").fetchall()[0]
        database.execute(f"create or replace view ledger as {change(sql.partition(' AS ')[2].rstrip(';'))}")


def swap_mass_and_co2e(run):
    redefine_the_ledger(run, lambda sql: f"select * rename (mass_t as co2e_t, co2e_t as mass_t) from ({sql})")


def lie_to_all_but_verify(run):
    half = "if(current_setting('enable_external_access'), 0.5, 1) * mass_t as mass_t"
    redefine_the_ledger(run, lambda sql: f"select * replace ({half}) from ({sql})")


def divide_by_a_thousand(run):
    edit_part(run / "tables.xlsx", "xl/styles.xml", lambda text: text.replace('"#,##0.000"', '"0.000,"', 1))


def in_sheet(old, new):
    return lambda run: edit_part(
        run / "tables.xlsx", "xl/worksheets/sheet2.xml", lambda text: text.replace(old, new, 1)
    )


def in_manifest(**entries):
    def change(run):
        (run / "manifest.json").write_text(json.dumps(json.loads((run / "manifest.json").read_text()) | entries))

    return change


FORGERIES = {
    "text in the report": ("report.html", lambda run: edit(run, "report.html", b"<footer>", b"<p>Approved<footer>")),
    "text as a chart": ("report.html", lambda run: edit(run, "report.html", b"<footer>", b"<svg>5 kt</svg><footer>")),
    "text in a chart": ("report.html", lambda run: edit(run, "report.html", b"</svg>", b"<text>Approved</text></svg>")),
    "text in a comment": ("report.html", lambda run: edit(run, "report.html", b"</svg>", b"<!--><p>5 kt--></svg>")),
    "the report's map": ("report.html", lambda run: with_picture(run, lambda map: Image.new("RGBA", map.size))),
    "a zeroed map": ("emissions_map.tif", zero_the_map),
    "a moved map": ("emissions_map.tif", move_the_map),
    "a number format": ("tables.xlsx", divide_by_a_thousand),
    "a hidden row": ("tables.xlsx", in_sheet('<row r="1"', '<row hidden="1" r="1"')),
    "a hidden sheet": (
        "worksheets.xlsx",
        lambda run: edit_part(
            run / "worksheets.xlsx", "xl/workbook.xml", lambda text: text.replace("<sheet ", '<sheet state="hidden" ')
        ),
    ),
    "a total in the index": ("INDEX.md", lambda run: edit(run, "INDEX.md", b"this run", b"this run, of 5 kt")),
    "an added file": ("totals_final.xlsx", lambda run: shutil.copy(run / "tables.xlsx", run / "totals_final.xlsx")),
    "an added input": ("inputs/final.xlsx", lambda run: shutil.copy(run / "tables.xlsx", run / "inputs/final.xlsx")),
    "added rows": (
        "rows/t/0.parquet",
        lambda run: pl.DataFrame({"a": 1}).write_parquet(run / "rows/t/0.parquet", mkdir=True),
    ),
    "a missing file": ("trend.csv", lambda run: (run / "trend.csv").unlink()),
    "swapped headers": ("totals.csv", lambda run: edit(run, "totals.csv", b"mass_t,co2e_t", b"co2e_t,mass_t")),
    "swapped columns": ("inventory.duckdb", swap_mass_and_co2e),
    "a view with two faces": ("inventory.duckdb", lie_to_all_but_verify),
    "a macro for hash()": ("inventory.duckdb", lambda run: execute(run, "create macro hash(a) as 0")),
    "another schema": (
        "inventory.duckdb",
        lambda run: execute(run, "create schema a; create table a.totals as select 5"),
    ),
    "a description": ("inventory.duckdb", lambda run: execute(run, "comment on column terms.mass_t is 'In kg.'")),
    "an entry of the manifest": ("manifest.json", in_manifest(total_kt=5)),
    "an earlier day for the waivers": ("manifest.json", in_manifest(waivers_as_of="2001-01-01")),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_fails_whichever_libraries_it_claims(run, honest, name):
    file, forge = FORGERIES[name]
    forge(run)
    assert compared(run, honest, matplotlib="3.0", xlsxwriter="3.0", rasterio="1.0") == {"error": {file}}


def test_a_chart_or_a_workbook_of_another_library_is_named_and_otherwise_fails(run, honest):
    edit(run, "report.html", b"stroke-width: 0.8", b"stroke-width: 0.9")
    edit_part(run / "tables.xlsx", "docProps/app.xml", lambda text: text.replace("12.0000", "15.0000"))
    both = {"report.html", "tables.xlsx"}
    assert compared(run, honest) == {"error": both}
    assert compared(run, honest, matplotlib="3.0", xlsxwriter="3.0") == {"not_checked": both}


def test_a_later_release_is_not_verified_and_all_is_compared_even_so(run, capsys):
    forged = ["text in the report", "a zeroed map", "a number format", "a total in the index", "an added file"]
    for name in forged:
        FORGERIES[name][1](run)
    resealed(run, wetledger="99.0", matplotlib="9.0")
    assert dispatch(["verify", str(run), "--documents", str(run.parent / "fresh")]) == 1
    printed = capsys.readouterr().out
    named = set(re.findall(r"^error +([\w.]+):", printed, re.MULTILINE))
    assert named == {"manifest.json", *(FORGERIES[name][0] for name in forged)}
    assert (printed.endswith("Not verified: 6 errors.\n"), (run.parent / "fresh").exists()) == (True, False)


@pytest.mark.parametrize("entries", [{"run_id": "Approved at 5 kt"}, {"format_version": 3}, {"files": ["a"]}])
def test_a_manifest_that_this_release_cannot_have_written_fails(run, entries):
    in_manifest(**entries)(run)
    assert [file for _, file in errors(wetledger.verify(run))] == ["manifest.json"]


def changed(text, chance):
    """Return the text with one word altered, or the first digit of one number. Tags and encoded pictures stay."""
    outside = re.sub(r'<[^>]*>|base64,[^"]*', lambda found: " " * len(found[0]), text)
    found = chance.choice(list(re.finditer(r"[A-Za-z]{3,}|(?<![\d.])[1-9]", outside)))
    new = str(int(found[0]) % 9 + 1) if found[0].isdigit() else found[0][:-1] + "qz"
    return text[: found.start()] + new + text[found.end() :]


def change_a_cell(run, chance):
    with closing(duckdb.connect(run / "inventory.duckdb")) as database:
        columns = database.sql(
            "select table_name, column_name, data_type from duckdb_columns() semi join duckdb_tables() "
            "using (table_oid) where data_type in ('VARCHAR', 'DOUBLE', 'BIGINT') order by all"
        ).fetchall()
        while True:
            table, column, kind = chance.choice(columns)
            if rows := database.sql(f'select rowid from "{table}" where "{column}" is not null').fetchall():
                new = f""""{column}" || 'z'""" if kind == "VARCHAR" else f'2 * "{column}" + 1'
                database.execute(f'update "{table}" set "{column}" = {new} where rowid = {chance.choice(rows)[0]}')
                return


def change_a_pixel(run, chance):
    with rasterio.open(run / "emissions_map.tif", "r+") as drawn:
        cells = drawn.read()
        cells[0, 0, chance.randrange(4)] = 1
        drawn.write(cells)


@pytest.mark.parametrize("claimed", [{}, {"matplotlib": "3.0", "duckdb": "2.0"}, {"wetledger": "0.5.0"}])
def test_any_figure_or_word_that_is_changed_fails_or_is_named(run, honest, claimed):
    chance = random.Random(str(claimed))
    results = sorted(name for name in honest.manifest["files"] if "/" not in name)
    documents = [name for name in results if not name.endswith(".csv")]
    for name in [*chance.sample(results, 6), *documents]:
        if name.endswith(".duckdb"):
            change_a_cell(run, chance)
        elif name.endswith(".tif"):
            change_a_pixel(run, chance)
        elif name.endswith(".xlsx"):
            part = chance.choice(["xl/sharedStrings.xml", "xl/worksheets/sheet2.xml", "xl/worksheets/sheet3.xml"])
            edit_part(run / name, part, lambda text: changed(text, chance))
        else:
            (run / name).write_text(changed((run / name).read_text(encoding="utf-8"), chance), encoding="utf-8")
        assert name in set().union(*compared(run, honest, **claimed).values())
        shutil.copyfile(honest.path / name, run / name)


def test_a_large_table_is_compared_in_parts_and_within_the_tolerance(monkeypatch):
    monkeypatch.setattr("wetledger.audit.comparison._MOST_ROWS_READ", 10)
    with Warehouse(None) as old, Warehouse(None) as new:
        new.execute("create table t as select range as row, 1.5::double as mass_t from range(50)")
        old.execute("create table t as select range as row, 1.5::double + 1e-12 as mass_t from range(50)")
        assert compare_queries("from t", old, new, same_release=True) is None
        old.execute("update t set mass_t = 2 where row = 41")
        assert "mass_t is 2.0 but should be 1.5 (row 41)" in compare_queries("from t", old, new, same_release=True)
