-- Another table often fills the same category, so one that was not brought up to date leaves no empty cell.
with ends as (
    select table_name, max({'year': year, 'file': file}) as latest
    from activity_rows group by table_name having not bool_or(is_event)
)
select
    latest.file as file, 'year' as "column", table_name as "table",
    format('{} has no rows, as it ends in {}. Add them, with NO if the activity stopped.', table_name, latest.year)
        as message,
    range(latest.year + 1, last_year + 1) as years
from ends, settings
where latest.year < last_year
