"""What `init`, `check` and `run` print."""

from __future__ import annotations

import csv
import tomllib
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wetledger.api import Run
from wetledger.basics.declarations import WAIVERS, tables
from wetledger.basics.words import counted, listed, quoted, year_ranges
from wetledger.cli.text import STYLES, argument, labelled, near_path, number, place_of, print_finding, say, table

if TYPE_CHECKING:
    import polars as pl

    from wetledger.pipeline.checking import Checked
    from wetledger.store.warehouse import Warehouse

_OUTCOMES = ("passed", "warned", "failed", "crashed", "waived")
_SHOWN_KEY, _SHOWN_FILES = 6, 25
_SHOWN_BY_RUN = {"error": 30, "warning": 5, "note": 0}
_UNIT_BY_ROW = "each row's"  # as files_read stores it


def started(folder: Path, example: str | None, *, is_from_submission: bool) -> None:
    from wetledger.ingest.templates import TO_CLASSIFY

    if is_from_submission:
        say(
            f"Wrote an inventory from the submission to {folder}. "
            f"{TO_CLASSIFY} has the details of what you still need to do:"
        )
        tasks, _, sums = (folder / TO_CLASSIFY).read_text(encoding="utf-8").partition("\n## ")
        for task, *rows in (each.strip().split("\n") for each in tasks.split("\n- ")[1:]):
            count = f" {counted(len(rows), 'row')}" if rows else ""
            labelled("-", task.replace("`", "") + count, width=2, indent=2)
        header, _, *lines = (line.strip("| ").split(" | ") for line in sums.splitlines() if line.startswith("|"))
        say()
        table(header, (line for line in lines if line[0] == lines[-1][0]), right=(2, 3, 4))
        say()
        say(f"Next: wetledger run {argument(folder)}")
        say(f"Then compare the run with the submission: wetledger review WORKBOOK --run {argument(folder)}")
    elif example:
        say(f"Wrote the example to {folder}. Its README.md describes the example.")
        say(f"Next: wetledger run {argument(folder)}")
    else:
        say(f"Wrote blank templates to {folder}. COLUMNS.md describes each column.")
        say("Next: set the years in inventory.toml, and fill in the tables in activity/.")
        say(f"Then: wetledger check {argument(folder)}")


def started_from_maps(folder: Path) -> None:
    from wetledger.ingest.templates import LEGENDS

    settings = tomllib.loads((folder / "inventory.toml").read_text(encoding="utf-8"))
    for name, layer in settings["maps"].items():
        _, *rows = csv.reader((folder / layer["legend"]).read_text(encoding="utf-8").splitlines())
        say(f"{name}: {counted(len(rows), 'code')}, listed in {folder / layer['legend']}", "bold")
        table(
            ["Code", "Name", "Largest area in any map, ha"],
            ([*row[:2], f"{float(row[2]):,.2f}"] for row in rows[:_SHOWN_FILES]),
            right=[2],
        )
        if len(rows) > _SHOWN_FILES:
            say(f"  The legend lists {counted(len(rows) - _SHOWN_FILES, 'more code')}.")
        else:
            say()
    say(f"Next: fill in the legends in {LEGENDS}/.")
    say("Give each land-cover code a land_use. For organic soil, also fill in the columns water and climate.")
    say(f"Check the years in inventory.toml. They are set to {settings['first_year']} to {settings['last_year']}.")
    say(f"Then: wetledger check {argument(folder)}")


def checked(outcome: Checked, *, blocked: bool) -> None:
    findings = outcome.findings.frame()
    for finding in findings.iter_rows(named=True):
        print_finding(finding)
    if findings.height:
        say()
    if outcome.totals is not None:
        years = outcome.settings.data_years
        _print_totals(outcome.totals, [years.first, years.last], outcome.settings.gwp)
        say()
    _print_how_to_waive(findings)
    say(f"{_tally(findings)}. {'A run would be blocked.' if blocked else 'Ready to run.'}", "bold")


def _print_how_to_waive(findings: pl.DataFrame) -> None:
    can_be_waived = findings["check"].is_in(tables()[WAIVERS].columns["check"].values)
    checks = findings.filter(can_be_waived, severity="warning")["check"].unique(maintain_order=True)
    if checks.len():
        say(f"To accept a warning, add a row to waivers.csv with a reason and its check: {listed(checks, 'or')}.")


