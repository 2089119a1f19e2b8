"""What a projection starts from: the inventory's last rows, gathered so that its cost does not follow their number.

A *kind* is the rows that a method cannot tell apart. A *unit* is the part of a kind that measures, regions and
the conversion clock cannot tell apart either.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from wetledger.basics.declarations import MEASURES, Table, tables
from wetledger.basics.notation_keys import KEYS_LEFT_OUT, ordered_sum, total
from wetledger.estimate.activity_data import ActivityData, ActivityTable
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.national import comparable
from wetledger.estimate.histories import transitions_of
from wetledger.estimate.ledger.row_factors import number_column
from wetledger.estimate.methods import METHODS
from wetledger.estimate.methods.method import HISTORY
from wetledger.land.conversions import CONVERSIONS
from wetledger.projections.conversion_dates import CONVERTED_IN, mapped_cohorts, typed_dates
from wetledger.projections.lasting import STANDARD_ERROR, with_sampling_errors, without_losses_of_conversion
from wetledger.projections.measures import Match
from wetledger.projections.options import ProjectionOptions
from wetledger.store.groups import NO_GROUP, group_of
from wetledger.store.warehouse import Warehouse, identifier

Cells = dict[str, Any]
EVENT_YEARS = 10
MOVABLE = tables()[MEASURES].columns["table"].words
_MOST_STRATA_NAMED = 2000  # in the rows that go on. Beyond it, land is named by its class
_TRANSITIONS, _NAMED_STRATUM = "_transitions", "_named_stratum"


@dataclass(frozen=True)
class Kind:
    table: str
    cells: Cells  # with the amounts of all its rows together
    transitions: list[dict[str, Any]] = field(default_factory=list)  # of its strata, if they have several

    @property
    def land_use(self) -> str | None:
        return tables()[self.table].land_use or self.cells.get("land_use")


@dataclass(frozen=True)
class StartingPoint:
    kinds: list[Kind]
    # Each with its unit_id, kind_id, name, area_ha or key, share of its kind and CONVERTED_IN; a `match_<n>` for each
    # match, and a `group_<n>` for each column of report_by; and its table_name, number of rows and first position.
    units: pl.DataFrame


def starting_point(
    activity: ActivityData, ledger: Warehouse, factors: FactorBook, matches: Sequence[Match], options: ProjectionOptions
) -> StartingPoint:
    """Gather the last year's rows, and the mean of the last years' events. No land is converted any more."""
    kinds: list[Kind] = []
    units = []
    for name, table in activity.tables.items():
        if name != CONVERSIONS:
            gathered = _Gatherer(activity, table, ledger, factors, matches, options).gather(first_kind_id=len(kinds))
            kinds += gathered.kinds
            units.append(gathered.units)
    found = pl.concat(units, how="diagonal_relaxed") if units else pl.DataFrame()
    return StartingPoint(kinds, found.with_row_index("unit_id"))


def columns_read_by(factors: FactorBook) -> set[str]:
    """Return the columns that national factors match on, or that their formulas read, in any table."""
    return {column for name in METHODS for column in (*factors.named_words(name), *factors.formula_columns(name))}


class _Gatherer:
    def __init__(
        self,
        activity: ActivityData,
        table: ActivityTable,
        ledger: Warehouse,
        factors: FactorBook,
        matches: Sequence[Match],
        options: ProjectionOptions,
    ) -> None:
        self._activity, self._table, self._ledger, self._factors = activity, table, ledger, factors
        self._matches, self._options = matches, options
        self._declared = declared = tables()[table.name]
        self._present, self._is_movable = table.rows.columns, table.name in MOVABLE
        self._amounts = [name for name, column in declared.columns.items() if column.adds_up]
        self._event_amounts = [name for name in self._amounts if declared.columns[name].is_event]
        self._has_events = declared.event_when != "false" or bool(self._event_amounts)
        self._years = min(EVENT_YEARS, len(options.data_years.all)) if self._has_events else 1
        self._errors = [name for name in declared.of_kind("number") if name.endswith("uncertainty_pct")]
        # Land takes its own columns along, as the factors of its new table or of its conversion may read them.
        read = columns_read_by(factors) | (set(tables()[CONVERSIONS].columns) if self._is_movable else set())
        self._own = [name for name in self._present if name in read and name not in declared.columns]
        # A curve is not straight, so a formula that reads an amount needs that of one row.
        self._is_by_row = any(name in factors.formula_columns(table.name) for name in self._amounts)

    def gather(self, first_kind_id: int) -> StartingPoint:
        of_kind, of_unit = self._of_a_kind(), self._of_a_unit()
        by = [*of_kind, *of_unit]
        errors = [total(name, ordered_sum(pl.col(name) * self._size(name))) for name in self._errors]
        sums = [*map(total, self._amounts), *errors, pl.len().alias("_rows"), pl.col("_position").min()]
        pieces = [rows.with_columns(**of_kind, **of_unit).group_by(by).agg(sums) for rows in self._rows()]
        if not pieces:
            return StartingPoint([], pl.DataFrame(schema={"kind_id": pl.UInt32}))
        sums = [*map(total, [*self._amounts, *self._errors]), pl.col("_rows").sum(), pl.col("_position").min()]
        units = pl.concat(pieces).group_by(by).agg(sums).sort(by, nulls_last=True)
        # Only land that may move is shared out by its area. Any other unit is a kind of its own.
        alike = list(of_kind) if self._is_movable else by
        kinds = units.group_by(alike, maintain_order=True).agg(sums).with_row_index("kind_id", first_kind_id)
        kinds = kinds.with_columns((pl.col(name) / self._size(name)).fill_nan(None) for name in self._errors)
        share, area = pl.lit(1.0), pl.lit(None, pl.Float64)
        if self._is_movable:
            share = (pl.col("area_ha") / ordered_sum("area_ha").over("kind_id")).fill_nan(None).fill_null(1)
            area = pl.col("area_ha")
        if self._is_by_row:
            kinds = kinds.with_columns(pl.col(f"_one_{name}").alias(name) for name in self._amounts)
            share = pl.col("_rows").cast(pl.Float64)
        units = units.join(kinds.select("kind_id", *alike), on=alike, nulls_equal=True, maintain_order="left").select(
            "kind_id",
            *(pl.col(name).alias(name.removeprefix("_")) for name in (*of_unit, "_key", "_rows", "_position")),
            area_ha=area,
            share=share,
            table_name=pl.lit(self._table.name),
        )
        found = list(map(self._as_kind, kinds.drop("kind_id").to_dicts()))
        return StartingPoint(found, self._with_cohorts(units, found, first_kind_id))

    def _size(self, error: str) -> pl.Expr:
        """What an uncertainty is a percentage of, so that rows' absolute errors add up."""
        return pl.coalesce(self._declared.amounts).abs() if error != "losses_uncertainty_pct" else pl.lit(1.0)

    def _of_a_kind(self) -> dict[str, pl.Expr]:
        declared = self._declared
        plain = [
            name
            for name, column in declared.columns.items()
            if column.kind != "text" and name not in ("year", *self._amounts, *self._errors)
        ]
        found = {name: pl.col(name) for name in (*plain, "_key", "_class_id", "_filled", "_is_event")}
        found |= {name: pl.col(name) for name in ("included_in", HISTORY) if name in self._present}
        found |= {f"_states_{name}": pl.col(name).is_not_null() for name in self._errors}
        if "losses_uncertainty_pct" in self._errors:
            found["_losses_pct"] = pl.col("losses_uncertainty_pct")
        for name in self._own:
            number = number_column(name)
            found[name] = pl.col(number).cast(pl.String) if number in self._present else self._if_named(name)
        named = {word for table in METHODS for word in self._factors.named_words(table).get("stratum", ())}
        pooled = self._activity.pooled_areas.get_column("stratum", default=pl.Series(dtype=pl.String)).cast(pl.String)
        found[_NAMED_STRATUM] = pl.when(pl.col("stratum").is_in([*named, *pooled.unique()])).then("stratum")
        if METHODS[declared.name].memory:
            found[_TRANSITIONS] = pl.col(_TRANSITIONS)
        return found | {f"_one_{name}": pl.col(name) for name in self._amounts if self._is_by_row}

    def _if_named(self, column: str) -> pl.Expr:
        """Words that no factor names are all alike. A column that a formula or a conversion reads is kept whole."""
        formulas = {name for table in METHODS for name in self._factors.formula_columns(table)}
        if column in formulas or column in tables()[CONVERSIONS].columns or column == "years_since_conversion":
            return pl.col(column)
        named = [word for table in METHODS for word in self._factors.named_words(table).get(column, ())]
        return pl.when(comparable((), column).is_in(named)).then(column)

    def _of_a_unit(self) -> dict[str, pl.Expr]:
        """Each name begins with an underscore, so that it cannot be that of a user's own column."""
        rows = self._table.summary.sums.filter(pl.col("year") > self._options.last_year - self._years)["_rows"].sum()
        words = [pl.lit(self._table.name), *self._declared.of_kind("word")]
        is_named = pl.col("_is_mapped") | (rows <= _MOST_STRATA_NAMED)
        name = pl.when(is_named).then("stratum").otherwise(pl.concat_str(words, separator=", ", ignore_nulls=True))
        found = {"_name": name, f"_{CONVERTED_IN}": pl.col(f"_{CONVERTED_IN}")}
        for at, match in enumerate(self._matches):
            is_of_this_table = match.table == self._table.name
            conditions = [_is_matched(self._declared, *cell) for cell in match.cells if is_of_this_table]
            found[f"_match_{at}"] = pl.all_horizontal(
                pl.lit(is_of_this_table), ~pl.col("_is_event"), *conditions
            ).fill_null(False)
        for at, column in enumerate(self._options.report_by):
            own = group_of(column, self._present)
            found[f"_group_{at}"] = pl.col(own).cast(pl.String).fill_null(NO_GROUP) if own else pl.lit(NO_GROUP)
        return found

    def _rows(self) -> Iterator[pl.DataFrame]:
        """Yield the rows that go on, with each event's amounts cut to its share of the mean."""
        last, of_events = self._options.last_year, self._event_amounts
        dates = typed_dates(self._activity, self._table, self._ledger, last).rename({CONVERTED_IN: f"_{CONVERTED_IN}"})
        transitions = self._transitions()
        for batch in self._ledger.batches(self._rows_sql()):
            rows = batch.join(dates, on="stratum", how="left").join(transitions, on="stratum", how="left")
            rows, is_left_out = with_sampling_errors(rows), pl.col("_key").is_in(KEYS_LEFT_OUT)
            # A mean over years of which one is not estimated is incomplete too.
            lasting = rows.filter(pl.when("_is_event").then(is_left_out).otherwise(pl.col("year") == last))
            lasting = lasting.with_columns(pl.lit(None, pl.Float64).alias(name) for name in of_events)
            yield without_losses_of_conversion(self._table.name, lasting)
            if self._has_events:
                has_an_event = pl.any_horizontal("_is_event", *(pl.col(name) > 0 for name in of_events))
                averaged = of_events or self._amounts
                means = (pl.col(name) / self._years if name in averaged else pl.col(name) * 0 for name in self._amounts)
                yield rows.filter(pl.col("_key").is_null(), has_an_event).with_columns(*means, _is_event=True)

    def _rows_sql(self) -> str:
        declared = self._declared
        matched = [name for match in self._matches for name, _ in match.cells]
        grouped = [group_of(column, self._present) for column in self._options.report_by]
        wanted = {*self._own, *map(number_column, self._own), *matched, *grouped, HISTORY, STANDARD_ERROR}
        wanted |= {*declared.columns, "_key", "_class_id", "_filled", "_position"} - {"source", "reason"}
        return f"""
            select
                {", ".join(identifier(name) for name in self._present if name in wanted)},
                ({declared.event_when}) as _is_event,
                stratum in (select stratum from land_strata) as _is_mapped,
                stratum in (select stratum from sample_shares) as _is_sampled
            from {identifier(declared.name)} where year > {self._options.last_year - self._years}
        """

    def _transitions(self) -> pl.DataFrame:
        if not (memory := METHODS[self._table.name].memory):
            return pl.DataFrame(schema={"stratum": pl.String, _TRANSITIONS: pl.String})
        found = transitions_of(self._table.name, memory, self._ledger, self._activity.mapped_transitions)
        encoded = pl.struct(pl.exclude("stratum")).struct.json_encode().str.join(",")
        return found.group_by("stratum").agg(encoded.alias(_TRANSITIONS))

    def _as_kind(self, row: Cells) -> Kind:
        transitions = json.loads(f"[{row.pop(_TRANSITIONS, None) or ''}]")
        row["stratum"] = row.pop(_NAMED_STRATUM) or self._table.name
        if "_losses_pct" in row:
            row["losses_uncertainty_pct"] = row["_losses_pct"]
        kept = ("_key", "_class_id", "_filled", HISTORY)
        return Kind(
            self._table.name, {name: cell for name, cell in row.items() if name[0] != "_" or name in kept}, transitions
        )

    def _with_cohorts(self, units: pl.DataFrame, kinds: Sequence[Kind], first_kind_id: int) -> pl.DataFrame:
        """Split each mapped stratum of converted land by the years in which its parts were converted."""
        if not self._is_movable:
            return units
        periods = pl.Series([self._options.conversion_years_of(kind.land_use) for kind in kinds], dtype=pl.Int32)
        cohorts = mapped_cohorts(self._activity, self._table.name).rename({"stratum": "name"})
        units = units.join(cohorts, on="name", how="left", maintain_order="left_right")
        mapped_in = pl.col("converted_until") + 1 - periods.gather(units["kind_id"] - first_kind_id)
        return units.with_columns(
            pl.coalesce(mapped_in, CONVERTED_IN).alias(CONVERTED_IN),
            pl.col("area_ha", "share") * pl.col("part").fill_null(1),
        ).drop("converted_until", "part")


def _is_matched(table: Table, column: str, cell: Any) -> pl.Expr:
    if column in table.columns:
        return pl.col(column).is_in(table.columns[column].within(cell) if isinstance(cell, str) else [cell])
    return comparable((), column).eq(cell)
