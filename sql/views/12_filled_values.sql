create view filled_values as
select
    table_name, year, stratum, nullif(kind, '') as kind, "column", value,
    case when value is null then 'NO' end as notation_key, method, working,
    array_to_string(list_transform(sources, lambda s: format('{} row {}', s.file, s.row)), '; ') as from_rows,
    reason, is_new_row, file, row
from fills
order by table_name, stratum, kind, year;
