-- The largest rows of each class and year.
select
    class_id, shown.year, shown.stratum, concat_ws(' ', shown.file, '[' || sheet || ']'), shown.row,
    concat_ws('. ', source, shown.reason, 'Included in ' || included_in),
    any_value(modelled.workings),
    if(filled is null, null, format('{}: {}, from {}', filled, working, array_to_string(
        list_transform(fills.sources[:6], lambda s: format('{} row {}', s.file, s.row)), '; '
    ))),
    list(quantity_name order by quantity_name), list(quantity order by quantity_name)
from (from largest_rows where rank <= $each and year in $years) as shown
left join fills using (table_name, position)
left join (
    select table_name, position, list([flux, working || ', from ' || array_to_string(list_transform(
        model_values.sources, lambda s: s.file || ' row ' || s.row || coalesce(' to ' || s.last_row, '')
    ), '; ')] order by flux) as workings
    from model_values group by all
) as modelled using (table_name, position)
group by all order by class_id, shown.year, max(abs(quantity)) desc, shown.stratum, 4, shown.row
