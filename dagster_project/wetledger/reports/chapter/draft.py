"""What every section of the chapter writes with: the run, the compiler's text, and the file so far."""

import io
import math
import re
from functools import cached_property
from typing import Any

import polars as pl

from wetledger.analysis.documentation import Documentation, Paragraph
from wetledger.basics.codes import Code
from wetledger.basics.notation_keys import keys_if_no_number, keys_left_out, total
from wetledger.basics.packaged import sql_text
from wetledger.reports.chapter.word import WordFile, shown
from wetledger.reports.charts import COLOURS, by_years, draw_stacked_bars, drawing
from wetledger.reports.listings import YEAR, listings
from wetledger.reports.names import Names
from wetledger.store.crt_cells import report_categories
from wetledger.store.tables import inert
from wetledger.store.warehouse import Warehouse

Row = dict[str, Any]
GASES = ("CO2", "CH4", "N2O")
MARKS = (
    "* The figure does not include sources that are not estimated (NE) or confidential (C). \N{DAGGER} The figure is "
    "partly based on gap-filled values."
)


class Draft:
    def __init__(self, run: Warehouse, run_id: str) -> None:
        self.run, self.system = run, report_categories(run)
        self.settings = settings = run.read("settings").row(0, named=True)
        self.base_year, self.last_year = settings["base_year"] or settings["first_year"], settings["last_year"]
        subtitle = "Organic soils and wetlands: a part of the National Inventory Document"
        self.word = WordFile(settings["name"], subtitle, f"Drafted from wetledger run {run_id}")
        self.documentation, self.names = Documentation(run), Names(run)
        self.placed: set[Paragraph] = set()  # of the compiler's text
        self.chart_files: dict[str, bytes] = {}
        self.checks_table: str | None = None  # its name, once it is written

    @cached_property
    def estimates(self) -> pl.DataFrame:
        """This inventory's terms and keys, by the categories that it reports."""
        columns = "year, category, assessed, gas, co2e_t, notation_key, filled, tier, term_id"
        return self.run.query(f"select {columns} from estimates where is_ours and not memo order by estimate_id")

    @cached_property
    def years_shown(self) -> list[int]:
        years = self.run.read("years")["year"].to_list()
        return [year for year in years if year % 5 == 0 or year in (years[0], self.base_year) or year > years[-1] - 3]

    def query(self, name: str, **parameters: Any) -> pl.DataFrame:
        return self.run.query(sql_text(f"chapter/{name}"), parameters or None)

    def code(self, category: str) -> Code:
        return Code(self.system, category)

    def name_of(self, category: str) -> str:
        return f"{category.removesuffix('-unknown')} {self.code(category).title}"

    def own_text(
        self, section: str, prompt: str | None, about: Code | None = None, *, or_general: bool = False
    ) -> None:
        """Write the compiler's paragraphs, or else the prompt for them."""
        own = self.documentation.about(section, about.category) if about else []
        if about is None or (or_general and not own):
            own = self.documentation.general(section)
        self.placed.update(own)
        for paragraph in own:
            self.word.text(paragraph.text)
        if prompt and not own:
            place = f"the section {section}" + (f" and the category {about.category}" if about else "")
            self.word.prompt(f"{prompt} Write the text in documentation.csv, with {place}.")

    def listing(self, name: str) -> None:
        """Write one of the report's lists, if the run has rows for it."""
        listing = listings(self.run).get(name)
        if listing and (rows := self.run.query(listing.sql)).height:
            title = listing.title
            if YEAR in rows.columns:
                title += f", {self.last_year}"
                rows = rows.filter(pl.col(YEAR) == self.last_year).drop(YEAR)
            rows = self.names.in_words(rows, listing.named)
            self.word.table(title, rows.drop("_cell", strict=False), listing.note)

    def time_series(self, subject: str, estimates: pl.DataFrame) -> None:
        """Write a table of some estimates by year and gas."""
        own = estimates.filter(pl.col("year").is_in(self.years_shown))
        gases = {gas: own.filter(gas=gas) for gas in GASES if gas in own["gas"]}
        if len(gases) > 1:
            gases["Total"] = own
        cells = {name: sums_by(rows, "year") for name, rows in gases.items()}
        rows = [[str(year), *(as_figure(each.get(year)) for each in cells.values())] for year in self.years_shown]
        table = pl.DataFrame(rows, ["Year", *cells], orient="row")
        self.word.table(f"{subject}, in kt CO2e", table, marks_in(table), figures=list(cells))

    def chart(self, subject: str, parts: pl.DataFrame) -> None:
        """Draw `co2e_t` by year and `name`. A single year makes no chart."""
        years = self.run.read("years")
        if years.height == 1:
            return
        parts = parts.drop_nulls("co2e_t")
        sizes = parts.group_by("name").agg(pl.col("co2e_t").abs().sort().sum()).sort("co2e_t", "name", descending=True)
        names = sizes["name"].to_list()
        named = sorted(names) if len(names) <= len(COLOURS) else [*sorted(names[: len(COLOURS) - 1]), "All others"]
        parts = parts.with_columns(pl.col("name").replace_strict(named, named, default="All others"))
        parts = parts.group_by("year", "name").agg(kt=total("co2e_t") / 1000).sort("year", "name")
        totals = years.join(parts.group_by("year").agg(kt=total("kt")), on="year", how="left").sort("year")
        with drawing(subject, (7.5, 3.6)) as axes:
            draw_stacked_bars(axes, parts, "name", named, totals)
            by_years(axes, totals["year"].to_numpy(), "kt CO2e")
            figure: Any = axes.figure
            figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8.5)
            images = {"png": io.BytesIO(), "svg": io.BytesIO()}
            for kind, image in images.items():
                figure.savefig(image, format=kind, dpi=170)
        name = self.word.picture(
            f"{subject}. Emissions are above zero, and removals below it.", images["png"].getvalue()
        )
        stem = re.sub(r"\W", "_", name.lower())
        self.chart_files |= {f"{stem}.{kind}": image.getvalue() for kind, image in images.items()}
        data = inert(parts.rename({"kt": "co2e_kt"})).write_csv(float_scientific=False)
        self.chart_files[f"{stem}.csv"] = data.encode()

    def level_and_trend(self, subject: str, estimates: pl.DataFrame) -> str:
        """Return sentences on some estimates in the last year, and on their change since the base year."""
        sums = sums_by(estimates, "year")
        last, base = sums.get(self.last_year), sums.get(self.base_year)
        if not last or last["co2e_t"] is None:
            return f"In {self.last_year}, {subject} is reported as {as_figure(last) or 'NE'}."
        sentences: list[str | None] = [f"In {self.last_year}, {subject} was {_net(last['co2e_t'])}."]
        if self.base_year != self.last_year and base and base["co2e_t"] is not None:
            sentences.append(f"In {self.base_year}, it was {_net(base['co2e_t'])}.")
            sentences.append(_change(base["co2e_t"], last["co2e_t"]))
        if last["partial_keys"]:
            sentences.append(
                f"The figure for {self.last_year} does not include sources that are not estimated (NE) or "
                "confidential (C)."
            )
        if last["filled"]:
            sentences.append(f"The figure for {self.last_year} is partly based on gap-filled or carried-over values.")
        return " ".join(filter(None, sentences))


