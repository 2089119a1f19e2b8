with burnt as (
    select year, stratum, table_name, fsum(amount) as burnt_ha, min({'file': file, 'row': row}) as place
    from activity_rows where area_of = 'fire' and amount > 0 group by all
),
soil as (
    select year, stratum, max({'ha': coalesce(amount, 0), 'file': file, 'row': row, 'table_name': table_name}) as land
    from activity_rows semi join burnt using (year, stratum)
    where area_of in ('organic_soil', 'other_soil')
    group by all
    -- An area that is not known cannot be exceeded.
    having not bool_or(coalesce(notation_key in ('NE', 'IE', 'C'), false))
)
select
    place.file as file, place.row as row, 'area_ha' as "column",
    table_name as "table", land.table_name as other_table, stratum, year,
    format(
        '{:,.2f} ha of "{}" burnt in {}, but its area in {} row {} is only {:,.2f} ha. Correct one of the two areas.',
        burnt_ha, stratum, year, land.file, land.row, land.ha
    ) as message
from burnt join soil using (year, stratum), settings
where exceeds(burnt_ha, land.ha, area_tolerance_pct)
