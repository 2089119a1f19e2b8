insert into table_lines by name select 'table3' as table_id, * from lines_under('3');

insert into like_placements by name
select 'table3' as table_id, fact_id, line, unnest([lower(gas), 'co2e']) as "column", unnest([1, gwp]) / 1000 as scale
from emitted where category like '3%';
