insert into table_lines by name
select 'time_series' as table_id, * from (
    select 'total' as line, 'Total, without memo items' as title, -1 as position, false as optional
    union all by name
    select
        line, if(line like '%-unknown', '', line) as code, title, position, true as optional,
        coalesce(parent, if(line in (select category from categories where memo), null, 'total')) as parent
    from lines
);

insert into like_placements by name
select 'time_series' as table_id, fact_id, line, unnest([lower(gas), 'all']) as "column", gwp / 1000 as scale
from emitted where gwp is not null;
