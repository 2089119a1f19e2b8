-- As assessed_sums, for a run that reports the CRT's categories. Only the terms have those.
with ours as (
    select year, category, crt_category, gas, mass_t * gwp.gwp as co2e_t, abs(mass_t * gwp.gwp) as gross_co2e_t
    from terms join gwp using (gas) where mass_t is not null
)
select year, coalesce(ancestor, category) as category, gas, co2e_t, gross_co2e_t from ours left join crt_tree using (crt_category)
union all
select year, 'sector ' || crt_category[1], 'all', co2e_t, gross_co2e_t from ours
union all
select year, unnest(['total', 'total', 'wetlands']), unnest([gas, 'all', 'all']), co2e_t, gross_co2e_t
from ledger_sums join categories using (category) where co2e_t is not null and not memo
