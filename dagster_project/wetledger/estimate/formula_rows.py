"""The step that works out the factors that are formulas, for each row."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.findings import LISTED_PER_RULE, Findings, finding_at
from wetledger.basics.numbers import NumberFormat, parse_numbers
from wetledger.basics.words import quoted
from wetledger.estimate.activity_data import ActivityData, ActivityTable
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.choice import Chooser
from wetledger.estimate.factors.formula import parse_formula
from wetledger.estimate.factors.model import Factor, parameters
from wetledger.estimate.ledger.classes import quantity_column, words_named
from wetledger.estimate.ledger.method_terms import note_blanks
from wetledger.estimate.ledger.row_factors import (
    FormulaQuantity,
    RowFactors,
    number_column,
    with_formula_quantities,
    with_row_factors,
)
from wetledger.estimate.matching import with_terms
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import formula_column
from wetledger.estimate.options import CalculationOptions
from wetledger.store.workspace import Workspace
from wetledger.validate.adding import SEVERAL
from wetledger.validate.numbers import decide_formats, gather_evidence, stated_mark

_LARGEST = 1e9  # beyond which a sum over rows could overflow


def apply_formulas(
    activity: ActivityData, factors: FactorBook, options: CalculationOptions, workspace: Workspace
) -> ActivityData:
    """Multiply each row's quantities by its formulas. Runs last, as only the terms tell which quantity each takes."""
    activity = with_terms(_banded_by_formulas(activity, factors, options, workspace), factors, options, workspace)
    findings, quantities, means = activity.findings_so_far(), list[FormulaQuantity](), dict[str, float]()
    for name, table in activity.tables.items():
        if not any(factor.formula for factor in factors.national(name)):
            continue
        found, method = table.method_terms, METHODS[name]
        if found.missed_formulas.height:
            with activity.connect(workspace) as rows:
                note_blanks(name, found.missed_formulas, factors, rows, findings)
        terms, users = with_formula_quantities(name, found.terms, factors)
        if users:
            workspace.progress(f"Calculating the formulas for {name}")
            texts = [text for quantity in users for text in quantity.formulas]
            formulas = _Formulas(table, texts, factors, options.decimal_mark, findings)
            batches = map(partial(formulas.applied_to, users), table.batches())
            new = table.with_rows(batches, words_named(method, factors), workspace, with_row_factors(method, users))
            activity = activity.with_table(
                replace(new, terms=replace(found, classes=new.summary.by_year(), terms=terms))
            )
            quantities += users
            means |= formulas.means
    return replace(activity, row_factors=RowFactors(quantities, means), findings=findings.tally())


def _banded_by_formulas(
    activity: ActivityData, factors: FactorBook, options: CalculationOptions, workspace: Workspace
) -> ActivityData:
    """Give rows their own value of each factor that a method's bands read, as when roots depend on biomass."""
    for name in activity.tables:
        for parameter in METHODS[name].banded_parameters:
            table = activity.tables[name]
            if not any(each.formula and each.parameter == parameter for each in factors.national(name)):
                continue
            classes = table.summary.by_year()
            chosen = Chooser(factors).national(parameter, classes).select("factor_id", "formula")
            users = classes.select("_class_id", "year").hstack(chosen).drop_nulls("formula")
            # A row's faults are reported when its formula is applied.
            formulas = _Formulas(table, users["formula"].unique().to_list(), factors, options.decimal_mark, Findings())
            batches = map(partial(formulas.with_values, parameter, users), table.batches())
            activity = activity.with_table(table.with_rows(batches, words_named(METHODS[name], factors), workspace))
    return activity


