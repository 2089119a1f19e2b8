with from_ledger as (
    select
        year, coalesce(gas, 'all') as gas,
        fsum(co2e_t) as co2e_t, fsum(gross_co2e_t) as gross_t, bool_or(incomplete) as incomplete
    from ledger_sums join categories using (category) semi join gwp using (gas)
    where not memo
    group by grouping sets ((year, gas), (year))
)
select
    year, gas,
    totals.co2e_t as reported_t,
    from_ledger.co2e_t as ledger_t,
    relative_gap(totals.co2e_t, from_ledger.co2e_t, gross_t) as gap,
    incomplete is true and totals.co2e_t is not null and partial_keys is null as hides_a_gap
from totals full join from_ledger using (year, gas)
order by all
