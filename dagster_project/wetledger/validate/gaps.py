"""Finding a table's gaps, and the first request that can fill each."""

import polars as pl

from wetledger.basics.declarations import Table
from wetledger.basics.years import DataYears
from wetledger.validate.splicing import SERIES, SOURCE, SPLICES

_GAP = [*SERIES, "year"]
_SOURCE = pl.Struct({"file": pl.String, "sheet": pl.String, "row": pl.Int64, "year": pl.Int32, "value": pl.Float64})
FILL_COLUMNS = pl.Schema(
    {
        "year": pl.Int32(),
        "stratum": pl.String(),
        "kind": pl.String(),
        "column": pl.String(),
        "value": pl.Float64(),  # null where the rows beside it are NO
        "method": pl.String(),
        "working": pl.String(),
        "reason": pl.String(),
        "request_row": pl.Int64(),  # of gap_filling.csv; null for the setting
        "sources": pl.List(_SOURCE),
    }
)
# Positions of rows in the table: the gap's own if it has one, those beside it, and the one that lends its words.
ROWS = ("blank_at", "before_at", "after_at", "donor_at")


def requests_for(table: str, given: pl.DataFrame, setting: str) -> pl.DataFrame:
    """In the order in which they are tried: a stratum's rows, the table's, and then the setting."""
    columns = ["stratum", "method", "series", "trend_years", "from_year", "to_year", "reason"]
    requests = given.filter(table=table).sort(pl.col("stratum").is_null(), "_position")
    requests = requests.select(*columns, request_row="_row")
    if setting != "none":
        requests = pl.concat([requests, pl.DataFrame({"method": [setting]})], how="diagonal")
    return requests.with_row_index("rank")


def reaches_out(requests: pl.DataFrame) -> bool:
    """To years before a series begins, or after it ends."""
    return not set(requests["method"]) <= {"interpolate", "none"}


def find_fills(
    table: Table,
    rows: pl.DataFrame,
    elsewhere: pl.DataFrame,
    requests: pl.DataFrame,
    reference: pl.DataFrame,
    data_years: DataYears,
) -> pl.DataFrame:
    """One row for each gap that is filled. `elsewhere` has the years in which a stratum is in another land table."""
    years = _years(table, rows, elsewhere)
    gaps = _gaps(years, (data_years.first, data_years.last) if reaches_out(requests) else None)
    wanted = pl.concat(
        [
            gaps.join(requests.drop_nulls("stratum"), on="stratum"),
            gaps.join(requests.filter(pl.col("stratum").is_null()).drop("stratum"), how="cross"),
        ]
    ).filter(pl.col("year").is_between(pl.col("from_year").fill_null(0), pl.col("to_year").fill_null(10_000)))
    points = years.filter(role="point").select(*_GAP, "file", "sheet", "row", "value", "column")
    # Tonnes and cubic metres make no one series.
    points = points.filter(pl.col("column").drop_nulls().n_unique().over(SERIES) <= 1)
    found = [splice(wanted.filter(method=name), points, reference) for name, splice in SPLICES.items()]
    found = [fills.select(*FILL_COLUMNS, *ROWS, "rank") for fills in found]
    fills = pl.concat([*found, wanted.filter(method="none")], how="diagonal")
    fills = fills.sort("rank").unique(_GAP, keep="first").filter(pl.col("method") != "none")
    is_absent = pl.col("column").is_null()
    return fills.with_columns(
        value=pl.when(~is_absent).then("value"),
        working=pl.when(is_absent).then(pl.lit("NO, like the years beside it")).otherwise("working"),
        column=pl.col("column").fill_null(table.amounts[0]),
    ).select(*FILL_COLUMNS, *ROWS)


def _years(table: Table, rows: pl.DataFrame, elsewhere: pl.DataFrame) -> pl.DataFrame:
    """What each given year is to its series: a point, a blank, a stop that no fill crosses, or passed over."""
    amount, key = pl.coalesce(table.amounts), pl.col("_key")
    role = (
        pl.when(pl.sql_expr(table.event_when) | key.is_in(["IE", "NA"]))
        .then(pl.lit("stop"))
        .when(amount.is_not_null() | (key == "NO"))
        .then(pl.lit("point"))
        .when(key.is_null())
        .then(pl.lit("blank"))
        .otherwise(pl.lit("passed"))
    )
    years = rows.select(
        "year",
        "stratum",
        kind=pl.col(table.kind) if table.kind else pl.lit(""),
        role=role,
        value=amount.fill_null(0),
        column=pl.coalesce(pl.when(pl.col(name).is_not_null()).then(pl.lit(name)) for name in table.amounts),
        **{name: f"_{name}" for name in ("file", "sheet", "row", "position")},
    )
    # A 0 or NO in a year when the land is in another table is no point to draw a line to.
    years = years.join(elsewhere, on=["stratum", "year"], how="anti")
    moved = elsewhere.with_columns(kind=pl.lit(""), role=pl.lit("stop"))
    return pl.concat([years, moved], how="diagonal").sort("year")


def _gaps(years: pl.DataFrame, span: tuple[int, int] | None) -> pl.DataFrame:
    first, last = (pl.lit(year) for year in span) if span else (pl.col("year").min(), pl.col("year").max())
    gaps = (
        years.group_by(SERIES)
        .agg(first=first, last=last, given=(pl.col("role") != "blank").sum(), points=(pl.col("role") == "point").sum())
        .filter(pl.col("points") > 0, pl.col("given") <= pl.col("last") - pl.col("first"))
        .select(*SERIES, year=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32))
        .explode("year")
        .join(years.filter(pl.col("role") != "blank"), on=_GAP, how="anti")
        .join(years.filter(role="blank").select(*_GAP, blank_at="position"), on=_GAP, how="left")
        .sort("year")
    )
    beside = years.filter(pl.col("role").is_in(["point", "stop"]))
    for side in ("before", "after"):
        known: dict[str, pl.Expr | str] = {
            side: SOURCE,
            f"{side}_at": "position",
            f"{side}_role": "role",
            f"{side}_column": "column",
        }
        gaps = gaps.join_asof(
            beside.select(*_GAP, **known),
            on="year",
            by=SERIES,
            strategy="backward" if side == "before" else "forward",
            check_sortedness=False,
        )
    columns = pl.col("before_column"), pl.col("after_column")
    return gaps.filter(
        pl.col("before_role").ne_missing("stop"),
        pl.col("after_role").ne_missing("stop"),
        (columns[0] == columns[1]).fill_null(True),
    ).with_columns(
        column=pl.coalesce(columns),
        donor_at=pl.coalesce(
            pl.when(columns[0].is_not_null()).then("before_at"),
            pl.when(columns[1].is_not_null()).then("after_at"),
            "before_at",
            "after_at",
        ),
    )
