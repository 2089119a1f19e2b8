insert into table_lines by name select 'table3_3' as table_id, * from lines_under('3B4');

insert into like_placements by name
with wetlands as (from like_facts where land like '3B4%' and crt_category is distinct from '4(IV)')
select 'table3_3' as table_id, * from (
    select
        fact_id, land as line, lower(gas) as "column", 1 / 1000 as scale,
        if(category like '3C%' and value is not null, 'IE', null) as as_key,
        if(as_key is null, null, format('{} {}, in Table {}', category, title, if(category = '3C4', '3.7', '3.9'))) as counted_in,
        if(as_key is null, null, 'The guidance reports this gas under 3C, and not under the land that emits it.') as key_reason
    from wetlands left join (select category, title from categories) using (category) where measure in ('mass', 'key')
    union all by name
    select fact_id, land as line, 'area' as "column", 1 as scale from wetlands
    where (measure = 'soil_area' and in_land_area) or (measure = 'key' and gas = 'CO2')
);
