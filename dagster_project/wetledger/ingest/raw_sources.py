"""A table of `[raw]`: an agency's file under its own headers, for queries to read."""

import re
from dataclasses import dataclass, field

import polars as pl

from wetledger.basics.findings import Finding, Findings
from wetledger.basics.numbers import FIGURE, Evidence, NumberFormat
from wetledger.basics.words import counted, quoted
from wetledger.ingest.grid import Feed, Grid, Shape, UnreadableError, filled_rows
from wetledger.ingest.layout.footers import ONLY_TOTAL
from wetledger.ingest.layout.headings import find_header
from wetledger.ingest.layout.rows import report_marked
from wetledger.ingest.layout.unit_phrases import is_only_a_unit
from wetledger.ingest.source import Source, column_letter
from wetledger.ingest.text_tables import read_grid
from wetledger.store.content import stage
from wetledger.store.results import Result, tables_of
from wetledger.store.stage_output import StageOutput
from wetledger.store.tables import Parts, StoredTable, read_text

SOURCE_FILE, SOURCE_ROW = "source_file", "source_row"
STORED_AS = "source_"  # before its name, in a run's database
MAP_AREAS = "map_areas"
_MOST_TOTALS = 1000  # of a batch


@dataclass
class RawSource:
    name: str
    sheets: dict[str, str | None] = field(default_factory=dict)  # by file
    # Faults that matter only to a query that uses the column.
    doubts: list[tuple[str, Finding]] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    short_cells: dict[str, list[str]] = field(default_factory=dict)  # by column: those that may be units
    totals: list[tuple[str, int, str]] = field(default_factory=list)  # the file, row and label


@stage
def read_source(out: StageOutput, name: str, feeds: list[Feed]) -> None:
    out.progress(f"Reading {name}")
    raw, parts, columns = RawSource(name), Parts.under(out.scratch), dict[str, str]()
    for feed in feeds:
        try:
            _read_file(feed, raw, columns, parts, Parts.under(out.scratch), out.findings)
        except UnreadableError as error:
            out.findings.add(
                Finding("schema", str(error), code="unreadable_file", file=feed.file, row=error.row, sheet=error.sheet)
            )
    schema = dict.fromkeys([*columns.values(), SOURCE_FILE], pl.String()) | {SOURCE_ROW: pl.Int64()}
    out.add_rows(STORED_AS + name, StoredTable.of([parts], pl.Schema(schema)))
    out.add_fact(raw)


@stage
def offer_map_areas(out: StageOutput, land: Result) -> None:
    """As a raw table. If there is none, a fault of the maps says why."""
    if MAP_AREAS in tables_of([land]):
        out.add_table(STORED_AS + MAP_AREAS, land.read(MAP_AREAS))
    out.add_fact(RawSource(MAP_AREAS, {f"{MAP_AREAS}.csv": None}))


