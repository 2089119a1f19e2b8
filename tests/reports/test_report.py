"""What report.html says, in a browser."""

import csv
import re

import openpyxl
import pytest
from pytest import approx

import wetledger
from helpers import DRAINED
from troubled import HOSTILE, LONG_REASON, REASONS
from wetledger.reports.derivations import derivations
from wetledger.reports.html import as_json
from wetledger.reports.names import Names
from wetledger.store.database import open_database

# Playwright keeps an event loop running, beside which Dagster cannot tidy its own.
pytestmark = pytest.mark.filterwarnings("ignore:coroutine 'BaseEventLoop.shutdown_asyncgens'")


def derived(page, cell, year):
    """The text of a figure's whole derivation, with x for its multiplication signs."""
    page.evaluate("([cell, year]) => derive(cell, year)", [cell, year])
    page.evaluate("document.querySelectorAll('dialog details').forEach((part) => part.open = true)")
    return page.inner_text("dialog").replace("\N{MULTIPLICATION SIGN}", "x")


def rows_of(page, selector):
    script = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent.replace(/\\s+/g, ' ').trim()))"
    return page.eval_on_selector_all(f"{selector} tr", script)


def test_a_figure_opens_down_to_its_equation_factor_and_row_by_keyboard(opened, ireland):
    page = opened(ireland)
    page.select_option("#year", "2020")
    page.locator("#table3 summary").press("Enter")
    page.locator('#table3 [data-cell="table3/3C8/ch4"]').press("ArrowDown")
    page.keyboard.press("Enter")
    shown = page.inner_text("dialog")
    assert "88,300.2 ha \N{MULTIPLICATION SIGN} 0.05 \N{MULTIPLICATION SIGN} 542 kg CH4/ha of ditch/yr" in shown
    assert "= 2,392.93542 t CH4" in shown
    assert "Table 2.4" in shown
    assert f"{DRAINED} row 32" in shown
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.dataset.cell") == "table3/3C9/ch4"


def test_every_figure_is_the_sum_of_the_terms_that_it_opens(opened, showcase):
    checked = opened(showcase).evaluate(
        """() => Object.entries(data.tables).flatMap(([id, table]) => Object.keys(table.cells).flatMap((place) => {
            const cell = cellOf(`${id}/${place}`, 2015), [line, column] = place.split("/");
            if (cell !== 0 && cell !== 1) derive(`${id}/${place}`, 2015);
            if (!Array.isArray(cell) || table.columns[column][2]) return [];
            return [[cell[1], factsIn(id, line, column, 2015).reduce((sum, fact) => sum + fact.part, 0)]];
        }))"""
    )
    assert len(checked) > 500
    assert [summed for _, summed in checked] == approx([shown for shown, _ in checked], abs=1e-7)


def test_a_formula_shows_each_row_s_area_and_water_table(opened, troubled):
    shown = derived(opened(troubled), "table3/3B3a/co2", 2020)
    # (100 ha x 2 + 300 ha x 6) / 400 ha = 5, and 2,000 t C is 7,333.3 t CO2.
    assert "= 400 ha x 5 t CO2-C/ha/yr x 44/12 = 7,333.333333 t CO2" in shown
    assert "5 is the mean of drained_onsite over the 2 rows, weighted by area_ha." in shown
    assert re.search(r"dry pasture: 300 ha.*\s+.*water_table_cm = 60: 0.1 \* 60 = 6 t CO2-C/ha/yr", shown)
    assert re.search(r"wet pasture: 100 ha.*\s+.*water_table_cm = 20: 0.1 \* 20 = 2 t CO2-C/ha/yr", shown)


def test_a_spent_stock_says_when_it_ran_out(opened, showcase):
    # Tidal marsh has 340 t C/ha (Table 4.11), and loses 7.9 t C/ha a year (Table 4.13).
    page, start = opened(showcase), "had 340 t C/ha left to lose when this drainage began in 1975"
    reason = f"{start}. At 7.9 t C/ha/yr, that takes {340 / 7.9:.3f} years. The change"
    assert start not in derived(page, "table3/3B3a/co2", 2017)
    assert f"{reason} ends during this year" in derived(page, "table3/3B3a/co2", 2018)
    assert f"{reason} ended before this year" in derived(page, "table3/3B3a/co2", 2019)
    (term,) = wetledger.explain(
        showcase.path, year=2019, category="3B3a", gas="CO2", flux="coastal_drainage"
    ).terms.rows(named=True)
    assert reason in term["share_reason"]


