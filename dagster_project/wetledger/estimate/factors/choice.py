"""Choosing a factor for each class and year: a national one if any matches, otherwise the default."""

from collections import defaultdict

import numpy as np
import polars as pl

from wetledger.basics.declarations import shared_columns
from wetledger.estimate.factors.book import BLANK, FactorBook
from wetledger.estimate.factors.model import parameters


class Chooser:
    """Also remembers the choices that the inputs leave open, and the defaults that were replaced."""

    def __init__(self, book: FactorBook) -> None:
        self.book = book
        self.ties: dict[tuple[str, str], set[int]] = defaultdict(set)  # two factors, and the years
        self.needing_region: dict[tuple[str, int], str] = {}  # a class and year, and the parameter
        self.missing_a_formula: dict[tuple[str, int], str] = {}  # a class and year, and the factor
        self.replaced: set[tuple[str, str]] = set()  # a national factor, and a default that it stood in for

    def national(self, parameter: str, classes: pl.DataFrame) -> pl.DataFrame:
        """For each class, a row of the book; all null where it has no national factor."""
        if parameter not in self.book.with_national:
            return self.book.frame_and_a_blank[np.full(classes.height, len(self.book.factors))]
        best = self.book.best_matches(parameter, classes, national=True)
        if best["_at"].is_duplicated().any():
            self._record_ties(best, classes)
        if BLANK in classes and classes[BLANK].count():
            missed = self.book.best_matches(parameter, classes.drop(BLANK), national=True).join(
                best, on=best.columns, how="anti"
            )
            missed = classes[missed["_at"]].hstack(missed).filter(pl.col("_key").is_null())
            self.missing_a_formula |= {(a, b): c for a, b, c in missed.select("_class_id", "year", "_factor_id").rows()}
        return self._rows_of_book(best, classes.height)

    def choose(self, parameter: str, classes: pl.DataFrame, for_defaults: pl.DataFrame) -> pl.DataFrame:
        """For each class, a row of the book, and the `default_value`. `for_defaults` has the words that find that."""
        chosen = self._rows_of_book(self.book.best_matches(parameter, for_defaults, national=False), classes.height)
        default_value = (chosen["value"] * chosen["conversion"]).alias("default_value")
        if parameter in self.book.with_national:
            chosen = self._national_or(chosen, parameter, classes)
        self._record_needs_for_region(parameter, for_defaults.filter(chosen["factor_id"].is_null()))
        return chosen.with_columns(default_value)

    def _national_or(self, default: pl.DataFrame, parameter: str, classes: pl.DataFrame) -> pl.DataFrame:
        national = self.national(parameter, classes)
        # Some defaults are rules, such as no methane above 18 ppt, which a general factor must not undo.
        names = pl.col("matched_on").list
        by_stratum = names.contains("stratum") & (parameters()[parameter].must_name is None)
        is_held = national.with_columns(default["yields_to"]).select(
            pl.col("yields_to").is_not_null() & ~names.contains(pl.col("yields_to")) & ~by_stratum
        )
        takes_national = national["factor_id"].is_not_null() & ~is_held.to_series().fill_null(False)
        replaced = pl.DataFrame({"national": national["factor_id"], "default": default["factor_id"]})
        self.replaced.update(
            replaced.filter(takes_national, classes["_key"].is_null()).drop_nulls().unique().iter_rows()
        )
        return national.to_struct().zip_with(takes_national, default.to_struct()).struct.unnest()

    def _rows_of_book(self, best: pl.DataFrame, height: int) -> pl.DataFrame:
        """The first of a tie."""
        places = np.full(height, len(self.book.factors))
        at, firsts = np.unique(best["_at"].to_numpy(), return_index=True)
        places[at] = [self.book.places[each] for each in best["_factor_id"].gather(firsts).to_list()]
        return self.book.frame_and_a_blank[places]

    def _record_ties(self, best: pl.DataFrame, classes: pl.DataFrame) -> None:
        for at, tied in best.filter(pl.col("_at").is_duplicated()).group_by("_at").agg("_factor_id").iter_rows():
            if classes["_key"][at] is None:
                first, *later = tied  # already in the order of their rows
                for other in later:
                    self.ties[first, other].add(classes["year"][at])

    def _record_needs_for_region(self, parameter: str, without_factor: pl.DataFrame) -> None:
        """Classes with no default for their climate zone, though there is one for a region within it."""
        if "climate" not in without_factor.columns or without_factor.is_empty():
            return
        regions = {zone: list(within) for zone, within in shared_columns()["climate"].narrower.items()}
        zones = without_factor.filter(pl.col("_key").is_null(), pl.col("climate").is_in(regions))
        narrowed = zones.with_columns(
            pl.col("climate").replace_strict(regions, return_dtype=pl.List(pl.String))
        ).explode("climate")
        at = self.book.best_matches(parameter, narrowed, national=False)["_at"]
        for class_id, year in narrowed[at].select("_class_id", "year").iter_rows():
            self.needing_region.setdefault((class_id, year), parameter)
