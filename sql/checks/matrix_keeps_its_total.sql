-- Against the middle year by size, so that one wrong year is the one named.
with years as (select year, min(file) as file, min(row) as row, total(final_ha) as ha from land_use_areas group by year),
only_changes as (select year from land_matrix group by year having not bool_or("from" = "to")),
usual as (select quantile_disc(ha, 0.5) as usual_ha from years)
select
    file, row, 'area_ha' as "column", 'land_matrix' as "table", year,
    format(
        'The land matrix adds up to {1:,.2f} ha in {0}, but to {3:,.2f} ha in {2}. The total must be the same in '
        || 'every year. Look for a missing or repeated row.',
        year, ha, (select min(year) from years where ha = usual_ha), usual_ha
    )
    || if(
        year in (from only_changes),
        format(' The matrix of {} lists only changes. Add the land that stayed in each land use.', year), ''
    ) as message
from years, usual, settings
where exceeds(greatest(ha, usual_ha), least(ha, usual_ha), area_tolerance_pct)
