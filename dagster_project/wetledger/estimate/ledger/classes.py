"""Sorting rows into classes. Millions of rows fall into a few hundred, and only those meet a factor."""

import hashlib
import json
from collections.abc import Iterator

import polars as pl

from wetledger.basics.declarations import Table, tables
from wetledger.estimate.factors.book import BLANK, FactorBook
from wetledger.estimate.factors.national import comparable
from wetledger.estimate.methods.method import HISTORY as HISTORY
from wetledger.estimate.methods.method import Method
from wetledger.validate.parsing import hashes_of
from wetledger.validate.schemas import without_files

Named = dict[str, list[str]]  # for each column, the words that national factors name in it
ACTIVITY_ERROR_ID = "_activity_error_id"  # of a row that keeps the error of the land that it came from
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
    """Name the column in which a row holds a quantity."""
    return f"_quantity_{name}"


def assumed_column(name: str) -> str:
    """Name the column that tells whether a class's word was blank, and so assumed."""
    return f"_assumed_{name}"


def words_named(method: Method, book: FactorBook) -> Named:
    """Return what national factors match on besides words and bands, which splits a class."""
    classed_by = {*method.bands, *tables()[method.table].of_kind("word")}
    named = {column: words for column, words in book.named_words(method.table).items() if column not in classed_by}
    return named | ({BLANK: columns} if (columns := book.formula_columns(method.table)) else {})


def classified(method: Method, named: Named, batch: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the rows with their class and quantities, and the classes.

    A class is a row's words, its notation key, its bands, and whatever else a national factor matches on.
    """
    table = tables()[method.table]
    if lacking := {name: pl.lit(None, dtype) for name, dtype in method.derived_columns.items() if name not in batch}:
        batch = batch.with_columns(**lacking)
    words = batch.select(*_class_columns(table, named, batch.columns), **method.bands)
    hashes = hashes_of(words)
    firsts = hashes.arg_unique()
    classes = _identified(words[firsts], table)
    of_row = hashes.replace_strict(hashes[firsts], range(classes.height), return_dtype=pl.UInt32)
    # A class's few words, repeated by number, are far quicker to group and to write than each row's own text.
    repeated = [
        classes[name].cast(pl.Enum(classes[name].drop_nulls().unique().sort())).gather(of_row)
        for name in ("_class_id", *table.of_kind("word"))
        if classes[name].count()
    ]
    rows = batch.with_columns(
        *(quantity.of_row.alias(quantity_column(quantity.name)) for quantity in method.quantities),
        _filled=pl.col("_filled") if "_filled" in batch.columns else pl.lit(None, pl.String),
        _class_id=pl.lit(None, pl.String),
    ).with_columns(repeated)
    if not rows["_valid"].all():
        rows = rows.with_columns(pl.when("_valid").then("_class_id"))
    return rows.drop("_valid"), classes


def with_all_columns(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Complete typed rows that no file holds, with blanks for the columns that they lack."""
    rows = pl.concat([without_files(table), rows], how="diagonal_relaxed").cast(without_files(table).schema)
    return rows.with_columns(pl.col("_position").fill_null(pl.row_index()), _valid=True)


def with_blanks(method: Method, classes: pl.DataFrame) -> pl.DataFrame:
    """Give each blank word the meaning that the method gives it, and mark it as assumed."""
    for column, meaning in method.blanks.items():
        assumed = pl.col(column).is_null() & meaning.is_not_null()
        classes = classes.with_columns(pl.col(column).fill_null(meaning), assumed.alias(assumed_column(column)))
    return classes


def _class_columns(table: Table, named: Named, present: list[str]) -> Iterator[pl.Expr]:
    yield from map(pl.col, ["_key", *table.of_kind("word")])
    if ACTIVITY_ERROR_ID in present:
        yield pl.col(ACTIVITY_ERROR_ID)
    if needed := named.get(BLANK):
        blank = [
            pl.when(pl.col(name).is_null() if name in present else True).then(pl.lit(f"<{name}>")) for name in needed
        ]
        yield pl.concat_str(blank, ignore_nulls=True).replace("", None).alias(BLANK)
    for column, wanted in (each for each in named.items() if each[0] != BLANK):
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
    """List the columns that hold the words of these classes."""
    return [name for name in classes.columns if not name.startswith("_") and name != "year"]


def class_words(table: str, classes: pl.DataFrame) -> pl.DataFrame:
    """Return each class's words, one to a row, so that all tables' classes fit one table."""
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
