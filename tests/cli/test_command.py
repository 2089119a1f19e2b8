import json
import shutil

import pytest

import wetledger
from files import results_of
from helpers import CROPLAND, Inventory
from real_command import command, last_seen
from wetledger.cli import dispatch, summaries
from wetledger.cli.summaries import ran


def test_end_to_end_and_only_run_loads_the_heavy_packages(tmp_path, ireland):
    heavy = {"dagster", "great_expectations"}
    help_text, modules = command("--help", cwd=tmp_path)
    assert "explain" in help_text
    assert not modules & {*heavy, "polars", "duckdb", "pydantic", "pandera"}
    wetledger.init(tmp_path / "blank")
    for arguments in [("init", "new", "--example", "ireland"), ("check", "blank")]:
        assert not command(*arguments, cwd=tmp_path)[1] & heavy
    assert not (tmp_path / "blank" / "out").exists()

    # The shared run was made by the command, on three threads and in two processes.
    assert (heavy <= last_seen(ireland.path.parents[3]), ireland.reused) == (True, [])
    assert len(results_of(ireland.path)) > 20
    assert results_of(Inventory.at(tmp_path / "new").build().path) == results_of(ireland.path)
    shutil.rmtree(tmp_path / "new" / "out")
    shutil.copytree(ireland.path.parents[1], tmp_path / "new" / "out")
    printed, modules = command("run", "new", "--json", "--if-changed", cwd=tmp_path)
    assert (json.loads(printed)["unchanged"], modules & {*heavy, "pandera"}) == (True, set())
    assert "ledger" in json.loads(printed)["reused"]
    listed, modules = command("runs", "new", "--json", cwd=tmp_path)
    assert [run["run_dir"] for run in json.loads(listed)["runs"]] == [json.loads(printed)["run_dir"]]
    assert not modules & heavy

    figure = ["--year", "2020", "--category", "3C9", "--gas", "CH4", "--json"]
    printed, modules = command("explain", "new/out", *figure, cwd=tmp_path)
    ditches = ireland.emissions.filter(year=2020, category="3C9", gas="CH4")["mass_t"].sum()
    assert json.loads(printed)["mass_t"] == pytest.approx(ditches)
    assert "drained_ditch" in [factor["parameter"] for factor in json.loads(printed)["terms"][0]["factors"]]
    assert not modules & heavy
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"new", "blank"}


def test_run_prints_a_summary_whose_next_step_works(plain_run, capsys):
    ran(plain_run, plain_run.path)
    lines = capsys.readouterr().out.splitlines()
    # 100 ha x: 8.21 x 44/12; 58.25 x 28 / 1000; 13 x 44/28 x 265 / 1000
    assert ["2020", "3.01*", "0.163*", "0.541*", "3.71*"] in [line.split() for line in lines]
    assert dispatch(lines[-1].split("wetledger ", 1)[1].split()) == 0
    assert "= 100 ha x 7.9 x 44/12" in capsys.readouterr().out


def test_check_prints_the_totals_of_the_first_and_last_year_unless_there_is_an_error(inventory, capsys):
    years = {2018: 10_000, 2019: 10_500, 2020: 11_000}
    rows = [CROPLAND | {"year": year, "stratum": "field", "area_ha": area} for year, area in years.items()]
    assert dispatch(["check", str(inventory.settings(first_year=2018).drained(*rows).folder)]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    # A hectare gives 8.21 x 44/12 t of CO2, and 37.148 t CO2e in all.
    assert [(line[0], line[1], line[-1]) for line in lines if line[:1] in (["2018"], ["2019"], ["2020"])] == [
        ("2018", "301.0*", "371.5*"),
        ("2020", "331.1*", "408.6*"),
    ]
    assert dispatch(["check", str(inventory.folder), "--json"]) == 0
    totals = {(row["year"], row["gas"]): row["co2e_t"] for row in json.loads(capsys.readouterr().out)["totals"]}
    assert totals[2020, "CO2"] == pytest.approx(11_000 * 8.21 * 44 / 12)

    assert dispatch(["check", str(inventory.rewetted(rows[0]).folder), "--json"]) == 1  # counted twice
    assert json.loads(capsys.readouterr().out)["totals"] == []


@pytest.mark.parametrize("verb", ["check", "run"])
def test_bad_data_exits_with_1_and_prints_where_what_and_how(inventory, capsys, verb):
    inventory.drained(CROPLAND | {"climate": "temprate"}, CROPLAND | {"climate": "[red]\x1b[2J"})
    assert dispatch([verb, str(inventory.folder)]) == 1
    printed = capsys.readouterr()
    assert 'soils.csv row 2, climate: "temprate" is not a climate zone. Did you mean "temperate"?' in printed.out
    assert '"[red]\\x1b[2J"' in printed.out
    assert "Traceback" not in printed.err
    assert dispatch([verb, str(inventory.folder), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["status"] == "blocked"


@pytest.mark.parametrize(
    "arguments",
    [
        "run nowhere",
        "check .",
        "run inventory --out inventory/activity/out",
        "run inventory --out inventory/inventory.toml",
        "init inventory",
        "init new --example atlantis",
        "explain inventory --year 2020 --category 3C4 --gas N2O",
        "explain inventory --year soon",
        "runs nowhere",
        "factors --factor-set 2006",
        "frobnicate",
    ],
)
def test_wrong_use_exits_with_2_and_still_prints_json(inventory, capsys, monkeypatch, arguments):
    monkeypatch.chdir(inventory.folder.parent)
    assert dispatch([*arguments.split(), "--json"]) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["message"] in printed.err


def test_factors_looks_up_by_word_and_set(capsys):
    def found(*arguments):
        assert dispatch(["factors", "drained_onsite", "forest", "boreal", "rich", "deep", *arguments, "--json"]) == 0
        return [(each["value"], each["evidence"]) for each in json.loads(capsys.readouterr().out)["factors"]]

    assert found() == [(0.93, "two_sources")]
    assert found("--factor-set", "wetlands-2013-draft") == [(1.0, "primary")]
    assert dispatch(["factors", "--parameters"]) == 0
    assert "ditch_fraction" in capsys.readouterr().out


def test_help_is_not_cut_off_and_lack_of_memory_is_no_crash(capsys, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    monkeypatch.setattr("wetledger.runs", fail)
    assert (dispatch(["--help"]), dispatch(["runs", "."])) == (0, 1)
    printed = capsys.readouterr()
    assert not [line for line in printed.out.splitlines() if line.endswith("...") and "Usage" not in line]
    assert printed.err.startswith("error: wetledger ran out of memory.")


def test_a_check_that_only_warned_has_not_failed_and_every_file_is_in_the_index(ireland, capsys):
    summaries.ran(ireland, ireland.path)
    (line,) = (each for each in capsys.readouterr().out.splitlines() if each.startswith("Checks:"))
    assert ("warned" in line, "failed" in line) == (True, False)
    *known, rest = (ireland.path / "INDEX.md").read_text("utf-8").splitlines()
    assert [file.name for file in ireland.path.glob("*.csv") if f"`{file.name}`" not in "".join(known)] == []
    assert "`inputs/`" in rest
