create view filled_values as
select
    table_name, year, stratum, nullif(kind, '') as kind, "column", value,
    case when value is null then 'NO' end as notation_key, method, working,
    array_to_string(list_transform(sources, lambda s: format('{} row {}', s.file, s.row)), '; ') as from_rows,
    reason, is_new_row, file, row
from fills
order by table_name, stratum, kind, year;

-- The rows that still have the amount which `next-year` copied from the year before.
create view carried_over as
select table_name, year, stratum, amount, file, sheet, row from activity_rows where filled = 'carrying over'
union all
select 'other_estimates', year, category || ' ' || gas, co2e_t, _file, _sheet, _row from other_estimates where _filled = 'carrying over'
union all
select 'land_matrix', year, "from" || ' to ' || "to", area_ha, _file, _sheet, _row from land_matrix where _filled = 'carrying over'
order by all;
