"""The default factors in the seeds. Any set but the published one is an overlay on it, matched by id."""

from functools import cache

from wetledger.basics.packaged import SEEDS, entries, seed_rows
from wetledger.basics.units import conversion
from wetledger.estimate.factors.model import Factor, number_or_none, parameters

PUBLISHED = "wetlands-2013"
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
    rows = _rows(PUBLISHED)
    for factor_id, row in _rows(factor_set).items():
        rows[factor_id] |= row
    return tuple(_factor(row) for row in rows.values())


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
