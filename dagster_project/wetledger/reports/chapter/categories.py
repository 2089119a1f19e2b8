"""The seven sections that the outline gives each category."""

import polars as pl

from wetledger.basics.codes import IPCC, Code
from wetledger.basics.words import counted, listed, year_ranges
from wetledger.reports.chapter.draft import Draft, as_figure, marks_in, sums_by
from wetledger.reports.chapter.recalculations import write_recalculations

_KEY_BY = (
    "Key category criteria: L is the level in the last year, B is the level in the base year, and T is the trend. "
    "The number 1 or 2 shows the Approach. Q is a qualitative criterion."
)


class CategorySections:
    def __init__(self, draft: Draft, code: Code, estimates: pl.DataFrame) -> None:
        self._draft, self._word, self._code, self._estimates = draft, draft.word, code, estimates
        self._name = draft.name_of(code.category)
        self._categories = sorted({*estimates["category"], *estimates["assessed"]})
        self._last = estimates.filter(year=draft.last_year)
        keyed = draft.run.read("key_category_summary").group_by("category", "gas", maintain_order=True)
        self._key_by = {(category, gas): ", ".join(rows["criteria"]) for (category, gas), rows in keyed}

    def write(self, number: str) -> None:
        self._word.heading(number, f"{self._code.title} ({self._code.category})")
        sections = {
            "Description": self._describe,
            "Methodological issues": self._methods,
            "Uncertainty and time-series consistency": self._uncertainty,
            "Flexibility applied": self._flexibility,
            "QA/QC and verification": self._quality,
            "Recalculations": lambda: write_recalculations(self._draft, self._code),
            "Planned improvements": self._improvements,
        }
        for at, (title, write) in enumerate(sections.items(), 1):
            self._word.heading(f"{number}.{at}", title)
            write()

    def _query(self, name: str) -> pl.DataFrame:
        return self._draft.query(name, categories=self._categories)

    def _describe(self) -> None:
        draft = self._draft
        self._word.text(
            draft.level_and_trend(
                f"the part of category {self._code.category} that this inventory covers", self._estimates
            )
        )
        prompt = "Explain why the emissions have changed." if draft.base_year != draft.last_year else None
        draft.own_text("trends", prompt, self._code)
        years = list(dict.fromkeys([draft.base_year, draft.last_year]))
        sums = sums_by(self._estimates, "category", "gas", "year")
        parts = self._estimates.filter(pl.col("co2e_t").count().over("category", "gas") > 0)
        rows = [
            [
                draft.name_of(category),
                gas,
                *(as_figure(sums.get((category, gas, year))) for year in years),
                self._key_by.get((assessed, gas), "not key"),
            ]
            for category, assessed, gas in parts["category", "assessed", "gas"].unique().sort(pl.all()).rows()
        ]
        table = pl.DataFrame(rows, ["Category", "Gas", *map(str, years), "Key category criteria"], orient="row")
        self._word.table(
            f"Net emissions of {self._name} by subcategory and gas, in kt CO2e",
            table,
            f"{_KEY_BY} {marks_in(table)}",
            list(map(str, years)),
        )
        if len(draft.years_shown) > len(years):
            draft.time_series(f"Net emissions of {self._name}", self._estimates)
        names = {category: draft.name_of(category) for category in parts["category"]}
        name = pl.col("gas") if len(names) == 1 else pl.col("category").replace_strict(names)
        draft.chart(f"Net emissions of {self._name}", parts.with_columns(name=name))

    def _methods(self) -> None:
        draft, year = self._draft, self._draft.last_year
        self._word.table(f"Methods used for {self._name}", self._query("methods"))
        if (amounts := self._query("amounts")).height:
            self._word.table(f"Activity data in {year}", amounts, figures=["Amount"])
        if (elsewhere := self._query("elsewhere")).height:
            self._word.table(
                f"Carbon stock changes in {year} that were taken from other estimates",
                elsewhere,
                "A gain of carbon is positive.",
            )
        if (factors := self._query("factors")).height:
            factors = draft.names.in_words(factors, {"Factor": "parameter", "Applies to": "class"})
            self._word.table(f"Emission factors and other parameters used for {year}, with their sources", factors)
        has_own = factors.filter(pl.col("Tier") != "1").height and not draft.documentation.general("national_factors")
        prompt = (
            "Explain why the country-specific factors suit the country better than the defaults." if has_own else None
        )
        draft.own_text("national_factors", prompt, self._code)
        at_tier_1 = self._last.filter(pl.col("co2e_t") != 0, tier=1)["assessed", "gas"].unique().sort(pl.all()).rows()
        key = [f"{gas} from {category}" for category, gas in at_tier_1 if (category, gas) in self._key_by]
        if key:
            which = "is a key category" if len(key) == 1 else "are key categories"
            self._word.text(f"{listed(key)} {which}, estimated wholly or partly with Tier 1.")
        needs_a_reason = key and not draft.documentation.general("tier_1")
        draft.own_text(
            "tier_1", "Explain why Tier 1 is used for a key category." if needs_a_reason else None, self._code
        )

    def _uncertainty(self) -> None:
        if (intervals := self._query("uncertainty")).height:
            note = (
                "Approach 1 is error propagation, and Approach 2 is Monte Carlo simulation. "
                'An interval is marked "at least" where more than 10% of the figure depends on inputs that have no '
                "stated uncertainty. The true interval is then wider."
            )
            self._word.table(
                f"Uncertainty of {self._name} in {self._draft.last_year}, as 95% intervals", intervals, note
            )
        filled = self._estimates.filter("filled")["year"]
        if filled.len():
            how = listed(self._query("filled").to_series())
            self._word.text(f"Gaps in the activity data for {year_ranges(filled)} were filled by {how}.")
        else:
            self._word.text("No gap filling was applied to the activity data.")
        for message in self._findings().filter(pl.col("waiver").is_null(), check="time_series")["message"]:
            self._word.bullet(message)

    def _flexibility(self) -> None:
        prompt = "Describe any flexibility that the Party applies, or say that it applies none."
        self._draft.own_text("flexibility", prompt, self._code, or_general=True)

    def _findings(self) -> pl.DataFrame:
        """The warnings and waived findings that name this category. Those that name none are in the table of checks."""
        found = self._draft.query("findings").drop_nulls("category")
        return found.filter(pl.col("category").is_in(list(self._code.overlapping(IPCC) - {"3", "4"})))

    def _quality(self) -> None:
        draft = self._draft
        if draft.checks_table is None:
            self._word.text(
                "The following automated checks were applied to the whole inventory. "
                "They are repeated every time the inventory is calculated."
            )
            note = "The checks are grouped by the general QC activities in Table 6.1 of the 2006 Guidelines, Volume 1."
            draft.checks_table = self._word.table("Quality control checks", draft.query("checks"), note)
            if (accepted := draft.query("waived")).height:
                self._word.table("Findings that the compiler has accepted", accepted)
        else:
            self._word.text(f"The checks in {draft.checks_table} cover this category too.")
        found = self._findings()
        warned, waived = counted(found["waiver"].null_count(), "warning"), counted(found["waiver"].count(), "finding")
        if found.height:
            self._word.text(f"For this category, the checks gave {warned} and {waived} that the compiler accepted.")
        draft.own_text(
            "quality_control", "Describe the manual checks and the expert reviews.", self._code, or_general=True
        )

    def _improvements(self) -> None:
        if (largest := self._query("largest_errors")).height:
            self._word.table(
                "The largest uncertainties in this category",
                largest,
                "The 95% intervals were calculated with Approach 1.",
            )
        if (missing := self._query("keys").filter(Key="NE").drop("Key")).height:
            self._word.table(f"Sources and sinks that are not estimated (NE) in {self._draft.last_year}", missing)
            if unexplained := (missing["Reason"] == "").sum():
                self._word.prompt(
                    f"No reason is given in {counted(int(unexplained), 'row')} of this table. "
                    "Give a reason for each NE."
                )
        self._draft.own_text("improvements", "Describe the planned improvements.", self._code, or_general=True)
