"""`init --from-submission`, and `review` of the workbook against the run."""

import polars as pl
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, Inventory
from submitted import N2O, POOLS_HEADER, SOILS_HEADER, crf_drainage, crt_drainage, pools, row, soil, submission
from wetledger.cli import dispatch
from wetledger.submissions.comparing import differences
from wetledger.submissions.reading import read_submissions


def test_an_inventory_starts_from_a_submissions_areas(tmp_path):
    folder = wetledger.init(tmp_path / "new", from_submission=submission(tmp_path / "a.xlsx", crf_drainage()))
    drained, wet = (pl.read_csv(folder / "activity" / f"{name}_organic_soils.csv") for name in ("drained", "rewetted"))
    assert drained["land_use", "nutrient", "area_ha", "source"].rows() == [
        ("grassland", "poor", 175_500, "a.xlsx, Table4(II), C11"),
        ("grassland", None, 124_500, "a.xlsx, Table4(II), C12"),
    ]
    assert wet["condition", "area_ha"].rows() == [("undrained", 60_000), ("undrained", 40_000)]
    assert "`1. Grassland remaining grassland` (2021)" in (folder / "TO_CLASSIFY.md").read_text(encoding="utf-8")
    assert wetledger.check(folder).filter(severity="error")["column"].to_list() == ["climate"] * 4
    for name, rows in [("drained", drained), ("rewetted", wet)]:
        rows.with_columns(climate=pl.lit("boreal")).write_csv(folder / "activity" / f"{name}_organic_soils.csv")
    assert "error" not in wetledger.check(folder)["severity"]


def started(tmp_path, drainage, **more):
    path = submission(tmp_path / "a.xlsx", drainage, **more)
    return wetledger.init(tmp_path / "new", from_submission=path, climate="Warm temperate moist", implied_factors=True)


def test_codes_and_columns_come_before_words(tmp_path):
    settlements = [
        soil("4.E. Total settlements", 9, -70),
        soil("4.E.1. Settlements remaining settlements", 1, "NO"),
        soil("4.E.2. Land converted to settlements", 8, -70),
        soil("4.E.2.a. Forest land converted to settlements", 5, -40),
        soil("Natural forest converted to towns", 3, -30, own=True),
        soil("Mangroves converted", 2, -10, own=True),
        soil("4.E.2.b. Cropland converted to settlements", "NO", "NO"),
        soil("4.E.2.d. Wetlands converted to settlements", 3, -30),
        soil("Open water converted to towns", 3, -30, own=True),
    ]
    wetlands = [
        soil(label, 4, "NE")
        for label in (
            "4.D. Total wetlands",
            "4.D.1. Wetlands remaining wetlands",
            "4.D.1.c. Other wetlands remaining other wetlands",
        )
    ]
    more = {"Table4.E": (SOILS_HEADER, settlements), "Table4.D": (SOILS_HEADER, wetlands)}
    folder = started(tmp_path, crf_drainage(), more=more)
    drained = pl.read_csv(folder / "activity/drained_organic_soils.csv").filter(land_use="settlements")
    assert drained["previous_land_use", "area_ha"].rows() == [("forest_land", 3000), ("other_wetlands", 3000)]
    assert sorted(pl.read_csv(folder / "unclassified.csv")["area_ha"]) == [1000, 2000, 4000]
    keys = dict(pl.read_csv(folder / "notation_keys.csv")["category", "key"].rows())
    stocks = pl.read_csv(folder / "activity/stock_changes.csv").filter(pool="organic_soil").drop_nulls("area_ha")
    assert keys["3B5bii"] == "NO"
    assert sorted(stocks["area_ha", "change_t_c"].rows()) == [
        (1000, "NO"),
        (2000, "-10000"),
        (4000, "NE"),
        (10_000, "-2460000"),
    ]
    assert "| 2021 | Organic soil of Tables 4.A to 4.F, kha | 423 | 406 | -17 |" in (
        folder / "TO_CLASSIFY.md"
    ).read_text("utf-8")


@pytest.mark.parametrize(("of_all_kinds", "stated"), [(70, 200), (30, 130)])
def test_unmanaged_land_is_entered_once(tmp_path, of_all_kinds, stated):
    """The line for all unmanaged land is more land for one Party, and the sum of the kinds for another."""
    areas = {"Cropland": 100, "Forest land (unmanaged)": 30, "Total unmanaged land": of_all_kinds}
    rows = [(0, [name, *(area if name == to else "NO" for to in areas), area]) for name, area in areas.items()]
    matrix = (
        [["TO:", *areas, "Initial area"], ["FROM:", "(kha)"]],
        [*rows, (0, ["Final area", *areas.values(), stated])],
    )
    folder = started(tmp_path, crt_drainage(), more={"Table4.1": matrix})
    assert pl.read_csv(folder / "activity/land_matrix.csv")["area_ha"].sum() == stated * 1000


