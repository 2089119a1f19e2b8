"""Every unit conversion."""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

from wetledger.basics.packaged import SEEDS, seed_rows
from wetledger.basics.words import slug, squash


@dataclass(frozen=True)
class Constant:
    """What turns a term's product into tonnes of gas."""

    value: float
    label: str  # for people
    mass_basis: str | None = None  # what the product before it is a mass of, if not of the gas itself

    def __neg__(self) -> "Constant":
        return Constant(-self.value, f"(-{self.label})", self.mass_basis)

    def __truediv__(self, divisor: int) -> "Constant":
        return Constant(self.value / divisor, f"{self.label}/{divisor}", self.mass_basis)


T_CARBON_TO_T_CO2 = Constant(44 / 12, "44/12", "CO2-C")
T_CARBON_TO_T_CH4 = Constant(16 / 12, "16/12", "CH4-C")
T_NITROGEN_TO_T_N2O = Constant(44 / 28, "44/28", "N2O-N")
KG_TO_T = Constant(1 / 1000, "1/1000")
KG_CARBON_TO_T_CO2 = T_CARBON_TO_T_CO2 / 1000
KG_CARBON_TO_T_CH4 = T_CARBON_TO_T_CH4 / 1000
KG_NITROGEN_TO_T_N2O = T_NITROGEN_TO_T_N2O / 1000
HA_G_PER_M2_TO_T = Constant(10**4 / 10**6, "10^4/10^6")
HA_MG_PER_M2_TO_T = Constant(10**4 / 10**9, "10^4/10^9")
G_A_DAY_TO_KG_A_YEAR = 365 / 1000
HA_PER_ACRE, T_PER_US_TON = 0.40468564224, 0.90718474
FVS_TO_T_HA = {"metric_tons_ha": 1.0, "metric_tons_acre": 1 / HA_PER_ACRE, "us_tons_acre": T_PER_US_TON / HA_PER_ACRE}

# The other units that an amount may be written in are in seeds/unit_words.csv, without spaces, capitals or
# punctuation. Mg and Mt are left out, as each is also written for a unit a million or more times smaller.
_EQUIVALENT = "(co2|carbondioxide)(e|eq|eqv|equiv|equivalents?|equivalentes?|éq|äq|äquivalente?|ekv|экв|当量)"
_EQUIVALENT += "|(eq|éq|équivalent)co2"
_AMOUNT = (
    "(in|en|em|dalam|\u0432)?(x?(?P<before>{multiples})(of|de|d|di)?)?({names})"
    "((of|de)?({substances}))?"
    "((in|x)?(?P<after>{multiples}))?((per)?(yr|year|a)1?)?"
)
# What an amount may be said to be of. Tonnes of CO2 are not tonnes of carbon.
_GASES, _CARBON = f"n|co2|ch4|n2o|{_EQUIVALENT}", "c|carbon|co2c"
_SUPERSCRIPTS = str.maketrans("\u00b2\u00b3\u2074\u2075\u2076", "23456")


@cache
def _words() -> dict[str, dict[float, list[str]]]:
    found: dict[str, dict[float, list[str]]] = {}
    for row in seed_rows(SEEDS / "unit_words.csv"):
        found.setdefault(row["unit"], {})[float(row["size"])] = row["words"].split()
    return found


@cache
def multiples() -> dict[str, float]:
    return {squash(word): size for size, words in _words()[""].items() for word in words}


@cache
def _patterns(unit: str) -> dict[float, re.Pattern[str]]:
    parts = {"multiples": "|".join(multiples()), "substances": _CARBON if unit.endswith(" C") else _GASES}
    return {
        scale: re.compile(_AMOUNT.format(names="|".join(map(squash, names)), **parts))
        for scale, names in (_words().get(unit, {}) if unit else {}).items()
    }


def with_powers_spelt(text: str) -> str:
    """10^3 as 1000."""
    power = r"\b(?:10 ?\^ ?|1[eE]\+?0?)([2-6])\b|(?<!\d)10([\u00b2\u00b3\u2074-\u2076])"
    return re.sub(power, lambda found: "1" + "0" * int((found[1] or found[2]).translate(_SUPERSCRIPTS)), text)


@lru_cache(maxsize=10_000)
def amount_scale(stated: str, unit: str) -> float | None:
    """What turns an amount in the stated unit, such as "(kha)" or "in t N/yr", into `unit`."""
    if re.search(r"\bmil\.", stated, re.IGNORECASE):  # a thousand in Spanish, and short for a million elsewhere
        return None
    spelt = squash(with_powers_spelt(stated))
    for scale, pattern in _patterns(unit).items():
        if found := pattern.fullmatch(spelt):
            return math.prod([scale, *(multiples()[word] for word in found.group("before", "after") if word)])
    return None


def says_co2_equivalent(text: str) -> bool:
    words = slug(text).split("_")
    return any(
        re.fullmatch(f"(k?t|gg)?({_EQUIVALENT})", "".join(words[at : at + n]))
        for at in range(len(words))
        for n in (1, 2, 3)
    )


