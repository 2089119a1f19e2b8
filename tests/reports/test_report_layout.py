"""Every table of the report can be read: in a narrow window, in a wide one, and on paper."""

import re

import pytest

# Playwright keeps an event loop running, beside which Dagster cannot tidy its own.
pytestmark = pytest.mark.filterwarnings("ignore:coroutine 'BaseEventLoop.shutdown_asyncgens'")
A4_WITHIN_MARGINS = 688  # pixels: 210 mm less two margins of 14 mm
OPEN_ALL = "document.querySelectorAll('main details').forEach((list) => list.open = true)"
SETTLE = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => requestAnimationFrame(done))))"
# Scrolls each table to its far corner, and tells what a reader then sees.
SCROLLED = """() => [...document.querySelectorAll(".scroll")].map((box) => {
    const table = box.querySelector("table");
    const rows = table.querySelectorAll("tbody:not([hidden]) tr");
    box.scrollTo(1e6, 1e6);
    const frame = box.getBoundingClientRect();
    const inView = (cell) => {
        const own = cell.getBoundingClientRect();
        return own.left > frame.left - 1 && own.right < frame.right + 1 && own.top > frame.top - 1;
    };
    const lastRow = rows[rows.length - 1];
    const [name, lastCell] = [lastRow.cells[0], lastRow.cells[lastRow.cells.length - 1]];
    return {
        label: box.ariaLabel,
        sideways: box.scrollLeft > 1,
        down: box.scrollTop > 1,
        hint: box.parentElement.previousElementSibling.innerText,
        nameInView: name.matches("th") && name.getBoundingClientRect().left > frame.left - 1,
        headingInView: inView(table.rows[0].cells[lastCell.cellIndex]),
        lastCellClear: lastCell.getBoundingClientRect().left > name.getBoundingClientRect().right - 1,
        unnamedRows: [...rows].filter((row) => !row.cells[0].textContent.trim()).length,
    };
})"""
PRINTED = """() => [...document.querySelectorAll(".scroll")].map((box) => {
    const tables = [...box.querySelectorAll("table")];
    const shown = tables.filter((table) => table.checkVisibility());
    const headings = (table) => [...table.rows[0].cells].map((cell) => cell.textContent);
    return {
        label: box.ariaLabel,
        right: Math.max(...shown.map((table) => table.getBoundingClientRect().right)),
        isCut: box.scrollHeight > box.clientHeight + 1,
        headings: headings(tables[0]).slice(1),
        printed: shown.flatMap((table) => headings(table).slice(1)),
    };
})"""


@pytest.fixture(params=["ireland", "showcase", "mapped", "landowner", "troubled"])
def run(request):
    return request.getfixturevalue(request.param)


def test_the_report_can_be_read_in_any_window_and_on_paper(run, opened):
    page, settings = opened(run), run.manifest["settings"]
    years = [str(year) for year in range(settings["last_year"], settings["first_year"] - 1, -1)]
    assert (run.path / "report.html").stat().st_size < 10_000_000
    assert page.locator("#time_series thead th").all_text_contents()[1:] == years
    assert page.locator("#year option").all_text_contents() == years
    page.evaluate(OPEN_ALL)
    assert_names_and_not_codes(page)
    for width in (1280, 800):
        page.set_viewport_size({"width": width, "height": 800})
        assert_tables_scroll_with_their_names(page, width)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert_whole_on_paper(opened(run))


def assert_names_and_not_codes(page):
    names = page.eval_on_selector_all("th[scope=row]", "(cells) => cells.map((cell) => cell.textContent.trim())")
    assert len(names) > 300
    assert [name for name in names if re.search(r"[a-z]=[a-z]|\|", name) and "<img" not in name] == []
    assert [name for name in names if re.fullmatch(r"\d[\dA-Za-z.]{0,2}(, \w+)?|\d[A-E]\w+(, \w+)?", name)] == []


def assert_tables_scroll_with_their_names(page, width):
    page.evaluate("document.querySelectorAll('.scroll').forEach((box) => box.scrollTo(0, 0))")
    page.evaluate(SETTLE)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    last_year = page.locator("#time_series thead th").nth(1).bounding_box()
    assert last_year["x"] + last_year["width"] < width
    tables = page.evaluate(SCROLLED)
    assert len(tables) > 25
    assert any(table["sideways"] for table in tables)
    for table in tables:
        assert ("sideways" in table["hint"], "down" in table["hint"]) == (table["sideways"], table["down"]), table
        assert (table["nameInView"], table["headingInView"], table["lastCellClear"]) == (True, True, True), table
        assert table["unnamedRows"] == 0, table


def assert_whole_on_paper(page):
    page.set_viewport_size({"width": A4_WITHIN_MARGINS, "height": 1000})
    page.emulate_media(media="print")
    page.evaluate(SETTLE)
    assert page.locator("main details:not([open])").count() == 0
    for table in page.evaluate(PRINTED):
        assert table["right"] <= A4_WITHIN_MARGINS + 1, table
        assert table["printed"] == table["headings"], table
        assert not table["isCut"], table
    page.emulate_media(media="screen")
    page.evaluate(SETTLE)
    assert page.locator("table.part").count() == 0


def test_a_list_shows_the_year_that_the_reader_chooses(opened, ireland):
    page = opened(ireland)
    page.click("#list-uncertainty summary")
    page.select_option("#list-uncertainty select", "2003")
    assert page.inner_text("#list-uncertainty summary").endswith(", 2003")
    total = page.locator("#list-uncertainty tr:visible", has_text="Total of this inventory, all gases")
    expected = ireland.emissions.filter(year=2003, memo=False)["co2e_t"].sum() / 1000
    assert total.locator("td").first.inner_text() == f"{expected:,.2f}"
    total.locator("button").click()
    assert page.inner_text("#derived").endswith(", 2003")
