-- Drained and wet organic soils together fit within the areas in the settings, give or take 0.01%.
with soils as (
    select year, sum(area_ha::decimal(38, 15))::double as area_ha
    from (select year, area_ha from drained_organic_soils union all select year, area_ha from rewetted_organic_soils)
    group by year
),
limits as (
    select 'organic_soil_area_ha' as setting, organic_soil_area_ha as limit_ha from settings
    union all
    select 'land_area_ha', land_area_ha from settings
)
select
    'inventory.toml' as file, setting as "column", year,
    format(
        'In {} the organic soils add up to {:,.2f} ha, which is more than {}, {:,.2f} ha. '
        || 'Look for land given twice or in the wrong unit, or correct the setting.',
        year, area_ha, setting, limit_ha
    ) as message
from soils, limits
where area_ha > limit_ha * 1.0001
