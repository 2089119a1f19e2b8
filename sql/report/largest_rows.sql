-- The largest rows of each class and year.
select
    class_id, shown.year, table_name, position, shown.stratum, concat_ws(' ', shown.file, '[' || sheet || ']') as file, shown.row,
    -- The source of a mapped row ends in its codes, which the report shows in full.
    nullif(if(is_mapped, regexp_replace(shown.source, '(^|\. )From the [^:]*: .*', ''), shown.source), '') as source,
    shown.reason, included_in,
    any_value(modelled.workings) as models,
    if(filled is null, null, concat(filled, ': ' || working, ', from ' || array_to_string(
        list_transform(fills.sources[:6], lambda s: format('{} row {}', s.file, s.row)), '; '
    ))) as filling,
    list(quantity_name order by quantity_name) as quantity_names, list(quantity order by quantity_name) as amounts
from (from largest_rows where rank <= $each and year in $years) as shown
left join (select distinct table_name, stratum, true as is_mapped from land_strata) using (table_name, stratum)
left join fills using (table_name, position)
left join (
    select table_name, position, list([flux, working || ', from ' || array_to_string(list_transform(
        model_values.sources, lambda s: s.file || ' row ' || s.row || coalesce(' to ' || s.last_row, '')
    ), '; ')] order by flux) as workings
    from model_values group by all
) as modelled using (table_name, position)
group by all order by class_id, shown.year, max(abs(quantity)) desc, shown.stratum, 6, shown.row