def test_a_mapped_area_can_be_added_up_from_its_pixels_or_its_plots(opened, mapped):
    page = opened(mapped)
    fire = derived(page, "table3/3C1b/co2", 2024)
    burnt = mapped.table("map_areas").filter(year=2024, burnt="wild")["area_ha"].sum()
    assert f"In map_areas.csv, the rows of 2024 with the codes below add up to {burnt:,.2f} ha.\n" in fire
    assert "burnt: wildfire (code wild), in maps/fires.geojson." in fire
    sums = re.findall(r": ([\d.]+) ha\s+.*sample/plots.csv: (.* ha)\.", derived(page, "table3/3B3a/co2", 2022))
    assert len(sums) > 5
    for area, parts in sums:
        plots = re.findall(r"(\d+) plots? x ([\d.]+) ha", parts)
        assert sum(int(count) * float(each) for count, each in plots) == approx(float(area), abs=1e-3)


def test_every_key_is_listed_once_with_its_whole_reason(opened, troubled):
    page = opened(troubled)
    page.click("nav >> text=NE and IE")
    assert page.locator("#keys h2").bounding_box()["y"] < 100
    not_estimated = rows_of(page, "#keys-NE")
    assert sorted(reason for _, reason, place in not_estimated if DRAINED in place) == sorted(REASONS)
    (sources,) = (sources for sources, reason, _ in not_estimated if reason == LONG_REASON)
    for text in ("3B2a Cropland Remaining Cropland, CO2", "3C9 CH4 from Drainage Ditches", "In 2018-2020"):
        assert sources.count(text) == 1
    elsewhere = {(reason, destination) for _, reason, destination, _ in rows_of(page, "#keys-IE")}
    assert elsewhere == {
        ("Mapped with the fields.", "3B2a Cropland Remaining Cropland"),
        (
            "The CRT reports the N2O of drained cropland and grassland under agriculture.",
            "3.D.1 Direct N2O from managed soils, in CRT Table 3.D",
        ),
    }
    sheet = openpyxl.load_workbook(troubled.path / "tables.xlsx", read_only=True)["NE and IE"]
    assert {*REASONS, "3.D.1 Direct N2O from managed soils, in CRT Table 3.D"} <= {
        str(cell).strip() for row in sheet.values for cell in row
    }


def test_an_ie_that_a_table_sets_says_where_its_figure_is(opened, ireland):
    page, ditches = opened(ireland), "3C9 CH4 from Drainage Ditches on Organic Soils, in Table 3.9"
    (listed,) = (row for row in rows_of(page, "#keys-IE") if row[2] == ditches)
    assert listed[0].startswith("3B4ai Peat Extraction Remaining Peat Extraction, CH4")
    assert listed[3] == "Set by wetledger in Table 3.3"
    assert re.search(
        rf"Included in\s+{ditches}\s+Figure\s+2,392.93542 t CH4", derived(page, "table3_3/3B4ai/ch4", 2020)
    )


def test_a_waived_error_stands_out_with_its_expiry_and_a_missing_setting_is_named(opened, troubled):
    page = opened(troubled)
    assert "1 error waived" in page.inner_text("#result")
    ((check, *_, reason, expiry),) = rows_of(page, "#list-waived_errors tbody")
    assert (check, reason, expiry) == ("Double counting", "Rewetted in June.", "2199-04-15")
    assert {tuple(row[-2:]) for row in rows_of(page, "#list-waived tbody")} == {("The bogs are small.", "Never")}
    assert "1 check did not run because a setting is missing" in page.inner_text("#result")
    ((_, needs),) = rows_of(page, "#list-checks_without_setting tbody")
    assert needs == "It needs the setting organic_soil_area_ha or land_area_ha in inventory.toml."
    record = dict(troubled.table("qc_record").select("rule", "not_run_because").rows())
    assert (record["matrix_matches_land_area"], record["vegetation_is_counted_once"]) == ("data", "judgement")


