"""The invented country, which has every table and every flux."""

import polars as pl
import pytest

import wetledger
from wetledger.estimate.methods import METHODS

# Strata that take up carbon. Every other flux, on every stratum, is an emission or nil.
REMOVALS = {
    "rewetted_onsite": {"restored cutaway", "grazed bog"},
    "mineral_soc": {"wet hollows", "valley arable"},
    "modelled_soc": {"alder swamp"},
    "modelled_biomass": {"alder swamp"},
    "coastal_rewetting": {"breached dike"},
    "mangrove_growth": {"community mangroves"},
    "conversion_biomass_gain": {"island oil palm"},
    "stock_change_biomass": {"upland pine"},
}


def test_it_publishes_with_every_table_in_every_year(showcase):
    assert (showcase.status, "invented" in showcase.manifest["settings"]["name"]) == ("published", True)
    years = showcase.table("terms").group_by("table_name").agg(pl.col("year").n_unique())
    assert dict(years.rows()) == dict.fromkeys(METHODS, 30) | {"land_conversions": 18}
    # Its only warnings are two real breaks: a spent polder, and the end of a 20-year loss.
    assert showcase.findings.filter(severity="warning").select("check", "year").rows() == [
        ("time_series", 2018),
        ("time_series", 2010),
    ]
    assert showcase.table("totals")["partial_keys"].is_null().all()


def test_every_flux_has_the_right_sign(showcase):
    place = pl.col("stratum").str.split(",").list.first()  # the systems of mineral_soil_totals add up to one flux
    fluxes = showcase.table("ledger").drop_nulls("mass_t").group_by("flux", "gas", "year", place).agg(pl.sum("mass_t"))
    for flux, stratum, mass in fluxes.select("flux", "stratum", "mass_t").iter_rows():
        assert mass <= 0 if stratum in REMOVALS.get(flux, ()) else mass >= 0, (flux, stratum)
    # The first is NA at Tier 1, and its forest model gives only biomass.
    declared = {flux.name for method in METHODS.values() for flux in method.fluxes}
    assert declared - set(fluxes.filter(pl.col("mass_t") != 0)["flux"]) == {
        "rewetted_n2o",
        "stock_change_dom",
        "stock_change_soil",
    }


def test_every_terms_rate_is_its_factors_and_constant_multiplied(showcase):
    factors = showcase.table("term_factors").join(showcase.table("factors"), on="factor_id")
    entered = pl.col("offset") + pl.col("scale") * pl.col("value") * pl.col("conversion")
    products = factors.group_by("term_id").agg(product=entered.product())
    terms = showcase.table("terms").drop_nulls("rate").join(products, on="term_id", how="left")
    assert terms["rate"].to_list() == pytest.approx((terms["product"].fill_null(1) * terms["constant"]).to_list())


def test_the_last_year_of_drainage_cites_the_stock(showcase):
    figure = wetledger.explain(showcase, year=2018, category="3B3a", gas="CO2", stratum="sea polder")
    assert figure.mass_t == pytest.approx(2500 * (340 - 43 * 7.9) * 44 / 12)
    assert [factor["value"] for factor in figure.terms["factors"][0]] == [7.9, 340]
