"""Giving each parcel's rows the figures of the model outputs that they name."""

import glob
import posixpath
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.words import listed, quoted
from wetledger.ingest.archive import Archive, tidy_path
from wetledger.ingest.models import dndc, fvs
from wetledger.ingest.models.figures import ModelError, Output, Place
from wetledger.ingest.models.fvs_files import Cases, read_cases
from wetledger.ingest.models.fvs_runs import run_keywords

PARCELS = "modelled_parcels"
_PLACE = pl.Struct({"file": pl.String, "row": pl.Int64, "last_row": pl.Int64, "sheet": pl.String})
_VALUES = pl.Schema({"position": pl.Int64(), "flux": pl.String(), "working": pl.String(), "sources": pl.List(_PLACE)})
_DNDC = ("dndc_output", "dndc_first_year", "dndc_spin_up_years")
_FVS = ("fvs_output", "fvs_stand", "fvs_case", "fvs_unit", "fvs_pools", "fvs_variant")
_GIVES = {
    _DNDC: ("soc_start_t_ha", "soc_end_t_ha", "ch4_c_t_ha", "n2o_n_t_ha"),
    _FVS: ("biomass_start_t_ha", "biomass_end_t_ha"),
}
_FVS_SUFFIXES = (".db", ".sqlite", ".csv", ".out", ".key")


class ModelOutputs:
    """Reads each output once, and reports each of its faults once."""

    def __init__(self, archive: Archive, years: range, time_limit_s: float | None, findings: Findings) -> None:
        self._archive, self._years, self._time_limit_s, self._findings = archive, years, time_limit_s, findings
        self._outputs: dict[tuple[Any, ...], Output | None] = {}
        self._cases: dict[str, Cases] = {}
        self._reported: set[tuple[Any, ...]] = set()
        self._values: dict[tuple[int, str], dict[str, Any]] = {}

    @property
    def values(self) -> pl.DataFrame:
        """Where each figure came from."""
        rows = pl.DataFrame(list(self._values.values()), schema=_VALUES).sort("position", "flux")
        return rows.select(pl.lit(PARCELS).alias("table_name"), pl.all())

    def fill(self, rows: pl.DataFrame, *, again: bool = False) -> pl.DataFrame:
        """`again` is for rows that already have the models' figures, after gaps between them were filled."""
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
                self._report("value", row, f"The row also names {columns[0]}, which gives this. Clear one.", typed[0])
                row["_valid"] = False
            row |= dict.fromkeys(_GIVES[columns])
            output = self._output(row, columns)
            row["_valid"] &= output is not None
            for flux, figure in output.figures.get(row["year"], {}).items() if output else ():
                row |= figure.cells
                place = {"position": row["_position"], "flux": flux, "working": figure.working}
                self._values[row["_position"], flux] = place | {"sources": list(map(asdict, figure.places))}
        if row["_valid"] and row["fvs_output"]:
            self._check_overlaps(row)
        return row

    def _output(self, row: dict[str, Any], columns: tuple[str, ...]) -> Output | None:
        if (key := tuple(row[name] for name in columns)) not in self._outputs:
            try:
                self._outputs[key] = output = self._dndc(*key) if columns == _DNDC else self._fvs(*key)
                for place, message in output.warnings:
                    self._report("plausibility", row, message, None, place)
            except ModelError as error:
                self._outputs[key] = None
                self._report("schema" if error.place else "value", row, str(error), error.column, error.place)
        return self._outputs[key]

    def _report(
        self, check: str, row: dict[str, Any], message: str, column: str | None, at: Place | None = None
    ) -> None:
        at = at or Place(row["_file"], row["_row"], sheet=row["_sheet"])
        once = (message, column, at if check != "plausibility" or at.file != row["_file"] else row["stratum"])
        if once not in self._reported:
            self._reported.add(once)
            finding = Finding(check, message, at.file, at.row, column, at.sheet, PARCELS, row["stratum"])
            self._findings.add_capped("a model's output", [finding])

    def _check_overlaps(self, row: dict[str, Any]) -> None:
        pools = fvs.pools_named(row["fvs_pools"])
        shared = [pool for pool in pools if pool in fvs.IN_SOIL_POOLS]
        if shared and (row["dndc_output"] or row["soc_end_t_ha"] is not None):
            message = f"DNDC's soil carbon includes litter and dead roots, so {listed(shared)} may be counted twice."
            self._report("plausibility", row, message, "fvs_pools")
        if "shrub_herb" in pools and row["change_year"] == row["year"] and row["shrub_grass_after_t_ha"]:
            message = "FVS's shrub_herb pool and the row's own shrub and grass stock may be counted twice."
            self._report("plausibility", row, message, "fvs_pools")

    def _kept(self, file: str, column: str) -> Path:
        if (copy := self._archive.keep_if_there(file)) is None:
            message = f"There is no file {quoted(file)} that can be read. A path starts from the inventory folder."
            raise ModelError(message, column=column)
        return copy

    def _dndc(self, named: str, first_year: int, spin_up: float | None) -> Output:
        path = tidy_path(named)
        is_daily = dndc.DAILY.fullmatch(posixpath.basename(path))
        inside = self._archive.matching(posixpath.join(glob.escape(posixpath.dirname(path) if is_daily else path), "*"))
        summaries = [] if is_daily else [file for file in inside if dndc.SUMMARY.fullmatch(posixpath.basename(file))]
        if len(summaries) > 1:
            raise ModelError(f"The folder has {len(summaries)} summaries. Name one.", column="dndc_output")
        files = summaries or [file for file in inside if dndc.DAILY.fullmatch(posixpath.basename(file))] or [path]
        return dndc.read_dndc({file: self._kept(file, "dndc_output") for file in files}, first_year, int(spin_up or 0))

    def _fvs(
        self,
        named: str,
        stand: str | None,
        wanted: str | None,
        unit: str | None,
        pools: str | None,
        variant: str | None,
    ) -> Output:
        file, chosen = tidy_path(named), fvs.pools_named(pools)
        if not file.lower().endswith(_FVS_SUFFIXES):
            raise ModelError(f"Name a file that ends in {listed(_FVS_SUFFIXES, 'or')}.", column="fvs_output")
        if file.lower().endswith(".key"):
            file = run_keywords(file, self._kept(file, "fvs_output"), variant, self._archive, self._time_limit_s)
        cases = self._read_cases(file)
        case, report = fvs.choose_case(cases, stand, wanted), posixpath.splitext(file)[0] + ".out"
        beside: Cases = {}
        if case.unit is None and self._archive.keep_if_there(report):
            with suppress(ModelError):  # then the unit is asked for
                beside = self._read_cases(report)
        return fvs.yearly_stocks(cases[case], fvs.unit_of(case, cases[case], unit, beside), chosen, self._years)

    def _read_cases(self, file: str) -> Cases:
        if file not in self._cases:
            self._cases[file] = read_cases(file, self._kept(file, "fvs_output"))
        return self._cases[file]
