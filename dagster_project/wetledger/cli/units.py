"""The units that the command prints after the amounts of activity tables."""

from wetledger.basics.declarations import tables

# For the amounts whose declared unit does not say what it is a mass of.
_FULL_UNITS = {
    ("aquaculture", "fish_kg"): "kg of fish",
    ("horticultural_peat", "mass_t"): "t of peat",
    ("nitrogen_inputs", "nitrogen_kg"): "kg N",
    ("other_estimates", "co2e_t"): "t CO2e",
}


def unit_of(table: str, column: str) -> str:
    """Return the unit of an amount column, such as "ha" or "kg N"."""
    return _FULL_UNITS.get((table, column)) or tables()[table].columns[column].unit


def only_unit_of(table: str) -> str:
    """Return the unit of a table's amounts. It is blank if the table's rows may be in different units."""
    amounts = tables()[table].amounts
    return unit_of(table, amounts[0]) if len(amounts) == 1 else ""
