"""The names of one run's categories, fluxes, factors and uncertain inputs, to show in place of their codes."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal

import polars as pl

from wetledger.basics.names import capitalised, class_name_of, declared_names
from wetledger.basics.words import squash, year_ranges
from wetledger.estimate.factors.model import parameters
from wetledger.store.warehouse import Warehouse

Kind = Literal["category", "check", "class", "flux", "gas", "input", "parameter", "table", "years"]
_FACTOR_INPUT = re.compile(r"(?s)(?P<parameter>\w+) \((?P<applies_to>.*?)\)(?P<formula>: .*)?")
_OUR_TOTAL = "Total of this inventory"
_TITLES = """
    select category, title from categories
    union all select line, title from lines where line like '%-unknown'
    -- The IPCC and the CRT agree on the main codes of energy and industry.
    union all select replace(category, '.', ''), title from crt_codes where category[1] in ('1', '2')
    union all select category, title from category_titles where title is not null
"""


class Names:
    def __init__(self, warehouse: Warehouse) -> None:
        # The title under which a category is assessed comes last, and so wins.
        self._categories = {code: f"{code} {title}" for code, title in warehouse.query(_TITLES).iter_rows()}
        self._categories["wetlands"] = _OUR_TOTAL
        self._categories["total"] = "National total" if warehouse.count("other_estimates") else _OUR_TOTAL
        described = warehouse.query("select flux, gas, first(description order by rowid) from fluxes group by all")
        self._fluxes: dict[tuple[str, str], str] = {
            (flux, gas): description for flux, gas, description in described.iter_rows()
        }

    def category(self, code: str) -> str:
        """Return a category's code with its title, or the code alone if it has no known title."""
        return capitalised(self._categories.get(code, code).replace("-unknown", ""))

    def flux(self, flux: str, gas: str) -> str:
        return self._fluxes.get((flux, gas), capitalised(flux))

    def uncertain_input(self, name: str) -> str:
        """Name an input from its stored name, such as "drained_ditch (drainage=deep)" or "aquaculture: all"."""
        factor = _FACTOR_INPUT.fullmatch(name)
        if factor and factor["parameter"] in parameters():
            title = parameters()[factor["parameter"]].title
            if factor["applies_to"] != "all":
                title += f": {class_name_of(factor['applies_to'])}"
            return f"{title} (a formula)" if factor["formula"] else title
        table, _, label = name.partition(": ")
        if table == "other_estimates":
            category, _, gas = label.rpartition(" ")
            return f"{table_title(table)}: {self.category(category)}, {gas}"
        if table not in declared_names().tables:
            return capitalised(name)
        return table_title(table) if label == "all" else f"{table_title(table)}: {class_name_of(label)}"

    def in_words(self, rows: pl.DataFrame, kinds: Mapping[str, Kind]) -> pl.DataFrame:
        """Replace the codes in these columns by their names. A flux is named for the row's "Gas"."""
        named = []
        for heading, kind in kinds.items():
            if kind == "flux":
                cells = [flux and self.flux(flux, gas) for flux, gas in rows.select(heading, "Gas").iter_rows()]
            else:
                cells = [cell and self._namer(kind)(cell) for cell in rows[heading].to_list()]
            named.append(pl.Series(heading, cells, pl.String))
        return rows.with_columns(named)

    def _namer(self, kind: Kind) -> Callable[[Any], str]:
        namers: dict[Kind, Callable[[Any], str]] = {
            "category": self.category,
            "check": _check_title,
            "class": _class_title,
            "gas": lambda gas: "all gases" if gas == "all" else gas,
            "input": self.uncertain_input,
            "parameter": parameter_title,
            "table": table_title,
            "years": year_ranges,
        }
        return namers[kind]


def parameter_title(parameter: str) -> str:
    """Return a factor's title, with the name that factors.csv has for it."""
    return f"{parameters()[parameter].title} ({parameter})"


def table_title(table: str) -> str:
    return declared_names().tables.get(table, table)


def _check_title(check: str) -> str:
    """Keep the code too where waivers.csv would not understand the title."""
    title = declared_names().checks[check]
    return title if squash(title) == squash(check) else f"{title} ({check})"


def _class_title(label: str) -> str:
    return "All rows" if label == "all" else capitalised(class_name_of(label))
