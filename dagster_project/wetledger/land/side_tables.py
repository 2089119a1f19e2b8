"""Reading a table that is no activity table, such as a legend, as any other is read."""

import re
from dataclasses import replace

import polars as pl

from wetledger.basics.declarations import LEGEND
from wetledger.basics.findings import Findings
from wetledger.basics.numbers import FIGURE, Evidence, NumberFormat, parse_numbers
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import read_grid, text_rows
from wetledger.validate.contracts import Contract
from wetledger.validate.numbers import decide_formats, gather_evidence, is_in_doubt, stated_mark
from wetledger.validate.options import RowOptions

LISTED_AREA = "mapped_ha"  # which `init` writes into a legend for the reader's sake
_IN_A_SOURCE = re.compile(r"\b([Ii]ts|a|the file's) \[\[source]]")


def read_side_table(
    feed: Feed, decimal_mark: str | None, owner: str, findings: Findings
) -> tuple[Source, pl.DataFrame] | None:
    """Typed and checked, or None if it has a fault. Its findings are those of the table `owner`."""
    own, read = Findings(), None
    try:
        source = read_header(grid := read_grid(feed), feed, own)
        if batches := [batch for batch in text_rows(grid, source, 0, own) if batch.height]:
            read = source, checked(source, pl.concat(batches), decimal_mark, own)
        else:
            own.add(
                source.finding(
                    "schema", "The table has no rows. Add its rows below the header.", code="table_has_no_rows"
                )
            )
    except UnreadableError as error:
        own.add(error.finding(feed.file, owner))
    for finding in own:
        findings.add(replace(finding, table=owner, message=_IN_A_SOURCE.sub(_in_its_entry, finding.message)))
    return None if own.fatal_errors() else read


def _in_its_entry(found: re.Match[str]) -> str:
    """Reword the readers' advice for a table whose keys are not in a [[source]]."""
    return "Its entry in inventory.toml" if found[0][0].isupper() else "its entry in inventory.toml"


def checked(source: Source, text: pl.DataFrame, decimal_mark: str | None, findings: Findings) -> pl.DataFrame:
    mark, options = stated_mark(source, decimal_mark), RowOptions(years=None, decimal_mark=decimal_mark)
    formats = decide_formats(source, mark, gather_evidence(source, mark, lambda names: [text.select(names)]), findings)
    if source.feed.table_name == LEGEND:
        text = _with_plain_numbers(source, text, mark, findings)
    return Contract(source, formats, options, ()).checked(text, findings)


def numbers_in(
    source: Source, rows: pl.DataFrame, name: str, decimal_mark: str | None, findings: Findings
) -> pl.Series:
    """Parse a column of text in the file's own format of numbers. A cell that is no number becomes NaN."""
    mark = stated_mark(source, decimal_mark)
    if name in source.typed_columns:
        return parse_numbers(rows[name], NumberFormat("."), "fraction")
    evidence = {name: Evidence()}
    if is_in_doubt(source, mark, [rows.select(name)]):
        evidence[name].take(rows["_row"], rows[name])
    return parse_numbers(rows[name], decide_formats(source, mark, evidence, findings, [name])[name], "fraction")


def _with_plain_numbers(source: Source, text: pl.DataFrame, mark: str | None, findings: Findings) -> pl.DataFrame:
    """In the user's own columns, which formulas read. Their cells will be mixed with those of other files."""
    others = (name for name in source.columns if name not in (*source.feed.table.columns, LISTED_AREA))
    if not (
        own := [
            name for name in others if text[name].str.contains(FIGURE).all() and text[name].str.contains("[.,]").any()
        ]
    ):
        return text
    evidence = gather_evidence(source, mark, lambda names: [text.select(names)], own)
    return text.with_columns(
        pl.when(pl.col(name).str.contains(each.pattern)).then(each.plain(pl.col(name))).otherwise(name).alias(name)
        for name, each in decide_formats(source, mark, evidence, findings, own).items()
    )
