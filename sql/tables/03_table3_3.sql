insert into table_lines by name select 'table3_3' as table_id, * from lines_under('3B4');

insert into like_placements by name
with wetlands as (from like_facts where land like '3B4%' and crt_category is distinct from '4(IV)')
select 'table3_3' as table_id, * from (
    select
        fact_id, land as line, lower(gas) as "column", 1 / 1000 as scale,
        -- The land's CH4 and N2O that the guidance reports under 3C.
        if(category like '3C%' and value is not null, 'IE', null) as as_key
    from wetlands where measure in ('mass', 'key')
    union all
    select fact_id, land, 'area', 1, null from wetlands
    where (measure = 'soil_area' and in_land_area) or (measure = 'key' and gas = 'CO2')
);
