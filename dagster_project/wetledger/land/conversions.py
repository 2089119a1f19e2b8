"""A year's change of use in the maps or the plots, as a row of land_conversions."""

from collections.abc import Mapping, Sequence

from wetledger.land import kinds
from wetledger.land.strata import Namer, Stratum, stratum_of

CONVERSIONS = "land_conversions"
_PARCELS, _MANGROVES = "modelled_parcels", "mangrove_management"
_USES_OF_A_MANGROVE = ("forest_land", "other_wetlands")
# What the class after the change says, where it says anything. The class before gives all the rest.
_OF_THE_NEW_USE = ("climate", "cleared_share", "burnt_share", "area_uncertainty_pct", "source")
_SOIL_OF_A_TABLE = {kinds.DRAINED: "organic", kinds.REWETTED: "organic", kinds.MINERAL: "mineral"}


def conversion_of(namer: Namer, codes_before: Sequence[str], codes: Sequence[str]) -> Stratum | None:
    """Return the stratum of land that changed its use between these codes, unless it has no row."""
    earlier, later = namer.entries(codes_before), namer.entries(codes)
    before, after = kinds.merged(earlier), kinds.merged(later)
    if (
        kinds.fault_of(before)
        or kinds.fault_of(after)
        or not _has_a_row(before, after)
        or _keeps_its_vegetation(before, after)
    ):
        return None
    cells: dict[str, str | None] = {**before, **{name: after[name] for name in _OF_THE_NEW_USE if name in after}}
    cells |= {
        "land_use": after["land_use"],
        "previous_land_use": "unknown" if before["land_use"] == kinds.UNMANAGED else before["land_use"],
        "forest_zone": "mangrove" if _is_mangrove(before) else before.get("forest_zone"),
        "crop_type": after.get("crop_type"),
        "crop_type_before": before.get("crop_type"),
        "factors_like": (after if after["land_use"] == "other_wetlands" else before).get("factors_like"),
        "soil": _soil_of(after) or _soil_of(before),
        "water": after.get("water") if after.get("table") in (kinds.DRAINED, kinds.REWETTED) else None,
    }
    new = [each for each in later if each not in earlier]
    name = f"{namer.prefix}{namer.name_of(earlier)} to {namer.name_of(later)}"
    return stratum_of(CONVERSIONS, name, {column: cell for column, cell in cells.items() if cell}, [*earlier, *new])


def _has_a_row(before: Mapping[str, str], after: Mapping[str, str]) -> bool:
    """The land must be on the inventory's soils. Extraction on the coast, and models, have their own biomass."""
    is_on_its_soils = any(cells.get("table") not in (None, kinds.NATURAL) for cells in (before, after))
    is_dug = kinds.Kind.of(after).is_extraction and not kinds.Kind.of(before).is_extraction
    return is_on_its_soils and after["land_use"] != kinds.UNMANAGED and not is_dug and after.get("table") != _PARCELS


def _keeps_its_vegetation(before: Mapping[str, str], after: Mapping[str, str]) -> bool:
    """Whether only the land's name changed, as when natural forest comes under management."""
    is_now_managed = before["land_use"] == kinds.UNMANAGED and before.get("factors_like") == after["land_use"]
    stays_mangrove = _is_mangrove(before) and _is_mangrove(after) and after["land_use"] in _USES_OF_A_MANGROVE
    return is_now_managed or stays_mangrove


def _is_mangrove(cells: Mapping[str, str]) -> bool:
    return cells.get("vegetation") == "mangrove" or cells.get("table") == _MANGROVES


def _soil_of(cells: Mapping[str, str]) -> str | None:
    return _SOIL_OF_A_TABLE.get(cells.get("table", ""), cells.get("soil"))
