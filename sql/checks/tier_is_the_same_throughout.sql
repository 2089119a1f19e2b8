-- By stratum, as a new method often comes with new classes. A change of land use may bring another tier.
with uses as (select class_id, word as land_use from class_words where column_name = 'land_use'),
of_mixed as materialized (
    from terms left join uses using (class_id)
    where term_id in (select term_id from term_factors) and rate is not null
    qualify count(distinct tier) over (partition by table_name, land_use, flux, gas) > 1
),
tiers as not materialized (
    select table_name, stratum, land_use, year, flux, gas, category, tier
    from row_quantities join of_mixed using (table_name, class_id, year, quantity_name)
    where row_quantities.quantity is not null
),
-- There are far fewer strata than rows, and most keep one tier.
changing as (select table_name, stratum, flux, gas, land_use from tiers group by all having min(tier) <> max(tier)),
methods as (
    select table_name, stratum, land_use, year, flux, gas, min(category) as category, max(tier) as tier
    from tiers semi join changing using (table_name, stratum)
    group by all
),
steps as (
    select *, lag(tier) over (partition by table_name, stratum, land_use, flux, gas order by year) as tier_before
    from methods
)
select
    table_name as "table", year, category, if(min(stratum) = max(stratum), min(stratum), null) as stratum,
    format(
        '{} in {} changes from Tier {} to Tier {} in {}. A change of method can create a false trend. Use the same '
        || 'method for the whole time series, or explain the change in a waiver.',
        if(min(description) = max(description), format('"{}" ({})', min(description), flux), 'The flux ' || flux),
        category, tier_before, tier, year
    ) as message
from steps join fluxes using (table_name, flux, gas)
where tier <> tier_before
group by table_name, year, category, flux, tier_before, tier
