"""All of a run's factors, and which of them match a class."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product

import polars as pl

from wetledger.estimate.factors.defaults import default_factors
from wetledger.estimate.factors.model import Factor, factor_frame, parameters

BLANK = "_blank"  # of a class: which columns of the formulas its rows leave blank, each as <name>
_BOUNDS = {
    "_factor_id": pl.String,
    "_row": pl.Int64,
    "_matches": pl.Int32,
    "_from_year": pl.Int32,
    "_to_year": pl.Int32,
}
_YEAR = pl.col("year")
_IS_IN_YEARS = _YEAR.is_between(pl.col("_from_year").fill_null(_YEAR), pl.col("_to_year").fill_null(_YEAR))
_HAS_MOST_MATCHES = pl.col("_matches") == pl.col("_matches").max().over("_at")
Columns = tuple[str, ...]


class FactorBook:
    def __init__(self, factors: Iterable[Factor]) -> None:
        self.factors = {factor.factor_id: factor for factor in factors}
        self.frame = factor_frame(self.factors.values())
        self.places = {factor_id: at for at, factor_id in enumerate(self.frame["factor_id"])}
        self.frame_and_a_blank = pl.concat([self.frame, self.frame.clear(1)], rechunk=True)
        self.with_national = {factor.parameter for factor in self.factors.values() if factor.national}
        self._selectors = cache(self._selectors_of)

    @classmethod
    def of(cls, factor_set: str, national: Iterable[Factor] = ()) -> "FactorBook":
        """Return a set's default factors, with any national ones."""
        return cls([*default_factors(factor_set), *national])

    def national(self, table: str) -> list[Factor]:
        return [f for f in self.factors.values() if f.national and table in parameters()[f.parameter].tables]

    def named_words(self, table: str) -> dict[str, list[str]]:
        """For each column that the table's national factors match on, the words that they name."""
        named: dict[str, set[str]] = defaultdict(set)
        for factor in self.national(table):
            for column, words in factor.selectors.items():
                named[column].update(words)
        return {column: sorted(named[column]) for column in sorted(named)}

    def formula_columns(self, table: str) -> list[str]:
        return sorted({column for factor in self.national(table) for column in factor.needs})

    def best_matches(self, parameter: str, classes: pl.DataFrame, *, national: bool) -> pl.DataFrame:
        """`_at`, a row of `classes`, and the `_factor_id` with the most matches. A tie gives each, in order."""
        if not (selectors := self._selectors(parameter, national)):
            return pl.DataFrame(schema={"_at": pl.UInt32, "_factor_id": pl.String})
        rows, found = classes.lazy().with_row_index("_at"), []
        for (columns, needs), right in selectors.items():
            able = rows
            if needs and BLANK in classes:
                able = rows.filter(~pl.col(BLANK).str.contains_any([f"<{name}>" for name in needs]).fill_null(False))
            left = able.select("_at", "year", *columns)
            paired = left.join(right.lazy(), on=columns) if columns else left.join(right.lazy(), how="cross")
            found.append(paired.select("_at", "year", *_BOUNDS))
        best = pl.concat(found).filter(_IS_IN_YEARS).filter(_HAS_MOST_MATCHES)
        return best.sort("_at", "_row").select("_at", "_factor_id").collect(optimizations=pl.QueryOptFlags.none())

    def _selectors_of(self, parameter: str, national: bool) -> dict[tuple[Columns, Columns], pl.DataFrame]:
        """By the columns that they match on, and those that their formulas need."""
        by_columns = defaultdict(list)
        for factor in self.factors.values():
            if factor.parameter == parameter and factor.national == national:
                by_columns[tuple(sorted(factor.selectors)), tuple(factor.needs)].append(factor)
        return {key: _selector_frame(key[0], factors) for key, factors in by_columns.items()}


def _selector_frame(columns: Sequence[str], factors: list[Factor]) -> pl.DataFrame:
    """One row for each combination of words that a factor matches."""
    rows = [
        (factor.factor_id, factor.row, factor.matches, factor.from_year, factor.to_year, *words)
        for factor in factors
        for words in product(*(factor.words_matched(column) for column in columns))
    ]
    return pl.DataFrame(rows, schema=pl.Schema(_BOUNDS | dict.fromkeys(columns, pl.String)), orient="row")
