"""The column `tier` of factors.csv, which states a factor's tier unless an activity table has such a column too."""

import re
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

from wetledger.estimate.factors.model import Factor, parameters

TIER = "tier"
_MOST_DIGITS = 10


def with_its_tier(factor: Factor, tables_with_the_column: Collection[str]) -> Factor:
    """Return the factor with its stated tier. Any other cell in that column stays a word to match on."""
    (cell,) = factor.selectors.get(TIER, ("",))
    stated = re.fullmatch(r"(?:t|tier ?)?([123])", cell)
    if not stated or any(table in tables_with_the_column for table in parameters()[factor.parameter].tables):
        return factor
    selectors = {column: words for column, words in factor.selectors.items() if column != TIER}
    return replace(factor, selectors=selectors, stated_tier=int(stated[1]))


def is_copy(national: Factor, default: Factor) -> bool:
    """Tell whether a national factor equals a default to the digits that it gives, and to two at the least."""
    if national.formula or not (national.value and default.value):
        return False
    digits = max(2, len(Decimal(repr(national.value)).normalize().as_tuple().digits))
    in_its_unit = default.value * default.conversion / national.conversion
    return float(f"{in_its_unit:.{min(digits, _MOST_DIGITS)}g}") == float(f"{national.value:.{_MOST_DIGITS}g}")
