"""A file's header: which column is which, in which unit, and what is missing, repeated or misspelt."""

import re
from collections import defaultdict
from pathlib import PurePosixPath

from xlsxwriter.utility import xl_cell_to_rowcol

from wetledger.basics.declarations import FACTORS, LEGEND, MEASURES, UNITS, Table
from wetledger.basics.findings import Finding, Findings
from wetledger.basics.mappings import UNTIL_YEAR
from wetledger.basics.numbers import FIGURE
from wetledger.basics.words import (
    SPREADSHEET_ERROR,
    TOTAL_WORDS,
    closest,
    counted,
    listed,
    quoted,
    recognise,
    slug,
    squash,
    year_ranges,
)
from wetledger.ingest.grid import Cells, Feed, Grid, UnreadableError
from wetledger.ingest.layout.headings import UNIT_COLUMN, Heading, find_header, heading_of, score, years_in
from wetledger.ingest.layout.stated_units import decide_units
from wetledger.ingest.source import Source, column_letter

_FLAGS_OF_A_YEAR = r"Y\d{4}[FN]"  # FAOSTAT's columns of flags and notes


def read_header(grid: Grid, feed: Feed, findings: Findings) -> Source:
    table, (first, last, cells) = feed.table, find_header(grid.header_rows, feed)
    if not score(cells, feed) and not (feed.shaping and feed.shaping.header_row and any(cells)):
        found = "No header was found" if any(map(_filled, grid.head)) else "The file is empty"
        names = [name for names in feed.headers.values() for name in names]
        raise UnreadableError(
            f"{found}. The file needs a header row that names {listed(names or table.required)}.", sheet=grid.sheet
        )
    source = Source(feed, grid.sheet, last, [(cell or "").strip() for cell in cells], grid.is_comma_separated)
    headings = {at: heading for at, text in enumerate(source.header) if (heading := heading_of(text, table.name))}
    _forget_a_column_of_places(source, grid, headings)
    source.places = {name: [position_of(each, source) for each in own] for name, own in feed.headers.items()}
    if feed.shaping:
        source.constants = dict(feed.shaping.constants)
    _find_years(source, headings, findings)
    _name_columns(source, headings, findings)
    titles = {number: filled for number, row in enumerate(grid.head[: first - 1], 1) if (filled := _filled(row))}
    notes = [*grid.notes, *_title_notes(source, grid, titles, findings)]
    if first != last:
        notes.append(f"Rows {first} and {last} were read together as the header.")
    if source.years:
        notes.append(f"The columns for {year_ranges(source.years.values())} were read as {source.yearly_column}.")
    notes += decide_units(source, grid, headings, ", ".join(cell for row in titles.values() for cell in row), findings)
    if notes:
        findings.add_capped(
            "how a file was read", [source.finding("assumption", " ".join(notes), code="how_file_was_read")]
        )
    source.report_remarks(grid, findings)
    _check_names(source, table, findings)
    return source


