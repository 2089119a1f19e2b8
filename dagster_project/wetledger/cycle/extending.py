"""Finding the factors, keys and requests that end in a year, and that nothing takes over from."""

from functools import cache

import polars as pl

from wetledger.basics.declarations import FACTORS, GAP_FILLING, shared_columns, tables
from wetledger.basics.reference import ancestors
from wetledger.basics.words import recognise, squash
from wetledger.cycle.typed_files import Row, TypedFile
from wetledger.estimate.factors.national import comparable
from wetledger.estimate.factors.tiers import TIER

# The declared columns that say what a row is for. A factor is also for whatever its further columns match.
SUBJECTS = {FACTORS: ["parameter"], "notation_keys": ["category", "gas"], GAP_FILLING: ["table", "stratum"]}


def rows_that_end(file: TypedFile, year: int) -> list[Row]:
    """Return the rows whose last year is `year`, unless a row that covers the same things begins in the next."""
    table, rows = file.source.feed.table, file.rows
    own = [name for name in file.source.columns if name not in (*table.columns, "year", TIER)]
    subject = SUBJECTS[table.name] + (own if table.name == FACTORS else [])
    only = pl.col("year").cast(pl.Float64, strict=False) if "year" in rows.columns else pl.lit(None)
    rows = rows.with_columns(_first=pl.coalesce("from_year", only), _last=pl.coalesce("to_year", only))
    successors = rows.filter(pl.col("_first") == year + 1).to_dicts()
    return [
        row
        for row in rows.filter(pl.col("_last") == year).to_dicts()
        if not any(all(_covers(name, later[name], row[name]) for name in subject) for later in successors)
    ]


def _covers(column: str, later: str | None, earlier: str | None) -> bool:
    """Tell whether a cell matches all that an earlier row's cell did: it is blank, the same, or a wider word."""
    if later is None or earlier is None:
        return later is None
    if column == "category" and later in ancestors(earlier):
        return True
    if column == "climate" and (zone := recognise(later, shared_columns()["climate"].words)):
        return recognise(earlier, shared_columns()["climate"].within(zone)) is not None
    if column in _word_columns():
        return squash(later) == squash(earlier)
    # Other cells are compared as factors are matched, where "1.5" is not "15".
    return pl.DataFrame({column: [later, earlier]}).select(comparable(["stratum"], column)).n_unique() == 1


@cache
def _word_columns() -> set[str]:
    """Return the columns whose cells are our own words, in which punctuation does not matter."""
    return {"parameter", *(name for table in tables().values() for name in table.of_kind("word"))}
