"""Looking up default factors and parameters."""

import polars as pl

from wetledger.declarations import tables
from wetledger.errors import UsageError
from wetledger.factorbook.defaults import default_factors, factor_sets
from wetledger.factorbook.model import Factor, factor_frame, parameters
from wetledger.words import quoted, suggest

_NOT_SHOWN = ("matched_on", "national", "conversion", "method_unit", "from_year", "to_year", "includes", "file", "row")


def look_up(search: str, factor_set: str) -> pl.DataFrame:
    if factor_set not in factor_sets():
        raise UsageError(f"{quoted(factor_set)} is not a factor set. {suggest(factor_set, factor_sets())}")
    wanted = search.lower().split()
    found = [factor for factor in default_factors(factor_set) if all(word in _text(factor) for word in wanted)]
    return factor_frame(found).drop(_NOT_SHOWN)


def _text(factor: Factor) -> str:
    columns = tables()[parameters()[factor.parameter].table].columns
    matched = [
        each for column, words in factor.selectors.items() for word in words for each in columns[column].within(word)
    ]
    return " ".join([factor.parameter, *matched, factor.unit, factor.reference]).lower()


def parameter_frame(search: str = "") -> pl.DataFrame:
    rows = [(each.name, each.table, each.unit, each.description) for each in parameters().values()]
    found = [row for row in rows if all(word in " ".join(row).lower() for word in search.lower().split())]
    names = ["parameter", "table", "unit", "description"]
    return pl.DataFrame(found, schema=dict.fromkeys(names, pl.String), orient="row")
