-- The largest rows behind the areas and other amounts among the facts `placed` in a cell.
select *, count(*) over () as row_count from (
    select
        given.file, given.sheet, given.row, stratum, source, given.quantity * scale as value, given.quantity,
        unit as quantity_unit, placed.notation_key, given.reason, given.filled
    from (from row_quantities where year = $year) as given
    join placed using (table_name, class_id, quantity_name) join quantities using (table_name, quantity_name)
    where term_id is null
    union all by name
    select
        file, sheet, row, previous_land_use || ' to ' || land_use as stratum, value, value as quantity,
        'ha' as quantity_unit, notation_key
    from placed where measure = 'transition'
)
order by abs(value) desc, file, row limit $limit
