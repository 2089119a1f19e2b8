with ours as (
    from estimates where is_ours and co2e_t is not null and list_contains($categories, category) and year = (select last_year from settings)
),
given as (select term_id, carbon_pool, ours.category as reported from terms join ours using (term_id) where equation is null),
summed as (
    select reported, carbon_pool, tier, total(quantity) as t_c, list(distinct source order by source) as sources
    from ledger join given using (term_id) group by all
)
select
    reported as "Category", replace(carbon_pool, '_', ' ') as "Pool", t_c / 1000 as "kt C", tier::varchar as "Tier",
    sources[1] || if(len(sources) > 1, format(', and {:,} more', len(sources) - 1), '') as "Source"
from summed order by reported, carbon_pool, tier
