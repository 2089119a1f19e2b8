"""The graph, which `defs` declares as assets. Each node is a function whose parameters name the nodes that it needs.

A node hands its stage only what the stage reads, as that decides when a stored result will do.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version

from wetledger.analysis import stages as analysis
from wetledger.analysis.options import AnalysisOptions
from wetledger.basics.declarations import FACTORS, GAP_FILLING, MEASURES, WAIVERS, tables
from wetledger.basics.findings import BlockedError, Finding
from wetledger.basics.layers import MAPS
from wetledger.basics.settings import Settings
from wetledger.checks import stages as checks
from wetledger.checks.waivers import first_expiry
from wetledger.estimate import stages as estimate
from wetledger.estimate.matching import words_to_split_by
from wetledger.estimate.methods import METHODS
from wetledger.estimate.options import CalculationOptions, MethodOptions
from wetledger.ingest.folder import PROJECTIONS, REGIONS
from wetledger.ingest.inputs import Inputs
from wetledger.ingest.raw import raw_table
from wetledger.ingest.raw_files import LargeFiles
from wetledger.ingest.text_tables import text_table_name
from wetledger.land import stages as land
from wetledger.projections.options import ProjectionOptions
from wetledger.projections.stages import make_projections
from wetledger.reports import stages as reports
from wetledger.reports.sheets import Stamp
from wetledger.store.content import Store
from wetledger.store.manifest import MANIFEST_FILE
from wetledger.store.results import Result, findings_of
from wetledger.submissions.stages import recalculate_against_workbooks
from wetledger.validate.filling import may_be_filled
from wetledger.validate.options import RowOptions
from wetledger.validate.stages import store_settings, type_table

INPUTS = "inputs"
# Tables that yield no flux, and that only the checks and reports read.
CONTEXT_TABLES = [name for name in tables() if name not in (*METHODS, FACTORS, WAIVERS, GAP_FILLING, MEASURES)]
Work = Callable[..., Result]


@dataclass(frozen=True)
class Node:
    name: str
    group: str
    description: str
    work: Work
    needs: Mapping[str, str]  # for each parameter, a node
    shows: str | None = None  # the table that stands for it
    checks_of: str | None = None  # the asset that it checks, if it is none itself
    only_for: str | None = None  # the table, or the maps and samples, without which it has no work to do

    def __call__(self, store: Store, results: Mapping[str, Result]) -> Result:
        return self.work(store, **{parameter: results[name] for parameter, name in self.needs.items()})


GRAPH: dict[str, Node] = {}


def node(
    group: str,
    name: str | None = None,
    *,
    about: str | None = None,
    shows: str | None = None,
    checks_of: str | None = None,
    only_for: str | None = None,
    **other_names: str,
) -> Callable[[Work], Work]:
    """`other_names` gives the nodes of parameters that cannot be named for them."""

    def add(work: Work) -> Work:
        _, *parameters = inspect.signature(work).parameters.values()
        needs = {each.name: each.name for each in parameters if each.kind != each.VAR_KEYWORD} | other_names
        made = Node(name or work.__name__, group, about or work.__doc__ or "", work, needs, shows, checks_of, only_for)
        GRAPH[made.name] = made
        return work

    return add


@node("ingest", only_for=MAPS)
def overlay(store: Store, inputs: Result, **_: Result) -> Result:
    """The overlay of all maps: the area of each combination of codes over the years."""
    # It asks the store for the layers, as the settings may be newer than Dagster's graph.
    return land.overlay_of(store, inputs.fact(Inputs))


@node("land", shows="map_areas", only_for=MAPS)
def map_areas(store: Store, inputs: Result, overlay: Result) -> Result:
    """The maps' areas and changes by code, as a GIS would tabulate them."""
    return land.map_tables_of(store, _settings(inputs), overlay)


@node("land", shows="land_strata", only_for=MAPS)
def land_histories(store: Store, inputs: Result, map_areas: Result) -> Result:
    """The activity data and the land matrix that are calculated from the maps, the samples and their legends."""
    return land.land_of(store, inputs.fact(Inputs), map_areas)


def graph_for(settings: Settings) -> dict[str, Node]:
    """With a node for each layer of the maps."""

    def of_layer(name: str) -> Node:
        def work(store: Store, inputs: Result) -> Result:
            return land.layer_of(store, inputs.fact(Inputs), name)

        return Node(
            f"maps/{name}",
            "ingest",
            f"The layer {name}, checked and aligned to the grid.",
            work,
            {INPUTS: INPUTS},
            only_for=MAPS,
        )

    layers = {each.name: each for each in map(of_layer, settings.maps)}
    needs = {**GRAPH["overlay"].needs, **{name: name for name in layers}}
    return layers | GRAPH | {"overlay": replace(GRAPH["overlay"], needs=needs)}


