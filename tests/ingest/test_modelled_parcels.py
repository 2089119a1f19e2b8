"""The USDA method, on small invented files in the layouts of DNDC and FVS."""

import importlib.util
import math
import sqlite3
from contextlib import closing

import openpyxl
import polars as pl
import pytest
from pytest import approx

import wetledger
from helpers import CH4_PER_C, CO2_PER_C, N2O_PER_N, Inventory, stored
from wetledger.cli import dispatch
from wetledger.ingest.models.fvs_files import COLUMNS

PARCELS = "activity/modelled_parcels.csv"
SWAMP = {"stratum": "s0", "land_use": "forest_land", "area_ha": 10}
SUMMARY = """Multi-year report for site X

Year ,SOC 0-10cm ,SOC 0-10cm ,IniSOC ,End_SOC ,dSOC ,CH4 ,N2O_flux,
     ,kgC/kg ,,kgC/ha kgC/ha ,kgC/ha ,kgC/ha/y ,kgN/ha/y

   1, 0.1, 9, 50000.0, 50400.0, 400.0,  10.0, 1.0
   2, 0.1, 9, 50400.0, 51000.0, 600.0, -2.0, 2.0
   3, 0.1, 9, 50700.0, 51200.0, 500.0,  30.0, 3.0
"""
DNDC = {"dndc_output": "m/Multi_year_summary.csv", "dndc_first_year": 2020}
# In t C/ha. Live trees grow by 2 a year. In 2022 a harvest removes 20, and leaves 4 as slash and 6 as dead roots.
STAND = {
    2020: [50, 35, 10, 0, 1, 5, 8, 1, 75, 0, 0],
    2022: [30, 21, 4, 6, 1, 9, 8, 1, 59, 20, 0],
    2025: [35, 24, 5, 6, 1, 9, 8, 1, 65, 0, 0],
}
PER_T_HA = {"METRIC TONS/HECTARE": 1, "METRIC TONS/ACRE": 0.40468564224, "TONS/ACRE": 0.40468564224 / 0.90718474}


def parcel(inventory, cells, years=range(2020, 2021), **settings):
    inventory.settings(first_year=years[0], last_year=years[-1], **settings)
    return inventory.table("modelled_parcels", *(SWAMP | cells | {"year": year} for year in years))


def gains(result, flux):
    """In t C/ha, or the key, for each year."""
    rows = result["emissions"].filter(flux=flux)["mass_t", "notation_key"].rows()
    return [key or approx(-mass / CO2_PER_C / 10, abs=1e-6) for mass, key in rows]


def report(unit="METRIC TONS/HECTARE", stand=STAND):
    lines = [
        "STAND CARBON REPORT",
        f"ALL VARIABLES ARE REPORTED IN {unit}",
        "",
        "STAND ID: 007     MGMT ID: THIN",
        "YEAR Total",
    ]
    lines += [f"{year} " + " ".join(f"{PER_T_HA[unit] * each:.9f}" for each in row) for year, row in stand.items()]
    return "\n".join([*lines, "", "HARVESTED PRODUCTS REPORT", "STAND ID: 007     MGMT ID: THIN", "2022 1 2 3 4 5 6"])


def database(inventory, cases=("THIN",), unit="METRIC TONS/HECTARE"):
    with closing(sqlite3.connect(inventory.folder / "run.db")) as written:
        written.execute("create table FVS_Cases (CaseID, MgmtID)")
        written.execute(f"create table FVS_Carbon (CaseID, StandID text, Year, {', '.join(COLUMNS.values())})")
        for number, case in enumerate(cases, 1):
            written.execute("insert into FVS_Cases values (?, ?)", [f"c{number}", case])
            rows = [
                [f"c{number}", "007", year, *(number * PER_T_HA[unit] * each for each in row)]
                for year, row in STAND.items()
            ]
            written.executemany(f"insert into FVS_Carbon values ({', '.join('?' * 14)})", rows)
        written.commit()
    return inventory


def test_equations_6_1_to_6_3_are_tier_3_and_a_blank_is_not_estimated(inventory):
    cells = {"soc_start_t_ha": 120, "soc_end_t_ha": 120.5, "ch4_c_t_ha": 0.09, "n2o_n_t_ha": 0.0004}
    result = parcel(inventory, cells).estimate()
    assert result["ledger"].sort("flux")["flux", "category", "mass_t", "notation_key", "tier"].rows() == [
        ("modelled_biomass", "3B1a", None, "NE", None),
        ("modelled_ch4", "3C14", approx(0.9 * CH4_PER_C), None, 3),
        ("modelled_n2o", "3C4", approx(0.004 * N2O_PER_N), None, 3),
        ("modelled_soc", "3B1a", approx(-5 * CO2_PER_C), None, 3),
    ]


