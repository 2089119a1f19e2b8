"""`export`, into small exchange files of each dialect."""

import json
from collections import defaultdict

import polars as pl
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, N2O_PER_N, Inventory
from wetledger.basics.packaged import SEEDS, seed_rows
from wetledger.cli import dispatch
from wetledger.reports.exchange import filling

IDS = {(row["line"], row["part"], row["column"]): row for row in seed_rows(SEEDS / "etf_identifiers.csv")}
DRAINED, REWETTED, SOILS = "drained organic soils", "rewetted organic soils", "organic soils"
NO, NE, IE = 2048, 1024, 32


def uid(*place):
    return IDS[place]["uid"]


def subdivisions(line, part, *names, parent=None):
    """Their variables are named after them, as `4.B.1/North/organic_area`."""
    nodes = [{"uid": f"{line}/{name}", "parent_uid": parent or line, "name": name} for name in names]
    variables = [
        {"uid": f"{node['uid']}/{column}", "node_uid": node["uid"], "template_var_uid": row["template_uid"]}
        for node in nodes
        for (*place, column), row in IDS.items()
        if place == [line, part] and row["template_uid"]
    ]
    return nodes, variables


def base(path, *own, values=(), year="2020", **layout):
    defined = {"nodes": [n for nodes, _ in own for n in nodes], "variables": [v for _, each in own for v in each]}
    held = [
        {"variable_uid": name, "value": {"type": kind, "value": value}} | dict(*more)
        for name, kind, value, *more in values
    ]
    document = {"version": {"country": "Ísland"}, "country_specific_data": defined}
    path.write_text(
        json.dumps(document | {"data": {"values": [{"inventory_year": year, "values": held}]}}, **layout), "utf-8"
    )
    return path


def held_in(path, year=2020):
    (block,) = (b for b in json.loads(path.read_bytes())["data"]["values"] if int(b["inventory_year"]) == year)
    return {each["variable_uid"]: each for each in block["values"]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("exported") / "inventory")
    forest = {"land_use": "forest_land", "climate": "temperate"}
    inventory.drained(
        CROPLAND | {"stratum": "north", "region": "N"},
        CROPLAND | {"stratum": "south", "area_ha": 300, "zone": "-1"},
        forest | {"previous_land_use": "grassland"},
    ).rewetted(forest | {"stratum": "wet", "area_ha": "NE", "reason": "No survey yet"})
    moves = [("cropland", "cropland", 900), ("grassland", "forest_land", 500), ("unmanaged", "unmanaged", 70)]
    inventory.rows(
        "activity/land_matrix.csv", [{"year": 2020, "from": a, "to": b, "area_ha": ha} for a, b, ha in moves]
    )
    inventory.rows("notation_keys.csv", [{"category": "3B2bii", "key": "IE", "included_in": "3B2a"}])
    return inventory.build()


@pytest.fixture
def export(run, tmp_path):
    def exported(*own, table=None, identifiers=None, **given):
        files = {
            name: tmp_path / f"{name}.csv"
            for name, text in [("subdivisions", table), ("identifiers", identifiers)]
            if text
        }
        for path, text in zip(files.values(), filter(None, (table, identifiers)), strict=True):
            path.write_text(text, "utf-8")
        made = wetledger.export(
            run, etf=base(tmp_path / "base.json", *own, **given), out=tmp_path / "out.json", **files
        )
        return made, held_in(tmp_path / "out.json") if made.files else None

    return exported


