"""Which fluxes an inventory's factor set and settings leave out."""

import polars as pl

from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.defaults import fluxes_without_method
from wetledger.estimate.methods.terms import Flux, Terms, factor_uses
from wetledger.estimate.options import MethodOptions

_NO_METHOD = "The 2006 Guidelines have no method for it."


def scope_of(flux: Flux, options: MethodOptions) -> str:
    """Tell whether a flux is estimated, is not requested, or has no method in the factor set."""
    if flux.on_request and not getattr(options, flux.on_request):
        return "not requested"
    return "no method" if flux.name in fluxes_without_method(options.factor_set) else "estimated"


def within_scope(terms: Terms, book: FactorBook, factor_set: str) -> Terms:
    """Make a flux that has no method NA, except on the classes that have a national factor for it."""
    if not (unless := fluxes_without_method(factor_set)):
        return terms
    wanted = pl.DataFrame({"flux": list(unless), "parameter": list(unless.values())}).explode("parameter")
    national = book.frame.filter("national").join(wanted, on="parameter").select("factor_id", "flux")
    same = ["class_id", "year", "flux", "gas"]
    kept = factor_uses(terms).select("class_id", "year", "gas", "factor_id").join(national, on="factor_id")
    terms = terms.join(kept.select(*same, _is_kept=True).unique(), on=same, how="left", maintain_order="left")
    # A row's own key stays, and has no reason here.
    is_of_method = pl.col("rate").is_not_null() | (pl.col("reason").is_not_null() & (pl.col("notation_key") != "IE"))
    is_out = pl.col("flux").is_in(list(unless)) & pl.col("_is_kept").is_null() & is_of_method
    terms = terms.filter(~is_out | pl.struct(same).is_first_distinct())
    return terms.with_columns(
        pl.when(~is_out).then(
            pl.col("rate", "factors", "part", "equation", "constant", "constant_label", "share_reason", "mass_basis")
        ),
        notation_key=pl.when(is_out).then(pl.lit("NA")).otherwise("notation_key"),
        reason=pl.when(is_out).then(pl.lit(_NO_METHOD)).otherwise("reason"),
        no_default=pl.col("no_default") & ~is_out,
    ).drop("_is_kept")