def test_shrubs_and_grass_change_only_in_the_year_of_the_change_of_use(inventory):
    cells = {"change_year": 2021, "shrub_grass_before_t_ha": 2, "shrub_grass_after_t_ha": 5}
    assert gains(parcel(inventory, cells, range(2020, 2023)).estimate(), "modelled_biomass") == [0, 3, 0]


def test_dndcs_summary_goes_from_end_stock_to_end_stock_and_warns_of_gaps(inventory):
    result = parcel(
        inventory.write(DNDC["dndc_output"], SUMMARY), DNDC | {"dndc_spin_up_years": 1}, range(2019, 2023)
    ).estimate()
    assert gains(result, "modelled_soc") == ["NE", 0.6, 0.2, "NE"]
    assert result.figure("modelled_ch4") == approx(-0.02 * CH4_PER_C)
    assert result.figure("modelled_n2o", year=2021) == approx(0.03 * N2O_PER_N)
    (gap,) = result.findings.filter(check="plausibility").to_dicts()
    assert (gap["file"], gap["row"], "-300 kg C/ha" in gap["message"]) == (DNDC["dndc_output"], 8, True)


def test_dndcs_columns_may_be_reordered_and_recased_with_a_sum_beneath(inventory):
    lines = ["n2o_flux,end_soc,YEAR,ch4,inisoc", "1,50400,1,10,50000", "2,51000,2,-2,50400", "3,,,8,"]
    result = parcel(inventory.write(DNDC["dndc_output"], "\n".join(lines)), DNDC, range(2020, 2022)).estimate()
    assert gains(result, "modelled_soc") == [0.4, 0.6]
    lines[-1] = "3,,,80,"  # which is no sum
    typed = inventory.write(DNDC["dndc_output"], "\n".join(lines)).read("modelled_parcels")
    assert typed.doubts() == [("warning", "plausibility", 4)]
    lines[-1] = "3,52000,,80,51000"  # which may be a year that has lost its number
    assert inventory.write(DNDC["dndc_output"], "\n".join(lines)).read("modelled_parcels").errors()[0][2] == 4


def test_fvs_output_may_be_a_workbook(inventory):
    book = openpyxl.Workbook()
    for row in [["StandID", "Year", *COLUMNS.values()], *(["007", year, *row] for year, row in STAND.items())]:
        book.active.append(row)
    book.save(inventory.folder / "run.xlsx")
    result = parcel(inventory, {"fvs_output": "run.xlsx", "fvs_unit": "metric_tons_ha"}, range(2023, 2024)).estimate()
    assert gains(result, "modelled_biomass") == [2]


@pytest.mark.parametrize("is_one_file", [False, True])
def test_dndcs_daily_files_of_both_versions_and_a_year_cut_short(inventory, is_one_file):
    for element, names, cells in [
        ("C", "SOC,dSOC,CH4-flux", lambda day: f"{1000 + day},1,0.1"),
        ("N", "N2O-flux", lambda _: "0.01"),
    ]:
        days = {
            year: [f"{year}," * is_one_file + f"{day},{cells(365 * (year - 1) + day)}" for day in range(1, size + 1)]
            for year, size in [(1, 365), (2, 365), (3, 200)]
        }
        header = ["Daily pools", "Year," * is_one_file + f"Day,{names}", ",kg/ha", ""]
        for year, rows in ({1: sum(days.values(), [])} if is_one_file else days).items():  # noqa: RUF017
            inventory.write(f"m/Day_Soil{element}_{year}.csv", "\r\n".join(header + rows))
    result = parcel(inventory, DNDC | {"dndc_output": "m"}, range(2020, 2023)).estimate()
    assert gains(result, "modelled_soc") == [0.365, 0.365, "NE"]
    assert [result.figure(flux) for flux in ("modelled_ch4", "modelled_n2o")] == approx(
        [0.365 * CH4_PER_C, 0.0365 * N2O_PER_N]
    )
    assert "one row for each day from 1 to 365" in result.said("model_output_in_doubt")[0]


@pytest.mark.parametrize(
    ("pools", "in_2022"), [("all", 2 - 20), (None, 2 - 26), ("Aboveground live; Belowground live", 2 - 30)]
)
def test_a_harvest_is_in_its_own_year_whichever_pools_are_chosen(inventory, pools, in_2022):
    cells = {"fvs_output": "run.out", "fvs_pools": pools}
    result = parcel(inventory.write("run.out", report()), cells, range(2019, 2026)).estimate()
    assert gains(result, "modelled_biomass") == ["NE", 2, 2, in_2022, 2, 2, "NE"]


@pytest.mark.parametrize("unit", PER_T_HA)
def test_a_database_takes_its_unit_from_the_report_beside_it(inventory, unit):
    database(inventory, ("THIN", "LEAVE"), unit).write("run.out", report(unit))
    cells = {"fvs_output": "run.db", "fvs_stand": "007", "fvs_case": "THIN"}
    assert gains(parcel(inventory, cells).estimate(), "modelled_biomass") == [2]


