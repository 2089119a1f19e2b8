-- Each figure of the ledger beside the sum of its groups, for each column of report_by.
with summed as (
    select "by", year, category, coalesce(flux, '') as flux, gas, fsum(mass_t) as mass_t from grouped_emissions group by all
),
expected as (
    select "by", year, category, flux, gas, fsum(mass_t) as mass_t, fsum(gross_t) as gross_t
    from ledger_sums, (select distinct "by" from summed) group by all
)
select
    "by", year, category, flux, gas, summed.mass_t as reported_t, expected.mass_t as ledger_t,
    relative_gap(summed.mass_t, expected.mass_t, gross_t) as gap
from summed full join expected using ("by", year, category, flux, gas) order by all