def position_of(header: str, source: Source) -> int:
    """The column that a mapping names, by its header or by its letter as $F."""
    if re.fullmatch(r"\$[A-Z]{1,2}", header):
        return int(xl_cell_to_rowcol(f"{header}1")[1])
    found = [at for at, text in enumerate(source.header) if text == header] or [
        at
        for at, text in enumerate(source.header)
        if squash(text) == squash(header) != "" and ("%" in text) == ("%" in header)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        letters = listed((f'"${column_letter(at)}"' for at in found), "or")
        message = (
            f"Several columns have the header {quoted(header)}. In the [[source]] for this file, choose one by its "
            f"letter: {letters}."
        )
    else:
        near = closest(header, filter(None, source.header))
        has = listed(map(quoted, [text for text in source.header if text][:20]))
        fix = f"Did you mean {quoted(near)}?" if near else f"The file has the columns {has}."
        message = (
            f"The [[source]] for this file names the column {quoted(header)}, but the file has no such column. {fix}"
        )
    raise UnreadableError(message, source.header_row, source.sheet)


def _filled(row: Cells) -> list[str]:
    return [cell.strip() for cell in row if cell and cell.strip()]


def _forget_a_column_of_places(source: Source, grid: Grid, headings: dict[int, Heading]) -> None:
    """Statistics offices head their countries Area."""
    for at, heading in list(headings.items()):
        if heading == Heading("area_ha"):
            cells = _filled(grid.beneath(source.header_row, at))
            keys = source.feed.table.columns["area_ha"].keys
            if any(cell.upper() not in keys for cell in cells) and not any(
                re.match(r"\W*\d|#", cell) for cell in cells
            ):
                del headings[at]


def _find_years(source: Source, headings: dict[int, Heading], findings: Findings) -> None:
    table, mapping = source.feed.table, source.feed.mapping
    mapped = {at for places in source.places.values() for at in places}
    named = {
        *source.columns,
        *(heading.name for at, heading in headings.items() if not heading.year and at not in mapped),
    }
    years = {at: heading.year for at, heading in headings.items() if heading.year and at not in mapped}
    stated = mapping and mapping.years_across
    if "year" in named or (not stated and named & set(table.yearly_columns)):
        return
    unclear = {at: found[0] for at, text in enumerate(source.header) if len(found := years_in(text)) == 1}
    unclear = {at: year for at, year in unclear.items() if not re.fullmatch(_FLAGS_OF_A_YEAR, source.header[at])}
    source.years = years or ({at: year for at, year in unclear.items() if at not in mapped} if stated else {})
    if not source.years:
        return
    held = {stated} if stated else {headings[at].name for at in years} - {None}
    held = held or {name for name in table.yearly_columns if not table.columns[name].stands_for}
    source.is_amount_named = bool(stated) or any(_names_the_amount(source.header[at], table) for at in years)
    if len(held) > 1:
        names = sorted(map(str, held))
        message = (
            f"The year columns could contain {listed(names, 'or')}. Put only one of these in each file, and name it "
            f'in the headers, such as "{names[0]} 2020".'
        )
        raise UnreadableError(message, source.header_row, source.sheet)
    source.yearly_column = str(held.pop())
    for at in sorted(unclear.keys() - source.years.keys() - mapped):
        fix = f"If it has the figures for {unclear[at]}, change its header to {unclear[at]}."
        message = f"{quoted(source.header[at])} was read as a column of your own, not as a year. {fix}"
        findings.add(
            source.finding(
                "plausibility", message, source.header_row, slug(source.header[at]), code="year_column_not_read"
            )
        )
    source.beside_years = _beside_years(source, mapped)
    first_at = {year: at for at, year in reversed(source.years.items())}
    for at, year in list(source.years.items()):
        if first_at[year] != at:
            message = (
                f"Columns {column_letter(first_at[year])} and {column_letter(at)} are both for {year}. "
                "Remove one of them."
            )
            raise UnreadableError(message, source.header_row, source.sheet)


def _beside_years(source: Source, mapped: set[int]) -> dict[int, int]:
    """Return the year that stands before each column with no header. A merged cell is saved in its first column."""
    found: dict[int, int] = {}
    for at, text in enumerate(source.header):
        year = source.years.get(at - 1) or found.get(at - 1)
        if year and not text and at not in mapped:
            found[at] = year
    return found


def _names_the_amount(text: str, table: Table) -> bool:
    stems = (squash(table.columns[name].without_unit(name)) for name in table.yearly_columns)
    return any(stem in squash(text) for stem in stems)


def _name_columns(source: Source, headings: dict[int, Heading], findings: Findings) -> None:
    table, given = source.feed.table, set(source.columns)
    taken = {*source.years, *(at for places in source.places.values() for at in places)}
    by_name = defaultdict(list)
    outranked = _outranked(source)
    for at, text in enumerate(source.header):
        heading = None if at in outranked else headings.get(at)
        if at not in taken and (name := heading.name if heading and not heading.year else slug(text)):
            by_name[f"{name}_in_file" if name in given else name].append(at)
    for name, places in by_name.items():
        # Beside area_ha, a column such as "Area (km2)" is the user's own.
        exact = [at for at in places if table.column_named(source.header[at])] or places
        source.places[name] = exact[:1]
        source.places |= {slug(source.header[at]): [at] for at in places if at not in exact}
        if exact[1:] and not (source.feed.mapping and name not in table.columns):
            message = f"Columns {listed(map(column_letter, exact))} have the same name. Rename or remove one of them."
            findings.add(source.finding("schema", message, source.header_row, name, code="columns_share_a_name"))
    # pandas and R write their row numbers first, under no name. In factors.csv that would match no row.
    if table.name != FACTORS and 0 not in taken and not slug(source.header[0]):
        source.places["column_a"] = [0]
    source.added_columns += [
        name for name, column in table.columns.items() if column.is_numbered and name not in source.columns
    ]


def _outranked(source: Source) -> set[int]:
    """Return the columns whose header is another name for an id that a mapping, or a likelier header, gives."""
    outranked: set[int] = set()
    for name, column in source.feed.table.columns.items():
        if column.is_numbered:
            spellings = [squash(spelling) for spelling in (name, *column.also_named)]
            mapped = {at for places in source.places.values() for at in places}
            free = {at: squash(text) for at, text in enumerate(source.header) if at not in mapped}
            ranks = {at: spellings.index(text) for at, text in free.items() if text in spellings}
            best = 0 if name in source.columns else min(ranks.values(), default=0)
            outranked |= {at for at, rank in ranks.items() if rank > best}
    return outranked


def _title_notes(source: Source, grid: Grid, titles: dict[int, list[str]], findings: Findings) -> list[str]:
    table = source.feed.table
    if not titles:
        return []
    for number, cells in titles.items():
        is_chosen = source.feed.reading and source.feed.reading.header_row
        is_whole = len(cells) >= min(3, len(table.required))
        if not is_chosen and _has_a_value(grid.head[number - 1], source, is_whole=is_whole):
            message = (
                "This row is above the header, but it looks like data. If it is data, move it below the header. "
                "If not, set header_row in a [[source]]."
            )
            findings.add(
                source.finding("schema" if is_whole else "plausibility", message, number, code="data_above_header")
            )
    shown = "; ".join(quoted(", ".join(cells)) for cells in list(titles.values())[:3])
    return [f"The text above the header ({counted(len(titles), 'row')}) was treated as a title: {shown}."]


def _has_a_value(row: Cells, source: Source, *, is_whole: bool) -> bool:
    """Whether any cell is what its column holds. In a row of a cell or two, only a figure that is no year counts."""
    columns = source.feed.table.columns
    under = {at: columns[name] for name, (at, *_) in source.places.items() if name in columns}
    if source.years:
        under |= dict.fromkeys(source.years, columns[source.yearly_column])
    cells = [(under[at], cell.strip()) for at, cell in enumerate(row) if cell and at in under]
    figures = [
        cell for column, cell in cells if column.kind == "number" and re.match(f"{FIGURE}|{SPREADSHEET_ERROR}", cell)
    ]
    if is_whole:
        return bool(figures) or any(recognise(cell, (*column.words, *column.keys)) for column, cell in cells)
    is_total = any(re.search(rf"\b({TOTAL_WORDS})\b", cell, re.IGNORECASE) for cell in _filled(row))
    return not is_total and not all(map(years_in, figures))


def _check_names(source: Source, table: Table, findings: Findings) -> None:
    own = [name for name in source.columns if name not in (*table.columns, UNIT_COLUMN, UNTIL_YEAR)]
    if table.name == FACTORS and "year" in own:
        own.remove("year")  # it matches the activity's year, and is no slip for to_year
    if table.name == LEGEND and "biomass_t_ha" in own:
        own.remove("biomass_t_ha")  # it is for a formula, and is no slip for a modelled parcel's biomass_end_t_ha
    for name in own:
        if name in table.refused_columns:
            message = (
                f"A row of this table cannot be limited to one {name}. Remove this column. "
                f"The table's columns are {listed(table.columns)}."
            )
            if table.name == LEGEND:
                message = (
                    f"A legend cannot have the column {name}, because its value is not the same for all land with one "
                    "code. Rename or remove the column."
                )
            findings.add(source.finding("schema", message, source.header_row, name, code="column_refused_in_legend"))
    if shaping := source.feed.shaping:
        for name in shaping.codes:
            may_run_across = table.name == UNITS and name in ("reference", "map")
            if name not in source.columns and not may_run_across:
                message = (
                    f"The [[source]] for this file has codes for {quoted(name)}, but there is no such column. "
                    "Correct the name under codes, or add the column under columns."
                )
                findings.add(source.finding("schema", message, column=name, code="codes_for_unknown_column"))
    in_path = [slug(part.partition("=")[0]) for part in PurePosixPath(source.file).parts[:-1] if "=" in part]
    for name, column in table.columns.items():
        if not table.lacks(name, source.columns) or column.stands_for:
            continue
        if name in in_path:
            message = (
                f"{name} appears only in the name of a folder, and values are not read from folder names. "
                f"Add {name} to the file as a column."
            )
            findings.add_capped(
                "a value that appears only in a folder's name",
                [source.finding("schema", message, column=name, code="column_in_folder_name")],
            )
        elif column.required:
            near = closest(name, own, cutoff=0.6)
            fix = f"Add it, or rename {quoted(near)} if that is the same column" if near else "Add it"
            if source.feed.mapping:
                fix = "Set it under columns or constants in the [[source]] for this file"
            message = f"The column {name} is missing. {fix}. Meaning of the column: {column.description}"
            findings.add(source.finding("schema", message, source.header_row, name, code="column_missing"))
        elif not (table.name == UNITS and name == "share"):  # Collect Earth Online writes a column shape
            may_be_longer = column.kind != "text" and table.name not in (UNITS, MEASURES)
            longer = (each for each in own if may_be_longer and f"_{name}_" in f"_{each}_")
            if near := closest(name, own, cutoff=0.8) or next(longer, None):
                findings.add_capped("a misspelt column", [mistaken_column(source, near, name)])


def mistaken_column(source: Source, own: str, declared: str) -> Finding:
    fix = "rename it"
    if source.feed.mapping:
        fix = f"add {declared} = {quoted(source.header_of(own))} under columns in the [[source]]"
    message = (
        f"{quoted(own)} was read as a column of your own, so the method does not use its values. "
        f"If it is the column {declared}, {fix}."
    )
    return source.finding("plausibility", message, source.header_row, own, code="column_misspelt")
