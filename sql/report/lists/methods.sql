select
    description as "Flux", string_agg(distinct category, ', ' order by category) as "Categories",
    coalesce(string_agg(distinct equation, ', ' order by equation) || ' of the ' || guidance, 'Estimated elsewhere') as "Equation",
    string_agg(distinct tier::varchar, ', ' order by tier::varchar) as "Tier"
from terms join fluxes using (table_name, flux, gas) where mass_t is not null
group by description, guidance order by min(fluxes.rowid)