def ran(run: Run, where: Path) -> None:
    from wetledger.store.database import open_database

    with open_database(run.path, "findings") as warehouse:
        _print_run(run, warehouse, where)


def _print_run(run: Run, warehouse: Warehouse, where: Path) -> None:
    findings, settings = warehouse.read("findings"), run.manifest["settings"]
    published = run.status == "published"
    if published:
        say(
            f"Published: {settings['name']}, {year_ranges(range(settings['first_year'], settings['last_year'] + 1))}",
            "bold green",
        )
        say()
        _print_run_out(findings)
        years = [settings["base_year"] or settings["first_year"], settings["last_year"]]
        _print_totals(warehouse.read("totals"), years, settings["gwp"])
        if carried := warehouse.count("carried_over"):
            say(
                f"  The amounts in {counted(carried, 'row')} are still carried over from the year before. "
                "See carried_over.csv.",
                "yellow",
            )
        _print_sectors(warehouse.read("crt_emissions").filter(year=settings["last_year"], gas="all"))
        _print_missing_biomass(findings)
        _print_parcels(run, warehouse)
        _print_analysis(run, warehouse)
        _print_scenarios(warehouse)
    else:
        cause = (
            " by warnings, because of --strict"
            if run.manifest["strict"] and "error" not in findings["severity"]
            else ""
        )
        say(f"Blocked{cause}: nothing was published. Earlier runs are unchanged.", "bold red")
    if "files_read" in warehouse.names():
        legends = set(warehouse.read("land_strata")["file"]) if "land_strata" in warehouse.names() else set()
        _print_files(warehouse.read("files_read").sort("file", "sheet", "table_name"), legends)
    if "map_accounts" in warehouse.names():
        _print_layers(warehouse.read("map_accounts"))
    say()
    unsaid = findings.filter(findings["rule"].ne_missing("national_factors_last") | (not published))
    shown = findings.height - unsaid.height
    for severity, most in _SHOWN_BY_RUN.items():
        for finding in unsaid.filter(severity=severity).head(most).iter_rows(named=True):
            print_finding(finding)
            shown += 1
    say(f"{_tally(findings)}." + (" The full list is in findings.csv." if shown < findings.height else ""))
    _print_waived_errors(findings)
    _print_checks(warehouse.read("qc_record"))
    say()
    say(f"Run folder: {near_path(run.path)}" + (f", labelled {quoted(run.label)}" if run.label else ""))
    if published:
        say("Open report.html in that folder first. INDEX.md describes the other files.")
    if published and (figures := warehouse.read("emissions").drop_nulls("co2e_t").filter(memo=False)).height:
        largest = figures.sort("year", figures["co2e_t"].abs()).row(-1, named=True)
        figure = f"--year {largest['year']} --category {largest['category']} --gas {largest['gas']}"
        say(f"To trace a figure: wetledger explain {argument(where)} {figure}")


def _print_waived_errors(findings: pl.DataFrame) -> None:
    if waived := int(findings.filter(waived_severity="error")["count"].sum()):
        say(
            f"{counted(waived, 'error')} that would have blocked the run {'is' if waived == 1 else 'are'} waived.",
            "yellow",
        )


def _print_checks(record: pl.DataFrame) -> None:
    milder = {"warning": "warned", "note": "passed"}
    outcomes = Counter(milder.get(severity, outcome) for outcome, severity in record["outcome", "severity"].rows())
    tally = ", ".join(f"{outcomes[each]} {each}" for each in _OUTCOMES if each in outcomes)
    sentences = [f"Checks: {tally}."]
    if without_setting := record.filter(not_run_because="setting").height:
        sentences.append(f"{counted(without_setting, 'check')} did not run because a setting is missing.")
    if "errors" in record["not_run_because"]:
        sentences.append("Some checks did not run because of the errors.")
    say(" ".join([*sentences, "qc_record.csv lists every check."]))


def unchanged(run: Run) -> None:
    if run.status == "published":
        say(f"Nothing has changed since the run {near_path(run.path)}.")
    else:
        say(
            f"Still blocked: nothing has changed since the run {near_path(run.path)}. See its findings.csv.", "bold red"
        )


