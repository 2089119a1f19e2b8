"""The inventory folder: which file belongs to which table, and the copy that a run keeps."""

import posixpath
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from wetledger.basics.declarations import LEGEND, MEASURES, SAMPLE_STRATA, UNITS, activity_tables, tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.layers import LAND_COVER, MAPS, SAMPLE, Classed, SideFile, sample_names
from wetledger.basics.mappings import Mapping, Reading
from wetledger.basics.settings import SETTINGS_FILE, Settings, decode_text, line_of
from wetledger.basics.words import closest, listed, names_in, quoted, recognise, squash, suggest
from wetledger.ingest.archive import Archive, legible
from wetledger.ingest.formats.packed import PACKED_SUFFIXES, code_lists, unpack
from wetledger.ingest.formats.workbook import BOOK_SUFFIXES, columns_named, has_figures, open_book
from wetledger.ingest.grid import HEADER_SEARCH_ROWS, Feed, UnreadableError
from wetledger.ingest.layout.divided_files import with_divisions
from wetledger.ingest.maps.facts import HOW_TO_INSTALL, has_libraries
from wetledger.ingest.maps.files import LayerFiles, gather_layer
from wetledger.ingest.postgres.copying import copy_databases
from wetledger.ingest.queries import text_of
from wetledger.ingest.text_tables import MAPPED_READERS, READERS
from wetledger.ingest.watching import ACTIVITY_FOLDER, CHECKS_FOLDER, TABLE_SUFFIXES, is_litter
from wetledger.store.request import NotRead
from wetledger.store.tables import Kept

PROJECTIONS, REGIONS = "projections", "regions"  # which settings ask for, and no file
_SEVERAL = "a sheet for each table"
_LONGEST_HEADER = 10_000
_CHECK_SUFFIXES = (".sql", ".json")


@dataclass(frozen=True)
class Classing:
    """What gives the codes of a layer or a sample their meaning."""

    name: str
    has_legend: bool
    legend: Feed | None  # if it could be copied
    constants: dict[str, str]
    decimal_mark: str | None
    line: int | None  # of its block in the settings
    lone_name: str | None = None  # of all its land, where it has no codes


@dataclass(frozen=True)
class SampleFiles:
    classing: Classing
    units: Feed | None
    strata: Feed | None


@dataclass
class Files:
    feeds: list[Feed] = field(default_factory=list)
    raw: list[Feed] = field(default_factory=list)
    layers: dict[str, LayerFiles] = field(default_factory=dict)
    classings: list[Classing] = field(default_factory=list)  # of the layers
    samples: list[SampleFiles] = field(default_factory=list)
    checks: dict[str, Kept] = field(default_factory=dict)
    not_read: list[NotRead] = field(default_factory=list)  # and so not archived

    def of(self, table: str) -> list[Feed]:
        return [feed for feed in self.feeds if feed.table_name == table]

    def checks_in(self, suffix: str) -> dict[str, Path]:
        return {file: copy for file, copy in self.checks.items() if file.lower().endswith(suffix)}

    def sql_texts(self) -> list[str]:
        """Return the text of each query and SQL check."""
        queries = [feed.copy for feed in self.feeds if feed.mapping and feed.mapping.query]
        return [text_of(copy) for copy in (*queries, *self.checks_in(".sql").values())]


