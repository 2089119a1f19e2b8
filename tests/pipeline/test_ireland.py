"""The example against what Ireland published, and `explain` on it."""

import csv

import pytest
from pytest import approx

import wetledger
from helpers import DRAINED

DOMESTIC = {"year": 2020, "stratum": "domestic extraction"}


@pytest.mark.parametrize(
    ("category", "gas", "flux", "published_kt", "digits"),
    [("3B4ai", "CO2", "drained_doc", 97.907, 3), ("3C", "CH4", None, 2.9046, 4), ("3B4ai", "N2O", None, 0.04163, 5)],
)
def test_domestic_extraction_gives_irelands_figures(ireland, category, gas, flux, published_kt, digits):
    figure = wetledger.explain(ireland, category=category, gas=gas, flux=flux, **DOMESTIC)
    assert round(figure.mass_t / 1000, digits) == published_kt


def test_explain_leads_to_the_row_the_factors_and_the_equation(ireland):
    figure = wetledger.explain(ireland, category="3B4ai", gas="CO2", flux="drained_doc", **DOMESTIC)
    (term,) = figure.terms.iter_rows(named=True)
    with (ireland.path / "inputs" / term["file"]).open() as file:
        row = list(csv.reader(file))[term["row"] - 1]
    assert (term["file"], row[:2], term["equation"]) == (DRAINED, ["2020", "domestic extraction"], "2.5")
    assert [(factor["value"], factor["reference"]) for factor in term["factors"]] == [
        (value, "2013 Wetlands Supplement, Table 2.2") for value in (0.21, 0.6, 0.9)
    ]


def test_national_factors_give_back_irelands_implied_figures(ireland):
    emissions = dict(
        ireland.emissions.filter(year=2020, gas="CH4").drop_nulls("mass_t").select("category", "mass_t").rows()
    )
    assert emissions == approx(
        {
            "3C8": (88300.2 * 0.95 * 6.1 + 55514.7 * 23.635) / 1000,
            "3C9": 88300.2 * 0.05 * 542 / 1000,
            "3C10": 22927.8 * 207.987 / 1000,
            "3C14": 871271.4 * 72.933 / 1000,
        }
    )


def test_the_example_covers_its_years_and_admits_what_it_leaves_out(ireland):
    totals = ireland.table("totals").filter(gas="all")
    assert totals.select("year", "partial_keys").rows() == [(year, "NE") for year in range(1990, 2025)]
    assert set(ireland.findings["check"]) == {"completeness", "assumption"}


def test_every_line_of_table_3_is_explained_by_terms_that_multiply_out(ireland):
    lines = ireland.table("table3").filter(year=2021).drop_nulls("co2e_gg")
    for line in lines.iter_rows(named=True):
        for gas in ("CO2", "CH4", "N2O"):
            mass, key = line[f"{gas.lower()}_gg"], line[f"{gas.lower()}_key"]
            if mass is None and key is None:
                continue
            figure = wetledger.explain(ireland, year=2021, category=line["category"], gas=gas)
            assert (figure.mass_t, figure.notation_key) == approx((mass and mass * 1000, key))
            products = []
            for term in figure.terms.drop_nulls("mass_t").iter_rows(named=True):
                products.append(term["quantity"] * term["constant"])
                for factor in term["factors"]:
                    products[-1] *= factor["offset"] + factor["scale"] * factor["value"] * factor["conversion"]
            assert sum(products) == approx(figure.mass_t or 0)


def test_a_limit_lists_the_largest_terms_and_keeps_the_whole_figure(ireland):
    whole = wetledger.explain(ireland, year=2020, category="3.B.4", gas="co2")
    limited = wetledger.explain(ireland, year=2020, category="3B4", gas="CO2", limit=1)
    assert (limited.mass_t, limited.terms_omitted) == (whole.mass_t, 7)
    assert limited.terms["mass_t"].to_list() == approx([871271.4 * -0.33 * 44 / 12])


def test_a_category_with_no_rows_is_explained_as_not_estimated(ireland):
    figure = wetledger.explain(ireland, year=2020, category="3B1a", gas="CO2")
    assert (figure.mass_t, figure.notation_key) == (None, "NE")
    assert figure.category_keys.select("category", "file", "row").rows() == [("3B1a", "notation_keys.csv", 2)]


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"year": 1980}, "1990-2024"),
        ({"category": "3B4aj"}, "Did you mean"),
        ({"gas": "SF6"}, "not a gas"),
        ({"category": "3C8"}, "no figure"),
        ({"stratum": "nowhere"}, "no figure"),
    ],
)
def test_asking_for_a_figure_that_does_not_exist(ireland, asked, cause):
    with pytest.raises(wetledger.UsageError, match=cause):
        wetledger.explain(ireland, **{"year": 2020, "category": "3B4ai", "gas": "CO2"} | asked)
