"""Which of other_estimates' figures are CO2 equivalents, and which the mass of their gas."""

import re
from collections.abc import Callable, Iterable

import polars as pl

from wetledger.basics.reference import gwps
from wetledger.basics.units import says_co2_equivalent
from wetledger.basics.words import quoted, slug, squash
from wetledger.ingest.source import Source
from wetledger.validate.row_rules import Rule

_NAMES = {"CARBONDIOXIDE": "CO2", "METHANE": "CH4", "NITROUSOXIDE": "N2O"}
_EQUIVALENT, _MASS, _UNCLEAR, _TAKEN_AS_NAMED = "equivalent", "mass", "unclear", "taken as named"
_OF_AN_ELEMENT, _MASS_AS_NAMED = "of an element", "a mass as named"
_ELEMENT = re.compile(r"(^|_)(k?t|gg|tg|kg|tonnes?|co2|ch4|n2o)(_of)?_(c|n|carbon|nitrogen)(_|$)")


class GasMasses:
    def __init__(self, source: Source, gwp_set: str, units: Iterable[str]) -> None:
        """`units` are all that the file's column of units has."""
        self._source, self._gwps = source, dict(gwps().filter(gwp_set=gwp_set).select("gas", "gwp").iter_rows())
        self._some_rows_say = any(map(says_co2_equivalent, units))

    def converted(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[tuple[Rule, pl.Series]]]:
        """With every figure in co2e_t, and the rules that any row breaks."""
        units = rows[self._source.unit_column] if self._source.unit_column else [None] * rows.height
        gases = pl.Series([_NAMES.get(code := squash(gas or "").upper(), code) for gas in rows["gas"]], dtype=pl.String)
        columns = ["mass_t" if value is None else "co2e_t" for value in rows["co2e_t"]]
        bases = pl.Series(map(self._basis, columns, units, gases), dtype=pl.String)
        figure = rows["co2e_t"].fill_null(rows["mass_t"])
        gwp = gases.replace_strict(self._gwps, default=None, return_dtype=pl.Float64)
        is_mass, has_figure = bases.is_in([_MASS, _MASS_AS_NAMED]), figure.is_not_null()
        faults = [
            (
                "gas_has_no_gwp",
                "the mass of a gas that has no GWP",
                is_mass & gwp.is_null(),
                "value",
                "is given as a mass, but wetledger has no GWP for this gas. Give the figure as CO2 equivalent",
            ),
            (
                "mass_or_co2e_unclear",
                "a unit that could mean the mass of the gas or CO2 equivalent",
                bases == _UNCLEAR,
                "value",
                "has a unit that could mean either the mass of the gas or CO2 equivalent. State which in the unit. "
                "You can also name the column co2e_t or mass_t, in the header or in a [[source]]",
            ),
            (
                "mass_of_an_element",
                "a mass of carbon or nitrogen",
                bases == _OF_AN_ELEMENT,
                "value",
                "is given as a mass of carbon or nitrogen. Give the mass of the whole gas, or its CO2 equivalent. "
                "You can convert the figures with a query",
            ),
            (
                "mass_under_co2e_title",
                "a mass of gas in a file that mentions CO2 equivalent",
                bases == _MASS_AS_NAMED,
                "plausibility",
                "is read as the mass of the gas, because its column is mass_t. "
                "However, the file mentions CO2 equivalent. If the figure is CO2 equivalent, name the column co2e_t",
            ),
            (
                "bare_unit_taken_as_co2e",
                "a unit that does not say CO2 equivalent",
                bases == _TAKEN_AS_NAMED,
                "plausibility",
                "is read as CO2 equivalent, because its column is co2e_t. However, its unit does not say CO2 "
                "equivalent. If the figure is the mass of the gas, name the column mass_t",
            ),
        ]
        broken = [
            (Rule("gas", code, finds, pl.lit(False), _explaining(message), check), ~(fails & has_figure))
            for code, finds, fails, check, message in faults
            if (fails & has_figure).any()
        ]
        converted = rows.with_columns(
            co2e_t=pl.when(is_mass).then(figure * gwp.fill_null(1)).otherwise(figure),
            mass_t=pl.when(is_mass).then(figure).when(pl.col("co2e_t").is_not_null()).then("mass_t"),
        )
        return converted, broken

    def _basis(self, column: str, unit: str | None, gas: str) -> str:
        source = self._source
        of_file = source.unit_texts.get(column, "")
        stated = unit or source.units.get(column, "")
        if _ELEMENT.search(slug(unit or source.header_of(column))) or _ELEMENT.search(slug(stated)):
            return _OF_AN_ELEMENT
        if says_co2_equivalent(stated):
            return _EQUIVALENT
        of_what = re.search(r"co2|ch4|n2o", squash(stated))
        is_of_another = bool(of_what and of_what[0].upper() != gas)
        if column == "mass_t":
            is_doubtful = gas != "CO2" and not (unit or of_what) and says_co2_equivalent(of_file)
            return _UNCLEAR if is_of_another else _MASS_AS_NAMED if is_doubtful else _MASS
        if source.is_amount_named:
            says_its_gas = (of_what and not is_of_another) or (not unit and gas.lower() in slug(of_file).split("_"))
            is_doubtful = bool(says_its_gas and not says_co2_equivalent(of_file.replace("co2e_t", "")))
            is_doubtful |= bool(unit and (self._some_rows_say or says_its_gas))
            return _TAKEN_AS_NAMED if is_doubtful and gas != "CO2" else _EQUIVALENT
        if is_of_another:
            return _UNCLEAR
        if of_what or (unit and self._some_rows_say):
            return _MASS
        has_no_unit = not unit and column not in source.units  # which has a warning of its own
        return _EQUIVALENT if gas == "CO2" or has_no_unit or says_co2_equivalent(of_file) else _UNCLEAR


def _explaining(message: str) -> Callable[[str], str]:
    return lambda gas: f"The figure for {quoted(gas)} {message}."
