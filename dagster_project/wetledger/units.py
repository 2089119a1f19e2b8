"""Every unit conversion."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Constant:
    """What turns a term's product into tonnes of gas."""

    value: float
    label: str


T_CARBON_TO_T_CO2 = Constant(44 / 12, "44/12")
KG_TO_T = Constant(1 / 1000, "1/1000")
KG_CARBON_TO_T_CH4 = Constant(16 / 12 / 1000, "16/12/1000")
KG_NITROGEN_TO_T_N2O = Constant(44 / 28 / 1000, "44/28/1000")

_TONNES = {
    "mg": Fraction(1, 10**9),
    "g": Fraction(1, 10**6),
    "kg": Fraction(1, 1000),
    "t": Fraction(1),
    "tonne": Fraction(1),
    "tonnes": Fraction(1),
    "Mg": Fraction(1),
    "kt": Fraction(1000),
    "Gg": Fraction(1000),
}
# The gas that each basis measures, and the mass of that gas in a unit mass of the basis.
_BASES = {
    "CO2": ("CO2", Fraction(1)),
    "CO2-C": ("CO2", Fraction(44, 12)),
    "C": ("CO2", Fraction(44, 12)),
    "CH4": ("CH4", Fraction(1)),
    "CH4-C": ("CH4", Fraction(16, 12)),
    "N2O": ("N2O", Fraction(1)),
    "N2O-N": ("N2O", Fraction(44, 28)),
}
_DIVISORS = {
    "ha": ("area", Fraction(1)),
    "m2": ("area", Fraction(1, 10_000)),
    "km2": ("area", Fraction(100)),
    "yr": ("time", Fraction(1)),
    "year": ("time", Fraction(1)),
    "y": ("time", Fraction(1)),
    "a": ("time", Fraction(1)),
}
_PURE_NUMBERS = {
    "fraction": Fraction(1),
    "ratio": Fraction(1),
    "1": Fraction(1),
    "-": Fraction(1),
    "%": Fraction(1, 100),
    "percent": Fraction(1, 100),
}
_RATE = re.compile(rf"({'|'.join(_TONNES)}) ?({'|'.join(_BASES)})((?:/\w+)+)", re.IGNORECASE)


def conversion(given: str, wanted: str) -> float | None:
    """What to multiply a value by to change its unit; None if the units measure different things."""
    source, target = _measure(given), _measure(wanted)
    if source is None or target is None or source[0] != target[0]:
        return None
    return float(source[1] / target[1])


def _measure(unit: str) -> tuple[tuple[str, ...], Fraction] | None:
    """What a unit measures, and its size in tonnes of gas, hectares and years."""
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", unit)).strip()
    if text.lower() in _PURE_NUMBERS:
        return (), _PURE_NUMBERS[text.lower()]
    text = re.sub(r"\s+(k?m)\^?-2", r"/\g<1>2", text)  # m-2
    text = re.sub(r"\s+(\w+)\^?-1", r"/\1", text)  # ha-1
    text = re.sub(r"\s*(/|\bper\b)\s*", "/", text).replace(" of ditch", "").replace("^", "")
    parts = _RATE.fullmatch(re.sub(r"\s+", " ", text))
    if parts is None:
        return None
    # Only the case tells a milligram from a megagram, so "MG" is refused.
    mass = parts[1] if parts[1].lower() in ("mg", "gg") else parts[1].lower()
    divisors = parts[3].lower().split("/")[1:]
    if mass not in _TONNES or not all(divisor in _DIVISORS for divisor in divisors):
        return None
    gas, size = _BASES[parts[2].upper()]
    size *= _TONNES[mass]
    for divisor in divisors:
        size /= _DIVISORS[divisor][1]
    return (gas, *sorted(_DIVISORS[divisor][0] for divisor in divisors)), size