def test_units_signs_and_keys(export):
    made, held = export(subdivisions("4.B.1", SOILS, "All"))
    expected = {
        uid("4(II).B.1", DRAINED, "area"): 0.4,
        uid("4(II).B.1", DRAINED, "co2"): 0.4 * 0.31 * CO2_PER_C,
        uid("4(II).B.1", DRAINED, "ch4"): 0.4 * 0.05 * 1.165,
        uid("4(II).A.2.b", DRAINED, "n2o"): 0.1 * 2.8 * N2O_PER_N / 1000,
        "4.B.1/All/organic_area": 0.4,
        "4.B.1/All/organic_soils": -0.4 * 7.9,
        uid("3.D.1.f", SOILS, "area"): 400,
        uid("3.D.1.f", SOILS, "n2o"): 0.4 * 13 * N2O_PER_N / 1000,
        uid("4.1", "from grassland", "forest_land"): 0.5,
        uid("4.1", "from unmanaged", "unmanaged"): 0.07,
        uid("4.1", "from forest_land", "cropland"): NO,
    }
    assert {name: held[name]["value"]["value"] for name in expected} == approx(expected)
    missing, elsewhere = held[uid("4(II).A.1", REWETTED, "area")], held[uid("4(II).B.2.b", DRAINED, "co2")]
    assert missing["value"] == {"type": "NK", "value": NE}
    assert missing["comments"] == [{"type": "nk_explanation", "comment": "No survey yet"}]
    assert (elsewhere["value"]["value"], [each["comment"] for each in elsewhere["comments"]]) == (
        IE,
        ["4.B.1", "4(II).B.2.b"],
    )
    unplaced = made.changes.filter(action="unplaced", gas="CO2")
    assert unplaced["line", "mass_t"].rows() == [("4.A.2.b organic soils", approx(100 * 2.6 * CO2_PER_C))]


def test_the_identifiers_are_those_of_the_crt_and_of_no_total():
    """Cells D15 and J19 of Table4(II), R11 of Table4.B and F19 of Table3.D, in the workbooks of CRT 2.83."""
    assert uid("4(II).A.1", DRAINED, "area") == "ac495812-01ac-41c7-bf86-5c90631ec007"
    assert uid("4(II).A.1", "other organic soils", "ch4") == uid("4.B.1", SOILS, "organic_soils") == ""
    assert not {line for line, *_ in IDS} & {"4(II).A", "4(II).D.1", "4.A", "4.A.2", "5.D"}


@pytest.mark.parametrize(
    ("year", "number", "for_no", "explanation", "layout"),
    [
        ("2020", "number", "NK", "nk_explanation", {}),
        (2020, "numeric", "NK", "nk_explanation", {"indent": 2, "ensure_ascii": False}),
        ("2020", "number", "dropdown", "NK_Explanation", {"indent": "\t"}),
    ],
)
def test_the_base_keeps_its_dialect_and_all_that_is_not_ours(
    export, tmp_path, year, number, for_no, explanation, layout
):
    area, remark = uid("4(II).B.1", DRAINED, "area"), {"type": "official_comment", "comment": "Surveyed"}
    theirs = [("waste", number, 1.5), ("other", for_no, NO), (uid("4(II).C.1", DRAINED, "area"), number, "7")]
    stale = {"comments": [{"type": explanation, "comment": "Not yet"}, remark], "own": 1}
    made, held = export(values=[*theirs, (area, "NK", NE, stale)], year=year, **layout)
    assert held[area] == {"variable_uid": area, "value": {"type": number, "value": 0.4}, "comments": [remark], "own": 1}
    assert held[uid("4.1", "from cropland", "grassland")]["value"]["type"] == for_no
    assert held[uid("4(II).A.1", REWETTED, "area")]["comments"][0]["type"] == explanation
    assert made.changes.filter(pl.col("action").is_in(["replaced", "kept"]))[
        "action", "old_value", "old_key"
    ].rows() == [
        ("replaced", None, "NE"),
        ("kept", 7, None),  # as the run has no rows of grassland, and was told nothing of it
    ]
    before, after = ((tmp_path / name).read_text("utf-8") for name in ("base.json", "out.json"))
    assert after.startswith(before.partition(area)[0])


