"""What a compiler should know of the national factors in the projected years."""

from wetledger.basics.declarations import FACTORS
from wetledger.basics.findings import Findings
from wetledger.estimate.factors.book import FactorBook
from wetledger.estimate.factors.model import Factor
from wetledger.estimate.ledger.factor_findings import report_unused
from wetledger.store.warehouse import Warehouse

_LAST_USES = "select factor_id, max(year) from term_factors join terms using (term_id) group by all order by all"


def report_on_projected_factors(
    book: FactorBook, past: Warehouse, future: Warehouse, of_future: Findings, findings: Findings
) -> None:
    """Report the factors that no year uses, those that end too soon, and any doubt about one that is new.

    `past` and `future` are the two ledgers, and `of_future` has the findings of the second.
    """
    before, after = (dict(ledger.query(_LAST_USES).rows()) for ledger in (past, future))
    report_unused({*before, *after}, book, findings)
    new_rows = {book.factors[factor_id].row for factor_id in after.keys() - before.keys()} - {None}
    for finding in of_future:
        if finding.table == FACTORS and finding.row in new_rows:
            findings.add(finding)
    first_year, last_year = future.query("select min(year), max(year) from years").row(0)
    national = [factor for factor in book.factors.values() if factor.national]
    for factor in national:
        used_until = (before | after).get(factor.factor_id, 0)
        has_run_out = used_until == factor.to_year and first_year - 1 <= used_until < last_year
        if has_run_out and not any(_follows(other, factor) for other in national):
            message = (
                f"This {factor.parameter} ends in {factor.to_year}, so the projection uses another factor or the "
                "default after that year. Clear to_year if the factor should also apply to later years."
            )
            findings.add_capped(
                "a factor that ends within the projection",
                [factor.finding("time_series", message, "to_year", code="factor_ends_in_projection")],
            )


def _follows(later: Factor, factor: Factor) -> bool:
    is_alike = (later.parameter, later.selectors) == (factor.parameter, factor.selectors)
    return is_alike and later.from_year is not None and later.from_year - 1 == factor.to_year