def _raw(table: str) -> str:
    about = f"The files of {table}, as text, with the file, sheet and number of each row."

    def of_files(store: Store, inputs: Result) -> Result:
        return raw_table(store, table, inputs.fact(Inputs))

    def of_files_and_land(store: Store, inputs: Result, land_histories: Result) -> Result:
        return raw_table(store, table, inputs.fact(Inputs), land_histories, may_wait=table in METHODS)

    work = of_files if tables()[table].beside_settings else of_files_and_land
    node("ingest", name := f"raw/{table}", about=about, shows=text_table_name(table), only_for=table)(work)
    return name


def _row_options(
    table: str, inputs: Result, waivers: Result | None = None, *, may_have_gaps: bool = False
) -> RowOptions:
    in_force = waivers.record.waivers if waivers else []
    return RowOptions.of(table, _settings(inputs), in_force, may_have_gaps=may_have_gaps)


@node("validate", shows="settings")
def settings(store: Store, inputs: Result) -> Result:
    """The settings, with the categories and GWPs that they select."""
    given = inputs.fact(Inputs)
    return store_settings(store, given.settings.without_timing, given.found_in(None))


@node("validate", shows=WAIVERS, only_for=WAIVERS, raw=_raw(WAIVERS))
def waivers(store: Store, inputs: Result, raw: Result) -> Result:
    """The findings that the compiler accepts. They are read first, because they decide which findings block a run."""
    typed = type_table(store, raw, _row_options(WAIVERS, inputs), with_validity=True)
    first = first_expiry(typed.read(WAIVERS), inputs.fact(Inputs).today) if typed.rows_in(WAIVERS) else None
    return checks.gather_waivers(store, typed, first)


@node("validate", shows=GAP_FILLING, only_for=GAP_FILLING, raw=_raw(GAP_FILLING))
def gap_filling(store: Store, inputs: Result, raw: Result, waivers: Result) -> Result:
    """The requests to fill gaps. They are read early, because they decide whether a blank amount is an error."""
    return type_table(store, raw, _row_options(GAP_FILLING, inputs, waivers))


@node("estimate", shows=FACTORS, raw=_raw(FACTORS))
def factors(store: Store, inputs: Result, raw: Result, waivers: Result) -> Result:
    """The default factors and the valid national factors."""
    typed = type_table(store, raw, _row_options(FACTORS, inputs, waivers), with_validity=True)
    return estimate.gather_factors(store, typed, _settings(inputs).factor_set)


def _table(table: str) -> None:
    def of_a_method(store: Store, inputs: Result, raw: Result, waivers: Result, gap_filling: Result) -> Result:
        given = inputs.fact(Inputs)
        has_gaps = bool(given.files.of(table)) and may_be_filled(
            tables()[table], given.settings.gap_filling, gap_filling.read(GAP_FILLING)
        )
        options = _row_options(table, inputs, waivers, may_have_gaps=has_gaps)
        if raw.facts(LargeFiles):
            return estimate.large_table(store, raw, options)
        return estimate.activity_table(store, raw, options, given.models.get(table))

    def of_context(store: Store, inputs: Result, raw: Result, waivers: Result) -> Result:
        return type_table(store, raw, _row_options(table, inputs, waivers))

    about = f"{tables()[table].description} The cells are converted to their types and checked."
    node("validate", table, about=about, shows=table, only_for=table, raw=_raw(table))(
        of_a_method if table in METHODS else of_context
    )


for _each in (*METHODS, *CONTEXT_TABLES):
    _table(_each)


@node("estimate", **{table: table for table in (*METHODS, *CONTEXT_TABLES)})
def national_factors(
    store: Store,
    inputs: Result,
    settings: Result,
    waivers: Result,
    gap_filling: Result,
    land_histories: Result,
    factors: Result,
    **rows: Result,
) -> Result:
    """The national factors, matched to the activity data of every table."""
    for table, words in words_to_split_by(factors.fact(estimate.Factors).book(list(rows.values()))).items():
        if words and rows[table].rows_in(table):
            rows[table] = estimate.split_classes(store, rows[table], {table: words})
    checked = [settings, waivers, gap_filling, land_histories, factors, *rows.values()]
    return estimate.match_factors(store, checked, factors, MethodOptions.of(_settings(inputs)))


@node("estimate", shows="fills")
def filled_values(store: Store, inputs: Result, factors: Result, national_factors: Result) -> Result:
    """The amounts that were interpolated, extrapolated or spliced, each with the rows that it came from."""
    _stop_at(findings_of([national_factors]).fatal_errors())
    options = CalculationOptions.of(_settings(inputs))
    return estimate.fill_gaps(store, national_factors, factors, options, inputs.fact(Inputs).models)


@node("estimate")
def worked_rows(store: Store, inputs: Result, factors: Result, filled_values: Result) -> Result:
    """The derived activity data: the rows with their stratum's history, and with their formulas' values."""
    _stop_at(findings_of([filled_values]).fatal_errors())
    return estimate.derive_activity(store, filled_values, factors, CalculationOptions.of(_settings(inputs)))


@node("estimate", shows="terms")
def ledger(store: Store, inputs: Result, factors: Result, worked_rows: Result) -> Result:
    """The emissions and removals of each class of land and each year, as quantity x factors x constant."""
    _stop_at(findings_of([worked_rows]).fatal_errors())
    return estimate.build_ledger(store, worked_rows, factors, CalculationOptions.of(_settings(inputs)))


