"""The columns of a typed table."""

from functools import cache

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.ingest.text_tables import PLACE_COLUMNS
from wetledger.validate.carried_over import OTHER_CARRIED_TABLES
from wetledger.validate.parsing import DTYPES


@cache
def without_files(name: str) -> pl.DataFrame:
    """Return a table as it is with no rows."""
    table = tables()[name]
    dtypes = {name: DTYPES[column.kind] for name, column in table.columns.items()}
    dtypes |= dict.fromkeys(table.of_kind("year"), pl.Int32)
    if name in OTHER_CARRIED_TABLES:
        dtypes["_filled"] = pl.String
    return pl.DataFrame(schema=PLACE_COLUMNS | dtypes | {"_key": pl.String, "_valid": pl.Boolean}).drop("_column")


def typed_schema(text: pl.Schema, like: pl.DataFrame) -> pl.Schema:
    """Return the columns of a stored table: those of its text, with the types and further columns of `like`."""
    columns = text | dict(like.schema)
    return pl.Schema({column: dtype for column, dtype in columns.items() if column not in ("_column", "_valid")})
