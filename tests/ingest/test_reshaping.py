"""Registers, rows that are added up, and queries."""

import json
import re
from pathlib import Path

import pytest

import wetledger
from helpers import HEADER, Inventory, stored
from wetledger.cli import dispatch

LAND = "cropland,boreal"
PARCELS = "Parcel;Code;Größe;Share\n007;A;1.200,5;0,5\n008;B;10,5;1\n009;Z;4;1\n"
AREA = '"Größe"::double * Share::double'
SELECT = f"select 2020 as year, Parcel as stratum, land_use, 'boreal' as climate, {AREA} as area_ha"
TRACED = f"{SELECT}, parcels.source_file, parcels.source_row from parcels"


def queried(inventory, sql, codes="Code,land_use\nA,cropland\nB,grassland\nZ,cropland\n"):
    inventory.write("parcels.csv", PARCELS).write("codes.csv", codes).write("peat.sql", sql)
    return inventory.source(None, query="peat.sql", more='[raw]\nparcels = "parcels.csv"\ncodes.path = "codes.csv"')


def explained(inventory, capsys):
    run = stored(inventory)
    assert dispatch(["explain", str(run), "--year", "2020", "--category", "3B2a", "--gas", "CO2", "--json"]) == 0
    return run, json.loads(capsys.readouterr().out)["terms"]


def test_a_registers_row_holds_until_the_next_its_own_end_or_the_last_year(inventory):
    rows = [f"1995,old,{LAND},1,", f"2021,old,{LAND},2,", f"2020,brief,{LAND},5,2021", f"2030,planned,{LAND},9,"]
    inventory.settings(last_year=2022).source(carry_forward=True)
    result = inventory.write("agency.csv", "\n".join([f"{HEADER},until_year", *rows])).read()
    assert result.areas("_row") == [
        (2020, "brief", 5, 4),
        (2020, "old", 1, 2),
        (2021, "brief", 5, 4),
        (2021, "old", 2, 3),
        (2022, "old", 2, 3),
    ]
    assert result.doubts() == []
    assert "start after 2022. This applies to 1 row" in " ".join(result.said("register_rows_left_out"))


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (f"2020,a,{LAND},1,2019", ("value", 2)),
        (f"soon,a,{LAND},1,", ("value", 2)),
        (f"2020,a,{LAND},1,\n2020,a,{LAND},2,", ("duplicate_row", 3)),
    ],
)
def test_a_registers_fault_is_named_once_at_its_row(inventory, rows, fault):
    inventory.settings(last_year=2022).source(carry_forward=True).write("agency.csv", f"{HEADER},until_year\n{rows}")
    assert inventory.read().doubts() == [("error", *fault)]


def test_an_event_in_a_register_does_not_last(inventory):
    rows = [f"2020,{name},{LAND},1,{name},tidal_marsh" for name in ("excavation", "rewetting")]
    inventory.settings(last_year=2021).source(table="coastal_wetlands", carry_forward=True)
    result = inventory.write("agency.csv", "\n".join([f"{HEADER},activity,vegetation", *rows])).read("coastal_wetlands")
    assert result["coastal_wetlands"]["year", "stratum"].rows() == [
        (2020, "excavation"),
        (2020, "rewetting"),
        (2021, "rewetting"),
    ]


def test_rows_of_one_key_and_class_are_added_and_explain_lists_them(inventory, capsys):
    inventory.write("a.csv", f"{HEADER}\n2020,a,{LAND},0.1\n2020,b,{LAND},7").source("?.csv", add_up=True)
    assert inventory.write("b.csv", f"{HEADER}\n2020,a,{LAND},0.2").read().areas() == [(2020, "a", 0.3), (2020, "b", 7)]
    _, terms = explained(inventory, capsys)
    parts = {tuple((each["file"], each["row"], each["amount"]) for each in term["added"] or ()) for term in terms}
    assert parts == {(), (("a.csv", 2, 0.1), ("b.csv", 2, 0.2))}


@pytest.mark.parametrize(
    ("second", "check"),
    [
        ("2020,a,grassland,boreal,1,", "duplicate_row"),
        (f"2020,a,{LAND},NO,", "duplicate_row"),
        (f"2020,a,{LAND},5,Total", "double_counting"),
    ],
)
def test_another_class_a_key_and_a_total_are_never_added_in(inventory, second, check):
    inventory.write("agency.csv", f"{HEADER},field\n2020,a,{LAND},5,x\n{second}").source(add_up=True)
    assert inventory.read().doubts() == [("error", check, 3)]


def test_a_query_reads_text_and_local_numbers_and_keeps_each_rows_place(inventory, capsys):
    result = queried(inventory, f"{TRACED} join codes using (Code)").read()
    assert result.areas("_file", "_row") == [
        (2020, "007", 600.25, "parcels.csv", 2),
        (2020, "008", 10.5, "parcels.csv", 3),
        (2020, "009", 4, "parcels.csv", 4),
    ]
    assert result.doubts() == []
    run, terms = explained(inventory, capsys)
    assert {(term["file"], term["row"]) for term in terms} == {("parcels.csv", 2), ("parcels.csv", 4)}
    assert Inventory.at(run / "inputs").read().areas() == result.areas()


def test_a_query_without_places_is_traced_to_its_text_and_files(inventory):
    result = queried(inventory, f"{SELECT} from parcels join codes using (Code)").read()
    assert {row[3:] for row in result.areas("_file", "query")} == {
        ("peat.sql", "peat.sql, on parcels.csv and codes.csv")
    }


