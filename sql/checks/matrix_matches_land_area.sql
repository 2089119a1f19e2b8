with only_changes as (select year from land_matrix group by year having not bool_or("from" = "to"))
select
    min(file) as file, min(row) as row, 'area_ha' as "column", 'land_matrix' as "table", year,
    format(
        'The matrix of {} adds up to {:,.2f} ha, but land_area_ha is {:,.2f}. '
        || 'Look for a missing or repeated change, and include unmanaged land.',
        year, total(final_ha), land_area_ha
    )
    || if(year in (from only_changes), ' That year lists only changes: add the land that stayed in each use.', '') as message
from land_use_areas, settings
group by year, land_area_ha, area_tolerance_pct
having exceeds(abs(total(final_ha) - land_area_ha) + land_area_ha, land_area_ha, area_tolerance_pct)
