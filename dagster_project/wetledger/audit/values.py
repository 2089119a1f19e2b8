"""Whether two values say the same, whichever system wrote them."""

import json
import math
import re
from typing import Any

# Processors differ in the last digits of a logarithm or a power, which Monte Carlo and areas on the ellipsoid use.
TOLERANCE, LEAST_FIGURE = 1e-9, 1e-12
_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
_AT_FULL_PRECISION = re.compile(r"(?=.*\.)[\d.]{12}")
_CRS = re.compile(r"(PROJ|GEO[GD]|BOUND|COMPOUND)CRS\[")


def is_same_text(one: str, other: str) -> bool:
    """Compare two texts without their line ends, and any number of many decimals within the tolerance."""
    one, other = one.replace("\r\n", "\n"), other.replace("\r\n", "\n")
    if one == other:
        return True
    ones, others = _NUMBER.split(one), _NUMBER.split(other)
    return ones[::2] == others[::2] and all(map(_is_same_number, ones[1::2], others[1::2]))


def _is_same_number(one: str, other: str) -> bool:
    if one == other:
        return True
    is_unrounded = _AT_FULL_PRECISION.match(one) or _AT_FULL_PRECISION.match(other)
    return bool(is_unrounded) and is_same_value(float(one), float(other))


def is_same_value(one: Any, other: Any) -> bool:
    """Compare two cells of a table, which may hold lists, records, JSON or a CRS."""
    if one == other:
        return True
    if isinstance(one, int | float) and isinstance(other, int | float):
        is_whole = isinstance(one, int) and isinstance(other, int)
        is_close = math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=LEAST_FIGURE)
        return not is_whole and (is_close or (math.isnan(one) and math.isnan(other)))
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(is_same_value, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(is_same_value(one[name], other[name]) for name in one)
    if not (isinstance(one, str) and isinstance(other, str)):
        return False
    if _CRS.match(one) and _CRS.match(other):
        return _is_same_crs(one, other)
    return is_same_text(one, other) or _is_same_json(one, other)


def _is_same_json(one: str, other: str) -> bool:
    try:
        return one.startswith("{") and is_same_value(json.loads(one), json.loads(other))
    except (ValueError, RecursionError):
        return False


def _is_same_crs(one: str, other: str) -> bool:
    """Compare by meaning, as each version of PROJ has its own words for a CRS."""
    from pyproj.exceptions import CRSError

    from wetledger.ingest.maps.environment import without_gis_variables
    from wetledger.ingest.maps.geometry import is_same_crs

    try:
        with without_gis_variables():
            return is_same_crs(one, other)
    except CRSError:
        return False