def archive_inputs(archive: Archive, unpacked: Path, settings: Settings, findings: Findings) -> Files:
    """Copy the inputs, so that the run reads what it keeps."""
    taker, inputs = _Taker(archive, unpacked, settings, findings), Files()
    if not archive.home.is_sealed:
        copy_databases([*settings.source, *settings.raw.values()], archive, settings.database_time_limit_s, findings)
    mapped = with_divisions([feed for mapping in settings.source for feed in taker.mapped(mapping)])
    inputs.raw = [feed for name, reading in settings.raw.items() for feed in taker.raw(name, reading)]
    queries = " ".join(text_of(feed.copy) for feed in mapped if feed.mapping and feed.mapping.query)
    for name in sorted(settings.raw.keys() - set(names_in(queries, list(settings.raw)))):
        message = f"No query reads the raw table {name}, so it has no effect on the results."
        findings.add(Finding("plausibility", message, code="raw_table_unused", file=SETTINGS_FILE, column="raw"))
    _gather_maps(taker, inputs)
    inputs.samples = list(_gather_samples(taker))
    for table, path in _table_files(archive.folder, taker.taken, inputs.not_read):
        file = path.relative_to(archive.folder).as_posix()
        if table == CHECKS_FOLDER:
            inputs.checks |= {file: copy} if (copy := archive.keep(file, _CHECK_SUFFIXES)) else {}
        elif table == _SEVERAL:
            inputs.feeds += _sheets(file, copy, findings) if (copy := archive.keep(file, tuple(READERS))) else []
        else:
            found = taker.tables_in(file, table, None)
            inputs.feeds += [Feed(table, name, copy, encoding=settings.encoding) for name, copy in found.items()]
    inputs.feeds += mapped
    if settings.projection_year is None:
        _leave_out_measures(inputs, findings)
    for table in _beside_settings():
        for feed in inputs.of(table)[1:]:
            message = f"This table is also in {inputs.of(table)[0].file}. Keep the table in only one place."
            findings.add(
                Finding("schema", message, code="table_in_two_files", file=feed.file, sheet=feed.sheet, table=table)
            )
    return inputs


def _leave_out_measures(inputs: Files, findings: Findings) -> None:
    """A folder may have had a file of this name since before there were projections."""
    for feed in inputs.of(MEASURES):
        inputs.feeds.remove(feed)
        if not (_has_no_rows(feed) if feed.sheet else _is_a_blank_template(feed.copy)):
            message = "The measures were not read, because inventory.toml does not set projection_year."
            findings.add(Finding("assumption", message, code="measures_not_read", file=feed.file, sheet=feed.sheet))


def _has_no_rows(feed: Feed) -> bool:
    with suppress(UnreadableError), open_book(feed.copy) as book:
        return feed.sheet in book.sheets and len(list(book.cells(feed.sheet, HEADER_SEARCH_ROWS).rows)) <= 1
    return False


def inputs_in_use(folder: Path, settings: Settings) -> set[str]:
    """Guess which tables have rows, and whether there are maps or samples, without reading any file whole.

    No result depends on the guess: it only tells which steps are worth showing in Dagster.
    """
    in_use = {mapping.table for mapping in settings.source}
    if settings.maps or settings.sample:
        of_land = (name for name, table in tables().items() if table.area_of)
        in_use |= {
            MAPS,
            "land_matrix",
            *(name for name in of_land if settings.conversion_stocks or not tables()[name].on_request),
        }
    with suppress(OSError):  # which the run will report
        for table, path in _table_files(folder, set(), []):
            if table == _SEVERAL:
                in_use |= set(tables())
            elif not _is_a_blank_template(path):
                in_use.add(table)
    asked_for = {PROJECTIONS: settings.projection_year, REGIONS: settings.report_by}
    in_use |= {name for name, is_asked_for in asked_for.items() if is_asked_for}
    return in_use if settings.projection_year else in_use - {MEASURES}


def _is_a_blank_template(path: Path) -> bool:
    is_short = path.suffix == ".csv" and path.is_file() and path.stat().st_size < _LONGEST_HEADER
    return is_short and len(path.read_bytes().splitlines()) <= 1


