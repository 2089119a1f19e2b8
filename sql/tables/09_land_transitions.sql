insert into table_lines by name
select 'land_transitions' as table_id, *, nullif('final', line) as parent from (
    select name as line, title, position from land_uses
    union all values ('unmanaged', 'Unmanaged land', 1000), ('final', 'Final area', 1001)
)
where exists (from land_matrix);

insert into like_placements by name
select 'land_transitions' as table_id, fact_id, previous_land_use as line, unnest([land_use, 'initial']) as "column"
from like_facts where measure = 'transition';
