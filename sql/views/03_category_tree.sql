-- Each category beside itself and every category above it.
create view category_tree as
with recursive tree (category, ancestor) as (
    select category, category from categories
    union all
    select tree.category, categories.parent
    from tree join categories on categories.category = tree.ancestor
    where categories.parent is not null
)
from tree;