def _gather_maps(taker: "_Taker", inputs: Files) -> None:
    if taker.settings.maps and not (is_installed := has_libraries()):
        taker.findings.add(
            Finding(
                "schema",
                HOW_TO_INSTALL,
                code="maps_not_installed",
                file=SETTINGS_FILE,
                row=taker.line_of(MAPS),
                column=MAPS,
                table=MAPS,
            )
        )
    for name, layer in taker.settings.maps.items():
        if (files := gather_layer(name, layer, taker.archive, taker.findings)) and is_installed:
            inputs.layers[name] = files
            for each in files.files:
                beside = [posixpath.join(posixpath.dirname(each.file), copy.name) for copy in each.companions]
                taker.taken.update([each.file, *beside])
        classing = taker.classing(name, layer, MAPS, taker.line_of(f"{MAPS}.{name}"))
        has_codes = not files or files.files[0].is_raster or layer.field or layer.background is not None
        inputs.classings.append(
            classing if has_codes else replace(classing, lone_name="" if layer.clip and name != LAND_COVER else name)
        )


def _gather_samples(taker: "_Taker") -> Iterator[SampleFiles]:
    for at, (name, sample) in enumerate(zip(sample_names(taker.settings.sample), taker.settings.sample, strict=True)):
        strata = taker.side(sample.strata, SAMPLE_STRATA, SAMPLE) if sample.strata and not sample.layer else None
        classing = taker.classing(name, sample, SAMPLE, taker.line_of(SAMPLE, at))
        yield SampleFiles(classing, taker.side(sample.units, UNITS, SAMPLE), strata)


@dataclass
class _Taker:
    archive: Archive
    unpacked: Path  # beside the run's copy, which has the packed file
    settings: Settings
    findings: Findings
    taken: set[str] = field(default_factory=set)  # what a setting names

    def mapped(self, mapping: Mapping) -> Iterator[Feed]:
        encoding = mapping.encoding or self.settings.encoding
        for file in self._files_of(mapping, mapping.query or mapping.path, "source", mapping.table):
            if not mapping.query:
                found = self.tables_in(file, mapping.table, mapping)
                yield from (Feed(mapping.table, *each, mapping.sheet, mapping, encoding) for each in found.items())
            elif copy := self.archive.keep(file, (".sql",), mapping.table):
                yield Feed(mapping.table, file, copy, mapping=mapping)

    def raw(self, name: str, reading: Reading) -> Iterator[Feed]:
        reading = reading.model_copy(update={"decimal_mark": reading.decimal_mark or self.settings.decimal_mark})
        for file in self._files_of(reading, reading.path, "raw", None):
            for each in self.tables_in(file, None, reading).items():
                yield Feed(name, *each, reading.sheet, None, reading.encoding or self.settings.encoding, reading)

    def line_of(self, setting: str, earlier: int = 0) -> int | None:
        return line_of(setting, decode_text((self.archive.copies / SETTINGS_FILE).read_bytes()), earlier)

    def classing(self, name: str, given: Classed, owner: str, line: int | None) -> Classing:
        legend = self.side(given.legend, LEGEND, owner) if given.legend else None
        return Classing(name, bool(given.legend), legend, given.constants, self.settings.decimal_mark, line or 1)

    def side(self, given: SideFile, table: str, owner: str) -> Feed | None:
        found = [
            each
            for file in self._named(given.path, owner, owner)
            for each in self.tables_in(file, owner, given).items()
        ]
        if found[1:]:
            message = f"{quoted(given.path)} matches several tables. Change the path so that it matches only one."
            self.findings.add(
                Finding("schema", message, code="path_matches_several", file=SETTINGS_FILE, column=owner, table=owner)
            )
        encoding = given.encoding or self.settings.encoding
        return Feed(table, *found[0], given.sheet, None, encoding, side=given) if len(found) == 1 else None

    def tables_in(self, file: str, table: str | None, reading: Reading | None) -> dict[str, Path]:
        """The copy of the file, or what is packed in it."""
        suffixes = tuple(MAPPED_READERS if reading else READERS)
        if not (copy := self.archive.keep(file, (*suffixes, *PACKED_SUFFIXES), table)):
            return {}
        if copy.suffix.lower() not in PACKED_SUFFIXES:
            return {file: copy}
        into = self.unpacked / str(len(list(self.unpacked.glob("*"))))
        try:
            found, others = unpack(copy, into, reading.member if reading else None, suffixes)
        except UnreadableError as error:
            shutil.rmtree(into)
            self.findings.add(Finding("schema", str(error), code="unreadable_file", file=file, table=table))
            return {}
        if not (reading and reading.member):
            notes = code_lists(found)
            found, others = {name: each for name, each in found.items() if name not in notes}, [*notes, *others]
        if others:
            message = (
                f"These files in the archive were read: {listed(map(quoted, [*found][:5]))}. "
                f"These were skipped: {listed(map(quoted, others[:10]))}."
            )
            self.findings.add(Finding("assumption", message, code="archive_members_not_read", file=file, table=table))
        return {f"{file}/{name}" if len(found) > 1 else file: each for name, each in found.items()}

    def _files_of(self, reading: Reading, pattern: str, setting: str, table: str | None) -> list[str]:
        """A database's table is among the copies already, unless it could not be read or this is a rebuild."""
        if not reading.database:
            return self._named(pattern, setting, table)
        return [reading.file] if self.archive.home.is_sealed or (self.archive.copies / reading.file).exists() else []

    def _named(self, pattern: str, setting: str, table: str | None) -> list[str]:
        if not (files := self.archive.matching(pattern)):
            message = f"No file matches the path {quoted(pattern)}. {self.archive.why_missing(pattern)}"
            self.findings.add(
                Finding("schema", message, code="no_file_matches", file=SETTINGS_FILE, column=setting, table=table)
            )
        self.taken.update(files)
        return files