def amount_units(unit: str) -> list[str]:
    return [
        {"mha": "Mha", "tg": "Tg"}.get(names[0], names[0])
        for names in (_words().get(unit, {}) if unit else {}).values()
    ]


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
# What each basis measures, and the mass of that in a unit mass of the basis.
_BASES = {
    "CO2": ("CO2", Fraction(1)),
    "CO2-C": ("CO2", Fraction(44, 12)),
    "C": ("CO2", Fraction(44, 12)),
    "CH4": ("CH4", Fraction(1)),
    "CH4-C": ("CH4", Fraction(16, 12)),
    "N2O": ("N2O", Fraction(1)),
    "N2O-N": ("N2O", Fraction(44, 28)),
    "CO": ("CO", Fraction(1)),
    "S": ("S", Fraction(1)),
    "N": ("N", Fraction(1)),
    "DM": ("dry matter", Fraction(1)),
}
_DIVISORS = {
    "ha": ("area", Fraction(1)),
    "m2": ("area", Fraction(1, 10_000)),
    "km2": ("area", Fraction(100)),
    "m3": ("volume", Fraction(1)),
    # A daily flux is a mean over a season, so days and years do not convert.
    **dict.fromkeys(["yr", "year", "y", "a"], ("year", Fraction(1))),
    **dict.fromkeys(["day", "d"], ("day", Fraction(1))),
    **{mass: ("mass", _TONNES[mass]) for mass in ("g", "kg", "t", "tonne")},
}
_PURE_NUMBERS = {
    **dict.fromkeys(["fraction", "ratio", "factor", "1", "-"], Fraction(1)),
    **dict.fromkeys(["%", "percent"], Fraction(1, 100)),
}
_RATE = re.compile(rf"({'|'.join(_TONNES)}) ?({'|'.join(_BASES)})((?:/\w+(?: \w+)?)+)", re.IGNORECASE)
# Such as "% of dry matter", "t root/t shoot" and "kg N/kg protein".
_NAMED_RATIO = re.compile(r"(%) of .+|(t|kg|g) (?:C|N|root) ?/ ?\2 (?:dry matter|dm|d\.m\.|shoot|protein)")
_REWRITES = [
    (r"[\u2010-\u2015\u2212]", "-"),
    (r"\^| of(?= ditch)| produced| burnt| burned| input| applied| air-dry", ""),
    (r"dry matter|d\.m\.", "dm"),
    (r"\s+(k?m)-([23])", r"/\1\2"),  # m-2
    (r"\s+\((\w+ \w+)\)-1", r"/\1"),  # (kg dm)-1
    (r"\s+(\w+)-1", r"/\1"),  # ha-1
    (r"\s*(/|\bper\b)\s*", "/"),
    (r"\s+", " "),
]


@dataclass(frozen=True)
class _Measure:
    kind: tuple[str, ...]  # what is measured, and per what
    size: Fraction  # in tonnes, hectares, cubic metres and years or days
    material: str | None = None  # of a divisor, such as the BOD of "kg CH4/kg BOD"


def conversion(given: str, wanted: str) -> float | None:
    """What to multiply a value by to change its unit; None if the units measure different things."""
    if wanted in _PURE_NUMBERS and (ratio := _NAMED_RATIO.fullmatch(given.strip())):
        given = ratio[1] or "ratio"
    elif "dry matter/" in wanted:  # "t/ha" of fuel can only be dry matter
        given = re.sub(r"^(\w+) ?/", r"\1 dm/", given.strip())
    source, target = _measure(given), _measure(wanted)
    if source is None or target is None or source.kind != target.kind or source.material not in (None, target.material):
        return None
    return float(source.size / target.size)


def size_as_a_fraction(unit: str) -> float | None:
    """0.01 for per cent, and 1 for a pure number or for a unit such as kg N2O-N/kg N."""
    return conversion(unit, "fraction") or (1.0 if re.fullmatch(r"(k?g|t) ?\S+ ?/ ?\1 \w+", unit.strip()) else None)


def substance_of(unit: str) -> str | None:
    """The gas or other substance that a unit measures; None for a pure number."""
    measure = _measure(unit)
    return measure.kind[0] if measure and measure.kind else None


def unit_mistakes(unit: str) -> list[tuple[float, str]]:
    """The ratios by which a value in this unit is commonly wrong, each with its cause."""
    gas = substance_of(unit)
    if gas is None:
        return [(100, "per cent and a fraction")]
    found = [(float(size), f"{basis} and {gas}") for basis, (of, size) in _BASES.items() if of == gas and "-" in basis]
    return [*found, (1000, "tonnes and kilograms, or kilograms and grams,"), (100, "hectares and another area")]


def _measure(unit: str) -> _Measure | None:
    text = unicodedata.normalize("NFKC", unit).strip()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    if text.lower() in _PURE_NUMBERS:
        return _Measure((), _PURE_NUMBERS[text.lower()])
    parts = _RATE.fullmatch(text)
    if parts is None:
        return None
    # Only the case tells a milligram from a megagram, so "MG" is refused.
    mass = parts[1] if parts[1].lower() in ("mg", "gg") else parts[1].lower()
    divisors = [divisor.partition(" ") for divisor in parts[3].lower().split("/")[1:]]
    if mass not in _TONNES or not all(name in _DIVISORS for name, _, _ in divisors):
        return None
    substance, size = _BASES[parts[2].upper()]
    size *= _TONNES[mass]
    for name, _, _ in divisors:
        size /= _DIVISORS[name][1]
    kind = (substance, *sorted(_DIVISORS[name][0] for name, _, _ in divisors))
    return _Measure(kind, size, " ".join(material for _, _, material in divisors if material) or None)
