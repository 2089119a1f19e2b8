with lines as (
    select ancestor as line, category from category_tree where category in (select category from category_tree where ancestor = '3')
    union all
    select category || '-unknown', category from categories where category in (select parent from categories)
),
from_ledger as (
    select year, line as category, gas, fsum(mass_t) as t, fsum(gross_t) as gross_t, bool_or(incomplete) as incomplete
    from ledger_sums join lines using (category) group by year, line, gas
    union all
    select year, line, 'CO2e', fsum(co2e_t), fsum(gross_co2e_t), bool_or(incomplete)
    from ledger_sums join lines using (category) group by year, line
),
reported as (
    select
        year, category, partial_keys,
        unnest(['CO2', 'CH4', 'N2O', 'CO', 'CO2e']) as gas,
        unnest([co2_gg, ch4_gg, n2o_gg, co_gg, co2e_gg]) * 1000 as t
    from table3
)
select
    year, category, gas,
    reported.t as reported_t,
    from_ledger.t as ledger_t,
    relative_gap(reported.t, from_ledger.t, gross_t) as gap,
    incomplete is true and reported.t is not null and partial_keys is null as hides_a_gap
from reported full join from_ledger using (year, category, gas)
order by all
