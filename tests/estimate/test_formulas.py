"""Factors that follow each row's numbers."""

import math

import openpyxl
import pytest
from pytest import approx

import wetledger
from helpers import CO2_PER_C, CROPLAND, DRAINED, HEADER, ONSITE, stored
from wetledger.estimate.factors.formula import FormulaError, parse_formula

CURVE = ONSITE | {"formula": "min(0.13 * depth - 1.7, 10)", "uncertainty_pct": 25}


def parcels(inventory, *depths, **cells):
    return inventory.drained(*(CROPLAND | cells | {"depth": depth} for depth in depths))


def rates(result, count, flux="drained_onsite"):
    return [result.figure(flux, f"s{at}") / 100 / CO2_PER_C for at in range(count)]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2 / 2 / 4", 64),
        ("=EXP(ln(X)) - -1e-1", 3.1),
        ("max(0,x, 2.5) + min(x,10)", 6),
        ("min(ln(-x), 1)", math.nan),
    ],
)
def test_arithmetic_is_as_it_is_written_on_paper(text, value):
    assert float(parse_formula(text).value({"x": 3})) == approx(value, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x^2 + * 3", "character 7"),
        ("x^2 + log(x)", "character 7 .* not a function"),
        ("__import__('os')", "character 12"),
        ("x.real", "character 1"),
        ("1 if x else 2", "not a number"),
        ("2x", "character 2 .* no operator between a number and a name"),
        ("1e5if", "character 4 .* no operator between a number and a name"),
        ("True", "not a number"),
        ("0,13 * x", "a point as the decimal mark"),
        ("min(0,13 * x, 10)", "one number or two"),
        ("exp(x, 1)", "takes one"),
        ("min(*x)", "two or more"),
        ("(x", "character 1"),
        ("", "cannot be read"),
        ("-" * 60 + "x", "levels of nested operations"),
        ("(" * 240 + "x" + ")" * 240, "cannot be read"),
        ("x + " * 200 + "x", "limit is 500"),
    ],
)
def test_what_is_not_arithmetic_is_refused_with_its_position(text, said):
    with pytest.raises(FormulaError, match=said):
        parse_formula(text)


def test_it_is_worked_for_each_row_and_a_blank_takes_another_factor(inventory):
    result = parcels(inventory, 10, 35.5, 120, None).factors(CURVE).estimate(analysed=True)
    assert rates(result, 4) == approx([-0.4, 2.915, 10, 7.9])
    assert result.findings.filter(check="assumption", column="depth")["row"].to_list() == [5]
    assert [result.term("drained_onsite", each)["tier"] for each in ("s0", "s3")] == [2, 1]
    (error,) = result["uncertainty_inputs"].filter(file="factors.csv").to_dicts()
    assert (error["lower"], error["upper"], error["affected_t"]) == approx((0.75, 1.25, 1251.5 * CO2_PER_C))


def test_its_error_is_shared_by_its_rows_in_both_approaches(inventory):
    parcels(inventory, 40, 60, area_uncertainty_pct=0).factors(CURVE | {"includes": "drained_doc"})
    found = inventory.estimate(analysed=True)["uncertainty"].filter(category="3B2a").sort("approach")
    assert found["upper_pct"].to_list() == [approx(25), approx(25, rel=0.05)]


def test_formulas_multiply_convert_and_enter_as_a_share(inventory):
    parcels(inventory, 20, 50).factors(
        {"parameter": "ditch_fraction", "formula": "100 / depth", "unit": "%"},
        {"parameter": "drained_land", "formula": "depth / 10", "unit": "g CH4/m2/yr"},
    )
    result = inventory.estimate()
    assert [result.figure("drained_land", each) for each in ("s0", "s1")] == approx([95 * 0.02, 98 * 0.05])
    assert result.figure("drained_ditch", "s1") == approx(2 * 1.165)


def test_each_file_keeps_its_own_decimal_mark(inventory):
    folder, row = DRAINED.removesuffix(".csv"), "2020;s{};cropland;boreal;100;{}"
    header = f"{HEADER},Depth".replace(",", ";")
    inventory.write(f"{folder}/a.csv", "\n".join([header, row.format(0, "35,5"), row.format(1, "1.200")]))
    book = openpyxl.Workbook()
    for cells in (header.split(";"), [2020, "s2", "cropland", "boreal", 100, 1.205]):
        book.active.append(cells)
    book.save(inventory.folder / folder / "b.xlsx")
    assert rates(inventory.factors(ONSITE | {"formula": "depth"}).estimate(), 3) == approx([35.5, 1200, 1.205])
    inventory.write(f"{folder}/a.csv", "\n".join([header, row.format(1, "1.200")]))
    assert inventory.estimate().errors() == [("value", f"{folder}/a.csv", 2, "depth")]


def test_a_row_whose_formula_fails_is_named(inventory):
    parcels(inventory, "deep", -1, 0.5, 2).factors(
        {"parameter": "drained_doc", "formula": "ln(depth)", "unit": "t C/ha/yr"}
    )
    result = inventory.estimate()
    assert result.errors() == [("value", DRAINED, row, "depth") for row in (2, 3, 4)]
    assert "ln((-1))" in result.messages("value")[1]


def test_a_formula_that_cannot_serve_is_a_fault_of_its_factor(inventory):
    stock = {"parameter": "coastal_soil_carbon", "formula": "1", "unit": "t C/ha"}
    faults = [
        {"formula": "1 + dept"},
        {"formula": "climate"},
        {"value": 1},
        {"lower": 1, "upper": 2, "stratum": "s0"},
        stock,
    ]
    result = parcels(inventory, 1).factors(*(CURVE | each for each in faults)).estimate()
    assert result.errors() == [("factor", "factors.csv", row, "formula") for row in range(2, 7)]
    assert (
        'character 5 of the formula: drained_organic_soils has no column "dept"'
        in result.said("formula_column_unknown")[0]
    )


def test_explain_shows_the_rows_numbers_and_diff_tells_a_new_curve_from_a_new_depth(inventory):
    def causes(before, after):
        found = wetledger.diff(before, after, category="3B2a", gas="CO2").changes["causes"].item()
        return [found[each] / CO2_PER_C for each in ("activity", "factor", "method")]

    plain = stored(parcels(inventory, 20, 40))
    curved = stored(parcels(inventory, 20, 40, area_ha=200).factors(CURVE))
    term = wetledger.explain(curved, year=2020, category="3B2a", gas="CO2", flux="drained_onsite").terms.row(
        0, named=True
    )
    assert (term["quantity"], term["factors"][0]["value"]) == (200, approx(3.5))
    assert term["factors"][0]["working"] == "min(0.13 * 40 - 1.7, 10)"
    assert causes(plain, curved) == approx([100 * (2 * 0.31 + (15.8 + 4.4) / 2), 150 * (4.4 - 15.8), 0])
    deeper = stored(parcels(inventory, 20, 50, area_ha=200))
    assert causes(curved, deeper) == approx([200 * 1.3, 0, 0])
    assert wetledger.diff(curved, deeper).rows.select("stratum", "columns").rows() == [("s1", "depth")]
    assert causes(deeper, stored(inventory.factors(CURVE | {"formula": "depth / 10"}))) == approx([0, 200 * 1.3, 0])


def test_a_number_that_runs_into_a_keyword_is_refused_with_no_warning_of_pythons(recwarn):
    with pytest.raises(FormulaError):
        parse_formula("depth.1or 2")
    assert [each for each in recwarn if each.category in (SyntaxWarning, DeprecationWarning)] == []