def test_an_export_in_any_order_and_a_warning_where_pools_overlap(inventory):
    rows = [
        {"Year": year, **dict(reversed(list(zip(COLUMNS.values(), row, strict=True)))), "StandID": "007"}
        for year, row in STAND.items()
    ]
    cells = DNDC | {"fvs_output": "run.csv", "fvs_unit": "metric tons/acre", "fvs_pools": "all"}
    result = parcel(inventory.rows("run.csv", rows).write(DNDC["dndc_output"], SUMMARY), cells).estimate()
    assert gains(result, "modelled_biomass") == [2 / 0.40468564224]
    assert any(
        "belowground_dead and forest_floor may be counted twice" in text for text in result.said("model_pools_overlap")
    )
    as_floats = pl.DataFrame(rows).with_columns(pl.col(COLUMNS.values()).cast(pl.Float64))
    from_excel = "sep=\t\n" + as_floats.write_csv(separator="\t", decimal_comma=True)
    assert gains(inventory.write("run.csv", from_excel.encode()).estimate(), "modelled_biomass") == [2 / 0.40468564224]


@pytest.mark.parametrize(
    ("cells", "files", "place", "cause"),
    [
        ({"fvs_output": "run.db", "fvs_case": "THIN"}, {}, (PARCELS, 2, "fvs_unit"), "do not record their unit"),
        (
            {"fvs_output": "run.db", "fvs_case": "THIN"},
            {"run.out": report("TONS/ACRE")},
            (PARCELS, 2, "fvs_unit"),
            "same FVS run",
        ),
        (
            {"fvs_output": "run.out", "fvs_unit": "us_tons_acre"},
            {"run.out": report()},
            (PARCELS, 2, "fvs_unit"),
            "says metric",
        ),
        ({"fvs_output": "run.db"}, {}, (PARCELS, 2, "fvs_case"), '"THIN" or "LEAVE"'),
        ({"fvs_output": "run.db", "fvs_stand": "7"}, {}, (PARCELS, 2, "fvs_stand"), "zeros at the start"),
        ({"fvs_output": "run.db", "fvs_pools": "merchantable"}, {}, (PARCELS, 2, "fvs_pools"), "not a carbon pool"),
        (
            {"fvs_output": "run.out", "fvs_pools": "all"},
            {"run.out": report().replace(" 0.000000000", " -1.0", 1)},
            ("run.out", 6, "Belowground_Dead"),
            "did not calculate",
        ),
        (
            {"fvs_output": "run.out"},
            {"run.out": report().replace("75.0", "****")},
            ("run.out", 6, "Total_Stand_Carbon"),
            "not a number",
        ),
        ({"fvs_output": "gone.out"}, {}, (PARCELS, 2, "fvs_output"), "does not exist"),
        (
            {"fvs_output": "a.key", "fvs_variant": "pn"},
            {"a.key": "DSNOUT\n../a.db\n"},
            ("a.key", 2, None),
            "includes a folder",
        ),
        (DNDC | {"ch4_c_t_ha": 1}, {DNDC["dndc_output"]: SUMMARY}, (PARCELS, 2, "ch4_c_t_ha"), "Clear one"),
        (
            DNDC,
            {DNDC["dndc_output"]: SUMMARY.replace("30.0", "-1.#IND")},
            (DNDC["dndc_output"], 8, "CH4"),
            "not a number",
        ),
        (DNDC, {DNDC["dndc_output"]: SUMMARY[:-20]}, (DNDC["dndc_output"], 8, None), "cells, but the header has"),
    ],
)
def test_a_models_output_is_never_guessed_at(inventory, cells, files, place, cause):
    for file, text in files.items():
        inventory.write(file, text)
    (error,) = (
        parcel(database(inventory, ("THIN", "LEAVE")), cells).estimate().findings.filter(severity="error").to_dicts()
    )
    assert (error["file"], error["row"], error["column"]) == place
    assert cause in error["message"]


def test_a_filled_year_takes_the_models_own_figure(inventory):
    parcel(inventory.write(DNDC["dndc_output"], SUMMARY), DNDC, [2020, 2022], gap_filling="interpolate")
    assert gains(inventory.estimate(), "modelled_soc") == [0.4, 0.6, 0.2]


KEYWORDS = """STDIDENT
WET1     an invented stand
DESIGN            -1         1       999         1
INVYEAR         2020
NUMCYCLE           2
TIMEINT                      5
DATABASE
DSNOUT
carbon.db
CARBREDB           1
END
FMIN
CARBREPT
END
TREEFMT
(I4,I4,F8.1,I1,A3,F6.1,F4.1,F5.0,F5.0,F4.1,I1,
6I2,2I1,I2,2I3,2I1,F3.0)
TREEDATA
PROCESS
STOP
"""


