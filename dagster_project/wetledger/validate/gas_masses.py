"""Which of other_estimates' figures are CO2 equivalents, and which the mass of their gas."""

import re
from collections.abc import Callable, Iterable

import polars as pl

from wetledger.basics.reference import gwps
from wetledger.basics.units import says_co2_equivalent
from wetledger.basics.words import quoted, squash
from wetledger.ingest.source import Source
from wetledger.validate.row_rules import Rule

_NAMES = {"CARBONDIOXIDE": "CO2", "METHANE": "CH4", "NITROUSOXIDE": "N2O"}
_EQUIVALENT, _MASS, _UNCLEAR, _TAKEN_AS_NAMED = "equivalent", "mass", "unclear", "taken as named"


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
        is_mass, has_figure = bases == _MASS, figure.is_not_null()
        faults = [
            ("a mass with no GWP", is_mass & gwp.is_null(), "value", "has no GWP here. Give it as CO2 equivalent"),
            (
                "a unit that may be either",
                bases == _UNCLEAR,
                "value",
                "has a unit that does not say whether it is the gas's own mass or CO2 equivalent. Say which in the "
                "unit, or name the column co2e_t or mass_t, in its header or in a [[source]]",
            ),
            (
                "a bare unit among CO2 equivalents",
                bases == _TAKEN_AS_NAMED,
                "plausibility",
                "is read as CO2 equivalent, as its column is co2e_t, though only other rows' units say so. If it is "
                "the gas's own mass, name the column mass_t",
            ),
        ]
        broken = [
            (Rule("gas", finds, pl.lit(False), _explaining(message), check), ~(fails & has_figure))
            for finds, fails, check, message in faults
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
        if says_co2_equivalent(unit or source.units.get(column, "")):
            return _EQUIVALENT
        of_what = re.search(r"(co2|ch4|n2o|(?<!tonne)n)$", squash(unit or source.units.get(column, "")))
        is_of_another = bool(of_what and of_what[1].upper() != gas)
        if column == "mass_t":
            return _UNCLEAR if is_of_another else _MASS
        if source.is_amount_named:
            return (
                _TAKEN_AS_NAMED
                if unit and gas != "CO2" and (self._some_rows_say or (of_what and not is_of_another))
                else _EQUIVALENT
            )
        if is_of_another:
            return _UNCLEAR
        if of_what or (unit and self._some_rows_say):
            return _MASS
        has_no_unit = not unit and column not in source.units  # which has a warning of its own
        return _EQUIVALENT if gas == "CO2" or has_no_unit or says_co2_equivalent(of_file) else _UNCLEAR


def _explaining(message: str) -> Callable[[str], str]:
    return lambda gas: f"{quoted(gas)} {message}."
