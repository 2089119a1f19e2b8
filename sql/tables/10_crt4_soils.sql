-- 3B2bii is the CRT's B.2.b.
create temporary macro crt_line(line) as concat_ws(
    '.',
    chr(64 + substr(line, 3, 1)::integer),
    list_position(['a', 'b'], substr(line, 4, 1)),
    if(line like '%-unknown', 'unknown', chr(96 + list_position(['i', 'ii', 'iii', 'iv', 'v'], substr(line, 5))))
);

create temporary view crt_lands as
    select
        crt_line(line) as line, if(parent = '3B', null, crt_line(parent)) as parent, position,
        upper(title[1]) || lower(title[2:]) as title
    from lines_under('3B') where line <> '3B';

insert into table_lines by name
select 'crt4_soils' as table_id, *, if(line like '%unknown', '', '4.' || line) as code from crt_lands;

insert into like_placements by name
with land as (select * replace (crt_line(land_line) as line) from like_facts where land is not null)
select 'crt4_soils' as table_id, * from (
    select fact_id, line, unnest([soil || '_area', 'total_area']) as "column", 1 / 1000 as scale
    from land where measure = 'soil_area' and in_land_area
    union all
    select fact_id, line, unnest([soil || '_soils', 'co2']), unnest([-12 / 44, 1]) / 1000
    from land where measure = 'mass' and carbon_pool in ('organic_soil', 'mineral_soil')
    union all
    select fact_id, line, unnest(['total_area', 'mineral_area', 'organic_area', 'mineral_soils', 'organic_soils', 'co2']), 1
    from land where measure = 'key' and gas = 'CO2'
);
