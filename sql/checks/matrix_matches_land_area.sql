with only_changes as (select year from land_matrix group by year having not bool_or("from" = "to"))
select
    min(file) as file, min(row) as row, 'area_ha' as "column", 'land_matrix' as "table", year,
    format(
        'The land matrix of {} adds up to {:,.2f} ha, but the setting land_area_ha is {:,.2f} ha. Look for a missing '
        || 'or repeated row, and check that the matrix includes unmanaged land.',
        year, total(final_ha), land_area_ha
    )
    || if(
        year in (from only_changes),
        format(' The matrix of {} lists only changes. Add the land that stayed in each land use.', year), ''
    ) as message
from land_use_areas, settings
group by year, land_area_ha, area_tolerance_pct
having exceeds(abs(total(final_ha) - land_area_ha) + land_area_ha, land_area_ha, area_tolerance_pct)
