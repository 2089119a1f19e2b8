select
    min(file) as file, min(row) as row, 'area_ha' as "column", 'land_matrix' as "table", year,
    format(
        'The matrix of {} adds up to {:,.2f} ha, but land_area_ha is {:,.2f}. '
        || 'Look for a missing or repeated change, and include unmanaged land.',
        year, total(final_ha), land_area_ha
    ) as message
from land_use_areas, settings
group by year, land_area_ha, area_tolerance_pct
having exceeds(abs(total(final_ha) - land_area_ha) + land_area_ha, land_area_ha, area_tolerance_pct)