@pytest.mark.parametrize(
    ("codes", "words"),
    [("A,cropland\nB,cropland", "drops 1 row"), ("A,cropland\nA,cropland\nB,cropland\nZ,cropland", "3 become 4")],
)
@pytest.mark.parametrize("join", ["join codes using (Code)", ", codes where codes.Code = parcels.Code"])
def test_a_join_that_drops_or_repeats_rows_is_warned_of(inventory, codes, words, join):
    result = queried(inventory, f"{SELECT} from parcels {join}", f"Code,land_use\n{codes}").read()
    assert words in result.said("query_rows_in_doubt")[0]


@pytest.mark.parametrize(
    "sql",
    [
        "from read_csv('{folder}/codes.csv')",
        "copy parcels to '{folder}/written.csv'",
        "from parcels; drop table parcels",
        "with gone as (delete from parcels returning *) from gone",
        "select Code::double from parcels",
        "selct 1",
    ],
)
def test_a_query_reads_nothing_but_raw_tables_and_its_faults_name_its_file(inventory, sql):
    result = queried(inventory, sql.format(folder=inventory.folder)).read()
    assert [error[:2] for error in result.errors()] == [("schema", "peat.sql")]
    assert not (inventory.folder / "written.csv").exists()


def test_a_raw_column_that_could_be_read_two_ways_blocks_the_query_that_uses_it(inventory):
    queried(inventory, f"{TRACED} join codes using (Code)").write("parcels.csv", "Parcel;Code;Größe;Share\n1;A;1.200;1")
    assert inventory.read().errors() == [("value", "parcels.csv", 2, "Größe")]


def test_the_manuals_recipes_give_what_they_say(inventory):
    manual = (Path(__file__).parents[2] / "docs" / "agency-files.md").read_text(encoding="utf-8")
    parcels = "year,parcel,code,ha,peat_pct,class,land_use,climate,cropland,grassland\n"
    parcels += "2020,p,A,10,40,cropland/boreal,cropland,boreal,3,7"
    expected = [[("p", 10)], [("p", 4)], [("p", 10)], [("p cropland", 3), ("p grassland", 7)]]
    for recipe, rows in zip(re.search(r"(?s)```sql\n(.*?)```", manual)[1].split("\n\n"), expected, strict=True):
        result = queried(inventory.settings(), recipe).write("parcels.csv", parcels).read()
        assert ([row[1:] for row in result.areas()], result.errors()) == (rows, [])


def test_a_row_that_the_filter_leaves_out_still_ends_its_sites_earlier_row(inventory):
    rows = f"{HEADER},status\n2010,a,{LAND},10,drained\n2020,a,{LAND},10,rewetted\n2010,b,{LAND},4,drained"
    inventory.settings(first_year=2019).source(carry_forward=True, more='keep.status = "drained"')
    result = inventory.write("agency.csv", rows).read()
    assert (result.areas(), result.doubts()) == ([(2019, "a", 10), (2019, "b", 4), (2020, "b", 4)], [])


def test_a_registers_unmapped_end_and_a_copied_row_are_warned_of(inventory):
    rows = f"{HEADER},Slut\n2010,a,{LAND},10,2015\n2010,b,{LAND},4,"
    assert inventory.source(carry_forward=True).write("agency.csv", rows).read().doubts() == [
        ("warning", "plausibility", 1)
    ]
    rows = f"{HEADER},site\n2020,a,{LAND},10,x\n2020,a,{LAND},4,y\n2020,a,{LAND},10,x"
    assert inventory.settings().source(add_up=True).write("agency.csv", rows).read().doubts() == [
        ("warning", "plausibility", 4)
    ]


def test_an_added_row_has_only_its_own_part_of_a_figure(inventory):
    inventory.source(add_up=True).write("agency.csv", f"{HEADER}\n2020,a,{LAND},10\n2020,a,{LAND},5")
    figures = wetledger.dependents(stored(inventory), file="agency.csv", row=3).figures
    assert figures.filter(flux="drained_onsite")["mass_t"].item() == pytest.approx(5 * 7.9 * 44 / 12)


@pytest.mark.parametrize(
    ("raw", "area", "found"),
    [
        ("Area in 1000 ha,,\nsite,kind,size\na,x,2", "size::double", "schema"),
        ("Area in 1000 ha,,\nsite,kind,size\na,x,2", "size::double * 1000", None),
        ("site,kind,Size (km2)\na,x,2", '"Size (km2)"::double', "schema"),
        ("site,kind,size\na,ha,2\nb,km2,3", "size::double", "schema"),
        ("site,kind,size\na,x,2\nb,x,3\nTotal,,5", "size::double", "double_counting"),
        ("site,kind,size\na,x,2\nb,x,3\nTotal,,5", "if(kind is null, 0, size::double)", None),
    ],
)
def test_a_query_may_not_overlook_a_unit_or_a_total(inventory, raw, area, found):
    sql = "select 2020 as year, 'a' as stratum, 'cropland' as land_use, 'boreal' as climate, "
    result = (
        queried(inventory, f"{sql}sum({area}) as area_ha from parcels;\n-- the énd").write("parcels.csv", raw).read()
    )
    assert [check for check, *_ in result.errors()] == [found] * bool(found)
