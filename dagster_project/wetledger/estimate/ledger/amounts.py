"""Each class's main amount, and where its method puts it in the reporting tables."""

import polars as pl

from wetledger.basics.declarations import tables
from wetledger.estimate.methods.activity import as_text
from wetledger.estimate.methods.method import Method


def class_amounts(method: Method, classes: pl.DataFrame) -> pl.DataFrame:
    """Return each class's main amount in each year, with the land, soil and water that place it."""
    table, main = tables()[method.table], method.quantities[0]

    def word(name: str | None) -> pl.Expr:
        return pl.col(name) if name and name in table.columns else as_text(None)

    return classes.select(
        table_name=pl.lit(table.name),
        class_id="_class_id",
        year="year",
        quantity_name=pl.lit(main.name),
        quantity=main.summed,
        notation_key="_key",
        filled=pl.col("_filled_rows") > 0,
        area_of=as_text(table.area_of),
        land=as_text(method.land),
        soil=as_text(method.soil),
        water=as_text(method.water),
        kind=word(table.kind),
        land_use=word("land_use"),
        previous_land_use=word("previous_land_use"),
        in_land_area=word("in_land_area").ne_missing("no"),
    )
