-- Against the middle year by size, so that one wrong year is the one named.
with years as (select year, min(file) as file, min(row) as row, total(final_ha) as ha from land_use_areas group by year),
only_changes as (select year from land_matrix group by year having not bool_or("from" = "to")),
usual as (select quantile_disc(ha, 0.5) as usual_ha from years)
select
    file, row, 'area_ha' as "column", 'land_matrix' as "table", year,
    format(
        'The matrix of {} adds up to {:,.2f} ha, but that of {} to {:,.2f} ha. Look for a missing or repeated change.',
        year, ha, (select min(year) from years where ha = usual_ha), usual_ha
    )
    || if(year in (from only_changes), ' That year lists only changes: add the land that stayed in each use.', '') as message
from years, usual, settings
where exceeds(greatest(ha, usual_ha), least(ha, usual_ha), area_tolerance_pct)