def test_a_second_export_changes_nothing_and_a_missing_year_is_added(run, export, tmp_path):
    export(year=2021)
    again = wetledger.export(run, etf=tmp_path / "out.json", out=tmp_path / "again.json")
    assert set(again.changes["action"]) == {"unchanged", "unplaced"}
    assert (tmp_path / "again.json").read_bytes() == (tmp_path / "out.json").read_bytes()
    assert [each["inventory_year"] for each in json.loads((tmp_path / "out.json").read_bytes())["data"]["values"]] == [
        2020,
        2021,
    ]


def test_subdivisions_take_what_the_table_says_and_their_totals_nothing(export):
    own = (
        subdivisions("4(II).B.1", DRAINED, "Fen", "Bog"),
        subdivisions("4(II).B.1", DRAINED, "Old", "New", parent="4(II).B.1/Bog"),
    )
    made, held = export(*own)
    assert not any(name.startswith("4(II).B.1/") or name == uid("4(II).B.1", DRAINED, "area") for name in held)
    template = pl.read_csv(made.files["template"])
    assert template["stratum", "choices"].rows() == [
        (name, "Fen | Bog > Old | Bog > New") for name in ("north", "south")
    ]
    line = template["line"][0]
    for table in (
        template.with_columns(subdivision=pl.Series(["Bog > Old", "fen"])).write_csv(),
        f"Line;Region;Subdivision\n{line};;Fen\n{line};N;Bog > Old",
    ):
        made, held = export(*own, table=table)
        areas = {name: each["value"]["value"] for name, each in held.items() if name.endswith("/area")}
        assert (areas, "template" in made.files) == (
            approx({"4(II).B.1/Old/area": 0.1, "4(II).B.1/Fen/area": 0.3}),
            False,
        )


def test_land_goes_on_the_line_where_the_party_has_it(export):
    unsplit = uid("4(II).A.2", DRAINED, "area")
    made, held = export(
        values=[(unsplit, "number", 5), (uid("4.1", "from unmanaged_wetlands", "unmanaged_wetlands"), "number", 1)]
    )
    assert (held[unsplit]["value"]["value"], uid("4(II).A.2.b", DRAINED, "area") in held) == (0.1, False)
    assert set(made.changes.filter(line="4.1 from unmanaged")["action"]) == {"unplaced"}


def test_one_origins_key_replaces_no_number_of_all_origins(export):
    """The run says IE of grassland converted to cropland, and nothing of the other origins."""
    theirs = [(f"4(II).{land}.2/North/area", "number", 4) for land in "AB"]
    made, held = export(*(subdivisions(f"4(II).{land}.2", DRAINED, "North", "South") for land in "AB"), values=theirs)
    assert [held[name]["value"]["value"] for name, *_ in theirs] == [4, 4]
    assert made.changes.filter(action="kept").height == 2


def test_the_ipcc_softwares_subdivision_is_known_by_any_of_its_cells(export):
    ids = {column: IDS["4.B.1", SOILS, column]["software_uid"] for column in ("total_area", "organic_soils")}
    made, held = export(values=[(ids["total_area"], "number", 900)])
    assert ([held[each]["value"]["value"] for each in ids.values()], "kept" in made.changes["action"]) == (
        approx([900, -3.16]),
        False,
    )


LINE = f"4.B.1 {SOILS}"


@pytest.mark.parametrize(
    ("given", "place"),
    [
        ({"table": f"line,subdivision\n{LINE},West"}, (2, "subdivision")),
        ({"table": f"line,subdivision\n4.C.1 {SOILS},North"}, (2, "line")),
        ({"table": f"line,county,subdivision\n{LINE},a,North"}, (2, "county")),
        ({"table": f"line,stratum,region,subdivision\n{LINE},north,,North\n{LINE},,N,South"}, (3, "subdivision")),
        ({"identifiers": f"line,part,column,uid\n3.D.1.f,{SOILS},area,{uid('3.D.1.f', SOILS, 'n2o')}"}, (2, "uid")),
        ({"identifiers": f"line,part,column,uid\n3.D.1.f,{SOILS},hectares,a"}, (2, "part")),
        ({"values": [("a", "NK", NO), ("A", "NK", NE)]}, (None, None)),
        ({"year": "next"}, (None, None)),
    ],
)
def test_a_faulty_file_blocks_and_nothing_is_written(export, tmp_path, given, place):
    made, _ = export(subdivisions("4.B.1", SOILS, "North", "South"), **given)
    assert (made.status, made.findings.filter(severity="error")["row", "column"].rows()) == ("blocked", [place])
    assert not list(tmp_path.glob("out*"))