@pytest.mark.skipif(importlib.util.find_spec("pyfvs") is None, reason="the fvs extra is not installed")
def test_a_keyword_file_is_run_within_a_time_limit_and_its_output_is_kept(inventory):
    inventory.write("fvs/wet.key", KEYWORDS).write("fvs/wet.tre", b"   1   1    40.01RA   10.0       60\n")
    cells = {"fvs_output": "fvs/wet.key", "fvs_variant": "PN", "fvs_pools": "aboveground_live"}
    assert (
        "did not finish within"
        in parcel(inventory, cells, fvs_time_limit_s=0.01).estimate().said("model_output_unusable")[0]
    )
    inputs = stored(parcel(inventory, cells)) / "inputs"
    with closing(sqlite3.connect(next(inputs.glob("fvs_runs/*/wet.db")))) as written:
        (before,), (after,) = written.execute("select Aboveground_Total_Live from FVS_Carbon order by Year").fetchall()
    assert after > before
    assert gains(Inventory.at(inputs).estimate(is_rebuild=True), "modelled_biomass") == [
        (after - before) / 5 / PER_T_HA["TONS/ACRE"]
    ]
    assert sorted(path.name for path in (inventory.folder / "fvs").iterdir()) == ["wet.key", "wet.tre"]


def test_reversals_tier_1_validation_and_the_notes_on_scope(inventory):
    fen = SWAMP | {"soil": "peat", "tidal": "yes", "condition": "rewetted", "climate": "temperate", "nutrient": "rich"}
    years = {2020: (10, 9, 0.1, 0.2), 2021: (9, 12, 0.2, 0.2), 2022: (12, 11, 0.3, 0.5), 2023: (11, 6, 0.4, None)}
    rows = [
        fen | {"year": year, "soc_start_t_ha": start, "soc_end_t_ha": end, "ch4_c_t_ha": ch4}
        for year, (start, end, ch4, _) in years.items()
    ]
    measured = [{"stratum": "s0", "year": year, "ch4_c_t_ha": cells[3]} for year, cells in years.items()]
    result = (
        inventory.settings(last_year=2023)
        .table("modelled_parcels", *rows)
        .table("parcel_measurements", *measured)
        .estimate()
    )
    soil = result["parcel_emissions"].filter(flux="modelled_soc")
    assert soil["reversal_t"].to_list() == [None, None, approx(10 * CO2_PER_C), approx(20 * CO2_PER_C)]
    assert result["parcel_emissions"].filter(year=2020)["co2e_t_ha", "tier_1_co2e_t_ha", "tier_1_key"].rows() == [
        (approx(CO2_PER_C), approx((0.5 + 0.24) * CO2_PER_C), None),
        (None, None, None),
        (approx(0.1 * CH4_PER_C * 28), approx(0.216 * CH4_PER_C * 28), None),
        (None, None, "NA"),
    ]
    assert result["entity_emissions"].filter(year=2020, flux="all")["co2e_t_ha", "partial_keys"].rows() == [
        (approx(CO2_PER_C + 0.1 * CH4_PER_C * 28), "NE")
    ]
    assert result["model_validation"]["pairs", "bias", "rmse", "correlation"].rows() == [
        (3, approx(-0.1), approx(math.sqrt(0.05 / 3)), approx(math.sqrt(3) / 2))
    ]
    assert {"soil", "tidal", "wetland_system"} <= set(result.findings.filter(severity="note")["column"])


def test_the_landowner_example_leads_from_a_figure_to_the_models_line_and_back(landowner, capsys):
    run = landowner
    assert (run.status, run.manifest["strict"]) == ("published", True)
    assert "Each parcel, compared with Tier 1" in (run.path / "report.html").read_text(encoding="utf-8")
    assert dispatch(["explain", str(run.path), "--year", "2017", "--category", "3B1a", "--gas", "CO2"]) == 0
    printed = capsys.readouterr().out
    assert "from models/bottomland/Multi_year_summary.csv row 10" in printed
    assert "from models/bottomland/stand.out row 8" in printed
    found = wetledger.dependents(run, file="bottomland/stand.out", row=10)
    assert found.figures["year"].to_list() == list(range(2020, 2025))


def test_a_summary_that_a_spreadsheet_saved_again_reads_the_same(inventory):
    as_written = parcel(inventory.write(DNDC["dndc_output"], SUMMARY), DNDC).estimate()["emissions"]
    assert as_written["mass_t"].count()
    inventory.write(DNDC["dndc_output"], SUMMARY.replace(",", ";").replace(".", ",").replace("Year;", '"Year";'))
    assert inventory.estimate()["emissions"].equals(as_written)
