"""What must hold for every method, table and seed, whichever they are."""

import random
from itertools import product

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import DRAINED, Inventory
from wetledger import warehouse
from wetledger.declarations import activity_tables
from wetledger.factorbook.book import FactorBook
from wetledger.factorbook.defaults import default_factors, factor_sets
from wetledger.factorbook.model import parameters
from wetledger.ingest import delimited
from wetledger.methods import METHODS
from wetledger.packaged import SEEDS, entries, seed_rows
from wetledger.settings import Settings


def every_class(table):
    declared = activity_tables()[table]
    choices = {}
    for name in declared.of_kind("word"):
        column = declared.columns[name]
        choices[name] = [*column.values, *([] if column.required else [None])]
    rows = pl.DataFrame(list(product(*choices.values())), schema=dict.fromkeys(choices, pl.String), orient="row")
    for column in declared.columns.values():
        for rule in column.rules:
            if rule.check == "value":
                rows = rows.filter(~pl.sql_expr(rule.fails_when).fill_null(False))
    return rows.with_row_index("stratum").with_columns(year=2020, area_ha=1)


@pytest.mark.parametrize("table", METHODS)
def test_every_valid_class_has_a_number_or_a_key_with_its_reason(inventory, table):
    rows = every_class(table)
    result = inventory.write(f"activity/{table}.csv", rows.write_csv().encode()).estimate()
    ledger = result["ledger"]
    assert ledger.height == rows.height * len(METHODS[table].fluxes)
    assert (ledger["mass_t"].is_null() == ledger["reason"].is_not_null()).all()
    assert (ledger["mass_t"].is_null() == ledger["notation_key"].is_in(["NE", "NA"]).fill_null(False)).all()
    for flux in METHODS[table].fluxes:
        assert set(ledger.filter(flux=flux.name)["category"]) == set(flux.categories)


@pytest.mark.parametrize("table", METHODS)
def test_defaults_never_tie_and_each_is_reached(table):
    book, classes = FactorBook(default_factors("wetlands-2013")), every_class(table)
    for name in (name for name, parameter in parameters().items() if parameter.table == table):
        best = book.best_matches(name, classes, national=False)
        assert best["_at"].is_unique().all()
        assert set(best["_factor_id"]) == {key for key, factor in book.factors.items() if factor.parameter == name}


@pytest.mark.parametrize("factor_set", factor_sets())
def test_each_default_is_documented_and_inside_its_interval(factor_set):
    ids = [row["id"] for file in entries(SEEDS / "factors" / factor_set).values() for row in seed_rows(file)]
    assert len(ids) == len(set(ids))
    labels = ("primary", "two_sources", "one_source", "unverified")
    for factor in default_factors(factor_set):
        assert factor.evidence in labels
        assert factor.value is not None or factor.note
        if factor.lower is not None:
            assert factor.lower <= factor.value <= factor.upper
            assert factor.interval_evidence in labels
            assert factor.interval_kind in ("ci95", "range", "se")


def test_tables_methods_parameters_and_settings_agree():
    assert set(METHODS) == set(activity_tables())
    assert all(parameters()[flux.name].table == table for table in METHODS for flux in METHODS[table].fluxes)
    assert set(Settings.model_fields["factor_set"].annotation.__args__) == set(factor_sets())


def parcels(seed, count):
    rng = random.Random(seed)
    return [
        {
            "year": rng.choice([2020, 2021]),
            "stratum": f"p{at}",
            "land_use": rng.choice(["forest_land", "cropland", "grassland"]),
            "climate": rng.choice(["boreal", "temperate"]),
            "ditch_fraction": rng.choice([None, 0.25]),
            "area_ha": rng.randrange(1, 10**6) / 64,  # exact in binary, so halves add up exactly
        }
        for at in range(count)
    ]


def emissions_of(folder, rows):
    return Inventory(folder).settings(last_year=2021).rows(DRAINED, rows).estimate()["emissions"]


def test_shuffling_rows_changes_no_digit(tmp_path):
    rows = [row | {"area_ha": row["area_ha"] / 7} for row in parcels(1, 400)]
    shuffled = random.Random(2).sample(rows, len(rows))
    assert_frame_equal(emissions_of(tmp_path / "a", rows), emissions_of(tmp_path / "b", shuffled), check_exact=True)


def test_splitting_rows_changes_no_figure(tmp_path):
    rows = parcels(3, 200)
    halves = [row | {"stratum": row["stratum"] + half, "area_ha": row["area_ha"] / 2} for row in rows for half in "ab"]
    assert_frame_equal(emissions_of(tmp_path / "a", rows), emissions_of(tmp_path / "b", halves), rel_tol=1e-14)


def test_batches_and_bulk_storage_change_no_digit(tmp_path, monkeypatch):
    rows = parcels(4, 400)
    whole = emissions_of(tmp_path / "a", rows)
    monkeypatch.setattr(warehouse, "BATCH_ROWS", 64)
    monkeypatch.setattr(warehouse, "MAX_ROWS_INSIDE", 100)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 2000)
    assert_frame_equal(whole, emissions_of(tmp_path / "b", rows), check_exact=True)


def test_terms_grow_with_classes_not_rows(inventory):
    inventory.drained(*[{"land_use": "cropland", "climate": "boreal", "owner": f"o{at}"} for at in range(300)])
    national = {"parameter": "drained_onsite", "value": 1, "unit": "t C/ha/yr", "stratum": "s7"}
    result = inventory.factors(national).estimate()
    assert (result["terms"].height, result["ledger"].height) == (2 * 5, 300 * 5)


def test_a_tiny_parcel_keeps_its_digits(inventory):
    result = inventory.drained({"land_use": "forest_land", "climate": "boreal", "area_ha": 0.0001}).estimate()
    mass = result["emissions"].filter(flux="drained_n2o")["mass_t"].item()
    assert mass == pytest.approx(0.0001 * 0.22 * 44 / 28 / 1000, rel=1e-12, abs=0)
