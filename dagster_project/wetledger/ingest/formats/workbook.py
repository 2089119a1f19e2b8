"""A table in a workbook: choosing its sheet, and reading merged cells."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from wetledger.basics.declarations import tables
from wetledger.basics.numbers import FIGURE
from wetledger.basics.words import listed, quoted, recognise, suggest
from wetledger.ingest.formats.ods import load_ods
from wetledger.ingest.formats.sheets import Book, SheetCells
from wetledger.ingest.formats.xls import load_xls
from wetledger.ingest.formats.xlsx import WORKBOOK_SUFFIXES, open_workbook
from wetledger.ingest.grid import HEADER_SEARCH_ROWS, Body, Cells, Feed, Grid, Shape, UnreadableError, mixed_body
from wetledger.ingest.layout.headings import find_header, score, years_in
from wetledger.ingest.source import column_letter

_BATCH_ROWS = 100_000
_LOADERS = {".xls": load_xls, ".ods": load_ods}
BOOK_SUFFIXES = (*WORKBOOK_SUFFIXES, *_LOADERS)


def open_book(path: Path) -> AbstractContextManager[Book]:
    return nullcontext(load(path)) if (load := _LOADERS.get(path.suffix.lower())) else open_workbook(path)


def has_figures(head: list[list[str | None]]) -> bool:
    """More than a page of notes has, with its year and its version."""
    figures = [
        [cell for cell in row if cell and re.match(FIGURE, cell) and not (len(cell) == 4 and years_in(cell))]
        for row in head
    ]
    in_a_table = any(found and sum(map(bool, row)) > 2 for found, row in zip(figures, head, strict=True))
    return in_a_table or sum(map(len, figures)) > 1


def read_workbook(feed: Feed) -> Grid:
    with open_book(feed.copy) as book:
        title, notes, warnings = (_named_sheet(book, feed.sheet), [], []) if feed.sheet else _choose_sheet(book, feed)
        sheet = book.cells(title) if title else SheetCells()

    def body(shape: Shape) -> Body:
        _fill_merged_data(sheet, shape, title)

        def batches() -> Iterator[list[list[str | None]]]:
            for start in range(shape.header_row, len(sheet.rows), _BATCH_ROWS):
                yield sheet.rows[start : start + _BATCH_ROWS]

        return mixed_body(batches, shape)

    return Grid(
        list(sheet.rows[:HEADER_SEARCH_ROWS]),
        body,
        title,
        notes=notes,
        warnings=warnings,
        marked=sheet.marked,
        formats=sheet.formats,
    )


def _named_sheet(book: Book, name: str) -> str:
    if title := name if name in book.sheets else recognise(name, book.sheets):
        return title
    raise UnreadableError(f"There is no sheet {quoted(name)}. {suggest(name, book.sheets)}")


def columns_named(head: list[Cells], feed: Feed) -> int:
    return score(find_header(head, feed)[2], feed)


def _choose_sheet(book: Book, feed: Feed) -> tuple[str | None, list[str], list[str]]:
    """The sheet to read, with notes and warnings about the others."""
    heads = {title: head for title in book.sheets if (head := book.cells(title, HEADER_SEARCH_ROWS).rows)}
    if not heads:
        return None, [], []
    table, scores = feed.table, {title: columns_named(list(head), feed) for title, head in heads.items()}
    needed = 1 if feed.raw else max(1, *scores.values()) if feed.reading else len(table.required)
    alike = [title for title in heads if scores[title] >= needed and not recognise(title, tables())]
    if not (named := [title for title in heads if recognise(title, [table.name])]) and len(alike) > 1:
        fix = (
            f"To choose one, set sheet in the file's {'entry under [raw]' if feed.raw else '[[source]]'}."
            if feed.reading
            else f"Rename the correct sheet to {table.name}, or put all the rows on one sheet."
        )
        raise UnreadableError(f"The sheets {listed(map(quoted, alike))} all look like this table. {fix}")
    title = next(iter([*named, *alike]), None) or max(scores, key=lambda title: scores[title])
    alike, others = [each for each in alike if each != title], [each for each in heads if each != title]
    if alike and not book.sheets[title]:
        raise UnreadableError(
            f"This sheet is hidden, and the sheet {quoted(alike[0])} looks like the same table. "
            "Remove one of the two sheets.",
            sheet=title,
        )
    warnings = [f"The sheet {quoted(other)} also looks like this table, but it was not read." for other in alike]
    warnings += [
        f"The sheet {quoted(other)} was not read, because the workbook is named after one table. "
        "To read a table from each sheet, rename the workbook, for example to data.xlsx."
        for other in others
        if recognise(other, tables()) and not feed.mapping
    ]
    warnings += [
        f"The sheet {quoted(other)} has figures, but it was not read. To confirm which sheet should be read, set "
        "sheet in a [[source]]."
        for other in others
        if other not in alike and (feed.mapping or not recognise(other, tables())) and has_figures(heads[other])
    ]
    return (
        title,
        [f"The sheet {quoted(title)} was read. Nothing was read from {listed(map(quoted, others), 'or')}."]
        if others
        else [],
        warnings,
    )


def _fill_merged_data(sheet: SheetCells, shape: Shape, title: str | None) -> None:
    """A word that is merged down the rows holds for each. An area would be counted twice, so it is refused."""
    numbers = {at for group in shape.number_groups for at in group}
    for top, bottom, left, right in sorted(sheet.merges):
        value = sheet.rows[top][left] if top < len(sheet.rows) and left < len(sheet.rows[top]) else None
        if top < shape.header_row or value is None:
            continue
        if left in numbers and (bottom > top or numbers & set(range(left + 1, right + 1))):
            place = f"{column_letter(left)}{top + 1}:{column_letter(right)}{bottom + 1}"
            message = (
                f"The cells {place} are merged, and they hold a figure. Unmerge them, and give each cell its own value."
            )
            raise UnreadableError(message, top + 1, title)
        for row in filter(any, sheet.rows[top + 1 : bottom + 1]):
            row += [None] * (left + 1 - len(row))
            row[left] = value
