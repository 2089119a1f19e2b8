with limits as (
    select 'organic_soil_area_ha' as setting, organic_soil_area_ha as limit_ha, area_tolerance_pct from settings
    union all
    select 'land_area_ha', land_area_ha, area_tolerance_pct from settings
),
soils as (
    select year, fsum(quantity) as area_ha from class_amounts
    where area_of = 'organic_soil' or (table_name = 'modelled_parcels' and soil = 'organic') group by year
)
select
    'inventory.toml' as file, setting as "column", year,
    format(
        'In {}, the organic soils add up to {:,.2f} ha, but the setting {} is only {:,.2f} ha. Look for land that is '
        || 'given twice or in the wrong unit, or correct the setting.',
        year, area_ha, setting, limit_ha
    ) as message
from soils, limits
where exceeds(area_ha, limit_ha, area_tolerance_pct)
