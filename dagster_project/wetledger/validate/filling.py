"""Turning fills into a table's rows, and saying what was filled and what could not be."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import polars as pl

from wetledger.basics.declarations import GAP_FILLING, Table, tables
from wetledger.basics.findings import Finding, Findings, finding_at
from wetledger.basics.words import quoted, year_ranges
from wetledger.basics.years import DataYears
from wetledger.store.tables import compacted
from wetledger.store.warehouse import BATCH_ROWS, Warehouse, identifier
from wetledger.validate.contracts import RowSchema
from wetledger.validate.gaps import FILL_COLUMNS, ROWS, find_fills, reaches_out, requests_for
from wetledger.validate.row_rules import rules_for

_LAND = ("organic_soil", "other_soil", "natural")
_PLACE = {"table_name": pl.String, "position": pl.Int64, "is_new_row": pl.Boolean, "file": pl.String, "row": pl.Int64}
NO_FILLS = pl.DataFrame(schema={**_PLACE, **FILL_COLUMNS})
_REFERENCE = "select series, year, value, _file as file, _sheet as sheet, _row as row from reference_series"


def may_be_filled(table: Table, setting: str, requests: pl.DataFrame) -> bool:
    """Tell whether the setting `gap_filling`, or a row of gap_filling.csv, asks for a table's gaps to be filled."""
    if "stratum" not in table.unique or table.event_when == "true":
        return False
    return bool(set(requests_for(table.name, requests, setting)["method"]) - {"none"})


def fill_table(
    table: Table,
    batches: Iterator[pl.DataFrame],
    setting: str,
    years: DataYears,
    matched_on: Collection[str],
    warehouse: Warehouse,
    findings: Findings,
) -> tuple[Iterator[pl.DataFrame], pl.DataFrame]:
    """Return the table's rows with its gaps filled, and the record of each fill.

    Only the rows beside gaps are held in memory. `matched_on` has the columns that national factors name.
    """
    stored = (
        f"select columns(lambda c: c <> '_class_id' and not starts_with(c, '_quantity_')) from {identifier(table.name)}"
    )
    fills, rows = _fills_and_their_rows(table, stored, setting, years, warehouse)
    last = warehouse.number(f"select max(_position) from {identifier(table.name)}")
    fills = fills.sort("stratum", "kind", "year").with_columns(
        table_name=pl.lit(table.name),
        is_new_row=pl.col("blank_at").is_null(),
        position=pl.coalesce("blank_at", pl.lit(last, pl.Int64) + pl.col("blank_at").is_null().cum_sum()),
    )
    filled = _filled_rows(table, rows, fills)
    fills = fills.with_columns(file=filled["_file"], row=filled["_row"])
    rows = pl.concat([rows.join(filled, on="_position", how="anti"), filled]).sort("_position")
    _check(table, rows, years, findings)
    findings.add_capped("a filled gap", _notes(fills), fills.n_unique(["stratum", "method"]))
    findings.add_capped(
        "a filled gap between rows of different classes", _unlike_neighbours(table, rows, fills, matched_on)
    )
    return _with_the_filled(batches, filled, last), fills.select(NO_FILLS.columns)


