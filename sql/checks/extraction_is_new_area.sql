-- Extraction emits the whole stock at once, so a pond's standing area would emit it again every year.
select
    min({'file': file, 'row': row}).file as file, min({'file': file, 'row': row}).row as row, 'area_ha' as "column",
    table_name as "table", stratum,
    format(
        '"{}" has the same extracted area, {:,.2f} ha, in each of these years. Give only the area that was newly '
        || 'excavated in each year.',
        stratum, amount
    ) as message,
    list(year) as years
from activity_rows
where is_event and area_of = 'other_soil' and amount > 0
group by table_name, stratum, amount
having count(*) > 1
