-- Extraction emits the whole stock at once, so a pond's standing area would emit it again every year.
select
    min({'file': file, 'row': row}).file as file, min({'file': file, 'row': row}).row as row, 'area_ha' as "column",
    table_name as "table", stratum,
    format('"{}" extracts the same {} ha each time. Give only the area newly dug in each year.', stratum, amount)
        as message,
    list(year) as years
from activity_rows
where is_event and area_of = 'other_soil' and amount > 0
group by table_name, stratum, amount
having count(*) > 1
