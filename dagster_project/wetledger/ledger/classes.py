"""Sorting rows into classes. Millions of rows fall into a few hundred, and only those meet a factor."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache

import polars as pl

from wetledger.declarations import Table, tables
from wetledger.factorbook.book import FactorBook
from wetledger.factorbook.national import comparable
from wetledger.ledger.activity_errors import stated_error_column, uncertainty_column, unstated_column
from wetledger.methods import METHODS
from wetledger.methods.method import Method
from wetledger.methods.terms import Quantity
from wetledger.quality.contracts import without_files
from wetledger.warehouse import Warehouse, identifier

_CLASS_WORDS = pl.Schema(
    {
        "class_id": pl.String,
        "table_name": pl.String,
        "position": pl.Int32,
        "column_name": pl.String,
        "word": pl.String,
        "assumed": pl.Boolean,
    }
)


def quantity_column(name: str) -> str:
    return f"_quantity_{name}"


def _quantity(quantity: Quantity) -> str:
    return identifier(quantity_column(quantity.name))


def assumed_column(name: str) -> str:
    return f"_assumed_{name}"


def store_classified(
    table: Table, method: Method, rows: Iterable[pl.DataFrame], book: FactorBook, warehouse: Warehouse
) -> pl.DataFrame:
    """Store the rows with their class and quantities. Returns one row for each class and year, with its sums.

    A class is a row's words, its notation key, its bands, and whatever else a national factor matches on.
    """
    named = {column: words for column, words in book.named_words(table.name).items() if column not in method.bands}
    seen = []

    def classified() -> Iterator[pl.DataFrame]:
        for batch in rows:
            stored, classes = _classified(table, method, named, batch)
            seen.append(classes)
            yield stored

    warehouse.write_rows(table.name, classified())
    return _by_year(table, method, pl.concat(seen).unique("_class_id"), warehouse)


@cache
def unused_table(table: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows and the classes of a table with no files: none, but with their columns."""
    rows, classes = _classified(tables()[table], METHODS[table], {}, without_files(table))
    return rows, _by_year(tables()[table], METHODS[table], classes, None)


def unstored_classes(table: str, rows: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    """For rows that are only imagined: each one's class, and the classes by year, without sums."""
    stored, classes = _classified(
        tables()[table], METHODS[table], {}, pl.concat([without_files(table), rows], how="diagonal_relaxed")
    )
    return stored["_class_id"], _with_blanks(METHODS[table], classes).join(
        stored["_class_id", "year"].unique(), on="_class_id"
    )


def _classified(
    table: Table, method: Method, named: dict[str, list[str]], batch: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    words = batch.select(*_class_columns(table, named, batch.columns), **method.bands)
    classes = _identified(words.filter(batch["_valid"]).unique(), table)
    ids = words.join(classes, on=words.columns, how="left", nulls_equal=True, maintain_order="left")
    rows = batch.with_columns(
        pl.when("_valid").then(ids["_class_id"]).alias("_class_id"),
        *(quantity.of_row.alias(quantity_column(quantity.name)) for quantity in method.quantities),
        _filled=pl.col("_filled") if "_filled" in batch.columns else pl.lit(None, pl.String),
    )
    return rows.drop("_valid"), classes


def _with_blanks(method: Method, classes: pl.DataFrame) -> pl.DataFrame:
    for column, meaning in method.blanks.items():
        assumed = pl.col(column).is_null() & meaning.is_not_null()
        classes = classes.with_columns(pl.col(column).fill_null(meaning), assumed.alias(assumed_column(column)))
    return classes


def _by_year(table: Table, method: Method, classes: pl.DataFrame, warehouse: Warehouse | None) -> pl.DataFrame:
    sums = _yearly_sums(table, method, warehouse)
    return _with_blanks(method, classes).join(sums, on="_class_id").sort("_class_id", "year")


def _yearly_sums(table: Table, method: Method, warehouse: Warehouse | None) -> pl.DataFrame:
    sums = {quantity.summed.meta.output_name(): _quantity(quantity) for quantity in method.quantities}
    for quantity in method.quantities:
        stated_pct = identifier(uncertainty_column(table, quantity))
        sums[stated_error_column(quantity)] = f"{_quantity(quantity)} * {stated_pct} / 100"
        sums[unstated_column(quantity)] = f"if({stated_pct} is null, {_quantity(quantity)}, null)"
    if warehouse is None:
        counts = dict.fromkeys(["_rows", "_filled_rows", "_first_position"], pl.Int64)
        labels = {"_class_id": pl.String, "year": pl.Int32, "_stratum": pl.String}
        return pl.DataFrame(schema={**labels, **counts, **dict.fromkeys(sums, pl.Float64)})
    # A decimal sum is the same whatever the order of rows or threads.
    summed = ", ".join(f"sum(({of})::decimal(38, 15))::varchar::double as {identifier(to)}" for to, of in sums.items())
    return warehouse.query(
        f"""
        select
            _class_id, year, count(*) as _rows, count(_filled) as _filled_rows, min(_position) as _first_position,
            case when min(stratum) = max(stratum) then min(stratum) end as _stratum, {summed}
        from {identifier(table.name)} where _class_id is not null group by all
        """
    )


def _class_columns(table: Table, named: dict[str, list[str]], present: list[str]) -> Iterator[pl.Expr]:
    words = table.of_kind("word")
    yield from map(pl.col, ["_key", *words])
    for column, wanted in named.items():
        if column not in words:
            text = comparable(table.columns, column) if column in present else pl.lit(None, pl.String)
            # Values that no factor names are all alike, so matching on stratum makes no class for each parcel.
            yield pl.when(text.is_in(wanted)).then(text).alias(column)


def _identified(classes: pl.DataFrame, table: Table) -> pl.DataFrame:
    """An id made from the class itself is the same in every batch, file and run."""
    ids = []
    for row in classes.iter_rows(named=True):
        given = {column: word for column, word in row.items() if word is not None}
        spelt = json.dumps([table.name, given], sort_keys=True).encode()
        ids.append(hashlib.blake2b(spelt, digest_size=8).hexdigest())
    return classes.with_columns(pl.Series("_class_id", ids, dtype=pl.String))


def word_columns(classes: pl.DataFrame) -> list[str]:
    return [name for name in classes.columns if not name.startswith("_") and name != "year"]


def class_words(table: str, classes: pl.DataFrame) -> pl.DataFrame:
    """Each class's words, one to a row, so that all tables' classes fit one table."""
    once = classes.unique("_class_id", maintain_order=True)
    by_column = (
        once.drop_nulls(column).select(
            class_id="_class_id",
            table_name=pl.lit(table),
            position=pl.lit(position),
            column_name=pl.lit(column),
            word=column,
            assumed=assumed_column(column) if assumed_column(column) in once.columns else pl.lit(False),
        )
        for position, column in enumerate(word_columns(once) if once.height else [])
    )
    return pl.concat([_CLASS_WORDS.to_frame(), *by_column])
