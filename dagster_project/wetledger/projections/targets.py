"""The EU's targets for restoring drained agricultural peat: Article 11(4) of Regulation 2024/1991."""

from collections.abc import Sequence

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.notation_keys import KEYS_LEFT_OUT
from wetledger.basics.packaged import SEEDS, seed_rows
from wetledger.basics.settings import SETTINGS_FILE
from wetledger.land.kinds import DRAINED
from wetledger.projections.measures import Move
from wetledger.projections.options import ProjectionOptions
from wetledger.projections.starting_point import StartingPoint

_FARMED = ("cropland", "grassland")
_COUNT_IN_FULL = (*_FARMED, "peat_extraction")
_ROUNDING = 1e-9
_COLUMNS = pl.Schema(
    {"scenario": pl.String(), "year": pl.Int32()}
    | dict.fromkeys(["restored_ha", "restore_target_ha", "rewetted_ha", "rewet_target_ha"], pl.Float64())
    | {"is_met": pl.Boolean(), "base_ha": pl.Float64()}
)


def restoration_targets(
    moves: Sequence[Move], moved: pl.DataFrame, start: StartingPoint, options: ProjectionOptions, findings: Findings
) -> pl.DataFrame:
    """`moved` has the hectares of each unit that each move takes in each year, its `cohort`."""
    uses = pl.Series([kind.land_use for kind in start.kinds], dtype=pl.String)
    units = start.units.with_columns(land_use=uses.gather(start.units["kind_id"]))
    moved = moved.join(units.select("unit_id", "land_use"), on="unit_id")
    farmed = units.filter(pl.col("land_use").is_in(_FARMED), table_name=DRAINED)
    base_ha = options.restoration_base_ha or float(farmed["area_ha"].sort().sum())
    if not options.restoration_base_ha and farmed["key"].is_in(KEYS_LEFT_OUT).any():
        message = (
            "The area of some drained cropland or grassland is NE or C, so the base area for the restoration targets "
            "is too small. Set restoration_base_ha in inventory.toml."
        )
        findings.add(
            Finding(
                "completeness",
                message,
                code="restoration_base_incomplete",
                file=SETTINGS_FILE,
                column="restoration_targets",
            )
        )
    rows = []
    targets = [
        target for target in seed_rows(SEEDS / "restoration_targets.csv") if int(target["year"]) in options.years
    ]
    for scenario in dict.fromkeys(move.scenario for move in moves):
        restoring = {
            move_id: move.new_table == "rewetted_organic_soils"
            for move_id, move in enumerate(moves)
            if move.scenario == scenario and move.match.table == DRAINED and move.stated("restores") != "no"
        }
        is_rewetted = pl.col("move_id").is_in([move_id for move_id, is_wet in restoring.items() if is_wet])
        in_full = pl.col("land_use").is_in(_COUNT_IN_FULL)
        for target in targets:
            land = moved.filter(pl.col("move_id").is_in(list(restoring)), pl.col("cohort") <= int(target["year"]))
            restored, rewetted, other = (
                float(land.filter(condition)["area_ha"].sort().sum())
                for condition in (in_full, in_full & is_rewetted, ~in_full & is_rewetted)
            )
            to_restore = base_ha * float(target["restored_pct"]) / 100
            to_rewet, most_other = to_restore / int(target["rewetted_one_in"]), float(target["other_land_pct"]) / 100
            restored, rewetted = (
                restored + min(other, most_other * to_restore),
                rewetted + min(other, most_other * to_rewet),
            )
            is_met = restored >= to_restore * (1 - _ROUNDING) and rewetted >= to_rewet * (1 - _ROUNDING)
            rows.append((scenario, int(target["year"]), restored, to_restore, rewetted, to_rewet, is_met, base_ha))
    return pl.DataFrame(rows, _COLUMNS, orient="row")
