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
select
    'crt4_soils' as table_id, *, if(line like '%unknown', '', '4.' || line) as code,
    if(line like 'A%', [], ['dead_wood', 'litter', 'dead_wood_per_ha', 'litter_per_ha']) as blank
from crt_lands;

insert into like_placements by name
with land as (select * replace (crt_line(land_line) as line) from like_facts where land is not null),
carbon as (from land where measure = 'mass' and carbon_pool <> 'waterborne')
select 'crt4_soils' as table_id, * from (
    select fact_id, line, unnest([soil || '_area', 'total_area']) as "column", 1 / 1000 as scale
    from land where measure = 'soil_area' and in_land_area
    union all
    select
        fact_id, line,
        unnest(case
            when carbon_pool like '%_soil' then [carbon_pool || 's']
            when carbon_pool = 'dead_organic_matter' then ['dom']
            when carbon_pool in ('litter', 'dead_wood') then if(line like 'A%', [carbon_pool, 'dom'], ['dom'])
            when carbon_pool <> 'biomass' then [carbon_pool, 'biomass_net']
            -- The CRT has no cell to type a net change into, so it goes under the gains or the losses by its sign.
            when value is null then ['biomass_gains', 'biomass_losses', 'biomass_net']
            else [if(value > 0, 'biomass_losses', 'biomass_gains'), 'biomass_net']
        end),
        -12 / 44 / 1000
    from carbon
    union all
    select fact_id, line, unnest(if(carbon_pool like '%_soil', ['net_co2', 'co2'], ['net_co2'])), 1 / 1000 from carbon
    union all
    -- A category's key speaks of this inventory's soils, and says nothing of the other pools.
    select fact_id, line, unnest(['total_area', 'mineral_area', 'organic_area', 'mineral_soils', 'organic_soils', 'co2', 'net_co2']), 1
    from land where measure = 'key' and gas = 'CO2'
);
