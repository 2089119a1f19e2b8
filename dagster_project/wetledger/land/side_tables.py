"""Reading a table that is no activity table, such as a legend, as any other is read."""

import polars as pl

from wetledger.basics.declarations import LEGEND
from wetledger.basics.findings import Findings
from wetledger.basics.numbers import FIGURE
from wetledger.ingest.grid import Feed, UnreadableError
from wetledger.ingest.layout.header import read_header
from wetledger.ingest.source import Source
from wetledger.ingest.text_tables import read_grid, text_rows
from wetledger.validate.contracts import Contract
from wetledger.validate.numbers import decide_formats, gather_evidence, stated_mark
from wetledger.validate.options import RowOptions

LISTED_AREA = "mapped_ha"  # which `init` writes into a legend for the reader's sake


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
            own.add(source.finding("schema", "The table has no rows. Fill it in.", code="table_has_no_rows"))
    except UnreadableError as error:
        own.add(error.finding(feed.file, owner))
    for finding in own:
        findings.add(finding.of_table(owner))
    return None if own.fatal_errors() else read


def checked(source: Source, text: pl.DataFrame, decimal_mark: str | None, findings: Findings) -> pl.DataFrame:
    mark, options = stated_mark(source, decimal_mark), RowOptions(years=None, decimal_mark=decimal_mark)
    formats = decide_formats(source, mark, gather_evidence(source, mark, lambda names: [text.select(names)]), findings)
    if source.feed.table_name == LEGEND:
        text = _with_plain_numbers(source, text, mark, findings)
    units = text[source.unit_column].drop_nulls().unique() if source.unit_column else ()
    return Contract(source, formats, options, units).checked(text, findings)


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
