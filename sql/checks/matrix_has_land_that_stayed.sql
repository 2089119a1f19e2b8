select
    min(file) as file, min(row) as row, 'area_ha' as "column", 'land_matrix' as "table", list(year) as years, 'warning' as severity,
    'The land matrix lists only changes of land use, so it does not add up to the total land area. For each land use, '
    || 'add a row for the land that did not change, with the same land use in the columns from and to.' as message
from (
    select year, min(_file) as file, min(_row) as row from land_matrix group by year having not bool_or("from" = "to")
)
having count(*) > 0
