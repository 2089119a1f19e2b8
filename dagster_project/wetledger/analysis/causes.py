"""Splitting a change of emissions into its causes.

A figure is quantity x rate x GWP. Each one's change is valued at the midpoint of the others, so the parts add up to the
whole, and swapping the runs only turns their signs.
"""

import polars as pl

from wetledger.analysis.row_pairs import SIDES
from wetledger.basics.notation_keys import ordered_sum
from wetledger.store.warehouse import Warehouse

CAUSES = ("activity", "factor", "method", "gwp")
UNKNOWN = "unknown"  # a further cause, where one side is a submitted workbook
PAIR = ["table_name", "year", "before_class", "after_class", "reclassed"]
FLUX = [*PAIR, "flux", "gas"]
_IDENTITY = "concat_ws('|', parameter, applies_to, value * conversion, notation_key, from_year, to_year, formula)"
_TERMS = """
    select
        table_name, year, class_id, row_count, flux, gas, @category as category, quantity_name, rate, equation, gwp.gwp,
        notation_key = 'NA' and (select factor_set = 'ipcc-2006' from settings) as has_no_method,
        notation_key in ('IE', 'NE') and equation is null as is_keyed_by_method,
        coalesce((
            select list({
                'parameter': parameter, 'applies_to': applies_to, 'value': value, 'key': notation_key, 'unit': unit,
                'reference': reference, 'file': file, 'row': row, 'formula': formula,
                'used': concat_ws(' x ', value * conversion, formula), 'identity': @identity
            } order by position)
            from term_factors join factors using (factor_id) where term_factors.term_id = terms.term_id
        ), []) as factors
    from terms join gwp using (gas)
""".replace("@identity", _IDENTITY)
_BOOK = f"select {_IDENTITY} from factors"
_REQUESTED = "select distinct flux from fluxes where scope <> 'not requested'"


def terms_of_runs(runs: tuple[Warehouse, Warehouse], category_sql: str) -> pl.DataFrame:
    """Return both runs' terms. `is_of_one_method` marks a flux that one run's factor set or settings leave out."""
    in_both = set.intersection(*(set(run.query(_REQUESTED).to_series()) for run in runs))
    sql = _TERMS.replace("@category", category_sql)
    terms = pl.concat(run.query(sql).with_columns(side=pl.lit(side)) for side, run in zip(SIDES, runs, strict=True))
    has_other_set = len({run.read("settings")["factor_set"].item() for run in runs}) > 1
    is_left_out = pl.col("has_no_method") | (pl.col("is_keyed_by_method") & has_other_set)
    return terms.with_columns(is_of_one_method=is_left_out.fill_null(False) | ~pl.col("flux").is_in(list(in_both)))


def factors_in_both(runs: tuple[Warehouse, Warehouse]) -> set[str]:
    """Return the identities of the factors that are the same in both runs."""
    return set.intersection(*(set(run.query(_BOOK).to_series()) for run in runs))


def terms_of_pairs(pairs: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Give each pair of classes its terms in both runs. A class that one run lacks takes the other's terms."""
    classes, key, found = pairs.select(PAIR).unique(), ["table_name", "year", "class_id"], []
    for side in SIDES:
        own = terms.filter(side=side)
        lent = terms.join(own, on=key, how="anti")
        of_side = pl.concat([own, lent]).with_columns(side=pl.lit(side))
        found.append(classes.join(of_side, left_on=["table_name", "year", f"{side}_class"], right_on=key))
    return pl.concat(found)


def split_causes(pairs: pl.DataFrame, terms: pl.DataFrame, in_both: set[str]) -> pl.DataFrame:
    """Split the change of each pair of classes, flux, category and quantity into its four causes.

    Where a row's own cells moved it between factors that are `in_both` runs, its change of rate is one of activity.
    """

    def on(side: str, value: pl.Expr) -> pl.Expr:
        return value.filter(pl.col("side") == side)

    def differs(value: pl.Expr) -> pl.Expr:
        before, after = (on(side, value).unique().sort().str.join("|") for side in SIDES)
        return before != after

    paired = terms_of_pairs(pairs, terms)
    used = pl.element().struct.field("parameter") + "=" + pl.element().struct.field("used")
    is_new = ~pl.element().struct.field("identity").is_in(list(in_both))
    # A new factor can also make another flux of its class IE.
    has_new = paired.with_columns(has_new=pl.col("factors").list.eval(is_new).list.any()).with_columns(
        pl.when(pl.col("rate").is_null()).then(pl.col("has_new").any().over(PAIR)).otherwise("has_new")
    )
    is_like_before = ~differs(pl.col("values")) & ~pl.col("reclassed").first()
    is_method = (
        paired.drop_nulls("rate")
        .with_columns(values=pl.col("factors").list.eval(used).list.join(","))
        .group_by(FLUX)
        .agg(
            is_method=(pl.col("side").n_unique() == 2)
            & (differs(pl.col("equation")) | differs(pl.col("category")) | is_like_before)
        )
    )
    rates = paired.group_by(*FLUX, "category", "quantity_name").agg(
        **{f"{side}_rate": ordered_sum(on(side, pl.col("rate"))) for side in SIDES}
    )
    gwps = terms.group_by("year", "gas").agg(
        **{f"{side}_gwp": pl.coalesce(on(side, pl.col("gwp")).first(), pl.col("gwp").first()) for side in SIDES}
    )
    quantities = pairs.group_by(*PAIR, "quantity_name").agg(ordered_sum(f"{side}_quantity") for side in SIDES)
    (q0, q1), (r0, r1), (g0, g1) = (
        [pl.col(f"{side}_{name}") for side in SIDES] for name in ("quantity", "rate", "gwp")
    )
    weight, of_rate = (r0 + r1) / 2 * (g0 + g1) / 2, (r1 - r0) * (q0 + q1) / 2 * (g0 + g1) / 2
    by_method = pl.col("is_method").fill_null(False) | (pl.col("is_of_one_method") & ~pl.col("reclassed"))
    by_class = pl.col("reclassed") & ~pl.col("has_new") & ~by_method
    return (
        rates.join(quantities, on=[*PAIR, "quantity_name"])
        .join(gwps, on=["year", "gas"])
        .join(is_method, on=FLUX, how="left")
        .join(has_new.group_by(FLUX).agg(pl.col("has_new", "is_of_one_method").any()), on=FLUX)
        .with_columns(
            weight=weight,
            class_weight=(r1 - r0) * (g0 + g1) / 2 * by_class,
            activity=(q1 - q0) * weight + of_rate * by_class,
            factor=of_rate * (~by_method & ~by_class),
            method=of_rate * by_method,
            gwp=(g1 - g0) * (q0 * r0 + q1 * r1) / 2,
        )
    )