def _print_totals(rows: pl.DataFrame, years: list[int], gwp: str) -> None:
    totals = {(row["year"], row["gas"]): row for row in rows.iter_rows(named=True)}
    years, gases = sorted(set(years)), ["CO2", "CH4", "N2O", "all"]
    cells = [[_total(totals.get((year, gas))) for gas in gases] for year in years]
    headers = [f"kt CO2e ({gwp})", "CO2 ", "CH4 ", "N2O ", "Total "]
    table(headers, ([str(year), *row] for year, row in zip(years, cells, strict=True)), right=range(1, 5))
    if any(cell.endswith("*") for row in cells for cell in row):
        say("  * Incomplete: this figure does not include sources that are not estimated (NE) or confidential (C).")


def _print_run_out(findings: pl.DataFrame) -> None:
    run_out = findings.filter(findings["waiver"].is_null(), rule="national_factors_last")
    for finding in run_out.head(_SHOWN_BY_RUN["warning"]).iter_rows(named=True):
        print_finding(finding)
    if run_out.height:
        say()


def _print_sectors(by_crt_category: pl.DataFrame) -> None:
    sectors = [row for row in by_crt_category.iter_rows(named=True) if row["category"].isdigit()]
    if sectors:
        say()
        rows = ([f"{row['category']} {row['title']}", _total(row)] for row in sectors)
        table([f"CRT sector, {sectors[0]['year']}", "kt CO2e "], rows, right=[1])


def _print_missing_biomass(findings: pl.DataFrame) -> None:
    missing = findings.filter(findings["waiver"].is_null(), rule="converted_forest_has_biomass")
    for message in missing["message"]:
        labelled("Soil only:", message, width=11, indent=2, style="yellow")


def _print_files(files: pl.DataFrame, legends: set[str]) -> None:
    shown = files.head(_SHOWN_FILES).to_dicts()
    rows = [
        [
            _input_name(file, legends),
            f"{file['rows_taken']:,}",
            f"{file['rows_passed_over']:,}",
            "varies by row" if file["unit"] == _UNIT_BY_ROW else file["unit"] or "",
            _control_total(file),
        ]
        for file in shown
    ]
    if rows:
        say()
        table(["Input", "Rows used", "Rows skipped", "Unit in file", "Total of its last year"], rows, right=[1, 2])
    if any(file["file"] in legends for file in shown):
        say("  The tables with a legend in brackets were calculated from the maps or the sample.")
    if files.height > _SHOWN_FILES:
        say(f"  report.html lists {counted(files.height - _SHOWN_FILES, 'more file')}.")


def _input_name(file: dict[str, Any], legends: set[str]) -> str:
    place = place_of(file | {"row": None})
    return f"{file['table_name']} ({place})" if file["file"] in legends else place


def _control_total(file: dict[str, Any]) -> str:
    """Return the sum of a file's amounts in its last year, in the unit that they were converted to."""
    from wetledger.cli.units import unit_of

    total, column = file["total"], file["amount_column"]
    if total is None:
        return ""
    amount = number(total, 3) if abs(total) < 1 else number(round(total, 2), 15)
    return f"{amount} {unit_of(file['table_name'], column)} in {file['year']}"


def _print_layers(accounts: pl.DataFrame) -> None:
    """Print each layer's own area and the area that was counted, in its last map."""
    last_maps = accounts.unique("layer", keep="last", maintain_order=True)
    rows = [
        [f"{layer}, {year}" if year else layer, "unknown" if own is None else f"{own:,.2f}", f"{counted_ha:,.2f}"]
        for layer, year, own, counted_ha in last_maps.select("layer", "year", "own_ha", "counted_ha").iter_rows()
    ]
    say()
    table(["Map layer", "Area in the map, ha", "Area in the inventory, ha"], rows, right=[1, 2])
    say("  map_accounts.csv explains the differences between the two areas.")


def _print_parcels(run: Run, warehouse: Warehouse) -> None:
    entity = warehouse.read("entity_emissions")
    if (last := entity.filter(year=run.manifest["settings"]["last_year"])).is_empty():
        return
    names = {"modelled_soc": "Soil carbon", "modelled_biomass": "Biomass", "modelled_ch4": "CH4", "modelled_n2o": "N2O"}
    rows = [
        [
            names.get(flux, "Total"),
            key or f"{tonnes:,.1f}{'*' if partial else ' '}",
            "" if per_ha is None else f"{per_ha:,.2f}",
        ]
        for flux, tonnes, per_ha, key, partial in last[
            "flux", "co2e_t", "co2e_t_ha", "notation_key", "partial_keys"
        ].rows()
    ]
    say()
    table([f"Modelled parcels, {last['year'][0]}", "t CO2e ", "t CO2e/ha"], rows, right=[1, 2])
    if years := entity.drop_nulls("reversal_t")["year"].to_list():
        say(
            f"  In {year_ranges(years)}, parcels lost carbon that they had gained earlier (a reversal). "
            "See parcel_emissions.csv."
        )


