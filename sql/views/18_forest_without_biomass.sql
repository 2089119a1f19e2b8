-- Land that was converted from forest, where no biomass was estimated for that conversion in its year or before.
create view forest_without_biomass as
with from_forest as (
    select year, land, total(quantity) as area_ha from class_amounts
    where previous_land_use = 'forest_land' and land_use <> 'forest_land' and area_of in ('organic_soil', 'other_soil')
    group by all
),
losses as (
    select land, year, area_of = 'conversion' as is_by_area, terms.notation_key, terms.quantity, previous_land_use
    from terms join class_amounts using (table_name, class_id, year)
    where carbon_pool in ('biomass', 'biomass_losses') and previous_land_use in ('forest_land', 'unknown')
),
estimated as (
    select
        from_forest.year, from_forest.land, area_ha,
        count(losses.land) filter (notation_key <> 'NE' or (notation_key is null and (quantity <> 0 or is_by_area is not true))) > 0 as has_some,
        count(losses.land) filter (notation_key is null and is_by_area is not true) > 0 as is_given_whole,
        total(case when notation_key = 'NE' and is_by_area and previous_land_use = 'forest_land' then quantity else 0 end) as left_out_ha
    from from_forest left join losses on losses.land = from_forest.land and losses.year <= from_forest.year
    group by all
),
missing as (
    select year, case when not has_some then area_ha when not is_given_whole then least(area_ha, coalesce(left_out_ha, 0)) end as area_ha
    from estimated
)
select year, total(area_ha) as area_ha from missing where area_ha > 0 group by year order by year;
