"""Whole runs of maps and samples: starting one, its report, and tracing a figure to its pixels and plots."""

import csv
import shutil

import numpy as np
import polars as pl
import pytest
import rasterio
from pytest import approx

import wetledger
from helpers import CO2_PER_C, N2O_PER_N, Inventory
from map_files import box, covers, degrees, layer, polygons, raster
from wetledger.cli import dispatch
from wetledger.reports.page import MOST_BYTES

# A temperate hectare, by Tables 2.1 to 2.5 and AR5.
CROP = (7.9 + 0.31) * CO2_PER_C + 0.05 * 1165 * 28 / 1000 + 13 * N2O_PER_N * 265 / 1000
FOREST = (2.6 + 0.31) * CO2_PER_C + (0.975 * 2.5 + 0.025 * 217) * 28 / 1000 + 2.8 * N2O_PER_N * 265 / 1000


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    inventory = Inventory(tmp_path_factory.mktemp("small") / "inventory")
    own = {"constants": {"climate": "temperate"}}
    covers(
        inventory,
        {2018: [1, 2, 2, 0], 2022: [2, 2, 2, 0]},
        settings={"last_year": 2019, "emissions_map": True},
        own=own,
    )
    polygons(inventory.write("peat.csv", "code,soil\nfen,organic"), "peat.shp", [box(0, 2)], code=["fen"])
    return wetledger.run(layer(inventory, "peat", path="peat.shp", legend="peat.csv").folder)


def test_each_layer_is_an_asset_and_the_report_has_its_map_and_its_caveat(small):
    assert {"maps/land_cover", "maps/peat", "overlay", "map_areas"} <= set(small.manifest["results"])
    page = (small.path / "report.html").read_text(encoding="utf-8")
    assert [
        said
        for said in (
            "Net emissions in 2019, t CO2e/ha",
            "data:image/png",
            "Area gained (+)",
            "No uncertainty was given",
        )
        if said not in page
    ] == []


def test_the_report_leads_from_the_mapped_area_of_a_code_to_each_of_its_strata(small):
    # In 2019 there is 1 ha that always was cropland, and a quarter of the hectare that changes from 2019 to 2022.
    page = (small.path / "report.html").read_text(encoding="utf-8")
    for others in ("0.25", "1.00"):
        assert f"codes below add up to 1.25 ha. Of the land with these codes, {others} ha is in 1 other stratum" in page
    assert "The remaining difference" not in page


def test_the_geotiff_has_each_pixels_emissions_and_no_zero_for_no_estimate(small):
    with rasterio.open(small.path / "emissions_map.tif") as drawn:
        assert drawn.read(1)[0] == approx([0.75 * FOREST + 0.25 * CROP, CROP, np.nan, np.nan], nan_ok=True)


def test_a_moved_run_tells_a_pixels_history(small, tmp_path, capsys):
    moved = shutil.copytree(small.path, tmp_path / "moved")
    pixel = wetledger.explain_at(moved, *map(float, degrees(0).split(",")), year=2019)
    assert pixel.codes["year", "code", "row"].rows() == [(2018, "1", 2), (2022, "2", 3), (None, "fen", 2)]
    assert pixel.emissions["share", "co2e_t"].rows() == [approx((0.25, 0.25 * CROP)), approx((0.75, 0.75 * FOREST))]
    for place, status, said in [
        (degrees(2), 0, "only in the land matrix"),
        (degrees(3), 0, "outside the inventory"),
        ("52.8,8.2", 2, "outside the maps"),
        ("here", 2, "like --at"),
    ]:
        assert (dispatch(["explain", str(moved), "--at", place]), said in "".join(capsys.readouterr())) == (
            status,
            True,
        )


def test_a_figure_leads_to_its_codes_and_a_legends_row_to_its_figures(small):
    (term,) = wetledger.explain(small, year=2019, category="3B2bi", gas="CO2", flux="drained_onsite").terms.to_dicts()
    assert [(each["code"], each["file"], each["row"], each["maps"][-1]["file"]) for each in term["layers"]] == [
        ("2", "cover.csv", 3, "cover_2022.tif"),
        ("fen", "peat.csv", 2, "peat.shp"),
    ]
    reached = wetledger.dependents(small, file="peat.csv", row=2, year=2018).figures
    assert reached["co2e_t"].sum() == approx(FOREST + CROP)


def test_the_example_is_corrected_by_its_sample_and_traces_to_its_plots(mapped, capsys):
    arable = mapped.table("sample_areas").filter(year=2024, name="Arable").row(0, named=True)
    assert arable["area_ha"] < arable["mapped_ha"]
    assert mapped.findings.filter(pl.col("severity") != "note")["message"].to_list() == []
    page = (mapped.path / "report.html").read_text(encoding="utf-8")
    assert ("The error matrix of sample, 2024" in page, "No uncertainty was given" in page, len(page) < MOST_BYTES) == (
        True,
        False,
        True,
    )
    figure = wetledger.explain(mapped, year=2022, category="3B2a", gas="CO2", flux="drained_onsite")
    for term in figure.terms.to_dicts():
        assert sum(plot["area_ha"] for plot in term["plots"]) == approx(term["quantity"])
    plot = figure.terms["plots"][0][0]
    reached = wetledger.dependents(mapped, file="plots.csv", row=plot["row"], year=2022).figures
    assert reached.filter(flux="drained_onsite")["co2e_t"].sum() == approx(plot["area_ha"] * 7.9 * CO2_PER_C)
    dispatch(["explain", str(mapped.path), "--year", "2022", "--category", "3B2a", "--gas", "CO2"])
    assert "plots of sample, in sample/plots.csv" in capsys.readouterr().out


def test_init_lists_the_codes_with_the_names_that_the_files_hold(inventory, tmp_path, capsys):
    for year, cells in [(2010, [1, 1, 2]), (2015, [1, 3, 0])]:
        raster(inventory, f"lc{year}.tif", cells)
    names = "<Category/><Category>=Wood</Category><Category>Crops</Category>"
    inventory.write(
        "lc2010.tif.aux.xml",
        f'<PAMDataset><PAMRasterBand band="1"><CategoryNames>{names}</CategoryNames></PAMRasterBand></PAMDataset>',
    )
    polygons(inventory, "soil map.gpkg", [box(0, 2)], kind=[7], title=["Fen"])
    command = [
        "init",
        str(new := tmp_path / "new"),
        "--from-maps",
        str(inventory.folder / "lc{year}.tif"),
        "--from-maps",
    ]
    assert (dispatch([*command, str(inventory.folder / "soil map.gpkg")]), "#FIELD" in capsys.readouterr().err) == (
        2,
        True,
    )
    assert dispatch([*command, f"{inventory.folder}/soil map.gpkg#kind"]) == 0
    legends = [
        [row[:3] for row in csv.reader(file.read_text().splitlines()[1:])] for file in sorted(new.glob("legends/*"))
    ]
    assert legends == [[["1", "'=Wood", "2.0"], ["2", "Crops", "1.0"], ["3", "", "1.0"]], [["7", "Fen", "2.0"]]]
    assert {error[::3] for error in Inventory.at(new).read("land_histories").errors()} == {("value", "land_use")}
