import pytest
from filelock import FileLock
from playwright.sync_api import sync_playwright

import wetledger
from helpers import Inventory, required
from real_command import shared_folder
from troubled import lay_out


@pytest.fixture(scope="session")
def troubled(tmp_path_factory):
    """An inventory with 100 strata that are NE, a waived error, a formula, and text that looks like code."""
    home = shared_folder("troubled", tmp_path_factory)
    with FileLock(home.with_suffix(".lock")):
        if not home.exists():
            wetledger.run(lay_out(Inventory(home)).folder)
    return wetledger.open_run(home)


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