def test_an_identifier_can_be_overridden(export):
    _, held = export(identifiers=f"line,part,column,uid\n3.D.1.f,{SOILS},area,NEW")
    assert (held["new"]["value"]["value"], uid("3.D.1.f", SOILS, "area") in held) == (400, False)


def test_a_figure_that_is_lost_blocks(export, monkeypatch):
    gather = filling.gather_cells
    monkeypatch.setattr(filling, "gather_cells", lambda *given: [c for c in gather(*given) if c.column != "ch4"])
    made, _ = export()
    assert (made.status, made.findings["check"].to_list()) == ("blocked", ["reconciliation"])


def test_the_showcase_read_back_gives_the_ledgers_totals(showcase, tmp_path):
    own = [
        subdivisions(line, part, "All") for line, part in {place[:2] for place, row in IDS.items() if not row["uid"]}
    ]
    table = tmp_path / "subdivisions.csv"
    table.write_text(
        "\n".join(["line,subdivision", *(f"{a} {b},All" for a, b in {p[:2] for p in IDS if "other " in p[1]})])
    )
    for (nodes, variables), mark in zip(own, range(len(own)), strict=True):  # a line has several parts
        nodes[0]["uid"] = str(mark)
        for each in variables:
            each |= {"node_uid": str(mark), "uid": f"{mark}/{each['uid']}"}
    made = wetledger.export(showcase, etf=base(tmp_path / "a.json", *own), out=tmp_path / "b.json", subdivisions=table)
    columns, tonnes = {row["uid"]: place[2] for place, row in IDS.items()}, defaultdict(float)
    for name, each in held_in(tmp_path / "b.json", 2024).items():
        column, kt = (
            columns.get(name) or name.rpartition("/")[2],
            each["value"]["value"] * (each["value"]["type"] == "number"),
        )
        is_carbon = column.endswith(("_soils", "_gains", "_losses")) or column in ("dom", "dead_wood", "litter")
        tonnes["CO2" if is_carbon else column.upper()] += kt * 1000 * (-CO2_PER_C if is_carbon else 1)
    rest = made.changes.filter(action="unplaced", year=2024).drop_nulls("gas")
    assert not set(rest["column"]) & {"co2", "ch4", "n2o", "organic_soils", "drained_onsite", "drained_n2o"}
    for gas in ("CO2", "CH4", "N2O"):
        total = showcase.emissions.filter(year=2024, gas=gas)["mass_t"].sum()
        assert tonnes[gas] + rest.filter(gas=gas)["mass_t"].sum() == approx(total)


def test_the_command_and_runs_of_earlier_releases(first_format, second_format, tmp_path, capsys):
    def status(run, etf, out="out.json"):
        return dispatch(["export", str(run.path), "--etf", str(tmp_path / etf), "--out", str(tmp_path / out)])

    base(tmp_path / "base.json")
    (tmp_path / "cut.json").write_text('{"data":\n')
    assert [status(second_format, "cut.json"), status(second_format, "base.json", "base.json")] == [1, 2]
    assert [status(first_format, "base.json"), status(second_format, "base.json")] == [2, 0]
    assert "cut.json row 2: The file is not valid JSON" in capsys.readouterr().out
    assert held_in(tmp_path / "out.json")[uid("3.D.1.f", SOILS, "area")]["value"]["value"] == 150


