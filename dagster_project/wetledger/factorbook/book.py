"""Choosing a factor for each class and year: a national one if any matches, otherwise the default."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product

import polars as pl

from wetledger.declarations import FACTORS, tables
from wetledger.factorbook.model import Factor, factor_frame, parameters
from wetledger.findings import Finding, Findings
from wetledger.words import year_ranges

_BOUNDS = {"_factor_id": pl.String, "_matches": pl.Int32, "_from_year": pl.Int32, "_to_year": pl.Int32}


class FactorBook:
    def __init__(self, factors: Iterable[Factor]) -> None:
        self.factors = {factor.factor_id: factor for factor in factors}
        self.frame = factor_frame(self.factors.values())

    def national(self, table: str) -> list[Factor]:
        return [f for f in self.factors.values() if f.national and parameters()[f.parameter].table == table]

    def named_words(self, table: str) -> dict[str, list[str]]:
        """For each column that the table's national factors match on, the words that they name."""
        named: dict[str, set[str]] = defaultdict(set)
        for factor in self.national(table):
            for column, words in factor.selectors.items():
                named[column].update(words)
        return {column: sorted(named[column]) for column in sorted(named)}

    def choose(self, parameter: str, classes: pl.DataFrame, *, national: bool) -> pl.Series:
        """For each row of `classes`, the id of the factor with the most matches, or null."""
        best = self.best_matches(parameter, classes, national=national).unique("_at", keep="first")
        rows = pl.DataFrame({"_at": pl.int_range(classes.height, dtype=pl.UInt32, eager=True)})
        return rows.join(best, on="_at", how="left", maintain_order="left")["_factor_id"]

    def best_matches(self, parameter: str, classes: pl.DataFrame, *, national: bool) -> pl.DataFrame:
        """`_at`, a row of `classes`, and `_factor_id`. A row appears twice where two factors tie."""
        by_columns = defaultdict(list)
        for factor in self.factors.values():
            if factor.parameter == parameter and factor.national == national:
                by_columns[tuple(sorted(factor.selectors))].append(factor)
        rows = classes.with_row_index("_at")
        found = [pl.DataFrame(schema={"_at": pl.UInt32, "_factor_id": pl.String, "_matches": pl.Int32})]
        for columns, factors in by_columns.items():
            left, right = rows.select("_at", "year", *columns), _selector_frame(parameter, columns, factors)
            paired = left.join(right, on=columns) if columns else left.join(right, how="cross")
            year = pl.col("year")
            in_years = year.is_between(pl.col("_from_year").fill_null(year), pl.col("_to_year").fill_null(year))
            found.append(paired.filter(in_years).select("_at", "_factor_id", "_matches"))
        most = pl.col("_matches") == pl.col("_matches").max().over("_at")
        return pl.concat(found).filter(most).select("_at", "_factor_id").sort("_at", maintain_order=True)

    def check_ties(self, table: str, classes: pl.DataFrame, findings: Findings) -> None:
        for parameter in dict.fromkeys(factor.parameter for factor in self.national(table)):
            best = self.best_matches(parameter, classes, national=True)
            years = defaultdict(list)
            for at, tied in best.filter(pl.len().over("_at") > 1).group_by("_at").agg("_factor_id").iter_rows():
                first, *later = sorted(tied, key=lambda factor_id: self.factors[factor_id].row or 0)
                for other in later:
                    years[first, other].append(classes["year"][at])
            for (first, other), when in sorted(years.items()):
                factor = self.factors[other]
                message = (
                    f"This row ties with row {self.factors[first].row}: both give {parameter} for the same land "
                    f"in {year_ranges(when)}, with as many matches. Remove one, or make one more specific."
                )
                finding = Finding("factor", message, factor.file, factor.row, "parameter", table=FACTORS)
                findings.add_capped("tied factors", [finding])


def _selector_frame(parameter: str, columns: Sequence[str], factors: list[Factor]) -> pl.DataFrame:
    """One row for each combination of words that a factor matches."""
    declared = tables()[parameters()[parameter].table].columns

    def matched(factor: Factor, column: str) -> list[str]:
        words = factor.selectors[column]
        return [each for word in words for each in (declared[column].within(word) if column in declared else [word])]

    rows = [
        (factor.factor_id, factor.matches, factor.from_year, factor.to_year, *words)
        for factor in factors
        for words in product(*(matched(factor, column) for column in columns))
    ]
    return pl.DataFrame(rows, schema=pl.Schema(_BOUNDS | dict.fromkeys(columns, pl.String)), orient="row")