def _sheets(file: str, copy: Path, findings: Findings) -> list[Feed]:
    """A workbook's sheets that are named for tables. Another that looks like a table is an error."""
    try:
        with open_book(copy) as book:
            named = {title: table for title in book.sheets if (table := recognise(title, tables()))}
            others = {title: book.cells(title, HEADER_SEARCH_ROWS).rows for title in book.sheets if title not in named}
    except UnreadableError as error:
        findings.add(Finding("schema", str(error), code="unreadable_file", file=file, row=error.row, sheet=error.sheet))
        return []
    if not named:
        fix = (
            f"{suggest(copy.stem, activity_tables())} You can also name each sheet after its table, or read the file "
            "with a [[source]]."
        )
        findings.add(
            Finding("schema", f"The name does not match any table. {fix}", code="name_matches_no_table", file=file)
        )
        return []
    for title, head in others.items():
        feeds = (Feed(table, file, copy) for table in tables())
        if any(columns_named(list(head), feed) >= max(3, len(feed.table.required)) for feed in feeds):
            message = (
                f"The sheet looks like data, but its name does not match any table. {suggest(title, activity_tables())}"
            )
            findings.add(Finding("schema", message, code="sheet_looks_like_data", file=file, sheet=title))
        elif has_figures(head):
            message = (
                "The sheet has figures, but it was not read, because its name does not match any table. "
                "Rename the sheet, or add a waiver if it is not needed."
            )
            findings.add(Finding("plausibility", message, code="sheet_with_figures_not_read", file=file, sheet=title))
        elif head and book.sheets[title]:
            findings.add(
                Finding(
                    "assumption",
                    "The sheet was not read, because its name does not match any table.",
                    code="sheet_not_read",
                    file=file,
                    sheet=title,
                )
            )
    return [Feed(table, file, copy, title) for title, table in named.items()]


