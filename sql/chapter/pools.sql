with pools as (
    select
        category[:3] as land,
        case
            when carbon_pool like 'biomass%' then 'biomass'
            when carbon_pool in ('litter', 'dead_wood') then 'dead_organic_matter'
            else carbon_pool
        end as pool,
        coalesce(format('{:,.2f}', total(mass_t) / 1000), keys_if_no_number(mass_t, notation_key)) as cell
    from terms where crt_category like '4._.%' and year = (select last_year from settings) group by all
)
select
    title as "Land use", any_value(cell) filter (pool = 'biomass') as "Biomass",
    any_value(cell) filter (pool = 'dead_organic_matter') as "Dead organic matter",
    any_value(cell) filter (pool = 'mineral_soil') as "Mineral soil", any_value(cell) filter (pool = 'organic_soil') as "Organic soil"
from pools join categories on category = land group by title, position order by position