def test_a_party_with_all_its_co2_in_table_4ii_has_it_once(tmp_path):
    folder = started(tmp_path, crt_drainage(), edits={("Table4(II)", "G13"): 220.0})
    result = Inventory.at(folder).estimate()
    (name,) = result["drained_organic_soils"].filter(land_use="peat_extraction")["stratum"]
    figures = [result.figure(f"drained_{flux}", name, 2021) for flux in ("onsite", "doc", "land", "ditch", "n2o")]
    assert figures == ["IE", approx(220_000), approx(600), "IE", "NO"]


WETLANDS = [
    pools("D. Total wetlands", 50, -190, -30, -10),
    pools("1. Wetlands remaining wetlands", 45, -170),
    pools("1.1 Peat extraction remaining peat extraction", 45, -170),
    pools("On site", 45, -100, own=True),
    pools("Off site", "IE", -70, own=True),
    pools("2. Land converted to wetlands", 5, -20, -30, -10),
    pools("2.1 Land converted to peat extraction", 5, -20, -30, -10),
]
CUTAWAY = [row(1, "D. Wetlands", 50, "NO", 0), row(2, "D.1 Peat extraction lands", 50, "NO", 0)]
CUTAWAY += [row(3, "Total organic soils", 50, "NO", 0), row(4, "Drained organic soils", 50, "NO", 0)]


def test_the_run_gives_the_partys_figures_and_review_lists_the_rest(tmp_path, capsys):
    drainage = crf_drainage()
    drainage[11:11] = CUTAWAY
    folder = started(tmp_path, drainage, more={"Table4.D": (POOLS_HEADER, WETLANDS)})
    run = wetledger.run(Inventory.at(folder).sharing_the_store().folder)
    lines = run.table("crt4_soils").rows_by_key("line", named=True, unique=True)
    columns = ["organic_area", "organic_soils", "biomass_losses", "dom", "net_co2"]
    assert [lines["D.2.a"][name] for name in columns] == approx([5, -20, -30, -10, 60 * CO2_PER_C])
    assert [lines["D.1.a"][name] for name in columns] == [approx(45), approx(-170), None, None, approx(170 * CO2_PER_C)]
    masses = dict(run.emissions.group_by("gas").agg(pl.col("mass_t").sum() / 1000).rows())
    assert (masses["CH4"], masses["N2O"], masses["CO2"]) == approx((29, 2400 * N2O, (410 * 6 + 230) * CO2_PER_C))
    found = wetledger.review(tmp_path / "a.xlsx", run=run).findings.filter(check="run")
    assert [(cell, message.partition(". ")[2]) for cell, message in found["cell", "message"].rows()] == [
        ("H26", "The run reports all the N2O of drained cropland and grassland in Table 3.D."),
    ]
    arguments = ["review", str(run.path / "tables.xlsx"), "--run", str(run.path), "--out", str(tmp_path / "a.html")]
    assert dispatch(arguments) == 0
    assert "The run's figures match 1 workbook." in capsys.readouterr().out


def test_review_adds_up_the_pools_and_gives_only_causes_that_the_figures_bear_out(tmp_path):
    def workbook(name, **more):
        return submission(tmp_path / name, crf_drainage(), more={"Table4.D": (POOLS_HEADER, WETLANDS)}, **more)

    def causes(ours):
        (theirs,), _ = read_submissions(workbook("theirs.xlsx"))
        (ours,), _ = read_submissions(ours)
        return [
            each.message.partition(" kt C. ")[2]
            for each in differences(theirs, ours)
            if "carbon of peat" in each.message
        ]

    without_off_site = {("Table4.D", "I11"): "NE"}
    assert causes(workbook("a.xlsx", edits=without_off_site)) == [
        "The workbook reports -70 kt C in rows that have no area (I11). That explains the whole difference."
    ]
    smaller = {("Table4.D", "E10"): 40, ("Table4.D", "I10"): -99}
    assert (
        "Both the areas (45 kha in the workbook and 40 kha in the run)" in causes(workbook("b.xlsx", edits=smaller))[0]
    )
    found = wetledger.review(workbook("c.xlsx", edits={("Table4.D", "N13"): 200})).findings.filter(severity="error")
    assert any(
        "net CO2 is 200 kt CO2, but the carbon pools, converted to CO2, add up to 220 kt CO2" in message
        for message in found["message"]
    )
