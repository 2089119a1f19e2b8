with methods as (
    select table_name, class_id, year, category, flux, gas, max(tier) as tier
    from terms where mass_t is not null group by all
),
steps as (
    select *, lag(tier) over (partition by class_id, flux, gas order by year) as tier_before from methods
)
select
    table_name as "table", year, category,
    format(
        '{} in {} changes from Tier {} to Tier {} in {}, which can show as a false trend. '
        || 'Use one method for the whole series, or explain the break in a waiver.',
        flux, category, tier_before, tier, year
    ) as message
from steps
where tier <> tier_before
group by all
