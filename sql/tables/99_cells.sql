-- CO and sulphur have no CO2 equivalent.
delete from like_placements where scale is null;

create table line_tree as
with recursive tree (table_id, line, ancestor) as (
    select table_id, line, line from table_lines
    union all
    select tree.table_id, tree.line, above.parent
    from tree join table_lines as above on (above.table_id, above.line) = (tree.table_id, tree.ancestor)
    where above.parent is not null
)
from tree order by all;

create view placements as
select table_id, fact_likes.fact_id, line, "column", scale, as_key
from (select distinct * from like_placements) as placed join fact_likes on like_id = placed.fact_id;

-- What each cell adds up.
create view cell_facts as
select distinct table_id, year, ancestor as line, "column", fact_id, scale, as_key
from placements join line_tree using (table_id, line) join (select fact_id, year from facts) using (fact_id);

delete from table_lines
where optional and (table_id, line) not in (
    select (table_id, ancestor) from line_tree
    semi join (select distinct table_id, line from like_placements anti join (from like_facts where measure = 'key') using (fact_id)) using (table_id, line)
);

-- The keys of a line that is not shown still count above it.
update like_placements set line = shown.ancestor
from (
    select table_id, line, arg_max(ancestor, depth) as ancestor
    from line_tree join (select table_id, line as ancestor, count(*) as depth from line_tree group by all) using (table_id, ancestor)
    where (table_id, ancestor) in (select (table_id, line) from table_lines) group by all
) as shown
where (shown.table_id, shown.line) = (like_placements.table_id, like_placements.line) and shown.ancestor <> shown.line;

create table table_cells as
with spread as (
    select
        table_id, fact_id, "column", min(scale) as scale, min(as_key) as as_key, min(line) as line, count(*) > 1 as is_on_several
    from like_placements group by all
),
-- Summed on their own line first. A fact that is on several counts once in what is above them.
on_one_line as (
    select
        table_id, year, spread.line, "column", bool_or(filled) as filled,
        total(case when as_key is null then value * scale end) as value, coalesce(as_key, notation_key) as key
    from spread join like_facts using (fact_id) where not is_on_several group by all
),
on_several as (
    select distinct table_id, fact_id, ancestor as line, "column", scale, as_key
    from like_placements join line_tree using (table_id, line)
    semi join (from spread where is_on_several) using (table_id, fact_id, "column")
),
parts as (
    select table_id, year, ancestor as line, "column", filled, value, key from on_one_line join line_tree using (table_id, line)
    union all
    select
        table_id, year, on_several.line, "column", filled, case when as_key is null then value * scale end,
        coalesce(as_key, notation_key)
    from on_several join like_facts using (fact_id)
),
sums as (
    select
        table_id, year, line, "column", total(value) as value, keys_if_no_number(value, key) as notation_key,
        keys_left_out(value, key) as partial_keys, bool_or(filled) as filled
    from parts group by all
),
implied as (
    select
        above.table_id, above.year, above.line, ratios."column", above.value / nullif(below.value, 0) * times + 0::double as value,
        if(above.value is null, above.notation_key, if(below.value is null, below.notation_key, if(below.value = 0, 'NA', null))),
        if(above.value is not null and below.value <> 0, coalesce(above.partial_keys, below.partial_keys), null),
        above.filled or below.filled
    from table_columns as ratios
    join sums as above on above.table_id = ratios.table_id and above."column" = ratios.ratio[1]
    join sums as below on (below.table_id, below.year, below.line, below."column") = (above.table_id, above.year, above.line, ratios.ratio[2])
),
grid as (
    select
        table_id, year, line, "column", table_lines.position as line_position, table_columns.position as column_position,
        case
            when list_contains(blank, "column") then 'not_applicable'
            when table_lines.outside or table_columns.outside or is_by_category then 'outside_scope'
            when rows_are_complete and table_id in ('crt4_ii', 'crt3_d') then 'NO'
            else 'no_rows'
        end as if_empty
    from years, settings, table_lines join table_columns using (table_id)
)
select
    table_id, year, line, "column", value,
    coalesce(notation_key, if(value is null and if_empty = 'NO', 'NO', null)) as notation_key, partial_keys, filled is true as filled,
    if(value is null and notation_key is null, nullif(if_empty, 'NO'), null) as why_empty
from grid left join (
    from (from sums union all from implied) anti join (from grid where if_empty = 'not_applicable') using (table_id, year, line, "column")
) using (table_id, year, line, "column")
order by table_id, year, line_position, column_position;
