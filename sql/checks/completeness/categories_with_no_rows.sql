-- Named by the highest category with no rows beneath it, to keep the list short.
with filled as (select distinct ancestor from category_tree join terms using (category)),
empty as (select distinct ancestor as category from category_tree join empty_cells using (category))
select
    format('No rows in any year for {}. They count as NE, which marks the totals of Table 3 as incomplete. '
           || 'Where there is no such activity, say so with a row whose amount is NO.',
           string_agg(if(parent is null, title, category), ', ' order by position)) as message
from empty join categories using (category)
where not memo and category not in (from filled) and (parent is null or parent in (from filled))
having count(*) > 0
