-- Named by the highest category with no rows beneath it, to keep the list short.
with filled as (select distinct ancestor from category_tree join terms using (category)),
empty as (select distinct ancestor as category from category_tree join empty_cells using (category))
select
    format('No rows in any year for {}. Table 3 shows NE there, and marks its totals as incomplete. '
           || 'Where there is no such land, say so with a row whose area is NO.',
           string_agg(category, ', ' order by position)) as message
from empty join categories using (category)
where category not in (from filled) and (parent is null or parent in (from filled))
having count(*) > 0
