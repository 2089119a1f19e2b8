-- Another table often fills the same category, so one that was not brought up to date leaves no empty cell.
with typed as not materialized (from activity_rows anti join land_strata using (file)),
ends as (
    select table_name, max(year) as year from (
        select table_name, year, is_event from row_totals anti join land_strata using (table_name)
        union all select table_name, year, is_event from typed where table_name in (select table_name from land_strata)
    ) group by table_name having not bool_or(is_event)
)
select
    max(file) as file, 'year' as "column", table_name as "table",
    format(
        '{} has no rows after {}. Add rows for the later years. Use NO if the activity stopped.',
        table_name, year
    ) as message,
    range(year + 1, any_value(last_year) + 1) as years
from typed join (from ends, settings where year < last_year) using (table_name, year)
group by table_name, year
