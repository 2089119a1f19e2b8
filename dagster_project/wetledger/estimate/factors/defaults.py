"""The default factors in the seeds. Any set but the published one is an overlay on it."""

from functools import cache

from wetledger.basics.packaged import SEEDS, entries, seed_rows
from wetledger.basics.units import conversion
from wetledger.estimate.factors.model import Factor, number_or_none, parameters

PUBLISHED, OF_2006 = "wetlands-2013", "ipcc-2006"
LATER_THAN_2006 = ("2013", "2019")  # as a reference begins
_STATED_KEYS = ("NA", "NE")
# Any other column of a seed file is one that the factor matches on.
_FIXED = (
    *("id", "parameter", "value", "lower", "upper", "interval_kind", "unit"),
    *("document", "table", "evidence", "interval_evidence", "note", "yields_to", "error_group"),
)


def factor_sets() -> list[str]:
    return list(entries(SEEDS / "factors"))


@cache
def default_factors(factor_set: str) -> tuple[Factor, ...]:
    """A row with a known id amends that row. New rows take the place of the Supplement's for their parameter."""
    published, own = _rows(PUBLISHED), _rows(factor_set)
    replaced = {row["parameter"] for factor_id, row in own.items() if factor_id not in published}
    kept = {
        factor_id: row
        for factor_id, row in published.items()
        if not (row["parameter"] in replaced and row["document"].startswith(LATER_THAN_2006))
    }
    return tuple(_factor(kept.get(factor_id, {}) | own.get(factor_id, {})) for factor_id in kept | own)


@cache
def fluxes_without_method(factor_set: str) -> dict[str, list[str]]:
    """Each with the parameters for which a national factor has it estimated all the same."""
    rows = seed_rows(SEEDS / "not_in_2006.csv") if factor_set == OF_2006 else []
    return {row["flux"]: row["unless_national"].split("|") for row in rows}


def _rows(factor_set: str) -> dict[str, dict[str, str]]:
    files = entries(SEEDS / "factors" / factor_set, ".csv").values()
    return {row["id"]: row for file in files for row in seed_rows(file)}


def _factor(row: dict[str, str]) -> Factor:
    parameter = parameters()[row["parameter"]]
    to_parameter_unit = conversion(row["unit"], parameter.unit)
    if to_parameter_unit is None:
        raise ValueError(f"the default {row['id']} is in {row['unit']}, not {parameter.unit}")
    key = row["value"] if row["value"] in _STATED_KEYS else None
    place = f"Table {row['table']}" if row["table"][0].isdigit() else row["table"]
    return Factor(
        factor_id=row["id"],
        parameter=parameter.name,
        national=False,
        selectors={column: tuple(cell.split("|")) for column, cell in row.items() if cell and column not in _FIXED},
        value=None if key else float(row["value"]),
        notation_key=key,
        unit=row["unit"],
        conversion=to_parameter_unit,
        reference=f"{row['document']}, {place}",
        lower=number_or_none(row["lower"]),
        upper=number_or_none(row["upper"]),
        interval_kind=row["interval_kind"] or None,
        evidence=row["evidence"],
        interval_evidence=row["interval_evidence"] or None,
        note=row["note"] or None,
        yields_to=row.get("yields_to") or None,
        error_group=row.get("error_group") or None,
    )
