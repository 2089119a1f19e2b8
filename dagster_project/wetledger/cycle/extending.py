"""Finding the factors, keys and requests that end in a year, and that nothing takes over from."""

import polars as pl

from wetledger.basics.declarations import FACTORS, GAP_FILLING
from wetledger.cycle.typed_files import Row, TypedFile
from wetledger.estimate.factors.tiers import TIER

# The declared columns that say what a row is for. A factor is also for whatever its further columns match.
SUBJECTS = {FACTORS: ["parameter"], "notation_keys": ["category", "gas"], GAP_FILLING: ["table", "stratum"]}


def rows_that_end(file: TypedFile, year: int) -> list[Row]:
    """Return the rows whose last year is `year`, unless another row for the same thing begins in the next."""
    table, rows = file.source.feed.table, file.rows
    own = [name for name in file.source.columns if name not in (*table.columns, "year", TIER)]
    subject = SUBJECTS[table.name] + (own if table.name == FACTORS else [])
    only = pl.col("year").cast(pl.Float64, strict=False) if "year" in rows.columns else pl.lit(None)
    rows = rows.with_columns(_first=pl.coalesce("from_year", only), _last=pl.coalesce("to_year", only))
    successors = rows.filter(pl.col("_first") == year + 1)
    return rows.filter(pl.col("_last") == year).join(successors, on=subject, how="anti", nulls_equal=True).to_dicts()
