with ours as (from estimates where is_ours and co2e_t is not null and list_contains($categories, category))
select
    description as "Source or sink",
    coalesce('Equation ' || string_agg(distinct equation, ', ' order by equation) || ' of the ' || guidance, 'Estimated elsewhere') as "Method",
    string_agg(distinct tier::varchar, ', ' order by tier::varchar) as "Tier"
from terms semi join ours using (term_id) join fluxes using (table_name, flux, gas)
group by description, guidance order by min(fluxes.rowid)
