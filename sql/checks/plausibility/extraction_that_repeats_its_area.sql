-- Extraction emits the whole stock at once, so a pond's standing area would emit it again every year.
select
    arg_min(_file, _position) as file, arg_min(_row, _position) as row, 'area_ha' as "column",
    'coastal_wetlands' as "table", stratum,
    format('"{}" extracts the same {} ha each time. Give only the area newly dug in each year.', stratum, area_ha)
        as message,
    list(year) as years
from coastal_wetlands
where activity not in ('drainage', 'rewetting') and area_ha > 0
group by stratum, area_ha
having count(*) > 1