def test_every_pool_is_written_but_a_part_never_replaces_a_partys_whole(inventory, tmp_path):
    cleared = {"previous_land_use": "grassland", "climate": "cold_temperate_moist"}
    inventory.table("land_conversions", cleared | {"land_use": "cropland"}, cleared | {"land_use": "peat_extraction"})
    forest = {"stratum": "woods", "land_use": "forest_land", "source": "A model", "area_ha": None}
    changes = {"biomass": 900, "litter": -20}
    run = inventory.table("stock_changes", *(forest | {"pool": p, "change_t_c": t} for p, t in changes.items())).build()
    lines = [("4.A.1", "biomass"), ("4.A.1", "dead organic matter"), ("4.B.2.b", "biomass"), ("4.D.2.a", "biomass")]
    cells = ["4.A.1/All/biomass_gains", "4.B.2.b/All/biomass_losses", "4.D.2.a/All/biomass_losses"]
    own = [subdivisions(*line, "All") for line in lines]
    etf = base(tmp_path / "base.json", *own, values=[(cell, "number", 7) for cell in cells])
    made = wetledger.export(run, etf=etf, out=tmp_path / "out.json")
    held = {name: each["value"]["value"] for name, each in held_in(tmp_path / "out.json").items()}
    assert [held[cell] for cell in (*cells, "4.A.1/All/litter")] == approx([0.9, 7, -0.1 * 13.6 * 0.47, -0.02])
    (kept_out,) = made.changes.filter(uid=cells[1]).to_dicts()
    assert (kept_out["action"], "may also cover dry land" in kept_out["note"]) == ("unplaced", True)


def test_a_reference_a_blank_and_a_methods_drop_down_tell_nothing(export):
    nodes, variables = subdivisions("4.B.1", SOILS, "North", "South")
    area = uid("4(II).B.1", DRAINED, "area")
    values = [(area, "Null", 0), ("a method", "dropdown", 33), ("another", "dropdown", 256)]
    with_references = [*nodes, *({"uid": node["uid"]} for node in nodes)], variables
    made, held = export(with_references, values=values, table="line,subdivision\n4.B.1 organic soils,South\n")
    assert held["4.B.1/South/organic_area"]["value"]["value"] == approx(0.4)
    assert made.changes.filter(uid=area)["action"].to_list() == ["added"]
    keys = [uid("4.1", "from forest_land", "cropland"), uid("4(II).A.1", REWETTED, "area")]
    assert [held[each]["value"]["type"] for each in keys] == ["NK", "NK"]


def test_a_template_is_read_back_though_its_cells_are_guarded(export):
    table = "line,zone,subdivision\n4.B.1 organic soils,'-1,'=South\n4.B.1 organic soils,,North\n"
    _, held = export(subdivisions("4.B.1", SOILS, "North", "=South"), table=table)
    assert held["4.B.1/=South/organic_area"]["value"]["value"] == approx(0.3)


def test_only_the_partys_own_words_explain_an_ne(inventory, tmp_path):
    prompt = {"land_use": "forest_land", "climate": "temperate", "area_ha": "NE", "reason": "To explain: D7 has NE."}
    run = inventory.drained(CROPLAND | {"land_use": "settlements"}, prompt).build()
    theirs = uid("4(II).A.1", DRAINED, "area")
    comment = {"comments": [{"type": "nk_explanation", "comment": "Ours"}]}
    made = wetledger.export(
        run, etf=base(tmp_path / "a.json", values=[(theirs, "NK", NE, comment)]), out=tmp_path / "b.json"
    )
    held = held_in(tmp_path / "b.json")
    assert {name: each["comments"] for name, each in held.items() if each.get("comments")} == {
        theirs: comment["comments"]
    }
    no_default = made.changes.filter(uid=uid("4(II).E.1", DRAINED, "ch4"))["notation_key", "note"].row(0)
    assert (no_default, "export_ne_unexplained" in made.findings["code"]) == (
        ("NE", "This NE has no explanation."),
        True,
    )
