"""report.html, in a browser."""

import csv
import json
import re

import openpyxl
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

import wetledger
from helpers import CROPLAND, DRAINED, ONSITE, required
from wetledger.reports import derivations
from wetledger.store.database import open_database

# Playwright keeps an event loop running, beside which Dagster cannot tidy its own.
pytestmark = pytest.mark.filterwarnings("ignore:coroutine 'BaseEventLoop.shutdown_asyncgens'")
HOSTILE = [
    "=1+1",
    "<script>document.title = 'run'</script>",
    "'; drop table terms; --",
    "</script><img src=x>",
    "<r>x</r>",
]


@pytest.fixture(scope="module")
def browser():
    chromium = required("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser):
    """Opens a run's report, and fails on any other request, or on an error in the page."""
    page, seen = browser.new_page(offline=True), []
    page.on("request", lambda request: request.url.endswith("/report.html") or seen.append(request.url))
    page.on("pageerror", lambda error: seen.append(error))
    page.on("console", lambda message: seen.append(message.text))
    yield lambda run: page.goto((run.path / "report.html").as_uri()) and page
    page.close()
    assert seen == []


def test_a_figure_opens_down_to_its_equation_factor_and_row_by_keyboard(opened, ireland):
    page = opened(ireland)
    page.select_option("#year", "2020")
    page.locator("#table3 summary").press("Enter")
    page.locator('#table3 [data-cell="table3/3C8/ch4"]').press("ArrowDown")
    page.keyboard.press("Enter")
    shown = page.inner_text("dialog")
    assert "88,300.2 ha \N{MULTIPLICATION SIGN} 0.05 \N{MULTIPLICATION SIGN} 542" in shown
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


def test_it_fits_a_phone(opened, showcase):
    page = opened(showcase)
    page.set_viewport_size({"width": 360, "height": 700})
    page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_page_that_would_be_too_large_keeps_the_base_and_last_years(ireland, monkeypatch):
    monkeypatch.setattr(derivations, "MOST_BYTES", 100_000)
    with open_database(ireland.path, "facts") as database:
        data = derivations.derivations(database)
    assert len(json.dumps(data, separators=(",", ":"))) < 101_000
    assert 1991 in data["abridged"]
    assert not {1990, 2024} & set(data["abridged"])


def test_users_text_stays_text_in_every_output(opened, inventory):
    rows = [CROPLAND | {"stratum": name, "source": name} for name in HOSTILE]
    rows += [CROPLAND | {"area_ha": "NE", "reason": name} for name in HOSTILE]
    inventory.settings(name=HOSTILE[1]).drained(*rows).factors(ONSITE | {"value": 7, "reference": HOSTILE[0]})
    run = wetledger.run(inventory.rows("documentation.csv", [{"section": "table3", "text": t} for t in HOSTILE]).folder)

    page = opened(run)
    page.click(".big button")
    assert page.title().startswith(HOSTILE[1])
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    for name in HOSTILE:
        assert name in page.inner_text("dialog")
        assert name in page.text_content("main")
    for file in ("tables.xlsx", "worksheets.xlsx"):
        cells = [cell for sheet in openpyxl.load_workbook(run.path / file) for row in sheet.rows for cell in row]
        texts = " ".join(cell.value for cell in cells if cell.data_type == "s")
        assert [name for name in HOSTILE if name not in texts] == []
        assert not any("1+1" in cell.value for cell in cells if cell.data_type == "f")
    for file in run.path.glob("*.csv"):
        cells = [cell for row in csv.reader(file.read_text(encoding="utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if re.match(r"[=+@]", cell)]
