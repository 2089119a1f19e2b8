"""Take the manual's pictures of the report, from the showcase and from the tutorial's inventory. It needs Chromium."""

import os
import shutil
import tempfile
from pathlib import Path

from doc_steps import ROOT, TUTORIAL, Edit, steps
from playwright.sync_api import sync_playwright

import wetledger

PICTURES = ROOT / "docs" / "pictures"


def reports() -> tuple[Path, Path]:
    """Run the showcase and the tutorial's inventory, and return their reports."""
    os.chdir(tempfile.mkdtemp())
    wetledger.init("tour", example="showcase")
    wetledger.init("peatlands")
    for step in steps(TUTORIAL):
        if isinstance(step, Edit):
            step.make()
    showcase, tutorial = (wetledger.run(folder).path.resolve() / "report.html" for folder in ("tour", "peatlands"))
    return showcase, tutorial


def main() -> None:
    showcase, tutorial = reports()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1200, "height": 1200})
        for name, report in (("report", showcase), ("first-screen", tutorial)):
            page.goto(report.as_uri())
            height = page.evaluate("document.getElementById('result').getBoundingClientRect().bottom") + 16
            page.screenshot(path=PICTURES / f"{name}.png", clip={"x": 0, "y": 0, "width": 1200, "height": height})
        page.add_style_tag(content="#keys { padding: 1px 16px 16px; }")
        page.locator("#keys").screenshot(path=PICTURES / "not-estimated.png")
        page.click("#table3 summary")
        page.click('#table3 [data-cell="table3/3B2a/co2"]')
        page.locator("dialog").screenshot(path=PICTURES / "calculation.png")


if __name__ == "__main__":
    main()
