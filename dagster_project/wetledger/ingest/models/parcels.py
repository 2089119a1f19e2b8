"""Giving each parcel's rows the figures of the model outputs that they name."""

from contextlib import suppress
from dataclasses import asdict
from functools import cache
from typing import Any

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.words import listed
from wetledger.basics.years import DataYears
from wetledger.ingest.models import dndc, fvs
from wetledger.ingest.models.figures import ModelError, Output, Place
from wetledger.ingest.models.fvs_files import read_cases
from wetledger.ingest.models.gathering import PARCELS, ModelFiles

_PLACE = pl.Struct({"file": pl.String, "row": pl.Int64, "last_row": pl.Int64, "sheet": pl.String})
MODEL_VALUES = pl.Schema(
    {
        "table_name": pl.String(),
        "position": pl.Int64(),
        "flux": pl.String(),
        "working": pl.String(),
        "sources": pl.List(_PLACE),
    }
)
_DNDC = ("dndc_output", "dndc_first_year", "dndc_spin_up_years")
_FVS = ("fvs_output", "fvs_stand", "fvs_case", "fvs_unit", "fvs_pools", "fvs_variant")
_GIVES = {
    _DNDC: ("soc_start_t_ha", "soc_end_t_ha", "ch4_c_t_ha", "n2o_n_t_ha"),
    _FVS: ("biomass_start_t_ha", "biomass_end_t_ha"),
}


class ModelOutputs:
    """Reads each output once, and reports each of its faults once."""

    def __init__(self, files: ModelFiles, years: DataYears | None) -> None:
        self._files, self._years = files, years.all if years else range(0)
        self._outputs: dict[tuple[Any, ...], Output | None] = {}
        self._read_cases, self._findings = cache(read_cases), Findings()
        self._reported: set[tuple[Any, ...]] = set()
        self._values: dict[tuple[int, str], dict[str, Any]] = {}

    @property
    def values(self) -> pl.DataFrame:
        """Where each figure came from."""
        return pl.DataFrame(list(self._values.values()), schema=MODEL_VALUES).sort("position", "flux")

    def fill(self, rows: pl.DataFrame, findings: Findings, *, again: bool = False) -> pl.DataFrame:
        """`again` is for rows that already have the models' figures, after gaps between them were filled."""
        self._findings = findings
        names_a_model = pl.any_horizontal(pl.col(columns[0]).is_not_null() for columns in _GIVES)
        filled = [self._filled(row, again=again) for row in rows.filter(names_a_model, "_valid").iter_rows(named=True)]
        changed = ["_position", "_valid", *(name for names in _GIVES.values() for name in names)]
        updates = pl.DataFrame([{name: row[name] for name in changed} for row in filled], schema=rows[changed].schema)
        return rows.update(updates, on="_position", include_nulls=True) if filled else rows

    def _filled(self, row: dict[str, Any], *, again: bool) -> dict[str, Any]:
        for columns in _GIVES:
            if row[columns[0]] is None:
                continue
            if not again and (typed := [name for name in _GIVES[columns] if row[name] is not None]):
                self._report(
                    "value",
                    "figure_beside_model_output",
                    row,
                    f"This cell has a value, but the model output in {columns[0]} also gives this value. "
                    "Clear one of the two cells.",
                    typed[0],
                )
                row["_valid"] = False
            row |= dict.fromkeys(_GIVES[columns])
            output = self._output(row, columns)
            row["_valid"] &= output is not None
            for flux, figure in output.figures.get(row["year"], {}).items() if output else ():
                row |= figure.cells
                place = {"table_name": PARCELS, "position": row["_position"], "flux": flux, "working": figure.working}
                self._values[row["_position"], flux] = place | {"sources": list(map(asdict, figure.places))}
        if row["_valid"] and row["fvs_output"]:
            self._check_overlaps(row)
        return row

    def _output(self, row: dict[str, Any], columns: tuple[str, ...]) -> Output | None:
        if (key := tuple(row[name] for name in columns)) not in self._outputs:
            try:
                self._outputs[key] = output = self._dndc(*key) if columns == _DNDC else self._fvs(*key)
                for place, message in output.warnings:
                    self._report("plausibility", "model_output_in_doubt", row, message, None, place)
            except ModelError as error:
                self._outputs[key] = None
                self._report(
                    "schema" if error.place else "value",
                    "model_output_unusable",
                    row,
                    str(error),
                    error.column,
                    error.place,
                )
        return self._outputs[key]

    def _report(
        self, check: str, code: str, row: dict[str, Any], message: str, column: str | None, at: Place | None = None
    ) -> None:
        at = at or Place(row["_file"], row["_row"], sheet=row["_sheet"])
        once = (message, column, at if check != "plausibility" or at.file != row["_file"] else row["stratum"])
        if once not in self._reported:
            self._reported.add(once)
            finding = Finding(
                check,
                message,
                code=code,
                file=at.file,
                row=at.row,
                column=column,
                sheet=at.sheet,
                table=PARCELS,
                stratum=row["stratum"],
            )
            self._findings.add_capped("a problem with a model's output", [finding])

    def _check_overlaps(self, row: dict[str, Any]) -> None:
        pools = fvs.pools_named(row["fvs_pools"])
        shared = [pool for pool in pools if pool in fvs.IN_SOIL_POOLS]
        if shared and (row["dndc_output"] or row["soc_end_t_ha"] is not None):
            message = (
                f"DNDC's soil carbon includes litter and dead roots, so the carbon in {listed(shared)} may be counted "
                "twice. Check fvs_pools."
            )
            self._report("plausibility", "model_pools_overlap", row, message, "fvs_pools")
        if "shrub_herb" in pools and row["change_year"] == row["year"] and row["shrub_grass_after_t_ha"]:
            message = (
                "The carbon in shrubs and grass may be counted twice, because it is in both FVS's shrub_herb pool "
                "and this row's shrub_grass_after_t_ha."
            )
            self._report("plausibility", "model_pools_overlap", row, message, "fvs_pools")

    def _dndc(self, named: str, first_year: int, spin_up: float | None) -> Output:
        return dndc.read_dndc(self._files.of("dndc", named), first_year, int(spin_up or 0))

    def _fvs(
        self,
        named: str,
        stand: str | None,
        wanted: str | None,
        unit: str | None,
        pools: str | None,
        variant: str | None,
    ) -> Output:
        chosen, (output, *report) = fvs.pools_named(pools), self._files.of("fvs", named, variant).items()
        cases = self._read_cases(*output)
        case, beside = fvs.choose_case(cases, stand, wanted), {}
        if case.unit is None and report:
            with suppress(ModelError):  # then the unit is asked for
                beside = self._read_cases(*report[0])
        return fvs.yearly_stocks(cases[case], fvs.unit_of(case, cases[case], unit, beside), chosen, self._years)
