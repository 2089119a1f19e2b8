"""`init --from-submission`, and `review` of the workbook against the run."""

import polars as pl
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, Inventory
from submitted import N2O, SOILS_HEADER, crf_drainage, crt_drainage, soil, submission
from wetledger.cli import dispatch


def test_an_inventory_starts_from_a_submissions_areas(tmp_path):
    folder = wetledger.init(tmp_path / "new", from_submission=submission(tmp_path / "a.xlsx", crf_drainage()))
    drained, wet = (pl.read_csv(folder / "activity" / f"{name}_organic_soils.csv") for name in ("drained", "rewetted"))
    assert drained["land_use", "nutrient", "area_ha", "source"].rows() == [
        ("grassland", "poor", 175_500, "a.xlsx, Table4(II), C11"),
        ("grassland", None, 124_500, "a.xlsx, Table4(II), C12"),
    ]
    assert wet["condition", "area_ha"].rows() == [("undrained", 60_000), ("undrained", 40_000)]
    assert "`10 kha of grassland` (2021)" in (folder / "TO_CLASSIFY.md").read_text(encoding="utf-8")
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
    assert [keys[code] for code in ("3B5a", "3B5bi", "3B5bii", "3B4aiii")] == ["NE", "NE", "NO", "NE"]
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
    assert figures == [approx(220_000), "IE", approx(600), "IE", "NO"]


def test_the_run_gives_the_partys_figures_and_review_lists_the_rest(tmp_path, capsys):
    run = wetledger.run(started(tmp_path, crf_drainage()))
    masses = dict(run.emissions.group_by("gas").agg(pl.col("mass_t").sum() / 1000).rows())
    assert (masses["CH4"], masses["N2O"], masses["CO2"]) == approx((29, 2400 * N2O, 400 * 6 * CO2_PER_C))
    found = wetledger.review(tmp_path / "a.xlsx", run=run).findings.filter(check="run")
    assert [(cell, message.partition(". ")[2]) for cell, message in found["cell", "message"].rows()] == [
        ("H22", "The run has all the N2O of drained cropland and grassland in Table 3.D."),
        ("I8", "The areas differ: 410 and 400 kha."),
        ("E8", "The run's rows do not have the same land."),
    ]
    arguments = ["review", str(run.path / "tables.xlsx"), "--run", str(run.path), "--out", str(tmp_path / "a.html")]
    assert dispatch(arguments) == 0
    assert "The run's figures are those of 1 workbook." in capsys.readouterr().out