def _fills_and_their_rows(
    table: Table, stored: str, setting: str, years: DataYears, warehouse: Warehouse
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """With the rows that they rest on, and any that are blank. Only strata that are short of a year are read."""
    requests = requests_for(table.name, warehouse.read(GAP_FILLING), setting)
    elsewhere, reference = _elsewhere(table, warehouse), warehouse.query(_REFERENCE)
    mapped = warehouse.query("select distinct file as _file from land_strata")  # a map has no gaps
    fills, kept = [], []
    span = years.last - years.first if reaches_out(requests) else "max(year) - min(year)"
    short = (
        f"select stratum from {identifier(table.name)} group by stratum{f', {table.kind}' * bool(table.kind)} "
        f"having count(*) filter (coalesce({', '.join(table.amounts)}) is not null or _key is not null) <= {span}"
    )
    for rows in _whole_strata(f"{stored} where stratum in ({short})", warehouse):
        typed, moved = rows.join(mapped, on="_file", how="anti"), elsewhere.join(rows, on="stratum", how="semi")
        fills.append(find_fills(table, typed, moved, requests, reference, years))
        is_used = pl.col("_position").is_in(pl.concat(fills[-1][side] for side in ROWS).implode())
        kept.append(compacted(rows.filter(is_used | pl.coalesce(*table.amounts, "_key").is_null())))
    return pl.concat(fills), pl.concat(kept)


def _whole_strata(sql: str, warehouse: Warehouse) -> Iterator[pl.DataFrame]:
    rest = warehouse.query(f"{sql} limit 0")
    for batch in warehouse.batches(f"{sql} order by stratum"):
        goes_on = rest["stratum"].eq_missing(batch["stratum"][0])
        if not goes_on.all():
            yield rest.filter(~goes_on)
        rest = pl.concat([rest.filter(goes_on), batch])
    yield rest


def _with_the_filled(batches: Iterator[pl.DataFrame], filled: pl.DataFrame, last: int) -> Iterator[pl.DataFrame]:
    for batch in batches:
        rows = batch.select(filled.columns)
        if (own := filled.join(rows, on="_position", how="semi")).height:
            rows = pl.concat([rows.join(own, on="_position", how="anti"), own]).sort("_position")
        yield rows.with_columns(_valid=True)
    yield from filled.filter(pl.col("_position") > last).with_columns(_valid=True).iter_slices(BATCH_ROWS)


def _elsewhere(table: Table, warehouse: Warehouse) -> pl.DataFrame:
    others = [name for name, other in tables().items() if other.area_of in _LAND and name != table.name]
    given = " union all ".join(
        f"select stratum, year from {identifier(name)} where area_ha > 0 and _filled is null" for name in others
    )
    return warehouse.query(
        f"select distinct * from ({given}) semi join {identifier(table.name)} using (stratum) where $is_land",
        {"is_land": table.area_of in _LAND},
    )


def _at(rows: pl.DataFrame, positions: pl.Series) -> pl.DataFrame:
    return positions.to_frame("_position").join(rows, on="_position", how="left", maintain_order="left")


def _filled_rows(table: Table, rows: pl.DataFrame, fills: pl.DataFrame) -> pl.DataFrame:
    """A blank row keeps its other cells. A new one copies its donor, with numbers between its neighbours'."""
    own = _at(rows, fills["blank_at"].fill_null(fills["donor_at"]))
    before, after = _at(rows, fills["before_at"]), _at(rows, fills["after_at"])
    is_new, share = pl.lit(fills["is_new_row"]), (fills["year"] - before["year"]) / (after["year"] - before["year"])
    cells: dict[str, pl.Expr] = {}
    for name, column in table.columns.items():
        if name in table.amounts:
            cells[name] = pl.when(fills["column"] == name).then(fills["value"])
        elif column.is_event or name in ("source", "reason", "included_in"):
            cells[name] = pl.when(~is_new).then(name)
        elif column.kind == "number":
            between = before[name] + (after[name] - before[name]) * share
            cells[name] = pl.coalesce(pl.when(is_new).then(between), name)
            if name.endswith("uncertainty_pct"):  # a blank row's guess is no surer than the rows that it came from
                cells[name] = pl.coalesce(cells[name], between, _at(rows, fills["donor_at"])[name])
    return own.with_columns(
        **cells,
        year=fills["year"],
        _position=fills["position"],
        _key=pl.when(fills["value"].is_null()).then(pl.lit("NO")),
        _filled=fills["method"],
    )


def _check(table: Table, rows: pl.DataFrame, years: DataYears, findings: Findings) -> None:
    """Filled rows meet the contract like any other, and no blank may be left."""
    rows = rows.filter(pl.col("_filled").is_not_null() | pl.coalesce(*table.amounts, "_key").is_null())
    rules = rules_for(table, tuple(table.of_kind("number")), {}, years)
    as_parsed = rows.with_columns(pl.col(table.of_kind("year")).cast(pl.Float64))
    for rule, passed in RowSchema(table, rules).broken(as_parsed):
        found = []
        for row in rows.filter(~passed).iter_rows(named=True):
            message = rule.explain(str(row[rule.column] or ""))
            if row["_filled"]:
                message = (
                    f"Gap filling used this row to create a row for {row['year']}, but the new row is not valid. "
                    f"{message} You can also limit the filled years with from_year and to_year in gap_filling.csv."
                )
            else:
                message += " The gap-filling methods that you chose cannot fill this cell."
            found.append(finding_at(row, table.name, rule.check, rule.column, message, code=rule.code))
        findings.add_capped(rule.kind, found)


def _notes(fills: pl.DataFrame) -> Iterator[Finding]:
    spans = fills.group_by("table_name", "stratum", "method", maintain_order=True).agg(
        "year", pl.col("file", "row", "column").first()
    )
    for table, stratum, method, years, file, row, column in spans.iter_rows():
        message = (
            f"The stratum {quoted(stratum)} was gap-filled for {year_ranges(years)} with the method {method}. "
            "filled_values.csv shows the calculation."
        )
        year = years[0] if len(years) == 1 else None
        yield Finding(
            "assumption",
            message,
            code="gap_filled",
            file=file,
            row=row,
            column=column,
            table=table,
            stratum=stratum,
            year=year,
        )


def _unlike_neighbours(
    table: Table, rows: pl.DataFrame, fills: pl.DataFrame, matched_on: Collection[str]
) -> Iterator[Finding]:
    """Only the compiler knows in which year of the gap the land changed."""
    inner = fills.filter("is_new_row").drop_nulls(["before_at", "after_at", "value"])
    spans = inner.group_by("before_at", "after_at", maintain_order=True).agg("year", pl.col("donor_at").first())
    before, after, donor = (_at(rows, spans[side]) for side in ("before_at", "after_at", "donor_at"))
    own = [name for name in rows.columns if name in matched_on and name not in table.columns]
    for column in [*table.of_kind("word"), *(name for name in table.of_kind("year") if name != "year"), *own]:
        for at in before[column].ne_missing(after[column]).arg_true():
            row = donor.row(at, named=True)
            words = [quoted(side[column][at] or "blank") for side in (before, after)]
            message = (
                f"In the stratum {quoted(row['stratum'])}, {column} is {words[0]} before the gap in "
                f"{year_ranges(spans['year'][at])} and {words[1]} after the gap. The filled years use the value in "
                "this row. Add a row for the year of the change."
            )
            found = finding_at(row, table.name, "time_series", column, message, code="gap_between_unlike_rows")
            yield replace(found, year=None, by_rule="gaps_lie_between_like_rows")
