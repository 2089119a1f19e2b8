insert into table_lines (table_id, line, parent, code, title, position) values
    ('crt3_d', 'f', null, '3.D.1.f', 'Cultivation of organic soils (i.e. histosols)', 0),
    ('crt3_d', 'f.cropland', 'f', null, 'Cropland', 1),
    ('crt3_d', 'f.grassland', 'f', null, 'Grassland', 2);

insert into like_placements by name
with shown as (
    select fact_id, land, 'n2o' as "column", 1 / 1000 as scale from like_facts where crt_category = '3.D.1' and soil = 'organic'
    union all
    select fact_id, land, 'area', 1 from amounts_behind where crt_category = '3.D.1' and soil = 'organic'
    union all
    select fact_id, land, unnest(['area', 'n2o']), 1 from like_facts where measure = 'key' and gas = 'CO2'
)
select 'crt3_d' as table_id, fact_id, 'f.' || name as line, "column", scale
from shown join land_uses on starts_with(shown.land, land_uses.land) where name in ('cropland', 'grassland')
union all by name
select 'crt3_d' as table_id, fact_id, 'f' as line, 'n2o' as "column", 1 as scale from like_facts where measure = 'key' and category = '3C4';
