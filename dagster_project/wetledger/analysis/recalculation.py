"""What changed between two runs, and why.

A figure is quantity x rate x GWP. Each one's change is valued at the midpoint of the others, so the parts add up to the
whole, and swapping the runs only turns their signs.
"""

from dataclasses import dataclass

import polars as pl

from wetledger.analysis.model import ALL_GASES, TOTAL, ordered_sum
from wetledger.analysis.row_pairs import SIDES, row_pairs
from wetledger.warehouse import Warehouse

CAUSES = ("activity", "factor", "method", "gwp")
_CELL = ["year", "category", "gas"]
_PAIR = ["table_name", "year", "before_class", "after_class"]
_FLUX = [*_PAIR, "flux", "gas"]
_ROUNDING = 1e-12
_FACTOR_FIELDS = ("parameter", "applies_to", "value", "key", "unit", "reference", "file", "row")
_TERMS = """
    select
        table_name, year, class_id, row_count, flux, gas, category, quantity_name, rate, equation, gwp.gwp,
        coalesce((
            select list({
                'parameter': parameter, 'applies_to': applies_to, 'value': value, 'key': notation_key, 'unit': unit,
                'reference': reference, 'file': file, 'row': row, 'used': value * conversion
            } order by position)
            from term_factors join factors using (factor_id) where term_factors.term_id = terms.term_id
        ), []) as factors
    from terms join gwp using (gas)
"""
_FIGURES = """
    select
        year, category, gas, any_value(position) as position, any_value(memo) as memo,
        total(mass_t) * any_value(gwp.gwp) as t, keys_if_no_number(mass_t, notation_key) as key
    from cells join categories using (category) join gwp using (gas) group by year, category, gas
"""
_PART_COLUMNS = pl.Schema(
    {
        **dict.fromkeys(["table_name", "before_class", "after_class", "flux", "category", "gas"], pl.String()),
        "year": pl.Int32(),
        **dict.fromkeys(CAUSES, pl.Float64()),
    }
)
_ROW_COLUMNS = pl.Schema(
    {
        "table_name": pl.String(),
        "year": pl.Int32(),
        **dict.fromkeys(["stratum", "kind", "change", "columns"], pl.String()),
        **{
            f"{side}_{name}": dtype
            for side in SIDES
            for name, dtype in [
                ("amount", pl.Float64()),
                ("key", pl.String()),
                ("file", pl.String()),
                ("row", pl.Int64()),
            ]
        },
        "change_t": pl.Float64(),
        "categories": pl.String(),
    }
)
_TABLE_COLUMNS = pl.Schema(
    {
        "year": pl.Int32(),
        **dict.fromkeys(["category", "gas"], pl.String()),
        **dict.fromkeys(["before_t", "after_t", "change_t", "change_pct"], pl.Float64()),
        **{f"{cause}_t": pl.Float64() for cause in CAUSES},
        **dict.fromkeys(["before_key", "after_key"], pl.String()),
        "memo": pl.Boolean(),
    }
)


@dataclass(frozen=True)
class Difference:
    """A recalculation, in t CO2e. Only what changed is in `changes`; `totals` has every year, without memo items."""

    changes: pl.DataFrame
    totals: pl.DataFrame
    rows: pl.DataFrame
    factors: pl.DataFrame
    settings: pl.DataFrame


def compare(runs: tuple[Warehouse, Warehouse], selected: pl.Expr) -> Difference:
    """`selected` is a condition on year, category and gas."""
    terms = pl.concat(run.query(_TERMS).with_columns(side=pl.lit(side)) for side, run in zip(SIDES, runs, strict=True))
    parts, rows = _PART_COLUMNS.to_frame(), _ROW_COLUMNS.to_frame()
    for pairs in row_pairs(runs, terms):
        found = _parts(pairs, terms).filter(selected)
        parts, rows = parts.vstack(found.select(*_PART_COLUMNS)), rows.vstack(_changed_rows(pairs, found))
    cells = _cells(runs, parts, selected)
    is_changed = (pl.sum_horizontal(pl.col(CAUSES).abs()) > 0) | pl.col("before_key").ne_missing(pl.col("after_key"))
    is_changed |= pl.col("before_t").is_null() != pl.col("after_t").is_null()
    changed_rows = rows.sort(-pl.col("change_t").abs(), "table_name", "year", "stratum", "kind")
    return Difference(
        changes=_shown(cells.filter(is_changed)),
        totals=_shown(_totals(cells)),
        rows=changed_rows,
        factors=_changed_factors(parts, terms),
        settings=_changed_settings(runs),
    )