def _print_analysis(run: Run, warehouse: Warehouse) -> None:
    year = run.manifest["settings"]["last_year"]
    totals = warehouse.read("uncertainty").filter(year=year, gas="all", approach=2)
    trends = (
        warehouse.read("category_trends").filter(gas="all", approach=2).rows_by_key("category", named=True, unique=True)
    )
    totals = totals.filter(totals["category"].is_in(["wetlands", "total"]))
    if totals.is_empty():
        return
    say()
    is_national = totals["other_estimates_t"].count() > 0
    names = {"wetlands": "This inventory", "total": "National total" if is_national else "This inventory"}
    rows = [
        [
            names[total["category"]],
            _kilotonnes(total["co2e_t"]),
            f"{at_least}{_kilotonnes(total['lower_t'])} to {_kilotonnes(total['upper_t'])}",
            _trend(trends.get(total["category"]), at_least),
        ]
        for total in totals.iter_rows(named=True)
        for at_least in ["at least " if total["at_least"] else ""]
    ]
    table([f"Monte Carlo, {year}", "kt CO2e", "95% interval, kt CO2e", "Trend (95% interval)"], rows, right=[1])
    if unlike := (trends.get("total") or trends.get("wetlands") or {}).get("in_one_year_only"):
        trend = "the national trend" if is_national and "total" in trends else "this inventory's trend"
        say(f"  The two years of {trend} are not comparable. One has a figure for {unlike}, and the other has NE or C.")
    if unstated := max(totals["inputs_unstated"]):
        inputs = counted(unstated, "input")
        say(f"  No uncertainty is stated for {inputs}, so the true intervals are wider. See uncertainty_inputs.csv.")
    key = warehouse.read("key_category_summary").select("category", "gas").unique(maintain_order=True).rows()
    more = f" and {len(key) - _SHOWN_KEY} more" if key[_SHOWN_KEY:] else ""
    if key:
        heading = "National key categories" if is_national else "Key categories"
        say(f"  {heading}: {', '.join(map(' '.join, key[:_SHOWN_KEY]))}{more}.")


def _print_scenarios(warehouse: Warehouse) -> None:
    from wetledger.store.scenarios import last_changes

    if not (scenarios := last_changes(warehouse)):
        return
    rows = [
        [
            row["scenario"],
            f"{row['area_ha']:,.0f}",
            _kilotonnes(row["change_t"]),
            f"{_kilotonnes(row['lower_t'])} to {_kilotonnes(row['upper_t'])}",
            _kilotonnes(row["cumulative_t"]),
        ]
        for row in scenarios
    ]
    say()
    table(
        [
            f"Scenario, {scenarios[0]['year']}",
            "Area changed, ha",
            "Change, kt CO2e",
            "95% interval, kt CO2e",
            "Cumulative, kt CO2e",
        ],
        rows,
        right=[1, 2, 4],
    )
    say("  These are projected changes from the baseline. They are not part of the reported inventory.")


def _trend(row: dict[str, Any] | None, at_least: str) -> str:
    if row is None or row["lower_pct"] is None:
        return "not available"
    interval = f"{at_least}{row['lower_pct']:+.1f}% to {row['upper_pct']:+.1f}%"
    return f"{row['trend_pct']:+.1f}% since {row['base_year']} ({interval})"


def _kilotonnes(tonnes: float) -> str:
    return f"{tonnes / 1000:,.1f}" if abs(tonnes) >= 10_000 else f"{tonnes / 1000:.3g}"


def _total(row: dict[str, Any] | None) -> str:
    if row is None or row["co2e_t"] is None:
        return f"{row['notation_key'] if row else 'NE'} "
    return _kilotonnes(row["co2e_t"]) + ("*" if row["partial_keys"] else " ")


def _tally(findings: pl.DataFrame) -> str:
    return ", ".join(counted(int(findings.filter(severity=each)["count"].sum()), each) for each in STYLES)
