"""Wording a remark on a table's cell, with what is at stake in it."""

from functools import cache
from typing import Any

from wetledger.basics.reference import gwps
from wetledger.basics.units import T_CARBON_TO_T_CO2
from wetledger.submissions.model import GASES, Line, ReviewFinding

NAMES = {
    "area": "area",
    "co2": "CO2",
    "ch4": "CH4",
    "n2o": "N2O",
    "total_area": "total area",
    "mineral_area": "mineral area",
    "organic_area": "organic area",
    "mineral_soils": "mineral soil carbon",
    "organic_soils": "organic soil carbon",
    "biomass_gains": "gain of biomass carbon",
    "biomass_losses": "loss of biomass carbon",
    "biomass_net": "biomass carbon",
    "dead_wood": "dead wood carbon",
    "litter": "litter carbon",
    "dom": "carbon in dead organic matter",
    "net_co2": "net CO2",
}
# Each implied factor's area and result, and what turns kha times the factor into the result.
IMPLIED = {
    "co2_per_ha": ("area", "co2", 1e-3),
    "ch4_per_ha": ("area", "ch4", 1e-3),
    "n2o_per_ha": ("area", "n2o", 44 / 28 / 1000),
    "mineral_per_ha": ("mineral_area", "mineral_soils", 1),
    "organic_per_ha": ("organic_area", "organic_soils", 1),
}


def shown(value: float) -> str:
    return f"{value:,.7g}" if abs(value) < 1e7 else f"{value:,.0f}"


def with_unit(value: float, column: str, line: Line) -> str:
    """Return a figure of a line's column with its unit, such as "12 kt CH4"."""
    gas = column.removeprefix("net_")
    if gas in GASES:
        return f"{shown(value)} kt {gas.upper()}"
    if column.endswith("area"):
        return f"{shown(value)} {'ha' if _is_in_hectares(line, column) else 'kha'}"
    return f"{shown(value)} kt C"


def _is_in_hectares(line: Line, column: str) -> bool:
    """Tell whether this is the area of Table 3.D. All other areas are in kha."""
    return column == "area" and "co2" not in line.cells


@cache
def _gwp(gas: str) -> float:
    """AR5's, which the CRT uses."""
    return float(gwps().filter(gwp_set="AR5", gas=gas.upper())["gwp"].item())


def at_stake(column: str, amount: float | None) -> dict[str, Any]:
    """An amount in the column's unit, as CO2 equivalent or as area."""
    if amount is None:
        return {}
    if column.endswith("area"):
        return {"area_kha": abs(amount)}
    gas = column.removeprefix("net_")
    per_unit = _gwp(gas) if gas in GASES else T_CARBON_TO_T_CO2.value
    return {"co2e_t": abs(amount) * 1000 * per_unit}


def remark(
    severity: str, check: str, line: Line, column: str, message: str, amount: float | None = None
) -> ReviewFinding:
    """`amount` is how much of the column is in question."""
    if amount and _is_in_hectares(line, column):
        amount /= 1000
    place = line.sheet, line[column].address, f"{line.title} {column}"
    return ReviewFinding(severity, check, f"{line.title}: {message}", *place, **at_stake(column, amount))