class _Formulas:
    """Some formulas on the rows of one table."""

    def __init__(
        self, table: ActivityTable, formulas: list[str], book: FactorBook, decimal_mark: str | None, findings: Findings
    ) -> None:
        self._table, self._book, self._findings = tables()[table.name], book, findings
        self.columns = sorted({name for each in formulas for name in parse_formula(each).columns})
        own = [name for name in self.columns if name not in self._table.columns]
        self._with_commas = _files_with_decimal_commas(table, own, decimal_mark, findings)
        self._sums: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def with_values(self, parameter: str, users: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows with their value of a parameter. `users` has each class and year's `factor_id`."""
        numbered, column = self._with_numbers(rows), pl.Series(formula_column(parameter), dtype=pl.Float64)
        column = column.clear(rows.height)
        for (factor_id,), of_factor in users.group_by("factor_id", maintain_order=True):
            at, factor = _places_of(of_factor, rows), self._book.factors[factor_id]
            values = self._values(factor, numbered, at, pl.ones(len(at), eager=True))
            column = column.scatter(at, values * factor.conversion)
        return rows.with_columns(column)

    def applied_to(self, quantities: dict[FormulaQuantity, pl.DataFrame], rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows with the numbers that were used, and with each new quantity on its classes and years."""
        rows = self._with_numbers(rows)
        for quantity, users in quantities.items():
            column = pl.Series(quantity_column(quantity.name), dtype=pl.Float64).clear(rows.height)
            for (ids,), of_factors in users.group_by("factor_ids", maintain_order=True):
                at = _places_of(of_factors, rows)
                base = product = rows[quantity_column(quantity.base)].gather(at)
                for factor_id in ids:
                    product = product * self._values(self._book.factors[factor_id], rows, at, base)
                column = column.scatter(at, product)
            rows = rows.with_columns(column)
        return rows.with_columns(pl.col(map(number_column, self.columns)).fill_nan(None))

    @property
    def means(self) -> dict[str, float]:
        totals = {name: [math.fsum(side) for side in zip(*sums, strict=True)] for name, sums in self._sums.items()}
        return {name: weighted / weights for name, (weighted, weights) in totals.items() if weights}

    def _with_numbers(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(self._numbers(rows, name).alias(number_column(name)) for name in self.columns)

    def _numbers(self, rows: pl.DataFrame, name: str) -> pl.Series:
        if name in self._table.columns:
            return rows[name].cast(pl.Float64)
        with_point = parse_numbers(rows[name], NumberFormat("."), "")
        if not (files := self._with_commas[name]):
            return with_point
        has_commas = rows.select(pl.concat_str("_file", "_sheet", separator="\n", ignore_nulls=True).is_in(files))
        return parse_numbers(rows[name], NumberFormat(","), "").zip_with(has_commas.to_series(), with_point)

    def _values(self, factor: Factor, rows: pl.DataFrame, at: pl.Series, base: pl.Series) -> pl.Series:
        """Return a formula's value in some rows. Where a row is at fault, it gives 0 and an error."""
        numbers = {name: rows[number_column(name)].gather(at).to_numpy() for name in factor.needs}
        values = np.broadcast_to(parse_formula(factor.formula or "").value(numbers), len(at))
        parameter = parameters()[factor.parameter]
        least = -_LARGEST if parameter.minimum is None else parameter.minimum
        most = _LARGEST if parameter.maximum is None else parameter.maximum
        is_sound = (values * factor.conversion >= least) & (values * factor.conversion <= most)
        for each in numbers.values():
            is_sound &= np.isfinite(each)
        if not is_sound.all():
            self._report(factor, rows[at.filter(~is_sound)], least, most)
        sound = pl.Series(np.where(is_sound, values, 0))
        self._sums[factor.factor_id].append((float((sound * base.abs()).sum()), float(base.abs().sum())))
        return sound

    def _report(self, factor: Factor, rows: pl.DataFrame, least: float, most: float) -> None:
        formula, where, found = parse_formula(factor.formula or ""), f"{factor.file} row {factor.row}", []
        for row in rows.head(LISTED_PER_RULE).to_dicts():
            numbers = {name: row[number_column(name)] for name in factor.needs}
            if column := next((name for name, number in numbers.items() if not math.isfinite(number)), None):
                message = f"{quoted(row[column])} is not a number, but the formula in {where} needs a number. "
                if row[column] == SEVERAL:
                    message += "The rows that were added up differ in this column. Make the column part of the stratum."
                else:
                    message += "Correct the cell, or leave it blank."
            else:
                value = float(formula.value(numbers)) * factor.conversion
                message = f"For this row, the formula in {where} is {formula.with_numbers(numbers)}. "
                if math.isfinite(value):
                    message += f"The result is {value:.4g} {factor.method_unit}, but {factor.parameter} must be "
                    message += f"at least {least:g}." if value < least else f"at most {most:,.10g}."
                else:
                    message += "The result is not a finite number."
            found.append(
                finding_at(
                    row,
                    self._table.name,
                    "value",
                    column or next(iter(numbers), "stratum"),
                    message,
                    code="formula_fails_on_row",
                )
            )
        self._findings.add_capped("a row whose formula fails", found, rows.height)


def _places_of(classes: pl.DataFrame, rows: pl.DataFrame) -> pl.Series:
    """Return the numbers of the rows that are of these classes and years."""
    places = rows.select("_class_id", "year").with_row_index("_at")
    return places.join(classes, on=["_class_id", "year"], how="semi", maintain_order="left")["_at"]


def _files_with_decimal_commas(
    table: ActivityTable, own: list[str], decimal_mark: str | None, findings: Findings
) -> dict[str, list[str]]:
    """List such files for each of the user's own columns. A sheet follows its file on a new line."""
    found: dict[str, list[str]] = defaultdict(list)
    for file in table.files if own else ():
        if source := file.source:
            mark = stated_mark(source, decimal_mark)
            evidence = gather_evidence(source, mark, file.batches, own)
            for name, each in decide_formats(source, mark, evidence, findings, own).items():
                found[name] += [
                    "\n".join(filter(None, [path, sheet])) for path, sheet, _ in file.origins if each.mark == ","
                ]
    return found