def _terms_of(pairs: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Each pair of classes with its terms in both runs. A class that one run lacks has the other's terms there."""
    classes, key, found = pairs.select(_PAIR).unique(), ["table_name", "year", "class_id"], []
    for side in SIDES:
        own = terms.filter(side=side)
        lent = terms.join(own, on=key, how="anti")
        of_side = pl.concat([own, lent]).with_columns(side=pl.lit(side))
        found.append(classes.join(of_side, left_on=["table_name", "year", f"{side}_class"], right_on=key))
    return pl.concat(found)


def _parts(pairs: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """The four causes, for each pair of classes, flux, category and quantity."""

    def on(side: str, value: pl.Expr) -> pl.Expr:
        return value.filter(pl.col("side") == side)

    def differs(value: pl.Expr) -> pl.Expr:
        before, after = (on(side, value).unique().sort().str.join("|") for side in SIDES)
        return before != after

    paired = _terms_of(pairs, terms)
    used = pl.element().struct.field("parameter") + "=" + pl.element().struct.field("used").cast(pl.String)
    is_method = (
        paired.drop_nulls("rate")
        .with_columns(values=pl.col("factors").list.eval(used).list.join(","))
        .group_by(_FLUX)
        .agg(
            is_method=(pl.col("side").n_unique() == 2)
            & (differs(pl.col("equation")) | differs(pl.col("category")) | ~differs(pl.col("values")))
        )
    )
    rates = paired.group_by(*_FLUX, "category", "quantity_name").agg(
        **{f"{side}_rate": ordered_sum(on(side, pl.col("rate"))) for side in SIDES}
    )
    gwps = terms.group_by("year", "gas").agg(
        **{f"{side}_gwp": pl.coalesce(on(side, pl.col("gwp")).first(), pl.col("gwp").first()) for side in SIDES}
    )
    quantities = pairs.group_by(*_PAIR, "quantity_name").agg(ordered_sum(f"{side}_quantity") for side in SIDES)
    (q0, q1), (r0, r1), (g0, g1) = (
        [pl.col(f"{side}_{name}") for side in SIDES] for name in ("quantity", "rate", "gwp")
    )
    weight, of_rate = (r0 + r1) / 2 * (g0 + g1) / 2, (r1 - r0) * (q0 + q1) / 2 * (g0 + g1) / 2
    by_method = pl.col("is_method").fill_null(False)
    return (
        rates.join(quantities, on=[*_PAIR, "quantity_name"])
        .join(gwps, on=["year", "gas"])
        .join(is_method, on=_FLUX, how="left")
        .with_columns(
            weight=weight,
            activity=(q1 - q0) * weight,
            factor=of_rate * ~by_method,
            method=of_rate * by_method,
            gwp=(g1 - g0) * (q0 * r0 + q1 * r1) / 2,
        )
    )


def _cells(runs: tuple[Warehouse, Warehouse], parts: pl.DataFrame, selected: pl.Expr) -> pl.DataFrame:
    before, after = (
        run.query(_FIGURES).rename({"t": f"{side}_t", "key": f"{side}_key"})
        for side, run in zip(SIDES, runs, strict=True)
    )
    cells = before.join(after, on=_CELL, how="full", coalesce=True).with_columns(
        pl.coalesce(name, f"{name}_right") for name in ("position", "memo")
    )
    cells = cells.filter(selected).join(parts.group_by(_CELL).agg(map(ordered_sum, CAUSES)), on=_CELL, how="left")
    old, new = (pl.col(f"{side}_t").fill_null(0) for side in SIDES)
    noise = _ROUNDING * (old.abs() + new.abs())
    cells = cells.with_columns(pl.when(pl.col(cause).abs() > noise).then(cause).otherwise(0.0) for cause in CAUSES)
    return _balanced(cells.with_columns(change_t=new - old)).sort("year", "position", "gas")


def _balanced(cells: pl.DataFrame) -> pl.DataFrame:
    """The largest cause takes the last digits' rounding. More than rounding is a fault, and is never hidden."""
    rest, sizes = pl.col("change_t") - pl.sum_horizontal(CAUSES), pl.col(CAUSES).abs()
    gross = pl.sum_horizontal(sizes, pl.col("before_t", "after_t").abs())
    if (stray := cells.filter(rest.abs() > 1e-9 * gross + 1e-6)).height:
        raise ArithmeticError(f"the causes do not add up to the change in {stray.select(_CELL).row(0)}")
    largest = pl.concat_list(sizes).list.arg_max()
    return cells.with_columns(
        pl.col(cause) + rest * ((largest == at) & (pl.col(cause) != 0)) + 0.0 for at, cause in enumerate(CAUSES)
    )


def _totals(cells: pl.DataFrame) -> pl.DataFrame:
    figures = {f"{side}_t": pl.when(pl.col(f"{side}_t").count() > 0).then(ordered_sum(f"{side}_t")) for side in SIDES}
    totals = cells.filter(memo=False).group_by("year").agg(*map(ordered_sum, ("change_t", *CAUSES)), **figures)
    none = pl.lit(None, pl.String)
    named: dict[str, pl.Expr] = {
        "category": pl.lit(TOTAL),
        "gas": pl.lit(ALL_GASES),
        "memo": pl.lit(False),
        "before_key": none,
        "after_key": none,
    }
    return _balanced(totals.with_columns(**named)).sort("year")


def _shown(cells: pl.DataFrame) -> pl.DataFrame:
    change_pct = pl.when(pl.col("before_t") != 0).then(100 * pl.col("change_t") / pl.col("before_t").abs())
    return cells.select(
        *_CELL,
        "before_t",
        "after_t",
        "change_t",
        change_pct.alias("change_pct"),
        pl.struct(CAUSES).alias("causes"),
        "before_key",
        "after_key",
        "memo",
    )


def _changed_rows(pairs: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Each row whose amount or class moves a selected figure, with its part of the change of activity."""
    gained = pl.col("after_quantity") - pl.col("before_quantity")
    weights = parts.select(*_PAIR, "quantity_name", "category", "weight")
    return (
        pairs.filter((gained != 0) | pl.col("before_key").ne_missing(pl.col("after_key")))
        .join(weights, on=[*_PAIR, "quantity_name"])
        .group_by(list(_ROW_COLUMNS)[:-2])
        .agg(
            change_t=ordered_sum(gained * pl.col("weight")),
            categories=pl.col("category").unique().sort().str.join(", "),
        )
    )


def _changed_factors(parts: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Each set of factors that replaced another in a flux, with the change that it made."""
    moved = parts.filter((pl.col("factor") != 0) | (pl.col("method") != 0))
    uses = _terms_of(moved, terms).select(*_FLUX, "side", "factors").explode("factors")
    same = [*_FLUX, pl.col("factors").struct.field("parameter"), pl.col("factors").struct.field("used")]
    replaced = uses.filter(pl.col("side").n_unique().over(same) == 1, pl.col("factors").is_not_null())
    shown = pl.struct(pl.col("factors").struct.field(*_FACTOR_FIELDS))
    sides = {side: shown.filter(pl.col("side") == side).unique().sort() for side in SIDES}
    changes = moved.join(replaced.group_by(_FLUX).agg(**sides), on=_FLUX, how="left")
    return (
        changes.group_by(
            "flux",
            "gas",
            *SIDES,
            cause=pl.when(pl.col("method") != 0).then(pl.lit("method")).otherwise(pl.lit("factor")),
        )
        .agg(
            change_t=ordered_sum(pl.col("factor") + pl.col("method")),
            from_year=pl.col("year").min(),
            to_year=pl.col("year").max(),
            categories=pl.col("category").unique().sort().str.join(", "),
        )
        .with_columns(pl.col(SIDES).fill_null([]))
        .sort(-pl.col("change_t").abs(), "flux", "gas", "categories", "from_year")
    )


def _changed_settings(runs: tuple[Warehouse, Warehouse]) -> pl.DataFrame:
    before, after = (
        run.read("settings").drop("name", "previous_submission", strict=False).cast(pl.String).row(0, named=True)
        for run in runs
    )
    changed = [(name, was, after[name]) for name, was in before.items() if after.get(name, was) != was]
    return pl.DataFrame(changed, schema=dict.fromkeys(["setting", *SIDES], pl.String), orient="row")


def recalculation_table(before: Warehouse | None, after: Warehouse) -> pl.DataFrame:
    """For a submission: the years that both runs cover, each with its changed figures and then its total."""
    if before is None:
        return _TABLE_COLUMNS.to_frame()
    common = set(before.read("years")["year"]) & set(after.read("years")["year"])
    found = compare((before, after), pl.col("year").is_in(list(common)))
    table = pl.concat([found.changes, found.totals]).sort("year", maintain_order=True).unnest("causes")
    return table.rename({cause: f"{cause}_t" for cause in CAUSES})
