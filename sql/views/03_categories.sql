-- Each category beside itself and every category above it.
create table category_tree as
with recursive tree (category, ancestor) as (
    select category, category from categories
    union all
    select tree.category, categories.parent
    from tree join categories on categories.category = tree.ancestor
    where categories.parent is not null
)
from tree order by all;

-- The lines of a reporting table, each with the categories that it adds up. Land of unknown origin has its
-- parent's code, and gets a line of its own below the parent's other children.
create view lines as
select
    categories.category as line, title, parent, position::double as position,
    list(category_tree.category order by category_tree.category) as members
from categories join category_tree on category_tree.ancestor = categories.category
group by all
union all
select parents.category || '-unknown', 'Origin unknown', parents.category, max(children.position) + 0.5, [parents.category]
from categories as parents join categories as children on children.parent = parents.category
where parents.category in (select category from terms)
group by parents.category;

-- A category's code however it was typed: "3.B.1.a Forest Land" is 3b1a.
create macro code(category) as
    regexp_replace(regexp_replace(lower(category), '\s+[a-z]{4,}.*$', ''), '[^[:alnum:]]', '', 'g');

-- A finer code, such as 3b1a1, begins with the coarser one. But 3b2bii is not within 3b2bi, nor 3c10 within 3c1.
create macro is_finer(fine, coarse) as
    starts_with(fine, coarse) and regexp_matches(substr(fine, length(coarse) + 1), case
        when regexp_matches(coarse, '[0-9]$') then '^[a-z]'
        when regexp_matches(coarse, '[a-z][iv]+$') then '^[0-9]'
        else '^.'
    end);

create macro spelling(category) as regexp_replace(lower(category), '[^[:alnum:]]', '', 'g');

create macro gas_code(gas) as upper(regexp_replace(replace(replace(gas, '₂', '2'), '₄', '4'), '[^[:alnum:]]', '', 'g'));
