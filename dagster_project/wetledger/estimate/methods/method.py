"""What a method declares."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import polars as pl

from wetledger.estimate.methods.activity import Activity
from wetledger.estimate.methods.terms import Flux, Quantity, Terms, Text
from wetledger.land.clock import TransitionRow


@dataclass(frozen=True)
class Note:
    """A choice that the method makes for some classes, reported as an assumption."""

    column: str
    when: pl.Expr
    message: str | pl.Expr


HISTORY = "_history"
FLUX = "_flux_name"  # of a term, which `no_default_advice` may read beside its class
SOIL_TABLE = "_soil_table"  # of a row: the table of soils that has its stratum in its year


def formula_column(parameter: str) -> str:
    """Name the column that holds a row's own value of a factor, where that is a formula."""
    return f"_formula_{parameter}"


@dataclass(frozen=True)
class Memory:
    """How a stratum's earlier rows bear on its later ones. A history is a band, so like histories share a class."""

    columns: tuple[str, ...]  # a row that differs in these from the stratum's row before is a transition
    # Returns the history, if any, at each of a stratum's transitions.
    recall: Callable[[list[TransitionRow]], Iterable[str | None]]
    meanings: Mapping[str, pl.Expr] = field(default_factory=dict)  # of those columns, where blank
    # Returns the history of each row that pools many, from its class, the areas, the steps and their transitions.
    pool: Callable[[Activity, pl.DataFrame, pl.DataFrame, list[TransitionRow]], pl.Series] | None = None

    def meant(self, transitions: pl.DataFrame) -> pl.DataFrame:
        """Return some transitions with their blank cells filled."""
        return transitions.with_columns(pl.col(name).fill_null(meaning) for name, meaning in self.meanings.items())

    def as_rows(self, mapped: pl.DataFrame) -> list[TransitionRow]:
        """Return the cells of transitions of the maps, typed and with their blank cells filled."""
        return self.meant(mapped.cast({pl.Null: pl.String}).cast({"change_year": pl.Int32})).to_dicts()


@dataclass(frozen=True)
class Equivalent:
    """The row that some land would have in another method's table, so that the two results can be compared."""

    table: str
    when: pl.Expr
    cells: Mapping[str, pl.Expr]  # besides its year, land uses and climate


@dataclass(frozen=True)
class Method:
    table: str
    fluxes: tuple[Flux, ...]
    terms: Callable[[Activity], list[Terms]]
    # On rows: the amounts that are summed, and the bands that split a class by a row's own numbers.
    # Factors can match on a band as on a word, unless its name begins with an underscore.
    quantities: tuple[Quantity, ...]
    bands: Mapping[str, pl.Expr] = field(default_factory=dict)
    # What the bands may read besides a row's cells: SOIL_TABLE, and the `formula_column` of these parameters.
    reads_soil_table: bool = False
    banded_parameters: tuple[str, ...] = ()
    # On classes: what a blank word means, and the words under which defaults are looked up where those
    # are not the class's own. National factors always match a class's own words.
    blanks: Mapping[str, pl.Expr] = field(default_factory=dict)
    default_words: Mapping[str, pl.Expr] = field(default_factory=dict)
    # On classes: a split of the category that the guidance asks to see.
    subcategory: pl.Expr | None = None
    # On classes, for the background tables: the land's 3B category, whether its soil is organic or mineral, and whether
    # that is drained, rewetted or other. The first quantity is the activity data that those tables show, and so is one
    # that is named soil_area or fire_area.
    land: Text | None = None
    soil: Text | None = None
    water: Text | None = None
    # The words whose rows share one activity error, where those are not all the table's.
    error_words: tuple[str, ...] | None = None
    tier: int | pl.Expr | None = None  # on classes, where its factors do not decide it
    notes: tuple[Note, ...] = ()
    no_default_advice: Text = "Give a national factor in factors.csv."
    memory: Memory | None = None
    tier_1_equivalents: tuple[Equivalent, ...] = ()

    @property
    def derived_columns(self) -> dict[str, type[pl.DataType]]:
        """The columns that later steps fill in for its bands. They are blank until then."""
        columns: dict[str, type[pl.DataType]] = {formula_column(name): pl.Float64 for name in self.banded_parameters}
        if self.memory:
            columns[HISTORY] = pl.String
        if self.reads_soil_table:
            columns[SOIL_TABLE] = pl.String
        return columns
