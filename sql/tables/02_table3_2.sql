insert into table_lines by name select 'table3_2' as table_id, * from lines_under('3B') where line not like '3B4_%';

insert into like_placements by name
with land as (select * replace (if(land like '3B4%', '3B4', land_line) as line) from like_facts where land is not null),
carbon as (from land where measure = 'mass' and gas = 'CO2' and category like '3B%'),
placed as (
    select fact_id, line, unnest(if(in_land_area, [soil || '_area', 'total_area'], ['outside_area'])) as "column", 1 as scale
    from land where measure = 'soil_area'
    union all
    select fact_id, line, if(in_land_area, 'mangrove_area', 'outside_area'), 1 from land where measure = 'trees_area'
    union all
    select fact_id, line, 'co2', 1 / 1000 from carbon
    union all
    select
        fact_id, line,
        unnest(case
            when carbon_pool = 'biomass_gains' then ['biomass_increase', 'biomass_net']
            when carbon_pool = 'biomass_losses' then ['biomass_decrease', 'biomass_net']
            when carbon_pool = 'biomass' then ['biomass_net']
            when carbon_pool in ('litter', 'dead_wood', 'dead_organic_matter') then ['dom_change', 'dom_net']
            else [soil || '_soils']
        end),
        12 / 44 / 1000
    from carbon
    union all
    select fact_id, line, unnest([
        'mineral_area', 'organic_area', 'total_area', 'biomass_increase', 'biomass_decrease', 'biomass_net', 'dom_change',
        'dom_net', 'mineral_soils', 'organic_soils', 'co2'
    ]), 1
    from land where measure = 'key' and gas = 'CO2'
)
select
    'table3_2' as table_id,
    -- These are changes of stock, in which a gain is positive.
    * replace (scale * if("column" in ('biomass_increase', 'biomass_net', 'dom_change', 'dom_net', 'mineral_soils'), -1, 1) as scale)
from placed;
