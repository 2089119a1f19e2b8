"""What the Tier 1 methods would give a hectare of each modelled parcel, as section 7.7 advises for Tier 3."""

import polars as pl

from wetledger.basics.settings import Settings
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.choice import Chooser
from wetledger.estimate.factors.defaults import default_factors
from wetledger.estimate.ledger.choices import terms_of
from wetledger.estimate.ledger.classes import unstored_classes
from wetledger.estimate.methods import METHODS
from wetledger.store.warehouse import Warehouse

_RATES = pl.Schema(
    {
        "position": pl.Int64(),
        "gas": pl.String(),
        "t_ha": pl.Float64(),
        "notation_key": pl.String(),
        "like_table": pl.String(),
    }
)
_ORGANIC, _DRAINED = pl.col("soil") == "organic", pl.col("condition") == "drained"
_SYSTEM = pl.col("condition").replace("undrained", "native")
_CHANGED = pl.when(pl.col("change_year") <= pl.col("year"), pl.col("condition") == "rewetted").then("change_year")
# The table that such land would be in, and the cells that it would have there. Drained mineral soil has no such table.
_LIKE: dict[str, tuple[pl.Expr, dict[str, pl.Expr]]] = {
    "drained_organic_soils": (_ORGANIC & _DRAINED, {"nutrient": pl.col("nutrient")}),
    "rewetted_organic_soils": (
        _ORGANIC & ~_DRAINED,
        {"nutrient": pl.col("nutrient"), "condition": pl.col("condition")},
    ),
    "mineral_soils": (~_ORGANIC.fill_null(False) & ~_DRAINED, {"system": _SYSTEM, "change_year": _CHANGED}),
}


def tier_1_rates(warehouse: Warehouse, settings: Settings) -> pl.DataFrame:
    """Tonnes of each gas from a hectare's soil, for the rows that give their climate and condition."""
    parcels = warehouse.query("from modelled_parcels where climate is not null and _key is null order by _position")
    found = [_RATES.to_frame()]
    for table, (applies, cells) in _LIKE.items():
        if parcels.is_empty() or (alike := parcels.filter(applies)).is_empty():
            continue
        rows = alike.select("year", "land_use", "previous_land_use", "climate", **cells, area_ha=1.0, _valid=True)
        ids, classes = unstored_classes(table, rows)
        method, chooser = METHODS[table], Chooser(FactorBook(list(default_factors(settings.factor_set))))
        terms = terms_of(method, classes, chooser, settings.model_copy(update={"indirect_n2o": False}))
        keys = pl.col("notation_key")
        is_known = (pl.col("rate").count() > 0) & ~(keys == "NE").any()
        rates = terms.group_by("class_id", "year", "gas").agg(
            t_ha=pl.when(is_known).then(pl.col("rate").sort().sum()),
            notation_key=pl.when((keys == "NE").any()).then(pl.lit("NE")).when(~is_known).then(keys.min()),
        )
        of_rows = alike.select("year", position="_position", class_id=ids, like_table=pl.lit(table))
        found.append(of_rows.join(rates, on=["class_id", "year"]).select(*_RATES))
    return pl.concat(found).sort("position", "gas")