def _read_file(
    feed: Feed, raw: RawSource, columns: dict[str, str], parts: Parts, as_written: Parts, findings: Findings
) -> None:
    grid = read_grid(feed)
    _, header_row, header = find_header(grid.header_rows, feed)
    if not any(header):
        raise UnreadableError("The file is empty.", sheet=grid.sheet)
    raw.sheets[feed.file], last_row = grid.sheet, feed.raw and feed.raw.last_row
    source = Source(feed, grid.sheet, header_row, [(cell or "").strip() for cell in header], grid.is_comma_separated)
    names = {str(at): columns.setdefault(name.casefold(), name) for at, name in enumerate(_names(source.header))}
    body = grid.body(Shape(header_row, len(header), [[at] for at in _with_figures(grid, header_row, len(header))]))
    evidence = {at: Evidence() for at in names if int(at) not in body.typed_positions}
    share_of_figures, marked = dict.fromkeys(evidence, 0), dict[int, str]()
    for cells in body.frames:
        cells = filled_rows(cells.filter(pl.col("_row") <= last_row) if last_row else cells, len(header))
        beyond = pl.any_horizontal(pl.lit(False), pl.exclude(*names, "_row").is_not_null())
        for row in cells.filter(beyond)["_row"].head(1):
            raise UnreadableError(
                "This row has more cells than the header. Give every column a header, or set header_row.",
                row,
                grid.sheet,
            )
        for at, each in evidence.items():
            each.take(cells["_row"], cells[at])
            share_of_figures[at] += 2 * int(cells[at].str.contains(FIGURE).sum()) - int(
                cells[at].str.contains(r"\d").sum()
            )
        marked |= {row: grid.marked[row] for row in cells.filter(pl.col("_row").is_in(list(grid.marked)))["_row"]}
        as_written.write(cells)
        label = pl.coalesce(pl.when(pl.col(at).str.contains(f"(?i)^{ONLY_TOTAL}$")).then(at) for at in names)
        raw.totals += [
            (feed.file, row, text) for row, text in cells.select("_row", label).drop_nulls().head(_MOST_TOTALS).rows()
        ]
    formats = _formats({at: each for at, each in evidence.items() if share_of_figures[at] > 0}, names, source, raw)
    for part in as_written.files:
        cells = read_text(part, [*names, "_row"]).with_columns(
            pl.when(pl.col(at).str.contains(each.pattern)).then(each.plain(pl.col(at))).otherwise(at).alias(at)
            for at, each in formats.items()
        )
        parts.write(cells.rename(names | {"_row": SOURCE_ROW}).with_columns(pl.lit(feed.file).alias(SOURCE_FILE)))
    titles = [", ".join(filter(None, row)) for row in grid.head[: header_row - 1] if any(row)]
    raw.titles += titles
    for at, name in names.items():
        beneath = set(grid.beneath(header_row, int(at)))
        raw.short_cells[name] = sorted({*raw.short_cells.get(name, []), *filter(is_only_a_unit, beneath)})
    notes = [f"The file was read as the raw table {raw.name}, with {counted(as_written.rows, 'row')}.", *grid.notes]
    if titles:
        notes.append(f"The text above the header was treated as a title: {'; '.join(map(quoted, titles[:3]))}.")
    notes += [
        f"{names[at]} was read with a decimal comma."
        for at, each in formats.items()
        if each.mark == "," and evidence[at].commas
    ]
    findings.add(source.finding("assumption", " ".join(notes), code="how_file_was_read"))
    source.report_remarks(grid, findings)
    findings.add_capped(
        "a row of the wrong shape",
        [source.finding("schema", why, row, code="row_of_wrong_shape") for row, why in body.faults()],
    )
    report_marked(source, marked, findings)


def _names(header: list[str]) -> list[str]:
    """SQL knows no letter case. A column with no name of its own takes its letter."""
    names, taken = [], {SOURCE_FILE, SOURCE_ROW}
    for at, text in enumerate(header):
        name = " ".join(text.split())
        while not name or name.casefold() in taken or re.fullmatch(r"_.*|\*|\^.*\$", name):
            name = f"{name.strip('_*^$') or 'column'}_{column_letter(at)}"
        names.append(name)
        taken.add(name.casefold())
    return names


def _with_figures(grid: Grid, header_row: int, width: int) -> list[int]:
    beneath = (grid.beneath(header_row, at) for at in range(width))
    return [
        at
        for at, cells in enumerate(beneath)
        if 2 * sum(bool(re.match(FIGURE, cell.strip())) for cell in cells) > len(cells)
    ]


def _formats(
    evidence: dict[str, Evidence], names: dict[str, str], source: Source, raw: RawSource
) -> dict[str, NumberFormat]:
    setting, formats = source.feed.raw.decimal_mark if source.feed.raw else None, {}
    for at, each in evidence.items():
        mark = each.mark(setting, list(evidence.values()), is_comma_separated=source.is_comma_separated)
        fix = f"Set decimal_mark in the entry {raw.name} under [raw]."
        if each.either_way and not mark:
            message = (
                f"It is not clear whether {quoted(each.either_way[1])} has a decimal mark or a thousands separator. "
                f"{fix}"
            )
            raw.doubts.append(
                (
                    names[at],
                    source.finding("value", message, each.either_way[0], names[at], code="decimal_mark_unclear"),
                )
            )
        elif each.only["."] and each.only[","] and not setting:
            message = f"Some numbers have a decimal point, and other numbers have a decimal comma. {fix}"
            raw.doubts.append(
                (names[at], source.finding("value", message, column=names[at], code="decimal_marks_mixed"))
            )
        else:
            formats[at] = NumberFormat(mark or ".")
    return formats
