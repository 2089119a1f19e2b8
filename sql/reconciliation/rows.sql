-- Each table's rows as they were read or filled in, beside those that the terms account for.
with as_read as (
    select table_name, sum(row_count)::bigint as rows_read
    from (
        select table_name, row_count from sources
        union all select table_name, 1 from fills where is_new_row
        union all select table_name, -1 from added_rows where not is_first
    )
    group by all
),
in_terms as (
    select table_name, sum(row_count)::bigint as rows_in_terms
    from (select distinct table_name, class_id, year, row_count from terms)
    group by all
)
select table_name, coalesce(rows_read, 0) as rows_read, coalesce(rows_in_terms, 0) as rows_in_terms
from (select distinct table_name from fluxes)
left join as_read using (table_name)
left join in_terms using (table_name)
order by all
