"""Reference tables from the seeds: reporting categories, global warming potentials and default uncertainties."""

from functools import cache

import polars as pl

from wetledger.basics.packaged import SEEDS, seed_rows


@cache
def categories() -> pl.DataFrame:
    """The categories of Annex 7A.2, in the order of its tables."""
    return pl.read_csv(
        (SEEDS / "categories.csv").read_bytes(),
        schema_overrides={"category": pl.String, "parent": pl.String},
        row_index_name="position",
    )


@cache
def crt_categories() -> dict[str, str]:
    """Return the CRT's category for each of the IPCC's, unless a flux says otherwise. Memo items have none."""
    return {row["category"]: row["crt_category"] for row in seed_rows(SEEDS / "crt_categories.csv")}


@cache
def crt_codes() -> pl.DataFrame:
    """The CRT's categories, in the order of its tables. One that is finer than its Table 7 says what narrows it."""
    return pl.read_csv((SEEDS / "crt_codes.csv").read_bytes(), infer_schema=False, row_index_name="position")


@cache
def gwps() -> pl.DataFrame:
    return pl.read_csv((SEEDS / "gwp.csv").read_bytes(), schema_overrides={"gwp": pl.Float64})


@cache
def activity_uncertainties() -> pl.DataFrame:
    """For a table's rows that state none. `flux`, and a `word` in a `column`, narrow a default."""
    return pl.read_csv((SEEDS / "activity_uncertainty.csv").read_bytes())


@cache
def ancestors(category: str | None) -> tuple[str, ...]:
    """The category and every one above it."""
    parents = dict(categories().select("category", "parent").iter_rows())
    return (category, *ancestors(parents.get(category))) if category else ()
