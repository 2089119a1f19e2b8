-- A branch of categories with nothing at all is named once, at its top.
with empty as (from category_keys where file is null and notation_key = 'NE'),
touched as (
    select distinct ancestor from category_tree
    where category in (select category from terms union select category from (from category_keys except from empty))
),
named as (
    select year, gas, coalesce(arg_min(ancestor, position) filter (ancestor not in (from touched)), empty.category) as category
    from empty join category_tree using (category) join categories on categories.category = ancestor
    group by year, gas, empty.category
)
select
    position, category,
    format(
        '{} {} has no estimate and no notation key for {}, so it is reported as NE. Add activity data, or declare it '
        || 'NO in notation_keys.csv if it does not occur.',
        category, title, string_agg(distinct gas, ', ' order by gas)
    ) as message,
    list(year) as years
from named join categories using (category)
group by position, category, title
