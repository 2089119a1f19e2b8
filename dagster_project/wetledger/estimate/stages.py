"""From factors and checked rows to the ledger."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property

import polars as pl

from wetledger.basics.declarations import FACTORS, tables
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.limits import MOST_CLASS_YEARS, MOST_NATIONAL_FACTORS
from wetledger.basics.packaged import SQL, entries
from wetledger.basics.settings import Settings
from wetledger.estimate.activity_tables import MODEL_VALUES
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.defaults import default_factors
from wetledger.estimate.factors.model import Factor
from wetledger.estimate.factors.national import national_factors, with_known_names
from wetledger.estimate.formula_rows import FormulaRows
from wetledger.estimate.histories import histories
from wetledger.estimate.kept_rows import restate, stored_rows, summary_of
from wetledger.estimate.ledger.build import build_terms, describe_methods
from wetledger.estimate.ledger.choices import Worked, note_blanks, work_method
from wetledger.estimate.ledger.classes import words_named
from wetledger.estimate.ledger.factor_findings import report_unknown_columns
from wetledger.estimate.ledger.parcel_defaults import tier_1_rates
from wetledger.estimate.ledger.row_factors import Folds, fold_terms, with_folds
from wetledger.estimate.ledger.row_views import create_row_views
from wetledger.estimate.ledger.summaries import Summary, no_classes, of_no_rows
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import HISTORY
from wetledger.ingest.models.gathering import PARCELS, ModelFiles
from wetledger.ingest.models.parcels import ModelOutputs
from wetledger.ingest.raw_files import RawTable
from wetledger.land.rows import TRANSITIONS
from wetledger.store.content import stage
from wetledger.store.results import Result
from wetledger.store.stage_output import StageOutput
from wetledger.store.warehouse import BATCH_ROWS
from wetledger.validate.adding import ADDED_ROWS
from wetledger.validate.control_totals import FILES_READ, FileSummaries
from wetledger.validate.filling import NO_FILLS, fill_table, may_be_filled
from wetledger.validate.repeats import screen
from wetledger.validate.stages import take_validity

_MISSED = pl.Schema({"class_id": pl.String, "year": pl.Int32, "factor_id": pl.String})
_SOURCES = pl.Schema({"table_name": pl.String, "file": pl.String, "sheet": pl.String, "row_count": pl.Int64})


@dataclass(frozen=True)
class Factors:
    default_set: str
    national: list[Factor]

    @cached_property
    def book(self) -> FactorBook:
        return FactorBook([*default_factors(self.default_set), *self.national])


@stage
def gather_factors(out: StageOutput, typed: Result, settings: Settings, factor_set: str) -> None:
    may_include = {flux.name: flux.may_include for method in METHODS.values() for flux in method.fluxes}
    rows = with_known_names(
        take_validity(out, typed, FACTORS), [band for each in METHODS.values() for band in each.bands]
    )
    out.add_fact(factors := Factors(factor_set, national_factors(rows, may_include, settings, out.findings)))
    out.warehouse.write(FACTORS, factors.book.frame)


@stage
def match_factors(
    out: StageOutput, settings: Result, set_up: list[Result], factors: Result, rows: dict[str, Result]
) -> None:
    """Work each method on its classes. `set_up` is what the later stages need besides."""
    held = {
        raw.name: [*raw.schema, *METHODS[raw.name].bands]
        for table in METHODS
        for raw in rows[table].facts(RawTable)
        if raw.name == table and rows[table].rows_in(table)
    }
    report_unknown_columns(factors.fact(Factors).book, held, out.findings)
    summaries = [summary for table in METHODS if (summary := summary_of(rows[table], table))]
    _note_size(out, len(factors.fact(Factors).national), sum(summary.sums.height for summary in summaries))
    for summary in summaries:
        _work(out, summary, factors.fact(Factors).book, settings.fact(Settings))


def _note_size(out: StageOutput, national: int, class_years: int) -> None:
    if national > MOST_NATIONAL_FACTORS or class_years > MOST_CLASS_YEARS:
        message = (
            f"This has {national:,} national factors and {class_years:,} classes, counted in each year. The limits are "
            f"{MOST_NATIONAL_FACTORS:,} and {MOST_CLASS_YEARS:,}, so memory may run out. "
            "Let factors match on a column that strata share, or use a formula"
        )
        out.progress(message)  # now, as a run that is killed reports nothing
        out.findings.add(Finding("assumption", f"{message}.", code="too_many_classes"))


@stage
def fill_gaps(out: StageOutput, matched: Result, model_files: ModelFiles) -> None:
    """Once every table is stored, as land moves between them."""
    settings, made = matched.fact(Settings), [NO_FILLS]
    for raw in matched.facts(RawTable):
        table = tables()[raw.name]
        if raw.name not in METHODS or not matched.rows_in(raw.name) or not may_be_filled(table, settings, matched):
            continue
        out.progress(f"Filling gaps in {raw.name}")
        rows, fills = fill_table(table, out.rows_of(raw.name), settings, out.warehouse, out.findings)
        made.append(fills)
        if fills.height and not out.findings.fatal_errors():
            book = matched.fact(Factors).book
            batches = _modelled(out, pl.concat(rows), model_files, settings) if raw.name == PARCELS else rows
            _work(out, restate(out, raw, batches, words_named(METHODS[raw.name], book)), book, settings)
            out.add_frame(f"{raw.name}.broken", screen(table, out.warehouse, out.scratch).broken)
    out.add_table("fills", pl.concat(made, how="diagonal"))


@stage
def recall_histories(out: StageOutput, filled: Result) -> None:
    """Once the gaps are filled, as a filled row has a history too."""
    book, settings = filled.fact(Factors).book, filled.fact(Settings)
    of_maps = filled.frame(TRANSITIONS)
    for raw in _with_rows(filled) if settings.last_year > settings.first_year or of_maps.height else ():
        if (memory := METHODS[raw.name].memory) and (
            found := histories(raw.name, memory, out.warehouse, of_maps)
        ).height:
            out.progress(f"Following the stocks of {raw.name}")
            batches = (
                rows.drop(HISTORY).join(found, on=["stratum", "year"], how="left", maintain_order="left")
                for rows in stored_rows(out, raw.name)
            )
            _work(out, restate(out, raw, batches, words_named(METHODS[raw.name], book)), book, settings)


@stage
def work_formulas(out: StageOutput, recalled: Result) -> None:
    """Last of all, as only the terms tell which quantity each formula multiplies."""
    book, settings, made = recalled.fact(Factors).book, recalled.fact(Settings), Folds([], {})
    for raw in (raw for raw in _with_rows(recalled) if any(factor.formula for factor in book.national(raw.name))):
        worked, method = _worked(recalled, raw.name), METHODS[raw.name]
        if worked.missing_a_formula:
            note_blanks(raw.name, worked.missing_a_formula, book, out.warehouse, out.findings)
        terms, folds = fold_terms(raw.name, worked.terms, book)
        if folds:
            out.progress(f"Working the formulas on {raw.name}")
            rows = FormulaRows(raw, folds, book, settings, out.findings)
            batches = map(rows.worked, stored_rows(out, raw.name))
            summary = restate(out, raw, batches, words_named(method, book), with_folds(method, folds))
            out.add_frame(f"{raw.name}.by_year", summary.by_year())
            out.add_frame(f"{raw.name}.terms", terms)
            made = Folds([*made.each, *folds], made.means | rows.means)
    out.add_fact(made)


def _with_rows(result: Result) -> list[RawTable]:
    return [raw for raw in result.facts(RawTable) if raw.name in METHODS and result.rows_in(raw.name)]


@stage
def estimate(out: StageOutput, filled: Result) -> None:
    out.progress("Estimating emissions")
    warehouse = out.warehouse
    warehouse.write("sources", _sources(filled))
    files = [
        astuple(each)
        for fact in filled.facts(FileSummaries)
        for each in fact.files
        if each.rows_taken or each.rows_passed_over
    ]
    warehouse.write("files_read", pl.DataFrame(files, schema=FILES_READ, orient="row").sort(pl.all(), nulls_last=True))
    added = (filled.frame(f"{table}.added") for table in tables() if filled.has_frame(f"{table}.added"))
    warehouse.write("added_rows", pl.concat([ADDED_ROWS.to_frame(), *added]))
    worked = {table: _worked(filled, table) for table in METHODS}
    methods = {table: with_folds(method, filled.fact(Folds).each) for table, method in METHODS.items()}
    describe_methods(methods, filled.fact(Settings), warehouse)
    build_terms(methods, worked, filled.fact(Factors).book, filled.fact(Folds).means, warehouse, out.findings)
    summaries = [summary for table in METHODS if (summary := summary_of(filled, table))]
    largest = {each.table: each.largest for each in summaries or [of_no_rows(next(iter(METHODS)))]}
    create_row_views(methods, largest, out)
    warehouse.write(MODEL_VALUES, filled.frame(MODEL_VALUES))
    warehouse.write("parcel_defaults", tier_1_rates(warehouse, filled.fact(Settings)))
    create_views(out)
    _note_codes(out, filled.fact(Settings))


def create_views(out: StageOutput) -> None:
    for file in entries(SQL / "views", ".sql").values():
        out.declare(file.read_text(encoding="utf-8"))


def _note_codes(out: StageOutput, settings: Settings) -> None:
    codes = out.warehouse.query(
        "select own_code, only_in, _file from other_codes join other_estimates using (_position)"
    )
    if codes["own_code"].count() and not codes["only_in"].count() and not settings.category_codes:
        message = "No code tells which system these are, so they are taken as the IPCC's. "
        message += 'If not, set category_codes = "crt".'
        out.findings.add(
            Finding(
                "assumption",
                message,
                code="category_codes_assumed",
                file=min(codes["_file"]),
                column="category",
                table="other_estimates",
            )
        )


def _work(out: StageOutput, summary: Summary, book: FactorBook, settings: Settings) -> None:
    worked = work_method(METHODS[summary.table], summary.by_year(), book, settings, lambda: out.warehouse, out.findings)
    out.add_frame(f"{summary.table}.by_year", worked.classes)
    out.add_frame(f"{summary.table}.terms", worked.terms)
    replaced = pl.DataFrame(sorted(worked.replaced), schema={"national": pl.String, "default": pl.String}, orient="row")
    out.add_frame(f"{summary.table}.replaced", replaced)
    missed = [(*place, factor_id) for place, factor_id in sorted(worked.missing_a_formula.items())]
    out.add_frame(f"{summary.table}.missed", pl.DataFrame(missed, schema=_MISSED, orient="row"))


def _worked(filled: Result, table: str) -> Worked:
    if not filled.has_frame(f"{table}.terms"):
        return Worked(no_classes(table))
    classes, terms, replaced, missed = (
        filled.frame(f"{table}.{name}") for name in ("by_year", "terms", "replaced", "missed")
    )
    return Worked(classes, terms, set(replaced.iter_rows()), {(a, b): c for a, b, c in missed.iter_rows()})


def _modelled(out: StageOutput, rows: pl.DataFrame, files: ModelFiles, settings: Settings) -> Iterator[pl.DataFrame]:
    """The filled rows take the models' figures for their own years."""
    models = ModelOutputs(files, settings)
    # What the rows that were given have to report has been reported.
    models.fill(out.warehouse.read(PARCELS).with_columns(_valid=True), Findings(), again=True)
    rows = models.fill(rows, out.findings, again=True)
    out.add_frame(MODEL_VALUES, models.values)
    return rows.iter_slices(BATCH_ROWS)


def _sources(filled: Result) -> pl.DataFrame:
    read = [(raw.name, *origin) for raw in filled.facts(RawTable) for file in raw.files for origin in file.origins]
    rows = pl.DataFrame(read, schema=_SOURCES, orient="row")
    return rows.group_by("table_name", "file", "sheet").sum().sort(pl.all(), nulls_last=True)
