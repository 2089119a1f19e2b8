"""All that the ledger needs of any number of rows. Batches and files are summed apart, and added in any grouping."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.basics.notation_keys import total
from wetledger.estimate.ledger.activity_errors import stated_error_column, uncertainty_column, unstated_column
from wetledger.estimate.ledger.classes import classified, quantity_column, with_blanks
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import Method
from wetledger.store.tables import compacted
from wetledger.validate.schemas import without_files

LARGEST_OF_A_CLASS = 10
_CLASS_YEAR = ["_class_id", "year"]
_COUNTS = ["_rows", "_filled_rows"]
# A decimal sum is the same whatever the order of rows or threads.
_EXACT = pl.Decimal(38, 15)


@dataclass(frozen=True)
class Summary:
    table: str
    classes: pl.DataFrame
    sums: pl.DataFrame  # by class and year
    largest: pl.DataFrame  # the largest rows of each class and year, which the report shows

    @classmethod
    def of(cls, method: Method, rows: pl.DataFrame, classes: pl.DataFrame) -> "Summary":
        """Sum a batch of classified rows by class and year."""
        rows = rows.drop_nulls("_class_id") if rows["_class_id"].has_nulls() else rows
        amounts = rows.select(_summed(method)).cast(_EXACT)
        sums = (
            rows.select(*_CLASS_YEAR, "_position", "_filled", "stratum", *amounts)
            .group_by(_CLASS_YEAR)
            .agg(
                *(_sum(each.name) for each in amounts if each.count()),
                _rows=pl.len().cast(pl.Int64),
                _filled_rows=pl.col("_filled").count().cast(pl.Int64),
                _first_position=pl.col("_position").min(),
                _stratum=pl.col("stratum").first(),
            )
            .with_columns(pl.lit(None, _EXACT).alias(each.name) for each in amounts if not each.count())
        )
        return cls(method.table, classes, _as_text(sums), _as_text(_largest(method.table, rows)))

    @classmethod
    def added(cls, parts: Sequence["Summary"]) -> "Summary":
        """Add up the summaries of several batches or files."""
        table = parts[0].table
        sums = pl.concat((part.sums for part in parts), how="diagonal").group_by(_CLASS_YEAR)
        totals = sums.agg(
            *(_sum(name) for name, dtype in parts[0].sums.schema.items() if dtype == _EXACT),
            pl.col(_COUNTS).sum(),
            pl.col("_first_position", "_stratum").min(),
        )
        largest = _largest(table, pl.concat((part.largest for part in parts), how="diagonal"))
        return cls(table, pl.concat(part.classes for part in parts).unique("_class_id"), totals, largest)

    def by_year(self) -> pl.DataFrame:
        """Return one row for each class and year, with its sums."""
        sums = self.sums.with_columns(
            pl.col(pl.Decimal).cast(pl.String).cast(pl.Float64),
            _stratum=pl.when(pl.col("_rows") == 1).then("_stratum"),  # a stratum has one row in a class and year
        )
        classes = with_blanks(METHODS[self.table], self.classes)
        return classes.join(sums, on="_class_id").sort(_CLASS_YEAR)


@cache
def of_no_rows(table: str) -> Summary:
    """Return the summary of an empty table, which still has every column."""
    return Summary.of(METHODS[table], *classified(METHODS[table], {}, without_files(table)))


@cache
def no_classes(table: str) -> pl.DataFrame:
    """Return the classes of an empty table."""
    return of_no_rows(table).by_year()


def _summed(method: Method) -> Iterator[pl.Expr]:
    for quantity in method.quantities:
        amount = pl.col(quantity_column(quantity.name))
        stated_pct = pl.col(uncertainty_column(tables()[method.table], quantity))
        yield amount.alias(quantity.summed.meta.output_name())
        yield (amount * stated_pct / 100).alias(stated_error_column(quantity))
        yield pl.when(stated_pct.is_null()).then(amount).alias(unstated_column(quantity))


def _sum(name: str) -> pl.Expr:
    return total(name, pl.col(name).sum())  # of decimals, which need no order


def row_size(table: str) -> pl.Expr:
    """Return the amount by which a table's rows are ranked."""
    return pl.coalesce(*tables()[table].amounts, 0.0)


def _largest(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    sizes = rows.select(*_CLASS_YEAR, "_position", size=row_size(table)).with_row_index()
    chosen = pl.col("index").top_k_by(["size", "_position"], LARGEST_OF_A_CLASS, reverse=[False, True])
    return rows[sizes.group_by(_CLASS_YEAR).agg(chosen)["index"].explode().drop_nulls()]


def _as_text(frame: pl.DataFrame) -> pl.DataFrame:
    return compacted(frame.with_columns(pl.col(pl.Enum).cast(pl.String)))
