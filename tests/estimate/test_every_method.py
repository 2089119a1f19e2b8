"""What must hold for every method, table and seed, whichever they are."""

import math
import random
from itertools import product

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from helpers import DRAINED, Inventory
from wetledger.basics.declarations import activity_tables
from wetledger.basics.packaged import SEEDS, entries, seed_rows
from wetledger.basics.settings import Settings
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.defaults import default_factors, factor_sets
from wetledger.estimate.factors.model import parameters
from wetledger.estimate.methods import METHODS
from wetledger.ingest.formats import delimited
from wetledger.store import warehouse
from wetledger.validate.parsing import DTYPES

# Numbers for the columns that are not words, on both sides of each threshold.
NUMBERS = {
    "ditch_fraction": [None, 0, 0.1],
    "fuel_t_ha": [None, 50],
    "combustion_factor": [None, 0.5],
    "mass_t": [None, 5],
    "volume_m3": [None, 5],
    "change_year": [None, 2015, 2015, 1995, 1950],
    "cn_ratio": [None, 10],
    "start_year": [None, 2000, 1900],
    "salinity_ppt": [None, 5, 30],
    "flood_year": [None, 2010, 1950],
    "season_days": [None, 100],
    "latitude": [None, 5, 30, 50, 70],
    "area_before_ha": [0, 3],
    "bef": [1.5],
    "cleared_share": [None, 0.5, 1],
    "burnt_share": [None, 0.5],
    **{name: [None, 0.5] for name in ("soc_start_t_ha", "soc_end_t_ha", "biomass_start_t_ha", "biomass_end_t_ha")},
    **{name: [0.5] for name in ("ch4_c_t_ha", "n2o_n_t_ha", "shrub_grass_before_t_ha", "shrub_grass_after_t_ha")},
    "disturbed_fraction": [1],
    **{name: [None, 10] for name in ("wood_removal_m3", "fuelwood_trees_m3", "fuelwood_parts_m3", "disturbed_ha")},
    **{name: [None, 10] for name in ("population", "bod_g_person_day", "protein_kg_person_yr")},
    **{name: [None, 10] for name in ("flow_m3", "cod_kg_m3", "nitrogen_kg_m3")},
    **{name: [None, 0.5] for name in ("surface_share", "horizontal_share", "vertical_share")},
}
MOST_CLASSES = 2000


def valid_classes(table):
    """Every combination of a table's words and bands, or a seeded sample where there are too many."""
    declared, choices = activity_tables()[table], {}
    for name, column in declared.columns.items():
        if column.kind == "word":
            # A region always serves, where a zone may not.
            words = [word for word in column.words if name != "climate" or word not in column.values]
            choices[name] = [*words, *([] if column.required else [None])]
        elif name != "year" and column.kind != "text":
            choices[name] = NUMBERS.get(name, [1] if column.required else [None])
    if table == "stock_changes":
        choices["source"] = ["A model"]
    rng = random.Random(table)
    if math.prod(map(len, choices.values())) <= 20 * MOST_CLASSES:
        combinations = list(product(*choices.values()))
    else:
        combinations = [[rng.choice(options) for options in choices.values()] for _ in range(4 * MOST_CLASSES)]
    schema = {name: DTYPES[declared.columns[name].kind] for name in choices}
    rows = pl.DataFrame(combinations, schema=schema, orient="row").with_columns(year=2020, _key=pl.lit(None, pl.String))
    for rule in (rule for column in declared.columns.values() for rule in column.rules if rule.check == "value"):
        if "dndc_output" not in rule.fails_when:
            rows = rows.filter(~pl.sql_expr(rule.fails_when).fill_null(False))
    return rows.drop("_key").sample(min(rows.height, MOST_CLASSES), seed=1).with_row_index("stratum")


@pytest.fixture(scope="module")
def every_class(tmp_path_factory):
    """Each table's rows and result, and the defaults that were chosen. Two defaults must never tie."""
    best_matches, reached, results = FactorBook.best_matches, set(), {}

    def watched(book, parameter, classes, *, national):
        best = best_matches(book, parameter, classes, national=national)
        assert best["_at"].is_unique().all(), parameter
        reached.update(best["_factor_id"])
        return best

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FactorBook, "best_matches", watched)
        for table in METHODS:
            rows, inventory = (
                valid_classes(table),
                Inventory(tmp_path_factory.mktemp(table)).settings(indirect_n2o=True),
            )
            results[table] = rows, inventory.write(f"activity/{table}.csv", rows.write_csv().encode()).estimate()
    return results, reached


@pytest.mark.parametrize("table", METHODS)
def test_every_valid_class_has_a_number_or_a_key_with_its_reason(every_class, table):
    rows, result = every_class[0][table]
    ledger = result["ledger"]
    assert ledger["stratum"].n_unique() == rows.height > 0
    assert (ledger["mass_t"].is_null() == ledger["reason"].is_not_null()).all()
    assert (ledger["mass_t"].is_null() == ledger["notation_key"].is_not_null()).all()
    assert ledger["mass_t"].drop_nulls().is_finite().all()
    declared = {(flux.name, flux.gas, category) for flux in METHODS[table].fluxes for category in flux.categories}
    found = set(ledger.select("flux", "gas", "category").unique().rows())
    assert found <= declared
    assert {flux for flux, _, _ in declared} - {flux for flux, _, _ in found} <= {"drained_poc"}  # national only


def test_every_default_is_reached(every_class):
    unreached = {
        factor.parameter for factor in default_factors("wetlands-2013") if factor.factor_id not in every_class[1]
    }
    # These need a setting, or a national biomass.
    of_roots = {"root_shoot_ratio", "forest_root_shoot_ratio"}
    assert unreached == {"doc_natural_flux", "doc_drainage_increase", "doc_oxidised_fraction", *of_roots}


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
    assert set(METHODS) == set(activity_tables()) - {
        "land_matrix",
        "other_estimates",
        "reference_series",
        "parcel_history",
        "parcel_measurements",
    }
    with_main_factor = {(table, each.flux) for each in parameters().values() if each.flux for table in each.tables}
    fluxes = {(table, flux.name) for table in METHODS for flux in METHODS[table].fluxes}
    assert {flux for _, flux in fluxes} - {flux for _, flux in with_main_factor} == {
        "mangrove_losses",
        *(flux.name for table in ("modelled_parcels", "stock_changes") for flux in METHODS[table].fluxes),
    }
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
    monkeypatch.setattr("wetledger.store.tables.MAX_ROWS_INSIDE", 100)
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
