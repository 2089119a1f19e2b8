"""Rows that repeat, and series with a year missing or a change of use, among more rows than memory holds.

A row's key is a hash of its stratum, then its year, then its land use. Once sorted, a repeat is two keys with the same
stratum and year, and a sound series climbs by one year at each key. That only picks out suspects: the findings come
from the rows themselves.
"""

import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wetledger.basics.declarations import Table, tables
from wetledger.basics.findings import LISTED_PER_RULE, Finding, Findings
from wetledger.basics.limits import EARLIEST_YEAR
from wetledger.basics.words import listed, quoted
from wetledger.ingest.layout.registers import CARRIED_FROM
from wetledger.store.warehouse import Warehouse, identifier, literal

KEYS_IN_MEMORY = 6_000_000
_YEAR_BITS, _USE_BITS = 11, 4
_SERIES_SHIFT = _YEAR_BITS + _USE_BITS
Keys = NDArray[np.uint64]


@dataclass(frozen=True)
class Screened:
    repeats: int
    repeated: pl.DataFrame  # the `series` that may have a repeat
    broken: pl.DataFrame  # and those that may have a gap, or change their land use


def screen(table: Table, warehouse: Warehouse, scratch: Path) -> Screened:
    rows, repeats = warehouse.count(table.name), 0
    repeated, broken = [], []
    with _piles(table, rows, warehouse, scratch) as piles, ThreadPoolExecutor(2) as pool:
        for equal, apart in pool.map(_neighbours, piles):
            repeats += len(equal)
            repeated.append(equal)
            broken.append(apart)
    suspects = (pl.DataFrame({"series": np.concatenate(each)}).unique() for each in (repeated, broken))
    return Screened(repeats, *suspects)


def _series(table: Table) -> str:
    names = ", ".join(identifier(name) for name in table.unique if name != "year")
    return f"(hash({names}) >> {_SERIES_SHIFT})"


def _keys(table: Table) -> str:
    year = f"((year::bigint - {EARLIEST_YEAR}) & {(1 << _YEAR_BITS) - 1})::ubigint"
    uses = table.columns["land_use"].words if "land_use" in table.columns else ()
    numbered = " ".join(f"when {literal(each)} then {at}" for at, each in enumerate(uses, 1))
    use = f"case land_use {numbered} else 0 end" if uses else "0"
    key = f"{_series(table)} * {1 << _SERIES_SHIFT} + {year} * {1 << _USE_BITS} + ({use})::ubigint"
    whole = " and ".join(f"{identifier(name)} is not null" for name in table.unique)
    return f"select {key} as key from {identifier(table.name)} where {whole}"


def _neighbours(pile: Keys | Path) -> tuple[Keys, Keys]:
    """The series of each key that the next repeats, and of each with a gap or another use at the next."""
    keys = np.sort(np.fromfile(pile, np.uint64) if isinstance(pile, Path) else pile)
    steps = np.diff(keys)
    near = np.flatnonzero((steps != 1 << _USE_BITS) & (steps < 1 << _SERIES_SHIFT))
    own, following = keys[near], keys[near + 1]
    series, is_repeated = own >> _SERIES_SHIFT, own >> _USE_BITS == following >> _USE_BITS
    return series[is_repeated], np.unique(series[series == following >> _SERIES_SHIFT])


@contextmanager
def _piles(table: Table, rows: int, warehouse: Warehouse, within: Path) -> Iterator[list[Keys | Path]]:
    """The keys, in piles that fit in memory, with all the years of a series in one."""
    sql = _keys(table)
    if (count := rows // KEYS_IN_MEMORY + 1) == 1:
        yield [warehouse.query(sql).to_series().to_numpy()]
        return
    starts = np.array(
        [(2**64 * pile // count) >> _SERIES_SHIFT << _SERIES_SHIFT for pile in range(1, count)], np.uint64
    )
    with tempfile.TemporaryDirectory(dir=within) as scratch:
        files = [Path(scratch, str(pile)) for pile in range(count)]
        for batch in warehouse.batches(sql):
            keys = np.sort(batch["key"].to_numpy())
            for file, own in zip(files, np.split(keys, keys.searchsorted(starts)), strict=True):
                with file.open("ab") as pile:
                    pile.write(own.data)
        yield [file for file in files if file.exists()] or [np.array([], np.uint64)]


def note_gap_suspects(screens: Mapping[str, pl.DataFrame], warehouse: Warehouse) -> None:
    """List the strata that the rules on gaps and on conversions must look at, from each table's `broken` series.

    Land moves between tables, so only the largest is spared.
    """
    unmixed = [name for name in screens if tables()[name].event_when == "false"]
    largest = max(unmixed, key=warehouse.count, default=None)
    warehouse.execute("create temporary table gap_suspects (stratum varchar)")
    for name, broken in screens.items():
        if tables()[name].event_when != "true" and (name != largest or broken.height):
            with warehouse.holding("broken", broken):
                among = f"{_series(tables()[name])} in (from broken)" if name == largest else "true"
                warehouse.execute(
                    f"insert into gap_suspects select distinct stratum from {identifier(name)} where {among}"
                )


def report_repeats(table: Table, screened: Screened, warehouse: Warehouse, findings: Findings) -> None:
    """Name each row that repeats an earlier one, in any of the table's files."""
    if not screened.repeats:
        return
    key = ", ".join(map(identifier, table.unique))
    with warehouse.holding("repeated", screened.repeated):
        repeats = warehouse.query(
            f"""
            with suspects as not materialized (
                from {identifier(table.name)} where {_series(table)} in (from repeated)
            ),
            firsts as (select {key}, min(_position) as _first from suspects group by all having count(*) > 1),
            later as (from suspects join firsts using ({key}) where _position > _first),
            shown as (from later order by _position limit {LISTED_PER_RULE})
            select shown.*, earlier._file as _first_file, earlier._row as _first_row
            from shown join {identifier(table.name)} as earlier on earlier._position = _first
            order by shown._position
            """
        )
    found, is_capped = [], repeats.height == LISTED_PER_RULE
    if CARRIED_FROM in repeats:  # one row of a register, and not one for each year
        repeats, is_capped = repeats.unique(["_file", "_sheet", "_row"], keep="first", maintain_order=True), False
    for row in repeats.iter_rows(named=True):
        elsewhere = f" of {row['_first_file']}" if row["_first_file"] != row["_file"] else ""
        shared = listed(f"{name} ({quoted(row[name])})" for name in table.unique)
        message = (
            f"This row has the same {shared} as row {row['_first_row']}{elsewhere}. "
            "Remove one of the rows, or correct one of these cells. "
            "To add up rows that differ only in their amounts, set add_up in a [[source]]."
        )
        place = {"sheet": row["_sheet"], "table": table.name, "stratum": row.get("stratum"), "year": row["year"]}
        found.append(
            Finding("duplicate_row", message, code="row_repeated", file=row["_file"], row=row["_row"], **place)
        )
    findings.add_capped("a repeated row", found, screened.repeats if is_capped else None)
