insert into table_lines by name select 'waste_and_memo' as table_id, * from (from lines_under('4D') union all from lines_under('11C'));

insert into like_placements by name
select 'waste_and_memo' as table_id, fact_id, line, unnest([lower(gas), 'co2e']) as "column", unnest([1, gwp]) / 1000 as scale
from emitted where category not like '3%';
