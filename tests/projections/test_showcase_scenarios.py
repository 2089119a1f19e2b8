"""The showcase's two scenarios, as `explain`, the report and the workbook show them."""

import openpyxl
import polars as pl
import pytest
from pytest import approx
from typer.testing import CliRunner

import wetledger
from helpers import CO2_PER_C
from wetledger.cli.commands import app

MORE = "with additional measures"


def test_explain_leads_to_the_measures_row_and_the_land_that_it_moved(showcase):
    """Of 36,500 ha at 5.25 t C/ha, 25% are rewetted by 2040, and 30% go to 25 cm, where the formula gives 2.25."""
    asked = {"category": "3B3", "gas": "CO2", "flux": "drained_onsite"}
    figure = wetledger.explain(showcase, year=2040, scenario=MORE, **asked)
    assert figure.mass_t == approx(36_500 * (0.45 * 5.25 + 0.3 * 2.25) * CO2_PER_C)
    assert figure.measures["measure", "file", "rows", "stratum", "area_ha"].rows() == [
        ("rewet pasture", "measures.csv", [2, 3], "fen pasture", approx(9125)),
        ("raise the water", "measures.csv", [5], "fen pasture", approx(10_950)),
    ]
    for term in figure.terms.iter_rows(named=True):
        assert (term["file"], term["row"]) == ("activity/drained_organic_soils.csv", 61)
        assert term["quantity"] * term["factors"][0]["value"] * CO2_PER_C == approx(term["mass_t"])


@pytest.mark.parametrize("scenario", ["baseline", MORE])
def test_a_projected_total_is_its_terms_and_the_sum_of_its_sectors(showcase, scenario):
    figure = wetledger.explain(showcase, year=2050, scenario=scenario)
    rows = showcase.table("projections").filter(scenario=scenario, year=2050, memo=False)
    totals = showcase.table("projected_totals").filter(scenario=scenario, year=2050, gas="all")
    sums = [figure.terms["value"].sum(), rows["co2e_t"].sum(), totals["co2e_t"][:-1].sum(), totals["co2e_t"][-1]]
    assert (sums, totals["sector"].to_list()) == (approx([figure.value] * 4), ["3", "4", "5", "total"])


def test_the_command_says_that_a_figure_is_projected(showcase):
    said = CliRunner().invoke(app, ["explain", str(showcase.path), "--year", "2030", "--scenario", MORE]).output
    assert said.startswith(f'Projected for the scenario "{MORE}". This is not a reported figure.')
    assert "3,650 ha of fen pasture" in said


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"year": 2030, "category": "total", "gas": "all"}, "name a scenario"),
        ({"year": 2024, "scenario": MORE}, "cover 2025-2050"),
        ({"year": 2030, "scenario": "with measure"}, 'Did you mean "with measures"'),
        ({"year": 2030, "scenario": MORE, "where": {"region": "north"}}, "only by the columns of report_by"),
    ],
)
def test_a_question_that_has_no_answer(showcase, asked, said):
    with pytest.raises(wetledger.UsageError, match=said):
        wetledger.explain(showcase, **asked)


def test_the_report_keeps_its_projections_in_one_marked_section(showcase):
    before, _, rest = (showcase.path / "report.html").read_text(encoding="utf-8").partition('<section id="projections"')
    section, _, after = rest.partition("</section>")
    last = showcase.table("scenario_changes").filter(scenario=MORE, measure="all", year=2050)
    assert (f"{last['change_t'].item() / 1000:,.1f} <small>" in section, section.count("<svg")) == (True, 3)
    assert (
        "how wetledger reads Article 11(4)" in section,
        section.index("island oil palm") < section.index("fen arable"),
    ) == (True, True)
    assert MORE not in before + after


def test_the_workbook_has_the_years_that_end_in_0_or_5(showcase):
    sheet = openpyxl.load_workbook(showcase.path / "tables.xlsx", read_only=True)["Projections"]
    found = {row[1]: row[6] for row in sheet.values if (row[0], row[2]) == (MORE, "Total")}
    totals = showcase.table("projected_totals").filter(
        pl.col("year") % 5 == 0, scenario=MORE, sector="total", gas="all"
    )
    assert found == approx({str(year): tonnes / 1000 for year, tonnes in totals["year", "co2e_t"].rows()})
