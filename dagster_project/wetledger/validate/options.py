"""What the checks on a table's rows depend on, besides its files."""

from collections.abc import Sequence
from dataclasses import dataclass

from wetledger.basics.declarations import tables
from wetledger.basics.findings import Waiver
from wetledger.basics.settings import Settings
from wetledger.basics.words import squash
from wetledger.basics.years import DataYears

_WAIVABLE_IN_ROWS = ("double_counting", "notation_key", "plausibility", "assumption")


@dataclass(frozen=True)
class RowOptions:
    """It holds no more than one table needs, so that no other edit has that table checked again."""

    years: DataYears | None  # without them, any year passes
    decimal_mark: str | None
    gwp: str | None = None  # for a table whose figures may be masses of gas
    waivers: Sequence[Waiver] = ()
    may_have_gaps: bool = False

    @classmethod
    def of(
        cls, table: str, settings: Settings, waivers: Sequence[Waiver] = (), *, may_have_gaps: bool = False
    ) -> "RowOptions":
        gwp = settings.gwp if "co2e_t" in tables()[table].columns else None
        own = [w for w in waivers if w.check in _WAIVABLE_IN_ROWS and squash(w.table or table) == squash(table)]
        return cls(settings.years_if_known, settings.decimal_mark, gwp, own, may_have_gaps)
