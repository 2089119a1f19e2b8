"""What a compiler should know of the factors: those unverified, unused, or far from the default."""

from collections.abc import Mapping

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.names import class_name_of
from wetledger.basics.units import unit_mistakes
from wetledger.basics.words import closest, listed, quoted
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.formula import FormulaError
from wetledger.estimate.factors.model import Factor, parameters
from wetledger.estimate.factors.tiers import TIER, is_copy
from wetledger.store.warehouse import Warehouse

# Where a default has no interval, a national factor this many times larger or smaller is worth a look.
_WIDE_RATIO = 5
_ADD_COLUMN = "Add the column to the activity table. If the cell is only a comment, move it to the column reference."
_OF_A_SYSTEM = ("system", "management", "input", "rewetting_period")


def report_on_factors(
    uses: pl.DataFrame,
    book: FactorBook,
    replaced: set[tuple[str, str]],
    means: Mapping[str, float],
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    """Report the factors that are unverified or far from their defaults, and write `default_ranges`."""
    _report_unverified(uses.drop_nulls("rate"), book, findings)
    _report_outliers(book, replaced, means, warehouse, findings)
    _report_reference_stocks(uses, book, findings)
    _report_copied_defaults(book, replaced, findings)


def report_unknown_columns(book: FactorBook, columns: Mapping[str, list[str]], findings: Findings) -> None:
    """Report each factor that names a column which no table with rows has. A default would take its place."""
    for factor in (each for each in book.factors.values() if each.national):
        parameter = parameters()[factor.parameter]
        if not (with_rows := [table for table in parameter.tables if table in columns]):
            continue
        present = [*parameter.columns, *(name for table in with_rows for name in columns[table] if name[0] != "_")]
        for column in (column for column in factor.selectors if column not in present):
            near = closest(column, present)
            fix = f'Did you mean "{near}"?' if near else _ADD_COLUMN
            message = f"{listed(with_rows, 'or')} has no column {quoted(column)}, so this factor matches no row. {fix}"
            if column == TIER:
                message = (
                    f"{quoted(factor.selectors[TIER][0])} is not a tier. Use 1, 2 or 3, or leave it blank for Tier 2."
                )
            findings.add_capped(
                "a column that no table has", [factor.finding("factor", message, column, code="factor_column_unknown")]
            )
        for column, at in (each for each in factor.needs.items() if each[0] not in present):
            fix = (
                f'Did you mean "{near}"?'
                if (near := closest(column, present))
                else "Add the column to the activity table."
            )
            error = FormulaError(f"{listed(with_rows, 'or')} has no column {quoted(column)}. {fix}", at)
            findings.add_capped(
                "a column that no table has",
                [factor.finding("factor", str(error), "formula", code="formula_column_unknown")],
            )


def _report_reference_stocks(uses: pl.DataFrame, book: FactorBook, findings: Findings) -> None:
    """Step 7 gives both sides of a change one. Totals have no present side to match it on."""
    for table, factor_id in uses.select("table_name", "factor_id").unique().sort(pl.all()).iter_rows():
        factor, is_of_totals = book.factors[factor_id], table == "mineral_soil_totals"
        of_a_side = _OF_A_SYSTEM if is_of_totals else ("land_use", *_OF_A_SYSTEM)
        named = [name for name in of_a_side if name in factor.selectors]
        if factor.parameter == "reference_stock" and named:
            message = "The same reference stock applies before and after a change. "
            if is_of_totals:
                message += f"In {table}, it therefore cannot depend on {listed(named)}. "
            else:
                message += f"The stock for the current {listed(named)} is therefore used for both. "
            message += "Use a land_use_factor to give the difference between the stocks before and after."
            findings.add(
                factor.finding(
                    "factor" if is_of_totals else "assumption", message, named[0], code="two_reference_stocks"
                )
            )


def _report_copied_defaults(book: FactorBook, replaced: set[tuple[str, str]], findings: Findings) -> None:
    """Note each national factor that only repeats its default, and so would claim a tier that it does not have."""
    copies = {
        national_id: default_id
        for national_id, default_id in sorted(replaced)
        if book.factors[national_id].stated_tier is None
        and is_copy(book.factors[national_id], book.factors[default_id])
    }
    for national_id, default_id in copies.items():
        factor = book.factors[national_id]
        message = (
            f"This {factor.parameter} equals the default ({book.factors[default_id].reference}), but it counts as "
            "Tier 2. If you copied the default, add a column named tier and enter 1 in this row."
        )
        findings.add_capped(
            "a copy of a default", [factor.finding("assumption", message, "value", code="factor_equals_default")]
        )


def _report_outliers(
    book: FactorBook,
    replaced: set[tuple[str, str]],
    means: Mapping[str, float],
    warehouse: Warehouse,
    findings: Findings,
) -> None:
    factors, reported = book.factors, set()
    ranges = [
        (national_id, default_id, *limits)
        for national_id, default_id in sorted(replaced)
        if factors[national_id].value is not None
        and (national_id in means or not factors[national_id].formula)
        and (limits := _range(factors[default_id], bool(factors[national_id].includes)))
    ]
    columns = {"factor_id": pl.String, "default_id": pl.String, "lower": pl.Float64, "upper": pl.Float64}
    warehouse.write("default_ranges", pl.DataFrame(ranges, schema=columns, orient="row"))
    for national_id, default_id, lower, upper in ranges:
        factor, default = factors[national_id], factors[default_id]
        value = means.get(national_id, factor.value or 0) * factor.conversion
        if national_id not in reported and not lower <= value <= upper:
            reported.add(national_id)
            verb = "averages" if factor.formula else "is"
            message = (
                f"This {factor.parameter} {verb} {value:.4g} {factor.method_unit}. That is outside the range around "
                f"the default that it replaces, {lower:.4g} to {upper:.4g} {factor.method_unit} ({default.reference}). "
                f"{_likely_mistake(value, lower, upper, factor)}"
            )
            finding = factor.finding(
                "plausibility", message, "value", "national_factors_are_in_range", code="factor_outside_range"
            )
            findings.add_capped("a factor far from its default", [finding])


def _likely_mistake(value: float, lower: float, upper: float, factor: Factor) -> str:
    for ratio, mistake in unit_mistakes(factor.method_unit):
        if value and (lower <= value * ratio <= upper or lower <= value / ratio <= upper):
            return f"Check its unit, because {mistake} may have been confused."
    return "Check its value and unit."


def _range(default: Factor, covers_more: bool) -> tuple[float, float] | None:
    """In the method's unit. A factor that includes another flux may well lie above its default's interval."""
    if default.value is None or (default.lower is None and default.value == 0):
        return None
    ends = [default.value / _WIDE_RATIO, default.value * _WIDE_RATIO]
    if default.lower is not None and default.upper is not None:
        ends = [default.lower, default.upper]
    lower, upper = sorted(end * default.conversion for end in ends)
    return lower, abs(upper) * _WIDE_RATIO**2 if covers_more else upper


def _report_unverified(uses: pl.DataFrame, book: FactorBook, findings: Findings) -> None:
    for factor_id in uses["factor_id"].unique().sort():
        factor = book.factors[factor_id]
        parts = {"value": factor.evidence, "interval": factor.interval_evidence}
        if unverified := [part for part, evidence in parts.items() if evidence == "unverified"]:
            message = (
                f"The {listed(unverified)} of the default {factor.parameter} for {class_name_of(factor.applies_to)} "
                f"could not be checked against a source. Compare it with {factor.reference}."
            )
            findings.add(Finding("assumption", message, code="default_unverified"))


def report_unused(used: set[str], book: FactorBook, findings: Findings) -> None:
    """Warn of each national factor that is not among those `used`."""
    for factor in book.factors.values():
        if factor.national and factor.factor_id not in used:
            where = listed(parameters()[factor.parameter].tables, "or")
            message = (
                f"This {factor.parameter} is never used. Check that {where} has a row with a number in the factor's "
                f"years that matches the factor ({class_name_of(factor.applies_to)}). If there is such a row, "
                "either a more specific factor is used instead, or the method and settings do not need this parameter."
            )
            finding = factor.finding("plausibility", message, None, "national_factors_are_used", code="factor_unused")
            findings.add_capped("an unused national factor", [finding])
