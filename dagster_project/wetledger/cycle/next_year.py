"""`wetledger next-year`: every edit that prepares a folder for one more year, and what is left to a person."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

from wetledger.basics.declarations import MEASURES, WAIVERS, Table, tables
from wetledger.basics.errors import UsageError
from wetledger.basics.findings import Findings
from wetledger.basics.settings import SETTINGS_FILE, Settings, read_settings
from wetledger.basics.words import counted, quoted, year_ranges
from wetledger.cycle.carrying import MATRIX, carried_rows
from wetledger.cycle.extending import SUBJECTS, rows_that_end
from wetledger.cycle.typed_files import NewRow, TypedFile, as_a_new_file
from wetledger.estimate.methods import METHODS
from wetledger.ingest.archive import Archive
from wetledger.ingest.folder import Files, archive_inputs
from wetledger.ingest.formats.encodings import find_encoding
from wetledger.ingest.models.gathering import PARCELS
from wetledger.ingest.setting_edits import with_settings
from wetledger.store.files import write_all_or_none
from wetledger.store.listing import list_runs
from wetledger.store.manifest import read_manifest
from wetledger.validate.carried_over import OTHER_CARRIED_TABLES

_NOTES = pl.Schema({"file": pl.String, "message": pl.String})
_NOT_CARRIED = {
    PARCELS: "Model results cannot be carried over. Run the model for {year}, and add the rows.",
    "reference_series": "Add the values of {year}, if gaps in that year are filled from these series.",
}


@dataclass(frozen=True)
class NextYear:
    status: str  # edited, or unchanged after a dry run
    year: int
    edits: pl.DataFrame  # each with its file and message
    attention: pl.DataFrame  # likewise, for what a person must do


def prepare_next_year(inventory: Path, out: Path, *, dry_run: bool) -> NextYear:
    """Work out every edit first, and then make them all or none."""
    findings = Findings()
    settings = read_settings(inventory / SETTINGS_FILE, findings)
    if faults := findings.fatal_errors():
        raise UsageError(f"Nothing was changed, because {SETTINGS_FILE} has an error. {faults[0].message}")
    with tempfile.TemporaryDirectory(prefix="wetledger-") as scratch:
        archive = Archive(inventory, Path(scratch) / "inputs", findings, is_a_copy=False)
        archive.keep(SETTINGS_FILE, (".toml",))
        in_files = [source for source in settings.source if not source.database]
        raw = {name: reading for name, reading in settings.raw.items() if not reading.database}
        tables_alone = settings.model_copy(update={"maps": {}, "sample": [], "source": in_files, "raw": raw})
        plan = _Plan(inventory, settings, archive_inputs(archive, Path(scratch) / "unpacked", tables_alone, findings))
        if unread := [fault for fault in findings.fatal_errors() if fault.file != SETTINGS_FILE]:
            raise UsageError(f"Nothing was changed, because {unread[0].file} cannot be read. {unread[0].message}")
        plan.edit_settings(out)
        for name in SUBJECTS:
            plan.extend(name)
        for name in (*METHODS, *OTHER_CARRIED_TABLES, "reference_series"):
            plan.carry_over(tables()[name])
        plan.attention += [*_of_maps_and_sources(settings), *plan.waivers_to_renew(), *plan.measures_to_renew()]
    if not dry_run:
        write_all_or_none({inventory / file: content for file, content in plan.contents.items()})
    edits, attention = (pl.DataFrame(notes, _NOTES, orient="row") for notes in (plan.edits, plan.attention))
    return NextYear("unchanged" if dry_run else "edited", plan.year, edits, attention)


class _Plan:
    def __init__(self, inventory: Path, settings: Settings, files: Files) -> None:
        self._inventory, self._settings, self._files = inventory, settings, files
        self.year = settings.data_years.last + 1
        self.contents: dict[str, bytes] = {}
        self.edits: list[tuple[str, str]] = []
        self.attention: list[tuple[str, str]] = []

    def edit_settings(self, out: Path) -> None:
        changes: dict[str, str | int] = {"last_year": self.year}
        if run := self._submitted_run(out):
            changes["previous_submission"] = _path_from(self._inventory, run)
        path = self._inventory / SETTINGS_FILE
        encoding, _ = find_encoding(path, None)
        self.contents[SETTINGS_FILE] = with_settings(path.read_bytes().decode(encoding), changes).encode(encoding)
        self.edits += [(SETTINGS_FILE, f"Set {name} to {value}.") for name, value in changes.items()]

    def _submitted_run(self, out: Path) -> Path | None:
        """Return the latest labelled run, or else the latest."""
        runs = []
        with suppress(UsageError):  # if there has been no run
            runs = list_runs(out).filter(status="published").to_dicts()
        if not runs:
            self.attention.append((SETTINGS_FILE, "There is no published run, so previous_submission was not set."))
            return None
        run = ([each for each in runs if each["label"]] or runs)[-1]
        ends = (read_manifest(Path(run["run_dir"])).get("settings") or {}).get("last_year")
        if not run["label"]:
            message = (
                "No run is labelled, so previous_submission was set to the latest run. "
                "Check that this is the run that you submitted."
            )
            self.attention.append((SETTINGS_FILE, message))
        elif ends != self.year - 1:
            message = (
                f"The last labelled run, {quoted(run['label'])}, ends in {ends}. "
                "Check that this run is your previous submission."
            )
            self.attention.append((SETTINGS_FILE, message))
        return Path(run["run_dir"])

    def _typed(self, table: str) -> list[TypedFile]:
        feeds = (feed for feed in self._files.of(table) if not feed.mapping)
        return [file for feed in feeds if (file := TypedFile.read(feed, self._settings.decimal_mark))]

    def extend(self, table: str) -> None:
        for file in self._typed(table):
            name, ended = file.source.file, rows_that_end(file, self.year - 1)
            if not ended:
                continue
            if not file.is_plain_text:
                rows = _rows([row["_row"] for row in ended])
                message = (
                    f"These rows of {table} end in {self.year - 1}: {rows}. "
                    f"Extend the rows that still apply in {self.year}."
                )
                self.attention.append((name, message))
                continue
            if bounded := [row["_row"] for row in ended if row["to_year"]]:
                for row in bounded:
                    file.put(row, "to_year", str(self.year))
                self.edits.append((name, f"Set to_year to {self.year} in {_rows(bounded)}."))
            if yearly := [NewRow(row, {"year": str(self.year)}) for row in ended if not row["to_year"]]:
                self.edits.append((name, f"Copied the factors of {self.year - 1} into {_rows(file.add(yearly))}."))
            self.contents[name] = file.text.content()

    def carry_over(self, table: Table) -> None:
        files = self._typed(table.name)
        if table.name in _NOT_CARRIED:
            self.attention += [(file.source.file, _NOT_CARRIED[table.name].format(year=self.year)) for file in files]
            return
        new_rows = list(carried_rows(table, files, self.year))
        if files and table.event_when == "true" and not new_rows:
            message = (
                f"Add the events of {self.year} to {table.name}. A year with no rows is assumed to have had no events."
            )
            self.attention.append((files[0].source.file, message))
        events = [name for name, column in table.columns.items() if column.is_event and column.adds_up]
        for name in dict.fromkeys(file.source.file for file, new in new_rows if any(map(new.like.get, events))):
            message = f"The new rows repeat the harvests and disturbances of {self.year - 1}. Replace these values too."
            self.attention.append((name, message))
        what = self._described(table, [row for _, row in new_rows])
        elsewhere = []
        for file in files:
            if not (own := [row for its_file, row in new_rows if its_file is file]):
                continue
            if file.is_plain_text and (table.name != MATRIX or self._takes_numbers(file)):
                self.edits.append((file.source.file, f"Added {_rows(file.add(own))} for {self.year}. {what}"))
                self.contents[file.source.file] = file.text.content()
            elif table.name == "other_estimates" and (file.source.unit_column or not file.source.is_amount_named):
                self.attention.append((file.source.file, f"Add the other estimates of {self.year}."))
            else:
                elsewhere += [(file, row) for row in own]
        if elsewhere:
            self._add_a_file(table, elsewhere, what)

    def _takes_numbers(self, file: TypedFile) -> bool:
        return file.has_plain_numbers and self._settings.decimal_mark != ","

    def _add_a_file(self, table: Table, rows: list[tuple[TypedFile, NewRow]], what: str) -> None:
        """A workbook, or a file with its years across, is left as it is."""
        name = f"{rows[0][0].source.file.partition('/')[0]}/{table.name}/{self.year}.csv"
        if (self._inventory / name).exists():
            raise UsageError(
                f"Nothing was changed, because the new rows would be written to {name}, which already exists. "
                "Rename that file."
            )
        self.contents[name] = as_a_new_file(rows, self._settings.decimal_mark)
        self.edits.append(
            (
                name,
                f"Wrote {counted(len(rows), 'row')} for {self.year} into this new file, because "
                f"{rows[0][0].source.file} cannot be edited automatically. {what}",
            )
        )

    def _described(self, table: Table, rows: list[NewRow]) -> str:
        if table.name == MATRIX:
            return f"All land stays in the use that it had at the end of {self.year - 1}."
        events = sum("reason" in row.cells for row in rows)
        sentences = [f"The amounts are copied from {self.year - 1}."] if events < len(rows) else []
        return " ".join(
            [*sentences, "Rows for one-off events are NE until you enter their amounts."] if events else sentences
        )

    def waivers_to_renew(self) -> Iterator[tuple[str, str]]:
        in_a_year = (datetime.now(UTC).date() + timedelta(days=365)).isoformat()
        for file in self._typed(WAIVERS):
            if ended := file.rows.filter(year=self.year - 1)["_row"].to_list():
                yield (
                    file.source.file,
                    f"These waivers apply only to {self.year - 1}, and will not apply to {self.year}: {_rows(ended)}.",
                )
            if expiring := file.rows.filter(pl.col("expires") <= in_a_year)["_row"].to_list():
                yield file.source.file, f"These waivers have expired, or will expire within a year: {_rows(expiring)}."

    def measures_to_renew(self) -> Iterator[tuple[str, str]]:
        if self._settings.projection_year == self.year:
            yield (
                SETTINGS_FILE,
                f"projection_year is {self.year}, which is now an inventory year. Set it to a later year.",
            )
        for file in self._typed(MEASURES):
            message = (
                f"Each measure now starts from the land of {self.year}. "
                "Subtract any land on which a measure has already been carried out."
            )
            if past := file.rows.filter(pl.col("year") <= self.year)["_row"].to_list():
                message += f" Remove the measures whose year is not after {self.year}: {_rows(past)}."
            yield file.source.file, message


def _of_maps_and_sources(settings: Settings) -> Iterator[tuple[str, str]]:
    year = settings.data_years.last + 1
    if settings.maps or settings.sample:
        until = (
            "the setting after_last_map fills that year"
            if settings.after_last_map
            else "a run is blocked, unless you set after_last_map"
        )
        yield (
            SETTINGS_FILE,
            f"Add the maps or the sample survey for {year}, including any map of fires. Until you do, {until}.",
        )
    for source in settings.source:
        file = source.query or source.path or f"{source.database}: {source.database_table}"
        if source.to_year and source.to_year < year:
            yield (
                file,
                f"The [[source]] of this file has to_year = {source.to_year}. "
                f"Increase to_year if the file should also be read for {year}.",
            )
        elif source.carry_forward:
            yield (
                file,
                f"This register of {source.table} will be used unchanged for {year}. "
                "Ask the data provider for any changes.",
            )
        elif "year" in tables()[source.table].columns:
            yield (
                file,
                f"Ask the data provider for the {year} data of {source.table}. next-year never edits the files of a "
                "[[source]].",
            )
        else:
            yield file, f"Check that this file of {source.table} covers {year}. The file was not edited."


def _path_from(inventory: Path, run: Path) -> str:
    try:
        return Path(os.path.relpath(run, inventory.resolve())).as_posix()
    except ValueError:  # on another drive
        return run.as_posix()


def _rows(numbers: range | list[int]) -> str:
    return f"{'row' if len(numbers) == 1 else 'rows'} {year_ranges(numbers)}"
