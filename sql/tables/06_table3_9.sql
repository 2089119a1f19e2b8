create temporary view other_gas_lines as
    select * replace (null::varchar as parent) from lines_under('3C') where regexp_full_match(line, '3C([789]|1[0-4])');

insert into table_lines by name
select 'table3_9' as table_id, * from (
    select *, false as optional, if(line = '3C12', ['area'], ['fish']) as blank from other_gas_lines
    union all by name
    select
        line || '.' || name as line, line as parent, land_uses.title, false as outside, true as optional, ['fish'] as blank,
        other_gas_lines.position + land_uses.position / 1000 as position
    from other_gas_lines, land_uses
);

insert into like_placements by name
with shown as (
    select fact_id, category, land, lower(gas) as "column", 1 / 1000 as scale from emitted
    union all
    select fact_id, category, land, if(measure = 'fish_amount', 'fish', 'area'), if(measure = 'fish_amount', 1 / 1000, 1)
    from amounts_behind
    union all
    select fact_id, category, land, if(category = '3C12', 'fish', 'area'), 1 from like_facts where measure = 'key'
)
select 'table3_9' as table_id, fact_id, concat_ws('.', category, name) as line, "column", scale
from shown left join land_uses on starts_with(shown.land, land_uses.land)
where category in (select line from other_gas_lines);
