-- Land that was converted from forest, where no biomass was estimated for that conversion in its year or before.
create view forest_without_biomass as
with from_forest as (
    select year, land, total(quantity) as area_ha from class_amounts
    where previous_land_use = 'forest_land' and land_use <> 'forest_land' and area_of in ('organic_soil', 'other_soil')
    group by all
),
with_biomass as (
    select land, min(year) as since from terms join class_amounts using (table_name, class_id, year)
    where carbon_pool in ('biomass', 'biomass_losses') and terms.notation_key is distinct from 'NE'
        and previous_land_use in ('forest_land', 'unknown')
    group by land
)
select year, total(area_ha) as area_ha from from_forest left join with_biomass using (land)
where area_ha > 0 and coalesce(since > year, true)
group by year order by year;
