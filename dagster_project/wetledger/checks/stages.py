"""The stages that check: waivers, the rules across tables, the suites, and the record of them all."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from wetledger.basics.declarations import WAIVERS
from wetledger.basics.findings import Finding
from wetledger.checks.record import qc_record
from wetledger.checks.rules import rules, run_agency_sql, run_rules
from wetledger.checks.suites import SuiteRun, our_suites, run_suites
from wetledger.checks.waivers import read_waivers, report_idle
from wetledger.estimate.stages import BROKEN_SERIES
from wetledger.store.content import stage
from wetledger.store.outside_influences import stop_the_clock
from wetledger.store.previous import masses
from wetledger.store.results import Result, frames_of, run_database, tables_of, waivers_of
from wetledger.store.stage_output import StageOutput
from wetledger.store.warehouse import Warehouse
from wetledger.validate.repeats import note_gap_suspects
from wetledger.validate.stages import take_validity

DATA_DOCS = "data_docs"


@dataclass(frozen=True)
class Examined:
    by_rule: dict[str, int | None]  # None for a rule that lacks its setting
    agency_queries: int


@dataclass(frozen=True)
class Suites:
    ran: list[SuiteRun]


@dataclass(frozen=True)
class Expiry:
    first: date | None  # of the waivers in force


@stage
def gather_waivers(out: StageOutput, typed: Result, first_expiry: date | None) -> None:
    """The date matters only for which waivers have expired, and `first_expiry` tells that."""
    out.record.waivers = read_waivers(take_validity(out, typed, WAIVERS), first_expiry or date.max, out.findings)
    out.add_fact(Expiry(first_expiry))


@stage
def last_run(out: StageOutput, emissions: Path | None) -> None:
    out.add_table("previous_emissions", masses(emissions.read_bytes() if emissions else None))


@stage
def check_rules(
    out: StageOutput, ledger: Result, earlier: Result, agency_sql: dict[str, Path], run_date: date | None
) -> None:
    """Run our rules and the agency's SQL. With a `run_date`, that SQL's clock stands still at it."""
    out.progress("Checking the tables against each other")
    note_gap_suspects(frames_of([ledger], BROKEN_SERIES), out.warehouse)
    out.add_fact(Examined(run_rules(rules(), out.warehouse, out.findings), len(agency_sql)))
    if agency_sql:
        with run_database(out.scratch, [ledger, earlier]):
            pass
        # Seeded random numbers come in one order only on one thread.
        with Warehouse(out.scratch, read_only=True, threads=1 if run_date else None) as sealed:
            for file, copy in agency_sql.items():
                if run_date:
                    stop_the_clock(sealed, run_date)
                run_agency_sql(file, copy, sealed, out.findings)


@stage
def check_suites(out: StageOutput, tables: list[Result], agency_suites: dict[str, Path], data_docs: bool) -> None:
    out.progress("Reconciling the tables with the ledger")
    docs = out.run_folder / DATA_DOCS if data_docs else None
    out.add_fact(Suites(run_suites(our_suites(), agency_suites, docs, out.warehouse, out.findings)))


@stage
def judge_waivers(out: StageOutput, checked: list[Result]) -> None:
    """Report the waivers that accept nothing. Runs last, once every check has."""
    report_idle(waivers_of(checked), out.found_so_far().waived, out.findings)


@stage
def record_checks(out: StageOutput, results: list[Result], agency_files: list[str], crashes: list[Finding]) -> None:
    """Of a run that got to its end, or as far as it could."""
    for crash in crashes:
        out.findings.add(crash)
    findings, rows = out.found_so_far(), {name: table.rows for name, table in tables_of(results).items()}
    examined = next((fact.by_rule for each in results for fact in each.facts(Examined)), {})
    suites = next((fact.ran for each in results for fact in each.facts(Suites)), [])
    out.add_report("findings", findings.frame())
    out.add_report("qc_record", qc_record(agency_files, suites, examined, rows, findings))