def _table_files(folder: Path, taken: set[str], not_read: list[NotRead]) -> Iterator[tuple[str, Path]]:
    """Without the files that mappings have `taken`."""

    def report(check: str, path: Path, message: str) -> None:
        not_read.append((check, message, legible(path.relative_to(folder).as_posix())))

    def contents(directory: Path) -> Iterator[Path]:
        for path in _in_order(directory):
            if is_litter(path):
                report("assumption", path, "This file was not read, because it is a hidden, lock or system file.")
            elif not is_taken(path):
                yield path

    def is_taken(path: Path) -> bool:
        if path.is_dir() and path.relative_to(folder).as_posix() not in taken:
            inner = [each for each in path.iterdir() if not is_litter(each)]
            return bool(taken and inner) and all(map(is_taken, inner))
        return path.relative_to(folder).as_posix() in taken

    def files_under(path: Path) -> Iterator[Path]:
        if not path.is_dir():
            yield path
            return
        for inner in contents(path):
            yield from files_under(inner)

    for path in _in_order(folder):
        if squash(path.name) == ACTIVITY_FOLDER and not is_litter(path):
            if not path.is_dir():
                report("schema", path, "This should be a folder of tables, but it is a file or a broken link.")
                continue
            for entry in contents(path):
                name = entry.name if entry.is_dir() else Path(entry.name.removesuffix(".gz")).stem
                if table := recognise(name, activity_tables()):
                    yield from ((table, file) for file in files_under(entry))
                elif entry.suffix.lower() in BOOK_SUFFIXES and entry.is_file():
                    yield _SEVERAL, entry
                else:
                    fix = (
                        f"{suggest(name, activity_tables())} You can also read it with a [[source]], or move it out "
                        f"of {ACTIVITY_FOLDER}/."
                    )
                    report("schema", entry, f"The name does not match any table. {fix}")
        elif squash(path.name.removesuffix(".lnk")) == CHECKS_FOLDER and not is_litter(path):
            if not path.is_dir():
                fix = "If it links to a shared drive, connect that drive. If you have no checks, remove it."
                report("schema", path, f"This should be a folder of checks, but it is a file or a broken link. {fix}")
                continue
            if path.is_symlink() and not any(path.iterdir()):
                report(
                    "plausibility",
                    path,
                    "This link points to an empty folder, so none of your own checks were run. "
                    "Make sure that the drive is connected.",
                )
            yield from ((CHECKS_FOLDER, file) for file in contents(path) if file.suffix.lower() != ".md")
        elif path.is_dir():
            # Beside activity/, a folder such as activity_2019/ is the user's own affair.
            is_misspelt = closest(path.name, [ACTIVITY_FOLDER], cutoff=0.75) and not (folder / ACTIVITY_FOLDER).exists()
            if (recognise(path.name, tables().keys() - {MEASURES}) or is_misspelt) and not is_taken(path):
                report(
                    "schema",
                    path,
                    "This folder was not read. Put activity tables in activity/, and national factors in factors.csv.",
                )
        elif path.suffix.lower() in TABLE_SUFFIXES and not is_litter(path) and not is_taken(path):
            if squash(path.stem) == ACTIVITY_FOLDER and path.suffix.lower() in BOOK_SUFFIXES:
                yield _SEVERAL, path
            elif table := recognise(path.stem, _beside_settings()):
                yield table, path
            elif recognise(path.stem, activity_tables()):
                report("schema", path, f"Activity tables are read only from {ACTIVITY_FOLDER}/. Move this file there.")
            elif near := _resembled(path.stem):
                report("plausibility", path, f"This file was not read. If it should be read, rename it to {near}.csv.")


def _in_order(folder: Path) -> list[Path]:
    """List a folder in the same order on every system. Windows would sort paths without regard to capitals."""
    return sorted(folder.iterdir(), key=lambda path: path.name)


def _beside_settings() -> list[str]:
    return [name for name, table in tables().items() if table.beside_settings]


def _resembled(stem: str) -> str | None:
    names = [name for name in _beside_settings() if name != MEASURES]  # which measurements.csv is no slip for
    return next((name for name in names if squash(name) in squash(stem)), None) or closest(stem, names)
