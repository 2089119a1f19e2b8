-- Tier 1 has no age, so growth would go on for ever.
with stands as (
    select
        term_id,
        any_value(value * conversion) filter (parameter = 'coastal_biomass' and formula is null)
            / nullif(any_value(multiplier) filter (parameter = 'mangrove_growth' and formula is null), 0) as years_to_grow
    from term_factors join factors using (factor_id) semi join (from terms where flux = 'mangrove_growth') using (term_id)
    group by term_id
),
yearly as (
    select
        stratum, year, any_value(file) as file, any_value(sheet) as sheet, any_value(row) as row,
        -total(mass_t) as gain_t, -total(mass_t * years_to_grow) as stand_t
    from ledger left join stands using (term_id) where table_name = 'mangrove_management' group by stratum, year
),
grown as (
    select *, sum(gain_t) over earlier / nullif(max(stand_t) over earlier, 0) as stands
    from yearly window earlier as (partition by stratum order by year)
)
select
    arg_min(file, year) as file, arg_min(sheet, year) as sheet, arg_min(row, year) as row, 'area_ha' as "column",
    'mangrove_management' as "table", stratum, list(year) as years,
    format(
        '"{}" has gained up to {:.1f} times the biomass of a mature stand, after its losses are subtracted. Give only '
        || 'the area that is still growing and include all its losses, or give a national factor for mangrove_growth.',
        stratum, max(stands)
    ) as message
from grown where stands > 1 + 1e-9 group by stratum