def test_each_trend_says_whose_it_is(opened, showcase, ireland):
    first, last = (showcase.emissions.filter(year=year, memo=False)["co2e_t"].sum() for year in (1995, 2024))
    others = [showcase.table("other_estimates").filter(year=year)["co2e_t"].sum() for year in (1995, 2024)]
    ours, national = 100 * (last / first - 1), 100 * ((last + others[1]) / (first + others[0]) - 1)
    shown = opened(showcase).inner_text("#result")
    assert re.search(rf"This inventory's change since 1995\s+{ours:.1f}%", shown)
    assert f"The national trend is {national:.1f}%" in shown
    assert showcase.table("trend").select("covers", "trend_pct").row(0) == ("national total", approx(national))
    assert set(ireland.table("trend")["covers"]) == {"this inventory"}


def test_the_map_shows_its_extremes_its_place_and_its_scale(opened, mapped):
    page = opened(mapped)
    highest, lon, lat = map(
        float, re.search(r"([\d.]+) t CO2e/ha at ([\d.]+),([\d.]+\d)", page.inner_text("#extremes")).groups()
    )
    pixel = wetledger.explain_at(mapped.path, lon, lat, year=2024)
    assert pixel.emissions["co2e_t"].sum() / pixel.area_ha == approx(highest, abs=0.05)
    the_map = page.locator("#land figure").first
    legend = dict(
        the_map.locator(".legend li").evaluate_all(
            "(all) => all.map((li) => [li.innerText, li.firstChild.style.background])"
        )
    )
    assert legend["500 to 568"] != legend["30 to 50"]
    assert len(set(legend.values())) == len(legend)
    assert {"Longitude, degrees", "2.7", "Latitude, degrees", "54.8", "5 km"} <= set(
        the_map.locator("text").all_text_contents()
    )
    # The grid is 360 pixels of 50 m wide.
    bar, picture = (
        the_map.locator(part).evaluate("(part) => part.getBoundingClientRect().width")
        for part in ("#map-scale", "image")
    )
    assert bar / picture == approx(5 / 18, rel=0.01)
    # Table 2.6 and Table 2.7, with the GWP of AR5.
    fire = 336 * (362 * 44 / 12 + 9 * 28) / 1000
    stratum, _, rate, *_ = rows_of(page, "#list-highest_strata tbody")[0]
    assert (stratum.endswith("wildfire"), float(rate)) == (True, approx(fire, abs=0.005))


def test_the_error_matrix_names_its_classes(opened, mapped):
    headings, *rows = rows_of(opened(mapped), ".error-matrix")
    names = ["Forest", "Arable", "Pasture", "Peat works", "Reservoir"]
    assert [row[0] for row in rows] == names
    assert headings[1:] == [f"{name} ha (plots)" for name in names]


def test_a_page_that_would_be_too_large_keeps_the_base_and_last_years(ireland):
    with open_database(ireland.path, "facts") as database:
        data = derivations(database, Names(database), 100_000)
    assert len(as_json(data)) < 101_000
    assert 1991 in data["abridged"]
    assert not {1990, 2024} & set(data["abridged"])


def test_users_text_stays_text_in_every_output(opened, troubled):
    page = opened(troubled)
    page.click(".big button")
    assert page.title().startswith(HOSTILE[1])
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    shown = derived(page, "table3/3B2a/co2", 2020)
    for name in HOSTILE:
        assert name in shown
        assert name in page.text_content("main")
    for file in ("tables.xlsx", "worksheets.xlsx"):
        book = openpyxl.load_workbook(troubled.path / file, read_only=True)
        cells = [cell for sheet in book for row in sheet.rows for cell in row if cell.value]
        texts = " ".join(cell.value for cell in cells if cell.data_type == "s")
        assert [name for name in HOSTILE if name not in texts] == []
        assert not any("1+1" in cell.value for cell in cells if cell.data_type == "f")
    for file in troubled.path.glob("*.csv"):
        cells = [cell for row in csv.reader(file.read_text(encoding="utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if re.match(r"[=+@]", cell)]
