insert into table_lines by name
select 'crt_bridge' as table_id, *, nullif('total', line) as parent, line in ('indirect', 'rice') as optional from (
    values
        ('total', null, 'Total, without memo items', 0),
        ('crt4_soils', '4.A-4.F', 'Soils: in this workbook', 1),
        ('crt4_ii', '4(II)', 'Drainage and rewetting: in this workbook', 2),
        ('crt3_d', '3.D.1.f', 'Cultivation of organic soils: in this workbook', 3),
        ('vegetation', '4.A-4.F', 'Living biomass and dead organic matter', 4),
        ('nitrogen', '3.D, 4(I)', 'Nitrogen inputs', 5),
        ('mineralisation', '3.D, 4(III)', 'Nitrogen mineralisation', 6),
        ('indirect', '3.D.2, 4(I), 4(III)', 'Indirect N2O', 6.5),
        ('rice', '3.C', 'Rice cultivation', 6.75),
        ('burning', '4(IV)', 'Burning', 7),
        ('aquaculture', '4.H', 'Aquaculture', 8),
        ('wastewater', '5.D', 'Wastewater', 9)
) as listed (line, code, title, position);

insert into like_placements by name
with placed as (
    select distinct fact_id, table_id as line from like_placements join like_facts using (fact_id)
    where table_id in ('crt4_soils', 'crt4_ii', 'crt3_d') and measure = 'mass' and as_key is null
        and "column" in ('co2', 'ch4', 'n2o')
    union all
    select fact_id, case
        when measure = 'key' then 'total'
        when carbon_pool not in ('organic_soil', 'mineral_soil', 'waterborne') then 'vegetation'
        when category = '3C4' and soil is null then 'nitrogen'
        when category = '3C4' and soil = 'mineral' and crt_category <> '4(II)' then 'mineralisation'
        when category = '3C5' then 'indirect'
        when crt_category = '3.C' then 'rice'
        when crt_category = '4(IV)' then 'burning'
        when crt_category = '4.H' then 'aquaculture'
        when crt_category = '5.D' then 'wastewater'
    end
    from emitted where category not in (select category from categories where memo)
)
select 'crt_bridge' as table_id, fact_id, placed.line, unnest([lower(gas), 'all']) as "column", gwp / 1000 as scale
from placed join like_facts using (fact_id) where placed.line is not null and gwp is not null;