def sums_by(estimates: pl.DataFrame, *by: str) -> dict[Any, Row]:
    key = pl.col("notation_key")
    sums = estimates.group_by(by).agg(
        pl.col("filled").any(),
        co2e_t=total("co2e_t"),
        notation_key=keys_if_no_number("co2e_t", key),
        partial_keys=pl.when(pl.col("co2e_t").count() > 0).then(keys_left_out(key)),
    )
    return sums.rows_by_key(list(by), named=True, unique=True)


def as_figure(found: Row | None) -> str:
    """Return a sum in kt with its marks, or else its keys."""
    if found is None or found["co2e_t"] is None:
        return found["notation_key"] if found else ""
    marks = ("*" if found["partial_keys"] else "") + ("\N{DAGGER}" if found["filled"] else "")
    return shown(found["co2e_t"] / 1000) + marks


def marks_in(table: pl.DataFrame) -> str:
    """Return the note that explains the marks, if a table has any."""
    return MARKS if any(cell.endswith(("*", "\N{DAGGER}")) for row in table.rows() for cell in row if cell) else ""


def _net(tonnes: float) -> str:
    return f"a net {'sink' if tonnes < 0 else 'source'} of {shown(abs(tonnes) / 1000)} kt CO2e"


def _change(base: float, last: float) -> str | None:
    if base * last <= 0:
        return None
    change_pct = shown(100 * abs(last / base - 1), "%")
    if math.isclose(base, last, rel_tol=1e-9):
        return "The figure is the same in both years."
    kind, way = "sink" if base < 0 else "source", "increased" if abs(last) > abs(base) else "decreased"
    return f"The net {kind} {way} by {change_pct}% between these years."
