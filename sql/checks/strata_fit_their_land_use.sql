-- Trees stand on soil that another table may hold, so the two are added up apart.
with strata as (
    select
        year,
        if(land_use in ('peat_extraction', 'flooded_land', 'other_wetlands'), 'wetlands', land_use) as land_use,
        area_of = 'trees' as are_trees,
        fsum(amount) as area_ha, array_to_string(min(distinct file, 5), ', ') as files,
        max({'area': amount, 'file': file, 'row': row, 'table_name': table_name}) as largest
    from activity_rows semi join land_matrix using (year)
    where area_of in ('organic_soil', 'other_soil', 'trees') and in_land_area and amount is not null
    group by all
)
select
    largest.file as file, largest.row as row, 'area_ha' as "column",
    largest.table_name as "table", 'land_matrix' as other_table, year,
    format(
        'In {}, the strata of {} add up to {:,.2f} ha, but the land matrix has only {:,.2f} ha of this land use. This '
        || 'row is the largest of the strata. Check {} for land that is given twice, under the wrong land use or in the '
        || 'wrong unit.',
        year, land_use, area_ha, coalesce(final_ha, 0), files
    ) as message
from strata left join land_use_areas using (year, land_use), settings
where exceeds(area_ha, coalesce(final_ha, 0), area_tolerance_pct)