_table(MEASURES)


@node("analysis", shows="scenario_changes", only_for=PROJECTIONS)
def projections(store: Store, inputs: Result, ledger: Result, factors: Result, measures: Result) -> Result:
    """The baseline and each scenario, with each measure's effect. They change no figure of the inventory."""
    if (given := _settings(inputs)).projection_year is None:
        return ledger
    options = CalculationOptions.of(given), AnalysisOptions.of(given), ProjectionOptions.of(given)
    return make_projections(store, ledger, factors, measures, *options)


@node("analysis", shows="totals_by", only_for=REGIONS)
def regions(store: Store, inputs: Result, projections: Result) -> Result:
    """The emissions, intervals and scenarios of each group in report_by, and regions.gpkg if polygons give them."""
    given = inputs.fact(Inputs)
    if not (columns := list(dict.fromkeys(given.settings.report_by))):
        return projections
    found = analysis.report_by_groups(store, projections, columns, AnalysisOptions.of(given.settings))
    if given.files.layers and found.rows_in("totals_by"):
        from wetledger.reports.regions_map import write_regions_map

        return write_regions_map(store, found, list(given.files.layers.values()), given.files.classings)
    return found


@node("checks", checks_of="ledger")
def rules(store: Store, inputs: Result, ledger: Result) -> Result:
    """The checks that compare tables: the built-in rules and the agency's own SQL checks."""
    given = inputs.fact(Inputs)
    earlier, queries = checks.last_run(store, given.last_emissions), given.files.checks_in(".sql")
    return checks.check_rules(store, ledger, earlier, queries, given.run_date if queries else None)


@node("analysis", shows="uncertainty")
def uncertainty(store: Store, inputs: Result, ledger: Result) -> Result:
    """The 95% interval of each category, the total and the trend, by error propagation and by Monte Carlo."""
    return analysis.assess_uncertainty(store, ledger, AnalysisOptions.of(_settings(inputs)))


@node("analysis", shows="key_categories")
def key_categories(store: Store, inputs: Result, ledger: Result) -> Result:
    """The key categories, by level and by trend."""
    return analysis.find_key_categories(store, ledger, AnalysisOptions.of(_settings(inputs)))


@node("analysis", shows="recalculations")
def recalculations(store: Store, inputs: Result, ledger: Result) -> Result:
    """The changes since the previous submission, if one is named, and their causes."""
    files = inputs.fact(Inputs).submission_files
    if files and MANIFEST_FILE not in files:
        return recalculate_against_workbooks(store, ledger, files)
    return analysis.recalculate(store, ledger, files)


@node("reports", shows="emissions")
def reporting_tables(
    store: Store,
    uncertainty: Result,
    key_categories: Result,
    recalculations: Result,
    projections: Result,
    regions: Result,
) -> Result:
    """Emissions, totals, the tables of Annex 7A.2 and the CRT, written as CSV."""
    return reports.make_tables(store, [uncertainty, key_categories, recalculations, projections, regions])


@node("checks", checks_of="reporting_tables")
def suites(store: Store, inputs: Result, rules: Result, reporting_tables: Result) -> Result:
    """Great Expectations' suites on the finished tables: the built-in suites and the agency's own."""
    given = inputs.fact(Inputs)
    own_suites = given.files.checks_in(".json")
    # An agency's suite may name any table. Ours read none of the rules', so a new run to compare with repeats none.
    read = [rules, reporting_tables] if own_suites else [reporting_tables]
    return checks.judge_waivers(store, [rules, checks.check_suites(store, read, own_suites, given.data_docs)])


@node("checks", shows="qc_record")
def qc_record(store: Store, inputs: Result, suites: Result) -> Result:
    """The QC record: every check, what it examined and its outcome, with all findings."""
    given = inputs.fact(Inputs)
    _stop_at(findings_of([suites]).blockers(strict=given.strict))
    return checks.record_checks(store, [suites], list(given.files.checks), [])


@node("reports")
def database(store: Store, inputs: Result, qc_record: Result) -> Result:
    """inventory.duckdb, with every table and view, and a description of each; and emissions_map.tif, if asked for."""
    if (given := inputs.fact(Inputs)).settings.emissions_map:
        from wetledger.reports.emissions_map import write_emissions_map

        qc_record = write_emissions_map(store, qc_record, list(given.files.layers.values()))
    return reports.write_database(store, qc_record)


@node("reports")
def documents(store: Store, inputs: Result, database: Result) -> Result:
    """The report (report.html), the reporting tables (tables.xlsx) and the worksheets (worksheets.xlsx)."""
    given = inputs.fact(Inputs)
    stamp = Stamp(given.run_id, given.created, version("wetledger"))
    return database if given.is_rebuild else reports.write_documents(store, database, stamp)


def _settings(inputs: Result) -> Settings:
    return inputs.fact(Inputs).settings


def _stop_at(faults: list[Finding]) -> None:
    if faults:
        raise BlockedError(faults[0].with_place)
